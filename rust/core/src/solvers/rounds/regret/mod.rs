//! What a shortage of rounds must cost any policy, against asking one by one.
//!
//! Revenue is a sum over the steps down in value, each times the number sold above it. Asking one
//! by one sells the most above every step at once, so losses that are proved for separate steps
//! add up. [`bands`] of a dozen customers are solved exactly, which suits high probabilities, and
//! the [`line`](mod@line) treats customers as divisible, which suits low ones.

mod bands;
mod line;

use super::one_by_one::OneByOne;
use crate::run::Budget;

/// A lower bound on the revenue that any policy with so many `rounds` loses.
pub fn least(one_by_one: &OneByOne, rounds: usize, budget: &mut Budget) -> f64 {
    let splits = [(0, 0.0)].into_iter().chain(bands::losses(one_by_one, rounds, budget));
    splits.map(|(place, above)| above + line::loss(one_by_one, rounds, place)).fold(0.0, f64::max)
}
