//! Reductions, which a compiler may not vectorise by itself because it would reorder them.

use pulp::{Simd, WithSimd};

use super::{MAX_LANES, dispatch, flatten, load};

/// [`first_value_rates`] works on this many times at once.
pub const TIMES: usize = VECTORS * MAX_LANES;
const VECTORS: usize = 4;

/// Σ a(i) b(i), over the shorter of the two.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);
    impl WithSimd for Dot<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let ((a, a_rest), (b, b_rest)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
            let rest =
                simd.mul_f64s(simd.partial_load_f64s(a_rest), simd.partial_load_f64s(b_rest));
            // Two accumulators alternate, so that an addition need not wait for the one before it.
            let mut sums = [rest, simd.splat_f64s(0.0)];
            for (&a, &b) in a.iter().zip(b) {
                sums = [sums[1], simd.mul_add_e_f64s(a, b, sums[0])];
            }
            simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1]))
        }
    }
    let length = a.len().min(b.len());
    dispatch(Dot(&a[..length], &b[..length]))
}

/// Σ p^k and Σ v p^k, for k from 1 to `ORDER`.
pub fn power_sums<const ORDER: usize>(probabilities: &[f64], values: &[f64]) -> [[f64; ORDER]; 2] {
    struct Powers<'a, const ORDER: usize>(&'a [f64], &'a [f64]);
    impl<const ORDER: usize> WithSimd for Powers<'_, ORDER> {
        type Output = [[f64; ORDER]; 2];

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
            let [mut plain, mut valued] = [[simd.splat_f64s(0.0); ORDER]; 2];
            for (p, v) in self.0.chunks(S::F64_LANES).zip(self.1.chunks(S::F64_LANES)) {
                let (p, v) = if p.len() == S::F64_LANES {
                    (load::<S>(p), load::<S>(v))
                } else {
                    (simd.partial_load_f64s(p), simd.partial_load_f64s(v))
                };
                let square = simd.mul_f64s(p, p);
                let mut powers = [p, square];
                for (plain, valued) in plain.iter_mut().zip(&mut valued) {
                    *plain = simd.add_f64s(*plain, powers[0]);
                    *valued = simd.mul_add_e_f64s(v, powers[0], *valued);
                    powers = [powers[1], simd.mul_f64s(powers[0], square)];
                }
            }
            let mut sums = [[0.0; ORDER]; 2];
            for k in 0..ORDER {
                sums[0][k] = simd.reduce_sum_f64s(plain[k]);
                sums[1][k] = simd.reduce_sum_f64s(valued[k]);
            }
            sums
        }
    }
    dispatch(Powers::<ORDER>(probabilities, values))
}

/// Π (1 − p t) · Σ v p/(1 − p t) for each of `times`, whose number is a multiple of [`TIMES`]: the
/// rate at which the first to accept brings in value.
pub fn first_value_rates(probabilities: &[f64], values: &[f64], times: &[f64]) -> Vec<f64> {
    struct First<'a>(&'a [f64], &'a [f64], &'a [f64]);
    impl WithSimd for First<'_> {
        type Output = Vec<f64>;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
            let mut rates = Vec::with_capacity(self.2.len());
            for times in S::as_simd_f64s(self.2).0.chunks_exact(VECTORS) {
                let mut nobody = [simd.splat_f64s(1.0); VECTORS];
                let mut rate = [simd.splat_f64s(0.0); VECTORS];
                for (&p, &v) in self.0.iter().zip(self.1) {
                    let (fall, worth) = (simd.splat_f64s(-p), simd.splat_f64s(v * p));
                    for index in 0..VECTORS {
                        // Rounding 1 − p t would err the same way for all equal customers.
                        let change = simd.mul_f64s(fall, times[index]);
                        let raised = simd.mul_add_e_f64s(worth, nobody[index], rate[index]);
                        rate[index] = simd.mul_add_e_f64s(change, rate[index], raised);
                        nobody[index] = simd.mul_add_e_f64s(change, nobody[index], nobody[index]);
                    }
                }
                rates.extend_from_slice(flatten::<S>(&{ rate }));
            }
            rates
        }
    }
    dispatch(First(probabilities, values, times))
}

/// Σ P(k)/(k+1), Σ W(k)/k and Σ W(k)/(k (k+1)), for tables P and W that begin at k = `first` ≥ 1.
pub fn harmonic_sums(first: usize, chances: &[f64], accepted_values: &[f64]) -> [f64; 3] {
    struct Harmonic<'a>(usize, &'a [f64], &'a [f64]);
    impl WithSimd for Harmonic<'_> {
        type Output = [f64; 3];

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
            let one = simd.splat_f64s(1.0);
            let offsets = load::<S>(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
            let mut k = simd.add_f64s(simd.splat_f64s(self.0 as f64), offsets);
            let mut sums = [simd.splat_f64s(0.0); 3];
            for (p, w) in self.1.chunks(S::F64_LANES).zip(self.2.chunks(S::F64_LANES)) {
                let (p, w) = if p.len() == S::F64_LANES {
                    (load::<S>(p), load::<S>(w))
                } else {
                    (simd.partial_load_f64s(p), simd.partial_load_f64s(w))
                };
                let next = simd.add_f64s(k, one);
                let both = simd.div_f64s(one, simd.mul_f64s(k, next));
                sums[0] = simd.mul_add_e_f64s(p, simd.mul_f64s(both, k), sums[0]);
                sums[1] = simd.mul_add_e_f64s(w, simd.mul_f64s(both, next), sums[1]);
                sums[2] = simd.mul_add_e_f64s(w, both, sums[2]);
                k = simd.add_f64s(k, simd.splat_f64s(S::F64_LANES as f64));
            }
            let [a, b, c] = sums;
            [simd.reduce_sum_f64s(a), simd.reduce_sum_f64s(b), simd.reduce_sum_f64s(c)]
        }
    }
    dispatch(Harmonic(first, chances, accepted_values))
}

/// The sum of those `masses` whose key exceeds `threshold`.
pub fn mass_above(keys: &[f64], masses: &[f64], threshold: f64) -> f64 {
    struct Above<'a>(&'a [f64], &'a [f64], f64);
    impl WithSimd for Above<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let ((keys, last_keys), (masses, last)) =
                (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
            let (threshold, zero) = (simd.splat_f64s(self.2), simd.splat_f64s(0.0));
            let last_above = simd.greater_than_f64s(simd.partial_load_f64s(last_keys), threshold);
            let mut sums = [simd.select_f64s(last_above, simd.partial_load_f64s(last), zero), zero];
            for (&key, &mass) in keys.iter().zip(masses) {
                let counted = simd.select_f64s(simd.greater_than_f64s(key, threshold), mass, zero);
                sums = [sums[1], simd.add_f64s(sums[0], counted)];
            }
            simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1]))
        }
    }
    dispatch(Above(keys, masses, threshold))
}

/// Σ a(i).
pub fn sum(a: &[f64]) -> f64 {
    struct Sum<'a>(&'a [f64]);
    impl WithSimd for Sum<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let (vectors, rest) = S::as_simd_f64s(self.0);
            let mut sums = [simd.partial_load_f64s(rest), simd.splat_f64s(0.0)];
            for &vector in vectors {
                sums = [sums[1], simd.add_f64s(sums[0], vector)];
            }
            simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1]))
        }
    }
    dispatch(Sum(a))
}

/// The position of the first entry that is not between `low` and `high`, as NaN never is.
pub fn first_outside(entries: &[f64], low: f64, high: f64) -> Option<usize> {
    const CHUNK: usize = 1024;
    let inside = move |entry: &f64| (low <= *entry) & (*entry <= high);
    let chunk = dispatch(
        #[inline(always)]
        || {
            entries
                .chunks(CHUNK)
                .position(|chunk| !chunk.iter().fold(true, |all, x| all & inside(x)))
        },
    )?;
    entries[chunk * CHUNK..].iter().position(|entry| !inside(entry)).map(|at| chunk * CHUNK + at)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_path;
    use crate::testing::assert_close;

    #[test]
    fn every_length_matches_a_plain_loop() {
        on_every_path(|| {
            for length in 0..40 {
                let a: Vec<f64> = (0..length).map(|i| 1.0 / (i + 2) as f64).collect();
                let b: Vec<f64> = (0..length).map(|i| (i % 7 + 1) as f64).collect();
                let total = |term: &dyn Fn(usize) -> f64| (0..length).map(term).sum::<f64>();
                assert_close(sum(&a), total(&|i| a[i]), 1e-14);
                assert_close(dot(&a, &b), total(&|i| a[i] * b[i]), 1e-14);
                assert_close(
                    mass_above(&b, &a, 3.0),
                    total(&|i| a[i] * f64::from(b[i] > 3.0)),
                    1e-14,
                );
                let [plain, valued] = power_sums::<5>(&a, &b);
                assert_close(plain[4], total(&|i| a[i].powi(5)), 1e-14);
                assert_close(valued[3], total(&|i| b[i] * a[i].powi(4)), 1e-14);
                let [x, y, z] = harmonic_sums(3, &a, &b);
                assert_close(x, total(&|i| a[i] / (i + 4) as f64), 1e-14);
                assert_close(y, total(&|i| b[i] / (i + 3) as f64), 1e-14);
                assert_close(z, total(&|i| b[i] / ((i + 3) * (i + 4)) as f64), 1e-14);
            }
        });
    }

    #[test]
    fn the_first_stray_entry_is_found() {
        let mut entries = vec![0.5; 3000];
        assert_eq!(first_outside(&entries, 0.0, 1.0), None);
        (entries[2049], entries[2900]) = (f64::NAN, 2.0);
        assert_eq!(first_outside(&entries, 0.0, 1.0), Some(2049));
    }
}
