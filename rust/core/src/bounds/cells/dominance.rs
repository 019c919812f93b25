//! Dominance rules. The *first optimum*, which is the optimal plan that is earliest in rank order,
//! holds everyone who dominates any of its members (Lemma 8).
//!
//! So an offer is possible only if the cell has room for all who dominate that customer, and it
//! incurs their losses too. Likewise, leaving an offer out loses the gains of all whom it
//! dominates. For a customer who is far from the margin of the plan, these totals are many times
//! their own loss or gain.

use std::array::from_fn;

use super::sums::{MASS, Sums, terms};
use crate::kernel::columns::{At, Column, LANES, total};
use crate::run::{Budget, parallel, work};

/// Each customer is compared with at most this many stored ones, which takes under a microsecond.
const MOST_STORED: usize = 1024;
/// This many customers are compared in parallel, before any of them is stored for later
/// comparisons.
const BATCH: usize = 1024;

/// A positive strength, and two more figures of which more is better.
pub type Traits = [f64; 3];

/// A partial order on customers who each choose between no offer and one offer. Of two customers,
/// the earlier dominates if none of their traits is lower.
pub struct Dominance {
    traits: Vec<Traits>,
    /// Whether the strength alone decides.
    is_simple: bool,
    /// If not, the least sums that the first optimum must have if it holds each offer.
    needs: Vec<Sums>,
}

impl Dominance {
    /// An order in which only these `strengths` count.
    pub fn simple(strengths: impl Iterator<Item = f64>) -> Self {
        let traits = strengths.map(|strength| [strength, 0.0, 0.0]).collect();
        Self { traits, is_simple: true, needs: Vec::new() }
    }

    /// The order on customers with these `traits` and `probabilities`. The best plan is not
    /// expected to have more than `ample` mass.
    pub fn new(
        traits: Vec<Traits>,
        probabilities: &[f64],
        ample: f64,
        budget: &mut Budget,
    ) -> Self {
        let mut columns =
            [(); 4].map(|()| Column::zeros(MOST_STORED.min(traits.len()).div_ceil(LANES)));
        let dominating = |[a, b, c, chances]: &[Column; 4], stored: usize, own: Traits| {
            total(
                stored.div_ceil(LANES),
                #[inline(always)]
                |at| {
                    let dominates = (a[at] >= own[0]) & (b[at] >= own[1]) & (c[at] >= own[2]);
                    terms(chances[at]).map(|term| f64::from(dominates) * term)
                },
            )
        };
        let (mut stored, mut needs) = (0, Vec::with_capacity(traits.len()));
        for some in traits.chunks(BATCH) {
            let known = stored;
            budget.spend(some.len() * work::products(known));
            let sums = parallel::map(some.len(), |at| dominating(&columns, known, some[at]));
            for (&own, mut theirs) in some.iter().zip(sums) {
                // The sums lack the customers who were stored during this batch. Those matter only
                // if this customer may be stored too.
                if theirs[MASS] < ample && stored > known {
                    budget.spend(work::products(stored));
                    theirs = dominating(&columns, stored, own);
                }
                let probability = probabilities[needs.len()];
                if theirs[MASS] < ample && stored < MOST_STORED {
                    let at = At { row: stored / LANES, lane: stored % LANES };
                    let entries = [own[0], own[1], own[2], probability];
                    columns.iter_mut().zip(entries).for_each(|(column, entry)| column[at] = entry);
                    stored += 1;
                }
                // The factor allows for the rounding of these sums, and of the limits that they are
                // compared with.
                needs
                    .push(from_fn(|axis| (theirs[axis] + terms(probability)[axis]) * (1.0 - 1e-9)));
            }
        }
        Self { traits, is_simple: false, needs }
    }

    pub fn holds(&self, stronger: usize, weaker: usize) -> bool {
        let mut traits = self.traits[stronger].iter().zip(self.traits[weaker]);
        stronger == weaker || (stronger < weaker && traits.all(|(a, b)| *a >= b))
    }

    /// Whether a first optimum whose sums are at most `most` has room for an offer to `group`.
    pub fn has_room(&self, group: usize, most: Sums) -> bool {
        self.needs.get(group).is_none_or(|needs| needs.iter().zip(most).all(|(a, b)| *a <= b))
    }

    /// Adds to the `losses` of the open choices of these `groups` those of the choices that each
    /// entails.
    pub fn add_up(
        &self,
        groups: impl Iterator<Item = usize>,
        losses: &mut [f64],
        budget: &mut Budget,
    ) {
        if self.is_simple {
            let strengths: Vec<_> = groups.map(|group| self.traits[group][0]).collect();
            budget.spend(work::sort(strengths.len()));
            along_chains(&strengths, bytemuck::cast_slice_mut(losses));
        }
    }
}

/// Adds to each loss the losses of the choices that it entails. For each customer with these
/// `strengths`, `losses` has the loss without an offer and the loss with one.
pub fn along_chains(strengths: &[f64], losses: &mut [[f64; 2]]) {
    // Of two candidates, one dominates if they come first both in rank and in this order.
    let key = |(strength, rank): (&f64, usize)| (!strength.to_bits(), rank);
    let mut strongest_first: Vec<_> = strengths.iter().zip(0..).map(key).collect();
    strongest_first.sort_unstable();
    let [mut dominated, mut dominating] =
        [(); 2].map(|()| PrefixSums(vec![0.0; strengths.len() + 1]));
    for &(_, rank) in &strongest_first {
        losses[rank][1] = dominating.add_and_sum(rank, losses[rank][1]);
    }
    for &(_, rank) in strongest_first.iter().rev() {
        losses[rank][0] = dominated.add_and_sum(strengths.len() - 1 - rank, losses[rank][0]);
    }
}

/// A Fenwick tree.
struct PrefixSums(Vec<f64>);

impl PrefixSums {
    /// Adds `amount` at `index`, and returns the sum of the entries up to and including that one.
    fn add_and_sum(&mut self, index: usize, amount: f64) -> f64 {
        let mut slot = index + 1;
        while amount > 0.0 && slot < self.0.len() {
            self.0[slot] += amount;
            slot += slot & slot.wrapping_neg();
        }
        let (mut slot, mut sum) = (index + 1, 0.0);
        while slot > 0 {
            sum += self.0[slot];
            slot &= slot - 1;
        }
        sum
    }
}
