//! The Lagrangian relaxation that bounds the maximum of a [`Plane`] over a node, and gives each
//! choice its reduced cost.
//!
//! For any multipliers y on the sums, the moves gain at most Σ (gain − y · terms), where each
//! customer makes their best move or none, plus the most that y · sums can change by in the cell.

use std::array::from_fn;

use super::ellipsoid::{dot, minimise};
use super::moves::Moves;
use super::node::Node;
use super::plane::Plane;
use super::sums::{Cell, Sums, is_whole};
use crate::kernel::columns::{At, total_of_best};
use crate::run::{Budget, rounding_allowance, work};

pub struct Relaxation {
    /// No plan in the node that is worth finding has a higher net revenue.
    pub bound: f64,
    /// What the bound loses for each unit that a sum is from the end of its range. That is the
    /// upper end if the multiplier is positive.
    pub multipliers: Sums,
    /// The reduced cost of each open choice: what the bound loses if a plan takes it.
    pub losses: Vec<f64>,
}

impl Relaxation {
    /// Tries to bring the bound down to `target`, with multipliers within about `radii` of 0. None
    /// means that the numbers overflowed.
    pub fn new(
        node: &Node,
        moves: &Moves,
        Plane { constant, gains, size, steps }: Plane,
        radii: Sums,
        target: f64,
        budget: &mut Budget,
    ) -> Option<Self> {
        let (multipliers, gained) = minimise(radii, target - constant, |multipliers| {
            budget.spend(work::cells::step(moves.rows()));
            let [surplus, taken @ ..] = total_of_best(
                &moves.blocks,
                #[inline(always)]
                |at| {
                    let terms @ [a, b, c, d] = moves.terms_at(at);
                    [gains[at] - dot(multipliers, terms), a, b, c, d]
                },
            );
            let room = from_fn(|axis| moves.room(node, axis, multipliers[axis]));
            (surplus + dot(multipliers, room), from_fn(|axis| room[axis] - taken[axis]))
        });
        let multiplied = 2.0 * moves.size_of(node, multipliers);
        let bound = constant + gained + rounding_allowance(size + gained.abs() + multiplied, steps);

        let reduced = |at: At| gains[at] - dot(multipliers, moves.terms_at(at));
        let mut losses = moves.spread(reduced);
        let is_sound = bound.is_finite() && losses.iter().all(|gain| gain.is_finite());
        let mut rest = &mut losses[..];
        for menu in node.menus() {
            let own;
            (own, rest) = rest.split_at_mut(menu.len());
            let best = own.iter().copied().fold(0.0, f64::max);
            own.iter_mut().for_each(|gain| *gain = best - *gain);
        }
        is_sound.then_some(Self { bound, multipliers, losses })
    }

    /// The `cell` that was bounded, without the ends of its ranges where no plan earns more than
    /// `target`.
    pub fn cut(&self, cell: Cell, target: f64) -> Cell {
        from_fn(|axis| {
            let ([least, most], multiplier) = (cell[axis], self.multipliers[axis]);
            let leeway = (self.bound - target) / multiplier.abs();
            let leeway = if is_whole(axis) { leeway.floor() } else { leeway };
            if multiplier > 0.0 { [most - leeway, most] } else { [least, least + leeway] }
        })
    }
}
