//! Fork and join on the current [`Pool`](super::Pool), or in sequence where there is none.
//!
//! How work is split never depends on the number of threads, so neither does any answer.

use std::cmp::Ordering;
use std::ops::Range;

use rayon::prelude::*;

use super::pool::{checkpoint, on_pool};

/// The number of entries, at a few nanoseconds each, that is worth handing to another thread.
pub const CHUNK: usize = 1 << 15;

/// How many tasks can run at once.
pub fn threads() -> usize {
    if on_pool() { rayon::current_num_threads() } else { 1 }
}

/// A chunk length, no greater than `most`, that cuts `count` entries into one chunk or into an even
/// number of nearly equal chunks. Two threads then get the same amount of work.
pub fn even_stretch(count: usize, most: usize) -> usize {
    if count <= most { most } else { count.div_ceil(count.div_ceil(most).next_multiple_of(2)) }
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
        // Without `panic_fuse`, every task that is left would start, only to be interrupted in
        // turn.
        (0..count).into_par_iter().map(task).panic_fuse().collect()
    } else {
        (0..count).map(task).collect()
    }
}

/// Adds to `list` an `entry` for each of `0..count`. Each must take only nanoseconds.
pub fn extend<T: Send>(list: &mut Vec<T>, count: usize, entry: impl Fn(usize) -> T + Sync) {
    list.reserve_exact(count);
    if on_pool() && count > CHUNK {
        checkpoint();
        list.par_extend((0..count).into_par_iter().with_min_len(CHUNK / 2).map(&entry));
    } else {
        list.extend((0..count).map(entry));
    }
}

/// Like [`map`], for an `entry` so cheap that threads should take about `stretch` of them at a
/// time.
pub fn in_stretches<T: Send>(
    count: usize,
    stretch: usize,
    entry: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let entry = |index: usize| {
        if index.is_multiple_of(stretch) {
            checkpoint();
        }
        entry(index)
    };
    if on_pool() && count > stretch {
        (0..count).into_par_iter().with_min_len(stretch / 2).map(entry).collect()
    } else {
        (0..count).map(entry).collect()
    }
}

/// A copy of `list`. A long one spends its time on page faults, which threads can share.
pub fn copy<T: Copy + Send + Sync>(list: &[T]) -> Vec<T> {
    let mut copy = Vec::new();
    extend(&mut copy, list.len(), |index| list[index]);
    copy
}

/// The `entry` for each of `0..count` that has one. Each must take only nanoseconds.
pub fn select<T: Copy + Send>(count: usize, entry: impl Fn(usize) -> Option<T> + Sync) -> Vec<T> {
    if count <= CHUNK {
        return (0..count).filter_map(entry).collect();
    }
    let size = even_stretch(count, CHUNK);
    let stretch =
        |start: usize| Vec::from_iter((start..count.min(start + size)).filter_map(&entry));
    map(count.div_ceil(size), |number| stretch(number * size)).concat()
}

/// The entries of `list` that `pass`, in order. Each test must take only nanoseconds.
pub fn filter<T: Copy + Send + Sync>(list: &[T], pass: impl Fn(&T) -> bool + Sync) -> Vec<T> {
    select(list.len(), |at| Some(list[at]).filter(&pass))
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

/// Halves `range` into pieces of at most `leaf_size`, runs `leaf` on each, and merges the results
/// up the same balanced tree.
pub fn reduce<T: Send>(
    range: Range<usize>,
    leaf_size: usize,
    leaf: &(impl Fn(Range<usize>) -> T + Sync),
    merge: &(impl Fn(T, T) -> T + Sync),
) -> T {
    if range.len() <= leaf_size {
        return leaf(range);
    }
    let middle = range.start.midpoint(range.end);
    let (left, right) = join(
        || reduce(range.start..middle, leaf_size, leaf, merge),
        || reduce(middle..range.end, leaf_size, leaf, merge),
    );
    merge(left, right)
}

/// The least `score` in `list`, or infinity. Each must take only nanoseconds.
pub fn least<T: Sync>(list: &[T], score: impl Fn(&T) -> f64 + Sync) -> f64 {
    let leaf = |range: Range<usize>| list[range].iter().map(&score).fold(f64::INFINITY, f64::min);
    reduce(0..list.len(), CHUNK, &leaf, &f64::min)
}

/// The `many` indices in `0..count` with the highest `score`, or all that have a score if those are
/// fewer. Each comes with its score. The highest is first, and the earliest among equals.
pub fn highest(
    count: usize,
    many: usize,
    score: impl Fn(usize) -> Option<f64> + Sync,
) -> Vec<(f64, usize)> {
    let order = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    // Cuts a list to `many`, and returns a score that a later entry must beat to belong.
    let cut = |list: &mut Vec<_>| {
        let threshold = (list.len() > many).then(|| list.select_nth_unstable_by(many, order).1.0);
        list.truncate(many);
        threshold.unwrap_or(f64::NEG_INFINITY)
    };
    let leaf = |range: Range<usize>| {
        let (mut list, mut threshold) = (Vec::new(), f64::NEG_INFINITY);
        for index in range {
            if let Some(score) = score(index).filter(|&score| score >= threshold) {
                list.push((score, index));
                if list.len() / 2 > many {
                    threshold = cut(&mut list);
                }
            }
        }
        cut(&mut list);
        list
    };
    let mut list = reduce(0..count, CHUNK, &leaf, &|mut left, right| {
        left.extend(right);
        cut(&mut left);
        left
    });
    sort_by(&mut list, &order);
    list
}

/// Sorts like `sort_unstable_by`, but in parallel and open to interruption.
pub fn sort_by<T: Send>(items: &mut [T], order: &(impl Fn(&T, &T) -> Ordering + Sync)) {
    if items.len() <= CHUNK {
        return items.sort_unstable_by(order);
    }
    let (before, _, after) = items.select_nth_unstable_by(items.len() / 2, order);
    join(|| sort_by(before, order), || sort_by(after, order));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_keeps_the_order() {
        for count in [0, 7, CHUNK + 1, 3 * CHUNK] {
            let (all, pass) = (Vec::from_iter(0..count), |at: &usize| at % 5 < 2);
            assert_eq!(filter(&all, pass), Vec::from_iter((0..count).filter(pass)));
        }
    }

    #[test]
    fn the_least_is_found_in_any_stretch() {
        let all = Vec::from_iter(0..3 * CHUNK);
        for place in [0, CHUNK, 3 * CHUNK - 1] {
            assert_eq!(least(&all, |at| at.abs_diff(place) as f64 - 1.0), -1.0);
        }
        assert_eq!(least(&all[..0], |&at| at as f64), f64::INFINITY);
    }

    #[test]
    fn the_highest_scores_are_the_front_of_a_stable_sort() {
        let score = |at: usize| (at % 5 < 4).then_some((at * 7919 % 1009) as f64);
        for count in [0, 7, 3 * CHUNK] {
            let mut all: Vec<_> = (0..count).filter_map(|at| Some((score(at)?, at))).collect();
            all.sort_by(|a, b| b.0.total_cmp(&a.0));
            for many in [0, 1, 300, CHUNK, usize::MAX] {
                assert_eq!(highest(count, many, score), all[..many.min(all.len())]);
            }
        }
    }
}
