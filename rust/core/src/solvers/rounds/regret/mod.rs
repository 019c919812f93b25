//! A lower bound on the *regret*: the revenue that any policy with few rounds loses, compared with
//! asking one by one.
//!
//! Revenue is a sum over the steps down in value, each times the number sold above it. Asking one
//! by one sells the most above every step at once, so losses that are proved for separate steps
//! add up. [`bands`] of a dozen customers are solved exactly, which suits high probabilities, and
//! the [`line`](mod@line) treats customers as divisible, which suits low ones.

mod bands;
mod line;

use crate::bounds::one_by_one::OneByOne;
use crate::run::{Budget, parallel};

/// A lower bound on the revenue that any policy with this many `rounds` loses.
pub fn least(one_by_one: &OneByOne, rounds: usize, budget: &mut Budget) -> f64 {
    let from = |place: usize| line::loss(one_by_one, rounds, place);
    let (whole, splits) = parallel::join(|| from(0), || bands::losses(one_by_one, rounds, budget));
    let losses = parallel::map(splits.len(), |at| splits[at].1 + from(splits[at].0));
    losses.into_iter().fold(whole, f64::max).max(0.0)
}
