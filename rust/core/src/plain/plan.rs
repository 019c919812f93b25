//! The answer, as the caller gets it.

use crate::evaluate::Turnout;
use crate::model::Accounts;
use crate::run::Verdict;

/// Who gets the offer, and what to expect of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub verdict: Verdict,
    /// The position of each customer who gets the offer, with their chance of winning an item.
    pub offers: Vec<(usize, f64)>,
    pub accounts: Accounts,
    pub turnout: Turnout,
    pub bid_price: f64,
}
