//! The derivatives of one offer's log-likelihood, averaged over its uncertain log-odds.
//!
//! Let p be the chance of ever accepting, r the share of the others who decline aloud, and F the
//! share of the replies that come while the offer is open. The likelihood is p for a yes and
//! r (1 − p) for a no, each times the chance of its delay, and for silence
//! 1 − F (p + r (1 − p)).

/// The five-point Gauss–Hermite rule: the weight of 0, and the other points with their weights.
/// It errs by under 1% up to a standard deviation of 2, which a posterior hardly ever has.
const CENTRE: f64 = 8.0 / 15.0;
const SIDES: [(f64, f64); 2] = [
    (1.355_626_179_974_266, 0.222_075_922_005_612_6),
    (2.856_970_013_872_806, 0.011_257_411_327_720_7),
];
/// Log-odds are cut to this size, so that no product of odds overflows.
const LARGEST: f64 = 50.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Silent,
    Yes,
    No,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Derivatives {
    /// In the log-odds.
    pub slope: f64,
    /// The second and the third derivative, negated. Silence can make the second negative.
    pub information: f64,
    pub skew: f64,
    /// In F and in r, for silence alone.
    pub in_replied: f64,
    pub in_declining: f64,
}

/// The log-odds have this `mean` and `variance`. `replied` is F and `declining` is r, below 1.
#[inline]
pub fn derivatives(
    outcome: Outcome,
    (mean, variance): (f64, f64),
    replied: f64,
    declining: f64,
) -> Derivatives {
    let (odds, deviation) = (mean.clamp(-LARGEST, LARGEST).exp(), variance.sqrt());
    let mut sum = Derivatives::default();
    let mut add = |odds: f64, weight: f64| {
        let chance = odds / (1.0 + odds);
        // The chance that the customer would ever accept, once the outcome is known.
        let known = if outcome == Outcome::Silent {
            let waiting = (1.0 - replied) * odds;
            let scale = 1.0 / (waiting + 1.0 - declining * replied);
            sum.in_replied -= weight * (odds + declining) * scale;
            sum.in_declining -= weight * replied * scale;
            waiting * scale
        } else {
            f64::from(outcome == Outcome::Yes)
        };
        sum.slope += weight * (known - chance);
        let (before, after) = (chance * (1.0 - chance), known * (1.0 - known));
        sum.information += weight * (before - after);
        sum.skew += weight * (before * (1.0 - 2.0 * chance) - after * (1.0 - 2.0 * known));
    };
    add(odds, CENTRE);
    for (point, weight) in SIDES {
        let factor = (point * deviation).exp();
        add(odds * factor, weight);
        add(odds / factor, weight);
    }
    sum
}
