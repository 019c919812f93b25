//! Upper bounds on revenue that more than one search uses.
//!
//! - [`one_by_one`]: the seller has time to ask one customer after another. [`discounted`] extends
//!   that to a cap and costs.
//! - [`cells`]: branch and bound on a few sums over the offers, for rules and for prices.

pub mod cells;
pub mod discounted;
pub mod one_by_one;
