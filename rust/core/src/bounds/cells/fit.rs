//! Limits on a sum over the moves of a plan, from the cell and the slack together.
//!
//! Write each move's term as a combination of its [`terms`](Moves::terms), plus a *miss*. The
//! cell limits the sum of the combination, and the slack that of the misses. Any coefficients give
//! true limits, and a ridge regression makes them narrow.

use std::array::from_fn;

use super::ellipsoid::dot;
use super::moves::Moves;
use super::part::Part;
use super::plane::extent;
use super::sums::{AXES, MASS, Sums};
use crate::kernel::columns::{At, Column, tabulate, total};
use crate::run::rounding_allowance;

/// A level of more than this many times all that is at stake would only add rounding. Customers of
/// vast value who hardly ever accept would call for one.
const HIGHEST_LEVEL: f64 = 100.0;
/// The sums may be proportional, so each diagonal entry is raised by this share.
const RIDGE: f64 = 1e-9;
/// A sum may not vary at all, so it is raised by this much too.
const SINGULAR: f64 = 1e-30;

pub struct Fit<'a> {
    pub moves: &'a Moves,
    weights: Column,
    /// The weighted products of each two terms.
    products: [Sums; AXES],
}

impl<'a> Fit<'a> {
    pub fn new(moves: &'a Moves) -> Self {
        let weights = moves.weights();
        let products = from_fn(|axis| products(moves, &weights, &moves.terms[axis]));
        Self { moves, weights, products }
    }

    /// The value at which the likely moves trade probability for worth.
    pub fn level(&self, part: &Part) -> f64 {
        let Moves { from, to, terms, .. } = self.moves;
        let [traded] = total(
            self.moves.rows(),
            #[inline(always)]
            |at| [self.weights[at] * terms[MASS][at] * (to.worth[at] - from.worth[at])],
        );
        let most = HIGHEST_LEVEL * (part.worth + extent(part, self.moves, 0.0));
        (traded / self.products[MASS][MASS].max(f64::MIN_POSITIVE)).max(-most).min(most)
    }

    /// Coefficients for `entries`, if each sum is known to within its radius. Only the first so
    /// many `axes` are used.
    pub fn coefficients(&self, entries: &Column, radii: Sums, axes: usize) -> Sums {
        let mut sides = products(self.moves, &self.weights, entries);
        let mut matrix = self.products;
        for axis in 0..axes {
            matrix[axis][axis] += RIDGE * matrix[axis][axis] + radii[axis].powi(2) + SINGULAR;
        }
        // Gauss–Jordan elimination. The matrix is positive definite, so it needs no pivoting.
        for axis in 0..axes {
            for other in (0..axes).filter(|&other| other != axis) {
                let factor = matrix[other][axis] / matrix[axis][axis];
                matrix[other] =
                    from_fn(|column| matrix[other][column] - factor * matrix[axis][column]);
                sides[other] -= factor * sides[axis];
            }
        }
        from_fn(|axis| if axis < axes { sides[axis] / matrix[axis][axis] } else { 0.0 })
    }

    /// What `entry` has beyond the combination with these `coefficients`.
    #[inline(always)]
    pub fn miss(&self, entry: f64, coefficients: Sums, at: At) -> f64 {
        entry - dot(coefficients, self.moves.terms_at(at))
    }

    /// Narrows each range of the cell to what the slack and the earlier ranges allow. None means
    /// that no plan is left.
    pub fn narrow(&self, part: &mut Part) -> Option<()> {
        (0..AXES).try_for_each(|axis| part.limit(axis, self.range(part, axis)))
    }

    fn range(&self, part: &Part, axis: usize) -> [f64; 2] {
        let (entries, at_reference) = (&self.moves.terms[axis], self.moves.reference.sums[axis]);
        let (offsets, radii) = self.place_in(part);
        let coefficients = self.coefficients(entries, radii, axis);
        let [down, up] = tabulate(
            self.moves.rows(),
            #[inline(always)]
            |at| {
                let miss = self.miss(entries[at], coefficients, at);
                [-miss, miss]
            },
        );
        let centre = at_reference + dot(coefficients, offsets);
        let sizes = coefficients.map(f64::abs);
        let own = from_fn(|other| sizes[other] + f64::from(other == axis));
        let spread = dot(sizes, radii) + self.rounding(part, own);
        [centre - spread - self.moves.reach(&down), centre + spread + self.moves.reach(&up)]
    }

    /// How far the centre of the cell is from the reference in each sum, and the cell's radii.
    pub fn place_in(&self, part: &Part) -> (Sums, Sums) {
        let sums = self.moves.reference.sums;
        (from_fn(|axis| part.middle(axis).0 - sums[axis]), from_fn(|axis| part.middle(axis).1))
    }

    /// What rounding can add to a combination of the sums with these `coefficients`.
    pub fn rounding(&self, part: &Part, coefficients: Sums) -> f64 {
        rounding_allowance(self.moves.size_of(part, coefficients), self.moves.reference.rows())
    }
}

/// The weighted products of `entries` with each of the terms.
fn products(moves: &Moves, weights: &Column, entries: &Column) -> Sums {
    total(
        moves.rows(),
        #[inline(always)]
        |at| moves.terms_at(at).map(|term| weights[at] * term * entries[at]),
    )
}
