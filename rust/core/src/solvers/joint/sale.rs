//! One sale of a group: what a list earns there, and its best list at given prices.

use std::ops::Range;

use crate::evaluate::{Tally, accounts};
use crate::model::ranking::Candidate;
use crate::model::{OneOrEach, Rules, Sale};
use crate::plain::{self, Evaluator, Plan};
use crate::run::{Budget, work};

/// What is decided of an offer, by the rules or by a branch of a search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decision {
    Open,
    In,
    Out,
}

/// A customer of the sale.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// Probability times value: what they bring in if items never run out.
    pub worth: f64,
    pub probability: f64,
    pub cost: f64,
    /// Probability times the cost of turning them away.
    pub owed: f64,
    /// Their number in the group, if they are contested.
    pub customer: Option<usize>,
}

impl Entry {
    /// The price of an offer to this customer, given one for each contested customer.
    #[inline]
    pub fn price(&self, prices: &[f64]) -> f64 {
        self.customer.map_or(0.0, |customer| prices[customer])
    }
}

/// Who gets the offer in one sale, forced or not, by rising position; and what that nets.
#[derive(Clone, Debug, PartialEq)]
pub struct Offers {
    pub members: Vec<usize>,
    pub revenue: f64,
}

pub struct LinkedSale<'a> {
    pub sale: Sale<'a>,
    pub entries: Vec<Entry>,
    /// What the rules decide. Whoever could add nothing to any list is out too.
    pub decisions: Vec<Decision>,
    /// None where the first to reply win.
    pub priorities: Option<Evaluator>,
    /// No list's bid price is lower. It is negative only if a forced value is.
    least_bid_price: f64,
}

impl<'a> LinkedSale<'a> {
    pub fn new(sale: Sale<'a>, customers: impl Iterator<Item = Option<usize>>) -> Self {
        let (rules, everyone) = (sale.rules, 0..sale.values.len());
        let active = rules.forced().filter(|&at| sale.probabilities[at] > 0.0);
        let least_bid_price = active.map(|at| sale.values[at]).fold(0.0, f64::min);
        let has_room = sale.items > 0 && rules.slots() > 0;
        let decide = |at| {
            let one = Candidate::at(&sale, at);
            let is_useful = has_room && one.probability > 0.0 && one.could_pay(least_bid_price);
            match (rules.includes(at), is_useful && !rules.excludes(at)) {
                (true, _) => Decision::In,
                (false, true) => Decision::Open,
                (false, false) => Decision::Out,
            }
        };
        let entry = |(at, customer)| {
            let one = sale.recipient(at);
            let (worth, owed) = (one.worth(), one.owed().worth());
            Entry { worth, probability: one.probability, cost: one.offer_cost, owed, customer }
        };
        Self {
            sale,
            entries: customers.enumerate().map(entry).collect(),
            decisions: everyone.clone().map(decide).collect(),
            priorities: (!rules.is_first_come()).then(|| Evaluator::new(sale)),
            least_bid_price,
        }
    }

    pub fn positions(&self) -> Range<usize> {
        0..self.entries.len()
    }

    /// The positions that the rules leave open.
    pub fn open(&self) -> impl Iterator<Item = usize> {
        decided(&self.decisions, Decision::Open)
    }

    /// The most offers that may go out, forced ones included.
    pub fn cap(&self) -> usize {
        self.sale.rules.cap()
    }

    /// Whether someone of negative value must get the offer. Others then help by displacing them.
    pub fn has_forced_loss(&self) -> bool {
        self.least_bid_price < 0.0
    }

    /// The contested customers among `members`.
    pub fn customers(&self, members: &[usize]) -> impl Iterator<Item = usize> {
        members.iter().filter_map(|&at| self.entries[at].customer)
    }

    /// The most that an offer to this customer could add to any list.
    #[inline]
    pub fn most_gain(&self, at: usize) -> f64 {
        let entry = &self.entries[at];
        entry.worth - entry.probability * self.least_bid_price - entry.cost
    }

    /// What `offers` net after paying the `prices`.
    pub fn profit(&self, offers: &Offers, prices: &[f64]) -> f64 {
        offers.revenue - self.customers(&offers.members).map(|each| prices[each]).sum::<f64>()
    }

    /// Works out what an offer to `members` nets.
    pub fn evaluate(&self, mut members: Vec<usize>, budget: &mut Budget) -> Offers {
        members.sort_unstable();
        if let Some(priorities) = &self.priorities {
            return Offers { revenue: priorities.revenue(&members, budget), members };
        }
        let list: Vec<_> = members.iter().map(|&at| Candidate::at(&self.sale, at)).collect();
        let tally = Tally::of(&list[..]);
        budget.spend(work::tally(list.len(), tally.width()));

        Offers {
            revenue: accounts(&list, &tally, self.sale.items, &self.sale.rules).net(),
            members,
        }
    }

    /// The best list that keeps the `decisions` and pays the `prices`, as far as the budget goes,
    /// and a proved bound on the profit of any.
    pub fn solve(
        &self,
        decisions: &[Decision],
        prices: &[f64],
        budget: &mut Budget,
    ) -> (Offers, f64) {
        let priced_cost = |entry: &Entry| match (entry.cost, entry.price(prices)) {
            (cost, 0.0) | (0.0, cost) => cost,
            // Rounded in the seller's favour, so that the bound holds.
            (cost, price) => (cost + price).next_down(),
        };
        let costs: Vec<_> = self.entries.iter().map(priced_cost).collect();
        let plan = self.plan(decisions, OneOrEach::Each(&costs).simplified(), budget);
        let members = plan.offers.iter().map(|offer| offer.0).collect();
        (self.evaluate(members, budget), plan.verdict.upper_bound)
    }

    /// The full figures of the offer to `members`.
    pub fn report(&self, members: &[usize]) -> Plan {
        let mut decisions = vec![Decision::Out; self.entries.len()];
        members.iter().for_each(|&at| decisions[at] = Decision::In);
        self.plan(&decisions, self.sale.rules.offer_cost, &mut Budget::new(0.0, None))
    }

    fn plan(&self, decisions: &[Decision], offer_cost: OneOrEach, budget: &mut Budget) -> Plan {
        let [include, exclude] = [Decision::In, Decision::Out]
            .map(|mark| decisions.iter().map(|&each| u8::from(each == mark)).collect::<Vec<_>>());
        let (include, exclude) = (Some(&include[..]), Some(&exclude[..]));
        let rules = Rules { offer_cost, include, exclude, ..self.sale.rules };
        budget.spend(work::SUBPROBLEM + work::sort(decisions.len()));
        plain::best(Sale { rules, ..self.sale }, budget)
    }
}

/// The positions that have this `decision`.
pub fn decided(decisions: &[Decision], decision: Decision) -> impl Iterator<Item = usize> {
    (0..decisions.len()).filter(move |&at| decisions[at] == decision)
}
