//! Forecasts the cost of the remaining branches. A search that is cut short has a poor bound, so
//! one that would exceed its budget raises its pruning threshold instead.

use crate::run::Budget;

/// Later branches cost about this share of the present ones.
const LATER_COST: f64 = 0.6;
/// Each branch has this weight in the running mean of their costs.
const SMOOTHING: f64 = 0.3;
/// A threshold that is 0.2% higher divides the cost by about e. Each branch makes part of that
/// change.
const THRESHOLD_STEP: f64 = 3e-4;
/// A branch that exceeds its part of the budget leaves a poor bound, and few cost this many times
/// the running mean.
const HEAVIEST: f64 = 4.0;

pub struct CostForecast {
    /// The work that was left before the last epoch.
    left: f64,
    /// The running mean of the cost of a branch.
    cost: f64,
}

impl CostForecast {
    pub fn new(budget: &mut Budget) -> Self {
        Self { left: budget.left(), cost: 0.0 }
    }

    /// How many branches can safely share the work that is left.
    pub fn affordable_branches(&self) -> usize {
        (self.left / (HEAVIEST * self.cost)) as usize
    }

    /// The factor by which to raise the threshold, now that `done` more branches are finished and
    /// `open` branches remain.
    pub fn threshold_factor(&mut self, done: usize, open: usize, budget: &mut Budget) -> f64 {
        let before = std::mem::replace(&mut self.left, budget.left());
        let weight = 1.0 - (1.0 - SMOOTHING).powi(done as i32);
        self.cost += weight * ((before - self.left) / done as f64 - self.cost);
        let needed = LATER_COST * self.cost * open as f64;
        if self.left > 0.0 && needed > self.left {
            1.0 + THRESHOLD_STEP * done as f64 * (needed / self.left).ln()
        } else {
            1.0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threshold_rises_only_if_the_budget_would_not_last() {
        let factors = |cost: usize| {
            let budget = &mut Budget::of_work(0.0, 1000);
            let mut forecast = CostForecast::new(budget);
            let branch = |open| {
                budget.spend(cost);
                forecast.threshold_factor(1, open, budget)
            };
            (90..100).rev().map(branch).product::<f64>()
        };
        assert_eq!(factors(9), 1.0);
        assert!(1.0 < factors(30) && factors(30) < factors(90));
        assert!(factors(200) < 1.01);
    }
}
