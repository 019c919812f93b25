//! The optimality gap of an answer, and the allowance for rounding error in bounds.

/// A bound allows for its own rounding error, but the revenue has some too. It is allowed the error
/// of this many table updates, which is 3e-11 of its size. That is more than any evaluation loses,
/// and far less than the default gap.
const MOST_STEPS: usize = 1 << 16;
/// A probability below 2e-308 has lost digits, and may be multiplied by a value of up to 1e250.
const UNDERFLOW: f64 = 1e250 * f64::MIN_POSITIVE;
/// A chance below 1e-20 is trimmed from some tables and not from others. The resulting error in the
/// cost of turning away is covered by adding this fraction of that cost to the size from which the
/// allowance for rounding is computed.
pub const TRIMMED: f64 = 1e-7;

/// A revenue, a bound that no strategy exceeds, and how far apart they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Verdict {
    pub revenue: f64,
    pub upper_bound: f64,
    /// The relative gap: their difference, divided by the larger of their magnitudes.
    pub gap: f64,
    /// Whether the gap is within the tolerance.
    pub optimal: bool,
}

impl Verdict {
    /// Judges `revenue` against a proved `upper_bound`.
    ///
    /// # Panics
    ///
    /// If the revenue exceeds the bound by more than rounding. One of the two is then wrong, and
    /// raising the bound would pass that off as a proof.
    pub fn new(revenue: f64, upper_bound: f64, tolerance: f64) -> Self {
        Self::of_net(revenue, revenue, upper_bound, tolerance)
    }

    /// Like [`new`](Self::new), for a revenue whose terms add up to `size` in magnitude. Where
    /// costs cancel earnings, its rounding is in proportion to that.
    pub fn of_net(revenue: f64, size: f64, upper_bound: f64, tolerance: f64) -> Self {
        let rounding = rounding_allowance(size, MOST_STEPS) + UNDERFLOW;
        assert!(
            revenue - upper_bound <= rounding,
            "the bound {upper_bound:e} is below the revenue {revenue:e}"
        );
        let gap = shortfall(revenue, upper_bound);
        Self { revenue, upper_bound: upper_bound.max(revenue), gap, optimal: gap <= tolerance }
    }

    /// Judges a simulated `revenue`, which proves nothing and which luck can lift above the bound.
    pub fn of_estimate(revenue: f64, upper_bound: f64) -> Self {
        Self { optimal: false, ..Self::new(revenue, upper_bound.max(revenue), 0.0) }
    }

    /// The verdict on one of `count` parts, which has this `revenue`. It keeps the gap of the
    /// whole, and gets a share of what may be missing, by its `size` among the `sizes` of all.
    pub fn part(self, revenue: f64, size: f64, sizes: f64, count: usize) -> Self {
        let share = if sizes > 0.0 { size / sizes } else { (count as f64).recip() };
        Self { revenue, upper_bound: revenue + share * (self.upper_bound - self.revenue), ..self }
    }
}

/// How far `revenue` lies below `target`, divided by the larger of their magnitudes. It is 0 if the
/// target is met.
pub fn shortfall(revenue: f64, target: f64) -> f64 {
    if revenue >= target { 0.0 } else { (target - revenue) / target.abs().max(revenue.abs()) }
}

/// An error bound for rounding and trimmed tails, in a sum whose terms add up to `size` in
/// magnitude, and whose tables were updated `steps` times in a row. A bound is raised by this
/// before it is reported.
///
/// An update rounds each entry at most four times and cancels nothing. The constant covers the
/// balanced merges, the final sums, and the tails, each of which weighs under 1e-20.
pub fn rounding_allowance(size: f64, steps: usize) -> f64 {
    (1024.0 + 4.0 * steps as f64) * (f64::EPSILON / 2.0) * size.abs()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_that_rounding_left_below_the_revenue_is_raised() {
        for revenue in [-3.0_f64, 0.0, 1e-320, 120.0, 1e250] {
            let verdict = Verdict::new(revenue, revenue.next_down(), 0.0);
            assert_eq!(verdict, Verdict { revenue, upper_bound: revenue, gap: 0.0, optimal: true });
        }
    }

    #[test]
    fn a_false_bound_is_a_fault() {
        let cases = [(120.0, 120.0 - 1e-7), (-1.0, -2.0), (1.0, f64::NAN), (f64::NAN, 1.0)];
        for (revenue, bound) in cases {
            assert!(std::panic::catch_unwind(|| Verdict::new(revenue, bound, 1e-9)).is_err());
        }
    }

    #[test]
    fn a_lucky_estimate_is_no_proof() {
        let verdict = Verdict::of_estimate(121.0, 120.0);
        assert_eq!((verdict.upper_bound, verdict.optimal), (121.0, false));
    }
}
