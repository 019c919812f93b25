//! The spectrum for any number of items, whose waves are on the unit circle.
//!
//! Over a window of counts that N hardly ever leaves, f and w are each their chord plus a Fourier
//! series. The variance of N damps its high frequencies.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use super::{FARTHEST, Line, Spectrum, TRIMMED, Wave, surpluses};
use crate::bounds::cells::part::Part;
use crate::bounds::cells::sums::{MASS, VARIANCE};
use crate::evaluate::share;

pub fn spectrum(part: &Part, level: f64, free_scatter: f64, tolerance: f64) -> Spectrum {
    let (items, turn_away) = (part.market.items, part.market.turn_away);
    let (tally, cell) = (&part.tally, &part.cell);
    let mean = tally.expect(|count| count as f64);
    let scatter = part.worth + level.abs() * mean;
    // The most that f and w change from one count to the next.
    let share_step = ((items + 1) as f64).recip();
    let revenue_step = level.abs().max(turn_away) + scatter * share_step;

    // Outside the window, a function and its series part by at most twice that in each step.
    let variance = part.variance + cell[VARIANCE][1];
    let (reach, beyond) =
        reach(variance, tolerance / (2.0 * (revenue_step + free_scatter * share_step)));
    let first = (mean + cell[MASS][0] - reach).max(0.0) as usize;
    let period = ((mean + cell[MASS][1] + 1.0 + reach).ceil() as usize - first) | 1;
    let payoff =
        |k: usize| level * k.min(items) as f64 - turn_away * k.saturating_sub(items) as f64;
    let f = Series::new(payoff, first, period);
    let w = Series::new(|k| share(k, items), first, period);

    let counts = (tally.first()..).map(|count| count as f64);
    let surpluses = surpluses(part, level);
    let surplus: f64 = surpluses.iter().sum();
    let shared: f64 = counts.zip(&surpluses).map(|(k, surplus)| surplus * w.line(k)).sum();
    let mut revenue = Line {
        constant: f.line(mean) + shared,
        slope: f.slope + w.slope * surplus,
        error: 2.0 * revenue_step * (beyond + TRIMMED * period as f64),
    };
    let mut win_chance = Line {
        constant: w.line(mean + 1.0),
        slope: w.slope,
        error: 2.0 * share_step * (beyond + TRIMMED * period as f64),
    };

    // Waves die away with the variance, which lacks at most 1/4 where a customer is left out.
    let damping = (part.variance + cell[VARIANCE][0] - 0.25).max(0.0);
    let tallest = f.height + scatter * w.height;
    // Where the cell is too wide for any tangent, the wobbles are bounded whole.
    let is_wide = TAU * part.middle(MASS).1 > FARTHEST * period as f64;
    if is_wide {
        revenue.error += tallest;
        win_chance.error += w.height;
    }
    let length = if is_wide { 0 } else { period };
    let turns: Vec<_> = (0..length).map(|k| Complex::cis(TAU * k as f64 / period as f64)).collect();
    let mut waves = Vec::new();
    for harmonic in 1..=length / 2 {
        let rest = period as f64 * (damping * (turns[harmonic].re - 1.0)).exp();
        if rest * (tallest + free_scatter * w.height) <= tolerance {
            revenue.error += rest * tallest;
            win_chance.error += rest * w.height;
            break;
        }
        let start = (tally.first() + period - first % period) % period;
        let [chance, surplus] = transform([tally.chances(), &surpluses], &turns, harmonic, start);
        let [f, w] = transform([&f.wobble, &w.wobble], &turns, harmonic, 0)
            .map(|sum| sum.conj() * (2.0 / period as f64));
        let (frequency, least) = (TAU * harmonic as f64 / period as f64, cell[VARIANCE][0]);
        let (sine, cosine) = (frequency / 2.0).sin_cos();
        waves.push(Wave {
            point: turns[harmonic],
            heights: [least, (least - 0.25).max(0.0)]
                .map(|variance| (-2.0 * sine * sine * variance).exp()),
            least_factor: cosine,
            steepness: frequency / cosine,
            revenue: f * chance + w * surplus,
            win_chance: w * chance * turns[harmonic],
        });
    }
    let size =
        payoff(first).abs() + scatter + revenue_step * period as f64 + tallest * waves.len() as f64;
    Spectrum { revenue, win_chance, waves, length: period + tally.width(), size }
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
