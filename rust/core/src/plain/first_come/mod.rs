//! Who should get the offer, where the first to reply win.
//!
//! Every method ranks the [candidates](crate::model::ranking), starts from a [prefix] of that order
//! or from the empty set, and is judged against a [relaxation]. [`auto`] has the outline of the
//! default method.
//!
//! # Terms
//!
//! The *mass* of a set is its total probability, which is the mean number who accept. A customer's
//! *worth* is p v, and their *surplus* above a price is p (v − price). The *bid price* of a set is
//! the value above which one more customer would raise its revenue.
//!
//! The *first optimum* is the optimal plan with the fewest offers, and among such plans the first
//! in rank order. Ties are broken in this way so that all pruning rules preserve the same optimum.

mod auto;
mod by_cells;
mod by_rank;
mod exhaustive;
mod lagrangian;
mod local;
mod needless;
mod own_costs;
mod plan;
mod prefix;
mod problem;
mod relaxation;
#[cfg(test)]
mod tests;

use super::{Method, Plan, TooMany};
use crate::model::{OneOrEach, Rules, Sale};
use crate::run::Budget;
use by_rank::Tuning;
use local::Moves;
use problem::{Answer, Problem};

/// Plans `sale`, which has no priorities, by `method`.
///
/// The prefix methods know only the rule `exclude`, and [`Method::Threshold`] one cost of turning
/// away for all. The caller must give them no other.
pub fn solve(sale: Sale, method: Method, budget: &mut Budget) -> Result<Plan, TooMany> {
    match sale.rules.turn_away_cost.shared() {
        Some(_) => solve_by(&mut Problem::new(sale), method, budget),
        None => own_costs::solve(sale, method, budget, |problem, budget| {
            solve_by(problem, method, budget)
        }),
    }
}

fn solve_by(problem: &mut Problem, method: Method, budget: &mut Budget) -> Result<Plan, TooMany> {
    let answer = match method {
        _ if problem.is_trivial() => problem.trivial_answer(),
        Method::Auto => auto::solve(problem, Tuning::default(), budget),
        Method::Exhaustive => exhaustive::solve(problem, budget)?,
        Method::InOut => local::solve(problem, Moves::InOut, budget),
        Method::Swap => local::solve(problem, Moves::Swap, budget),
        Method::Threshold => rounded(problem, prefix::best),
        Method::Lp => rounded(problem, |problem| relaxation::round(problem, Problem::fill_stock)),
        Method::Lp2 => rounded(problem, |problem| relaxation::round(problem, relaxation::lp2)),
        Method::Hyperbolic => rounded(problem, prefix::hyperbolic),
    };
    Ok(Plan::new(problem, answer, method == Method::Auto, budget))
}

/// A Lagrangian bound on `sale` that holds however the winners are chosen when too many accept. It
/// takes a few passes over the list.
pub fn bound_for_any_winners(sale: Sale) -> f64 {
    let rules = Rules { turn_away_cost: OneOrEach::One(0.0), priority: None, ..sale.rules };
    lagrangian::solve(&mut Problem::new(Sale { rules, ..sale })).bound
}

/// The prefix whose length `choose` finds, with the bound of the relaxations.
fn rounded(problem: &mut Problem, choose: impl FnOnce(&mut Problem) -> usize) -> Answer {
    let length = choose(problem);
    Answer { chosen: problem.ranking.top(length).to_vec(), bound: relaxation::bound(problem) }
}
