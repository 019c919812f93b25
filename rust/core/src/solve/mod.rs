//! Who should get the offer.
//!
//! Every method ranks the [candidates](ranking), starts from a [prefix] of that order or from
//! nobody, and is judged against a [relaxation].

mod auto;
mod exhaustive;
mod field;
mod lagrangian;
mod local;
mod plan;
mod prefix;
mod ranking;
mod relaxation;
mod sale;
mod search;
mod sum;
mod table;
#[cfg(test)]
mod tests;

pub use plan::Plan;
pub use sale::{Cost, Rules, Sale};
pub use table::{Table, TablePlan, solve_table};

use crate::run::Budget;
use field::{Answer, Field};
use local::Moves;
use search::Tuning;

/// The most candidates whose subsets [`Method::Exhaustive`] will enumerate.
pub const MOST_TO_ENUMERATE: usize = 40;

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

/// [`Method::Exhaustive`] was given this many candidates, which is too many.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooMany(pub usize);

/// Plans `sale` by `method`.
///
/// The prefix methods know only the rule `exclude`, and the caller must give them no other.
pub fn solve(sale: Sale, method: Method, budget: &mut Budget) -> Result<Plan, TooMany> {
    let mut field = Field::new(sale);
    let answer = match method {
        _ if field.is_settled() => field.settled(),
        Method::Auto => auto::solve(&mut field, Tuning::default(), budget),
        Method::Exhaustive => exhaustive::solve(&mut field, budget)?,
        Method::InOut => local::solve(&mut field, Moves::InOut, budget),
        Method::Swap => local::solve(&mut field, Moves::Swap, budget),
        Method::Threshold => rounded(&mut field, prefix::best),
        Method::Lp => rounded(&mut field, |field| relaxation::lp(field).round(field)),
        Method::Lp2 => rounded(&mut field, |field| relaxation::lp2(field).round(field)),
        Method::Hyperbolic => rounded(&mut field, prefix::hyperbolic),
    };
    Ok(Plan::new(&field, answer, method == Method::Auto, budget))
}

/// Plans `sale` by [`Method::Auto`], which refuses none.
pub fn best(sale: Sale, budget: &mut Budget) -> Plan {
    solve(sale, Method::Auto, budget).expect("only enumeration refuses a sale")
}

/// The prefix whose length `choose` finds, with the bound of the relaxations.
fn rounded(field: &mut Field, choose: impl FnOnce(&mut Field) -> usize) -> Answer {
    let length = choose(field);
    Answer { chosen: field.ranking.top(length).to_vec(), bound: relaxation::bound(field) }
}
