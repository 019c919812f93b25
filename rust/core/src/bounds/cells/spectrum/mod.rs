//! The payoff of a node as a line plus *modes*. A mode is an exponential A ω^N in the number N who
//! accept, such as a term of a Fourier series.
//!
//! For any level λ, let f(k) = λ min(k, m) − c (k − m)⁺, and let U be the members' total of v − λ
//! among those who accept. Then the revenue is E[f(N) + U w(N)], plus a term for each free group.
//! The mean of a power is a product over the customers, which is why f and w are written so.

mod fourier;
mod one_item;

use num_complex::Complex64 as Complex;

use super::node::Node;

/// The error of a linearisation is half the square of the distance from its centre. Beyond this
/// distance, it is better to bound a mode by its magnitude.
pub const FARTHEST: f64 = std::f64::consts::SQRT_2;
/// An upper bound on the probability that a tally loses by trimming its tails.
const TRIMMED: f64 = 1e-17;

/// The linear part of a function of J, the number of free customers who accept, whose mean is μ.
#[derive(Clone, Copy)]
pub struct Line {
    pub constant: f64,
    pub slope: f64,
    /// The most by which the mean of the line plus the modes can differ from that of the function.
    pub error: f64,
}

/// One mode Re(amplitude · ω^J), with an amplitude for the revenue and one for the chance of
/// winning. A customer's *factor* is h = 1 − p + p ω.
pub struct Mode {
    /// ω, which is on the upper half of the unit circle, or between 0 and 1.
    pub point: Complex,
    pub revenue: Complex,
    pub win_chance: Complex,
    /// The most that |E[ω^J]| can be in the cell, and the same without any one customer.
    pub heights: [f64; 2],
    /// No |h| is less than the first, and no |log h| / p more than the second.
    pub least_factor: f64,
    pub steepness: f64,
}

impl Mode {
    /// Whether the mode is concave in its exponent, so that any tangent lies above it.
    pub fn is_concave(&self) -> bool {
        self.point.im == 0.0 && self.win_chance == Complex::ZERO && self.revenue.re < 0.0
    }

    /// The most that Re(`amplitude` · x) can be for an |x| ≤ 1 that is positive if the mode is
    /// real. Once they are scaled, both the mode's height and the error of its tangent are such an
    /// x.
    pub fn most_of(&self, amplitude: Complex) -> f64 {
        if self.point.im == 0.0 { amplitude.re.max(0.0) } else { amplitude.norm() }
    }
}

/// E[f(N) + U w(N)] and E[w(N + 1)], with the members averaged out.
pub struct Spectrum {
    pub revenue: Line,
    pub win_chance: Line,
    /// From the nearest to ω = 1 to the farthest.
    pub modes: Vec<Mode>,
    /// The length of the tables and the magnitude of their terms, which scale the allowance for
    /// rounding.
    pub length: usize,
    pub size: f64,
}

impl Spectrum {
    /// The spectrum at this `level`, for free groups whose Σ p |v − λ| is about `abs_surplus`. It
    /// leaves out what is worth less than about `tolerance`.
    pub fn new(node: &Node, level: f64, abs_surplus: f64, tolerance: f64) -> Self {
        one_item::spectrum(node, level, abs_surplus, tolerance)
            .unwrap_or_else(|| fourier::spectrum(node, level, abs_surplus, tolerance))
    }
}

/// E[U; N = k] over the members, for each count of their tally.
fn surpluses(node: &Node, level: f64) -> Vec<f64> {
    let tally = &node.tally;
    let each = (tally.first()..).zip(tally.chances()).zip(tally.accepted_values());
    each.map(|((count, chance), accepted_value)| accepted_value - level * count as f64 * chance)
        .collect()
}
