//! What the searches need to know of the customers.

use crate::evaluate::Tally;
use crate::model::{Customer, Customers, OneOrEach, Selection};
use crate::run::parallel;

/// Customers are handed to threads in stretches of this many.
pub(super) const STRETCH: usize = 1024;

/// What a sale costs, and the prices allowed. No floor is above its ceiling; both may be infinite.
#[derive(Clone, Copy, Debug)]
pub struct Terms<'a> {
    pub cost: OneOrEach<'a>,
    pub floor: OneOrEach<'a>,
    pub ceiling: OneOrEach<'a>,
}

impl<'a> Terms<'a> {
    /// No cost, and any price.
    pub const FREE: Self = Self {
        cost: OneOrEach::One(0.0),
        floor: OneOrEach::One(f64::NEG_INFINITY),
        ceiling: OneOrEach::One(f64::INFINITY),
    };

    /// The terms of just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        let [cost, floor, ceiling] =
            [self.cost, self.floor, self.ceiling].map(|term| term.select(rows));
        Self { cost, floor, ceiling }
    }

    /// Whether all customers have the same cost, floor and ceiling.
    pub fn are_shared(&self) -> bool {
        [self.cost, self.floor, self.ceiling]
            .iter()
            .all(|all| all.entries().iter().all(|&one| one == all.at(0)))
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
        if count <= STRETCH {
            return Self((0..count).map(quote).collect());
        }
        let stretch = |number: usize| {
            (number * STRETCH..count.min((number + 1) * STRETCH)).map(&quote).collect::<Vec<_>>()
        };
        Self(parallel::map(count.div_ceil(STRETCH), stretch).concat())
    }

    pub fn customers(&self) -> Vec<Customer> {
        self.0.iter().map(|quote| quote.customer).collect()
    }

    pub fn revenue(&self, items: usize) -> f64 {
        self.tally().revenue(items)
    }

    pub fn tally(&self) -> Tally {
        tally(self.0.len(), |index| self.0[index].customer)
    }
}

/// The tally of `count` customers who are made as they are needed.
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

/// How each customer answers a price.
pub trait Demand: Sync {
    fn count(&self) -> usize;

    /// The work of one call of [`best`](Self::best).
    fn work(&self) -> usize;

    /// The offer with most surplus at `bid`, or none if no surplus is positive.
    fn best(&self, index: usize, bid: f64) -> Quote;

    /// The offer of `price`, or none if it is not open to this customer or would earn nothing.
    fn at_price(&self, index: usize, price: f64) -> Quote;
}
