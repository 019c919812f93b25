//! Walking a long list a cache-sized block at a time.

use std::ops::Range;

use crate::model::Customers;
use crate::run::parallel;

pub const BLOCK: usize = 2048;

/// Those customers of one stretch of a list who may accept, laid out for the kernels.
pub struct Block {
    pub values: Vec<f64>,
    pub probabilities: Vec<f64>,
}

impl Block {
    pub fn gather(customers: &(impl Customers + ?Sized), range: Range<usize>) -> Self {
        let (mut values, mut probabilities) = (vec![0.0; range.len()], vec![0.0; range.len()]);
        let mut kept = 0;
        // Iterating over the set bits avoids a branch that a random mask would make unpredictable.
        for start in range.clone().step_by(64) {
            let mut marks = customers.marks(start..range.end.min(start + 64));
            while marks != 0 {
                let customer = customers.at(start + marks.trailing_zeros() as usize);
                marks &= marks - 1;
                if customer.probability > 0.0 {
                    (values[kept], probabilities[kept]) = (customer.value, customer.probability);
                    kept += 1;
                }
            }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Offer, Offered};
    use crate::testing;

    #[test]
    fn a_block_holds_just_those_who_get_the_offer_and_may_accept() {
        for (customers, _) in testing::sales(100, 200) {
            let [values, mut probabilities] = testing::columns(&customers);
            let byte = |index: usize| [0, 1, 0, 128, 255, 0, 2][(index * index + values.len()) % 7];
            let mask: Vec<_> = (0..values.len()).map(byte).collect();
            probabilities[values.len() / 2] = 0.0;
            let range = values.len() / 5..values.len();
            let kept = range.clone().filter(|&at| mask[at] != 0 && probabilities[at] > 0.0);
            let expected: (Vec<_>, Vec<_>) = kept.map(|at| (values[at], probabilities[at])).unzip();
            let (values, probabilities, offer) = (&values, &probabilities, Offer::Mask(&mask));
            let block = Block::gather(&Offered { values, probabilities, offer }, range);
            assert_eq!((block.values, block.probabilities), expected);
        }
    }
}
