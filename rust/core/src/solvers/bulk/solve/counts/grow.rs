//! Drafts that stand in for every offer to a class.
//!
//! The orders are taken by falling value. Each draft either adds the next or does not, and the
//! longer one is kept only if the [`Frontier`] cannot cheaply stand in for it.
//!
//! No constant here bears on whether the bound is true. They gave the least gaps on the benchmarks'
//! nine shapes of list.

use std::sync::Arc;

use super::class::Class;
use super::draft::{Draft, Raised};
use super::frontier::Frontier;
use super::judge::Judge;
use super::survey::Losses;
use crate::run::{Budget, work};

/// An order is served about half as often as it accepts, so this share of lost worth is a lag.
const SERVED: f64 = 0.5;
/// A draft that lags may yet catch up, so little of its lag is free.
const FREE: f64 = 0.2;
/// The tolerance doubles where this share of the revenue is lost, since a raise there does no harm.
const DOUBLING_LOSS: f64 = 0.01;
/// Old drafts are looked at after so many orders. Their raises would add up, so they are dropped at
/// only this share of the tolerance.
const WEEDING_PERIOD: usize = 4;
const WEEDING_SHARE: f64 = 0.1;

/// How fine a frontier should be.
#[derive(Clone, Copy)]
pub struct Grain {
    /// A draft is dropped if that does no more harm.
    pub tolerance: f64,
    /// The tolerance doubles with each so many drafts that are not pinned.
    pub doubling: f64,
    /// Pinned prefixes are about this many standard deviations apart.
    pub spacing: f64,
}

impl Grain {
    /// With its tolerance as a share of the revenue. A coarser round saves little work, and this
    /// one fits the default budget with 50 items.
    pub const FIRST: Self = Self { tolerance: 1.5e-5, doubling: 80.0, spacing: 0.1 };

    /// A grain that keeps about half as many drafts again.
    pub fn finer(self) -> Self {
        let Self { tolerance, doubling, spacing } = self;
        Self { tolerance: tolerance / 3.0, doubling: doubling * 2.0, spacing: spacing / 1.4 }
    }
}

struct Growth<'a> {
    frontier: Frontier<'a>,
    /// The mean and the worth of every prefix so far.
    prefixes: Vec<(f64, f64)>,
    pinned: usize,
    losses: &'a Losses,
    grain: Grain,
}

/// The drafts for `class`, which counts up to `most` acceptances, if the `budget` lasts.
pub fn grow(
    (class, most): (&Class, usize),
    grain: Grain,
    losses: &Losses,
    judge: &mut Judge,

    budget: &mut Budget,
) -> Option<Vec<Raised>> {
    let mut prefix = Arc::new(Draft::of_nobody());
    let entries = vec![Raised { draft: prefix.clone(), raise: 0.0, lag: 0.0, pinned: true }];
    let frontier = Frontier::new(entries, judge, FREE);
    let mut growth = Growth { frontier, prefixes: vec![(0.0, 0.0)], pinned: 1, losses, grain };
    let (mut child, mut last_pinned) = (Draft::default(), 0.0);
    for (rank, &order) in class.orders.iter().enumerate() {
        let Frontier { entries, judge, .. } = &mut growth.frontier;
        judge.expect(order.value);
        budget.spend(work::sort(entries.len()));
        let mut parents = entries.clone();
        let at = parents.iter().position(|entry| Arc::ptr_eq(&entry.draft, &prefix))?;
        let longest = parents.remove(at);
        // The best go first, so that the others can be held against them.
        let net = |entry: &Raised| entry.worth() - order.value * entry.draft.mean;
        parents.sort_by(|a, b| net(b).total_cmp(&net(a)));

        let leeway = 1.0 + losses.at(prefix.mean) / DOUBLING_LOSS;
        let apart = grain.spacing * ((1.0 + prefix.mean) * leeway).sqrt();
        if rank == 0 || prefix.mean + order.probability / 2.0 - last_pinned >= apart {
            last_pinned = prefix.mean;
            growth.pinned += 1;
        } else {
            entries[at].pinned = false;
        }
        child.set_to(&prefix, order, most);
        prefix = Arc::new(child.clone());
        growth.prefixes.push((prefix.mean, prefix.worth));
        growth.frontier.insert(Raised { draft: prefix.clone(), ..longest });

        if (rank + 1) % WEEDING_PERIOD == 0 {
            growth.weed(budget);
        }
        // Over nine in ten longer drafts need no raise of any other, and so change nothing.
        let matter = growth.frontier.screen(&parents, budget, |parent, fitter, budget| {
            let mut child = Draft::default();
            child.set_to(&parent.draft, order, most);
            !fitter.covers(&child, parent.raise, budget)
        });
        for (Raised { draft, raise, .. }, _) in parents.into_iter().zip(matter).filter(|one| one.1)
        {
            child.set_to(&draft, order, most);
            if !growth.absorb(&child, raise, 1.0, budget) {
                let (draft, lag) = (Arc::new(child.clone()), growth.lag(&child));
                growth.frontier.insert(Raised { draft, raise, lag, pinned: false });
            }
        }
        if budget.is_spent() {
            return None;
        }
    }
    Some(growth.frontier.entries)
}

impl Growth<'_> {
    /// What `draft` is thought to earn less than the prefix with its mean.
    fn lag(&self, draft: &Draft) -> f64 {
        let next = self.prefixes.partition_point(|&(mean, _)| mean < draft.mean);
        let next = next.clamp(1, self.prefixes.len() - 1);
        let [(start, worth), (end, more)] = [self.prefixes[next - 1], self.prefixes[next]];
        let share = if end > start { ((draft.mean - start) / (end - start)).min(1.0) } else { 0.0 };
        SERVED * (worth + share * (more - worth) - draft.worth).max(0.0)
    }

    /// Drops the drafts that others have come to stand in for.
    fn weed(&mut self, budget: &mut Budget) {
        let loose = self.frontier.entries.iter().enumerate().filter(|(_, entry)| !entry.pinned);
        let case = |(at, entry): (usize, &Raised)| {
            (at, entry.clone(), WEEDING_SHARE * self.tolerance(&entry.draft))
        };
        let loose: Vec<_> = loose.map(case).collect();
        // Few can go, and only those get a second look, with the others that have gone left out.
        let may_go =
            self.frontier.screen(&loose, budget, |(_, entry, tolerance), fitter, budget| {
                fitter.fit(&entry.draft, entry.raise, budget).harm < *tolerance
            });
        let mut gone = 0;
        for ((at, ..), _) in loose.iter().zip(may_go).filter(|one| one.1) {
            let entry = self.frontier.entries.remove(at - gone);
            if self.absorb(&entry.draft, entry.raise, WEEDING_SHARE, budget) {
                gone += 1;
            } else {
                self.frontier.entries.insert(at - gone, entry);
            }
        }
    }

    /// The harm that dropping `draft` may do.
    fn tolerance(&self, draft: &Draft) -> f64 {
        let doublings = (self.frontier.entries.len() - self.pinned) as f64 / self.grain.doubling;
        let leeway = 1.0 + self.losses.beyond(draft.mean) / DOUBLING_LOSS;
        self.grain.tolerance * leeway * doublings.exp2()
    }

    /// Lets the frontier stand in for `draft` with its `raise`, unless that does more harm than a
    /// `share` of the tolerance.
    fn absorb(&mut self, draft: &Draft, raise: f64, share: f64, budget: &mut Budget) -> bool {
        let fit = self.frontier.fit(draft, raise, budget);
        let is_cheap = fit.harm < share * self.tolerance(draft);
        if is_cheap {
            self.frontier.cover(draft, raise, fit, budget);
        }
        is_cheap
    }
}
