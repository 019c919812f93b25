//! Walking a long list a cache-sized block at a time.

use std::ops::Range;

use crate::Customers;
use crate::run::parallel;

const BLOCK: usize = 2048;

/// Those customers of one stretch of a list who may accept, laid out for the kernels.
pub struct Block {
    pub values: Vec<f64>,
    pub probabilities: Vec<f64>,
}

impl Block {
    fn gather(customers: &(impl Customers + ?Sized), range: Range<usize>) -> Self {
        let (mut values, mut probabilities) = (vec![0.0; range.len()], vec![0.0; range.len()]);
        let mut kept = 0;
        // Writing first and deciding after leaves no branch for a random mask to defeat.
        for customer in range.map(|index| customers.at(index)) {
            (values[kept], probabilities[kept]) = (customer.value, customer.probability);
            kept += usize::from(customer.probability > 0.0);
        }
        values.truncate(kept);
        probabilities.truncate(kept);
        Self { values, probabilities }
    }
}

/// Applies `summarise` to each block of `customers`, and merges the results in a balanced tree.
pub fn reduce<T: Send>(
    customers: &(impl Customers + ?Sized),
    summarise: impl Fn(Block) -> T + Sync,
    merge: impl Fn(T, T) -> T + Sync,
) -> T {
    let leaf = |range| summarise(Block::gather(customers, range));
    parallel::reduce(0..customers.count(), BLOCK, &leaf, &merge)
}
