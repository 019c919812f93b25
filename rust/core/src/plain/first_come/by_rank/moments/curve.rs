//! A node's revenue as a function of the number of joiners who accept.

use crate::evaluate::BackwardTables;
use crate::kernel::dispatch;
use crate::model::ranking::Candidate;

/// If K of the joiners X accept, the revenue is E[φ(K)] + Σ p (v − λ) E[β(K′ + 1)] over X, where
/// φ(k) = α(k) + λ k β(k), K′ leaves out the customer of that term, and λ is any value.
pub struct Curve<'a> {
    pub free: &'a [Candidate],
    /// λ: the mean free value, which keeps the second term small.
    pub level: f64,
    /// Σ p |v − λ| over the free candidates.
    pub scatter: f64,
    /// φ(k).
    revenues: Vec<f64>,
    /// β(k), and the least and the greatest of 0 and its second differences.
    pub shares: Vec<f64>,
    pub bends: [f64; 2],
    /// Running totals of p and of p (1 − p), from the least likely candidate up.
    running: Vec<[f64; 2]>,
}

impl<'a> Curve<'a> {
    pub fn new(members: BackwardTables, free: &'a [Candidate]) -> Self {
        let BackwardTables { earnings, shares } = members;
        let mut probabilities: Vec<_> = free.iter().map(|one| one.probability).collect();
        probabilities.sort_unstable_by_key(|p| p.to_bits());
        let mut running = vec![[0.0; 2]; free.len() + 1];
        for (index, p) in probabilities.into_iter().enumerate() {
            running[index + 1] = [running[index][0] + p, running[index][1] + p * (1.0 - p)];
        }
        let level = free.iter().map(|one| one.surplus(0.0)).sum::<f64>() / running[free.len()][0];
        let revenue = |k: usize| earnings[k] + level * k as f64 * shares[k];
        let bends = shares.windows(3).map(|near| near[0] - 2.0 * near[1] + near[2]);
        let bends =
            bends.fold([0.0_f64; 2], |[least, most], bend| [least.min(bend), most.max(bend)]);
        let scatter = free.iter().map(|one| one.surplus(level).abs()).sum();
        Self {
            free,
            level,
            scatter,
            revenues: (0..=free.len()).map(revenue).collect(),
            shares,
            bends,
            running,
        }
    }

    pub fn total_mass(&self) -> f64 {
        self.running[self.free.len()][0] * (1.0 + 1e-9)
    }

    /// The least and the greatest variance of K, for joiners whose total probability is in `mass`.
    pub fn variance(&self, mass: [f64; 2]) -> [f64; 2] {
        let [all, spread] = self.running[self.free.len()];
        [spread - self.greatest_variance(all - mass[0]), self.greatest_variance(mass[1])]
    }

    /// The least likely candidates have the most variance for their probability.
    fn greatest_variance(&self, mass: f64) -> f64 {
        let after = self.running.partition_point(|[total, _]| *total <= mass).max(1);
        let [total, spread] = self.running[after - 1];
        self.running
            .get(after)
            .map_or(spread, |[next, _]| spread + (mass - total).max(0.0) * (1.0 - (next - total)))
    }

    /// The coefficients, in powers of k − `centre`, of a quartic that is nowhere below φ and meets
    /// it at the four counts from `anchor` − 1. The last is not negative.
    pub fn quartic(&self, anchor: usize, centre: f64) -> [f64; 5] {
        let base = self.revenues[anchor];
        let [before, _, after, next] = [0, 1, 2, 3].map(|k| self.revenues[anchor + k - 1] - base);
        let c2 = (after + before) / 2.0;
        let c3 = (next - 3.0 * after - before) / 6.0;
        let c1 = after - c2 - c3;
        // (x + 1) x (x − 1) (x − 2) is positive at every other whole x, so enough of it will do.
        let needed = |start: i32, revenues: &[f64]| {
            dispatch(
                #[inline(always)]
                || {
                    let mut most = 0_i64;
                    for (index, revenue) in revenues.iter().enumerate() {
                        let x = f64::from(start + index as i32);
                        let above = revenue - base - x * (c1 + x * (c2 + x * c3));
                        // As integers, floats that are not negative keep their order and beat the
                        // rest.
                        most = most.max((above / ((x * x - 1.0) * x * (x - 2.0))).to_bits() as i64);
                    }
                    f64::from_bits(most as u64)
                },
            )
        };
        let c4 = needed(-(anchor as i32), &self.revenues[..anchor - 1])
            .max(needed(3, &self.revenues[anchor + 3..]));
        let mut powers = [0.0, c1 + 2.0 * c4, c2 - c4, c3 - 2.0 * c4, c4];
        let shift = centre - anchor as f64;
        for done in 0..4 {
            (done..4).rev().for_each(|power| powers[power] += shift * powers[power + 1]);
        }
        powers[0] += base;
        powers
    }
}
