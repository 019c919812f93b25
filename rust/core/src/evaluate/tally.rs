//! The distribution of the number who accept, with the expected value that comes with each number.
//!
//! These are the *forward* tables: they are built by adding customers to the empty set.

use super::block::{self, Block};
use super::{merge_evenly, share_turned_away};
use crate::kernel::{convolve::convolve_pair, lanes, sums, vectorise};
use crate::model::{Customer, Customers, Margin};

/// A tail is cut where its chance falls to this.
const NEGLIGIBLE: f64 = 1e-20;
/// Up to this many customers are quicker to add one by one than to distribute among vector lanes.
pub(super) const FEW: usize = 24;

/// For a set of customers, the chances P(k) = P[N = k] and the accepted values W(k) = E[v(R); N =
/// k].
///
/// Both tails are trimmed. Since |W(k)| ≤ (P(k − 1) + P(k)) Σ |v| p, an entry is dropped only when
/// its own chance and the one below are both negligible.
#[derive(Clone, Debug)]
pub struct Tally {
    first: usize,
    chances: Vec<f64>,
    accepted_values: Vec<f64>,
}

/// How those who accept compare with the items.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turnout {
    pub expected_sold: f64,
    /// The mean number who accept and get nothing.
    pub expected_turned_away: f64,
    pub sellout_probability: f64,
}

impl Default for Tally {
    /// The tally of nobody.
    fn default() -> Self {
        Self { first: 0, chances: vec![1.0], accepted_values: vec![0.0] }
    }
}

impl Tally {
    /// The tally of `customers`, in time near linear in their number.
    pub fn of(customers: &(impl Customers + ?Sized)) -> Self {
        if customers.count() > FEW {
            return block::reduce(customers, Self::of_block, |left, right| left.merge(&right));
        }
        Self::default().with_all(customers)
    }

    pub(super) fn of_block(Block { values, probabilities }: Block) -> Self {
        if values.is_empty() {
            return Self::default();
        }
        let size = values.len().div_ceil(values.len().div_ceil(lanes::capacity()));
        let groups = probabilities.chunks(size).zip(values.chunks(size));
        let tables = groups.flat_map(|(p, v)| lanes::tabulate(p, v, NEGLIGIBLE));
        merge_evenly(tables.map(|tables| Self::normalised(0, tables)).collect(), Self::merge)
    }

    /// Trims the tables, and makes the chances sum to 1 again: rounding 1 − p errs the same way
    /// for equal customers, which would otherwise add up over a million of them.
    fn normalised(first: usize, [chances, accepted_values]: [Vec<f64>; 2]) -> Self {
        let mut tally = Self { first, chances, accepted_values };
        tally.trim();
        let scale = sums::sum(&tally.chances).recip();
        for table in [&mut tally.chances, &mut tally.accepted_values] {
            table.iter_mut().for_each(|entry| *entry *= scale);
        }
        tally
    }

    fn trim(&mut self) {
        let matters = |chance: &f64| *chance > NEGLIGIBLE;
        let start = self.chances.iter().position(matters).unwrap_or(0);
        let end = self.chances.iter().rposition(matters).unwrap_or(0) + 2;
        for table in [&mut self.chances, &mut self.accepted_values] {
            table.truncate(end);
            table.drain(..start);
        }
        self.first += start;
    }

    /// Adds one customer to the set.
    pub fn add(&mut self, customer: Customer) {
        self.extend(&[customer][..]);
    }

    /// Adds `customers` to the set.
    pub fn extend(&mut self, customers: &(impl Customers + ?Sized)) {
        let count = customers.count();
        if count > FEW {
            *self = self.merge(&Self::of(customers));
            return;
        }
        let mut width = self.width();
        self.chances.resize(width + count, 0.0);
        self.accepted_values.resize(width + count, 0.0);
        let (chances, accepted_values) = (&mut self.chances[..], &mut self.accepted_values[..]);
        vectorise(
            #[inline(always)]
            move || {
                for index in 0..count {
                    width += 1;
                    add_to_tables(
                        &mut chances[..width],
                        &mut accepted_values[..width],
                        customers.at(index),
                    );
                    // The last entry is trimmed if its chance and the one below are negligible.
                    if chances[width - 1].max(chances[width - 2]) <= NEGLIGIBLE {
                        width -= 1;
                        (chances[width], accepted_values[width]) = (0.0, 0.0);
                    }
                }
            },
        );
        self.trim();
    }

    /// Removes a `member` by polynomial division, and calls `visit` with each count k and the P(k)
    /// and W(k) of the others. The `size` of the set includes that member.
    ///
    /// The recurrence runs in the direction in which errors shrink. They are still relative to the
    /// largest entry, so this may steer a search, but no revenue or bound may rest on it.
    #[inline]
    pub fn divide(&self, member: Customer, size: usize, mut visit: impl FnMut(usize, f64, f64)) {
        let (Customer { value: v, probability: p }, q) = (member, 1.0 - member.probability);
        let entries = self.chances.iter().zip(&self.accepted_values).zip(self.first..size + 1);
        let (mut chance, mut accepted_value, scale) = (0.0, 0.0, p.max(q).recip());
        if p <= 0.5 {
            for ((with, taken), count) in entries.take_while(|entry| entry.1 < size) {
                accepted_value = (taken - p * v * chance) * scale - p * scale * accepted_value;
                chance = with * scale - p * scale * chance;
                visit(count, chance, accepted_value);
            }
        } else {
            for ((with, taken), count) in entries.rev().take_while(|entry| entry.1 > 0) {
                chance = with * scale - q * scale * chance;
                accepted_value = (taken * scale - v * chance) - q * scale * accepted_value;
                visit(count - 1, chance, accepted_value);
            }
        }
    }

    /// The tally of this set and one more customer.
    pub fn with(&self, customer: Customer) -> Self {
        self.with_all(&[customer][..])
    }

    /// The tally of this set and more `customers`.
    pub fn with_all(&self, customers: &(impl Customers + ?Sized)) -> Self {
        let roomy = |table: &[f64]| {
            let mut copy = Vec::with_capacity(table.len() + FEW);
            copy.extend_from_slice(table);
            copy
        };
        let (chances, accepted_values) = (roomy(&self.chances), roomy(&self.accepted_values));
        let mut tally = Self { first: self.first, chances, accepted_values };
        tally.extend(customers);
        tally
    }

    /// The tally of this set and a disjoint one.
    pub fn merge(&self, other: &Self) -> Self {
        let (short, long) =
            if self.width() <= other.width() { (self, other) } else { (other, self) };
        let tables = convolve_pair(
            [&short.chances, &short.accepted_values],
            [&long.chances, &long.accepted_values],
        );
        Self::normalised(self.first + other.first, tables)
    }

    /// The count k with which both tables begin.
    pub fn first(&self) -> usize {
        self.first
    }

    /// The length of each table, which is what an update costs.
    pub fn width(&self) -> usize {
        self.chances.len()
    }

    /// P(k), from k = [`first`](Self::first).
    pub fn chances(&self) -> &[f64] {
        &self.chances
    }

    /// P[N = `count`].
    pub fn chance(&self, count: usize) -> f64 {
        count.checked_sub(self.first).and_then(|at| self.chances.get(at)).map_or(0.0, |&x| x)
    }

    /// W(k), from k = [`first`](Self::first).
    pub fn accepted_values(&self) -> &[f64] {
        &self.accepted_values
    }

    /// E[f(N)].
    pub fn expect(&self, f: impl Fn(usize) -> f64) -> f64 {
        (self.first..).zip(&self.chances).fold(0.0, |sum, (count, chance)| sum + chance * f(count))
    }

    /// The mean of N, which is the total probability of the set.
    pub fn mean(&self) -> f64 {
        self.expect(|count| count as f64)
    }

    /// E[v(R)]: what the set would bring in if items never ran out.
    pub fn worth(&self) -> f64 {
        sums::sum(&self.accepted_values)
    }

    /// P[N ≤ k], from k = [`first`](Self::first).
    pub fn cumulative(&self) -> impl Iterator<Item = f64> {
        self.chances.iter().scan(0.0, |total, chance| {
            *total += chance;
            Some(*total)
        })
    }

    /// The expected revenue of the set.
    pub fn revenue(&self, items: usize) -> f64 {
        self.revenue_and_margin(items).0
    }

    /// The margin of the set, which gives the gain from adding any one customer.
    pub fn margin(&self, items: usize) -> Margin {
        self.revenue_and_margin(items).1
    }

    /// The expected total value of those who accept and get nothing.
    pub fn value_turned_away(&self, items: usize) -> f64 {
        let oversold =
            (self.first..).zip(&self.accepted_values).filter(|&(count, _)| count > items);
        oversold.fold(0.0, |sum, (count, accepted_value)| {
            sum + accepted_value * share_turned_away(count, items)
        })
    }

    /// Like [`revenue_and_margin`](Self::revenue_and_margin), where each customer who is turned
    /// away has this `cost`. A newcomer who accepts once the items are all taken adds one to the
    /// number turned away.
    pub fn net_and_margin(&self, items: usize, cost: f64) -> (f64, Margin) {
        let (revenue, margin) = self.revenue_and_margin(items);
        if cost == 0.0 {
            return (revenue, margin);
        }
        let Turnout { expected_turned_away, sellout_probability, .. } = self.turnout(items);
        let displaced = margin.displaced + cost * sellout_probability;
        (revenue - cost * expected_turned_away, Margin { displaced, ..margin })
    }

    pub fn turnout(&self, items: usize) -> Turnout {
        Turnout {
            expected_sold: self.expect(|count| count.min(items) as f64).min(items as f64),
            expected_turned_away: self.expect(|count| count.saturating_sub(items) as f64),
            sellout_probability: self.expect(|count| f64::from(count >= items)).min(1.0),
        }
    }

    /// The revenue and the margin, in one pass over the tables.
    pub fn revenue_and_margin(&self, items: usize) -> (f64, Margin) {
        if items == 0 {
            return (0.0, Margin::default());
        }
        // Below `items` acceptances everyone wins, and so would a newcomer.
        let short = items.saturating_sub(self.first).min(self.width());
        let (chances, accepted_values) =
            (self.chances.split_at(short), self.accepted_values.split_at(short));
        let [wins, shared, lost] =
            sums::harmonic_sums(self.first + short, chances.1, accepted_values.1)
                .map(|sum| sum * items as f64);
        let margin = Margin { win_chance: sums::sum(chances.0) + wins, displaced: lost };
        (sums::sum(accepted_values.0) + shared, margin)
    }
}

/// P′(k) = q P(k) + p P(k − 1) and W′(k) = q W(k) + p (W(k − 1) + v P(k − 1)), in place.
#[inline(always)]
fn add_to_tables(chances: &mut [f64], accepted_values: &mut [f64], customer: Customer) {
    let (Customer { value: v, probability: p }, q) = (customer, 1.0 - customer.probability);
    let mut below = (0.0, 0.0);
    for (chance, accepted_value) in chances.iter_mut().zip(accepted_values) {
        let here = (*chance, *accepted_value);
        *chance = q * here.0 + p * below.0;
        *accepted_value = q * here.1 + p * (below.1 + v * below.0);
        below = here;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_path;
    use crate::testing::{self, assert_close, assert_within};

    #[test]
    fn small_sets_match_the_sum_over_respondents() {
        for (customers, items) in testing::sales(300, 10) {
            let expected = testing::revenue_by_respondents(&customers, items);
            assert_close(Tally::of(&customers[..]).revenue(items), expected, 1e-13);
        }
    }

    #[test]
    fn the_tree_matches_untrimmed_tables() {
        on_every_path(|| {
            for (customers, items) in testing::sales(30, 300).chain(testing::sales(4, 5000)) {
                let items = items * (1 + customers.len() / 10);
                let expected = testing::revenue_by_tables(&customers, items);
                assert_close(Tally::of(&customers[..]).revenue(items), expected, 1e-12);
            }
        });
    }

    #[test]
    fn extending_by_few_or_many_matches_untrimmed_tables() {
        on_every_path(|| {
            for (customers, items) in testing::sales(100, 120) {
                let expected = testing::revenue_by_tables(&customers, items);
                for stride in [1, 7, FEW, FEW + 1] {
                    let mut tally = Tally::default();
                    customers.chunks(stride).for_each(|some| tally.extend(some));
                    assert_close(tally.revenue(items), expected, 1e-13);
                }
            }
        });
    }

    #[test]
    fn the_margin_is_the_gain_from_one_more_customer() {
        let newcomer = Customer { value: 0.7, probability: 0.4 };
        for (customers, items) in testing::sales(200, 40) {
            let tally = Tally::of(&customers[..]);
            let (before, after) = (tally.revenue(items), tally.with(newcomer).revenue(items));
            assert_within(
                tally.margin(items).gain(newcomer),
                after - before,
                1e-13 * (1.0 + before),
            );
        }
    }

    #[test]
    fn dividing_a_member_out_leaves_the_tally_of_the_others() {
        for (customers, items) in testing::sales(200, 300) {
            let worth: f64 = customers.iter().map(|one| one.worth()).sum();
            let mut revenue = 0.0;
            Tally::of(&customers[..]).divide(
                customers[0],
                customers.len(),
                |count, _, accepted_value| {
                    revenue += accepted_value * crate::evaluate::share(count, items);
                },
            );
            assert_within(
                revenue,
                testing::revenue_by_tables(&customers[1..], items),
                1e-12 * worth,
            );
        }
    }

    #[test]
    fn a_negligible_chance_of_a_vast_value_still_counts() {
        let mut customers = vec![Customer { value: 1.0, probability: 0.5 }; 100];
        customers[0] = Customer { value: 1e40, probability: 1e-30 };
        let expected = testing::revenue_by_tables(&customers, 3);
        on_every_path(|| assert_close(Tally::of(&customers[..]).revenue(3), expected, 1e-13));
    }

    #[test]
    fn rounding_does_not_add_up_over_equal_customers() {
        let (count, p) = (1_000_000, 1e-6_f64);
        let tally = Tally::of(&vec![Customer { value: 1.0, probability: p }; count][..]);
        assert_close(tally.revenue(1), -(count as f64 * (-p).ln_1p()).exp_m1(), 1e-14);
    }
}
