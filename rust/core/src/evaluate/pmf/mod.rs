//! The whole distribution of the number who accept, far tails included.
//!
//! Small groups of customers are multiplied out in vector lanes, and their tables merged up a tree.
//! Each keeps only the counts that its [`Tilts`] call for, and each merge only a [`Band`] of
//! products.

mod band;
mod tilts;

use super::merge_evenly;
use crate::kernel::convolve::{convolve, convolve_within};
use crate::kernel::{lanes, sums};
use crate::run::parallel;
use band::Band;
use tilts::Tilts;

/// 2^510. Tables are kept this many times too large, so that no product of two entries is
/// subnormal, which is slow, and none overflows.
const ONE: f64 = f64::from_bits((1023 + 510) << 52);
/// An entry at or below this, which stands for 2^−1020 or about 1e-307, is dropped.
const TINY: f64 = 1.0 / ONE;
/// Tables shorter than this have little outside the band.
const WIDE: usize = 96;
/// A shorter list has too few entries that underflow for tilts to save anything.
const LONG: usize = 1024;
const CHUNK: usize = 4096;

/// Writes P[N = k] into `zeros`, which has a place for each k from 0 to the number of customers.
pub fn pmf(probabilities: &[f64], zeros: &mut [f64]) {
    let tilts = if probabilities.len() < LONG { Tilts::ALL } else { Tilts::of(probabilities) };
    let table = parallel::reduce(
        0..probabilities.len(),
        CHUNK,
        &|range| Table::of(&probabilities[range], tilts),
        &|left, right| left.merge(&right, tilts),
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
    fn of(probabilities: &[f64], tilts: Tilts) -> Self {
        if probabilities.is_empty() {
            return Self { first: 0, chances: vec![ONE] };
        }
        let calls = probabilities.len().div_ceil(lanes::capacity_for_chances());
        let groups = probabilities.chunks(probabilities.len().div_ceil(calls));
        let tables = groups.flat_map(|group| lanes::chances(group, ONE, TINY));
        let tables = tables.map(|chances| Self::normalised(0, chances, tilts)).collect();
        merge_evenly(tables, |left, right| left.merge(right, tilts))
    }

    /// Scales `chances` to sum to `ONE`, and trims them.
    fn normalised(first: usize, mut chances: Vec<f64>, tilts: Tilts) -> Self {
        let scale = ONE / sums::sum(&chances);
        let matters = |chance: &f64| *chance > TINY / scale;
        let end = chances.iter().rposition(matters).unwrap_or(0) + 1;
        let mut start = chances.iter().position(matters).unwrap_or(0);
        chances.truncate(end);
        if end - start >= WIDE {
            let kept = tilts.keep(&chances[start..]);
            chances.truncate(start + kept.end);
            start += kept.start;
        }
        chances.drain(..start);
        chances.iter_mut().for_each(|chance| *chance *= scale);
        Self { first: first + start, chances }
    }

    fn merge(&self, other: &Self, tilts: Tilts) -> Self {
        let (a, b) = (&self.chances[..], &other.chances[..]);
        let outputs = 0..a.len() + b.len() - 1;
        let chances = if a.len().min(b.len()) < WIDE {
            convolve(a, b, outputs)
        } else {
            let mut band = Band::new(a, b);
            convolve_within(
                a,
                b,
                outputs,
                #[inline(always)]
                |block| band.advance(block),
            )
        };
        Self::normalised(self.first + other.first, chances, tilts)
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

    /// Both tails underflow in the first two lists, and one in each of the others.
    #[test]
    fn tilts_keep_all_that_the_far_tails_need() {
        let even = |at: usize| (at as f64 * 0.618).fract();
        let lists: [&dyn Fn(usize) -> f64; 5] = [
            &even,
            &|at| at as f64 / 3e4,
            &|at| 0.02 * even(at),
            &|at| 1.0 - 0.1 * even(at).powi(3),
            &|at| if at < 400 { 0.5 } else { 1e-3 },
        ];
        for list in lists {
            let probabilities: Vec<_> = (0..30_000).map(list).collect();
            let mut plain = Table { first: 0, chances: vec![ONE] };
            for &p in &probabilities {
                let chances = convolve(&[1.0 - p, p], &plain.chances, 0..plain.chances.len() + 1);
                let matters = |chance: &f64| *chance > 1e-20 * TINY;
                let start = chances.iter().position(matters).unwrap();
                let chances = chances[start..=chances.iter().rposition(matters).unwrap()].to_vec();
                plain = Table { first: plain.first + start, chances };
            }
            let scale = sums::sum(&plain.chances);
            on_every_path(|| {
                let mut chances = vec![0.0; probabilities.len() + 1];
                pmf(&probabilities, &mut chances);
                for (got, expected) in chances[plain.first..].iter().zip(&plain.chances) {
                    assert_within(*got, expected / scale, 1e-12 * expected / scale + 1e-303);
                }
            });
        }
    }

    /// Strides of up to 8 are taken here. In the last list the variance changes fastest with k.
    #[test]
    fn a_band_taken_in_strides_matches_the_whole_sum() {
        let even = |at: usize| (at as f64 * 0.618).fract();
        let lists: [&dyn Fn(usize) -> f64; 4] = [&even, &|_| 0.5, &|at| 0.02 * even(at), &|at| {
            [0.5, 1e-4, 1.0 - 1e-9][at.min(900) % 3]
        }];
        on_every_path(|| {
            for (list, size) in lists.iter().flat_map(|list| [200, 700, 5000].map(|n| (list, n))) {
                let [a, b] = [0..size, 100..3 * size]
                    .map(|range| Table::of(&range.map(list).collect::<Vec<_>>(), Tilts::ALL));
                let outputs = 0..a.chances.len() + b.chances.len() - 1;
                let whole =
                    Table::normalised(0, convolve(&a.chances, &b.chances, outputs), Tilts::ALL);
                let banded = a.merge(&b, Tilts::ALL);
                let skipped = banded.first - a.first - b.first;
                for (count, expected) in (whole.first..).zip(whole.chances) {
                    let got = count.checked_sub(skipped).and_then(|at| banded.chances.get(at));
                    assert_within(*got.unwrap_or(&0.0), expected, 1e-14 * expected + 1e4 * TINY);
                }
            }
        });
    }
}
