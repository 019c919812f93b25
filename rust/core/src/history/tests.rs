use rand::RngExt;

use super::curve::Observation;
use super::effects::Local;
use super::likelihood::{Outcome, derivatives};
use super::*;
use crate::evaluate::generator;
use crate::evaluate::spread::logistic;
use crate::testing::assert_close;

/// The log-likelihood as it is written down, but for the chance of a reply's delay.
fn naive(outcome: Outcome, log_odds: f64, replied: f64, declining: f64) -> f64 {
    let chance = logistic(log_odds);
    match outcome {
        Outcome::Yes => chance.ln(),
        Outcome::No => (1.0 - chance).ln(),
        Outcome::Silent => (1.0 - replied * (chance + declining * (1.0 - chance))).ln(),
    }
}

#[test]
fn the_derivatives_are_those_of_the_likelihood() {
    let mut random = generator(0, 0);
    for outcome in [Outcome::Yes, Outcome::No, Outcome::Silent].repeat(100) {
        let (mean, deviation) = (random.random_range(-5.0..3.0), random.random_range(0.0..0.6));
        let (replied, declining) = (random.random::<f64>(), 0.9 * random.random::<f64>());
        let at = |shift: f64, replied: f64, declining: f64| {
            let points = (-80..=80).map(|number| f64::from(number) / 10.0);
            let term = |z: f64| naive(outcome, mean + shift + deviation * z, replied, declining);
            points.map(|z| term(z) * (-z * z / 2.0).exp()).sum::<f64>() / 25.066_282_746_310_005
        };
        let slope = |along: &dyn Fn(f64) -> f64| (along(1e-5) - along(-1e-5)) / 2e-5;
        let shifted = |shift: f64| at(shift, replied, declining);
        let curvature_at =
            |x: f64| (shifted(x + 1e-3) - 2.0 * shifted(x) + shifted(x - 1e-3)) / 1e-6;
        let found = derivatives(outcome, (mean, deviation * deviation), replied, declining);
        for (ours, theirs) in [
            (found.slope, slope(&shifted)),
            (found.information, -curvature_at(0.0)),
            (found.skew, -(curvature_at(0.01) - curvature_at(-0.01)) / 0.02),
            (found.in_replied, slope(&|step| at(0.0, replied + step, declining))),
            (found.in_declining, slope(&|step| at(0.0, replied, declining + step))),
        ] {
            assert!((ours - theirs).abs() < 1e-4 * (1.0 + theirs.abs()), "{ours} {theirs}");
        }
    }
}

#[test]
fn an_inverse_undoes_its_matrix() {
    let mut random = generator(1, 0);
    let vectors: Vec<Vec<_>> =
        (0..9).map(|_| (0..6).map(|at| (at, random.random_range(-1.0..1.0))).collect()).collect();
    let mut matrix = Matrix::zeros(6);
    vectors.iter().for_each(|vector| matrix.add_product(vector, 1.0));
    let wanted = [1.0, -2.0, 0.5, 3.0, 4.0, -1.0];
    let entry = |at: usize| vectors.iter().map(|v| v[at].1 * matrix::dot(v, &wanted)).sum::<f64>();
    let solved = matrix.inverse().times(&Vec::from_iter((0..6).map(entry)));
    solved.into_iter().zip(wanted).for_each(|(ours, theirs)| assert_close(ours, theirs, 1e-9));
}

/// With normal errors, one step lands on the solution of the dense normal equations.
#[test]
fn a_step_in_the_effects_solves_the_whole_system() {
    let (mut random, rows, levels) = (generator(2, 0), 60, 7);
    let scores = [vec![-1.0, 0.2, 1.5, 0.0]];
    let positions: Vec<f32> = (0..rows).map(|_| random.random_range(0.0..2.0)).collect();
    let level_of: Vec<u32> = (0..rows).map(|row| (row * levels / rows) as u32).collect();
    let local =
        |(slope, information)| Local { slope, information, precision: information, skew: 0.0 };
    let locals: Vec<_> =
        (0..rows).map(|_| local((random.random_range(-0.1..0.1), random.random()))).collect();
    let design = Design::new(&scores, &positions);
    let width = design.width();

    let (mut whole, mut gradient) = (Matrix::zeros(width + levels), vec![0.0; width + levels]);
    (0..width + levels).for_each(|at| whole[(at, at)] = 1.0);
    for (row, &Local { slope, information, .. }) in locals.iter().enumerate() {
        let mut weights = design.row(row, &mut Vec::new()).to_vec();
        weights.push((width + level_of[row] as usize, 1.0));
        whole.add_product(&weights, information);
        weights.iter().for_each(|&(at, weight)| gradient[at] += slope * weight);
    }
    let covariance = whole.inverse();
    let step = covariance.times(&gradient);

    let mut coefficients = effects::Coefficients {
        means: vec![0.0; width],
        prior_variances: vec![1.0; width],
        covariance: Matrix::zeros(width),
    };
    let mut effects = Effects::new(&Factor { level_of: &level_of, levels, prior: 1.0 });
    effects.improve(&design, &locals, &mut coefficients);
    for at in 0..width {
        assert_close(coefficients.means[at], step[at], 1e-9);
        assert_close(coefficients.covariance[(at, 0)], covariance[(at, 0)], 1e-9);
    }
    // The variance has moved since, which scales each effect and keeps its mean over its variance.
    for (level, &(mean, variance)) in effects.levels.iter().enumerate() {
        let own = locals.iter().zip(&level_of).filter(|&(_, &of)| of as usize == level);
        let information = 1.0 + own.map(|(local, _)| local.information).sum::<f64>();
        assert_close(mean / variance, step[width + level] * information, 1e-9);
    }
}

#[test]
fn with_no_silence_the_curve_is_the_histogram() {
    let positions = [0.5, 1.0, 1.0, 1.5, 2.0, 2.0, 2.0, 2.0, 2.5, 3.0];
    let offer = |row: usize| {
        let seen = Observation { outcome: Outcome::Yes, position: positions[row], is_timed: true };
        (seen, likelihood::Derivatives::default())
    };
    let mut curve = Curve { shares: vec![0.0, 0.9, 0.95, 1.0], declining: 0.0 };
    (0..30).for_each(|_| assert_eq!(curve.improve(positions.len(), offer), 0.0));
    assert_close(curve.replied(1.0), 0.3, 1e-9);
    assert_close(curve.replied(2.5), 0.9, 1e-9);
}
