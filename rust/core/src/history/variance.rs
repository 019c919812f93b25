//! Estimating how much the effects of a group differ.

/// The prior of a variance is a gamma distribution, which keeps it from 0. There it pulls as hard
/// as so many effects that are known exactly.
const PRIOR_WEIGHT: f64 = 1.0;
/// Steps that grow faster would overshoot, since the other figures follow an iteration behind.
const GROWTH: f64 = 1.4;
/// Where customers always or never accept, the variance would grow beyond the quadrature's reach.
const MOST_VARIANCE: f64 = 25.0;

/// The variance of a group of effects, whose mean is 0.
#[derive(Clone, Copy, Debug)]
pub struct Variance {
    prior: f64,
    pub estimate: f64,
    /// How many effects the estimate rests on. One that is uncertain counts in part.
    known: f64,
    /// The last step, as a share of the estimate, and how much it was lengthened.
    step: f64,
    gain: f64,
}

impl Variance {
    pub fn new(deviation: f64) -> Self {
        Self {
            prior: deviation * deviation,
            estimate: deviation * deviation,
            known: 0.0,
            step: 0.0,
            gain: 1.0,
        }
    }

    /// A step of Fisher scoring, given the posterior mean and variance of each effect.
    pub fn improve(&mut self, effects: impl Iterator<Item = (f64, f64)>) {
        let mut slope = PRIOR_WEIGHT * (1.0 - self.estimate / self.prior);
        self.known = 0.0;
        for (mean, variance) in effects {
            let reliability = 1.0 - variance / self.estimate;
            slope += mean * mean / self.estimate - reliability;
            self.known += reliability * reliability;
        }
        let information = self.known + PRIOR_WEIGHT * (self.estimate / self.prior).max(1.0);
        // Where the curve of delays can make up for a spread, there is far less information than
        // that. So the steps grow for as long as they keep their direction.
        self.gain = if slope * self.step > 0.0 { GROWTH * self.gain } else { 1.0 };
        self.step = (self.gain * slope / information).clamp(-0.5, 1.0);
        self.estimate = (self.estimate * (1.0 + self.step)).min(MOST_VARIANCE);
    }

    /// The variance of a new effect. That is wider than the estimate, which is itself uncertain.
    pub fn of_new(&self) -> f64 {
        self.estimate * (1.0 + 2.0 / (self.known + 2.0))
    }
}
