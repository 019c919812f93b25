//! A linear upper bound on revenue: a constant plus a sum over the moves of a plan.

use super::moves::{Moves, Offers};
use super::node::Node;
use super::sums::MASS;
use crate::kernel::columns::{Column, total, total_of_best};

/// No plan in the cell and within the slack nets more than `constant` plus its moves' `gains`.
pub struct Plane {
    pub constant: f64,
    pub gains: Column,
    /// The magnitude of the bound's terms, and the most that are added in a row. They scale the
    /// allowance for rounding.
    pub size: f64,
    pub steps: usize,
}

/// A bound on Σ (|p v| + p |`level`| + |cost|) over the free groups, for any plan and the reference
/// together.
pub fn extent(node: &Node, moves: &Moves, level: f64) -> f64 {
    let Moves { reference, from, to, .. } = moves;
    let Offers { worth, .. } = &reference.offers;
    let [kept] = total(
        reference.rows(),
        #[inline(always)]
        |at| [reference.copies[at] * worth[at].abs()],
    );
    let [moved] = total_of_best(
        &moves.blocks,
        #[inline(always)]
        |at| [to.worth[at].abs() + from.worth[at].abs() + moves.cost[at].abs()],
    );
    let mass = node.cell[MASS][1] + 2.0 * reference.sums[MASS];
    kept + moved + reference.cost.abs() + level.abs() * mass
}
