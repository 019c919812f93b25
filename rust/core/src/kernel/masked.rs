//! Totals over many subsets of one list, by the method of the Four Russians.
//!
//! Each customer has a [`Strip`] of numbers. The totals of all 16 subsets of four customers are
//! tabulated once, and then each subset takes one look-up for those four.

use std::array::from_fn;

use pulp::{Simd, WithSimd};

use super::{MAX_LANES, dispatch, load};

/// The numbers in a strip. The tables for one word of marks then fit in a first-level cache.
pub const STRIP: usize = 3 * MAX_LANES;
/// The customers in one word of marks, and in one table.
const WORD: usize = u32::BITS as usize;
const GROUP: usize = 4;
const TABLES: usize = WORD / GROUP;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Strip(pub [f64; STRIP]);

/// Some subsets of a list, as a bit for each customer.
pub struct Subsets {
    /// The first word of every subset, then the second, and so on.
    marks: Vec<u32>,
    count: usize,
}

impl Subsets {
    /// The subsets of a list of this `length` whose `masks` lie end to end.
    pub fn new(masks: &[u8], length: usize) -> Self {
        let count = masks.len() / length;
        let mut marks = vec![0; count * length.div_ceil(WORD)];
        for (subset, mask) in masks.chunks_exact(length).enumerate() {
            let (words, rest) = mask.as_chunks::<WORD>();
            let words = words.iter().map(|word| self::marks(word)).chain([self::marks(rest)]);
            let places = marks[subset..].iter_mut().step_by(count);
            places.zip(words).for_each(|(place, word)| *place = word as u32);
        }
        Self { marks, count }
    }

    /// The share of the marks that are set.
    pub fn density(&self) -> f64 {
        let set: usize = self.marks.iter().map(|word| word.count_ones() as usize).sum();
        set as f64 / (WORD * self.marks.len()) as f64
    }

    /// Σ x over the `strips` of each subset. Only the first this many numbers are `wanted`.
    pub fn sums(&self, strips: &[Strip], wanted: usize) -> Vec<Strip> {
        dispatch(Totals::<false> { subsets: self, strips, wanted })
    }

    /// Π (1 + x) − 1 over the `strips` of each subset. Unlike the product, it keeps the digits of a
    /// small x.
    pub fn compounded(&self, strips: &[Strip]) -> Vec<Strip> {
        dispatch(Totals::<true> { subsets: self, strips, wanted: STRIP })
    }
}

/// A bit for each of up to 64 bytes of a `mask`, which is set where that is not zero.
#[inline(always)]
pub fn marks(mask: &[u8]) -> u64 {
    const LOW: u64 = u64::from_le_bytes([0x7f; 8]);
    let bits = |bytes: &[u8; 8]| {
        // A carry sets the top bit of each byte that has another, and a product lines those up.
        let word = u64::from_le_bytes(*bytes);
        ((((word & LOW) + LOW) | word) & !LOW).wrapping_mul(0x0002_0408_1020_4081) >> 56
    };
    let (words, rest) = mask.as_chunks::<8>();
    let last = rest.iter().rfold(0, |marks, &byte| marks << 1 | u64::from(byte != 0));
    words.iter().rfold(last, |marks, word| marks << 8 | bits(word))
}

struct Totals<'a, const COMPOUND: bool> {
    subsets: &'a Subsets,
    strips: &'a [Strip],
    wanted: usize,
}

impl<const COMPOUND: bool> Totals<'_, COMPOUND> {
    #[inline(always)]
    fn both<S: Simd>(simd: S, a: S::f64s, b: S::f64s) -> S::f64s {
        let sum = simd.add_f64s(a, b);
        if COMPOUND { simd.mul_add_e_f64s(a, b, sum) } else { sum }
    }

    /// Adds `N` strips to `total`, in a balanced tree. `N` is a power of two.
    #[inline(always)]
    fn add<S: Simd, const N: usize>(&self, simd: S, total: &mut Strip, strips: [&Strip; N]) {
        for (index, total) in S::as_mut_simd_f64s(&mut total.0).0.iter_mut().enumerate() {
            if !COMPOUND && index * S::F64_LANES >= self.wanted {
                break;
            }
            let mut terms = [*total; N];
            for (term, strip) in terms.iter_mut().zip(strips) {
                *term = load::<S>(&strip.0[index * S::F64_LANES..]);
            }
            for half in (0..N.ilog2()).rev().map(|level| 1 << level) {
                for at in 0..half {
                    terms[at] = Self::both(simd, terms[at], terms[at + half]);
                }
            }
            *total = Self::both(simd, *total, terms[0]);
        }
    }
}

impl<const COMPOUND: bool> WithSimd for Totals<'_, COMPOUND> {
    type Output = Vec<Strip>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Strip> {
        let Subsets { marks, count } = self.subsets;
        let mut totals = vec![Strip::default(); *count];
        let mut tables = [[Strip::default(); 1 << GROUP]; TABLES];
        for (strips, marks) in self.strips.chunks(WORD).zip(marks.chunks_exact(*count)) {
            for (table, group) in tables.iter_mut().zip(strips.chunks(GROUP)) {
                for (bit, strip) in group.iter().enumerate() {
                    let (without, with) = table.split_at_mut(1 << bit);
                    for (with, without) in with.iter_mut().zip(without) {
                        *with = *without;
                        self.add(simd, with, [strip]);
                    }
                }
            }
            for (total, &word) in totals.iter_mut().zip(marks) {
                let entry = |at: usize| &tables[at][(word as usize >> (GROUP * at)) % (1 << GROUP)];
                self.add::<S, TABLES>(simd, total, from_fn(entry));
            }
        }
        totals
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_path;
    use crate::testing::assert_close;

    #[test]
    fn every_length_matches_a_plain_loop() {
        let holds = |subset: usize, at: usize| (subset * 7 + at * at) % (subset + 2) < 2;
        on_every_path(|| {
            for length in [1_usize, 3, 4, 31, 32, 33, 101] {
                let strip = |at: usize| Strip(from_fn(|lane| 1.0 / (1 + at + 3 * lane) as f64));
                let strips: Vec<_> = (0..length).map(strip).collect();
                let members = |subset| (0..length).filter(move |&at| holds(subset, at));
                let masks =
                    (0..9 * length).map(|at| 37 * u8::from(holds(at / length, at % length)));
                let subsets = Subsets::new(&masks.collect::<Vec<_>>(), length);
                let (sums, compounded) =
                    (subsets.sums(&strips, STRIP), subsets.compounded(&strips));
                for (subset, lane) in (0..9).flat_map(|at| (0..STRIP).map(move |lane| (at, lane))) {
                    let terms = || members(subset).map(|at| strips[at].0[lane]);
                    assert_close(sums[subset].0[lane], terms().sum(), 1e-14);
                    let product = terms().map(|term| 1.0 + term).product();
                    assert_close(1.0 + compounded[subset].0[lane], product, 1e-14);
                }
            }
        });
    }
}
