//! The net revenue of the offers that a search tries, under the rules of the campaign.

use super::scorer::{Scorer, offered};
use crate::model::{Recipient, Rules};
use crate::run::Budget;
use crate::solvers::bulk::evaluate::{Draws, cancellation_error, estimate};
use crate::solvers::bulk::{Order, Stock, all_fit};

/// The work of checking, on fresh draws, what a search on a sample has found.
const RESCORING_WORK: usize = 60_000_000;

/// Scores offers, each of which is a mask over the orders.
pub struct Evaluator<'a> {
    orders: &'a [Order],
    rules: &'a Rules<'a>,
    /// The [stakes](Recipient::stake) of the orders, which are what is scored, and their charges.
    stakes: Vec<Order>,
    charges: Vec<f64>,
    scorer: Scorer,
    stock: Stock,
}

impl<'a> Evaluator<'a> {
    pub fn new(orders: &'a [Order], rules: &'a Rules<'a>, stock: Stock, scorer: Scorer) -> Self {
        let recipient = |place: usize| rules.recipient(place, orders[place].into());
        let staked = |place| Order { value: recipient(place).stake().value, ..orders[place] };
        let charge = |(place, probability)| Recipient { probability, ..recipient(place) }.charge();
        let stakes = (0..orders.len()).map(staked).collect();
        let charges = scorer.chances(orders).into_iter().enumerate().map(charge).collect();
        Self { orders, rules, stakes, charges, scorer, stock }
    }

    /// The order at `place`, with its costs.
    pub fn recipient(&self, place: usize) -> Recipient {
        self.rules.recipient(place, self.orders[place].into())
    }

    pub fn is_exact(&self) -> bool {
        matches!(self.scorer, Scorer::Exact)
    }

    /// The net revenue of `offer`, or −∞ if it is over the cap.
    pub fn score(&self, offer: &[bool], budget: &mut Budget) -> f64 {
        if !self.rules.bind() {
            return self.scorer.score(self.orders, offer, self.stock, budget);
        }
        let sent = || (0..offer.len()).filter(|&place| offer[place]);
        if sent().count() > self.rules.cap() {
            return f64::NEG_INFINITY;
        }
        // With a vast cost of turning away, stakes less charges lose their digits to cancellation.
        // An offer that always fits never pays that cost, so it is scored directly.
        let sure: f64 = sent().map(|place| self.recipient(place).net_worth()).sum();
        let charges: f64 = sent().map(|place| self.charges[place]).sum();
        let rounding = cancellation_error(charges, sure);
        if rounding > 0.0 && all_fit(&offered(self.orders, offer), self.stock.items) {
            return sure;
        }
        self.scorer.score(&self.stakes, offer, self.stock, budget) - charges - rounding
    }

    /// The net revenue of `offer`, exactly or on draws that no search has seen.
    pub fn rescore(&self, offer: &[bool]) -> f64 {
        let charge = |place: usize| self.recipient(place).charge();
        let charges: f64 = (0..offer.len()).filter(|&place| offer[place]).map(charge).sum();
        let stakes = offered(&self.stakes, offer);
        estimate(&stakes, self.stock, RESCORING_WORK, Draws::Choosing).revenue - charges
    }
}
