//! The marginal revenue of one more customer, on a list where the first to reply win.

use super::sale::Entry;
use crate::evaluate::Tally;
use crate::model::Customer;
use crate::run::{Budget, work};

/// A newcomer who accepts wins or loses with these chances, and costs the others so much.
#[derive(Clone, Copy, Default)]
pub struct Margin {
    wins: f64,
    loses: f64,
    displaced: f64,
}

impl Margin {
    /// Value and cost are kept in separate terms, or a vast cost would round the value away.
    #[inline]
    pub fn gain(&self, entry: &Entry) -> f64 {
        entry.worth * self.wins
            - entry.owed * self.loses
            - entry.probability * self.displaced
            - entry.cost
    }

    /// Adds the case that `count` others accept, with its entries in their [`Tally`].
    #[inline]
    fn weigh(&mut self, items: usize, count: usize, chance: f64, accepted_value: f64) {
        if count < items {
            self.wins += chance;
        } else {
            let (m, k) = (items as f64, count as f64);
            let unit = (k * (k + 1.0)).recip();
            self.wins += chance * (m * k * unit);
            self.loses += chance * ((k + 1.0 - m) * k * unit);
            self.displaced += accepted_value * (m * unit);
        }
    }

    /// The margin of the set behind `tally`.
    fn of(tally: &Tally, items: usize) -> Self {
        let (mut margin, entries) =
            (Self::default(), tally.chances().iter().zip(tally.accepted_values()));
        for (count, (&chance, &accepted_value)) in (tally.first()..).zip(entries) {
            margin.weigh(items, count, chance, accepted_value);
        }
        margin
    }
}

/// The margin of a list as it changes. Values here are stakes.
pub struct Margins {
    items: usize,
    tally: Tally,
    size: usize,
    pub margin: Margin,
}

impl Margins {
    pub fn new(members: &[Customer], items: usize, budget: &mut Budget) -> Self {
        let (tally, size) = (Tally::of(members), members.len());
        budget.spend(work::tally(size, tally.width()) + work::joint::margin(tally.width()));
        Self { items, margin: Margin::of(&tally, items), tally, size }
    }

    /// The margin of the list without a `member`.
    #[inline]
    pub fn without(&self, member: Customer, budget: &mut Budget) -> Margin {
        let mut margin = Margin::default();
        self.tally.divide(member, self.size, |count, chance, accepted_value| {
            margin.weigh(self.items, count, chance, accepted_value)
        });
        budget.spend(work::joint::margin(self.tally.width()));
        margin
    }

    pub fn add(&mut self, newcomer: Customer, budget: &mut Budget) {
        self.tally.add(newcomer);
        (self.size, self.margin) = (self.size + 1, Margin::of(&self.tally, self.items));
        budget.spend(2 * work::joint::margin(self.tally.width()));
    }
}
