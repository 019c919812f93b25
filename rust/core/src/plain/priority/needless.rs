//! Dropping the offers that a plan can do without.

use super::gains;
use super::queue::Queue;
use crate::run::{Budget, Verdict, parallel, shortfall};
use crate::search::local::NOISE;

/// Out of budget, the offers that may be needless are counted to one in so many of them.
const ROUGHLY: usize = 64;

/// Drops the offers that add least, for as long as the loss stays within the tolerance and an
/// optimal plan stays optimal.
pub fn drop(
    queue: &Queue,
    choice: Vec<usize>,
    verdict: Verdict,
    budget: &mut Budget,
) -> Vec<usize> {
    let reference = if verdict.optimal { verdict.upper_bound } else { verdict.revenue };
    let (tolerance, noise) = (budget.gap(), NOISE * queue.magnitude(verdict.revenue));
    let gains = gains::of_each(queue, &choice, budget);
    let is_slight = |&place: &usize| {
        !queue.entries[place].forced && gains[place] <= 2.0 * tolerance * reference.abs()
    };
    // Among those who add nothing that rounding lets us see, the last in the queue go first.
    let mut slight = parallel::select(choice.len(), |at| {
        Some(choice[at]).filter(is_slight).map(|place| (gains[place].max(noise), place))
    });
    parallel::sort_by(&mut slight, &|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    let mut turns = vec![usize::MAX; queue.entries.len()];
    slight.iter().enumerate().for_each(|(turn, &(_, place))| turns[place] = turn);
    let without = |count: usize| parallel::filter(&choice, |&place| turns[place] >= count);
    let (mut spared, mut too_many) = (0, slight.len() + 1);
    // Each step is a whole evaluation, so past the end of the budget a rough count will do.
    while too_many - spared > 1 + usize::from(budget.is_spent()) * slight.len() / ROUGHLY {
        let count = spared.midpoint(too_many);
        let revenue = queue.accounts(&without(count), budget).net();
        *(if shortfall(revenue, reference) <= tolerance { &mut spared } else { &mut too_many }) =
            count;
    }
    without(spared)
}
