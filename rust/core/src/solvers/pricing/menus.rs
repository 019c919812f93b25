//! Demand as a menu of price points for each customer.

use super::demand::{Demand, Quote, Terms};
use super::recipients;
use crate::evaluate::Tally;
use crate::model::Customer;
use crate::run::{checkpoint, parallel, work};

/// Where each customer's price points lie in the lists of a [`Menus`].
#[derive(Clone, Copy, Debug)]
pub enum Shape<'a> {
    /// Every customer has as many points.
    Even { customers: usize, points: usize },
    /// Customer `i` has the points from `starts[i]` up to `starts[i + 1]`.
    Ragged { starts: &'a [usize] },
}

/// The chance that each customer accepts each price point, and the terms of the sale.
///
/// NaN in either list marks a missing point. No customer has the same price twice.
#[derive(Clone, Copy, Debug)]
pub struct Menus<'a> {
    pub shape: Shape<'a>,
    /// A row for each customer or, where the shape is even, one row for all.
    pub prices: &'a [f64],
    /// A row for each customer.
    pub probabilities: &'a [f64],
    pub terms: Terms<'a>,
}

impl Menus<'_> {
    fn shares_prices(&self) -> bool {
        matches!(self.shape, Shape::Even { points, .. } if self.prices.len() == points)
    }

    /// A customer's prices, and their chances of accepting them.
    #[inline]
    fn row(&self, index: usize) -> (&[f64], &[f64]) {
        let places = match self.shape {
            Shape::Even { points, .. } => index * points..(index + 1) * points,
            Shape::Ragged { starts } => starts[index]..starts[index + 1],
        };
        let prices = if self.shares_prices() { self.prices } else { &self.prices[places.clone()] };
        (prices, &self.probabilities[places])
    }

    /// The offers open to a customer that could earn something.
    #[inline]
    pub(super) fn offers(&self, index: usize) -> impl Iterator<Item = Quote> {
        let (prices, probabilities) = self.row(index);
        let quote = move |(&price, &probability)| self.terms.quote(index, price, probability);
        prices.iter().zip(probabilities).map(quote).filter(|one| one.is_offer())
    }

    /// The one price that earns most, or NaN if none earns. It tries every price, whatever the
    /// budget: that is one pass over the menus.
    pub(super) fn single_price(&self, items: usize) -> f64 {
        let (mut best, mut most) = (f64::NAN, 0.0);
        self.for_each_price(|price, customers, positions| {
            let (worth, top) = (customers.iter())
                .fold((0.0, 0.0), |(sum, top), one| (sum + one.worth(), one.value.max(top)));
            if (items as f64 * top).min(worth) > most {
                let revenue = if self.terms.rules.bind() {
                    let offers = positions
                        .iter()
                        .zip(customers)
                        .map(|(&index, &one)| self.terms.candidate(index, one));
                    recipients::at_one_price(offers.collect(), &self.terms, items).0
                } else {
                    Tally::of(customers).revenue(items)
                };
                if revenue > most {
                    (best, most) = (price, revenue);
                }
            }
        });
        best
    }

    /// Calls `visit` with each price, those to whom it is open, and their positions.
    fn for_each_price(&self, mut visit: impl FnMut(f64, &[Customer], &[usize])) {
        let everyone = || (0..self.count()).inspect(|_| checkpoint());
        let (mut customers, mut positions) = (Vec::new(), Vec::new());
        if self.shares_prices() {
            positions.extend(0..self.count());
            for (point, &price) in self.prices.iter().enumerate() {
                customers.clear();
                let quote = |index| self.terms.quote(index, price, self.row(index).1[point]);
                customers.extend(everyone().map(|index| quote(index).customer));
                visit(price, &customers, &positions);
            }
            return;
        }
        let of_customer = |index| {
            self.offers(index).map(move |offer| (offer.price, offer.customer.probability, index))
        };
        let mut offers: Vec<_> = everyone().flat_map(of_customer).collect();
        // Adding 0 makes −0 and 0 one price.
        parallel::sort_by(&mut offers, &|a, b| (a.0 + 0.0).total_cmp(&(b.0 + 0.0)));
        for group in offers.chunk_by(|a, b| a.0 == b.0) {
            checkpoint();
            customers.clear();
            positions.clear();
            for &(price, probability, index) in group {
                customers.push(self.terms.quote(index, price, probability).customer);
                positions.push(index);
            }
            visit(group[0].0, &customers, &positions);
        }
    }
}

impl Demand for Menus<'_> {
    fn count(&self) -> usize {
        match self.shape {
            Shape::Even { customers, .. } => customers,
            Shape::Ragged { starts } => starts.len() - 1,
        }
    }

    fn terms(&self) -> &Terms<'_> {
        &self.terms
    }

    fn work(&self) -> usize {
        work::scan(1 + self.probabilities.len().div_ceil(self.count().max(1)))
    }

    #[inline]
    fn best(&self, index: usize, bid: f64) -> Quote {
        self.offers(index).fold(Quote::NONE, |best, offer| best.or_better(offer, bid))
    }

    fn at_price(&self, index: usize, price: f64) -> Quote {
        self.offers(index).find(|offer| offer.price == price).unwrap_or(Quote::NONE)
    }
}
