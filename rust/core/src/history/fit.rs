//! The loop that fits the model.

use super::curve::{Curve, Observation};
use super::design::Design;
use super::effects::{Coefficients, Effects, Factor, Local};
use super::likelihood::{Derivatives, Outcome, derivatives};
use super::matrix::Matrix;
use super::variance::Variance;
use crate::evaluate::spread::logit;
use crate::model::Selection;
use crate::run::parallel;

/// The fit ends once no offer's log-odds, standard deviation or share moves by more. A chance then
/// moves by at most that share of itself.
const TOLERANCE: f64 = 2e-3;
/// So many offers are watched for that. The coefficients would not do: a slope and the levels of
/// its feature can go on trading places long after their sum has settled.
const WATCHED: usize = 500;
/// Most logs need 5 to 30. One that needs more says little about whatever still moves.
const MOST_ITERATIONS: usize = 60;
/// Standard deviations in log-odds, before the log is seen. The intercept is all but free. A slope
/// is for one standard deviation of its feature, and 2 lets that decide nearly everything.
const PRIOR_OF_INTERCEPT: f64 = 10.0;
const PRIOR_OF_SLOPE: f64 = 2.0;

pub struct Log<'a> {
    /// For each offer, 0 for silence, 1 for a yes and 2 for a no. 4 is added for a timed reply.
    pub outcomes: &'a [u8],
    /// The [`Observation::position`] of each offer.
    pub positions: &'a [f64],
    pub design: Design<'a>,
    /// For each feature, the standard deviation of its levels' effects before the log is seen.
    pub priors: &'a [f64],
    /// There is at least one. The covariance of the coefficients allows for the last.
    pub factors: Vec<Factor<'a>>,
}

impl<'a> Log<'a> {
    fn select(&self, rows: &'a Selection) -> Self {
        let select = |factor: &Factor<'a>| Factor { level_of: rows.of(factor.level_of), ..*factor };
        Self {
            outcomes: rows.of(self.outcomes),
            positions: rows.of(self.positions),
            design: self.design.select(rows),
            priors: self.priors,
            factors: self.factors.iter().map(select).collect(),
        }
    }

    #[inline]
    fn observation(&self, row: usize) -> Observation {
        let code = self.outcomes[row];
        let outcome = [Outcome::Silent, Outcome::Yes, Outcome::No][usize::from(code & 3)];
        Observation { outcome, position: self.positions[row], is_timed: code & 4 != 0 }
    }
}

pub struct Fit {
    pub coefficients: Coefficients,
    pub factors: Vec<Effects>,
    pub curve: Curve,
    /// Of the levels of each feature.
    variances: Vec<Variance>,
}

/// Fits a log that has a yes. `shares` is a first guess of [`Curve::shares`], which must rise.
pub fn fit(log: &Log, shares: Vec<f64>) -> Fit {
    let (mut fit, mut locals) = (Fit::start(log, shares), Vec::<Local>::new());
    // With a copy of the log in each factor's order, no step waits for memory.
    let orders: Vec<_> = log.factors.iter().map(Factor::order).collect();
    let selections: Vec<_> = orders.iter().map(|order| Selection::new(order)).collect();
    let sorted: Vec<_> = selections.iter().map(|rows| log.select(rows)).collect();
    for _ in 0..MOST_ITERATIONS {
        let before = fit.watched(log);
        if fit.curve.shares.len() > 1 {
            let mut curve = fit.curve.clone();
            fit.coefficients.means[0] += curve.improve(log.outcomes.len(), |row| fit.at(log, row));
            fit.curve = curve;
        }
        fit.set_priors(log);
        for (factor, log) in sorted.iter().enumerate() {
            locals.clear();
            parallel::extend(&mut locals, log.outcomes.len(), |row| {
                let others = fit.effects_of(log, row).enumerate().filter(|&(at, _)| at != factor);
                Local::new(fit.at(log, row).1, others.map(|(_, (_, variance))| variance).sum())
            });
            fit.factors[factor].improve(&log.design, &locals, &mut fit.coefficients);
        }
        let Coefficients { means, covariance, .. } = &fit.coefficients;
        for (feature, variance) in log.design.features.iter().zip(&mut fit.variances) {
            variance.improve(feature.levels().map(|at| (means[at], covariance[(at, at)])));
        }
        if before.iter().zip(fit.watched(log)).all(|(old, new)| (old - new).abs() < TOLERANCE) {
            break;
        }
    }
    fit
}

impl Fit {
    /// Starts with one chance for everyone.
    fn start(log: &Log, shares: Vec<f64>) -> Self {
        let mut curve = Curve { shares, declining: 0.0 };
        let (mut yeses, mut noes, mut heard) = (0.0, 0.0, 0.0);
        for seen in (0..log.outcomes.len()).map(|row| log.observation(row)) {
            yeses += f64::from(seen.outcome == Outcome::Yes);
            noes += f64::from(seen.outcome == Outcome::No);
            heard +=
                if seen.outcome == Outcome::Silent { curve.replied(seen.position) } else { 1.0 };
        }
        curve.declining = noes / (heard - yeses + 1.0);
        let width = log.design.width();
        let (mut means, mut prior_variances) =
            (vec![0.0; width], vec![PRIOR_OF_SLOPE.powi(2); width]);
        (means[0], prior_variances[0]) = (logit(yeses / (heard + 1.0)), PRIOR_OF_INTERCEPT.powi(2));
        Self {
            coefficients: Coefficients { means, prior_variances, covariance: Matrix::zeros(width) },
            factors: log.factors.iter().map(Effects::new).collect(),
            curve,
            variances: log.priors.iter().map(|&prior| Variance::new(prior)).collect(),
        }
    }

    fn set_priors(&mut self, log: &Log) {
        for (feature, variance) in log.design.features.iter().zip(&self.variances) {
            self.coefficients.prior_variances[feature.levels()].fill(variance.estimate);
        }
    }

    /// The mean and the variance of an offer's effect in each factor.
    #[inline]
    fn effects_of(&self, log: &Log, row: usize) -> impl Iterator<Item = (f64, f64)> {
        let pairs = log.factors.iter().zip(&self.factors);
        pairs.map(move |(factor, effects)| effects.levels[factor.level_of[row] as usize])
    }

    /// What is known of an offer, and the derivatives of its log-likelihood.
    #[inline]
    fn at(&self, log: &Log, row: usize) -> (Observation, Derivatives) {
        let (mut mean, mut variance) = (self.of_features(log, row), 0.0);
        for own in self.effects_of(log, row) {
            (mean, variance) = (mean + own.0, variance + own.1);
        }
        let seen = log.observation(row);
        let replied = self.curve.replied(seen.position);
        (seen, derivatives(seen.outcome, (mean, variance), replied, self.curve.declining))
    }

    #[inline]
    fn of_features(&self, log: &Log, row: usize) -> f64 {
        let mut sum = 0.0;
        log.design.visit(row, |at, weight| sum += weight * self.coefficients.means[at]);
        sum
    }

    /// The figures that must have settled.
    fn watched(&self, log: &Log) -> Vec<f64> {
        let rows = (0..log.outcomes.len()).step_by(log.outcomes.len().div_ceil(WATCHED));
        let log_odds = rows.map(|row| self.of_features(log, row));
        let deviations = self.factors.iter().map(|each| each.variance.estimate.sqrt());
        let curve = self.curve.shares.iter().copied().chain([self.curve.declining]);
        log_odds.chain(deviations).chain(curve).collect()
    }
}
