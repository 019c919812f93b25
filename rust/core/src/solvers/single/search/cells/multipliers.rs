//! The most that some of a list can gain, if their three sums must lie in a cell.
//!
//! For any multipliers y, that is at most Σ (gain − y · terms)⁺ plus the most that y · sums can be
//! in the cell. This is convex in y, and the ellipsoid method makes it small. It needs no tuning
//! where the three sums are nearly proportional, as they are when the probabilities are alike.

use std::array::from_fn;

use super::part::{Cell, terms};
use crate::kernel::{MAX_LANES, vectorise};
use crate::model::ranking::Candidate;
use crate::run::Budget;
use crate::run::work::single as work;

/// So many steps shrink each radius to about 1e-12 of itself.
const MOST_STEPS: usize = 400;
/// The search stops once it could close no more than this share of the way to the target.
const CLOSE_ENOUGH: f64 = 0.02;

type Vector = [f64; 3];

/// Multipliers, and the bound that they give.
#[derive(Clone, Copy)]
pub struct Multipliers {
    pub prices: Vector,
    pub bound: f64,
}

/// The gain, probability and variance of some candidates, one in each lane.
type Block = [[f64; MAX_LANES]; 3];

impl Multipliers {
    /// Looks for multipliers, each within its `radius`, whose bound is no more than `target`.
    pub fn search(
        free: &[Candidate],
        gains: &[f64],
        cell: &Cell,
        radii: Vector,
        target: f64,
        budget: &mut Budget,
    ) -> Self {
        let mut blocks = vec![
            [[f64::MIN; MAX_LANES], [0.0; MAX_LANES], [0.0; MAX_LANES]];
            free.len().div_ceil(MAX_LANES)
        ];
        for (index, (one, &gain)) in free.iter().zip(gains).enumerate() {
            for (row, entry) in
                blocks[index / MAX_LANES].iter_mut().zip([gain, one.probability, one.variance()])
            {
                row[index % MAX_LANES] = entry;
            }
        }
        // The ellipsoid is the image of the unit ball under `axes`, moved to `centre`.
        let mut axes: [Vector; 3] = from_fn(|i| from_fn(|j| if i == j { radii[i] } else { 0.0 }));
        let mut centre = [0.0; 3];
        let mut best = Self { prices: centre, bound: f64::INFINITY };
        for _ in 0..MOST_STEPS {
            budget.spend(work::multiplier_step(free.len()));
            let (bound, slope) = evaluate(&blocks, cell, centre);
            if bound < best.bound {
                best = Self { prices: centre, bound };
            }
            let along = axes.map(|axis| dot(axis, slope));
            let reach = along[0].hypot(along[1]).hypot(along[2]);
            let room = best.bound - (bound - reach);
            if !(best.bound > target && room > CLOSE_ENOUGH * (best.bound - target)) {
                break;
            }
            // Cut away all that the tangent here shows to be worse than the best so far.
            let (depth, unit) = ((bound - best.bound) / reach, along.map(|part| part / reach));
            let shift: Vector = from_fn(|j| dot(from_fn(|i| axes[i][j]), unit));
            let across = (9.0 / 8.0 * (1.0 - depth * depth)).sqrt();
            let lengthwise = 0.75 * (1.0 - depth);
            centre = from_fn(|j| centre[j] - 0.25 * (1.0 + 3.0 * depth) * shift[j]);
            axes = from_fn(|i| {
                from_fn(|j| across * axes[i][j] + (lengthwise - across) * unit[i] * shift[j])
            });
        }
        best
    }

    /// What the bound loses without `one`, who has this `gain`, if positive; or with them, if not.
    pub fn reduced_gain(&self, one: &Candidate, gain: f64) -> f64 {
        gain - dot(self.prices, terms(one))
    }
}

/// The bound at these `prices`, and its slope in each of them.
fn evaluate(blocks: &[Block], cell: &Cell, prices: Vector) -> (f64, Vector) {
    let [surplus, taken @ ..] = vectorise(
        #[inline(always)]
        || {
            let mut sums = [[0.0; MAX_LANES]; 4];
            for [gains, masses, variances] in blocks {
                for lane in 0..MAX_LANES {
                    let (mass, variance) = (masses[lane], variances[lane]);
                    let reduced = gains[lane] - dot(prices, [1.0, mass, variance]);
                    let counts = if reduced > 0.0 { 1.0 } else { 0.0 };
                    sums[0][lane] += counts * reduced;
                    sums[1][lane] += counts;
                    sums[2][lane] += counts * mass;
                    sums[3][lane] += counts * variance;
                }
            }
            sums
        },
    )
    .map(|lanes| lanes.iter().sum::<f64>());
    let corner: Vector = from_fn(|axis| cell[axis][usize::from(prices[axis] > 0.0)]);
    (surplus + dot(prices, corner), from_fn(|axis| corner[axis] - taken[axis]))
}

#[inline(always)]
fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}
