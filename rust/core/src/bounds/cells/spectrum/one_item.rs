//! The spectrum for one item, whose waves are real.
//!
//! Here w(k + 1) = ∫₀¹ ω^k dω, which quadrature turns into a sum, and f is a line but for its value
//! at 0. These waves are far smoother in p than those on the unit circle.

use std::sync::LazyLock;

use super::{Line, Spectrum, TRIMMED, Wave, surpluses};
use crate::bounds::cells::part::Part;
use crate::bounds::cells::sums::MASS;
use crate::evaluate::quadrature::gauss_legendre;

/// A cell that needs more nodes has so much mass that the Fourier series is quicker.
const MOST_NODES: usize = 12;
/// The range of the small ω whose powers stand for [k = 0]. A smaller one errs less, but makes the
/// logarithm of a sure customer's factor larger.
const NEAR_ZERO: [f64; 2] = [1e-14, 1e-3];

static RULES: LazyLock<Vec<Vec<(f64, f64)>>> =
    LazyLock::new(|| (0..=MOST_NODES).map(gauss_legendre).collect());

/// The spectrum, unless there are more items or too many acceptances.
pub fn spectrum(part: &Part, level: f64, free_scatter: f64, tolerance: f64) -> Option<Spectrum> {
    (part.market.items == 1).then_some(())?;
    let (tally, turn_away, [least, most]) = (&part.tally, part.market.turn_away, part.cell[MASS]);
    let mean = tally.expect(|count| count as f64);
    let scatter = part.worth + level.abs() * mean;
    let wanted = (tolerance / (scatter + free_scatter)).max(TRIMMED);
    let (nodes, error) = (1..=MOST_NODES)
        .map(|nodes| (nodes, quadrature_error(nodes, mean + most)))
        .find(|&(_, error)| error <= wanted)?;

    // The generating functions of the members' count, and of U at one count less.
    let surpluses = surpluses(part, level);
    let generate = |table: &[f64], shift: usize, point: f64| -> f64 {
        let each = (tally.first()..).zip(table).filter(|&(count, _)| count >= shift);
        each.map(|(count, entry)| entry * point.powi((count - shift) as i32)).sum()
    };
    let wave = |point: f64, revenue: f64, win_chance: f64| Wave {
        point: point.into(),
        revenue: revenue.into(),
        win_chance: win_chance.into(),
        heights: [least, (least - 1.0).max(0.0)].map(|mass| ((point - 1.0) * mass).exp()),
        least_factor: point,
        steepness: -point.ln(),
    };
    let node = |&(point, weight): &(f64, f64)| {
        let [chance, surplus] =
            [generate(tally.chances(), 0, point), generate(&surpluses, 1, point)];
        wave(point, weight * surplus, weight * chance)
    };
    let unsold = level + turn_away;
    let zero = (tolerance / (unsold.abs() + f64::MIN_POSITIVE)).clamp(NEAR_ZERO[0], NEAR_ZERO[1]);
    let last = wave(zero, -unsold * generate(tally.chances(), 0, zero), 0.0);
    Some(Spectrum {
        revenue: Line {
            constant: unsold - turn_away * mean,
            slope: -turn_away,
            error: unsold.abs() * (zero + TRIMMED) + scatter * (error + TRIMMED),
        },
        win_chance: Line { constant: 0.0, slope: 0.0, error: error + TRIMMED },
        waves: RULES[nodes].iter().rev().map(node).chain([last]).collect(),
        length: tally.width() + nodes,
        size: level.abs() + turn_away * (1.0 + mean) + scatter,
    })
}

/// The most by which so many `nodes` miss the integral of Π (1 − p + p ω), if Σ p is at most
/// `mass`.
///
/// With n nodes the error is (n!)⁴ / ((2n + 1) ((2n)!)³) times the derivative of order 2n at some
/// point, and that is at most the mass to the same power.
fn quadrature_error(nodes: usize, mass: f64) -> f64 {
    let factor = |k: f64| (mass * k * k).powi(2) / (2.0 * k * (2.0 * k - 1.0)).powi(3);
    (1..=nodes).map(|k| factor(k as f64)).product::<f64>() / (2 * nodes + 1) as f64
}
