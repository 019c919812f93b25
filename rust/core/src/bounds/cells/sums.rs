//! The sums over the offers that a cell limits.

/// The indices of the four sums: the number of offers, the *mass* Σ p, the variance Σ p (1 − p),
/// and the number of offers that are likelier to be accepted than not.
pub const COUNT: usize = 0;
pub const MASS: usize = 1;
pub const VARIANCE: usize = 2;
pub const LIKELY: usize = 3;
pub const AXES: usize = 4;

/// A number for each sum.
pub type Sums = [f64; AXES];
/// The least and the most of each sum.
pub type Cell = [[f64; 2]; AXES];

pub fn is_whole(axis: usize) -> bool {
    axis == COUNT || axis == LIKELY
}

/// What a choice of this probability adds to each sum.
#[inline(always)]
pub fn terms(probability: f64) -> Sums {
    let [count, likely] = [probability > 0.0, probability > 0.5].map(f64::from);
    [count, probability, probability * (1.0 - probability), likely]
}

/// An estimate of a bound's error, by its cause. Some is due to the width of each sum's range. The
/// rest is due to the *mix*: plans with the same sums can still have different probabilities.
#[derive(Clone, Copy, Debug, Default)]
pub struct Looseness {
    pub ranges: Sums,
    pub mix: f64,
}

impl Looseness {
    /// The causes of an error that is due only to the range of the mass.
    pub fn of_mass() -> Self {
        Self { ranges: std::array::from_fn(|axis| f64::from(axis == MASS)), mix: 0.0 }
    }

    /// Adds an error of `amount`, divided in the same proportions as `causes`.
    pub fn add(&mut self, amount: f64, causes: Self) {
        let all = causes.ranges.iter().sum::<f64>() + causes.mix + f64::MIN_POSITIVE;
        for (range, cause) in self.ranges.iter_mut().zip(causes.ranges) {
            *range += amount * (cause / all);
        }
        self.mix += amount * (causes.mix / all);
    }
}
