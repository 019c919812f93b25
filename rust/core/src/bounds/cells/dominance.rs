//! What follows from the first optimum holding all who dominate any of its members (Lemma 8).
//!
//! An offer needs room in the cell for all who dominate it, and brings along their losses too.
//! Leaving it out loses the gains of all whom it dominates. Far from the edge of the plan, those
//! are many times its own.

use std::array::from_fn;

use super::sums::{MASS, Sums, terms};
use crate::kernel::columns::{At, Column, LANES, total};
use crate::run::{Budget, parallel, work};

/// Each owner is compared with at most so many rivals, which takes under a microsecond.
const MOST_RIVALS: usize = 1024;
/// So many owners are compared side by side, before any of them can become a rival.
const AT_ONCE: usize = 1024;

/// A positive strength, and two more figures of which more is better.
pub type Traits = [f64; 3];

/// An order among owners who each choose between no offer and one. Of two, the earlier dominates if
/// none of their traits is lower.
pub struct Dominance {
    traits: Vec<Traits>,
    /// Whether the strength alone decides.
    is_simple: bool,
    /// Otherwise, the least sums of a first optimum that makes each offer.
    needs: Vec<Sums>,
}

impl Dominance {
    /// An order in which only these `strengths` count.
    pub fn simple(strengths: impl Iterator<Item = f64>) -> Self {
        let traits = strengths.map(|strength| [strength, 0.0, 0.0]).collect();
        Self { traits, is_simple: true, needs: Vec::new() }
    }

    /// For owners with these `traits` and `probabilities`. The best plan is not expected to have
    /// more than `ample` mass.
    pub fn new(
        traits: Vec<Traits>,
        probabilities: &[f64],
        ample: f64,
        budget: &mut Budget,
    ) -> Self {
        let mut columns =
            [(); 4].map(|()| Column::zeros(MOST_RIVALS.min(traits.len()).div_ceil(LANES)));
        let dominating = |[a, b, c, chances]: &[Column; 4], rivals: usize, own: Traits| {
            total(
                rivals.div_ceil(LANES),
                #[inline(always)]
                |at| {
                    let dominates = (a[at] >= own[0]) & (b[at] >= own[1]) & (c[at] >= own[2]);
                    terms(chances[at]).map(|term| f64::from(dominates) * term)
                },
            )
        };
        let (mut rivals, mut needs) = (0, Vec::with_capacity(traits.len()));
        for some in traits.chunks(AT_ONCE) {
            let known = rivals;
            budget.spend(some.len() * work::products(known));
            let sums = parallel::map(some.len(), |at| dominating(&columns, known, some[at]));
            for (&own, mut theirs) in some.iter().zip(sums) {
                // Rivals who are newer than those sums matter only to whoever may be one too.
                if theirs[MASS] < ample && rivals > known {
                    budget.spend(work::products(rivals));
                    theirs = dominating(&columns, rivals, own);
                }
                let probability = probabilities[needs.len()];
                if theirs[MASS] < ample && rivals < MOST_RIVALS {
                    let at = At { row: rivals / LANES, lane: rivals % LANES };
                    let entries = [own[0], own[1], own[2], probability];
                    columns.iter_mut().zip(entries).for_each(|(column, entry)| column[at] = entry);
                    rivals += 1;
                }
                // The factor allows for the rounding of these sums, and of those that they are held to.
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

    /// Whether a first optimum with at `most` these sums has room for an offer to `owner`.
    pub fn has_room(&self, owner: usize, most: Sums) -> bool {
        self.needs.get(owner).is_none_or(|needs| needs.iter().zip(most).all(|(a, b)| *a <= b))
    }

    /// Adds to the `losses` of the open choices of these `owners` those of the choices that each
    /// entails.
    pub fn add_up(
        &self,
        owners: impl Iterator<Item = usize>,
        losses: &mut [f64],
        budget: &mut Budget,
    ) {
        if self.is_simple {
            let strengths: Vec<_> = owners.map(|owner| self.traits[owner][0]).collect();
            budget.spend(work::sort(strengths.len()));
            along_chains(&strengths, bytemuck::cast_slice_mut(losses));
        }
    }
}

/// The `losses` are those without and with an offer to each of the owners with these `strengths`.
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
        let mut node = index + 1;
        while amount > 0.0 && node < self.0.len() {
            self.0[node] += amount;
            node += node & node.wrapping_neg();
        }
        let (mut node, mut sum) = (index + 1, 0.0);
        while node > 0 {
            sum += self.0[node];
            node &= node - 1;
        }
        sum
    }
}
