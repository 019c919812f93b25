//! The simplex method for one tiny linear programme, which is solved about a million times.
//!
//! Each option has a gain and three errors. The variables are shares of the options, which add up
//! to 1. The objective is the mean gain, less a penalty on the size of each mean error. A basic
//! solution has at most four options. A general solver would take longer to set up than this takes
//! to finish.

use std::array::from_fn;

use super::form::highest;
use crate::kernel::vectorise;
use crate::run::{Budget, work};

pub const ERRORS: usize = 3;
/// The first row adds up the shares, and the others the errors.
pub const ROWS: usize = ERRORS + 1;
/// About ten are usual. Stopping early only gives poorer shares.
const MOST_PIVOTS: usize = 20;
/// A smaller pivot or share is treated as rounding error.
const TINY: f64 = 1e-9;

/// The options, with a number for each in every list.
#[derive(Default)]
pub struct Simplex {
    pub gains: Vec<f32>,
    pub errors: [Vec<f32>; ERRORS],
    reduced_gains: Vec<f32>,
}

/// An option, or else a slack that takes up one sign of one error.
#[derive(Clone, Copy)]
struct Column {
    option: Option<usize>,
    gain: f64,
    entries: [f64; ROWS],
}

impl Simplex {
    /// Returns options with positive shares that add up to about 1, starting from the option at
    /// `start`. A pivot must gain more than `least`, and none is made once the objective exceeds
    /// `enough`.
    pub fn solve(
        &mut self,
        start: usize,
        penalties: [f64; ERRORS],
        [least, enough]: [f64; 2],
        budget: &mut Budget,
    ) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let slack = |row: usize, sign: f64| Column {
            option: None,
            gain: -penalties[row - 1],
            entries: from_fn(|at| if at == row { sign } else { 0.0 }),
        };
        let mut basis = [self.column(start); ROWS];
        let mut inverse = [[0.0; ROWS]; ROWS];
        inverse[0][0] = 1.0;
        for row in 1..ROWS {
            let error = basis[0].entries[row];
            basis[row] = slack(row, -error.signum());
            (inverse[row][0], inverse[row][row]) = (error.abs(), -error.signum());
        }
        for _ in 0..MOST_PIVOTS {
            let prices: [f64; ROWS] =
                from_fn(|at| basis.iter().zip(&inverse).map(|(one, row)| one.gain * row[at]).sum());
            // The price of the first row is the objective, since the others add up to nothing.
            if prices[0] > enough {
                break;
            }
            budget.spend(work::bulk::pivot(self.gains.len()));
            let mut best = self.steepest(prices);
            for row in 1..ROWS {
                let gain = prices[row].abs() - penalties[row - 1];
                if gain > best.0 {
                    best = (gain, slack(row, -prices[row].signum()));
                }
            }
            let Some(row) = (best.0 > least).then(|| pivot(&mut inverse, best.1.entries)).flatten()
            else {
                break;
            };
            basis[row] = best.1;
        }
        let share = |(one, row): (Column, [f64; ROWS])| Some((one.option?, row[0]));
        basis.into_iter().zip(inverse).filter_map(share).filter(|&(_, share)| share > TINY)
    }

    fn column(&self, option: usize) -> Column {
        let entries =
            from_fn(|row| if row == 0 { 1.0 } else { self.errors[row - 1][option].into() });
        Column { option: Some(option), gain: self.gains[option].into(), entries }
    }

    /// The highest reduced gain at these dual `prices` of the rows, and the column that has it.
    fn steepest(&mut self, prices: [f64; ROWS]) -> (f64, Column) {
        let Self { gains, errors: [first, second, third], reduced_gains } = self;
        let [_, a, b, c] = prices.map(|price| price as f32);
        reduced_gains.resize(gains.len(), 0.0);
        let top = vectorise(
            #[inline(always)]
            || {
                let options = gains.iter().zip(&*first).zip(&*second).zip(&*third);
                for (reduced, (((gain, x), y), z)) in reduced_gains.iter_mut().zip(options) {
                    *reduced = gain - a * x - b * y - c * z;
                }
                highest(reduced_gains)
            },
        );
        let option = reduced_gains.iter().position(|&gain| gain == top).unwrap_or(0);
        (f64::from(top) - prices[0], self.column(option))
    }
}

/// Brings a column with these `entries` into the basis of this `inverse`, and says in which row.
fn pivot(inverse: &mut [[f64; ROWS]; ROWS], entries: [f64; ROWS]) -> Option<usize> {
    let rates = inverse.map(|row| row.iter().zip(entries).map(|(a, b)| a * b).sum::<f64>());
    let ratios =
        (0..ROWS).filter(|&row| rates[row] > TINY).map(|row| (inverse[row][0] / rates[row], row));
    let (_, out) = ratios.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let scaled = inverse[out].map(|entry| entry / rates[out]);
    for (row, rate) in inverse.iter_mut().zip(rates) {
        row.iter_mut().zip(scaled).for_each(|(entry, new)| *entry -= rate * new);
    }
    inverse[out] = scaled;
    Some(out)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::evaluate::generator;

    #[test]
    fn no_shares_on_a_grid_beat_the_simplex_method() {
        const STEPS: usize = 8;
        for case in 0..100 {
            let mut random = generator(14, case);
            let mut list = || (0..6).map(|_| random.random_range(-1.0..1.0)).collect::<Vec<f32>>();
            let mut simplex =
                Simplex { gains: list(), errors: from_fn(|_| list()), ..Simplex::default() };
            let penalties = [10.0, 1.0, 0.1 * case as f64];
            let found: Vec<_> = simplex
                .solve(0, penalties, [1e-6, f64::INFINITY], &mut Budget::new(0.0, None))
                .collect();
            let score = |shares: &[(usize, f64)]| {
                let mean = |list: &[f32]| {
                    shares.iter().map(|&(at, share)| share * f64::from(list[at])).sum::<f64>()
                };
                let costs = simplex
                    .errors
                    .iter()
                    .zip(penalties)
                    .map(|(list, price)| price * mean(list).abs());
                mean(&simplex.gains) - costs.sum::<f64>()
            };
            assert!((found.iter().map(|part| part.1).sum::<f64>() - 1.0).abs() < 1e-8);
            for _ in 0..2000 {
                let shares: [_; STEPS] =
                    from_fn(|_| (random.random_range(0..6), 1.0 / STEPS as f64));
                assert!(score(&found) >= score(&shares) - 1e-5);
            }
        }
    }
}
