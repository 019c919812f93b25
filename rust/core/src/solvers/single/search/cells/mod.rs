//! Branch and bound for a sale whose optimum is far from any prefix.
//!
//! Where turning away has a cost, a sure customer is worth more than an unsure one of higher value,
//! and the best plan may hold few of the highest values. So this search does not wait for members.
//! It first splits the ranges of three sums over the joiners, which nearly fix how many accept.
//!
//! 1. A [`Part`] has members, free candidates and a *cell*, which is a range for each sum.
//! 2. The [`fourier`] bound lays a plane above the revenue in that cell, and [`multipliers`] for
//!    the three sums bound the highest point of the plane. Together they are the [`relaxation`].
//! 3. Those whom the multipliers favour are tried as a plan.
//! 4. A candidate is fixed if, with their [`chains`] of dominance, the other choice would take the
//!    bound below the best plan. If many are, the part is bounded again.
//! 5. The part with the highest bound is [`split`]: across its cell if that is what keeps the bound
//!    loose, and otherwise on a candidate. One with few free candidates is enumerated.

mod chains;
mod fourier;
mod multipliers;
mod part;
mod relaxation;
mod spectrum;
mod split;
#[cfg(test)]
mod tests;

use super::frontier::{Frontier, Open};
use super::root::{self, Root};
use crate::evaluate::Tally;
use crate::model::ranking::{Candidate, cost_of, pick};
use crate::run::Budget;
use crate::run::work::single as work;
use crate::solvers::single::exhaustive;
use crate::solvers::single::problem::{Answer, Problem};
use part::{COUNT, Part};
use relaxation::Relaxation;
use split::Split;

/// A plane may leave out waves worth this share of the way from its parent's bound to the best
/// plan. More would only cost time, until the bound is nearly there.
const ROUGHLY: f64 = 0.02;
/// A part is bounded again before it is split if no more than this share of its free candidates are
/// left. After fewer are fixed, the bound would change too little.
const WORTH_ANOTHER_PASS: f64 = 0.7;
/// A rounding tries every choice of so many candidates, those most in doubt.
const IN_DOUBT: usize = 7;

/// Improves the plan and the bound of `answer`. Parts with a `few` free candidates are enumerated.
pub fn run(problem: &mut Problem, answer: &mut Answer, few: usize, budget: &mut Budget) {
    let revenue = problem.revenue(&answer.chosen);
    let Some(Root { free, slots, .. }) = Root::from_nobody(problem, revenue, budget) else {
        return;
    };
    let mass = [least_mass(problem, &free, revenue), root::most_mass(problem, revenue)];
    let cell = [[0.0, slots as f64], mass, [0.0, f64::INFINITY]];
    let whole = Part::new(problem, free.clone(), cell, answer.bound);
    let mut search =
        Search { problem, few, budget, best: None, revenue, good_enough: 0.0, dropped: revenue };
    search.beat(revenue);
    answer.bound = answer.bound.min(search.explore(whole));
    if let Some(best) = search.best {
        let index = |one: &Candidate| free.partition_point(|other| other.rank(one).is_lt());
        answer.chosen = pick(&free, best.iter().map(index));
    }
}

/// The least total probability with which joiners from `ranked` could make up `revenue`.
fn least_mass(problem: &Problem, ranked: &[Candidate], revenue: f64) -> f64 {
    let forced: f64 = problem.forced.iter().map(|one| one.surplus(0.0).max(0.0)).sum();
    let rounding = problem.allowance(revenue, problem.base_cost + forced, 1 << 20);
    let (mut needed, mut mass) = (revenue + problem.base_cost - forced - rounding, 0.0);
    for one in ranked.iter().take_while(|one| one.value > 0.0) {
        if needed <= one.surplus(0.0) {
            return mass + needed.max(0.0) / one.value;
        }
        (needed, mass) = (needed - one.surplus(0.0), mass + one.probability);
    }
    0.0
}

impl Open for (Part, Split) {
    fn bound(&self) -> f64 {
        self.0.bound
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.0.free[..]) + 2 * size_of_val(self.0.tally.chances())
    }
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    few: usize,
    budget: &'a mut Budget,
    /// The unforced members of the best plan, if the search found it, and its net revenue.
    best: Option<Vec<Candidate>>,
    revenue: f64,
    /// A bound no higher than this leaves nothing worth finding.
    good_enough: f64,
    /// The highest bound on any set that was dropped.
    dropped: f64,
}

impl Search<'_> {
    /// Splits the part with the highest bound, again and again. Returns the proved bound.
    fn explore(&mut self, whole: Part) -> f64 {
        let mut frontier = Frontier::new();
        let mut parts = vec![whole];
        loop {
            for part in parts.drain(..) {
                if let Some((unkept, _)) = self.examine(part).and_then(|open| frontier.push(open)) {
                    self.dropped = self.dropped.max(unkept.bound);
                }
            }
            let bound = frontier.bound().max(self.dropped);
            self.budget.report(self.revenue, bound);
            let Some((part, split)) = frontier.pop().filter(|_| !self.budget.is_spent()) else {
                return bound;
            };
            if self.stays_open(part.bound).is_some() {
                parts.extend(split.apply(part, self.problem.lowest_price()));
            }
        }
    }

    /// Takes `revenue` as the one to beat. The proved bound is often just `good_enough`, so that is
    /// set lower than the caller needs, or rounding could leave the gap open.
    fn beat(&mut self, revenue: f64) {
        self.revenue = revenue;
        self.good_enough = self.problem.good_enough(revenue, self.budget.gap() / 2.0);
    }

    /// None if sets that earn at most `bound` can be given up, which is then noted.
    fn stays_open(&mut self, bound: f64) -> Option<()> {
        if bound <= self.good_enough {
            self.dropped = self.dropped.max(bound);
            return None;
        }
        Some(())
    }

    /// Bounds `part` and fixes what it can. Returns it if it stays open.
    fn examine(&mut self, mut part: Part) -> Option<(Part, Split)> {
        loop {
            part.narrow()?;
            let before = part.free.len();
            if before <= self.few {
                let net = self.try_plans(&part, &[], &part.free);
                let (cost, steps) =
                    (part.cost + cost_of(&part.free), part.steps + exhaustive::steps(before));
                self.dropped = self
                    .dropped
                    .max(part.bound.min(net + self.problem.allowance(net, cost, steps)));
                return None;
            }
            let tolerance = ROUGHLY * (part.bound - self.revenue);
            let Some(found) =
                Relaxation::new(self.problem, &part, self.good_enough, tolerance, self.budget)
            else {
                return Some((part, Split::Candidate(0)));
            };
            part.bound = part.bound.min(found.bound);
            self.stays_open(part.bound)?;
            self.round(&part, &found.reduced_gains);
            self.stays_open(part.bound)?;
            let reduced_gains = self.fix(&mut part, &found)?;
            let few_fixed = part.free.len() as f64 > WORTH_ANOTHER_PASS * before as f64;
            if part.free.len() > self.few && (few_fixed || self.budget.is_spent()) {
                let split = Split::choose(
                    &part,
                    found.looseness,
                    &reduced_gains,
                    found.bound - self.good_enough,
                );
                return Some((part, split));
            }
        }
    }

    /// Rules out each choice that would take the bound down to the best plan, and returns the
    /// reduced gains of those who stay free. None closes the part.
    fn fix(&mut self, part: &mut Part, found: &Relaxation) -> Option<Vec<f64>> {
        if found.shrink(part, self.good_enough) {
            self.stays_open(self.good_enough);
        }
        self.budget.spend(work::fix_in_cell(part.free.len(), part.tally.width()));
        let losses = chains::losses(&part.free, &found.reduced_gains, self.problem.lowest_price());
        let mut fate =
            |losses: [f64; 2]| match losses.map(|loss| self.stays_open(found.bound - loss)) {
                [Some(()), Some(())] => Some(None),
                [without, with] => without.or(with).map(|()| Some(with.is_some())),
            };
        let fates = losses.into_iter().map(&mut fate).collect::<Option<Vec<_>>>()?;
        part.settle(|index, _| fates[index]);
        Some(
            fates
                .iter()
                .zip(&found.reduced_gains)
                .filter(|(fate, _)| fate.is_none())
                .map(|(_, &gain)| gain)
                .collect(),
        )
    }

    /// Tries the plans that take those with a clear `reduced` gain, and any of those most in doubt.
    fn round(&mut self, part: &Part, reduced: &[f64]) {
        let mut order: Vec<_> = (0..reduced.len()).collect();
        let few = IN_DOUBT.min(self.few).min(order.len() - 1);
        let doubt = |index: usize| reduced[index].abs() / part.free[index].probability;
        order.select_nth_unstable_by(few, |&a, &b| doubt(a).total_cmp(&doubt(b)));
        order[..few].sort_unstable();
        let unsure: Vec<_> = order[..few].iter().map(|&index| part.free[index]).collect();
        let gaining = order[few..].iter().filter(|&&index| reduced[index] > 0.0);
        let sure: Vec<_> = gaining.map(|&index| part.free[index]).collect();
        if sure.len() as f64 <= part.cell[COUNT][1] {
            self.try_plans(part, &sure, &unsure);
        }
    }

    /// The best net revenue of the members and the `sure`, with any of the `unsure`.
    fn try_plans(&mut self, part: &Part, sure: &[Candidate], unsure: &[Candidate]) -> f64 {
        let tally = part.tally.merge(&Tally::of(sure));
        let slots = part.cell[COUNT][1] as usize - sure.len();
        let best =
            exhaustive::best_subset(&self.problem.backward(&tally, unsure.len()), unsure, slots);
        self.budget.spend(work::enumerate_node(unsure.len(), tally.width()));
        let revenue = best.revenue - part.cost - cost_of(sure);
        if revenue > self.revenue {
            let added = sure.iter().copied().chain(best.members().map(|index| unsure[index]));
            self.best = Some(part.chosen().chain(added).collect());
            self.beat(revenue);
        }
        revenue
    }
}
