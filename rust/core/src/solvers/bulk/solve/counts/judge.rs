//! How far a draft can outdo a mixture of others, whatever else is offered.

use std::f64::consts::TAU;

use super::draft::{Draft, Raised, TRIMMED};
use super::influence::Influence;
use super::mixture::Mixture;
use crate::kernel::vectorise;
use crate::run::{Budget, rounding_allowance, work};

/// Newton's method stops short of the root, so each step goes this much further.
const OVERSHOOT: f64 = 1.001;
/// It is exact on each straight piece, and seldom needs more than three steps.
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

/// Compares the drafts of one class.
pub struct Judge {
    steps: Vec<Step>,
    least_level: f64,
    /// No order that is still to be added is worth more.
    level: f64,
    /// For each count: the difference in chances, that in takings, and the weight of a raise.
    columns: [Vec<f64>; 3],
    /// No draft has more orders.
    orders: usize,
    /// What all the comparisons so far can have lost to rounding.
    pub doubt: f64,
}

impl Judge {
    /// The judge for a class of this `influence`, beside classes with at most these `raises`.
    pub fn new(influence: &Influence, raises: &[f64]) -> Self {
        let Influence { class, quantity, orders, price, surpluses, steps } = influence;
        let step = |step: &super::influence::Step| {
            let others = (0..raises.len()).filter(|other| other != class);
            let at_stake = |side: usize| -> f64 {
                others.clone().map(|at| step.chances[at][side] * (surpluses[at] + raises[at])).sum()
            };
            let [rise, fall] = step.chances[*class];
            Step {
                shares: [-step.seats[0] / quantity, step.seats[1] / quantity],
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
            doubt: 0.0,
        }
    }

    /// A judge for another thread. Its doubt is to be added to this one's.
    pub fn deputy(&self) -> Self {
        Self { steps: self.steps.clone(), columns: Default::default(), doubt: 0.0, ..*self }
    }

    /// From now on, orders of at most this `value` may still be added to the drafts.
    pub fn expect(&mut self, value: f64) {
        self.level = self.least_level.max(value);
    }

    /// About what a unit more or less of variance could be worth to `draft`: half the range of the
    /// bid price, times the highest chance of a count by the normal law.
    pub fn price_of_variance(&self, draft: &Draft) -> f64 {
        self.range(draft.mean as usize) / 2.0 / (TAU.sqrt() * draft.spread())
    }

    /// How far apart the bid prices can be, from this `count` up.
    fn range(&self, count: usize) -> f64 {
        let Step { shares, surplus, .. } = self.steps[count];
        (shares[1] - shares[0]) * self.level + surplus[1] - surplus[0]
    }

    /// The further raise with which a `mixture` of `others` earns as much as `draft` with its own
    /// `raise`, whatever else is offered.
    pub fn lift(
        &mut self,
        draft: &Draft,
        raise: f64,
        mixture: Mixture,
        others: &[Raised],
        budget: &mut Budget,
    ) -> f64 {
        let lengths = mixture.parts().map(|(at, _)| others[at].draft.chances.len());
        let end = lengths.fold(draft.chances.len(), usize::max) + 1;
        budget.spend(work::bulk::compare(end));
        let (range, per_order) = (self.range(0), 2.0 * self.level);
        let size = |draft: &Draft, raise| draft.worth + raise + draft.mean * (range + per_order);
        let sizes =
            size(draft, raise) + mixture.mean(|at| size(&others[at].draft, others[at].raise));
        self.doubt += TRIMMED + rounding_allowance(1.0 + sizes, self.orders + end);
        let Self { steps, level, columns, .. } = self;
        for column in columns.iter_mut() {
            column.clear();
            column.resize(end, 0.0);
        }
        let [chances, gains, raises] = columns;
        vectorise(
            #[inline(always)]
            || {
                for (at, share) in mixture.parts() {
                    let Raised { draft, raise, .. } = &others[at];
                    add_scaled(&mut raises[1..], share, &draft.chances);
                    add_scaled(gains, -share, &draft.accepted_values);
                    add_scaled(&mut gains[1..], -share * raise, &draft.chances);
                }
                add_scaled(chances, -1.0, &raises[1..]);
                add_scaled(chances, 1.0, &draft.chances);
                add_scaled(gains, 1.0, &draft.accepted_values);
                add_scaled(&mut gains[1..], raise, &draft.chances);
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
        least_raise(gains, raises, steps)
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], scale: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += scale * term);
}

/// The least t for which Σ (gain − t · raise) w is not positive, however the chance w of being
/// served changes with the count. The worst w is found backward, and its sum is convex in t.
fn least_raise(gains: &[f64], raises: &[f64], steps: &[Step]) -> f64 {
    let mut lift = 0.0;
    for _ in 0..MOST_STEPS {
        let (mut excess, mut slope) = (0.0, 0.0);
        for ((gain, raise), step) in gains.iter().zip(raises).zip(steps).skip(1).rev() {
            let ratio = if excess > 0.0 { step.ratio[1] } else { step.ratio[0] };
            excess = excess * ratio + (gain - lift * raise);
            slope = slope * ratio + raise;
        }
        if excess <= TRIMMED {
            return lift;
        }
        lift += OVERSHOOT * excess / slope;
    }
    f64::INFINITY
}
