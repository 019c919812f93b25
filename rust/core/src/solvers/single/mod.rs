//! Who should get the offer in a plain sale.
//!
//! Every method ranks the [candidates](crate::model::ranking), starts from a [prefix] of that order
//! or from nobody, and is judged against a [relaxation]. [`auto`] has the outline of the default.

mod auto;
mod exhaustive;
mod lagrangian;
mod local;
mod plan;
mod prefix;
mod problem;
mod relaxation;
mod search;
#[cfg(test)]
mod tests;

pub use exhaustive::{MOST_TO_ENUMERATE, TooMany};
pub use plan::Plan;

use crate::model::Sale;
use crate::run::Budget;
use local::Moves;
use problem::{Answer, Problem};
use search::Tuning;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Branch and bound, to a proof if the budget allows.
    Auto,
    /// Every subset.
    Exhaustive,
    /// The best prefix.
    Threshold,
    /// The prefix that rounds the LP relaxation.
    Lp,
    /// The prefix that rounds LP₂. For one item.
    Lp2,
    /// The prefix that maximises Σ v p / (1 + Σ p). For one item.
    Hyperbolic,
    /// The best single addition or removal, until none gains.
    InOut,
    /// The same, with exchanges too.
    Swap,
}

/// Plans `sale` by `method`.
///
/// The prefix methods know only the rule `exclude`, and the caller must give them no other.
pub fn solve(sale: Sale, method: Method, budget: &mut Budget) -> Result<Plan, TooMany> {
    let mut problem = Problem::new(sale);
    let answer = match method {
        _ if problem.is_settled() => problem.settled(),
        Method::Auto => auto::solve(&mut problem, Tuning::default(), budget),
        Method::Exhaustive => exhaustive::solve(&mut problem, budget)?,
        Method::InOut => local::solve(&mut problem, Moves::InOut, budget),
        Method::Swap => local::solve(&mut problem, Moves::Swap, budget),
        Method::Threshold => rounded(&mut problem, prefix::best),
        Method::Lp => rounded(&mut problem, |problem| relaxation::lp(problem).round(problem)),
        Method::Lp2 => rounded(&mut problem, |problem| relaxation::lp2(problem).round(problem)),
        Method::Hyperbolic => rounded(&mut problem, prefix::hyperbolic),
    };
    Ok(Plan::new(&problem, answer, method == Method::Auto, budget))
}

/// Plans `sale` by [`Method::Auto`], which refuses none.
pub fn best(sale: Sale, budget: &mut Budget) -> Plan {
    solve(sale, Method::Auto, budget).expect("only enumeration refuses a sale")
}

/// The prefix whose length `choose` finds, with the bound of the relaxations.
fn rounded(problem: &mut Problem, choose: impl FnOnce(&mut Problem) -> usize) -> Answer {
    let length = choose(problem);
    Answer { chosen: problem.ranking.top(length).to_vec(), bound: relaxation::bound(problem) }
}
