//! The leave-one-out margins of a set: for each member, the margin of all the others. Together they
//! cost only a few evaluations.
//!
//! Taking a customer out of a table by dividing by 1 − p is unstable. Instead the tallies are
//! merged up a tree, and [`MarginTables`] that average over the rest of the set are passed back
//! down it.

use std::ops::Range;

use super::{Tally, shares, shares_lost};
use crate::kernel::{convolve::correlate, dispatch};
use crate::model::{Customer, Customers, Margin};
use crate::run::parallel;

/// Up to this many customers are added one by one, since merging smaller tables saves nothing.
const LEAF: usize = 32;
/// Subtrees smaller than this are not worth handing to another thread.
const CHUNK: usize = 1024;

/// For each customer, the margin of all the others.
pub fn margins_without_each(customers: &[Customer], items: usize) -> Vec<Margin> {
    if items == 0 {
        return vec![Margin::default(); customers.len()];
    }
    margins_by(customers, |counts| MarginTables::nobody(items, counts))
}

/// Like [`margins_without_each`], where `tables` gives the margin for any range of counts of the
/// whole set.
pub fn margins_by(
    customers: &[Customer],
    tables: impl FnOnce(Range<usize>) -> MarginTables,
) -> Vec<Margin> {
    if customers.len() == 1 {
        let MarginTables { wins, displaced, .. } = tables(0..1);
        return vec![Margin { win_chance: wins[0], displaced: displaced[0] }];
    }
    let mut margins = vec![Margin::default(); customers.len()];
    let tree = Tree::grow(customers);
    tree.descend(customers, tables(tree.counts()), &mut margins);
    margins
}

/// Each customer's chance of accepting and winning.
pub fn win_probabilities(customers: &(impl Customers + ?Sized), items: usize) -> Vec<f64> {
    let everyone = || (0..customers.count()).map(|index| customers.at(index));
    let active: Vec<_> = everyone().filter(|customer| customer.probability > 0.0).collect();
    let mut margins = margins_without_each(&active, items).into_iter();
    let chance = |Customer { probability, .. }| {
        let margin = if probability > 0.0 { margins.next() } else { None };
        margin.map_or(0.0, |margin| probability * margin.win_chance.min(1.0))
    };
    everyone().map(chance).collect()
}

pub(super) struct Tree {
    pub tally: Tally,
    pub halves: Option<Box<(Tree, Tree)>>,
}

fn both<T: Send>(
    size: usize,
    left: impl FnOnce() -> T + Send,
    right: impl FnOnce() -> T + Send,
) -> (T, T) {
    if size < CHUNK { (left(), right()) } else { parallel::join(left, right) }
}

impl Tree {
    pub fn grow(customers: &[Customer]) -> Self {
        if customers.len() <= LEAF {
            let mut tally = Tally::default();
            customers.iter().for_each(|&customer| tally.add(customer));
            return Self { tally, halves: None };
        }
        let (left, right) = customers.split_at(customers.len() / 2);
        let halves = both(customers.len(), || Self::grow(left), || Self::grow(right));
        Self { tally: halves.0.tally.merge(&halves.1.tally), halves: Some(Box::new(halves)) }
    }

    /// The counts that matter for this subtree less any one of its customers.
    fn counts(&self) -> Range<usize> {
        self.tally.first().saturating_sub(1)..self.tally.first() + self.tally.width()
    }

    fn descend(&self, customers: &[Customer], rest: MarginTables, margins: &mut [Margin]) {
        let Some(halves) = &self.halves else {
            return rest.share_out(customers, |index, margin| {
                margins[index] = margin;
                customers[index]
            });
        };
        let (left, right) = &**halves;
        let (customers, margins) =
            (customers.split_at(customers.len() / 2), margins.split_at_mut(customers.len() / 2));
        both(
            2 * customers.0.len(),
            || left.descend(customers.0, rest.past(&right.tally, left.counts()), margins.0),
            || right.descend(customers.1, rest.past(&left.tally, right.counts()), margins.1),
        );
    }
}

/// The margin as a function of part of the set, the rest being averaged out. If k of that part
/// accept, with total value x, a newcomer wins with `wins(k)` and displaces
/// `displaced(k) + x · lost(k)`. The tables begin at k = `first`.
pub struct MarginTables {
    pub first: usize,
    pub wins: Vec<f64>,
    pub displaced: Vec<f64>,
    pub lost: Vec<f64>,
}

impl MarginTables {
    /// The tables for `counts` of the whole set, which leaves nobody to average out.
    pub fn nobody(items: usize, counts: Range<usize>) -> Self {
        Self {
            first: counts.start,
            wins: shares(counts.start + 1..counts.end + 1, items),
            displaced: vec![0.0; counts.len()],
            lost: shares_lost(counts, items),
        }
    }

    /// The tables of [`nobody`](Self::nobody), where each customer who is turned away has this
    /// `cost`.
    pub fn at_cost(items: usize, cost: f64, counts: Range<usize>) -> Self {
        let mut tables = Self::nobody(items, counts);
        let full = items.saturating_sub(tables.first);
        tables.displaced.iter_mut().skip(full).for_each(|displaced| *displaced = cost);
        tables
    }

    /// Averages out `others` too, for `counts` of the part that remains.
    pub fn past(&self, others: &Tally, counts: Range<usize>) -> Self {
        let shift = (counts.start + others.first()) as isize - self.first as isize;
        let average =
            |weights, table| correlate(weights, table, shift..shift + counts.len() as isize);
        let (chances, accepted_values) = (others.chances(), others.accepted_values());
        let displaced =
            average(chances, &self.displaced).into_iter().zip(average(accepted_values, &self.lost));
        Self {
            first: counts.start,
            wins: average(chances, &self.wins),
            displaced: displaced.map(|(theirs, ours)| theirs + ours).collect(),
            lost: average(chances, &self.lost),
        }
    }

    /// Calls `visit` with the margin of each customer of a leaf in turn. The customer that it
    /// returns replaces that one in the margins of those who come later.
    pub fn share_out(&self, customers: &[Customer], visit: impl FnMut(usize, Margin) -> Customer) {
        dispatch(
            #[inline(always)]
            || self.walk(customers, visit),
        );
    }

    /// Finds each customer's margin by combining the tally of those after them with these tables,
    /// from which those before them have been averaged out.
    #[inline(always)]
    fn walk(&self, customers: &[Customer], mut visit: impl FnMut(usize, Margin) -> Customer) {
        // Every table has its full length, zeros and all, so that the loops become a few vectors.
        let mut last = [[[0.0; LEAF]; 2]; LEAF];
        last[0][0][0] = 1.0;
        for (count, customer) in (1..customers.len()).zip(customers.iter().rev()) {
            let (&Customer { value: v, probability: p }, [chances, accepted_values]) =
                (customer, last[count - 1]);
            let [new_chances, new_values] = &mut last[count];
            new_chances[0] = (1.0 - p) * chances[0];
            for k in 1..LEAF {
                new_chances[k] = (1.0 - p) * chances[k] + p * chances[k - 1];
                new_values[k] = (1.0 - p) * accepted_values[k]
                    + p * (accepted_values[k - 1] + v * chances[k - 1]);
            }
        }
        let [mut wins, mut displaced, mut lost] =
            [&self.wins, &self.displaced, &self.lost].map(|table| {
                let mut from_zero = [0.0; LEAF + 1];
                from_zero[self.first..]
                    .iter_mut()
                    .zip(table)
                    .for_each(|(place, entry)| *place = *entry);
                from_zero
            });
        for (index, [chances, accepted_values]) in last[..customers.len()].iter().rev().enumerate()
        {
            let margin = Margin {
                win_chance: total(|k| chances[k] * wins[k]),
                displaced: total(|k| chances[k] * displaced[k] + accepted_values[k] * lost[k]),
            };
            let Customer { value: v, probability: p } = visit(index, margin);
            if p > 0.0 {
                for k in 0..LEAF {
                    wins[k] = (1.0 - p) * wins[k] + p * wins[k + 1];
                    displaced[k] =
                        (1.0 - p) * displaced[k] + p * (displaced[k + 1] + v * lost[k + 1]);
                    lost[k] = (1.0 - p) * lost[k] + p * lost[k + 1];
                }
            }
        }
    }
}

/// The sum of `term` over a leaf's counts, in an order that suits vectors.
#[inline(always)]
fn total(term: impl Fn(usize) -> f64) -> f64 {
    let mut sums = [0.0; 8];
    for start in (0..LEAF).step_by(8) {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += term(start + lane);
        }
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_path;
    use crate::testing::{self, assert_close, assert_within};

    #[test]
    fn each_margin_matches_a_tally_of_the_others() {
        on_every_path(|| {
            for (customers, items) in testing::sales(100, 40).chain(testing::sales(16, 400)) {
                let items = items * (1 + customers.len() / 20);
                let top = customers.iter().map(|customer| customer.value).fold(0.0, f64::max);
                for (index, got) in margins_without_each(&customers, items).into_iter().enumerate()
                {
                    let others = [&customers[..index], &customers[index + 1..]].concat();
                    let expected = Tally::of(&others[..]).margin(items);
                    assert_close(got.win_chance, expected.win_chance, 1e-13);
                    assert_within(got.displaced, expected.displaced, 1e-13 * top);
                }
            }
        });
    }
}
