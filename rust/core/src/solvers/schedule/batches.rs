//! The best fixed batches: so many offers every so often, straight down the list.
//!
//! Where there are few pairs of size and interval, all are tried. Otherwise the search relies on
//! revenue being nearly unimodal in the size. For each interval, it tries sizes outwards from the
//! best size of the last interval, until several in a row have done no better.

use rustc_hash::FxHashMap;

use super::problem::{Entry, Problem};
use super::timeline::Accuracy;
use crate::run::{Budget, shortfall};

/// Batches are compared at this tolerance, and only the best are evaluated in full. It is a worst
/// case, and the true errors are far smaller.
const TOLERANCE: f64 = 1e-5;
/// So many pairs take a few milliseconds. They allow for 32 customers and 36 slots.
const FEW_PAIRS: usize = 32 * 36;
/// Beyond that, a size changes by one part in so many at each step, and by at least one.
const STEP: usize = 16;
/// The sizes that the steps skip are all tried around so many of the best batches.
const FINALISTS: usize = 6;
/// Under an order, revenue can rise again far from a peak. So for a few intervals, the steps go on
/// up to this size whatever they find.
const SURVEY: usize = 512;

/// When to stop trying sizes in one direction.
#[derive(Clone, Copy)]
struct Patience {
    /// After so many in a row that are not the best of their interval.
    failures: usize,
    /// Or after two, if the last falls short of the best of all by this share.
    shortfall: f64,
}

/// Down a list by value, revenue hardly ever rises again. In another order it does, whenever a
/// batch comes to take in a customer of high value.
const BY_VALUE: Patience = Patience { failures: 3, shortfall: 0.005 };
const BY_ORDER: Patience = Patience { failures: 16, shortfall: 0.15 };

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Batches {
    /// It is 0 if all batches lose money.
    pub size: usize,
    /// The number of slots from one batch to the next.
    pub interval: usize,
    pub revenue: f64,
}

impl Batches {
    pub fn timetable(&self, problem: &Problem) -> Vec<Entry> {
        let slots = (0..problem.slots()).step_by(self.interval);
        let places = slots.flat_map(|slot| vec![slot; self.size.min(problem.caps[slot])]);
        places.zip(0..problem.candidates.len()).map(|(slot, rank)| Entry { slot, rank }).collect()
    }
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    budget: &'a mut Budget,
    bound: f64,
    largest: usize,
    accuracy: Accuracy,
    known: FxHashMap<[usize; 2], f64>,
    best: Batches,
}

/// The best batches, or any that meet the `bound`. Of equal ones, those that are tried first stay.
pub fn best(problem: &Problem, bound: f64, budget: &mut Budget) -> Batches {
    let (slots, accuracy) = (problem.slots(), Accuracy::of(TOLERANCE));
    let largest = problem.caps[slots - 1];
    let best = Batches { size: 0, interval: 1, revenue: problem.open.revenue(accuracy, budget) };
    let known = FxHashMap::default();
    let mut search = Search { problem, budget, bound, largest, accuracy, known, best };
    if largest * slots <= FEW_PAIRS {
        for (size, interval) in (1..=largest).flat_map(|size| (1..=slots).map(move |i| (size, i))) {
            search.score(size, interval);
        }
    } else if problem.is_ordered() {
        // A peak that is found at one interval is followed to the longer ones, and then back.
        let there_and_back = (1..=slots).chain((1..slots).rev());
        there_and_back.fold(1, |start, interval| {
            let is_surveyed = interval.is_power_of_two() || interval == slots;
            search.climb(start, interval, BY_ORDER, if is_surveyed { SURVEY } else { 0 })
        });
    } else {
        (1..=slots).fold(1, |start, interval| search.climb(start, interval, BY_VALUE, 0));
    }
    search.try_neighbours();
    search.best
}

impl Search<'_> {
    /// The revenue of these batches, or None once the search is over.
    fn score(&mut self, size: usize, interval: usize) -> Option<f64> {
        let is_met = shortfall(self.best.revenue, self.bound) <= self.budget.gap();
        if is_met || (self.budget.is_spent() && !self.known.is_empty()) {
            return None;
        }
        let mut batches = Batches { size, interval, revenue: 0.0 };
        batches.revenue = *self.known.entry([size, interval]).or_insert_with(|| {
            let offers = self.problem.offers(&batches.timetable(self.problem));
            offers.revenue(self.accuracy, self.budget)
        });
        if batches.revenue > self.best.revenue {
            self.best = batches;
        }
        Some(batches.revenue)
    }

    /// The best size that is found for an `interval`. No step stops below the size `survey`.
    fn climb(&mut self, start: usize, interval: usize, patience: Patience, survey: usize) -> usize {
        let Some(revenue) = self.score(start, interval) else { return start };
        let mut leader = (start, revenue);
        for direction in [1, -1] {
            let (mut size, mut failures) = (start, 0);
            while let Some(tried) = self.step(size, direction, (size / STEP).max(1), interval) {
                (size, failures) = (tried.0, failures + 1);
                let is_far_behind = shortfall(tried.1, self.best.revenue) > patience.shortfall;
                if tried.1 > leader.1 {
                    (leader, failures) = (tried, 0);
                } else if size >= survey
                    && (failures >= patience.failures || (failures > 1 && is_far_behind))
                {
                    break;
                }
            }
        }
        // The sizes near the leader that the steps went past are tried by ever smaller steps.
        let mut change = leader.0 / STEP;
        while change > 1 && shortfall(leader.1, self.best.revenue) <= patience.shortfall {
            change = change.div_ceil(2);
            for direction in [1, -1] {
                let tried = self.step(leader.0, direction, change, interval);
                leader = tried.filter(|tried| tried.1 > leader.1).unwrap_or(leader);
            }
        }
        leader.0
    }

    /// Tries every size near those of the few best batches. Revenue is jagged in the size, since
    /// each customer has their own probability.
    fn try_neighbours(&mut self) {
        let mut tried: Vec<_> =
            self.known.iter().map(|(&pair, &revenue)| (revenue, pair)).collect();
        tried.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        for &(_, [size, interval]) in tried.iter().take(FINALISTS) {
            let reach = (size / STEP).min(STEP);
            for size in size - reach..=self.largest.min(size + reach) {
                self.score(size, interval);
            }
        }
    }

    /// The size that differs by a `change` in some `direction`, if any does, with its revenue.
    fn step(
        &mut self,
        size: usize,
        direction: isize,
        change: usize,
        interval: usize,
    ) -> Option<(usize, f64)> {
        let next = size.saturating_add_signed(direction * change as isize).clamp(1, self.largest);
        if next == size { None } else { Some((next, self.score(next, interval)?)) }
    }
}
