//! Branch and bound for a sale whose optimum is far from any prefix. `docs/cells.md` has the
//! proofs.
//!
//! Under a cap or a cost, or where each customer has a menu of prices, no member of the best plan
//! is known beforehand. So this search does not wait for members. It splits the ranges of a few
//! sums over the offers, which nearly fix how many accept.
//!
//! 1. The caller lists each customer's choices in a [`Instance`].
//! 2. A [`part`] has members, open choices and a *cell*, which is a range for each sum. Its plans
//!    are [`moves`] from a reference plan, and the last bound on it limits how many they can make.
//! 3. The [`fine`] and the [`coarse`] bound each lay a [`plane`] above the revenue in the part, and
//!    a [`relaxation`] bounds the highest point of that plane.
//! 4. The choices that it favours are tried as a plan. Those that would take it below the best
//!    plan, with all that [`dominance`] entails, are ruled out. Steps 3 and 4 are one [`survey`].
//! 5. The part with the highest bound is [`split`]: across its cell if that is what keeps the bound
//!    loose, and otherwise on one customer. One with few choices left is [enumerated](enumerate).

mod coarse;
mod dominance;
mod ellipsoid;
mod enumerate;
mod fine;
mod fit;
mod market;
mod moves;
mod part;
mod plane;
mod relaxation;
mod search;
mod spectrum;
mod split;
mod sums;
mod survey;
mod tangent;
#[cfg(test)]
mod tests;

pub use dominance::Dominance;
pub use market::Instance;
pub use search::{Goal, run};
