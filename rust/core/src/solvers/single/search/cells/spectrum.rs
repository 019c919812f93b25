//! The payoff of a part as a line plus waves in the number who accept.
//!
//! For any level λ, let f(k) = λ min(k, m) − c (k − m)⁺, and let U be the members' total of v − λ
//! among those who accept. Then the revenue is E[f(N) + U w(N)], plus a term for each joiner. Over
//! a window of counts that N hardly ever leaves, f and w are each a line plus a Fourier series.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use super::part::{MASS, Part, VARIANCE};
use crate::evaluate::share;
use crate::solvers::single::problem::Problem;

/// More than a tally loses with its trimmed tails.
const TRIMMED: f64 = 1e-17;

/// A function of J, the number of joiners who accept, whose mean is μ.
#[derive(Clone, Copy)]
pub struct Line {
    pub constant: f64,
    pub slope: f64,
    /// The most by which the mean of the line and the waves can miss that of the function.
    pub error: f64,
}

/// The terms Re(amplitude · e^(i t J)) of two functions.
pub struct Wave {
    /// t, from 0 to π.
    pub frequency: f64,
    pub revenue: Complex,
    pub win_chance: Complex,
}

/// E[f(N) + U w(N)] and E[w(N + 1)], with the members averaged out.
pub struct Spectrum {
    pub revenue: Line,
    pub win_chance: Line,
    pub waves: Vec<Wave>,
    /// The length of the tables, and the size of their terms.
    pub length: usize,
    pub size: f64,
}

impl Spectrum {
    /// The spectrum at this `level`. It leaves out what is worth less than about `tolerance`.
    pub fn new(problem: &Problem, part: &Part, level: f64, tolerance: f64) -> Self {
        let (items, tally, cell) = (problem.items, &part.tally, &part.cell);
        let mean = tally.expect(|count| count as f64);
        let scatter = part.worth + level.abs() * mean;
        // The most that f and w change from one count to the next.
        let share_step = ((items + 1) as f64).recip();
        let revenue_step = level.abs().max(problem.turn_away) + scatter * share_step;

        // Outside the window, a function and its series part by at most twice that in each step.
        let variance = part.variance + cell[VARIANCE][1];
        let (reach, beyond) = reach(variance, tolerance / (2.0 * revenue_step));
        let first = (mean + cell[MASS][0] - reach).max(0.0) as usize;
        let period = ((mean + cell[MASS][1] + 1.0 + reach).ceil() as usize - first) | 1;
        let payoff = |k: usize| {
            level * k.min(items) as f64 - problem.turn_away * k.saturating_sub(items) as f64
        };
        let f = Series::new(payoff, first, period);
        let w = Series::new(|k| share(k, items), first, period);

        let counts = (tally.first()..).map(|count| count as f64);
        let members = counts.clone().zip(tally.chances()).zip(tally.takings());
        let surpluses: Vec<_> =
            members.map(|((k, chance), taking)| taking - level * k * chance).collect();
        let surplus: f64 = surpluses.iter().sum();
        let shared: f64 = counts.zip(&surpluses).map(|(k, surplus)| surplus * w.line(k)).sum();
        let mut revenue = Line {
            constant: f.line(mean) + shared,
            slope: f.slope + w.slope * surplus,
            error: 2.0 * revenue_step * (beyond + TRIMMED * period as f64),
        };
        let mut win_chance =
            Line { constant: w.line(mean + 1.0), slope: w.slope, error: 2.0 * share_step * beyond };

        // Waves die away with the variance, which lacks at most 1/4 where a member is left out.
        let damping = (part.variance - 0.25).max(0.0) + cell[VARIANCE][0];
        let tallest = f.height + scatter * w.height;
        let turns: Vec<_> =
            (0..period).map(|k| Complex::cis(TAU * k as f64 / period as f64)).collect();
        let mut waves = Vec::new();
        for harmonic in 1..=period / 2 {
            let rest = period as f64 * (damping * (turns[harmonic].re - 1.0)).exp();
            if rest * tallest <= tolerance {
                revenue.error += rest * tallest;
                win_chance.error += rest * w.height;
                break;
            }
            let start = (tally.first() + period - first % period) % period;
            let [chance, surplus] =
                transform([tally.chances(), &surpluses], &turns, harmonic, start);
            let [f, w] = transform([&f.wobble, &w.wobble], &turns, harmonic, 0)
                .map(|sum| sum.conj() * (2.0 / period as f64));
            waves.push(Wave {
                frequency: TAU * harmonic as f64 / period as f64,
                revenue: f * chance + w * surplus,
                win_chance: w * chance * turns[harmonic],
            });
        }
        let size = payoff(first).abs()
            + scatter
            + revenue_step * period as f64
            + tallest * waves.len() as f64;
        Self { revenue, win_chance, waves, length: period + tally.width(), size }
    }
}

/// A function on a window of counts, as a line and a wobble that is the same at both ends.
struct Series {
    first: f64,
    /// The line's value at the `first` count. The wobble has a mean of 0.
    start: f64,
    slope: f64,
    wobble: Vec<f64>,
    /// No entry of the wobble is larger in size.
    height: f64,
}

impl Series {
    fn new(function: impl Fn(usize) -> f64, first: usize, period: usize) -> Self {
        let slope = (function(first + period) - function(first)) / period as f64;
        let mut wobble: Vec<_> =
            (0..period).map(|k| function(first + k) - slope * k as f64).collect();
        let start = wobble.iter().sum::<f64>() / period as f64;
        wobble.iter_mut().for_each(|entry| *entry -= start);
        let height = wobble.iter().fold(0.0, |most, entry| entry.abs().max(most));
        Self { first: first as f64, start, slope, wobble, height }
    }

    fn line(&self, count: f64) -> f64 {
        self.start + self.slope * (count - self.first)
    }
}

/// Σ table(k) · turn^(harmonic · (start + k)) for both `tables`, given all the powers of the turn.
fn transform(
    tables: [&[f64]; 2],
    turns: &[Complex],
    harmonic: usize,
    start: usize,
) -> [Complex; 2] {
    let (mut sums, mut power) = ([Complex::ZERO; 2], harmonic * start % turns.len());
    for (first, second) in tables[0].iter().zip(tables[1]) {
        sums = [sums[0] + turns[power] * first, sums[1] + turns[power] * second];
        power += harmonic;
        power -= if power >= turns.len() { turns.len() } else { 0 };
    }
    sums
}

/// A distance from the mean of a count with at most this `variance`, and the most by which the
/// count exceeds that distance on average, by Bennett's inequality. That is `wanted` or less.
fn reach(variance: f64, wanted: f64) -> (f64, f64) {
    // Any greater variance will do, and this keeps the ratio below finite.
    let variance = variance.max(1e-6);
    let mut reach = 1.0 + 2.0 * variance.sqrt();
    loop {
        let tilt = (reach / variance).ln_1p();
        let beyond = (reach - (variance + reach) * tilt).exp() / tilt;
        if beyond <= wanted.max(TRIMMED) {
            return (reach, beyond);
        }
        reach *= 1.125;
    }
}
