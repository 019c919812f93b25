//! Dynamic programming with approximate dominance, which builds partial offers that dominate every
//! offer to a class.
//!
//! The orders are taken by falling value. Each partial offer either adds the next order or does
//! not. The longer one is kept only if the [`Frontier`] would need too much extra bonus to dominate
//! it.
//!
//! No constant here affects whether the bound is true. They gave the least gaps on the benchmarks'
//! nine shapes of list.

use std::sync::Arc;

use super::class::Class;
use super::dominance::DominanceTest;
use super::frontier::Frontier;
use super::losses::Losses;
use super::partial::{PartialOffer, WithBonus};
use crate::run::{Budget, work};

/// An order is served about half as often as it accepts, so this share of lost worth counts as a
/// deficit.
const SERVED: f64 = 0.5;
/// A partial offer can still improve, so little of its deficit is discounted.
const DEFICIT_DISCOUNT: f64 = 0.2;
/// The tolerance doubles at a mean that loses this share of the revenue, since a bonus there does
/// not increase the bound.
const DOUBLING_LOSS: f64 = 0.01;
/// Old entries are pruned after every so many orders. The bonuses that this costs would add up, so
/// pruning uses only this share of the tolerance.
const PRUNING_PERIOD: usize = 4;
const PRUNING_SHARE: f64 = 0.1;

/// How fine a frontier should be.
#[derive(Clone, Copy)]
pub struct Resolution {
    /// A partial offer is dropped if that is estimated to increase the bound by less than this.
    pub tolerance: f64,
    /// The tolerance doubles each time the frontier gains this many entries that are not pinned.
    pub doubling: f64,
    /// Pinned prefixes are about this many standard deviations apart.
    pub spacing: f64,
}

impl Resolution {
    /// The resolution of the first round, with its tolerance as a share of the revenue. A coarser
    /// round saves little work, and this one fits the default budget with 50 items.
    pub const FIRST: Self = Self { tolerance: 1.5e-5, doubling: 80.0, spacing: 0.1 };

    /// A resolution that keeps about 1.5 times as many partial offers.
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
    resolution: Resolution,
}

/// The partial offers for `class`, which counts up to `most` acceptances, if the `budget` lasts.
pub fn grow(
    (class, most): (&Class, usize),
    resolution: Resolution,
    losses: &Losses,
    dominance: &mut DominanceTest,
    budget: &mut Budget,
) -> Option<Vec<WithBonus>> {
    let mut prefix = Arc::new(PartialOffer::empty());
    let entries =
        vec![WithBonus { partial: prefix.clone(), bonus: 0.0, deficit: 0.0, pinned: true }];
    let frontier = Frontier::new(entries, dominance, DEFICIT_DISCOUNT);
    let mut growth = Growth { frontier, prefixes: vec![(0.0, 0.0)], pinned: 1, losses, resolution };
    let (mut child, mut last_pinned) = (PartialOffer::default(), 0.0);
    for (rank, (&order, &place)) in class.orders.iter().zip(&class.places).enumerate() {
        let Frontier { entries, dominance, .. } = &mut growth.frontier;
        dominance.expect(order.value);
        budget.spend(work::sort(entries.len()));
        let mut parents = entries.clone();
        let at = parents.iter().position(|entry| Arc::ptr_eq(&entry.partial, &prefix))?;
        let longest = parents.remove(at);
        // The best go first, so that they are there to dominate the others.
        let net = |entry: &WithBonus| entry.worth() - order.value * entry.partial.mean;
        parents.sort_by(|a, b| net(b).total_cmp(&net(a)));

        let tolerance_factor = 1.0 + losses.at(prefix.mean) / DOUBLING_LOSS;
        let apart = resolution.spacing * ((1.0 + prefix.mean) * tolerance_factor).sqrt();
        if rank == 0 || prefix.mean + order.probability / 2.0 - last_pinned >= apart {
            last_pinned = prefix.mean;
            growth.pinned += 1;
        } else {
            entries[at].pinned = false;
        }
        child.set_to(&prefix, order, most);
        prefix = child.kept(&prefix, place);
        growth.prefixes.push((prefix.mean, prefix.worth));
        growth.frontier.insert(WithBonus { partial: prefix.clone(), ..longest });

        if (rank + 1) % PRUNING_PERIOD == 0 {
            growth.prune(budget);
        }
        // Over nine in ten of the longer offers are dominated with no extra bonus, and so change
        // nothing.
        let is_undominated =
            growth.frontier.test_each(&parents, budget, |parent, fitter, budget| {
                let mut child = PartialOffer::default();
                child.set_to(&parent.partial, order, most);
                !fitter.dominates(&child, parent.bonus, budget)
            });
        for (WithBonus { partial, bonus, .. }, _) in
            parents.into_iter().zip(is_undominated).filter(|one| one.1)
        {
            child.set_to(&partial, order, most);
            if !growth.try_to_drop(&child, bonus, 1.0, budget) {
                let (partial, deficit) = (child.kept(&partial, place), growth.deficit(&child));
                growth.frontier.insert(WithBonus { partial, bonus, deficit, pinned: false });
            }
        }
        if budget.is_spent() {
            return None;
        }
    }
    Some(growth.frontier.entries)
}

impl Growth<'_> {
    /// An estimate of how much less `partial` earns than the prefix with the same mean.
    fn deficit(&self, partial: &PartialOffer) -> f64 {
        let next = self.prefixes.partition_point(|&(mean, _)| mean < partial.mean);
        let next = next.clamp(1, self.prefixes.len() - 1);
        let [(start, worth), (end, more)] = [self.prefixes[next - 1], self.prefixes[next]];
        let share =
            if end > start { ((partial.mean - start) / (end - start)).min(1.0) } else { 0.0 };
        SERVED * (worth + share * (more - worth) - partial.worth).max(0.0)
    }

    /// Drops the entries that have become dominated since they were added.
    fn prune(&mut self, budget: &mut Budget) {
        let unpinned = self.frontier.entries.iter().enumerate().filter(|(_, entry)| !entry.pinned);
        let case = |(at, entry): (usize, &WithBonus)| {
            (at, entry.clone(), PRUNING_SHARE * self.tolerance(&entry.partial))
        };
        let unpinned: Vec<_> = unpinned.map(case).collect();
        // Few can be dropped. Only those are tested again, one by one, without the entries that
        // have been dropped meanwhile.
        let may_go =
            self.frontier.test_each(&unpinned, budget, |(_, entry, tolerance), fitter, budget| {
                fitter.fit(&entry.partial, entry.bonus, budget).bound_increase < *tolerance
            });
        let mut gone = 0;
        for ((at, ..), _) in unpinned.iter().zip(may_go).filter(|one| one.1) {
            let entry = self.frontier.entries.remove(at - gone);
            if self.try_to_drop(&entry.partial, entry.bonus, PRUNING_SHARE, budget) {
                gone += 1;
            } else {
                self.frontier.entries.insert(at - gone, entry);
            }
        }
    }

    /// The most by which dropping `partial` may increase the bound.
    fn tolerance(&self, partial: &PartialOffer) -> f64 {
        let doublings =
            (self.frontier.entries.len() - self.pinned) as f64 / self.resolution.doubling;
        let tolerance_factor = 1.0 + self.losses.beyond(partial.mean) / DOUBLING_LOSS;
        self.resolution.tolerance * tolerance_factor * doublings.exp2()
    }

    /// Makes the frontier dominate `partial` with its `bonus`, and returns true, if that increases
    /// the bound by less than a `share` of the tolerance.
    fn try_to_drop(
        &mut self,
        partial: &PartialOffer,
        bonus: f64,
        share: f64,
        budget: &mut Budget,
    ) -> bool {
        let fit = self.frontier.fit(partial, bonus, budget);
        let is_cheap = fit.bound_increase < share * self.tolerance(partial);
        if is_cheap {
            self.frontier.dominate(partial, bonus, fit, budget);
        }
        is_cheap
    }
}
