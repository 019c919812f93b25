//! A sale's answer to prices on the customers: the list that it would then choose.
//!
//! A quick answer comes from local search, and is enough to steer the prices. A proved one comes
//! from trying the short lists or from the sale's own solver, and only that counts towards a bound.

use super::climb::Climb;
use super::list::List;
use super::sale::{Decision, LinkedSale, Offers, decided};
use super::short_lists;
use crate::run::{Budget, work};

/// The lists that are kept as starts. Near the best prices, a sale takes turns between a few.
const REMEMBERED: usize = 10;
/// A list of up to so many is short. Past that, trying every good list seldom ends in time.
const SHORT: usize = 10;
/// A short list is also built anew in one of so many answers. One likely customer can stand for
/// several unlikely ones, and no single move leads from the one list to the other.
const ANEW_EVERY: usize = 3;
/// A prime, by which the first customer of such a list moves on.
const STRIDE: usize = 7919;

/// The most work for trying the short lists. Beyond it, the sale's own solver is quicker.
const SHORT_TRY: u64 = 2_000_000;
/// That solver never settles for more than this gap. With a larger one it would leave out offers
/// that are small but good.
const LOOSEST: f64 = 1e-2;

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

pub struct Bidder<'a> {
    sale: &'a LinkedSale<'a>,
    decisions: Vec<Decision>,
    list: List<'a>,
    /// Lists that keep the decisions, the latest answer first. There is always one.
    known: Vec<Offers>,
    answers: usize,
}

impl<'a> Bidder<'a> {
    pub fn new(sale: &'a LinkedSale<'a>, budget: &mut Budget) -> Self {
        let (decisions, list) = (Vec::new(), List::new(sale, &[]));
        let mut bidder = Self { sale, decisions, list, known: Vec::new(), answers: 0 };
        bidder.restrict(&sale.decisions, budget);
        bidder
    }

    /// The latest answer.
    pub fn choice(&self) -> &Offers {
        &self.known[0]
    }

    /// The latest few answers.
    pub fn known(&self) -> &[Offers] {
        &self.known
    }

    pub fn decision(&self, at: usize) -> Decision {
        self.decisions[at]
    }

    /// The list of those who are in, and of nobody else.
    pub fn least(&self, budget: &mut Budget) -> Offers {
        self.sale.appraise(decided(&self.decisions, Decision::In).collect(), budget)
    }

    /// Holds the answers from now on to these `decisions`.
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

    /// Answers by local search, and returns the profit.
    pub fn answer(&mut self, prices: &[f64], budget: &mut Budget) -> f64 {
        let sale = self.sale;
        let could_pay = |&at: &usize| sale.ceiling(at) > sale.entries[at].price(prices);
        let mut candidates: Vec<_> =
            decided(&self.decisions, Decision::Open).filter(could_pay).collect();
        self.answers += 1;
        let first = self.answers * STRIDE % candidates.len().max(1);
        candidates.rotate_left(first);
        budget.spend(work::scan(sale.entries.len()));

        self.put_best_first(prices, budget);
        let is_due =
            self.answers.is_multiple_of(ANEW_EVERY) && self.choice().members.len() <= SHORT;
        for is_anew in [false].into_iter().chain(is_due.then_some(true)) {
            let climb = Climb { sale, decisions: &self.decisions, prices, candidates: &candidates };
            if is_anew {
                self.list.reset(&decided(&self.decisions, Decision::In).collect::<Vec<_>>());
                climb.fill(&mut self.list, budget);
            } else {
                self.list.reset(&self.known[0].members);
            }
            climb.run(&mut self.list, budget);
            self.keep_list(budget);
        }
        self.put_best_first(prices, budget)
    }

    /// Works on a proof of the best answer, until its `bound` is within `slack` of its profit.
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
                let part = part.subproblem(0.0, SHORT_TRY);
                short_lists::solve(sale, &self.decisions, prices, profit, slack / 2.0, part)
            });
            if let Some((proved, better)) = found {
                better.into_iter().for_each(|list| self.remember(sale.appraise(list, budget)));
                (profit, bound) = (self.put_best_first(prices, budget), bound.min(proved));
            }
        }
        if bound - profit > slack && (bound.is_infinite() || !budget.is_spent()) {
            let gap = if slack > 0.0 { (slack / profit.abs()).min(LOOSEST) } else { 0.0 };
            let (offers, proved) = budget.stage(1.0, |part| {
                sale.solve(&self.decisions, prices, part.subproblem(gap, u64::MAX))
            });
            self.remember(offers);
            (profit, bound) = (self.put_best_first(prices, budget), bound.min(proved));
        }
        Bounded { profit, bound }
    }

    /// Keeps a list that keeps the decisions.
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
            self.remember(self.list.appraise(budget));
        }
    }
}

/// Whether a list of `members` keeps the `decisions`, of which so many are `forced` offers.
pub fn keeps(members: &[usize], decisions: &[Decision], forced: usize) -> bool {
    members.iter().all(|&at| decisions[at] != Decision::Out)
        && members.iter().filter(|&&at| decisions[at] == Decision::In).count() == forced
}
