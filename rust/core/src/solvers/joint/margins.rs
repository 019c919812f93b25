//! The marginal revenue of one more customer, on a list where the first to reply win.
//!
//! On a short list it is computed exactly after each change. On a long list that would make a
//! repair quadratic. But there one change moves the margin very little, and nearly in proportion to
//! the customer's probability and worth. So the margin follows its [`Tangent`], and the list is
//! tallied again only once it has moved far.

use super::sale::Entry;
use crate::evaluate::Tally;
use crate::model::Customer;
use crate::run::{Budget, work};

/// A list with more members than this is long.
const LONG: usize = 48;
/// The tangent is trusted while the mean number who accept moves by at most this share of its
/// standard deviation, or by the second share of its distance from the items. Over that range the
/// margin is nearly straight.
const REACH: (f64, f64) = (0.1, 0.02);
/// Changes that cancel in the mean still alter the variance, so one is allowed for this many
/// members.
const MEMBERS_A_CHANGE: usize = 4;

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

    /// The margin of the set behind `tally`, if this many `more` accept who pay nothing.
    fn of(tally: &Tally, items: usize, more: usize) -> Self {
        let (mut margin, entries) =
            (Self::default(), tally.chances().iter().zip(tally.accepted_values()));
        for (count, (&chance, &accepted_value)) in (tally.first() + more..).zip(entries) {
            margin.weigh(items, count, chance, accepted_value);
        }
        margin
    }
}

/// A linear approximation of the margin, around the list as it was last tallied.
#[derive(Clone, Copy, Default)]
struct Tangent {
    /// For each further acceptance: the rise in a newcomer's chance of losing, and in the value
    /// that they displace.
    loses: f64,
    displaced: f64,
    /// How far the mean number who accept may move.
    reach: f64,
    /// The number of changes since the tally, and the probability and worth that they have added.
    changes: usize,
    mass: f64,
    worth: f64,
}

impl Tangent {
    fn new(tally: &Tally, items: usize, margin: Margin) -> Self {
        let (next, mean) = (Margin::of(tally, items, 1), tally.mean());
        let deviation = tally.expect(|count| (count as f64 - mean).powi(2)).sqrt();
        Self {
            loses: next.loses - margin.loses,
            displaced: next.displaced - margin.displaced,
            reach: (REACH.0 * deviation).max(REACH.1 * (mean - items as f64).abs()),
            ..Self::default()
        }
    }

    /// The tangent after `one` has joined (a `sign` of 1) or left (−1), unless that alone is out of
    /// its reach.
    #[inline]
    fn after(self, one: Customer, sign: f64) -> Option<Self> {
        let (mass, worth) = (self.mass + sign * one.probability, self.worth + sign * one.worth());
        let changes = self.changes + 1;
        (one.probability <= self.reach).then_some(Self { changes, mass, worth, ..self })
    }

    /// The estimate of the margin now, given the margin of the tally.
    #[inline]
    fn estimate(self, Margin { wins, loses, displaced }: Margin) -> Margin {
        Margin {
            wins: wins - self.loses * self.mass,
            loses: loses + self.loses * self.mass,
            displaced: displaced + self.displaced * self.mass + self.loses * self.worth,
        }
    }
}

/// The margin of a list as it changes. Values here are stakes.
pub struct Margins {
    items: usize,
    /// These three describe the list without the changes that the tangent has followed.
    tally: Tally,
    size: usize,
    margin: Margin,
    tangent: Option<Tangent>,
}

impl Margins {
    pub fn new(members: &[Customer], items: usize, budget: &mut Budget) -> Self {
        let (tally, size) = (Tally::of(members), members.len());
        let margin = Margin::of(&tally, items, 0);
        let tangent = (size > LONG).then(|| Tangent::new(&tally, items, margin));
        budget.spend(work::tally(size, tally.width()) + work::joint::margin(tally.width()));
        Self { items, tally, size, margin, tangent }
    }

    #[inline]
    pub fn margin(&self) -> Margin {
        self.tangent.map_or(self.margin, |tangent| tangent.estimate(self.margin))
    }

    /// Whether the list is long, so that most margins are estimates that take no time.
    pub fn is_long(&self) -> bool {
        self.tangent.is_some()
    }

    /// The margin of the list without a `member`, or `None` if the list must first be tallied again.
    #[inline]
    pub fn without(&self, member: Customer, budget: &mut Budget) -> Option<Margin> {
        if let Some(tangent) = self.tangent.and_then(|tangent| tangent.after(member, -1.0)) {
            return Some(tangent.estimate(self.margin));
        }
        self.tangent.is_none_or(|tangent| tangent.changes == 0).then(|| {
            let mut margin = Margin::default();
            self.tally.divide(member, self.size, |count, chance, accepted_value| {
                margin.weigh(self.items, count, chance, accepted_value)
            });
            budget.spend(work::joint::margin(self.tally.width()));
            margin
        })
    }

    /// Records that `one` joins or leaves. Returns false if the list must be tallied again.
    pub fn follow(&mut self, one: Customer, joins: bool, budget: &mut Budget) -> bool {
        if let Some(tangent) = self.tangent {
            self.tangent = tangent.after(one, if joins { 1.0 } else { -1.0 });
            budget.spend(work::joint::margin(1));
            return self.tangent.is_some_and(|new| {
                new.mass.abs() <= new.reach && new.changes * MEMBERS_A_CHANGE <= self.size
            });
        }
        let can_add = joins && self.size < LONG;
        if can_add {
            self.tally.add(one);
            (self.size, self.margin) = (self.size + 1, Margin::of(&self.tally, self.items, 0));
            budget.spend(2 * work::joint::margin(self.tally.width()));
        }
        can_add
    }
}
