//! The sums over the offers that a cell limits.

/// The number of offers, Σ p, Σ p (1 − p), and the number of offers that are likelier to be
/// accepted than not.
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

/// About how much of a bound is owed to the range of each sum, and to the *mix* of probabilities
/// that those leave open.
#[derive(Clone, Copy, Debug, Default)]
pub struct Looseness {
    pub ranges: Sums,
    pub mix: f64,
}

impl Looseness {
    /// The causes, where the range of the mass is the only one.
    pub fn of_mass() -> Self {
        Self { ranges: std::array::from_fn(|axis| f64::from(axis == MASS)), mix: 0.0 }
    }

    /// Adds `amount`, shared out as the `causes` are.
    pub fn add(&mut self, amount: f64, causes: Self) {
        let all = causes.ranges.iter().sum::<f64>() + causes.mix + f64::MIN_POSITIVE;
        for (range, cause) in self.ranges.iter_mut().zip(causes.ranges) {
            *range += amount * (cause / all);
        }
        self.mix += amount * (causes.mix / all);
    }
}
