//! The spectrum for any number of items, whose modes are on the unit circle.
//!
//! Over a window of counts that N hardly ever leaves, f and w are each their chord plus a Fourier
//! series. The variance of N damps its high frequencies.

use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;

use super::{FARTHEST, Line, Mode, Spectrum, TRIMMED, surpluses};
use crate::bounds::cells::node::Node;
use crate::bounds::cells::sums::{MASS, VARIANCE};
use crate::evaluate::share;

pub fn spectrum(node: &Node, level: f64, free_abs_surplus: f64, tolerance: f64) -> Spectrum {
    let (items, turn_away) = (node.instance.items, node.instance.turn_away);
    let (tally, cell) = (&node.tally, &node.cell);
    let mean = tally.mean();
    let abs_surplus = node.worth + level.abs() * mean;
    // The most that f and w change from one count to the next.
    let share_step = ((items + 1) as f64).recip();
    let revenue_step = level.abs().max(turn_away) + abs_surplus * share_step;

    // Outside the window, a function and its series diverge by at most twice that in each step.
    let variance = node.variance + cell[VARIANCE][1];
    let (tail_radius, beyond) =
        tail_radius(variance, tolerance / (2.0 * (revenue_step + free_abs_surplus * share_step)));
    let first = (mean + cell[MASS][0] - tail_radius).max(0.0) as usize;
    let period = ((mean + cell[MASS][1] + 1.0 + tail_radius).ceil() as usize - first) | 1;
    let payoff =
        |k: usize| level * k.min(items) as f64 - turn_away * k.saturating_sub(items) as f64;
    let f = Series::new(payoff, first, period);
    let w = Series::new(|k| share(k, items), first, period);

    let counts = (tally.first()..).map(|count| count as f64);
    let surpluses = surpluses(node, level);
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

    // The variance damps the modes. Leaving out one customer lowers it by at most 1/4.
    let damping = (node.variance + cell[VARIANCE][0] - 0.25).max(0.0);
    let most_periodic = f.height + abs_surplus * w.height;
    // Where the cell is too wide for any tangent, each periodic remainder is bounded by its largest
    // entry.
    let is_wide = TAU * node.middle(MASS).1 > FARTHEST * period as f64;
    if is_wide {
        revenue.error += most_periodic;
        win_chance.error += w.height;
    }
    let length = if is_wide { 0 } else { period };
    let roots: Vec<_> = (0..length).map(|k| Complex::cis(TAU * k as f64 / period as f64)).collect();
    let mut modes = Vec::new();
    for harmonic in 1..=length / 2 {
        let rest = period as f64 * (damping * (roots[harmonic].re - 1.0)).exp();
        if rest * (most_periodic + free_abs_surplus * w.height) <= tolerance {
            revenue.error += rest * most_periodic;
            win_chance.error += rest * w.height;
            break;
        }
        let start = (tally.first() + period - first % period) % period;
        let [chance, surplus] = transform([tally.chances(), &surpluses], &roots, harmonic, start);
        let [f, w] = transform([&f.periodic, &w.periodic], &roots, harmonic, 0)
            .map(|sum| sum.conj() * (2.0 / period as f64));
        let (frequency, least) = (TAU * harmonic as f64 / period as f64, cell[VARIANCE][0]);
        let (sine, cosine) = (frequency / 2.0).sin_cos();
        modes.push(Mode {
            point: roots[harmonic],
            heights: [least, (least - 0.25).max(0.0)]
                .map(|variance| (-2.0 * sine * sine * variance).exp()),
            least_factor: cosine,
            steepness: frequency / cosine,
            revenue: f * chance + w * surplus,
            win_chance: w * chance * roots[harmonic],
        });
    }
    let size = payoff(first).abs()
        + abs_surplus
        + revenue_step * period as f64
        + most_periodic * modes.len() as f64;
    Spectrum { revenue, win_chance, modes, length: period + tally.width(), size }
}

/// A function on a window of counts, as a line plus a periodic remainder, which is the same at both
/// ends of the window.
struct Series {
    first: f64,
    /// The line's value at the `first` count. The remainder has a mean of 0.
    start: f64,
    slope: f64,
    periodic: Vec<f64>,
    /// The largest absolute value of the remainder.
    height: f64,
}

impl Series {
    fn new(function: impl Fn(usize) -> f64, first: usize, period: usize) -> Self {
        let slope = (function(first + period) - function(first)) / period as f64;
        let mut periodic: Vec<_> =
            (0..period).map(|k| function(first + k) - slope * k as f64).collect();
        let start = periodic.iter().sum::<f64>() / period as f64;
        periodic.iter_mut().for_each(|entry| *entry -= start);
        let height = periodic.iter().fold(0.0, |most, entry| entry.abs().max(most));
        Self { first: first as f64, start, slope, periodic, height }
    }

    fn line(&self, count: f64) -> f64 {
        self.start + self.slope * (count - self.first)
    }
}

/// One term of the discrete Fourier transform of both `tables`: Σ table(k) · ρ^(harmonic · (start +
/// k)), where `roots` has all the powers of the root of unity ρ.
fn transform(
    tables: [&[f64]; 2],
    roots: &[Complex],
    harmonic: usize,
    start: usize,
) -> [Complex; 2] {
    let (mut sums, mut power) = ([Complex::ZERO; 2], harmonic * start % roots.len());
    for (first, second) in tables[0].iter().zip(tables[1]) {
        sums = [sums[0] + roots[power] * first, sums[1] + roots[power] * second];
        power += harmonic;
        power -= if power >= roots.len() { roots.len() } else { 0 };
    }
    sums
}

/// A tail bound by Bennett's inequality, for a count with at most this `variance`. Returns a
/// distance from the mean, and a bound on the expected excess of the count beyond that distance,
/// which is at most `wanted`.
fn tail_radius(variance: f64, wanted: f64) -> (f64, f64) {
    // Any greater variance will do, and this keeps the ratio below finite.
    let variance = variance.max(1e-6);
    let mut tail_radius = 1.0 + 2.0 * variance.sqrt();
    loop {
        let tilt = (tail_radius / variance).ln_1p();
        let beyond = (tail_radius - (variance + tail_radius) * tilt).exp() / tilt;
        if beyond <= wanted.max(TRIMMED) {
            return (tail_radius, beyond);
        }
        tail_radius *= 1.125;
    }
}
