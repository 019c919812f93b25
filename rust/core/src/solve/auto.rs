//! The default method: a good start, then branch and bound, then a polish if no proof was found.

use super::field::{Answer, Field};
use super::local::{self, Moves};
use super::search::{self, Tuning};
use super::{lagrangian, prefix, relaxation};
use crate::run::Budget;

/// Of the budget that is left at each stage, the share that the stage may use.
const UNCAPPED: f64 = 0.4;
const START: f64 = 0.5;
const SEARCH: f64 = 0.9;

pub fn solve(field: &mut Field, tuning: Tuning, budget: &mut Budget) -> Answer {
    let length = prefix::best(field);
    let mut answer =
        Answer { chosen: field.ranking.top(length).to_vec(), bound: relaxation::bound(field) };
    let plain = !field.costly && !field.is_capped();
    if !plain {
        // A cap that the best prefix does not reach will probably not bind at all.
        if !field.costly && length < field.slots {
            let slots = std::mem::replace(&mut field.slots, usize::MAX);
            let uncapped = budget.lend(UNCAPPED, |budget| solve(field, tuning, budget));
            field.slots = slots;
            answer.bound = answer.bound.min(uncapped.bound);
            if uncapped.chosen.len() <= slots {
                answer.chosen = uncapped.chosen;
            }
        }
        if is_open(field, &answer, budget) {
            let rounded = lagrangian::rounded(field);
            budget.spend(60 * field.sale.values.len());
            answer.chosen = field.better([answer.chosen, rounded]);
            budget.stage(START, |budget| polish(field, &mut answer, budget));
        }
    }
    if is_open(field, &answer, budget) {
        let prefix = plain.then_some(length);
        budget.stage(SEARCH, |budget| search::run(field, prefix, &mut answer, tuning, budget));
    }
    if is_open(field, &answer, budget) {
        polish(field, &mut answer, budget);
    }
    answer
}

/// Whether there is a gap to close, and anything left to close it with.
fn is_open(field: &Field, answer: &Answer, budget: &mut Budget) -> bool {
    let revenue = field.revenue(&answer.chosen);
    budget.report(revenue, answer.bound);
    answer.bound > field.good_enough(revenue, budget.gap()) && !budget.is_spent()
}

fn polish(field: &mut Field, answer: &mut Answer, budget: &mut Budget) {
    // Additions and removals are far cheaper to find than exchanges, so they go first.
    for moves in [Moves::InOut, Moves::Swap] {
        answer.chosen = local::improve(field, &answer.chosen, moves, answer.bound, budget);
    }
}
