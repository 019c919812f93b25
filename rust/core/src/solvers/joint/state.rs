//! What the steps of a search share: the incumbent plan, the best bound, and the subproblems.

use super::group::{Group, Pair};
use super::sale::{Decision, Offers};
use super::subproblem::Subproblem;
use super::{chains, crossover};
use crate::evaluate::generator;
use crate::model::sum::total;
use crate::run::{Budget, Progress, shortfall, work};

/// However small its share, a sale may have this much work for a solution or a proof. It pays for
/// enumerating a short list.
const LEAST_WORK: f64 = 100_000.0;

/// A local search takes about this much work for each pair. Two run even if neither can finish.
const WORK_A_START: f64 = 1000.0;
const FEWEST_STARTS: usize = 2;
/// No bound comes closer than this, since each allows for rounding.
const ROUNDING: f64 = 2e-11;

pub struct SearchState<'a> {
    pub group: &'a Group<'a>,
    pub subproblems: Vec<Subproblem<'a>>,
    /// The best plan so far.
    pub plan: Vec<Offers>,
    pub revenue: f64,
    pub bound: f64,
    /// The tolerance: the search ends once the gap is no wider.
    pub gap: f64,
    /// How many local searches have run, so that each has its own random numbers.
    searches: u64,
    report: &'a (dyn Fn(Progress) + Sync),
}

impl<'a> SearchState<'a> {
    /// Starts from a `plan` that keeps the limits.
    pub fn new(
        group: &'a Group<'a>,
        plan: Vec<Offers>,
        report: &'a (dyn Fn(Progress) + Sync),
        budget: &mut Budget,
    ) -> Self {
        Self {
            group,
            subproblems: group.sales.iter().map(|sale| Subproblem::new(sale, budget)).collect(),
            revenue: total(plan.iter().map(|offers| offers.revenue)),
            plan,
            bound: f64::INFINITY,
            // The final accounts round differently, and must still find the gap closed.
            gap: ROUNDING.max(0.9 * budget.gap()),
            searches: 0,
            report,
        }
    }

    /// Reports progress, and says whether there is a gap to close and any budget left.
    pub fn is_open(&self, budget: &mut Budget) -> bool {
        let (revenue, done) = (self.revenue, budget.done());
        (self.report)(Progress { revenue, upper_bound: self.bound.max(revenue), done });
        self.could_beat(self.bound) && !budget.is_spent()
    }

    /// Whether plans under this `bound` could earn enough more than the best to be looked for.
    pub fn could_beat(&self, bound: f64) -> bool {
        shortfall(self.revenue, bound) > self.gap
    }

    /// Takes from `other`, which keeps the limits, whatever is better.
    pub fn consider(&mut self, other: Vec<Offers>, budget: &mut Budget) {
        crossover::merge(self.group, &mut self.plan, other);
        self.revenue = total(self.plan.iter().map(|offers| offers.revenue));
        budget.spend(work::CALL * self.group.sales.len() + work::scan(self.group.limits.len()));
    }

    /// Makes a plan from each of `starts`, which may break the limits, and considers them all. A
    /// tight budget goes to the last few.
    pub fn improve(&mut self, starts: &[Vec<Offers>], prices: &[f64], budget: &mut Budget) {
        let (group, first) = (self.group, self.searches);
        let affordable = budget.left() / (WORK_A_START * group.size as f64);
        let starts =
            &starts[starts.len().saturating_sub((affordable as usize).max(FEWEST_STARTS))..];
        let each = budget.left() as u64 / starts.len().max(1) as u64;
        let found =
            budget.side_by_side(starts.iter().zip(first..).collect(), |(start, seed), own| {
                chains::improve(group, start, prices, generator(0, seed), own.limit(each))
            });
        self.searches += starts.len() as u64;
        found.into_iter().for_each(|plan| self.consider(plan, budget));
    }

    /// Restricts all later solutions of the subproblems to a `branch`, and returns all that it
    /// decides.
    pub fn restrict(
        &mut self,
        branch: &[(Pair, Decision)],
        budget: &mut Budget,
    ) -> Vec<Vec<Decision>> {
        let decisions = self.group.decisions(branch);
        for (subproblem, own) in self.subproblems.iter_mut().zip(&decisions) {
            subproblem.restrict(own, budget);
        }
        budget.spend(work::CALL * self.group.sales.len() + work::scan(self.group.size));
        decisions
    }

    /// The latest solution of each subproblem.
    pub fn choices(&self) -> Vec<Offers> {
        self.subproblems.iter().map(|subproblem| subproblem.choice().clone()).collect()
    }

    /// How many of those solutions hold each customer.
    pub fn demand(&self) -> Vec<usize> {
        self.group.usage(self.subproblems.iter().map(Subproblem::choice))
    }

    /// Solves every subproblem at `prices` by local search. Returns an estimate of the bound there,
    /// which may be too low.
    pub fn estimate_bound(&mut self, prices: &[f64], budget: &mut Budget) -> f64 {
        let (group, left) = (self.group, budget.left());
        let work = |sale| left * group.share(sale);
        let profits = self
            .each(work, budget, |_, subproblem, own| subproblem.solve_heuristically(prices, own));
        self.priced_limits(prices) + total(profits)
    }

    /// The constant term of the Lagrangian: the sum of each price times its limit.
    pub fn priced_limits(&self, prices: &[f64]) -> f64 {
        total(prices.iter().zip(&self.group.limits).map(|(price, &limit)| price * limit as f64))
    }

    /// Runs `task` for every sale, in parallel, each on so much `work`.
    pub fn each<T: Send>(
        &mut self,
        work: impl Fn(usize) -> f64 + Sync,
        budget: &mut Budget,
        task: impl Fn(usize, &mut Subproblem, &mut Budget) -> T + Sync,
    ) -> Vec<T> {
        budget.side_by_side(
            self.subproblems.iter_mut().enumerate().collect(),
            |(sale, subproblem), own| {
                task(sale, subproblem, own.limit(LEAST_WORK.max(work(sale)) as u64))
            },
        )
    }
}
