//! Closing the pauses of a timetable in which no reply can come.
//!
//! Where there is time to spare, many timetables earn the same. The earliest is the one to give,
//! since a seller who plans again at each send time would otherwise put off every offer.

use super::problem::{Entry, Problem};

/// A timetable that earns the same, and whose batches come as early as that allows.
///
/// A *block* is a run of batches, each of which is sent while replies to the last may still come.
/// One that ends before the deadline can move up to the end of the block before it.
pub fn without_pauses(problem: &Problem, mut timetable: Vec<Entry>) -> Vec<Entry> {
    let timing = problem.open.timing;
    let all_in = timing.delays.after[timing.delays.share.partition_point(|&share| share < 1.0)];
    let window = all_in.min(timing.expires_after);
    let slots_until = |time: f64| (time / problem.every).ceil().max(0.0) as usize;
    let spacing = slots_until(window).max(1);
    let mut free = problem.open.offers.last().map_or(0, |last| slots_until(last.time + window));

    timetable.sort_unstable();
    for block in timetable.chunk_by_mut(|a, b| b.slot - a.slot < spacing) {
        let (first, last) = (block[0].slot, block[block.len() - 1].slot);
        let first_batch = block.partition_point(|entry| entry.slot == first);
        free += usize::from(free == 0 && first_batch > problem.caps[0]);
        let is_whole = last as f64 * problem.every + window <= timing.deadline;
        let shift = if is_whole { first.saturating_sub(free) } else { 0 };
        block.iter_mut().for_each(|entry| entry.slot -= shift);
        free = (last - shift).saturating_add(spacing);
    }
    timetable
}
