//! Which counts of part of a list matter to the pmf of the whole.
//!
//! The method is exponential tilting. To *tilt* by t is to multiply the chance of each count k by
//! e^(t k), and scale the sum back to 1. That commutes with convolution. Each entry of the whole
//! pmf is at the mean of some tilted one, where it is large, and so depends hardly at all on a
//! count of a part that this tilt leaves unlikely. Only mild tilts are needed to reach every entry
//! that a float can hold.

use std::ops::Range;

use crate::kernel::sums::power_sums;

/// By Chernoff's bound, all entries beyond the steepest tilts are below exp(−this), or 2e-313.
const UNDERFLOW: f64 = 720.0;
/// A count is dropped if its tilted chance is under exp(−this), or 2e-22, of the highest. Ten
/// million customers make 1e5 tables, which together lose less than one rounding.
const UNLIKELY: f64 = 50.0;
/// This tilt outweighs the range of a float, and so keeps a whole tail.
const NO_LIMIT: f64 = 1500.0;
/// A table is sampled at this many places, and is cut only at one of them.
const SAMPLES: usize = 32;
/// This many steps find a tilted probability to 1e-4, on the safe side.
const BISECTIONS: usize = 13;

/// The lowest tilt that is needed, and the highest.
#[derive(Clone, Copy)]
pub struct Tilts([f64; 2]);

impl Tilts {
    pub const ALL: Self = Self([-NO_LIMIT, NO_LIMIT]);

    /// Take the binomial that has the list's variance, and whose p is the list's mean, weighted by
    /// p (1 − p). By Jensen's inequality no tilt gives it more variance than the list, so its tilts
    /// will do.
    pub fn of(probabilities: &[f64]) -> Self {
        let [[first, second, third], _] = power_sums(probabilities, probabilities);
        let variance = first - second;
        let p = (second - third) / variance;
        let trials = variance / (p * (1.0 - p));
        // Below this variance the differences above may have lost their digits.
        if variance < 1.0 {
            return Self::ALL;
        }
        Self([-steepest(trials, 1.0 - p), steepest(trials, p)])
    }

    /// The entries of the log-concave `chances` that matter.
    pub fn keep(self, chances: &[f64]) -> Range<usize> {
        let step = chances.len().div_ceil(SAMPLES);
        let logarithms: Vec<_> = chances.iter().step_by(step).map(|chance| chance.ln()).collect();
        let [lowest, highest] = self.0.map(|tilt| {
            let (logarithms, all) = (&logarithms, 0..logarithms.len());
            let height = move |at: usize| logarithms[at] + tilt * (at * step) as f64;
            let top = all.clone().map(height).fold(f64::NEG_INFINITY, f64::max);
            all.filter(move |&at| height(at) >= top - UNLIKELY)
        });
        let (first, last) = (lowest.min().unwrap_or(0), highest.max().unwrap_or(SAMPLES));
        first.saturating_sub(1) * step..chances.len().min((last + 1) * step)
    }
}

/// The tilt at whose mean the upper tail of a binomial has underflowed.
fn steepest(trials: f64, p: f64) -> f64 {
    let rate = |x: f64| trials * (x * (x / p).ln() + (1.0 - x) * ((1.0 - x) / (1.0 - p)).ln());
    let mut ends = [p, 1.0];
    for _ in 0..BISECTIONS {
        let middle = ends[0].midpoint(ends[1]);
        ends[usize::from(rate(middle) >= UNDERFLOW)] = middle;
    }
    (ends[1] / (1.0 - ends[1]) * (1.0 - p) / p).ln().min(NO_LIMIT)
}
