//! The whole distribution of the number who accept, far tails included.

use std::ops::Range;

use super::merge_evenly;
use crate::kernel::convolve::{convolve, convolve_within};
use crate::kernel::{lanes, sums};
use crate::run::parallel;

/// 2^510. Tables are kept this many times too large, so that no product of two entries is
/// subnormal, which is slow, and none overflows.
const ONE: f64 = f64::from_bits((1023 + 510) << 52);
/// An entry at or below this, which stands for 2^−1020 or about 1e-307, is dropped.
const TINY: f64 = 1.0 / ONE;
/// A product this much smaller than the largest in its sum is left out.
const BAND: f64 = 1e-17;
/// Tables shorter than this have little outside the band.
const WIDE: usize = 96;
const GRAIN: usize = 2048;

/// Writes P[N = k] into `zeros`, which has a place for each k from 0 to the number of customers.
pub fn pmf(probabilities: &[f64], zeros: &mut [f64]) {
    let table = parallel::reduce(
        0..probabilities.len(),
        GRAIN,
        &|range| Table::of(&probabilities[range]),
        &|left, right| left.merge(&right),
    );
    for (place, chance) in zeros[table.first..].iter_mut().zip(table.chances) {
        *place = chance / ONE;
    }
}

/// A stretch of a pmf, from the count `first`.
struct Table {
    first: usize,
    chances: Vec<f64>,
}

impl Table {
    fn of(probabilities: &[f64]) -> Self {
        if probabilities.is_empty() {
            return Self { first: 0, chances: vec![ONE] };
        }
        let size = probabilities.len().div_ceil(probabilities.len().div_ceil(lanes::capacity()));
        let tables = probabilities.chunks(size).flat_map(|p| lanes::tabulate(p, None, ONE, -1.0));
        merge_evenly(tables.map(|[chances, _]| Self::settled(0, chances)).collect(), Self::merge)
    }

    /// Scales `chances` to sum to `ONE`, and trims them.
    fn settled(first: usize, mut chances: Vec<f64>) -> Self {
        let scale = ONE / sums::sum(&chances);
        let matters = |chance: &f64| *chance > TINY / scale;
        chances.truncate(chances.iter().rposition(matters).unwrap_or(0) + 1);
        let start = chances.iter().position(matters).unwrap_or(0);
        chances.drain(..start);
        chances.iter_mut().for_each(|chance| *chance *= scale);
        Self { first: first + start, chances }
    }

    fn merge(&self, other: &Self) -> Self {
        let (a, b) = (&self.chances[..], &other.chances[..]);
        let outputs = 0..a.len() + b.len() - 1;
        let chances = if a.len().min(b.len()) < WIDE {
            convolve(a, b, outputs)
        } else {
            let mut band = Band { a, b, peak: 0, taps: 0..0 };
            convolve_within(
                a,
                b,
                outputs,
                #[inline(always)]
                |block| band.advance(block),
            )
        };
        Self::settled(self.first + other.first, chances)
    }
}

/// Follows the products a(i) b(k − i) that matter as k rises.
///
/// Both factors are log-concave, so the products rise to one peak and fall away at least
/// geometrically, and the peak and both edges of the band only move up with k.
struct Band<'a> {
    a: &'a [f64],
    b: &'a [f64],
    peak: usize,
    taps: Range<usize>,
}

impl Band<'_> {
    /// Edges move in strides, which overshoot a little and save most of the looking.
    const STRIDE: usize = 4;

    #[inline(always)]
    fn product(&self, i: usize, k: usize) -> f64 {
        let b = k.checked_sub(i).and_then(|j| self.b.get(j));
        self.a.get(i).zip(b).map_or(0.0, |(a, b)| a * b)
    }

    /// The largest product for `k`.
    #[inline(always)]
    fn climb(&mut self, k: usize) -> f64 {
        self.peak = self.peak.max((k + 1).saturating_sub(self.b.len()));
        while self.product(self.peak + 1, k) > self.product(self.peak, k) {
            self.peak += 1;
        }
        self.product(self.peak, k)
    }

    #[inline(always)]
    fn advance(&mut self, outputs: Range<usize>) -> Range<usize> {
        let (first, last) = (outputs.start, outputs.end - 1);
        let at_first = self.climb(first);
        while self.taps.start + Self::STRIDE < self.peak
            && self.product(self.taps.start + Self::STRIDE, first) < BAND * at_first
        {
            self.taps.start += Self::STRIDE;
        }
        let at_last = self.climb(last);
        self.taps.end = self.taps.end.max(self.peak);
        while self.product(self.taps.end, last) > BAND * at_last {
            self.taps.end += Self::STRIDE;
        }
        // Far out in a tail, the whole block would be trimmed.
        let vanishes = at_first.max(at_last) < BAND * TINY * ONE;
        if vanishes { 0..0 } else { self.taps.start..self.taps.end.min(self.a.len()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_path;
    use crate::testing::{self, assert_within};

    #[test]
    fn every_entry_matches_the_plain_recurrence() {
        on_every_path(|| {
            for (customers, _) in testing::sales(60, 100).chain(testing::sales(24, 3000)) {
                let [_, probabilities] = testing::columns(&customers);
                let mut chances = vec![0.0; customers.len() + 1];
                pmf(&probabilities, &mut chances);
                for (got, expected) in chances.into_iter().zip(&testing::tables(&customers)[0]) {
                    assert_within(got, *expected, 1e-12 * expected + 1e-303);
                }
            }
        });
    }
}
