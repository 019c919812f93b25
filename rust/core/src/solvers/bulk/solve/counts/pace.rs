//! A search that is cut short has a poor bound, so one that falls behind settles for a higher floor.

use crate::run::Budget;

/// Later branches cost about this share of the present ones.
const LATER_COST: f64 = 0.6;
/// Each branch has this weight in the running mean of their costs.
const SMOOTHING: f64 = 0.3;
/// A floor that is 0.2% higher divides the cost by about e. Each branch makes part of that change.
const RELIEF: f64 = 3e-4;
/// A branch that outruns its piece of the budget leaves a poor bound, and few cost this many times
/// the running mean.
const HEAVIEST: f64 = 4.0;

pub struct Pace {
    /// The work that was left before the last shift, and what a branch has cost
    /// lately.
    left: f64,
    cost: f64,
}

impl Pace {
    pub fn new(budget: &mut Budget) -> Self {
        Self { left: budget.left(), cost: 0.0 }
    }

    /// Among how many branches what is left can safely be shared.
    pub fn room(&self) -> usize {
        (self.left / (HEAVIEST * self.cost)) as usize
    }

    /// The factor by which to raise the floor once so many more branches are `done`, and so many
    /// are still `open`.
    pub fn relief(&mut self, done: usize, open: usize, budget: &mut Budget) -> f64 {
        let before = std::mem::replace(&mut self.left, budget.left());
        let weight = 1.0 - (1.0 - SMOOTHING).powi(done as i32);
        self.cost += weight * ((before - self.left) / done as f64 - self.cost);
        let needed = LATER_COST * self.cost * open as f64;
        if self.left > 0.0 && needed > self.left {
            1.0 + RELIEF * done as f64 * (needed / self.left).ln()
        } else {
            1.0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floor_rises_only_if_the_budget_would_not_last() {
        let reliefs = |cost: usize| {
            let budget = &mut Budget::of_work(0.0, 1000);
            let mut pace = Pace::new(budget);
            let branch = |open| {
                budget.spend(cost);
                pace.relief(1, open, budget)
            };
            (90..100).rev().map(branch).product::<f64>()
        };
        assert_eq!(reliefs(9), 1.0);
        assert!(1.0 < reliefs(30) && reliefs(30) < reliefs(90));
        assert!(reliefs(200) < 1.01);
    }
}
