//! The highest point of a [`Plane`] over a part, and what that says of each choice.
//!
//! For any prices y on the sums, the moves gain at most Σ (gain − y · terms), where each customer
//! makes their best move or none, plus the most that y · sums can change by in the cell.

use std::array::from_fn;

use super::ellipsoid::{dot, minimise};
use super::moves::Moves;
use super::part::Part;
use super::plane::Plane;
use super::sums::{Cell, Sums, is_whole};
use crate::kernel::columns::{At, total_of_best};
use crate::run::{Budget, rounding_allowance, work};

pub struct Relaxation {
    /// No plan in the part that is worth finding has a higher net revenue.
    pub bound: f64,
    /// What the bound loses for each unit that a sum is from the end of its range. That is the
    /// upper end if the price is positive.
    pub prices: Sums,
    /// What it loses with each open choice.
    pub losses: Vec<f64>,
}

impl Relaxation {
    /// Tries to bring the bound down to `target`, by prices within about `radii`. None means that
    /// the numbers overflowed.
    pub fn new(
        part: &Part,
        moves: &Moves,
        Plane { constant, gains, size, steps }: Plane,
        radii: Sums,
        target: f64,
        budget: &mut Budget,
    ) -> Option<Self> {
        let (prices, gained) = minimise(radii, target - constant, |prices| {
            budget.spend(work::cells::step(moves.rows()));
            let [surplus, taken @ ..] = total_of_best(
                &moves.blocks,
                #[inline(always)]
                |at| {
                    let terms @ [a, b, c, d] = moves.terms_at(at);
                    [gains[at] - dot(prices, terms), a, b, c, d]
                },
            );
            let room = from_fn(|axis| moves.room(part, axis, prices[axis]));
            (surplus + dot(prices, room), from_fn(|axis| room[axis] - taken[axis]))
        });
        let priced = 2.0 * moves.size_of(part, prices);
        let bound = constant + gained + rounding_allowance(size + gained.abs() + priced, steps);

        let reduced = |at: At| gains[at] - dot(prices, moves.terms_at(at));
        let mut losses = moves.spread(reduced);
        let is_sound = bound.is_finite() && losses.iter().all(|gain| gain.is_finite());
        let mut rest = &mut losses[..];
        for menu in part.menus() {
            let own;
            (own, rest) = rest.split_at_mut(menu.len());
            let best = own.iter().copied().fold(0.0, f64::max);
            own.iter_mut().for_each(|gain| *gain = best - *gain);
        }
        is_sound.then_some(Self { bound, prices, losses })
    }

    /// The `cell` that was bounded, less what earns no more than `target`.
    pub fn cut(&self, cell: Cell, target: f64) -> Cell {
        from_fn(|axis| {
            let ([least, most], price) = (cell[axis], self.prices[axis]);
            let leeway = (self.bound - target) / price.abs();
            let leeway = if is_whole(axis) { leeway.floor() } else { leeway };
            if price > 0.0 { [most - leeway, most] } else { [least, least + leeway] }
        })
    }
}
