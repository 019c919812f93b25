//! The moment bound, which is tight where many items make the revenue a smooth function of the
//! number who accept.
//!
//! 1. [`Curve`] tabulates the node's revenue against K, the number of joiners who accept.
//! 2. A quartic in K is fitted that bounds that table from above. Its mean needs only the first
//!    four cumulants of K, and each of those is a sum over the joiners, so the bound is nearly
//!    linear in who joins.
//! 3. What is not linear depends on the joiners' total probability, their *mass*. Its range is
//!    split into [`cell`]s, and within each the bound is a continuous knapsack, solved by its dual.

mod cell;
mod curve;

use super::fixing::{self, Finding};
use super::node::Node;
use crate::plain::first_come::problem::Problem;
use crate::run::{Budget, work};
use curve::Curve;

/// The quartic is fitted through four counts, so it needs this many free candidates.
pub const FEWEST: usize = 4;

/// Rules out as much of `node` as can be shown to earn no more than `target`. The range that it
/// finds is that of the mass.
pub fn examine(problem: &Problem, node: &Node, target: f64, budget: &mut Budget) -> Finding {
    let curve = Curve::new(problem.backward(&node.tally, node.free.len()), &node.free);
    budget.spend(work::plain::tables(node.free.len(), node.tally.width()));
    let mass = [node.mass[0].max(0.0), node.mass[1].min(curve.total_mass())];
    fixing::examine(&curve, &node.free, mass, target, budget)
}
