//! The tables of one set of customers at many instants, an instant to each vector lane.
//!
//! At each instant the tables hold, for every count k below their `width`:
//!
//! - P(k), the chance that k customers have accepted so far;
//! - R(k), the sum over the customers of their *pay* at this instant, times the chance that k of
//!   the others have accepted.
//!
//! The instants are stored in blocks of one vector. A block holds P(0), R(0), P(1), R(1) and so on.

use pulp::{Simd, WithSimd};

use super::{dispatch, lane_count, vectorise};

/// One customer at each instant: `scale[0]` times `shares` is their chance of having accepted, and
/// `scale[1]` times `rates` is their pay.
#[derive(Clone, Copy)]
pub struct Curves<'a> {
    pub shares: &'a [f64],
    pub rates: &'a [f64],
    pub scale: [f64; 2],
}

/// The place of P(`count`) at an `instant`. R(`count`) follows one vector later.
#[inline]
pub fn place(instant: usize, count: usize, width: usize, lanes: usize) -> usize {
    2 * lanes * (instant / lanes * width + count) + instant % lanes
}

/// The tables of nobody, at this many `instants`, which must fill whole vectors.
pub fn empty(instants: usize, width: usize) -> Vec<f64> {
    let (lanes, mut tables) = (lane_count(), vec![0.0; 2 * width * instants]);
    tables.chunks_exact_mut(2 * width * lanes).for_each(|block| block[..lanes].fill(1.0));
    tables
}

/// Copies tables. Adding zero keeps the compiler from calling `memcpy`, which at these sizes can
/// double the time of a search on AMD's Zen 3 (glibc bug 30994).
pub fn copy(from: &[f64], to: &mut [f64]) {
    vectorise(
        #[inline(always)]
        || to.iter_mut().zip(from).for_each(|(to, from)| *to = from + 0.0),
    );
}

/// Adds a customer to the `tables`, at the instants that both have.
pub fn add(tables: &mut [f64], width: usize, customer: Curves) {
    dispatch(Add { tables, width, customer });
}

/// For the union of two sets, writes at each instant the sum of P to `open`, and R(`width` − 1) to
/// `last`. Returns the sum of all R at all instants.
///
/// These are the only figures that a search needs, and they take linear time. The whole tables of
/// the union would take quadratic time.
pub fn join(sets: [&[f64]; 2], width: usize, open: &mut [f64], last: &mut [f64]) -> f64 {
    dispatch(Join { sets, width, open, last })
}

struct Add<'a> {
    tables: &'a mut [f64],
    width: usize,
    customer: Curves<'a>,
}

impl WithSimd for Add<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Curves { shares, rates, scale } = self.customer;
        let [zero, one, chance_scale, pay_scale] =
            [0.0, 1.0, scale[0], scale[1]].map(|x| simd.splat_f64s(x));
        let curves = S::as_simd_f64s(shares).0.iter().zip(S::as_simd_f64s(rates).0);
        let blocks = S::as_mut_simd_f64s(self.tables).0.as_chunks_mut().0;
        for (block, (&share, &rate)) in blocks.chunks_exact_mut(self.width).zip(curves) {
            let (p, pay) = (simd.mul_f64s(chance_scale, share), simd.mul_f64s(pay_scale, rate));
            let (q, mut below) = (simd.sub_f64s(one, p), [zero; 2]);
            for entry in block {
                let [chance, paid] = *entry;
                let own = simd.mul_add_e_f64s(pay, chance, simd.mul_f64s(p, below[1]));
                *entry = [
                    simd.mul_add_e_f64s(q, chance, simd.mul_f64s(p, below[0])),
                    simd.mul_add_e_f64s(q, paid, own),
                ];
                below = [chance, paid];
            }
        }
    }
}

struct Join<'a> {
    sets: [&'a [f64]; 2],
    width: usize,
    open: &'a mut [f64],
    last: &'a mut [f64],
}

impl WithSimd for Join<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let zero = simd.splat_f64s(0.0);
        let [ours, theirs] =
            self.sets.map(|set| S::as_simd_f64s(set).0.as_chunks().0.chunks_exact(self.width));
        let (open, last) = (S::as_mut_simd_f64s(self.open).0, S::as_mut_simd_f64s(self.last).0);
        let mut total = zero;
        for ((ours, theirs), (open, last)) in ours.zip(theirs).zip(open.iter_mut().zip(last)) {
            // As our count falls from `width` − 1, theirs may rise from 0.
            let [mut chance_so_far, mut paid_so_far, mut chance, mut top, mut paid] = [zero; 5];
            for (&[our_chance, our_paid], &[their_chance, their_paid]) in
                ours.iter().rev().zip(theirs)
            {
                chance_so_far = simd.add_f64s(chance_so_far, their_chance);
                paid_so_far = simd.add_f64s(paid_so_far, their_paid);
                chance = simd.mul_add_e_f64s(our_chance, chance_so_far, chance);
                top = simd.mul_add_e_f64s(our_chance, their_paid, top);
                top = simd.mul_add_e_f64s(our_paid, their_chance, top);
                paid = simd.mul_add_e_f64s(our_chance, paid_so_far, paid);
                paid = simd.mul_add_e_f64s(our_paid, chance_so_far, paid);
            }
            (*open, *last, total) = (chance, top, simd.add_f64s(total, paid));
        }
        simd.reduce_sum_f64s(total)
    }
}
