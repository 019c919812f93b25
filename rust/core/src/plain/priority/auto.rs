//! The steps of the default method, in order. Each is skipped once the gap is closed.

use super::adaptive::{Adaptive, Cap, Extras};
use super::queue::{Queue, Scored};
use super::{concave, local, search};
use crate::bounds::discounted::multiplier_and_ceiling;
use crate::model::{Rules, Sale};
use crate::plain::{self, Method};
use crate::run::{Budget, shortfall};
use crate::search::branch_and_bound::WORK_ALONE;

/// In a longer queue than this, the branch and bound would finish few paths.
const MOST_TO_SEARCH: usize = 20_000;

// Each of these is the share of the remaining budget that a stage may use.
const ONE_BY_ONE: f64 = 0.15;
const FIRST_COME: f64 = 0.1;
const ADAPTIVE: f64 = 0.4;
const LOCAL: f64 = 0.5;
const CONCAVE: f64 = 0.3;

/// The best choice and the best bound so far.
pub struct Incumbent<'a> {
    pub queue: &'a Queue,
    pub best: Scored,
    pub bound: f64,
}

impl Incumbent<'_> {
    /// Applies the bound of a seller who asks the customers one by one in order of value. It gives
    /// a result even if the budget runs out. Returns the multiplier on the cap that made it least.
    pub fn bound_one_by_one(&mut self, sale: Sale, budget: &mut Budget) -> f64 {
        let (multiplier, bound) =
            budget.stage(ONE_BY_ONE, |budget| multiplier_and_ceiling(sale, 1, budget));
        self.tighten(bound);
        multiplier
    }

    /// Takes the steps. The adaptive seller relaxes the cap with the given `multiplier`, which is
    /// nearly as good as one that is searched for.
    pub fn run(&mut self, sale: Sale, multiplier: f64, budget: &mut Budget) {
        let queue = self.queue;
        let relaxed = Cap::Relaxed(if queue.is_capped() { multiplier } else { 0.0 });
        self.consider(queue.by_net_worth(), budget);
        if self.gap() > budget.gap() / 2.0 {
            self.ignore_priorities(sale, budget);
        }

        self.adapt(relaxed, Extras::default(), budget);
        if queue.has_ties() {
            self.adapt(relaxed, Extras { tiers: true, tables: false }, budget);
        }
        let local_optimum = budget.stage(LOCAL, |budget| {
            self.polish(Method::Auto, budget);
            (!budget.is_spent()).then_some(self.best.revenue)
        });
        if queue.has_cap_or_cost() && self.is_open(budget) {
            self.tighten(
                budget.stage(CONCAVE, |budget| concave::bound(queue, &self.best.choice, budget)),
            );
        }
        if self.is_open(budget) {
            self.search(relaxed, budget);
        }
        if local_optimum != Some(self.best.revenue) {
            self.polish(Method::Auto, budget);
        }
    }

    fn gap(&self) -> f64 {
        shortfall(self.best.revenue, self.bound)
    }

    /// Whether the gap is still open, and some budget is left. Half of the tolerance is reserved
    /// for dropping needless offers.
    fn is_open(&self, budget: &mut Budget) -> bool {
        budget.report(self.best.revenue, self.bound);
        self.gap() > budget.gap() / 2.0 && !budget.is_spent()
    }

    fn tighten(&mut self, bound: f64) {
        self.bound = self.bound.min(bound);
    }

    fn consider(&mut self, choice: Vec<usize>, budget: &mut Budget) {
        self.best = self.best.clone().or(self.queue.score(choice, budget));
    }

    fn ignore_priorities(&mut self, sale: Sale, budget: &mut Budget) {
        let first_come = Sale { rules: Rules { priority: None, ..sale.rules }, ..sale };
        let plan = budget.stage(FIRST_COME, |part| plain::best(first_come, part.quiet()));
        let (queue, mut offered) = (self.queue, vec![false; sale.values.len()]);
        plan.offers.iter().for_each(|&(position, _)| offered[position] = true);
        self.consider(queue.choice(|place| offered[queue.entries[place].position]), budget);
    }

    /// Takes the adaptive seller's bound, and tries that seller's usual offers.
    fn adapt(&mut self, cap: Cap, extras: Extras, budget: &mut Budget) {
        if self.is_open(budget)
            && let Some(adaptive) =
                budget.stage(ADAPTIVE, |budget| Adaptive::new(self.queue, cap, extras, budget))
        {
            self.tighten(adaptive.bound);
            self.consider(adaptive.usual_choice(self.queue), budget);
        }
    }

    pub fn polish(&mut self, method: Method, budget: &mut Budget) {
        self.best = local::improve(self.queue, self.best.clone(), method, self.bound, budget);
    }

    /// Runs the branch and bound on the tables of the adaptive seller's programme. The programme
    /// counts the offers if the budget allows, and otherwise has the cap `relaxed`.
    pub fn search(&mut self, relaxed: Cap, budget: &mut Budget) {
        let queue = self.queue;
        let keeps = queue.entries.len() <= MOST_TO_SEARCH || queue.is_short();
        let counts = queue.is_capped() && budget.affords(Adaptive::work_of_counting(queue));
        let caps = [counts.then_some(Cap::Counted), keeps.then_some(relaxed)];
        for cap in caps.into_iter().flatten() {
            let extras = Extras { tiers: false, tables: keeps };
            let Some(Adaptive { bound, tables, .. }) = Adaptive::new(queue, cap, extras, budget)
            else {
                continue;
            };
            self.tighten(bound);
            if let Some(tables) = tables {
                self.bound =
                    search::run(queue, &tables, &mut self.best, self.bound, WORK_ALONE, budget);
                return;
            }
        }
    }
}
