//! Demand as a curve for each customer.
//!
//! Every curve is log-concave, so the surplus has one peak, and the best price within limits is
//! the allowed price nearest to it.

use super::demand::{Demand, Quote, Terms};
use crate::model::Selection;
use crate::run::work;

/// A curve whose scale is less than this share of a price changes between neighbouring floats.
const STEEP: f64 = 1e-6;

/// The shape of the curves, with an entry for each customer. Every scale, width and mean is
/// positive.
#[derive(Clone, Copy, Debug)]
pub enum Family<'a> {
    /// p(r) = 1 / (1 + exp((r − midpoint) / scale)).
    Logistic { midpoints: &'a [f64], scales: &'a [f64] },
    /// p falls evenly from 1 at the low price to 0 at the high one.
    Linear { lows: &'a [f64], highs: &'a [f64] },
    /// p(r) = exp(−r / mean), and 1 for r < 0.
    Exponential { means: &'a [f64] },
}

impl<'a> Family<'a> {
    /// The curves of just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        match self {
            Self::Logistic { midpoints, scales } => {
                Self::Logistic { midpoints: rows.of(midpoints), scales: rows.of(scales) }
            }
            Self::Linear { lows, highs } => {
                Self::Linear { lows: rows.of(lows), highs: rows.of(highs) }
            }
            Self::Exponential { means } => Self::Exponential { means: rows.of(means) },
        }
    }

    /// The chance that a customer accepts `price`.
    #[inline(always)]
    pub fn probability(self, index: usize, price: f64) -> f64 {
        match self {
            Self::Logistic { midpoints, scales } => {
                (1.0 + ((price - midpoints[index]) / scales[index]).exp()).recip()
            }
            Self::Linear { lows, highs } => {
                ((highs[index] - price) / (highs[index] - lows[index])).clamp(0.0, 1.0)
            }
            Self::Exponential { means } => (-price.max(0.0) / means[index]).exp(),
        }
    }

    /// The r that maximises p(r) (r − `cost`).
    #[inline]
    pub fn peak(self, index: usize, cost: f64) -> f64 {
        match self {
            Self::Logistic { midpoints, scales } => {
                // The odds x = p / (1 − p) at the peak solve x + ln x = z. Of the two ways from
                // there to the price, each is taken where it cancels least.
                let (midpoint, scale) = (midpoints[index], scales[index]);
                let z = ((midpoint - cost) / scale - 1.0).min(f64::MAX);
                let odds = wright_omega(z);
                if z < 30.0 { cost + scale * (1.0 + odds) } else { midpoint - scale * odds.ln() }
            }
            Self::Linear { lows, highs } => cost.midpoint(highs[index]).max(lows[index]),
            Self::Exponential { means } => (cost + means[index]).max(0.0),
        }
    }

    /// The change of price over which the curve changes by much.
    #[inline]
    pub(super) fn scale(self, index: usize) -> f64 {
        match self {
            Self::Logistic { scales, .. } => scales[index],
            Self::Linear { lows, highs } => (highs[index] - lows[index]) / 4.0,
            Self::Exponential { means } => means[index] / 2.0,
        }
    }

    /// The prices at which a curve has a corner.
    pub(super) fn corners(self) -> Vec<f64> {
        match self {
            Self::Logistic { .. } => Vec::new(),
            Self::Linear { lows, highs } => [lows, highs].concat(),
            Self::Exponential { .. } => vec![0.0],
        }
    }
}

/// The x with x + ln x = z, to about nine digits, which gives the surplus at the peak to eighteen.
///
/// A guess within 1% is followed by one step of Fritsch, Shafer and Crowley's quartic iteration.
#[inline]
fn wright_omega(z: f64) -> f64 {
    let guess = match z {
        ..-36.0 => return z.exp(),
        ..-0.5 => {
            let x = z.exp();
            x * (6.0 + 8.0 * x) / (6.0 + x * (14.0 + 5.0 * x))
        }
        ..4.0 => 1.0 + (z - 1.0) * (0.5 + (z - 1.0) * (1.0 / 16.0 - (z - 1.0) / 192.0)),
        ..1e8 => z - z.ln() * (1.0 - z.recip()),
        _ => return z - z.ln(),
    };
    let miss = z - guess - guess.ln();
    let t = (1.0 + guess) * (1.0 + guess + miss * (2.0 / 3.0));
    guess + guess * miss * (t - 0.5 * miss) / ((1.0 + guess) * (t - miss))
}

/// A curve for each customer, and the terms of the sale.
#[derive(Clone, Copy, Debug)]
pub struct Curves<'a> {
    pub family: Family<'a>,
    pub terms: Terms<'a>,
}

impl Demand for Curves<'_> {
    fn count(&self) -> usize {
        let (Family::Logistic { midpoints: column, .. }
        | Family::Linear { lows: column, .. }
        | Family::Exponential { means: column }) = self.family;
        column.len()
    }

    fn terms(&self) -> &Terms<'_> {
        &self.terms
    }

    fn work(&self) -> usize {
        match self.family {
            Family::Logistic { .. } => work::pricing::LOGISTIC,
            Family::Linear { .. } => work::pricing::LINEAR,
            Family::Exponential { .. } => work::pricing::EXPONENTIAL,
        }
    }

    #[inline]
    fn best(&self, index: usize, bid: f64) -> Quote {
        let Terms { cost, floor, ceiling, .. } = self.terms;
        let peak = self.family.peak(index, cost.at(index) + bid);
        let price = peak.max(floor.at(index)).min(ceiling.at(index));
        let mut best = Quote::NONE.or_better(self.at_price(index, price), bid);
        if self.family.scale(index) < STEEP * price.abs() {
            // Rounding the peak may have cost half the customers, so try the floats around it.
            let (mut below, mut above) = (price, price);
            for _ in 0..4 {
                (below, above) = (below.next_down(), above.next_up());
                best = best.or_better(self.at_price(index, below), bid);
                best = best.or_better(self.at_price(index, above), bid);
            }
        }
        best
    }

    #[inline]
    fn at_price(&self, index: usize, price: f64) -> Quote {
        self.terms.quote(index, price, self.family.probability(index, price))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn omega_solves_its_equation() {
        let near = (-7000..7000).map(|step| f64::from(step) / 100.0);
        for z in near.chain((2..308).map(|power| 10_f64.powi(power))) {
            let x = wright_omega(z);
            // The residual divided by 1 + x is the relative error of x.
            assert!((z - x - x.ln()).abs() <= 1e-9 * (1.0 + x), "{z}");
        }
    }
}
