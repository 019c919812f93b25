//! Who should get the offer in a *plain* sale: one wave, at fixed prices, of one item to each.
//!
//! This is the basic problem, and every other solver uses it as a subproblem. The items go to the
//! first who reply ([`first_come`]), or to the highest priorities ([`priority`]).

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

/// Plans `sale` by [`Method::Auto`], which accepts any sale.
pub fn best(sale: Sale, budget: &mut Budget) -> Plan {
    solve(sale, Method::Auto, budget).expect("only enumeration refuses a sale")
}
