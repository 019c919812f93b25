//! A set whose members are revised one at a time, each in the light of all the others.

use super::Tally;
use super::leave_one_out::{MarginTables, Tree};
use crate::model::{Customer, Margin};
use crate::run::Budget;
use crate::run::work::pricing as work;

/// A revision can take a subtree's count anywhere, so its [`MarginTables`] must cover every count.
/// Above this many customers it is cheaper to pass down the tally of the others.
const SPAN: usize = 2048;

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

    /// Replaces each customer in turn by `choose(index, customer, margin)`, where the margin is
    /// that of all the others as they stand by then. It ends early if the budget does.
    pub fn revise(
        &mut self,
        budget: &mut Budget,
        choose: impl FnMut(usize, Customer, Margin) -> Customer,
    ) {
        let mut pass = Pass { items: self.items, next: 0, budget, choose };
        pass.beside(&Tally::default(), &mut self.tree, &mut self.customers);
    }
}

struct Pass<'a, Choose> {
    items: usize,
    next: usize,
    budget: &'a mut Budget,
    choose: Choose,
}

impl<Choose: FnMut(usize, Customer, Margin) -> Customer> Pass<'_, Choose> {
    /// Revises a subtree of any size, given the tally of all `others`.
    fn beside(&mut self, others: &Tally, tree: &mut Tree, customers: &mut [Customer]) {
        if self.budget.is_spent() {
            return;
        }
        let size = customers.len();
        self.budget
            .spend(work::combine_tables(tree.tally.width() + size.min(SPAN), others.width()));
        match tree.halves.as_deref_mut() {
            Some((left, right)) if size > SPAN => {
                let (first, second) = customers.split_at_mut(size / 2);
                self.beside(&others.merge(&right.tally), left, first);
                self.beside(&others.merge(&left.tally), right, second);
                tree.tally = left.tally.merge(&right.tally);
            }
            _ => {
                let counts = others.first()..others.first() + others.width() + size;
                let rest = MarginTables::nobody(self.items, counts).past(others, 0..size + 1);
                self.within(&rest, tree, customers);
                self.budget.spend(size * work::SWEEP_PAST);
            }
        }
    }

    /// Revises a small subtree, given what the others make of each of its counts.
    fn within(&mut self, rest: &MarginTables, tree: &mut Tree, customers: &mut [Customer]) {
        let Some((left, right)) = tree.halves.as_deref_mut() else {
            let before = customers.to_vec();
            rest.share_out(&before, |index, margin| {
                customers[index] = (self.choose)(self.next + index, before[index], margin);
                customers[index]
            });
            self.next += customers.len();
            if customers != before {
                *tree = Tree::grow(customers);
            }
            return;
        };
        let (first, second) = customers.split_at_mut(customers.len() / 2);
        self.within(&rest.past(&right.tally, 0..first.len() + 1), left, first);
        self.within(&rest.past(&left.tally, 0..second.len() + 1), right, second);
        tree.tally = left.tally.merge(&right.tally);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{self, assert_close, assert_within};

    #[test]
    fn each_margin_is_that_of_the_others_as_revised_so_far() {
        for (mut customers, items) in testing::sales(60, 80).chain(testing::sales(10, 3 * SPAN)) {
            let items = items * (1 + customers.len() / 20);
            let top = customers.iter().map(|customer| customer.value).fold(0.0, f64::max);
            let stride = 1 + customers.len() / 80;
            let mut tree = TallyTree::new(customers.clone(), items);
            tree.revise(&mut Budget::new(0.0, None), |index, customer, got| {
                assert_eq!(customer, customers[index]);
                if index % stride == 0 {
                    customers[index].probability = 0.0;
                    let expected = Tally::of(&customers[..]).margin(items);
                    assert_close(got.win_chance, expected.win_chance, 1e-12);
                    assert_within(got.displaced, expected.displaced, 1e-12 * top);
                }
                // This takes the count far outside the tables that the set began with.
                customers[index].probability = f64::from(customer.probability < 0.8);
                customers[index]
            });
            assert_eq!(tree.customers(), customers);
            let expected = testing::revenue_by_tables(&customers, items);
            assert_close(tree.tally().revenue(items), expected, 1e-12);
        }
    }
}
