//! Direct convolution. Unlike an FFT it keeps the smallest entries to relative precision.
//!
//! The outputs are made a block at a time. A block stays in registers while each entry of the
//! first factor, a *tap*, is multiplied into a sliding window of the second.

use std::array::from_fn;
use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::{MAX_LANES, dispatch, flatten, load};

/// Vectors in a block: enough independent sums to keep both multiply-add units busy.
const BLOCK: usize = 8;
/// Vectors in a block of [`convolve_pair`], where each output needs three sums.
const PAIR_BLOCK: usize = 4;
/// Vectors of taps in a run. More would not fit in the registers of AVX2 beside the block.
const RUN: usize = 4;
const PADDING: usize = BLOCK * MAX_LANES;

/// Entries `outputs` of the convolution c(k) = Σ a(i) b(k − i).
pub fn convolve(a: &[f64], b: &[f64], outputs: Range<usize>) -> Vec<f64> {
    convolve_within(a, b, outputs, |_| (0..a.len(), 1))
}

/// The same, where `band` says which i matter to each block of k, asked in rising order. It also
/// gives a *stride*, a power of two: one in this many of those i is then taken to stand for them
/// all.
pub fn convolve_within(
    a: &[f64],
    b: &[f64],
    outputs: Range<usize>,
    band: impl FnMut(Range<usize>) -> (Range<usize>, usize),
) -> Vec<f64> {
    dispatch(Single { a, b: Padded::new(b), outputs, band })
}

/// The sums c(k) = Σ weights(i) table(k + i) for k in `shifts`, with zeros outside the table.
pub fn correlate(weights: &[f64], table: &[f64], shifts: Range<isize>) -> Vec<f64> {
    let reversed: Vec<_> = weights.iter().rev().copied().collect();
    let start = shifts.start + weights.len() as isize - 1;
    let before = start.min(0).unsigned_abs().min(shifts.len());
    let start = start.max(0) as usize;
    let mut sums = convolve(&reversed, table, start..start + shifts.len() - before);
    sums.splice(..0, std::iter::repeat_n(0.0, before));
    sums
}

/// The product rule: from (a, a′) and (b, b′), the whole of a ∗ b and a′ ∗ b + a ∗ b′.
pub fn convolve_pair(a: [&[f64]; 2], b: [&[f64]; 2]) -> [Vec<f64>; 2] {
    dispatch(Pair { a, b: b.map(Padded::new) })
}

/// A factor with zeros on both sides, so that a window may hang over its ends.
struct Padded(Vec<f64>);

impl Padded {
    fn new(entries: &[f64]) -> Self {
        let zeros = [0.0; PADDING];
        Self([&zeros, entries, &zeros].concat())
    }

    fn len(&self) -> usize {
        self.0.len() - 2 * PADDING
    }

    /// Those of `taps` that overlap this factor in the `width` outputs from `start`.
    #[inline(always)]
    fn overlapping(&self, taps: Range<usize>, start: usize, width: usize) -> Range<usize> {
        taps.start.max((start + 1).saturating_sub(self.len()))..taps.end.min(start + width)
    }

    /// The window that one `tap` multiplies into those outputs.
    #[inline(always)]
    fn window(&self, tap: usize, start: usize, width: usize) -> &[f64] {
        &self.0[PADDING + start - tap..][..width]
    }

    /// The window that each of `taps`, last first, multiplies into those outputs.
    #[inline(always)]
    fn windows(
        &self,
        taps: &Range<usize>,
        start: usize,
        width: usize,
    ) -> std::slice::Windows<'_, f64> {
        self.0[PADDING + start + 1 - taps.end..].windows(width)
    }
}

struct Single<'a, Band> {
    a: &'a [f64],
    b: Padded,
    outputs: Range<usize>,
    band: Band,
}

impl<Band: FnMut(Range<usize>) -> (Range<usize>, usize)> WithSimd for Single<'_, Band> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self { a, b, outputs, mut band } = self;
        let width = BLOCK * S::F64_LANES;
        let mut result = Vec::with_capacity(outputs.len() + width);
        for start in outputs.clone().step_by(width) {
            let (taps, stride) = band(start..outputs.end.min(start + width));
            let mut taps = b.overlapping(taps, start, width);
            // Each loop has sums of its own, or those of the tightest would stay out of registers.
            let mut runs = [simd.splat_f64s(0.0); BLOCK];
            if stride <= S::F64_LANES {
                taps = add_runs(simd, a, &b, (taps, stride), start, &mut runs);
            }
            let mut rest = [simd.splat_f64s(0.0); BLOCK];
            while !taps.is_empty() {
                let window = b.window(taps.end - 1, start, width);
                multiply_add(simd, [a[taps.end - 1]], window, &mut rest);
                taps.end = taps.end.saturating_sub(stride);
            }
            let scale = simd.splat_f64s(stride as f64);
            for (runs, rest) in runs.into_iter().zip(rest) {
                let sum = simd.mul_f64s(simd.add_f64s(runs, rest), scale);
                result.extend_from_slice(flatten::<S>(&[sum]));
            }
        }
        result.truncate(outputs.len());
        result
    }
}

/// Adds to the block of `sums` from `start` as many whole runs of `taps` as there are,
/// and returns the taps that are left.
#[inline(always)]
fn add_runs<S: Simd>(
    simd: S,
    a: &[f64],
    b: &Padded,
    (mut taps, stride): (Range<usize>, usize),
    start: usize,
    sums: &mut [S::f64s; BLOCK],
) -> Range<usize> {
    let lanes = S::F64_LANES;
    while taps.len() >= RUN * lanes {
        let run = taps.end - RUN * lanes..taps.end;
        let (a, mut offset) = (&a[run.clone()], lanes);
        while offset > 0 {
            let window = b.window(run.end - 1 - lanes + offset, start, (BLOCK + RUN - 1) * lanes);
            let taps: [f64; RUN] = from_fn(|nth| a[(RUN - 1 - nth) * lanes + offset - 1]);
            multiply_add(simd, taps, window, sums);
            offset -= stride;
        }
        taps.end = run.start;
    }
    taps
}

/// Multiplies each of `taps` into `window`, a vector further along than the one before. Taps that
/// are a vector apart share their loads, which are unaligned and would otherwise be the bottleneck.
#[inline(always)]
fn multiply_add<S: Simd, const COUNT: usize>(
    simd: S,
    taps: [f64; COUNT],
    window: &[f64],
    sums: &mut [S::f64s; BLOCK],
) {
    for (nth, tap) in taps.into_iter().enumerate() {
        let tap = simd.splat_f64s(tap);
        for (index, sum) in sums.iter_mut().enumerate() {
            let entries = load::<S>(&window[(nth + index) * S::F64_LANES..]);
            *sum = simd.mul_add_e_f64s(tap, entries, *sum);
        }
    }
}

struct Pair<'a> {
    a: [&'a [f64]; 2],
    b: [Padded; 2],
}

impl WithSimd for Pair<'_> {
    type Output = [Vec<f64>; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [Vec<f64>; 2] {
        let Self { a: [a, da], b: [b, db] } = self;
        let width = PAIR_BLOCK * S::F64_LANES;
        let length = a.len() + b.len() - 1;
        let mut result = [Vec::with_capacity(length + width), Vec::with_capacity(length + width)];
        for start in (0..length).step_by(width) {
            let taps = b.overlapping(0..a.len(), start, width);
            let windows = b.windows(&taps, start, width).zip(db.windows(&taps, start, width));
            let taps = a[taps.clone()].iter().rev().zip(da[taps].iter().rev());
            let [mut plain, mut left, mut right] = [[simd.splat_f64s(0.0); PAIR_BLOCK]; 3];
            for ((b, db), (&a, &da)) in windows.zip(taps) {
                let (a, da) = (simd.splat_f64s(a), simd.splat_f64s(da));
                for index in 0..PAIR_BLOCK {
                    let at = index * S::F64_LANES;
                    let (b, db) = (load::<S>(&b[at..]), load::<S>(&db[at..]));
                    plain[index] = simd.mul_add_e_f64s(a, b, plain[index]);
                    left[index] = simd.mul_add_e_f64s(da, b, left[index]);
                    right[index] = simd.mul_add_e_f64s(a, db, right[index]);
                }
            }
            for (left, right) in left.iter_mut().zip(right) {
                *left = simd.add_f64s(*left, right);
            }
            result[0].extend_from_slice(flatten::<S>(&{ plain }));
            result[1].extend_from_slice(flatten::<S>(&{ left }));
        }
        result.iter_mut().for_each(|entries| entries.truncate(length));
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_path;

    fn naive(a: &[f64], b: &[f64]) -> Vec<f64> {
        let mut result = vec![0.0; a.len() + b.len() - 1];
        for (i, x) in a.iter().enumerate() {
            b.iter().enumerate().for_each(|(j, y)| result[i + j] += x * y);
        }
        result
    }

    /// Small whole numbers, so that every order of summing is exact.
    fn ramp(length: usize, period: usize) -> Vec<f64> {
        (0..length).map(|index| (index % period + 1) as f64).collect()
    }

    #[test]
    fn every_shape_matches_the_double_loop() {
        let lengths = [1, 2, 7, 8, 31, 32, 33, 64, 65, 150];
        on_every_path(|| {
            for (m, n) in lengths.iter().flat_map(|&m| lengths.map(|n| (m, n))) {
                let (a, da, b, db) = (ramp(m, 5), ramp(m, 3), ramp(n, 7), ramp(n, 11));
                let whole = naive(&a, &b);
                assert_eq!(convolve(&a, &b, 0..whole.len()), whole);
                assert_eq!(convolve(&a, &b, m / 2..whole.len()), whole[m / 2..]);
                let shifted = |k: isize| {
                    let entry = |i: usize| i.checked_add_signed(k).and_then(|at| b.get(at));
                    (0..m).map(|i| a[i] * entry(i).unwrap_or(&0.0)).sum()
                };
                assert_eq!(correlate(&a, &b, -9..40), (-9..40).map(shifted).collect::<Vec<f64>>());
                let crossed = naive(&da, &b).into_iter().zip(naive(&a, &db)).map(|(x, y)| x + y);
                assert_eq!(convolve_pair([&a, &da], [&b, &db]), [whole, crossed.collect()]);
            }
        });
    }
}
