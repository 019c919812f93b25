//! The curve of delays, and the share of customers who decline aloud.
//!
//! The curve is straight between knots that the caller has chosen. A time is given as a *position*:
//! 2.5 lies halfway between knots 2 and 3, and knot 0 is the moment of sending.

use super::likelihood::{Derivatives, Outcome};
use super::matrix::{Matrix, merged};
use crate::run::parallel;

/// What is known of one offer.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub outcome: Outcome,
    /// The delay of a reply that `is_timed`, and otherwise how long the offer has been open.
    pub position: f64,
    pub is_timed: bool,
}

#[derive(Clone, Debug)]
pub struct Curve {
    /// The share of the replies that have come by each knot, from 0 up to 1. With a single knot
    /// there are no delays, and that share is 1.
    pub shares: Vec<f64>,
    pub declining: f64,
}

impl Curve {
    /// The knot that ends the piece in which `position` lies, and how far along that piece it is.
    #[inline]
    fn locate(position: f64) -> (usize, f64) {
        let knot = (position as usize).max(1);
        let knot = knot + usize::from(position > knot as f64);
        (knot, position - (knot - 1) as f64)
    }

    #[inline]
    pub fn replied(&self, position: f64) -> f64 {
        let (knot, along) = Self::locate(position);
        let Some(&end) = self.shares.get(knot) else { return 1.0 };
        end - (1.0 - along) * (end - self.shares[knot - 1])
    }

    /// Takes a scoring step on so many `offers`, and returns the step of the intercept.
    ///
    /// The unknowns are the shares at the knots, then `declining`, then the intercept. Their
    /// information is the sum of the outer products of the offers' gradients, as in the BHHH
    /// method. That is never negative, and apart from the intercept it is the Hessian.
    pub fn improve(
        &mut self,
        offers: usize,
        offer: impl Fn(usize) -> (Observation, Derivatives) + Sync,
    ) -> f64 {
        let knots = self.shares.len();
        let (declining, intercept) = (knots, knots + 1);
        let sum = |rows: std::ops::Range<usize>| {
            let (mut gradient, mut information) = (vec![0.0; knots + 2], Matrix::zeros(knots + 2));
            for row in rows {
                let own = self.gradient(offer(row));
                own.iter().for_each(|&(unknown, slope)| gradient[unknown] += slope);
                information.add_product(&own, 1.0);
            }
            (gradient, information)
        };
        let (mut gradient, mut information) =
            parallel::reduce(0..offers, parallel::CHUNK / 8, &sum, &merged);
        // One imagined customer who never replies keeps `declining` below 1.
        gradient[declining] -= 1.0 / (1.0 - self.declining);
        information[(declining, declining)] += (1.0 - self.declining).powi(-2);
        let is_fixed =
            |at: usize| at == 0 || at == knots - 1 || (at == declining && self.declining == 0.0);
        for unknown in 0..knots + 2 {
            // This damps a step about which the log says little. An unknown that is fixed is
            // damped so much that it moves no other, and its own step is dropped.
            information[(unknown, unknown)] += if is_fixed(unknown) { 1e100 } else { 1.0 };
        }
        let mut step = information.inverse().times(&gradient);
        (0..knots + 2).filter(|&at| is_fixed(at)).for_each(|at| step[at] = 0.0);

        // No share of a whole may lose more than half of its size in one step.
        let pieces =
            (1..knots).map(|k| (step[k - 1] - step[k]) / (self.shares[k] - self.shares[k - 1]));
        let ends = [-step[declining] / self.declining, step[declining] / (1.0 - self.declining)];
        let length =
            0.5 / pieces.chain(ends).chain([step[intercept].abs() / 2.0]).fold(0.5, f64::max);
        self.shares.iter_mut().zip(&step).for_each(|(share, step)| *share += length * step);
        self.declining += length * step[declining];
        length * step[intercept]
    }

    /// The gradient of one offer's log-likelihood in the unknowns of [`improve`](Self::improve).
    #[inline]
    fn gradient(&self, (seen, derivatives): (Observation, Derivatives)) -> [(usize, f64); 4] {
        let (knot, along) = Self::locate(seen.position);
        let in_replied = |slope: f64| ((1.0 - along) * slope, along * slope);
        let (before, after) = match seen.outcome {
            Outcome::Silent => in_replied(derivatives.in_replied),
            _ if !seen.is_timed => in_replied(1.0 / self.replied(seen.position)),
            _ => {
                let slope = 1.0 / (self.shares[knot] - self.shares[knot - 1]);
                (-slope, slope)
            }
        };
        let is_no = seen.outcome == Outcome::No;
        let in_declining = if is_no { 1.0 / self.declining } else { derivatives.in_declining };
        let knots = self.shares.len();
        [(knot - 1, before), (knot, after), (knots, in_declining), (knots + 1, derivatives.slope)]
    }
}
