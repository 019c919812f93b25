//! What an offer earns where the highest priorities win.
//!
//! Customers of one priority form a *tier*. A tier is the plain sale of whatever items the tiers
//! above it leave, so the tiers are taken in turn, with the distribution of the items [`Sold`].

use std::ops::Range;

use super::{InTurn, MarginTables, Tally, margins_by, surely_last};
use crate::kernel::{sums, vectorise};
use crate::model::{Customer, Customers};
use crate::run::{checkpoint, parallel};

/// A tail is cut where its chance falls to this, as in a [`Tally`].
const NEGLIGIBLE: f64 = 1e-20;

/// The chance of each number of items sold, from `first`. No more than all are ever sold.
#[derive(Clone, Debug)]
pub struct Sold {
    items: usize,
    first: usize,
    chances: Vec<f64>,
}

impl Sold {
    /// The start of a sale, when none of the `items` is sold.
    pub fn none(items: usize) -> Self {
        Self { items, first: 0, chances: vec![1.0] }
    }

    /// The numbers that may have been sold.
    pub fn counts(&self) -> Range<usize> {
        self.first..self.first + self.chances.len()
    }

    /// The chance of each of the [`counts`](Self::counts).
    pub fn chances(&self) -> &[f64] {
        &self.chances
    }

    /// The most items that may be left.
    pub fn most_left(&self) -> usize {
        self.items - self.first
    }

    /// The chance that exactly `left` items are left.
    pub fn chance_of_left(&self, left: usize) -> f64 {
        let entry = self.most_left().checked_sub(left).and_then(|at| self.chances.get(at));
        entry.copied().unwrap_or(0.0)
    }

    pub fn is_sold_out(&self) -> bool {
        self.first == self.items
    }

    /// The mean of `f`, which is given the number of items left.
    #[inline]
    pub fn expect(&self, f: impl Fn(usize) -> f64) -> f64 {
        self.counts().zip(&self.chances).map(|(sold, chance)| chance * f(self.items - sold)).sum()
    }

    /// What is sold once `tier` has answered too.
    pub fn after(&self, tier: &Tally) -> Self {
        let mut chances = vec![0.0; self.chances.len() + tier.width() - 1];
        vectorise(
            #[inline(always)]
            || {
                for (shift, accept) in tier.chances().iter().enumerate() {
                    let terms = chances[shift..].iter_mut().zip(&self.chances);
                    terms.for_each(|(sum, before)| *sum += accept * before);
                }
            },
        );
        let first = self.items.min(self.first + tier.first());
        if let Some(beyond) = chances.get(self.items - first..).filter(|rest| rest.len() > 1) {
            chances[self.items - first] = sums::sum(beyond);
            chances.truncate(self.items - first + 1);
        }
        let matters = |chance: &f64| *chance > NEGLIGIBLE;
        chances.truncate(chances.iter().rposition(matters).unwrap_or(0) + 1);
        let start = chances.iter().position(matters).unwrap_or(0);
        chances.drain(..start);
        // Rounding 1 − p errs the same way for equal customers, which would otherwise add up.
        let scale = sums::sum(&chances).recip();
        if scale != 1.0 {
            chances.iter_mut().for_each(|chance| *chance *= scale);
        }
        Self { items: self.items, first: first + start, chances }
    }

    /// The chance of winning for each of `count` customers who accept in the next tier.
    pub fn share(&self, count: usize) -> f64 {
        let count = count.max(1);
        let enough = (self.items + 1).saturating_sub(self.first + count).min(self.chances.len());
        let short = self.counts().zip(&self.chances).skip(enough);
        let shared: f64 = short.map(|(sold, chance)| chance * (self.items - sold) as f64).sum();
        sums::sum(&self.chances[..enough]) + shared / count as f64
    }

    /// The expected total value of the winners of the next `tier`.
    pub fn value_served(&self, tier: &Tally) -> f64 {
        weigh(tier, |count| self.share(count))
    }

    /// The expected total value of those in the next `tier` who accept and get nothing.
    pub fn value_turned_away(&self, tier: &Tally) -> f64 {
        weigh(tier, |count| self.expect(|left| count.saturating_sub(left) as f64) / count as f64)
    }
}

/// Σ W(k) `weight`(k).
fn weigh(tier: &Tally, weight: impl Fn(usize) -> f64) -> f64 {
    let accepted_values =
        (tier.first()..).zip(tier.accepted_values()).filter(|&(count, _)| count > 0);
    accepted_values.fold(0.0, |sum, (count, accepted_value)| sum + accepted_value * weight(count))
}

/// The tiers of a `queue`, whose entries have a `priority` and a `probability`. The tiers at the
/// front that are sure not to use up the items are returned as one, since all in them who accept
/// win, whatever their order.
pub fn tiers<T>(
    queue: &[T],
    items: usize,
    priority: impl Fn(&T) -> f64,
    probability: impl Fn(&T) -> f64,
) -> impl Iterator<Item = &[T]> {
    let mut mass = 0.0;
    let is_safe = |tier: &&[T]| {
        mass += tier.iter().map(&probability).sum::<f64>();
        surely_last(items, mass)
    };
    let safe =
        queue.chunk_by(|a, b| priority(a) == priority(b)).take_while(is_safe).map(<[T]>::len).sum();
    let (front, rest) = queue.split_at(safe);
    (safe > 0)
        .then_some(front)
        .into_iter()
        .chain(rest.chunk_by(move |a, b| priority(a) == priority(b)))
}

/// A tier, with what is known of the items that are left for it.
enum Tier<'a> {
    /// A customer's position, and their chance of being served if they accept.
    One(usize, f64),
    /// Priorities with positions, those customers and their tally, and what is sold before them.
    Several(&'a [(f64, usize)], &'a [Customer], &'a Tally, &'a Sold),
}

/// Calls `visit` with each tier that may win an item.
fn for_each_tier(
    customers: &(impl Customers + ?Sized),
    priority: &[f64],
    items: usize,
    mut visit: impl FnMut(Tier),
) {
    // Adding zero turns −0 into 0, which the total order would tell apart.
    let active = (0..customers.count()).filter(|&index| customers.at(index).probability > 0.0);
    let mut order: Vec<_> = active.map(|index| (priority[index] + 0.0, index)).collect();
    parallel::sort_by(&mut order, &|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut in_turn = InTurn::new(items);
    for tier in tiers(&order, items, |entry| entry.0, |entry| customers.at(entry.1).probability) {
        if in_turn.lately().is_sold_out() {
            break;
        }
        checkpoint();
        if let &[(_, index)] = tier {
            visit(Tier::One(index, in_turn.pass_one(customers.at(index).probability).served));
            continue;
        }
        let members: Vec<_> = tier.iter().map(|&(_, index)| customers.at(index)).collect();
        let tally = Tally::of(&members[..]);
        visit(Tier::Several(tier, &members, &tally, &in_turn.pass_tier(&tally)));
    }
}

/// The expected revenue of offering `items` to all of `customers`.
pub fn revenue(customers: &(impl Customers + ?Sized), priority: &[f64], items: usize) -> f64 {
    let mut revenue = 0.0;
    for_each_tier(customers, priority, items, |tier| {
        revenue += match tier {
            Tier::One(index, served) => customers.at(index).worth() * served,
            Tier::Several(_, _, tally, sold) => sold.value_served(tally),
        }
    });
    revenue
}

/// Each customer's chance of accepting and winning.
pub fn win_probabilities(
    customers: &(impl Customers + ?Sized),
    priority: &[f64],
    items: usize,
) -> Vec<f64> {
    let mut wins = vec![0.0; customers.count()];
    for_each_tier(customers, priority, items, |tier| {
        let (tier, members, tally, sold) = match tier {
            Tier::One(index, served) => {
                return wins[index] = customers.at(index).probability * served;
            }
            Tier::Several(tier, members, tally, sold) => (tier, members, tally, sold),
        };
        // Where all are sure to win, their chances need no tables.
        if sold.counts().end + tally.first() + tally.width() <= items + 2 {
            let places = tier.iter().zip(members);
            return places.for_each(|(&(_, index), one)| wins[index] = one.probability);
        }
        let tables = |counts: Range<usize>| MarginTables {
            first: counts.start,
            displaced: vec![0.0; counts.len()],
            lost: vec![0.0; counts.len()],
            wins: counts.map(|count| sold.share(count + 1)).collect(),
        };
        for ((&(_, index), member), margin) in
            tier.iter().zip(members).zip(margins_by(members, tables))
        {
            wins[index] = member.probability * margin.win_chance.min(1.0);
        }
    });
    wins
}
