//! The Lagrangian subproblem of one sale: the list with the most profit at given prices on the
//! customers.
//!
//! A heuristic solution comes from local search, and is enough to guide the prices. A proved one
//! comes from trying the short lists or from the sale's own solver, and only that counts towards a
//! bound.

use super::list::List;
use super::local_search::LocalSearch;
use super::sale::{Decision, LinkedSale, Offers, decided};
use super::short_lists;
use crate::run::{Budget, work};

/// The number of lists that are kept as starts. Near the best prices, a sale alternates between a
/// few.
const REMEMBERED: usize = 10;
/// A list of up to so many is short. Past that, trying every good list seldom ends in time.
const SHORT: usize = 10;
/// Once in this many calls, a short list is also rebuilt from nothing. One likely customer can
/// replace several unlikely ones, and no single move leads from the one list to the other.
const RESTART_PERIOD: usize = 3;
/// A prime, by which the first candidate of a rebuilt list advances from call to call.
const STRIDE: usize = 7919;

/// The most work for trying the short lists. Beyond it, the sale's own solver is quicker.
const SHORT_LIST_WORK: u64 = 2_000_000;
/// That solver never settles for more than this gap. With a larger one it would leave out offers
/// that are small but good.
const WIDEST_GAP: f64 = 1e-2;

/// The profit of a sale's best known list, and a proved bound on that of any.
#[derive(Clone, Copy, Debug)]
pub struct Bounded {
    pub profit: f64,
    pub bound: f64,
}

impl Bounded {
    pub fn slack(self) -> f64 {
        (self.bound - self.profit).max(0.0)
    }
}

pub struct Subproblem<'a> {
    sale: &'a LinkedSale<'a>,
    decisions: Vec<Decision>,
    list: List<'a>,
    /// Lists that obey the decisions, with the latest solution first. There is always one.
    known: Vec<Offers>,
    calls: usize,
}

impl<'a> Subproblem<'a> {
    pub fn new(sale: &'a LinkedSale<'a>, budget: &mut Budget) -> Self {
        let (decisions, list) = (Vec::new(), List::new(sale, &[]));
        let mut subproblem = Self { sale, decisions, list, known: Vec::new(), calls: 0 };
        subproblem.restrict(&sale.decisions, budget);
        subproblem
    }

    /// The latest solution.
    pub fn choice(&self) -> &Offers {
        &self.known[0]
    }

    /// The latest few solutions.
    pub fn known(&self) -> &[Offers] {
        &self.known
    }

    pub fn decision(&self, at: usize) -> Decision {
        self.decisions[at]
    }

    /// The list of those who are in, and of nobody else.
    pub fn least(&self, budget: &mut Budget) -> Offers {
        self.sale.evaluate(decided(&self.decisions, Decision::In).collect(), budget)
    }

    /// Restricts all later solutions to these `decisions`.
    pub fn restrict(&mut self, decisions: &[Decision], budget: &mut Budget) {
        if self.decisions != decisions {
            self.decisions = decisions.to_vec();
            let forced = decided(decisions, Decision::In).count();
            self.known.retain(|offers| keeps(&offers.members, decisions, forced));
            if self.known.is_empty() {
                self.known.push(self.least(budget));
            }
        }
    }

    /// Solves the subproblem by local search, and returns the profit.
    pub fn solve_heuristically(&mut self, prices: &[f64], budget: &mut Budget) -> f64 {
        let sale = self.sale;
        let could_pay = |&at: &usize| sale.most_gain(at) > sale.entries[at].price(prices);
        let mut candidates: Vec<_> =
            decided(&self.decisions, Decision::Open).filter(could_pay).collect();
        self.calls += 1;
        let first = self.calls * STRIDE % candidates.len().max(1);
        candidates.rotate_left(first);
        budget.spend(work::scan(sale.entries.len()));

        self.put_best_first(prices, budget);
        let is_due =
            self.calls.is_multiple_of(RESTART_PERIOD) && self.choice().members.len() <= SHORT;
        for is_restart in [false].into_iter().chain(is_due.then_some(true)) {
            let local_search =
                LocalSearch { sale, decisions: &self.decisions, prices, candidates: &candidates };
            if is_restart {
                self.list.reset(&decided(&self.decisions, Decision::In).collect::<Vec<_>>());
                local_search.fill(&mut self.list, budget);
            } else {
                self.list.reset(&self.known[0].members);
            }
            local_search.run(&mut self.list, budget);
            self.keep_list(budget);
        }
        self.put_best_first(prices, budget)
    }

    /// Tries to lower `bound` until it is within `slack` of the profit of the best known list.
    pub fn prove(
        &mut self,
        prices: &[f64],
        mut bound: f64,
        slack: f64,
        budget: &mut Budget,
    ) -> Bounded {
        let (sale, mut profit) = (self.sale, self.put_best_first(prices, budget));
        if self.choice().members.len() <= SHORT {
            let found = budget.stage(0.5, |part| {
                let part = part.subproblem(0.0, SHORT_LIST_WORK);
                short_lists::solve(sale, &self.decisions, prices, profit, slack / 2.0, part)
            });
            if let Some((proved, better)) = found {
                better.into_iter().for_each(|list| self.remember(sale.evaluate(list, budget)));
                (profit, bound) = (self.put_best_first(prices, budget), bound.min(proved));
            }
        }
        if bound - profit > slack && (bound.is_infinite() || !budget.is_spent()) {
            let gap = if slack > 0.0 { (slack / profit.abs()).min(WIDEST_GAP) } else { 0.0 };
            let (offers, proved) = budget.stage(1.0, |part| {
                sale.solve(&self.decisions, prices, part.subproblem(gap, u64::MAX))
            });
            self.remember(offers);
            (profit, bound) = (self.put_best_first(prices, budget), bound.min(proved));
        }
        Bounded { profit, bound }
    }

    /// Stores a list, which must obey the decisions.
    fn remember(&mut self, offers: Offers) {
        self.known.retain(|known| known.members != offers.members);
        self.known.truncate(REMEMBERED - 1);
        self.known.insert(0, offers);
    }

    /// Finds the known list with the most profit, and returns that profit.
    fn put_best_first(&mut self, prices: &[f64], budget: &mut Budget) -> f64 {
        let profits = self.known.iter().map(|offers| self.sale.profit(offers, prices)).enumerate();
        let (best, profit) =
            profits.reduce(|a, b| if b.1 > a.1 { b } else { a }).expect("one is known");
        self.known[..=best].rotate_right(1);
        budget
            .spend(work::CALL + work::scan(self.known.iter().map(|each| each.members.len()).sum()));
        profit
    }

    /// Remembers the list that local search has reached, if it is new.
    fn keep_list(&mut self, budget: &mut Budget) {
        if !self.known.iter().any(|known| self.list.is(&known.members)) {
            self.remember(self.list.evaluate(budget));
        }
    }
}

/// Whether a list of `members` obeys the `decisions`, which put `forced` customers in.
pub fn keeps(members: &[usize], decisions: &[Decision], forced: usize) -> bool {
    members.iter().all(|&at| decisions[at] != Decision::Out)
        && members.iter().filter(|&&at| decisions[at] == Decision::In).count() == forced
}
