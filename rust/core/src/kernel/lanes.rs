//! The tables of several small groups of customers at once, a group to each vector lane.

use pulp::{Simd, WithSimd};

use super::{Aligned, dispatch, flatten, lane_count};

/// The most customers in one lane.
const DEPTH: usize = 48;
/// The most customers in one lane when only chances are computed. It is larger because their far
/// tails are kept, so that a merge costs more.
const DEPTH_FOR_CHANCES: usize = 512;
/// This many customers are added to a table of chances in one pass. Each entry then takes five
/// operations, not eight.
const AT_ONCE: usize = 4;

/// The most customers that one call of [`tabulate`] takes.
pub fn capacity() -> usize {
    DEPTH * lane_count()
}

/// Distributes the customers among the lanes, and returns for each lane P[N = k] and E[v(R); N =
/// k], from k = 0.
///
/// The tables stop growing while their last two chances are at most `negligible` in every lane.
pub fn tabulate(probabilities: &[f64], values: &[f64], negligible: f64) -> Vec<[Vec<f64>; 2]> {
    dispatch(Tabulate { probabilities, values, negligible, longest: DEPTH + 1 })
}

/// The same for any number of customers, but only the first few entries: `longest` at most.
pub fn begin(probabilities: &[f64], values: &[f64], longest: usize) -> Vec<[Vec<f64>; 2]> {
    dispatch(Tabulate { probabilities, values, negligible: -1.0, longest })
}

/// The most customers that one call of [`chances`] takes.
pub fn capacity_for_chances() -> usize {
    DEPTH_FOR_CHANCES * lane_count()
}

/// Distributes the customers among the lanes, and returns for each lane only `one` · P[N = k]. The
/// tables end before the entries that are at most `negligible` in every lane.
pub fn chances(probabilities: &[f64], one: f64, negligible: f64) -> Vec<Vec<f64>> {
    dispatch(Chances { probabilities, one, negligible })
}

struct Tabulate<'a> {
    probabilities: &'a [f64],
    values: &'a [f64],
    negligible: f64,
    longest: usize,
}

impl WithSimd for Tabulate<'_> {
    type Output = Vec<[Vec<f64>; 2]>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let lanes = S::F64_LANES;
        let zero = simd.splat_f64s(0.0);
        let [chances, accepted_values] = &mut Aligned([[zero; DEPTH + 1]; 2]).0;
        chances[0] = simd.splat_f64s(1.0);
        let mut length = 1_usize;
        for (step, probabilities) in self.probabilities.chunks(lanes).enumerate() {
            let p = simd.partial_load_f64s(probabilities);
            let q = simd.sub_f64s(simd.splat_f64s(1.0), p);
            let v = simd.partial_load_f64s(&self.values[step * lanes..]);
            if length < self.longest {
                let last_two =
                    simd.max_f64s(chances[length.saturating_sub(2)], chances[length - 1]);
                length += usize::from(simd.reduce_max_f64s(last_two) > self.negligible);
            }
            let (mut chance_below, mut value_below) = (zero, zero);
            for (chance, accepted_value) in chances[..length].iter_mut().zip(&mut *accepted_values)
            {
                let accepted = simd.mul_add_e_f64s(v, chance_below, value_below);
                value_below = *accepted_value;
                *accepted_value =
                    simd.mul_add_e_f64s(p, accepted, simd.mul_f64s(q, *accepted_value));
                let accepted = simd.mul_f64s(p, chance_below);
                chance_below = *chance;
                *chance = simd.mul_add_e_f64s(q, *chance, accepted);
            }
        }
        let tables = [&chances[..length], &accepted_values[..length]];
        (0..lanes).map(|lane| tables.map(|table| in_lane::<S>(table, lane))).collect()
    }
}

struct Chances<'a> {
    probabilities: &'a [f64],
    one: f64,
    negligible: f64,
}

impl WithSimd for Chances<'_> {
    type Output = Vec<Vec<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (lanes, [zero, unit]) = (S::F64_LANES, [0.0, 1.0].map(|x| simd.splat_f64s(x)));
        let table = &mut Aligned([zero; DEPTH_FOR_CHANCES + AT_ONCE + 1]).0;
        table[0] = simd.splat_f64s(self.one);
        let mut length = 1;
        for some in self.probabilities.chunks(AT_ONCE * lanes) {
            // The pmf of these few.
            let mut taps = [zero; AT_ONCE + 1];
            taps[0] = unit;
            for probabilities in some.chunks(lanes) {
                let p = simd.partial_load_f64s(probabilities);
                let (q, mut below) = (simd.sub_f64s(unit, p), zero);
                for tap in &mut taps {
                    (*tap, below) = (simd.mul_add_e_f64s(q, *tap, below), simd.mul_f64s(p, *tap));
                }
            }
            length += AT_ONCE;
            // What the entries so far add to each of the next few.
            let mut carried = [zero; AT_ONCE];
            for entry in &mut table[..length] {
                let old = *entry;
                *entry = simd.mul_add_e_f64s(taps[0], old, carried[0]);
                for at in 1..AT_ONCE {
                    carried[at - 1] = simd.mul_add_e_f64s(taps[at], old, carried[at]);
                }
                carried[AT_ONCE - 1] = simd.mul_f64s(taps[AT_ONCE], old);
            }
            while simd.reduce_max_f64s(table[length - 1]) <= self.negligible {
                length -= 1;
                table[length] = zero;
            }
        }
        (0..lanes).map(|lane| in_lane::<S>(&table[..length], lane)).collect()
    }
}

#[inline(always)]
fn in_lane<S: Simd>(table: &[S::f64s], lane: usize) -> Vec<f64> {
    flatten::<S>(table).chunks_exact(S::F64_LANES).map(|row| row[lane]).collect()
}
