//! The tables of several small groups of customers at once, a group to each vector lane.

use pulp::{Simd, WithSimd};

use super::{dispatch, flatten, lane_count};

/// The most customers in one lane.
const DEPTH: usize = 48;

/// The most customers that one call of [`tabulate`] takes.
pub fn capacity() -> usize {
    DEPTH * lane_count()
}

/// Deals the customers round the lanes, and returns for each lane `one` · P[N = k] and, if there
/// are `values`, `one` · E[v(R); N = k], from k = 0.
///
/// The tables stop growing while their last two chances are at most `negligible` in every lane.
pub fn tabulate(
    probabilities: &[f64],
    values: Option<&[f64]>,
    one: f64,
    negligible: f64,
) -> Vec<[Vec<f64>; 2]> {
    let longest = DEPTH + 1;
    match values {
        Some(values) => {
            dispatch(Tabulate::<true> { probabilities, values, one, negligible, longest })
        }
        None => {
            dispatch(Tabulate::<false> { probabilities, values: &[], one, negligible, longest })
        }
    }
}

/// The same for any number of customers, but only the first few entries: `longest` at most.
pub fn begin(probabilities: &[f64], values: &[f64], longest: usize) -> Vec<[Vec<f64>; 2]> {
    dispatch(Tabulate::<true> { probabilities, values, one: 1.0, negligible: -1.0, longest })
}

struct Tabulate<'a, const VALUES: bool> {
    probabilities: &'a [f64],
    values: &'a [f64],
    one: f64,
    negligible: f64,
    longest: usize,
}

impl<const VALUES: bool> WithSimd for Tabulate<'_, VALUES> {
    type Output = Vec<[Vec<f64>; 2]>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let lanes = S::F64_LANES;
        let zero = simd.splat_f64s(0.0);
        let [mut chances, mut takings] = [[zero; DEPTH + 1]; 2];
        chances[0] = simd.splat_f64s(self.one);
        let mut length = 1_usize;
        for (step, probabilities) in self.probabilities.chunks(lanes).enumerate() {
            let p = simd.partial_load_f64s(probabilities);
            let q = simd.sub_f64s(simd.splat_f64s(1.0), p);
            let v =
                if VALUES { simd.partial_load_f64s(&self.values[step * lanes..]) } else { zero };
            if length < self.longest {
                let last_two =
                    simd.max_f64s(chances[length.saturating_sub(2)], chances[length - 1]);
                length += usize::from(simd.reduce_max_f64s(last_two) > self.negligible);
            }
            let (mut chance_below, mut taking_below) = (zero, zero);
            for (chance, taking) in chances[..length].iter_mut().zip(&mut takings) {
                if VALUES {
                    let accepted = simd.mul_add_e_f64s(v, chance_below, taking_below);
                    taking_below = *taking;
                    *taking = simd.mul_add_e_f64s(p, accepted, simd.mul_f64s(q, *taking));
                }
                let accepted = simd.mul_f64s(p, chance_below);
                chance_below = *chance;
                *chance = simd.mul_add_e_f64s(q, *chance, accepted);
            }
        }
        let tables = [&chances[..length], &takings[..if VALUES { length } else { 0 }]];
        let lane = |lane| {
            tables
                .map(|table| flatten::<S>(table).chunks_exact(lanes).map(|row| row[lane]).collect())
        };
        (0..lanes).map(lane).collect()
    }
}
