//! What every solver says of its answer.

/// A revenue, a bound that no strategy exceeds, and how far apart they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Verdict {
    pub revenue: f64,
    pub upper_bound: f64,
    /// The difference, over the larger of the two sizes.
    pub gap: f64,
    /// Whether the gap is within the tolerance.
    pub optimal: bool,
}

impl Verdict {
    pub fn new(revenue: f64, upper_bound: f64, tolerance: f64) -> Self {
        let upper_bound = upper_bound.max(revenue);
        let size = upper_bound.abs().max(revenue.abs());
        let gap = if upper_bound == revenue { 0.0 } else { (upper_bound - revenue) / size };
        Self { revenue, upper_bound, gap, optimal: gap <= tolerance }
    }
}

/// What rounding and trimmed tails can cost a sum whose terms add up to `size` in magnitude, and
/// whose tables were updated `steps` times in a row. A bound is raised by this before it is told.
///
/// An update rounds each entry at most four times and cancels nothing. The constant covers the
/// balanced merges, the final sums, and the tails, each of which weighs under 1e-20.
pub fn rounding_allowance(size: f64, steps: usize) -> f64 {
    (1024.0 + 4.0 * steps as f64) * (f64::EPSILON / 2.0) * size.abs()
}
