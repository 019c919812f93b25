//! What each customer adds to a choice, given all the others, at the cost of a few evaluations.
//!
//! A newcomer who accepts has a chance at the items that the tiers above leave, competes within
//! their own tier, and leaves one item fewer to the tiers below. So one pass down the tiers finds
//! what is sold before each, and one pass back up what each item is worth after it. Values here are
//! stakes.

mod block;
mod item_values;

use super::queue::{Entry, Queue};
use crate::evaluate::priority::Sold;
use crate::model::Margin;
use crate::run::parallel::{self, CHUNK};
use crate::run::{Budget, work};
use block::{Block, Margins};
use item_values::ItemValues;

/// The blocks in a stretch. To bound its memory, the pass down keeps only the blocks of the last
/// stretch, and what is sold before each stretch. The pass up recomputes the rest.
const STRETCH: usize = 256;

/// For each place, the net revenue of `choice` with that customer, less that without them.
pub fn of_each(queue: &Queue, choice: &[usize], budget: &mut Budget) -> Vec<f64> {
    in_stretches(STRETCH, queue, choice, budget)
}

/// Like [`of_each`], with at most `length` blocks in memory at once.
pub fn in_stretches(
    length: usize,
    queue: &Queue,
    choice: &[usize],
    budget: &mut Budget,
) -> Vec<f64> {
    let pass = |sold: &mut Sold, block: &Block, budget: &mut Budget| {
        budget.spend(work::priority::tier(
            block.places.len(),
            block.tally.width(),
            sold.chances().len(),
        ));
        std::mem::replace(sold, sold.after(&block.tally))
    };
    let outline: Vec<_> = block::split(queue, choice).collect();
    // The blocks of a stretch, each after what is sold before it.
    let pass_stretch = |number: usize, sold: &mut Sold, budget: &mut Budget| {
        let blocks = outline[number * length..].iter().take(length);
        let blocks = blocks.map(|&one| Block::new(queue, one));
        Vec::from_iter(blocks.map(|block| (pass(sold, &block, budget), block)))
    };
    let (mut sold, mut starts, mut latest) = (Sold::none(queue.items), Vec::new(), None);
    for number in 0..outline.len().div_ceil(length) {
        starts.push(sold.clone());
        latest = Some(pass_stretch(number, &mut sold, budget));
        if sold.is_sold_out() {
            break;
        }
    }

    // The blocks beyond those would get an item only if someone before them were left out.
    let (mut spare, mut last_item) = (Sold::none(1), 0.0);
    for block in outline.iter().skip(length * starts.len()).map(|&one| Block::new(queue, one)) {
        last_item += pass(&mut spare, &block, budget).share(1) * block.gain_from_item(1);
        if spare.is_sold_out() {
            break;
        }
    }

    // `sold` and `later` describe the point just before the last span.
    let (mut margins, mut later) =
        (Margins::default(), ItemValues::of_last(queue.items, last_item));
    for (number, mut start) in starts.into_iter().enumerate().rev() {
        let stretch = latest.take().unwrap_or_else(|| pass_stretch(number, &mut start, budget));
        for (before, block) in stretch.into_iter().rev() {
            margins.spans.push((block.span(queue).end, later.margin(&sold)));
            block.add_margins(queue, &before, &later, &mut margins);
            let (members, width) = (block.places.len(), before.chances().len());
            budget.spend(match block.is_run {
                true => work::priority::tier(members, block.tally.width() / 2, width),
                false => {
                    work::leave_one_out(members)
                        + work::priority::tier(0, 2 * block.tally.width(), width)
                }
            });
            later =
                later.before(&block.tally, |left| block.gain_from_item(left), &before, queue.items);
            sold = before;
        }
    }
    margins.spans.push((0, later.margin(&sold)));
    budget.spend(work::scan(3 * queue.entries.len()));
    let mut gains = of_outsiders(queue, &margins.spans);
    margins
        .own
        .into_iter()
        .for_each(|(place, own)| gains[place] = gain(&queue.entries[place], own));
    gains
}

/// The gain at each place, at the margin of the first of the `spans` that begins there or before.
fn of_outsiders(queue: &Queue, spans: &[(usize, Margin)]) -> Vec<f64> {
    let mut gains = Vec::new();
    parallel::extend(&mut gains, queue.entries.len(), |_| 0.0);
    let size = parallel::even_stretch(gains.len(), CHUNK);
    parallel::map_mut(&mut Vec::from_iter(gains.chunks_mut(size)), |number, gains| {
        let (first, mut end) = (number * size, gains.len());
        for &(start, margin) in &spans[spans.partition_point(|span| span.0 >= first + end)..] {
            let start = start.saturating_sub(first);
            for (place, entry) in gains[start..end].iter_mut().zip(&queue.entries[first + start..])
            {
                *place = gain(entry, margin);
            }
            end = start;
            if end == 0 {
                break;
            }
        }
    });
    gains
}

#[inline]
fn gain(entry: &Entry, margin: Margin) -> f64 {
    margin.gain(entry.one.stake()) - entry.one.charge()
}
