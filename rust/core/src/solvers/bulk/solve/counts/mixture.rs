//! Choosing a few partial offers whose mixture resembles another. Any choice gives a true bound.
//!
//! By the Edgeworth series, the distributions of two counts with the same mean differ about in
//! proportion to the differences in their moments. So the chosen mixture has the most worth, less a
//! penalty on each such difference. Errors in the second and third moments can cancel between the
//! parts, while the error in the fourth is penalised in each part.

use super::partial::{PartialOffer, WithBonus};
use super::simplex::{ROWS, Simplex};
use crate::run::Budget;

/// Partial offers are tried within this many standard deviations, and at least so many on each
/// side.
const REACH: f64 = 1.0;
const LEAST_NEIGHBOURS: usize = 2;
/// The penalties that the series gives the third and fourth moments, as shares of the price of the
/// second, when the variance is 1.
const THIRD_PRICE: f64 = 0.4;
const FOURTH_PRICE: f64 = 0.16;
/// The mean must match, so its price is this many times higher.
const MEAN_PRICE: f64 = 1e3;
/// Between mixtures that are about as good, this share of the price decides for the narrowest.
const WIDTH_PRICE: f64 = 0.05;
/// A better mixture is not sought for less than this share of the price.
const LEAST_GAIN: f64 = 1e-4;

/// Places in a list of partial offers, all different, with shares that add up to 1.
#[derive(Clone, Copy, Default)]
pub struct Mixture([(usize, f64); ROWS]);

impl Mixture {
    pub fn only(at: usize) -> Self {
        Self([(at, 1.0), (0, 0.0), (0, 0.0), (0, 0.0)])
    }

    /// A mixture like `partial` from `others`, which have rising means, if a unit of variance has
    /// this `price`. If the partial offer is among them, it is not chosen. The search ends with a
    /// mixture that seems to be worth `enough` more than the partial offer.
    pub fn like(
        partial: &PartialOffer,
        others: &[WithBonus],
        [price, enough]: [f64; 2],
        simplex: &mut Simplex,
        budget: &mut Budget,
    ) -> Self {
        let spread = partial.spread();
        let [first, next, end] = [-REACH, 0.0, REACH].map(|deviations| {
            others.partition_point(|other| other.partial.mean < partial.mean + deviations * spread)
        });
        let first = first.min(next.saturating_sub(LEAST_NEIGHBOURS));
        let near = &others[first..end.max(next + LEAST_NEIGHBOURS).min(others.len())];
        budget.spend(2 * near.len());

        let fourth_price = FOURTH_PRICE * price / (spread * spread);
        let Simplex { gains, errors: [means, seconds, thirds], .. } = simplex;
        for list in [&mut *gains, means, seconds, thirds] {
            list.resize(near.len(), 0.0);
        }
        for (at, other) in near.iter().enumerate() {
            let (mean, variance) =
                (other.partial.mean - partial.mean, other.partial.variance - partial.variance);
            let (skew, square) = (other.partial.skew - partial.skew, mean * mean);
            let fourth = square * (square + 6.0 * variance.abs())
                + 3.0 * variance * variance
                + 4.0 * (mean * skew).abs();
            let worth = other.worth() - partial.worth;
            let width = square + variance.abs();
            gains[at] = (worth - fourth_price * fourth - WIDTH_PRICE * price * width) as f32;
            if std::ptr::eq(&*other.partial, partial) {
                gains[at] = f32::NEG_INFINITY;
            }
            means[at] = mean as f32;
            seconds[at] = (variance + square) as f32;
            thirds[at] = (skew + mean * (3.0 * variance + square)) as f32;
        }
        let start = next.saturating_sub(first + 1);
        let penalties = [MEAN_PRICE * price, price, THIRD_PRICE * price / spread];
        let mut mixture = Self::default();
        for (at, share) in simplex.solve(start, penalties, [LEAST_GAIN * price, enough], budget) {
            mixture.add(first + at, share);
        }
        let total = mixture.mean(|_| 1.0);
        mixture.0.iter_mut().for_each(|part| part.1 /= total);
        if total.is_normal() { mixture } else { Self::only(first + start) }
    }

    fn add(&mut self, at: usize, share: f64) {
        if let Some(part) = self.0.iter_mut().find(|part| part.0 == at || part.1 == 0.0) {
            *part = (at, part.1 + share);
        }
    }

    #[inline(always)]
    pub fn parts(self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.0.into_iter().take_while(|part| part.1 > 0.0)
    }

    /// The mean of some number that goes with each place.
    #[inline]
    pub fn mean(self, of: impl Fn(usize) -> f64) -> f64 {
        self.parts().map(|(at, share)| share * of(at)).sum()
    }
}
