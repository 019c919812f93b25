//! Branch and bound for a sale whose optimum is far from any prefix. `docs/cells.md` has the
//! proofs.
//!
//! Under a cap or a cost, or where each customer has a menu of prices, no member of the best plan
//! is known beforehand. So this search branches on the ranges of a few [`sums`] over the offers,
//! which nearly fix how many accept. A *cell* is a range for each of those sums.
//!
//! 1. The caller lists the choices of each *group* in an [`Instance`]. A group is one customer, or
//!    several who have the same menu.
//! 2. A [`node`] has *members*, whose choices are fixed, the open choices of the other, *free*
//!    groups, and a cell. Its plans are described by their [`moves`] from a reference plan, and the
//!    node's last bound limits how many moves they can make.
//! 3. The [`fine`] and the [`coarse`] bound each give a [`plane`], which is a linear upper bound on
//!    the revenue in the node. A Lagrangian [`relaxation`] bounds the maximum of that plane, and
//!    gives each choice a reduced cost, which is called its *loss*.
//! 4. The relaxation is rounded to a plan. A choice is ruled out if its loss, with the losses that
//!    [`dominance`] entails, takes the bound down to the *target*: the incumbent's revenue plus the
//!    gap that is allowed. The bounding and this fixing are in [`node_bounds`].
//! 5. The node with the highest bound is [`split`]: across its cell if that is what keeps the bound
//!    loose, and otherwise on one customer. A node with few choices left is
//!    [enumerated](enumerate).

mod coarse;
mod dominance;
mod ellipsoid;
mod enumerate;
mod fine;
mod fit;
mod instance;
mod moves;
mod node;
mod node_bounds;
mod plane;
mod relaxation;
mod search;
mod spectrum;
mod split;
mod sums;
mod tangent;
#[cfg(test)]
mod tests;

pub use dominance::Dominance;
pub use instance::Instance;
pub use search::{Goal, run};
