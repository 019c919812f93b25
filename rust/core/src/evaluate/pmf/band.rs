//! The products that matter in the convolution of two long pmfs.

use std::ops::Range;

use super::{ONE, TINY};

/// A product this much smaller than the largest in its sum is left out.
const BAND: f64 = 1e-17;
/// The variance of i is judged from the products this many places from their peak.
const PROBE: usize = 8;

/// Follows the products a(i) b(k − i) that matter as k rises.
///
/// Both factors are log-concave, so the products rise to one peak and fall away at least
/// geometrically, and the peak and both edges of the band only move up with k.
///
/// A wide band is so smooth that a few of its products, evenly spaced, give the sum. The products
/// are in proportion to the pmf of i, given k, which is again a Poisson binomial. If that has
/// variance s, its characteristic function is at most exp(−s (1 − cos x)) in size. So h times the
/// sum of every hth product is right to within about 2 exp(−s (1 − cos 2π/h)) of itself. Where
/// the band meets the cut end of a table, it errs by h times what was cut, which is negligible.
pub struct Band<'a> {
    a: &'a [f64],
    b: &'a [f64],
    peak: usize,
    taps: Range<usize>,
}

impl<'a> Band<'a> {
    /// Edges move in steps, which overshoot a little and save most of the comparisons.
    const STEP: usize = 4;

    pub fn new(a: &'a [f64], b: &'a [f64]) -> Self {
        Self { a, b, peak: 0, taps: 0..0 }
    }

    #[inline(always)]
    fn product(&self, i: usize, k: usize) -> f64 {
        let b = k.checked_sub(i).and_then(|j| self.b.get(j));
        self.a.get(i).zip(b).map_or(0.0, |(a, b)| a * b)
    }

    /// The largest product for `k`.
    #[inline(always)]
    fn climb(&mut self, k: usize) -> f64 {
        self.peak = self.peak.max((k + 1).saturating_sub(self.b.len()));
        for step in [Self::STEP, 1] {
            while self.product(self.peak + step, k) > self.product(self.peak + step - 1, k) {
                self.peak += step;
            }
        }
        self.product(self.peak, k)
    }

    /// A lower bound on the variance of i, given `k`, or NaN.
    ///
    /// Multiply the ith product by xⁱ. The mean of i then lies within 1 of each peak (Darroch), and
    /// grows with log x at the rate of the variance, which is at most max(x, 1/x) times as large.
    #[inline(always)]
    fn least_variance(&mut self, k: usize) -> f64 {
        self.climb(k);
        let Some(below) = self.peak.checked_sub(PROBE + 1) else { return 0.0 };
        let fall = |near, far| self.product(near, k) / self.product(far, k) - 1.0;
        let above = self.peak + PROBE;
        (2 * PROBE) as f64 / (fall(below + 1, below) + fall(above, above + 1))
    }

    /// The taps that matter to these `outputs`, and a stride that errs by less than `BAND`.
    #[inline(always)]
    pub fn advance(&mut self, outputs: Range<usize>) -> (Range<usize>, usize) {
        let (first, last) = (outputs.start, outputs.end - 1);
        let at_first = self.climb(first);
        while self.taps.start + Self::STEP < self.peak
            && self.product(self.taps.start + Self::STEP, first) < BAND * at_first
        {
            self.taps.start += Self::STEP;
        }
        // The roots for k and k + 1 interlace, so their variances differ by at most 1/4.
        let variance = self.least_variance(first.midpoint(last)) - outputs.len() as f64 / 8.0;
        // That error bound needs s ≥ 20 if h = 2, and s ≥ 2.5 h² beyond.
        let stride = if variance >= 20.0 { 1 << ((variance / 2.5) as usize).ilog(4) } else { 1 };
        let at_last = self.climb(last);
        self.taps.end = self.taps.end.max(self.peak);
        while self.product(self.taps.end, last) > BAND * at_last {
            self.taps.end += Self::STEP;
        }
        // Far out in a tail, the whole block would be trimmed.
        let vanishes = at_first.max(at_last) < BAND * TINY * ONE;
        (if vanishes { 0..0 } else { self.taps.start..self.taps.end.min(self.a.len()) }, stride)
    }
}
