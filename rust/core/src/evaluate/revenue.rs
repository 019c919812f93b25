//! The expected revenue of an offer, by the cheapest route that is exact to rounding.

use std::array::from_fn;

use super::block::{self, BLOCK, Block};
use super::tally::FEW;
use super::{Tally, integral};
use crate::kernel::sums::{power_sums, sum};
use crate::model::Customers;

/// Powers of p that the series keeps. Those left out weigh about 2 · 14!/μ¹⁴ < 1e-17.
const ORDER: usize = 14;
/// Its highest power of t. The next term is about 41!!/μ²¹ < 1e-18.
const DEGREE: usize = 40;
/// A tail bound of exp(−this) counts as zero.
const TAIL_EXPONENT: f64 = 60.0;

/// The expected revenue of offering `items` to all of `customers`, in time near linear.
///
/// Whole tables are needed only if it is in doubt whether the items will run out.
pub fn revenue(customers: &(impl Customers + ?Sized), items: usize) -> f64 {
    let powers = |block: &Block| power_sums::<ORDER>(&block.probabilities, &block.values);
    match customers.count() {
        0..=FEW => Tally::of(customers).revenue(items),
        count @ ..=BLOCK => {
            let block = Block::gather(customers, 0..count);
            let mean = sum(&block.probabilities);
            beyond_doubt(mean, items, || powers(&block))
                .or_else(|| integral::revenue(&block, mean, items))
                .unwrap_or_else(|| Tally::of_block(block).revenue(items))
        }
        _ => {
            let sums = block::reduce(
                customers,
                |block| powers(&block),
                |left, right| [0, 1].map(|row| from_fn(|k| left[row][k] + right[row][k])),
            );
            beyond_doubt(sums[0][0], items, || sums)
                .unwrap_or_else(|| Tally::of(customers).revenue(items))
        }
    }
}

/// The revenue from the power sums, if the items surely last or surely run out, by Bernstein's and
/// Chernoff's bounds on the tails of N, which has this `mean`.
fn beyond_doubt(mean: f64, items: usize, sums: impl FnOnce() -> [[f64; ORDER]; 2]) -> Option<f64> {
    let stock = items as f64;
    let (spare, excess) = (stock - mean, mean - 1.0 - stock);
    if spare > 0.0 && spare * spare >= 2.0 * TAIL_EXPONENT * (mean + spare / 3.0) {
        return Some(sums()[1][0]);
    }
    (excess > 0.0 && excess * excess >= 2.0 * TAIL_EXPONENT * mean).then(|| {
        let [masses, worths] = sums();
        stock * mean_accepted_value(&masses, &worths)
    })
}

/// E[v(R)/N] from the sums S(k) = Σ p^k and T(k) = Σ v p^k, for μ = S(1) of 120 or more.
///
/// It equals the integral over t in [0, 1] of Π (1 − p t) · Σ v p/(1 − p t). The product is
/// exp(−μ t) · exp(−Σ S(k) t^k/k) over k ≥ 2, and the sum is Σ T(k + 1) t^k. With x = μ t, expand
/// all but exp(−x) in powers of x, and integrate each: ∫ x^j exp(−x) dx = j!.
fn mean_accepted_value(masses: &[f64; ORDER], worths: &[f64; ORDER]) -> f64 {
    let mean = masses[0];
    let mut scale = 1.0;
    let scales = [(); ORDER].map(|()| {
        scale /= mean;
        scale
    });
    let [masses, worths]: [[f64; ORDER]; 2] =
        [masses, worths].map(|sums| from_fn(|k| sums[k] * scales[k]));
    let mut product = [0.0; DEGREE + 1];
    product[0] = 1.0;
    let (mut total, mut factorial) = (0.0, 1.0);
    for j in 1..=DEGREE {
        let earlier = product[..j - 1].iter().rev().zip(&masses[1..]);
        product[j] = -earlier.map(|(term, mass)| term * mass).sum::<f64>() / j as f64;
        let terms = product[..=j].iter().rev().zip(&worths);
        factorial *= j as f64;
        total += terms.map(|(term, worth)| term * factorial * worth).sum::<f64>();
    }
    worths[0] + total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_path;
    use crate::model::Customer;
    use crate::testing::{self, assert_close};

    #[test]
    fn each_route_matches_the_tables() {
        on_every_path(|| {
            for (customers, _) in testing::sales(40, 3000).chain(testing::sales(110, 300)) {
                let tally = Tally::of(&customers[..]);
                for items in [0, 1, 2, 10, 24, 100, 300, 1000, 2000, 5000] {
                    assert_close(revenue(&customers[..], items), tally.revenue(items), 1e-14);
                }
            }
        });
    }

    #[test]
    fn the_series_holds_at_its_edge_where_sure_customers_converge_slowest() {
        for count in 120..140 {
            let sure = |index| Customer { value: f64::from(index), probability: 1.0 };
            let customers: Vec<_> = (0..count).map(sure).collect();
            assert_close(revenue(&customers[..], 1), f64::from(count - 1) / 2.0, 1e-14);
        }
    }
}
