//! Limits on a sum over the moves of a plan, from the cell and the slack together.
//!
//! Write what each move adds to the sum as a linear combination of its [`terms`](Moves::terms),
//! plus a residual. The cell limits the total of the combination, and the slack limits the total of
//! the residuals. Any coefficients give true limits, and a ridge regression makes them narrow.

use std::array::from_fn;

use super::ellipsoid::dot;
use super::moves::Moves;
use super::node::Node;
use super::plane::extent;
use super::sums::{AXES, MASS, Sums};
use crate::kernel::columns::{At, Column, tabulate, total};
use crate::run::rounding_allowance;

/// The level is at most this many times the total worth and cost of the offers, since a higher one
/// would only add rounding error. Customers of vast value who hardly ever accept would call for
/// one.
const HIGHEST_LEVEL: f64 = 100.0;
/// The sums may be proportional, so each diagonal entry is raised by this share.
const RIDGE: f64 = 1e-9;
/// A sum may not vary at all, so this constant is added to each diagonal entry too.
const SINGULAR: f64 = 1e-30;

pub struct Fit<'a> {
    pub moves: &'a Moves,
    weights: Column,
    /// The Gram matrix: the weighted inner product of each pair of terms.
    products: [Sums; AXES],
}

impl<'a> Fit<'a> {
    pub fn new(moves: &'a Moves) -> Self {
        let weights = moves.weights();
        let products = from_fn(|axis| products(moves, &weights, &moves.terms[axis]));
        Self { moves, weights, products }
    }

    /// The level λ for the fine bound: the value at which the likely moves trade probability for
    /// worth.
    pub fn level(&self, node: &Node) -> f64 {
        let Moves { from, to, terms, .. } = self.moves;
        let [traded] = total(
            self.moves.rows(),
            #[inline(always)]
            |at| [self.weights[at] * terms[MASS][at] * (to.worth[at] - from.worth[at])],
        );
        let most = HIGHEST_LEVEL * (node.worth + extent(node, self.moves, 0.0));
        (traded / self.products[MASS][MASS].max(f64::MIN_POSITIVE)).max(-most).min(most)
    }

    /// The regression coefficients for `entries`, if each sum is known to within its radius. Only
    /// the first `axes` sums are used.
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

    /// What is left of `entry` after the combination with these `coefficients` is subtracted.
    #[inline(always)]
    pub fn residual(&self, entry: f64, coefficients: Sums, at: At) -> f64 {
        entry - dot(coefficients, self.moves.terms_at(at))
    }

    /// Narrows each range of the cell to what the slack and the earlier ranges allow. None means
    /// that no plan is left.
    pub fn narrow(&self, node: &mut Node) -> Option<()> {
        (0..AXES).try_for_each(|axis| node.limit(axis, self.range(node, axis)))
    }

    fn range(&self, node: &Node, axis: usize) -> [f64; 2] {
        let (entries, at_reference) = (&self.moves.terms[axis], self.moves.reference.sums[axis]);
        let (offsets, radii) = self.place_in(node);
        let coefficients = self.coefficients(entries, radii, axis);
        let [down, up] = tabulate(
            self.moves.rows(),
            #[inline(always)]
            |at| {
                let residual = self.residual(entries[at], coefficients, at);
                [-residual, residual]
            },
        );
        let centre = at_reference + dot(coefficients, offsets);
        let sizes = coefficients.map(f64::abs);
        let own = from_fn(|other| sizes[other] + f64::from(other == axis));
        let spread = dot(sizes, radii) + self.rounding(node, own);
        [centre - spread - self.moves.reach(&down), centre + spread + self.moves.reach(&up)]
    }

    /// How far the centre of the cell is from the reference in each sum, and the cell's radii.
    pub fn place_in(&self, node: &Node) -> (Sums, Sums) {
        let sums = self.moves.reference.sums;
        (from_fn(|axis| node.middle(axis).0 - sums[axis]), from_fn(|axis| node.middle(axis).1))
    }

    /// What rounding can add to a combination of the sums with these `coefficients`.
    pub fn rounding(&self, node: &Node, coefficients: Sums) -> f64 {
        rounding_allowance(self.moves.size_of(node, coefficients), self.moves.reference.rows())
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
