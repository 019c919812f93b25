//! Which rows belong to which sale.

use crate::run::checkpoint;

/// The rows between two checks for an interruption, which take a few milliseconds.
const STRETCH: usize = 1 << 20;

/// The rows of each sale, in the caller's order.
pub struct Groups {
    /// Where each sale begins in `rows`, and at the end their number.
    starts: Vec<usize>,
    rows: Vec<usize>,
}

impl Groups {
    /// Groups the rows by a counting sort. `sale_of` numbers each row's sale, from 0 up to `count`.
    pub fn new(sale_of: &[u32], count: usize) -> Self {
        let mut starts = vec![0; count + 1];
        sale_of.iter().for_each(|&sale| starts[sale as usize] += 1);
        (1..=count).for_each(|sale| starts[sale] += starts[sale - 1]);
        let mut rows = vec![0; sale_of.len()];
        for (row, &sale) in sale_of.iter().enumerate().rev() {
            if row % STRETCH == 0 {
                checkpoint();
            }
            starts[sale as usize] -= 1;
            rows[starts[sale as usize]] = row;
        }
        Self { starts, rows }
    }

    /// The number of sales.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn rows(&self, sale: usize) -> &[usize] {
        &self.rows[self.starts[sale]..self.starts[sale + 1]]
    }

    /// The rows of each sale that has any.
    pub fn filled(&self) -> impl Iterator<Item = &[usize]> {
        (0..self.count()).map(|sale| self.rows(sale)).filter(|rows| !rows.is_empty())
    }

    /// The share of all the rows that are in `sale`.
    pub fn share(&self, sale: usize) -> f64 {
        self.rows(sale).len() as f64 / self.rows.len().max(1) as f64
    }
}
