//! Customers who want several items or none.
//!
//! Those who accept come in random order, and each order that fits is served. The [`Rule`] says
//! what happens to one that does not. `docs/bulk.md` derives the formulas and proves the bounds.

mod evaluate;
mod solve;
#[cfg(test)]
mod testing;

pub use evaluate::{Evaluation, Outcome, evaluate, items_sold, outcome};
pub use solve::{Plan, solve};

use crate::model::{Customer, Rules, Selection};
use crate::run::parallel;

/// What happens when an order is larger than what is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// It is declined, and the sale goes on.
    Skip,
    /// It closes the sale.
    Stop,
}

/// What is for sale, and by which rule.
#[derive(Clone, Copy, Debug)]
pub struct Stock {
    pub items: u64,
    pub rule: Rule,
}

/// The caller's arrays, and the stock. Items and quantities are below 2⁶³, so any two can be added.
#[derive(Clone, Copy, Debug)]
pub struct Sale<'a> {
    pub values: &'a [f64],
    pub probabilities: &'a [f64],
    /// Each is at least 1.
    pub quantities: &'a [u64],
    pub stock: Stock,
    /// There are no priorities among them.
    pub rules: Rules<'a>,
}

impl<'a> Sale<'a> {
    /// The sale of just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        Self {
            values: rows.of(self.values),
            probabilities: rows.of(self.probabilities),
            quantities: rows.of(self.quantities),
            rules: self.rules.select(rows),
            ..self
        }
    }

    fn orders(&self) -> impl Iterator<Item = Order> {
        (self.values.iter().zip(self.probabilities).zip(self.quantities))
            .map(|((&value, &probability), &quantity)| Order { value, probability, quantity })
    }
}

/// Someone who accepts with `probability`, and then pays `value` for `quantity` items in all.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Order {
    value: f64,
    probability: f64,
    quantity: u64,
}

impl Order {
    /// What the order would bring in if items never ran out.
    fn worth(&self) -> f64 {
        self.value * self.probability
    }

    /// How many items it would take, on average.
    fn demand(&self) -> f64 {
        self.quantity as f64 * self.probability
    }

    /// What it pays for each item.
    fn price(&self) -> f64 {
        self.value / self.quantity as f64
    }
}

impl From<Order> for Customer {
    fn from(Order { value, probability, .. }: Order) -> Self {
        Self { value, probability }
    }
}

/// Whether there are enough `items` even if everyone accepts.
fn all_fit(orders: &[Order], items: u64) -> bool {
    orders.iter().map(|order| u128::from(order.quantity)).sum::<u128>() <= items.into()
}

/// The quantity that every order has, if there is one.
fn only_quantity(orders: &[Order]) -> Option<u64> {
    let quantity = orders.first()?.quantity;
    orders.iter().all(|order| order.quantity == quantity).then_some(quantity)
}

/// The largest number that divides all of `quantities`, or 1 if there are none.
fn common_divisor(quantities: impl Iterator<Item = u64>) -> u64 {
    fn euclid(a: u64, b: u64) -> u64 {
        if a == 0 { b } else { euclid(b % a, a) }
    }
    quantities.reduce(|unit, next| if unit == 1 { 1 } else { euclid(unit, next) }).unwrap_or(1)
}

/// The expected number who accept.
fn acceptances(orders: &[Order]) -> f64 {
    orders.iter().map(|order| order.probability).sum()
}

/// A unit of money in which no order is worth more than 1, so that no sum or square overflows.
fn largest_worth(orders: &[Order]) -> f64 {
    orders.iter().map(|order| order.worth().abs()).fold(f64::MIN_POSITIVE, f64::max)
}

/// Sorts orders, each with its place, from the highest price down. The earlier place wins a tie.
fn sort_by_price(orders: &mut [(usize, Order)]) {
    parallel::sort_by(orders, &|(i, a), (j, b)| b.price().total_cmp(&a.price()).then(i.cmp(j)));
}
