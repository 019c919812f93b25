//! A plan for a list that is too long to line up within its time limit.
//!
//! Only the highest values are searched, with those who would get the offer if the first to reply
//! won. The bound is still one on the whole list.

use super::solve_in_full;
use crate::model::ranking::Ranking;
use crate::model::{Rules, Sale, Selection};
use crate::run::work::priority as work;
use crate::run::{Budget, TRIMMED, Verdict, parallel};
use crate::solvers::rounds;
use crate::solvers::single::{self, Method, Plan};

/// So many are lined up in milliseconds. A plan with more offers is only scored.
const LENGTH: usize = if cfg!(test) { 8 } else { 1 << 16 };
/// The share of the time for the plan that ignores the priorities.
const FIRST_COME: f64 = 0.3;
/// The bound of asking one by one ranks only the front of the list, and so takes about this many
/// times less than the full method.
const CEILING_SAVING: usize = 8;

/// Whether the steps of the full method that always finish would overrun the time limit.
pub fn is_needed(sale: &Sale, budget: &mut Budget) -> bool {
    let size = sale.values.len();
    let is_long = size > 4 * LENGTH && sale.items > 0;
    let forced =
        || sale.rules.include.unwrap_or_default().iter().filter(|&&mark| mark != 0).count();
    let is_hurried = is_long && budget.is_timed() && !budget.has_time_for(work::always(size));
    is_hurried && forced() < sale.rules.cap()
}

pub fn solve(sale: Sale, budget: &mut Budget) -> Plan {
    let first_come = Sale { rules: Rules { priority: None, ..sale.rules }, ..sale };
    let (start, mut bound) = parallel::join(
        || budget.lend(FIRST_COME, |loan| single::best(first_come, loan)),
        || single::bound_for_any_winners(sale),
    );
    if budget.has_time_for(work::always(sale.values.len()) / CEILING_SAVING) {
        bound = bound.min(budget.lend(FIRST_COME, |loan| rounds::ceiling(sale, 1, loan)));
    }

    let mut rows: Vec<_> = start.offers.iter().map(|offer| offer.0).collect();
    let everyone = (rows.len() > LENGTH).then(|| vec![1; rows.len()]);
    if everyone.is_none() {
        rows.extend(Ranking::new(sale, 0.0).top(LENGTH).iter().map(|one| one.position));
    }
    rows.sort_unstable();
    rows.dedup();
    let selection = Selection::new(&rows);
    let mut short = sale.select(&selection);
    short.rules.include = everyone.as_deref().or(short.rules.include);
    // Its reports would show a bound on the shortlist alone.
    let plan = budget.lend(1.0, |loan| solve_in_full(short, Method::Auto, loan));
    let plan = plan.expect("only enumeration refuses a sale");

    let owed = short.rules.turn_away_cost.entries().iter().copied().fold(0.0, f64::max);
    let worth = |&(at, _): &(usize, f64)| (short.values[at] * short.probabilities[at]).abs();
    let size = plan.accounts.size() + plan.offers.iter().map(worth).sum::<f64>() + TRIMMED * owed;
    Plan {
        verdict: Verdict::of_net(plan.verdict.revenue, size, bound, budget.gap()),
        offers: plan.offers.iter().map(|&(at, wins)| (rows[at], wins)).collect(),
        ..plan
    }
}
