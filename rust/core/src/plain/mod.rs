//! Who should get the offer in a *plain* sale: one wave, at fixed prices, of one item to each.
//!
//! That is the problem of the talk, and every other solver poses it as a subproblem. The items go
//! to the [`first_come`], or by [`priority`].

mod first_come;
mod method;
mod plan;
mod priority;

pub use method::{Method, TooMany};
pub use plan::Plan;
pub(crate) use priority::Evaluator;

use crate::model::Sale;
use crate::run::Budget;

/// Plans `sale` by `method`. The prefix methods know no priorities.
pub fn solve(sale: Sale, method: Method, budget: &mut Budget) -> Result<Plan, TooMany> {
    if sale.rules.is_first_come() {
        first_come::solve(sale, method, budget)
    } else {
        priority::solve(sale, method, budget)
    }
}

/// Plans `sale` by [`Method::Auto`], which refuses none.
pub fn best(sale: Sale, budget: &mut Budget) -> Plan {
    solve(sale, Method::Auto, budget).expect("only enumeration refuses a sale")
}
