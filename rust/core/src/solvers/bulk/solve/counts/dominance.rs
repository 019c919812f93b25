//! The dominance test of Lemma 16: a bound on how much more a partial offer can earn than a mixture
//! of others, whatever else is offered.

use std::f64::consts::TAU;

use super::influence::Influence;
use super::mixture::Mixture;
use super::partial::{PartialOffer, TRIMMED, WithBonus};
use crate::kernel::vectorise;
use crate::run::{Budget, rounding_allowance, work};

/// Newton's method stops short of the root, so each step goes this much further.
const OVERSHOOT: f64 = 1.001;
/// Newton's method is exact on each linear piece, and seldom needs more than three steps.
const MOST_STEPS: usize = 12;

/// What can happen when the count of a class rises by one. Each pair is the lowest and the highest.
#[derive(Clone, Copy)]
struct Step {
    /// The *bid price* is what the others lose for each time that the new order is served. It lies
    /// between these shares of the level, plus the `surplus`.
    shares: [f64; 2],
    surplus: [f64; 2],
    /// The factor by which the chance of being served changes within the class.
    ratio: [f64; 2],
}

/// Compares the partial offers of one class.
pub struct DominanceTest {
    steps: Vec<Step>,
    least_level: f64,
    /// No order that is still to be added is worth more.
    level: f64,
    /// For each count: the difference in chances, the difference in accepted values, and the weight
    /// of a bonus.
    columns: [Vec<f64>; 3],
    /// No partial offer has more orders.
    orders: usize,
    /// A bound on the total rounding error of the comparisons so far.
    pub error_bound: f64,
}

impl DominanceTest {
    /// The test for a class with this `influence`, if no bonus in any other class exceeds its entry
    /// in `bonuses`.
    pub fn new(influence: &Influence, bonuses: &[f64]) -> Self {
        let Influence { class, quantity, orders, price, surpluses, steps } = influence;
        let step = |step: &super::influence::Step| {
            let others = (0..bonuses.len()).filter(|other| other != class);
            let at_stake = |side: usize| -> f64 {
                others
                    .clone()
                    .map(|at| step.chances[at][side] * (surpluses[at] + bonuses[at]))
                    .sum()
            };
            let [rise, fall] = step.chances[*class];
            Step {
                shares: [-step.items[0] / quantity, step.items[1] / quantity],
                surplus: [-at_stake(0), at_stake(1)],
                ratio: [(1.0 + fall).recip(), 1.0 + rise],
            }
        };
        let (steps, level) = (steps.iter().map(step).collect(), price * quantity);
        Self {
            steps,
            least_level: level,
            level,
            columns: Default::default(),
            orders: *orders,
            error_bound: 0.0,
        }
    }

    /// A copy for another thread. The caller must add the copy's error bound to this one's.
    pub fn fork(&self) -> Self {
        Self { steps: self.steps.clone(), columns: Default::default(), error_bound: 0.0, ..*self }
    }

    /// From now on, orders of at most this `value` may still be added to the partial offers.
    pub fn expect(&mut self, value: f64) {
        self.level = self.least_level.max(value);
    }

    /// About what a unit more or less of variance could be worth to `partial`: half the range of
    /// the bid price, times the highest chance of a count in the normal approximation.
    pub fn price_of_variance(&self, partial: &PartialOffer) -> f64 {
        self.range(partial.mean as usize) / 2.0 / (TAU.sqrt() * partial.spread())
    }

    /// How far apart the bid prices can be, from this `count` up.
    fn range(&self, count: usize) -> f64 {
        let Step { shares, surplus, .. } = self.steps[count];
        (shares[1] - shares[0]) * self.level + surplus[1] - surplus[0]
    }

    /// The extra bonus with which a `mixture` of `others` earns as much as `partial` with its own
    /// `bonus`, whatever else is offered.
    pub fn extra_bonus(
        &mut self,
        partial: &PartialOffer,
        bonus: f64,
        mixture: Mixture,
        others: &[WithBonus],
        budget: &mut Budget,
    ) -> f64 {
        let lengths = mixture.parts().map(|(at, _)| others[at].partial.chances.len());
        let end = lengths.fold(partial.chances.len(), usize::max) + 1;
        budget.spend(work::bulk::compare(end));
        let (range, per_order) = (self.range(0), 2.0 * self.level);
        let size = |partial: &PartialOffer, bonus| {
            partial.worth + bonus + partial.mean * (range + per_order)
        };
        let sizes =
            size(partial, bonus) + mixture.mean(|at| size(&others[at].partial, others[at].bonus));
        self.error_bound += TRIMMED + rounding_allowance(1.0 + sizes, self.orders + end);
        let Self { steps, level, columns, .. } = self;
        for column in columns.iter_mut() {
            column.clear();
            column.resize(end, 0.0);
        }
        let [chances, gains, bonuses] = columns;
        vectorise(
            #[inline(always)]
            || {
                for (at, share) in mixture.parts() {
                    let WithBonus { partial, bonus, .. } = &others[at];
                    add_scaled(&mut bonuses[1..], share, &partial.chances);
                    add_scaled(gains, -share, &partial.accepted_values);
                    add_scaled(&mut gains[1..], -share * bonus, &partial.chances);
                }
                add_scaled(chances, -1.0, &bonuses[1..]);
                add_scaled(chances, 1.0, &partial.chances);
                add_scaled(gains, 1.0, &partial.accepted_values);
                add_scaled(&mut gains[1..], bonus, &partial.chances);
            },
        );
        let mut tail = 0.0;
        for (count, step) in (1..end).zip(steps.iter()).rev() {
            tail += chances[count];
            let at =
                |side: usize| (*level - step.shares[side] * *level - step.surplus[side]) * tail;
            let (low, high) = (at(0), at(1));
            gains[count] +=
                if low > high { low } else { high } - *level * count as f64 * chances[count];
        }
        least_bonus(gains, bonuses, steps)
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], scale: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += scale * term);
}

/// Newton's method for the least t at which Σ (gain − t · bonus) w is not positive, however the
/// chance w of being served changes with the count. The worst w is found by backward recursion, and
/// its sum is convex in t.
fn least_bonus(gains: &[f64], bonuses: &[f64], steps: &[Step]) -> f64 {
    let mut extra_bonus = 0.0;
    for _ in 0..MOST_STEPS {
        let (mut excess, mut slope) = (0.0, 0.0);
        for ((gain, bonus), step) in gains.iter().zip(bonuses).zip(steps).skip(1).rev() {
            let ratio = if excess > 0.0 { step.ratio[1] } else { step.ratio[0] };
            excess = excess * ratio + (gain - extra_bonus * bonus);
            slope = slope * ratio + bonus;
        }
        if excess <= TRIMMED {
            return extra_bonus;
        }
        extra_bonus += OVERSHOOT * excess / slope;
    }
    f64::INFINITY
}
