//! The default method.
//!
//! 1. Start from the best prefix of the value order, and the bound of the relaxations.
//! 2. Under a cap or a cost a prefix can be poor, so also round the Lagrangian relaxation, and
//!    improve the better of the two by local search. But first, if the prefix stays under the cap,
//!    solve the sale without it: that bound holds with the cap too, and that plan will often obey
//!    the cap. Then run local search from any starts that the problem has of its own.
//! 3. Under a cap or any cost, search [by cells](by_cells). Unless turning away has a cost, the
//!    search by rank gets a short try first.
//! 4. Run the search [by rank](by_rank).
//! 5. If there is still no proof, spend the rest on local search. On a list that is too long for
//!    either search, that is where the plan improves.
//!
//! Each step is skipped once the gap is closed.

use super::by_rank::{self, Tuning};
use super::local::{self, Moves};
use super::problem::{Answer, Problem};
use super::{by_cells, prefix, relaxation};
use crate::model::ranking;
use crate::run::{Budget, parallel, work};

// Each of these is the share of the remaining budget that a stage may use.
/// Solving without a cap that may not bind. Most is kept back, in case it does.
const UNCAPPED: f64 = 0.4;
/// Local search. A good plan early lets the search prune more nodes.
const START: f64 = 0.5;
/// Local search from each of the problem's own starts, which is usually near its end already.
const OWN_START: f64 = 0.2;
/// The search by cells. It proves most sales, but is slow where the stock is nearly sure to sell
/// out.
const CELLS: f64 = 0.8;
/// The search by rank. The rest is enough to polish its plan.
const RANK: f64 = 0.9;
/// The short first try of the search by rank: its share, and a limit on its work. If that search
/// finds a proof at all, it mostly does so within this limit, and sooner than the search by cells.
const SHORT_TRY: (f64, u64) = (0.1, 30_000_000);

pub fn solve(problem: &mut Problem, tuning: Tuning, budget: &mut Budget) -> Answer {
    let length = prefix::best(problem);
    let Answer { chosen: mut rounded, bound } = relaxation::solve(problem);
    let mut answer = Answer { chosen: parallel::copy(problem.ranking.top(length)), bound };
    let unrestricted = !problem.costly && !problem.is_capped();
    if !unrestricted {
        // A cap that the best prefix does not reach will probably not bind at all.
        if !problem.costly && length < problem.slots {
            let slots = std::mem::replace(&mut problem.slots, usize::MAX);
            let uncapped = budget.stage(UNCAPPED, |part| solve(problem, tuning, part.quiet()));
            problem.slots = slots;
            answer.bound = answer.bound.min(uncapped.bound);
            if uncapped.chosen.len() <= slots {
                answer.chosen = uncapped.chosen;
            }
        }
        if has_gap(problem, &answer, budget) {
            budget.spend(work::plain::lagrangian(problem.sale.values.len()));
            ranking::sort(&mut rounded);
            answer.chosen = problem.better([answer.chosen, rounded]);
            budget.stage(START, |budget| polish(problem, &mut answer, budget));
        }
    }
    for chosen in std::mem::take(&mut problem.starts) {
        let mut start = Answer { chosen, bound: answer.bound };
        budget.stage(OWN_START, |part| polish(problem, &mut start, part.quiet()));
        answer.chosen = problem.better([answer.chosen, start.chosen]);
    }
    if !unrestricted && problem.turn_away == 0.0 && is_open(problem, &answer, budget) {
        let (gap, (share, work)) = (budget.gap(), SHORT_TRY);
        budget.stage(share, |part| {
            by_rank::run(problem, None, &mut answer, tuning, part.subproblem(gap, work))
        });
    }
    if (!unrestricted || problem.turn_away > 0.0) && is_open(problem, &answer, budget) {
        budget.stage(CELLS, |budget| by_cells::run(problem, &mut answer, tuning, budget));
        if is_open(problem, &answer, budget) {
            budget.stage(START, |budget| polish(problem, &mut answer, budget));
        }
    }
    if is_open(problem, &answer, budget) {
        let prefix = (unrestricted && problem.turn_away == 0.0).then_some(length);
        budget.stage(RANK, |budget| by_rank::run(problem, prefix, &mut answer, tuning, budget));
    }
    if is_open(problem, &answer, budget) {
        polish(problem, &mut answer, budget);
    }
    answer
}

/// Whether the gap is still open, and some budget is left.
fn is_open(problem: &Problem, answer: &Answer, budget: &mut Budget) -> bool {
    !budget.is_spent() && has_gap(problem, answer, budget)
}

/// Reports progress, and returns whether the gap between the plan and its bound is still too wide.
fn has_gap(problem: &Problem, answer: &Answer, budget: &mut Budget) -> bool {
    let revenue = problem.revenue(&answer.chosen);
    budget.report(revenue, answer.bound);
    answer.bound > problem.good_enough(revenue, budget.gap())
}

fn polish(problem: &mut Problem, answer: &mut Answer, budget: &mut Budget) {
    local::improve_in_batches(problem, answer, budget);
    // Additions and removals are far cheaper to find than exchanges, so they go first.
    for moves in [Moves::InOut, Moves::Swap] {
        answer.chosen = local::improve(problem, &answer.chosen, moves, answer.bound, budget);
    }
}
