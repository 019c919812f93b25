//! The revenue of a short list for a few items, with tables only as long as the stock.
//!
//! Each of k who accept wins with chance m/k, except that it is 1 for k < m. So the revenue is
//! m E[v(R)/N] − Σ W(k) (m/k − 1) over k < m, and the mean is an integral over t in [0, 1] of
//! Π (1 − p t) · Σ v p/(1 − p t).

use std::sync::LazyLock;

use super::block::Block;
use super::quadrature::{self, gauss_legendre};
use crate::kernel::lanes;
use crate::kernel::sums::{self, TIMES};

/// With more items, trimmed tables are as quick.
pub const MOST_ITEMS: usize = 24;

/// The times and weights of rules with [`TIMES`] nodes, and with twice as many.
static RULES: LazyLock<[(Vec<f64>, Vec<f64>); 2]> =
    LazyLock::new(|| [1, 2].map(|size| gauss_legendre(size * TIMES).into_iter().unzip()));

/// Whether this route suits a sale in which `mean` accept on average. With far fewer of them than
/// `items`, the two terms would cancel.
pub fn suits(mean: f64, items: usize) -> bool {
    (1..=MOST_ITEMS).contains(&items) && mean >= items as f64 / 2.0
}

/// The nodes that the integral needs. On the [ellipse](quadrature::nodes_needed) of that bound,
/// |1 − p t| ≤ 1 + p (cosh x − 1)/2, so it grows like any event with half the `mean`.
pub fn nodes_needed(mean: f64) -> usize {
    quadrature::nodes_needed(mean / 2.0)
}

/// The revenue of `block`, of whom `mean` accept on average, if this route suits it.
pub fn revenue(block: &Block, mean: f64, items: usize) -> Option<f64> {
    let stock = suits(mean, items).then_some(items as f64)?;
    let (times, weights) = RULES.get(nodes_needed(mean).div_ceil(TIMES) - 1)?;
    let rates = sums::first_value_rates(&block.probabilities, &block.values, times);
    let accepted_values = fewest(block, items);
    let excess: f64 =
        (1..items).map(|count| accepted_values[count] * (stock / count as f64 - 1.0)).sum();
    Some(stock * sums::dot(&rates, weights) - excess)
}

/// W(k), for k below `length`.
fn fewest(block: &Block, length: usize) -> [f64; MOST_ITEMS] {
    let [mut chances, mut accepted_values] = [[0.0; MOST_ITEMS]; 2];
    chances[0] = 1.0;
    for [lane_chances, lane_values] in lanes::begin(&block.probabilities, &block.values, length) {
        for count in (0..length).rev() {
            let earlier = chances[..=count].iter().zip(&accepted_values[..=count]).rev();
            let pairs = earlier.zip(lane_chances.iter().zip(&lane_values));
            (chances[count], accepted_values[count]) = pairs
                .fold((0.0, 0.0), |sums, ((p, w), lane)| {
                    (sums.0 + p * lane.0, sums.1 + (w * lane.0 + p * lane.1))
                });
        }
    }
    accepted_values
}
