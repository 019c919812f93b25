//! The bound on one part, and what it says of each choice.

use super::fourier::{Looseness, Plane};
use super::multipliers::Multipliers;
use super::part::{COUNT, Part};
use crate::model::ranking::Candidate;
use crate::run::{Budget, rounding_allowance};
use crate::solvers::single::problem::Problem;

pub struct Relaxation {
    /// No set in the part has a higher net revenue.
    pub bound: f64,
    /// What the bound loses for each unit that a sum is from the end of its range. That is the
    /// upper end if the price is positive.
    pub prices: [f64; 3],
    /// What it loses without each free candidate if positive, or with them if negative.
    pub reduced_gains: Vec<f64>,
    pub looseness: Looseness,
}

impl Relaxation {
    /// Tries to bring the bound down to `target`, but for about `tolerance`. None means that the
    /// numbers overflowed.
    pub fn new(
        problem: &Problem,
        part: &Part,
        target: f64,
        tolerance: f64,
        budget: &mut Budget,
    ) -> Option<Self> {
        let Plane { constant, gains, size, steps, looseness } =
            Plane::new(problem, part, tolerance, budget);
        // No multiplier need be more than a few times what an item is worth.
        let most = |of: fn(&Candidate) -> f64| part.free.iter().map(of).fold(0.0, f64::max);
        let item = 4.0 * (most(|one| one.value.abs()) + problem.turn_away);
        let radii = [item * most(|one| one.probability) + most(|one| one.cost), item, item];
        let found =
            Multipliers::search(&part.free, &gains, &part.cell, radii, target - constant, budget);

        let priced: f64 =
            found.prices.iter().zip(part.cell).map(|(price, [_, most])| price.abs() * most).sum();
        let bound = constant
            + found.bound
            + rounding_allowance(size + found.bound.abs() + 2.0 * priced, steps);
        let reduced_gains: Vec<_> =
            part.free.iter().zip(gains).map(|(one, gain)| found.reduced_gain(one, gain)).collect();
        let is_sound = bound.is_finite() && reduced_gains.iter().all(|gain| gain.is_finite());
        is_sound.then_some(Self { bound, prices: found.prices, reduced_gains, looseness })
    }

    /// Cuts from the cell of `part` what earns no more than `target`, and says whether it cut any.
    pub fn shrink(&self, part: &mut Part, target: f64) -> bool {
        let before = part.cell;
        for (axis, price) in self.prices.into_iter().enumerate() {
            let ([least, most], leeway) = (part.cell[axis], (self.bound - target) / price.abs());
            if leeway < most - least {
                let leeway = if axis == COUNT { leeway.floor() } else { leeway };
                part.cell[axis] =
                    if price > 0.0 { [most - leeway, most] } else { [least, least + leeway] };
            }
        }
        part.cell != before
    }
}
