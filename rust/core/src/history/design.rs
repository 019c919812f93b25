//! The design matrix: from the features of an offer to the weights of the coefficients.
//!
//! The first coefficient is the intercept. Each feature then has a slope, and an effect for each of
//! its *levels*. The levels of a label are its entries. Those of a number are knots, between which
//! the effect is interpolated, so the slope gives a straight line and the levels bend it.

use std::ops::Range;

use super::matrix::{Matrix, Sparse, dot};
use crate::model::Selection;

#[derive(Clone, Copy)]
pub struct Feature<'a> {
    /// The number of its slope among the coefficients.
    slope: usize,
    /// What the slope is multiplied by at each level.
    scores: &'a [f64],
}

impl Feature<'_> {
    /// The numbers of the coefficients of its levels.
    pub fn levels(&self) -> Range<usize> {
        self.slope + 1..self.slope + 1 + self.scores.len()
    }
}

pub struct Design<'a> {
    pub features: Vec<Feature<'a>>,
    /// For each offer, the level of each feature. A fraction lies between two levels.
    positions: &'a [f32],
}

impl<'a> Design<'a> {
    /// `scores` has those of each feature's levels.
    pub fn new(scores: &'a [Vec<f64>], positions: &'a [f32]) -> Self {
        let mut design = Self { features: Vec::new(), positions };
        for scores in scores {
            design.features.push(Feature { slope: design.width(), scores });
        }
        design
    }

    pub fn select(&self, rows: &'a Selection) -> Self {
        let positions = rows.of_wide(self.positions, self.features.len());
        Self { features: self.features.clone(), positions }
    }

    /// The number of coefficients.
    pub fn width(&self) -> usize {
        self.features.last().map_or(1, |last| last.levels().end)
    }

    /// Calls `visit` with each coefficient that `row` has, in order, and its weight.
    #[inline]
    pub fn visit(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        visit(0, 1.0);
        let positions = &self.positions[row * self.features.len()..];
        for (&Feature { slope, scores }, &position) in self.features.iter().zip(positions) {
            let level = position as usize;
            let beyond = f64::from(position) - level as f64;
            if beyond > 0.0 {
                visit(slope, scores[level] + beyond * (scores[level + 1] - scores[level]));
                visit(slope + 1 + level, 1.0 - beyond);
                visit(slope + 2 + level, beyond);
            } else {
                visit(slope, scores[level]);
                visit(slope + 1 + level, 1.0);
            }
        }
    }

    /// The weights of `row`, in a `buffer` that is used again.
    #[inline]
    pub fn row<'b>(&self, row: usize, buffer: &'b mut Vec<(usize, f64)>) -> &'b Sparse {
        buffer.clear();
        self.visit(row, |column, weight| buffer.push((column, weight)));
        buffer
    }

    /// The mean and the variance of the log-odds of `row`, given those of the coefficients.
    pub fn log_odds(&self, row: usize, means: &[f64], covariance: &Matrix) -> (f64, f64) {
        let mut buffer = Vec::with_capacity(1 + 3 * self.features.len());
        let weights = self.row(row, &mut buffer);
        (dot(weights, means), covariance.variance_of(weights))
    }

    /// The variance of the mean log-odds of some `rows`, which is the error that they share.
    pub fn shared_variance(&self, rows: &[usize], covariance: &Matrix) -> f64 {
        let mut sums = vec![0.0; self.width()];
        rows.iter().for_each(|&row| self.visit(row, |column, weight| sums[column] += weight));
        let sums: Vec<_> = sums.into_iter().enumerate().filter(|&(_, sum)| sum != 0.0).collect();
        covariance.variance_of(&sums) / (rows.len().max(1) as f64).powi(2)
    }
}
