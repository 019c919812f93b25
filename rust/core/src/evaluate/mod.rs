//! What a given offer earns.
//!
//! Throughout, R is the set of customers who accept, N its size, v(R) its total value, and m the
//! number of items. Each of k who accept wins with chance w(k) = min(1, m/k), so the expected
//! revenue is E[w(N) v(R)].

mod batch;
mod block;
mod leave_one_out;
mod outlook;
mod pmf;
mod revenue;
mod simulate;
mod tally;

pub use batch::{OfferRows, Rows, revenues};
pub use leave_one_out::{margins_without_each, win_probabilities};
pub use outlook::Outlook;
pub use pmf::pmf;
pub use revenue::revenue;
pub use simulate::{generator, simulate};
pub use tally::{Margin, Tally};

/// w(k): the chance of winning for each of `count` customers who accept.
#[inline]
pub fn share(count: usize, items: usize) -> f64 {
    if count <= items { 1.0 } else { items as f64 / count as f64 }
}

/// w(k) − w(k + 1), without the cancellation: what each of `count` loses to one more.
#[inline]
pub fn share_lost(count: usize, items: usize) -> f64 {
    if count < items { 0.0 } else { share(count, items) / (count + 1) as f64 }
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
