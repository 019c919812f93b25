//! Dropping the offers that a plan can do without.

use super::gains;
use super::queue::Queue;
use crate::run::{Budget, Verdict, parallel, shortfall};
use crate::search::local::NOISE;

/// Once the budget is spent, the bisection stops when its error is under the number of droppable
/// offers divided by this.
const BISECTION_DIVISOR: usize = 64;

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
    let is_droppable = |&place: &usize| {
        !queue.entries[place].forced && gains[place] <= 2.0 * tolerance * reference.abs()
    };
    // Among those whose gain is within rounding error, the last in the queue are dropped first.
    let mut droppable = parallel::select(choice.len(), |at| {
        Some(choice[at]).filter(is_droppable).map(|place| (gains[place].max(noise), place))
    });
    parallel::sort_by(&mut droppable, &|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    let mut turns = vec![usize::MAX; queue.entries.len()];
    droppable.iter().enumerate().for_each(|(turn, &(_, place))| turns[place] = turn);
    let without = |count: usize| parallel::filter(&choice, |&place| turns[place] >= count);
    let (mut dropped, mut too_many) = (0, droppable.len() + 1);
    // Each step is a whole evaluation, so past the end of the budget a rough count will do.
    while too_many - dropped
        > 1 + usize::from(budget.is_spent()) * droppable.len() / BISECTION_DIVISOR
    {
        let count = dropped.midpoint(too_many);
        let revenue = queue.accounts(&without(count), budget).net();
        *(if shortfall(revenue, reference) <= tolerance { &mut dropped } else { &mut too_many }) =
            count;
    }
    without(dropped)
}
