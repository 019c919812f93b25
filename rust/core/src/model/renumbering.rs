//! Some of the customers of a table, numbered as they appear.

use rustc_hash::FxHashMap;

/// New numbers from 0, so that nothing depends on the rest of the table.
pub struct Renumbering<'a, T> {
    all: &'a [T],
    numbers: FxHashMap<usize, usize>,
    /// The entry of each customer who has a new number.
    pub entries: Vec<T>,
}

impl<'a, T: Copy> Renumbering<'a, T> {
    /// Each customer of the table has an entry in `all`.
    pub fn new(all: &'a [T]) -> Self {
        Self { all, numbers: FxHashMap::default(), entries: Vec::new() }
    }

    pub fn number(&mut self, customer: usize) -> usize {
        *self.numbers.entry(customer).or_insert_with(|| {
            self.entries.push(self.all[customer]);
            self.entries.len() - 1
        })
    }
}
