//! What the searches need to know of the customers.

use crate::evaluate::{Tally, accounts};
use crate::model::ranking::Candidate;
use crate::model::{Accounts, Customer, Customers, OneOrEach, Recipient, Rules, Selection};
use crate::run::parallel;

/// Customers are handed to threads in chunks of this many.
pub(super) const CHUNK: usize = 1024;

/// What a sale costs, and the prices allowed. No floor is above its ceiling; both may be infinite.
#[derive(Clone, Copy, Debug)]
pub struct Terms<'a> {
    pub cost: OneOrEach<'a>,
    pub floor: OneOrEach<'a>,
    pub ceiling: OneOrEach<'a>,
    /// The campaign rules, which have no priorities and force no offers. The searches get them
    /// [simplified](Rules::simplified).
    pub rules: Rules<'a>,
}

impl Default for Terms<'_> {
    /// No cost, and any price.
    fn default() -> Self {
        Self {
            cost: OneOrEach::One(0.0),
            floor: OneOrEach::One(f64::NEG_INFINITY),
            ceiling: OneOrEach::One(f64::INFINITY),
            rules: Rules::default(),
        }
    }
}

impl<'a> Terms<'a> {
    /// The terms of just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        let [cost, floor, ceiling] =
            [self.cost, self.floor, self.ceiling].map(|term| term.select(rows));
        Self { cost, floor, ceiling, rules: self.rules.select(rows) }
    }

    /// Whether all customers have the same cost, floor and ceiling.
    pub fn are_shared(&self) -> bool {
        [self.cost, self.floor, self.ceiling]
            .iter()
            .all(|all| all.entries().iter().all(|&one| one == all.at(0)))
    }

    /// What it costs to send this customer an offer, and to turn them away.
    #[inline]
    pub(super) fn costs(&self, index: usize) -> [f64; 2] {
        [self.rules.offer_cost.at(index), self.rules.turn_away_cost.at(index)]
    }

    /// The customer who gets `quote`. One who gets no offer costs nothing.
    #[inline]
    pub(super) fn recipient(&self, index: usize, quote: Quote) -> Recipient {
        if quote.is_offer() {
            self.rules.recipient(index, quote.customer)
        } else {
            Recipient::default()
        }
    }

    pub(super) fn candidate(
        &self,
        position: usize,
        Customer { value, probability }: Customer,
    ) -> Candidate {
        Candidate { value, probability, cost: self.rules.offer_cost.at(position), position }
    }

    /// What `quotes`, which have this `tally`, earn and pay.
    pub(super) fn accounts(&self, quotes: &Quotes, tally: &Tally, items: usize) -> Accounts {
        if !self.rules.bind() {
            return Accounts { gross: tally.revenue(items), ..Accounts::default() };
        }
        let offers = quotes.0.iter().enumerate().filter(|(_, quote)| quote.is_offer());
        let members: Vec<_> =
            offers.map(|(index, quote)| self.candidate(index, quote.customer)).collect();
        accounts(&members, tally, items, &self.rules)
    }

    /// The net revenue of `quotes`.
    pub(super) fn revenue(&self, quotes: &Quotes, items: usize) -> f64 {
        self.accounts(quotes, &quotes.tally(), items).net()
    }

    /// The offer of `price`, or none if the price is not allowed or would earn nothing.
    #[inline]
    pub(super) fn quote(&self, index: usize, price: f64, probability: f64) -> Quote {
        let value = price - self.cost.at(index);
        let allowed = self.floor.at(index) <= price && price <= self.ceiling.at(index);
        if allowed && value > 0.0 && probability > 0.0 {
            Quote { price, customer: Customer { value, probability } }
        } else {
            Quote::NONE
        }
    }
}

/// A price, and the customer as the sale sees them at that price.
#[derive(Clone, Copy, Debug)]
pub struct Quote {
    pub price: f64,
    pub customer: Customer,
}

impl Quote {
    /// No offer.
    pub const NONE: Self =
        Self { price: f64::NAN, customer: Customer { value: 0.0, probability: 0.0 } };

    pub fn is_offer(self) -> bool {
        self.customer.probability > 0.0
    }

    /// What the offer earns if each acceptance costs `bid` more.
    #[inline]
    pub fn surplus(self, bid: f64) -> f64 {
        self.customer.probability * (self.customer.value - bid)
    }

    /// Whichever has more surplus, and this one if they tie.
    #[inline]
    pub fn or_better(self, other: Self, bid: f64) -> Self {
        if other.surplus(bid) > self.surplus(bid) { other } else { self }
    }
}

/// A quote for each customer.
#[derive(Clone, Debug)]
pub struct Quotes(pub Vec<Quote>);

impl Quotes {
    pub fn none(count: usize) -> Self {
        Self(vec![Quote::NONE; count])
    }

    pub fn of(count: usize, quote: impl Fn(usize) -> Quote + Sync) -> Self {
        Self(parallel::in_stretches(count, CHUNK, quote))
    }

    /// These quotes for the customers at `positions`, and none for the others.
    pub fn only(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        let mut kept = Self::none(self.0.len());
        positions.into_iter().for_each(|index| kept.0[index] = self.0[index]);
        kept
    }

    /// Each customer's [stake](Recipient::stake).
    pub fn stakes(&self, terms: &Terms) -> Vec<Customer> {
        self.0
            .iter()
            .enumerate()
            .map(|(index, &quote)| terms.recipient(index, quote).stake())
            .collect()
    }

    pub fn customers(&self) -> Vec<Customer> {
        self.0.iter().map(|quote| quote.customer).collect()
    }

    pub fn tally(&self) -> Tally {
        tally(self.0.len(), |index| self.0[index].customer)
    }
}

/// The tally of `count` customers, each of whom is computed on demand.
pub(super) fn tally(count: usize, customer: impl Fn(usize) -> Customer + Sync) -> Tally {
    struct Made<F>(usize, F);
    impl<F: Fn(usize) -> Customer + Sync> Customers for Made<F> {
        fn count(&self) -> usize {
            self.0
        }

        #[inline]
        fn at(&self, index: usize) -> Customer {
            self.1(index)
        }
    }
    Tally::of(&Made(count, customer))
}

/// How each customer responds to a price.
pub trait Demand: Sync {
    fn count(&self) -> usize;

    fn terms(&self) -> &Terms<'_>;

    /// The work of one call of [`best`](Self::best).
    fn work(&self) -> usize;

    /// The offer with most surplus at `bid`, or none if no surplus is positive.
    fn best(&self, index: usize, bid: f64) -> Quote;

    /// The offer of `price`, or none if it is not open to this customer or would earn nothing.
    fn at_price(&self, index: usize, price: f64) -> Quote;
}
