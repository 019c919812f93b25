//! The spectrum for one item, whose modes are real.
//!
//! Here w(k + 1) = ∫₀¹ ω^k dω, which quadrature turns into a sum, and f is a line but for its value
//! at 0. These modes are far smoother in p than those on the unit circle.

use std::sync::LazyLock;

use super::{Line, Mode, Spectrum, TRIMMED, surpluses};
use crate::bounds::cells::node::Node;
use crate::bounds::cells::sums::MASS;
use crate::evaluate::quadrature::gauss_legendre;

/// A cell that needs more quadrature points has so much mass that the Fourier series is quicker.
const MOST_POINTS: usize = 12;
/// The range of the small ω whose powers stand for [k = 0]. A smaller one errs less, but makes the
/// logarithm of a sure customer's factor larger.
const NEAR_ZERO: [f64; 2] = [1e-14, 1e-3];

static RULES: LazyLock<Vec<Vec<(f64, f64)>>> =
    LazyLock::new(|| (0..=MOST_POINTS).map(gauss_legendre).collect());

/// The spectrum, unless there are more items or too many acceptances.
pub fn spectrum(
    node: &Node,
    level: f64,
    free_abs_surplus: f64,
    tolerance: f64,
) -> Option<Spectrum> {
    (node.instance.items == 1).then_some(())?;
    let (tally, turn_away, [least, most]) = (&node.tally, node.instance.turn_away, node.cell[MASS]);
    let mean = tally.mean();
    let abs_surplus = node.worth + level.abs() * mean;
    let wanted = (tolerance / (abs_surplus + free_abs_surplus)).max(TRIMMED);
    let (points, error) = (1..=MOST_POINTS)
        .map(|points| (points, quadrature_error(points, mean + most)))
        .find(|&(_, error)| error <= wanted)?;

    // The generating functions of the members' count, and of U at one count less.
    let surpluses = surpluses(node, level);
    let generate = |table: &[f64], shift: usize, point: f64| -> f64 {
        let each = (tally.first()..).zip(table).filter(|&(count, _)| count >= shift);
        each.map(|(count, entry)| entry * point.powi((count - shift) as i32)).sum()
    };
    let mode = |point: f64, revenue: f64, win_chance: f64| Mode {
        point: point.into(),
        revenue: revenue.into(),
        win_chance: win_chance.into(),
        heights: [least, (least - 1.0).max(0.0)].map(|mass| ((point - 1.0) * mass).exp()),
        least_factor: point,
        steepness: -point.ln(),
    };
    let quadrature_mode = |&(point, weight): &(f64, f64)| {
        let [chance, surplus] =
            [generate(tally.chances(), 0, point), generate(&surpluses, 1, point)];
        mode(point, weight * surplus, weight * chance)
    };
    let unsold = level + turn_away;
    let zero = (tolerance / (unsold.abs() + f64::MIN_POSITIVE)).clamp(NEAR_ZERO[0], NEAR_ZERO[1]);
    let last = mode(zero, -unsold * generate(tally.chances(), 0, zero), 0.0);
    Some(Spectrum {
        revenue: Line {
            constant: unsold - turn_away * mean,
            slope: -turn_away,
            error: unsold.abs() * (zero + TRIMMED) + abs_surplus * (error + TRIMMED),
        },
        win_chance: Line { constant: 0.0, slope: 0.0, error: error + TRIMMED },
        modes: RULES[points].iter().rev().map(quadrature_mode).chain([last]).collect(),
        length: tally.width() + points,
        size: level.abs() + turn_away * (1.0 + mean) + abs_surplus,
    })
}

/// The error bound of Gauss–Legendre quadrature with this many `points`, for the integral of Π (1 −
/// p + p ω), if Σ p is at most `mass`.
///
/// With n points the error is (n!)⁴ / ((2n + 1) ((2n)!)³) times the derivative of order 2n
/// somewhere in the interval, and that is at most the mass to the same power.
fn quadrature_error(points: usize, mass: f64) -> f64 {
    let factor = |k: f64| (mass * k * k).powi(2) / (2.0 * k * (2.0 * k - 1.0)).powi(3);
    (1..=points).map(|k| factor(k as f64)).product::<f64>() / (2 * points + 1) as f64
}
