//! Customers, and lists of them.

use std::ops::Range;

use super::Selection;
use crate::kernel::masked::marks;

/// Someone who pays `value` if they accept and win, and accepts with `probability`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Customer {
    pub value: f64,
    pub probability: f64,
}

impl Customer {
    /// What the customer would bring in if items never ran out.
    pub fn worth(self) -> f64 {
        self.value * self.probability
    }
}

/// The *margin* of a set: what happens if one more customer joins it and accepts. These two numbers
/// give the marginal revenue of any customer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Margin {
    /// The chance that the newcomer, having accepted, wins.
    pub win_chance: f64,
    /// What the others lose, on average, when the newcomer accepts.
    pub displaced: f64,
}

impl Margin {
    /// The change in expected revenue from adding `customer`.
    #[inline]
    pub fn gain(self, customer: Customer) -> f64 {
        customer.probability * (customer.value * self.win_chance - self.displaced)
    }

    /// The value above which one more customer raises expected revenue.
    pub fn bid_price(self) -> f64 {
        // A newcomer earns `win_chance` times their value and takes `displaced` from the others.
        if self.win_chance > 0.0 { self.displaced / self.win_chance } else { f64::INFINITY }
    }
}

/// A list of customers, however it is stored.
pub trait Customers: Sync {
    fn count(&self) -> usize;
    fn at(&self, index: usize) -> Customer;

    /// A bit for each of the 1 to 64 customers in `range`, which is 0 only if they get no offer.
    fn marks(&self, range: Range<usize>) -> u64 {
        all_marked(range)
    }
}

fn all_marked(range: Range<usize>) -> u64 {
    u64::MAX >> (64 - range.len())
}

impl<T: Copy + Into<Customer> + Sync> Customers for [T] {
    fn count(&self) -> usize {
        self.len()
    }

    #[inline]
    fn at(&self, index: usize) -> Customer {
        self[index].into()
    }
}

/// Who gets the offer.
#[derive(Clone, Copy, Debug)]
pub enum Offer<'a> {
    Everyone,
    /// A customer gets the offer where the byte is not zero.
    Mask(&'a [u8]),
    /// Each customer gets the offer with this chance, independently.
    Chances(&'a [f64]),
}

impl<'a> Offer<'a> {
    /// The offer to just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        match self {
            Offer::Everyone => self,
            Offer::Mask(mask) => Offer::Mask(rows.of(mask)),
            Offer::Chances(chances) => Offer::Chances(rows.of(chances)),
        }
    }

    /// The chance that the offer is sent to the customer at `index`.
    #[inline]
    pub fn chance(self, index: usize) -> f64 {
        match self {
            Offer::Everyone => 1.0,
            Offer::Mask(mask) => f64::from(mask[index].min(1)),
            Offer::Chances(chances) => chances[index],
        }
    }
}

/// The caller's arrays seen through an offer: whoever gets none accepts with probability 0.
#[derive(Clone, Copy, Debug)]
pub struct Offered<'a> {
    pub values: &'a [f64],
    pub probabilities: &'a [f64],
    pub offer: Offer<'a>,
}

impl Customers for Offered<'_> {
    fn count(&self) -> usize {
        self.values.len()
    }

    #[inline]
    fn at(&self, index: usize) -> Customer {
        let probability = self.probabilities[index] * self.offer.chance(index);
        Customer { value: self.values[index], probability }
    }

    #[inline]
    fn marks(&self, range: Range<usize>) -> u64 {
        let Offer::Mask(mask) = self.offer else { return all_marked(range) };
        marks(&mask[range])
    }
}
