//! What a given offer earns.
//!
//! Throughout, R is the set of customers who accept, N its size, v(R) its total value, and m the
//! number of items. Each of k who accept wins with chance w(k) = min(1, m/k), so the expected
//! revenue is E[w(N) v(R)].

mod accounts;
mod backward;
mod batch;
mod block;
mod in_turn;
mod integral;
mod leave_one_out;
mod masks;
mod pmf;
pub mod priority;
pub(crate) mod quadrature;
mod revenue;
mod simulate;
pub mod spread;
mod tally;
mod tally_tree;
mod wins;

use std::ops::Range;

use crate::kernel::dispatch;
pub use accounts::accounts;
pub use backward::BackwardTables;
pub use batch::{OfferRows, Rows, revenues};
pub use in_turn::InTurn;
pub use leave_one_out::{MarginTables, margins_by, margins_without_each, win_probabilities};
pub use pmf::pmf;
pub use revenue::revenue;
pub use simulate::{generator, simulate};
pub use tally::{Tally, Turnout};
pub use tally_tree::TallyTree;
pub use wins::win_chances;

/// w(k): the chance of winning for each of `count` customers who accept.
#[inline]
pub fn share(count: usize, items: usize) -> f64 {
    if count <= items { 1.0 } else { items as f64 / count as f64 }
}

/// 1 − w(k), without the cancellation.
#[inline]
pub fn share_turned_away(count: usize, items: usize) -> f64 {
    if count <= items { 0.0 } else { (count - items) as f64 / count as f64 }
}

/// A lower bound on a newcomer's chance of winning, among others whose number of acceptances has at
/// most this `mean` and `variance` (Theorem 9).
pub fn least_share(items: usize, mean: f64, variance: f64) -> f64 {
    let (stock, excess) = (items as f64, mean + 1.0 - items as f64);
    stock / (stock + excess.midpoint(excess.hypot(variance.sqrt()))) * (1.0 - 8.0 * f64::EPSILON)
}

/// Whether Bernstein's inequality rules out that as many as `items` accept, where `mean` are
/// expected to. A chance below exp(−46), or 1e-20, counts as none.
pub fn surely_last(items: usize, mean: f64) -> bool {
    let stock = items as f64;
    mean <= stock && (stock - mean).powi(2) >= 2.0 * 46.0 * (stock + 2.0 * mean) / 3.0
}

/// w(k) for each of `counts`. There must be an item.
pub fn shares(counts: Range<usize>, items: usize) -> Vec<f64> {
    let stock = items as f64;
    tabulate(counts, |k| if k <= stock { 1.0 } else { stock / k })
}

/// κ(k) = w(k) − w(k + 1) for each of `counts`, without the cancellation: what each of k who
/// accept loses to one more. There must be an item.
pub fn shares_lost(counts: Range<usize>, items: usize) -> Vec<f64> {
    let stock = items as f64;
    tabulate(counts, |k| if k < stock { 0.0 } else { stock / (k * (k + 1.0)) })
}

fn tabulate(counts: Range<usize>, entry: impl Fn(f64) -> f64) -> Vec<f64> {
    let (first, mut table) = (counts.start as f64, vec![0.0; counts.len()]);
    dispatch(
        #[inline(always)]
        || {
            // Only 32-bit integers convert to floats a vector at a time.
            for (place, offset) in table.iter_mut().zip(0..i32::MAX) {
                *place = entry(first + f64::from(offset));
            }
        },
    );
    table
}

/// Merges `parts` in pairs until one is left, so that the two sides of a merge are alike in size.
fn merge_evenly<T>(mut parts: Vec<T>, merge: impl Fn(&T, &T) -> T) -> T {
    while parts.len() > 1 {
        let half = parts.len().div_ceil(2);
        for index in (half..parts.len()).rev() {
            parts[index - half] = merge(&parts[index - half], &parts[index]);
        }
        parts.truncate(half);
    }
    parts.pop().expect("there is at least one part")
}
