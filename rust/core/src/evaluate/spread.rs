//! Chances that move together: one normal shock is added to everyone's log-odds.
//!
//! Its standard deviation is the *spread*. Means over it are taken by the trapezoid rule, whose
//! error falls exponentially with the step for a smooth function under a normal density.

use std::f64::consts::TAU;

use rand::{Rng, RngExt};

use super::pmf;
use crate::run::parallel;

/// Beyond so many standard deviations, the normal density has a mass of 1e-9.
const REACH: f64 = 6.0;
/// With steps of at most this many standard deviations and log-odds, the rule errs by about 1e-9.
const LONGEST_STEP: f64 = 0.9;
/// Finer steps would move no quantile of a count by more than 1% of its standard deviation.
const SHORTEST_STEP: f64 = 0.02;

pub fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

pub fn logit(chance: f64) -> f64 {
    (chance / (1.0 - chance)).ln()
}

/// A standard normal number, by the Box–Muller transform.
pub fn normal(random: &mut impl Rng) -> f64 {
    let radius = (-2.0 * (-random.random::<f64>()).ln_1p()).sqrt();
    radius * (TAU * random.random::<f64>()).cos()
}

/// Points of a standard normal variable out to `reach`, each with its weight.
fn nodes(step: f64, reach: f64) -> impl Iterator<Item = (f64, f64)> {
    let last = (reach / step).ceil() as i32;
    let points = (-last..=last).map(move |number| step * f64::from(number));
    points.map(move |point| (point, step * (-point * point / 2.0).exp() / TAU.sqrt()))
}

/// The nodes for the mean of one chance. That of a tiny one rests on shocks of about `deviation`.
fn nodes_for(deviation: f64) -> impl Iterator<Item = (f64, f64)> {
    nodes(LONGEST_STEP / deviation.max(1.0), REACH + deviation)
}

/// The mean chance of someone whose log-odds are normal.
pub fn mean_chance(log_odds: f64, deviation: f64) -> f64 {
    let term = |(point, weight): (f64, f64)| weight * logistic(log_odds + deviation * point);
    nodes_for(deviation).map(term).sum::<f64>().clamp(0.0, 1.0)
}

/// A chance under a shock, with its mean kept as it was given.
#[derive(Clone, Copy, Debug)]
pub struct Shocked {
    /// The odds against accepting when the shock is 0.
    against: f64,
}

impl Shocked {
    /// `factor` is exp(−shock), which is what the odds against are multiplied by.
    #[inline]
    pub fn chance(self, factor: f64) -> f64 {
        1.0 / (1.0 + self.against * factor)
    }
}

/// A shock of some spread.
pub struct Shock {
    /// The factor at each node, and its weight.
    factors: Vec<(f64, f64)>,
}

impl Shock {
    pub fn new(spread: f64) -> Self {
        let factor = |(point, weight): (f64, f64)| ((-spread * point).exp(), weight);
        Self { factors: nodes_for(spread).map(factor).collect() }
    }

    /// The chance whose mean under this shock is `mean`.
    pub fn on(&self, mean: f64) -> Shocked {
        let against = (1.0 - mean) / mean;
        if mean > 0.5 && against > 0.0 {
            return Shocked { against: 1.0 / self.on(1.0 - mean).against };
        }
        // Newton's method on the logarithm of the mean, which is concave in the log-odds.
        let mut shocked = Shocked { against };
        while shocked.against.is_normal() {
            let (mut reached, mut slope) = (0.0, 0.0);
            for &(factor, weight) in &self.factors {
                let chance = shocked.chance(factor);
                reached += weight * chance;
                slope += weight * chance * (1.0 - chance);
            }
            let step = (reached / mean).ln() * reached / slope;
            shocked.against *= step.exp();
            // The error that is left is about the square of the step.
            if step.abs() < 1e-4 {
                break;
            }
        }
        shocked
    }
}

/// The chance of each number of acceptances, where only a share `reach` of them come in time.
pub fn pmf_under_spread(probabilities: &[f64], reach: f64, spread: f64) -> Vec<f64> {
    let shock = Shock::new(spread);
    let customers: Vec<_> = probabilities.iter().map(|&mean| shock.on(mean)).collect();
    // The counts at neighbouring nodes must overlap, or their mixture would have gaps.
    let deviation = probabilities.iter().sum::<f64>().sqrt();
    let step = (LONGEST_STEP / (spread * deviation).hypot(spread).max(1.0)).max(SHORTEST_STEP);
    let nodes: Vec<_> = nodes(step, REACH).collect();
    let at_node = |range: std::ops::Range<usize>| {
        let (point, weight) = nodes[range.start];
        let factor = (-spread * point).exp();
        let chances: Vec<_> = customers.iter().map(|one| reach * one.chance(factor)).collect();
        let mut counts = vec![0.0; chances.len() + 1];
        pmf(&chances, &mut counts);
        counts.iter_mut().for_each(|chance| *chance *= weight);
        counts
    };
    parallel::reduce(0..nodes.len(), 1, &at_node, &|mut sum, more| {
        sum.iter_mut().zip(more).for_each(|(total, chance)| *total += chance);
        sum
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// The mean of `f` over a standard normal variable, by a midpoint rule of very small steps.
    fn naive_mean(f: impl Fn(f64) -> f64) -> f64 {
        let points = (-12_000..12_000).map(|number| (f64::from(number) + 0.5) / 1000.0);
        points.map(|z| f(z) * (-z * z / 2.0).exp() / TAU.sqrt() / 1000.0).sum()
    }

    #[test]
    fn a_shock_keeps_the_mean_chance() {
        for spread in [0.0, 0.3, 1.0, 5.0] {
            for mean in [1e-300, 1e-9, 0.01, 0.5, 0.8, 1.0 - 1e-9] {
                let shocked = Shock::new(spread).on(mean);
                assert_close(naive_mean(|z| shocked.chance((-spread * z).exp())), mean, 1e-6);
                assert_close(mean_chance(-shocked.against.ln(), spread), mean, 1e-6);
            }
            for sure in [0.0, 1.0] {
                assert_eq!(Shock::new(spread).on(sure).chance(7.0), sure);
            }
        }
    }

    #[test]
    fn the_pmf_is_the_mixture_of_binomials() {
        let (size, shocked) = (300, Shock::new(0.7).on(0.2));
        let found = pmf_under_spread(&vec![0.2; size], 0.5, 0.7);
        for count in [3, 30, 70] {
            let ways: f64 = (0..count).map(|k| (size - k) as f64 / (k + 1) as f64).product();
            let binomial = |z: f64| {
                let chance = 0.5 * shocked.chance((-0.7 * z).exp());
                ways * chance.powi(count as i32) * (1.0 - chance).powi((size - count) as i32)
            };
            assert_close(found[count], naive_mean(binomial), 1e-6);
        }
    }
}
