//! Coordinate ascent on a set: its members are revised one by one, each given all the others.

use super::Tally;
use super::leave_one_out::{MarginTables, Tree};
use crate::model::{Customer, Margin};
use crate::run::{Budget, work};

/// A revision can take a subtree's count anywhere, so its [`MarginTables`] must cover every count.
/// Above this many customers it is cheaper to pass down the tally of the others. A *span* is a
/// largest subtree within this size.
const SPAN: usize = 2048;
/// On a list this long, two spans are revised in parallel. On a shorter one, or with more at once,
/// they would often respond to the same shortfall of demand, and overshoot together.
const LONG: usize = 16 * SPAN;
/// Two parallel revisions are both kept if together they gain at least this share of the sum of
/// what each would gain alone.
const AGREEMENT: f64 = 0.5;

/// Customers, and a balanced tree of their tallies. The tree gives each customer the [`Margin`] of
/// all the others without dividing anyone out, which is what coordinate ascent needs.
pub struct TallyTree {
    customers: Vec<Customer>,
    tree: Tree,
    items: usize,
}

impl TallyTree {
    pub fn new(customers: Vec<Customer>, items: usize) -> Self {
        Self { tree: Tree::grow(&customers), customers, items }
    }

    pub fn customers(&self) -> &[Customer] {
        &self.customers
    }

    pub fn tally(&self) -> &Tally {
        &self.tree.tally
    }

    /// Replaces each customer by `choose(index, note, margin)`, which may change that customer's
    /// entry of `notes`, and also says what the change saves apart from the revenue. Returns the
    /// sum of what each change gains at its margin.
    ///
    /// The margin is that of all the others as they stand by then. But on a long list, the second
    /// of two spans sees the first as it was before its revision; if that costs much of their gain,
    /// it is revised again. It ends early if the budget does.
    pub fn revise<Note: Copy + Send>(
        &mut self,
        notes: &mut [Note],
        budget: &mut Budget,
        choose: impl Fn(usize, &mut Note, Margin) -> (Customer, f64) + Sync,
    ) -> f64 {
        let pass = Pass { items: self.items, pairs: self.customers.len() >= LONG, choose: &choose };
        let all = Members { first: 0, customers: &mut self.customers, notes };
        pass.beside(&Tally::default(), &mut self.tree, all, budget).net()
    }
}

/// The customers of a subtree, from the index `first`.
struct Members<'a, Note> {
    first: usize,
    customers: &'a mut [Customer],
    notes: &'a mut [Note],
}

impl<Note> Members<'_, Note> {
    fn halves(&mut self) -> (Members<'_, Note>, Members<'_, Note>) {
        let middle = self.customers.len() / 2;
        let (customers, notes) =
            (self.customers.split_at_mut(middle), self.notes.split_at_mut(middle));
        (
            Members { first: self.first, customers: customers.0, notes: notes.0 },
            Members { first: self.first + middle, customers: customers.1, notes: notes.1 },
        )
    }
}

/// What some revisions add to the revenue, and what else they save.
#[derive(Clone, Copy, Default)]
struct Gain {
    revenue: f64,
    saved: f64,
}

impl Gain {
    fn and(self, other: Self) -> Self {
        Self { revenue: self.revenue + other.revenue, saved: self.saved + other.saved }
    }

    fn net(self) -> f64 {
        self.revenue + self.saved
    }
}

type Choose<'a, Note> = &'a (dyn Fn(usize, &mut Note, Margin) -> (Customer, f64) + Sync);

/// Each method revises a subtree, given the tally of all `others` or the [`MarginTables`] that
/// average over them.
struct Pass<'a, Note> {
    items: usize,
    pairs: bool,
    choose: Choose<'a, Note>,
}

impl<Note: Copy + Send> Pass<'_, Note> {
    /// Revises a subtree of any size.
    fn beside(
        &self,
        others: &Tally,
        tree: &mut Tree,
        mut members: Members<Note>,
        budget: &mut Budget,
    ) -> Gain {
        if budget.is_spent() {
            return Gain::default();
        }
        let size = members.customers.len();
        budget.spend(work::products((tree.tally.width() + size.min(SPAN)) * others.width()));
        let Some((left, right)) = tree.halves.as_deref_mut().filter(|_| size > SPAN) else {
            let counts = others.first()..others.first() + others.width() + size;
            let rest = MarginTables::nobody(self.items, counts).past(others, 0..size + 1);
            budget.spend(size * work::pricing::SWEEP);
            return self.within(&rest, tree, members);
        };
        let (first, second) = members.halves();
        let gain = if self.pairs && size <= 2 * SPAN {
            self.side_by_side(others, (left, first), (right, second), budget)
        } else {
            let gain = self.beside(&others.merge(&right.tally), left, first, budget);
            gain.and(self.beside(&others.merge(&left.tally), right, second, budget))
        };
        tree.tally = left.tally.merge(&right.tally);
        gain
    }

    /// Revises two spans in parallel, and the second again if together they gain too little.
    fn side_by_side(
        &self,
        others: &Tally,
        (left, first): (&mut Tree, Members<Note>),
        (right, second): (&mut Tree, Members<Note>),
        budget: &mut Budget,
    ) -> Gain {
        let (mut customers, mut notes) = (second.customers.to_vec(), second.notes.to_vec());
        let copy = Members { first: second.first, customers: &mut customers, notes: &mut notes };
        let old = right.tally.clone();
        let rest = others.merge(&left.tally);
        let spans = vec![(others.merge(&old), &mut *left, first), (rest, &mut *right, copy)];
        let gains = budget.side_by_side(spans, |(others, tree, span), part| {
            self.beside(&others, tree, span, part)
        });
        let (gain, more) = (gains[0], gains[1]);
        // What the second span adds, now that the first has changed.
        let rest = others.merge(&left.tally);
        let [before, after] = [&old, &right.tally].map(|span| rest.merge(span).revenue(self.items));
        let real = Gain { revenue: after - before, ..more };
        if gain.and(real).net() < AGREEMENT * gain.and(more).net() {
            *right = Tree::grow(second.customers);
            return gain.and(self.beside(&rest, right, second, budget));
        }
        second.customers.copy_from_slice(&customers);
        second.notes.copy_from_slice(&notes);
        gain.and(more)
    }

    /// Revises the members of a span, or of part of one, in turn.
    fn within(&self, rest: &MarginTables, tree: &mut Tree, mut members: Members<Note>) -> Gain {
        let Some((left, right)) = tree.halves.as_deref_mut() else {
            let Members { first, customers, notes } = members;
            let (before, mut gain) = (customers.to_vec(), Gain::default());
            rest.share_out(&before, |index, margin| {
                let (new, saved) = (self.choose)(first + index, &mut notes[index], margin);
                let revenue = margin.gain(new) - margin.gain(before[index]);
                (customers[index], gain) = (new, gain.and(Gain { revenue, saved }));
                new
            });
            if *customers != before {
                *tree = Tree::grow(customers);
            }
            return gain;
        };
        let (first, second) = members.halves();
        let counts = [&first, &second].map(|half| half.customers.len() + 1);
        let gain = self.within(&rest.past(&right.tally, 0..counts[0]), left, first);
        let more = self.within(&rest.past(&left.tally, 0..counts[1]), right, second);
        tree.tally = left.tally.merge(&right.tally);
        gain.and(more)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{self, assert_close, assert_within};

    /// Revises `tree` by `choose`, and returns the gain and the margin that each customer met last.
    fn revise(
        tree: &mut TallyTree,
        choose: impl Fn(usize, Margin) -> Customer + Sync,
    ) -> (f64, Vec<Margin>) {
        let mut met = vec![None; tree.customers().len()];
        let gain = tree.revise(&mut met, &mut Budget::new(0.0, None), |index, met, margin| {
            assert!(met.replace(margin).is_none(), "a try that fails leaves no note");
            (choose(index, margin), 0.0)
        });
        (gain, met.into_iter().map(Option::unwrap).collect())
    }

    /// The margin for the customer at `index`, if those in front are as `after` and the rest as
    /// `before`.
    fn naive_margin([before, after]: [&[Customer]; 2], index: usize, items: usize) -> Margin {
        Tally::of(&[&after[..index], &before[index + 1..]].concat()[..]).margin(items)
    }

    #[test]
    fn each_margin_is_that_of_the_others_as_revised_so_far() {
        for (before, items) in testing::sales(60, 80).chain(testing::sales(10, 3 * SPAN)) {
            let items = items * (1 + before.len() / 20);
            let top = before.iter().map(|customer| customer.value).fold(0.0, f64::max);
            // This takes the count far outside the tables that the set began with.
            let flip =
                |one: &Customer| Customer { probability: f64::from(one.probability < 0.8), ..*one };
            let after: Vec<_> = before.iter().map(flip).collect();
            let mut tree = TallyTree::new(before.clone(), items);
            let (gain, met) = revise(&mut tree, |index, _| after[index]);
            for index in (0..before.len()).step_by(1 + before.len() / 80) {
                let expected = naive_margin([&before, &after], index, items);
                assert_close(met[index].win_chance, expected.win_chance, 1e-12);
                assert_within(met[index].displaced, expected.displaced, 1e-12 * top);
            }
            assert_eq!(tree.customers(), after);
            let [old, new] = [&before, &after].map(|all| testing::revenue_by_tables(all, items));
            assert_close(tree.tally().revenue(items), new, 1e-12);
            assert_within(gain, new - old, 1e-10 * old.max(new));
        }
    }

    #[test]
    fn a_pass_that_is_cut_short_leaves_notes_customers_and_tally_in_step() {
        let offer = Customer { value: 1.0, probability: 0.5 };
        let mut before = vec![Customer { value: 0.0, probability: 0.0 }; LONG];
        before[LONG - 1] = Customer { value: 9.0, probability: 0.9 };
        for work in (0..12).map(|step| step * SPAN * work::pricing::SWEEP / 3) {
            let (mut tree, mut notes) = (TallyTree::new(before.clone(), 10), before.clone());
            tree.revise(&mut notes, &mut Budget::of_work(0.0, work as u64), |_, note, margin| {
                *note = if margin.gain(offer) > margin.gain(*note) { offer } else { *note };
                (*note, 0.0)
            });
            assert_eq!(tree.customers(), notes);
            assert_close(tree.tally().revenue(10), Tally::of(&notes[..]).revenue(10), 1e-12);
        }
    }

    #[test]
    fn a_long_list_gains_whether_its_pairs_agree_or_not() {
        let value = |index: usize| 1.0 + (index * 7919 % 1009) as f64 / 1009.0;
        // With a low chance the spans hardly notice each other. With a high one, each would fill
        // the stock alone, and they would then displace the one good customer together.
        for (probability, agrees) in [(1e-6, true), (0.5, false)] {
            let mut before = vec![Customer { value: 0.0, probability: 0.0 }; LONG];
            before[LONG - 1] = Customer { value: 9.0, probability: 0.9 };
            let choose = |index: usize, margin: Margin| {
                let offer = Customer { value: value(index), probability };
                let is_better = margin.gain(offer) > margin.gain(before[index]);
                if is_better { offer } else { before[index] }
            };
            let mut tree = TallyTree::new(before.clone(), 10);
            let (gain, met) = revise(&mut tree, choose);
            let after = tree.customers();
            let [old, new] = [&before[..], after].map(|all| Tally::of(all).revenue(10));
            assert_close(tree.tally().revenue(10), new, 1e-12);
            assert!(gain > 0.0 && new - old >= AGREEMENT * gain, "{old} + {gain} against {new}");
            // The first of the second span has seen the first span revised, or has not.
            let seen = if agrees { &before[..] } else { after };
            let expected = naive_margin([&before, seen], SPAN, 10);
            assert_close(met[SPAN].displaced, expected.displaced, 1e-12);
        }
    }
}
