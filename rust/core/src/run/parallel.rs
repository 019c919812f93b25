//! Fork and join on the current [`Pool`](super::Pool), or in sequence where there is none.
//!
//! How work is split never depends on the number of threads, so neither does any answer.

use std::ops::Range;

use rayon::prelude::*;

use super::pool::{checkpoint, on_pool};

/// How many tasks can run at once.
pub fn threads() -> usize {
    if on_pool() { rayon::current_num_threads() } else { 1 }
}

/// Runs both tasks.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    checkpoint();
    if on_pool() { rayon::join(first, second) } else { (first(), second()) }
}

/// Runs `task` on each of `0..count`, and lists the results in order.
pub fn map<T: Send>(count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let task = |index| {
        checkpoint();
        task(index)
    };
    if on_pool() && count > 1 {
        // Without the fuse, every task that is left would start, only to be interrupted in turn.
        (0..count).into_par_iter().map(task).panic_fuse().collect()
    } else {
        (0..count).map(task).collect()
    }
}

/// Like [`map`], where each task has one of the `states` to itself.
pub fn map_mut<S: Send, T: Send>(
    states: &mut [S],
    task: impl Fn(usize, &mut S) -> T + Sync,
) -> Vec<T> {
    let task = |(index, state)| {
        checkpoint();
        task(index, state)
    };
    if on_pool() && states.len() > 1 {
        states.par_iter_mut().with_max_len(1).enumerate().map(task).panic_fuse().collect()
    } else {
        states.iter_mut().enumerate().map(task).collect()
    }
}

/// Halves `range` into pieces of at most `grain`, runs `leaf` on each, and merges the results up
/// the same balanced tree.
pub fn reduce<T: Send>(
    range: Range<usize>,
    grain: usize,
    leaf: &(impl Fn(Range<usize>) -> T + Sync),
    merge: &(impl Fn(T, T) -> T + Sync),
) -> T {
    if range.len() <= grain {
        return leaf(range);
    }
    let middle = range.start.midpoint(range.end);
    let (left, right) = join(
        || reduce(range.start..middle, grain, leaf, merge),
        || reduce(middle..range.end, grain, leaf, merge),
    );
    merge(left, right)
}

/// Sorts like `sort_unstable_by`, but in parallel and open to interruption.
pub fn sort_by<T: Send>(items: &mut [T], order: &(impl Fn(&T, &T) -> std::cmp::Ordering + Sync)) {
    if items.len() <= 1 << 15 {
        return items.sort_unstable_by(order);
    }
    let (before, _, after) = items.select_nth_unstable_by(items.len() / 2, order);
    join(|| sort_by(before, order), || sort_by(after, order));
}
