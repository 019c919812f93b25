//! Lagrange multipliers on many limits at once, by the subgradient method.
//!
//! A multiplier is called a *price*. It rises while its limit is exceeded, and falls while the
//! limit is slack. Each price moves by a share of itself, so the step needs no estimate of the
//! optimum, and suits a problem of any size.

use crate::run::Budget;

// These were tuned on ten cases from the benchmarks' families, and none is delicate.

/// The weight of earlier passes in a step, which damps the swings between two solutions.
const MOMENTUM: f64 = 0.7;
/// The subgradient is clipped to this size, in case every sale wants one customer at once.
const MOST_EXCESS: f64 = 4.0;
/// So that a price can leave 0, it moves as if it were higher by this share of what is usual for
/// its ceiling.
const FROM_ZERO: f64 = 0.2;

pub struct Subgradient {
    /// No higher price is of any use.
    ceilings: Vec<f64>,
    /// What share of its ceiling a price usually is.
    usual: f64,
    drift: Vec<f64>,
}

impl Subgradient {
    pub fn new(ceilings: Vec<f64>, usual: f64) -> Self {
        Self { drift: vec![0.0; ceilings.len()], ceilings, usual }
    }

    /// Moves the `prices`, given by how much each limit is exceeded. An `excess` of 1 moves a price
    /// by about the share `step`.
    pub fn step(&mut self, prices: &mut [f64], excess: impl Fn(usize) -> f64, step: f64) {
        for (each, price) in prices.iter_mut().enumerate() {
            let (drift, ceiling) = (&mut self.drift[each], self.ceilings[each]);
            let excess = excess(each).clamp(-MOST_EXCESS, MOST_EXCESS);
            *drift = MOMENTUM * *drift + (1.0 - MOMENTUM) * excess;
            let scale = *price + FROM_ZERO * self.usual * ceiling;
            *price = (*price + step * scale * *drift).clamp(0.0, ceiling);
        }
    }
}

/// A number of passes with shrinking steps, which is cut short to fit a budget.
pub struct Run {
    passes: usize,
    /// The first step and the last.
    steps: [f64; 2],
    made: usize,
    allowed: f64,
    /// The share of the passes or of the budget that is used, whichever is more.
    pub done: f64,
}

impl Run {
    pub fn new(passes: usize, steps: [f64; 2], budget: &mut Budget) -> Self {
        Self { passes, steps, made: 0, allowed: budget.left(), done: 0.0 }
    }

    /// The step to take after a pass, or None if that was the last.
    pub fn next_step(&mut self, budget: &mut Budget) -> Option<f64> {
        self.made += 1;
        let used = if budget.is_spent() { 1.0 } else { 1.0 - budget.left() / self.allowed };
        self.done = used.max(self.made as f64 / self.passes as f64);
        let [first, last] = self.steps;
        (self.done < 1.0).then(|| first * (last / first).powf(self.done))
    }
}
