//! What each customer adds to a choice, given all the others, for the price of a few evaluations.
//!
//! A newcomer who accepts meets the items that the tiers above leave, competes within their own
//! tier, and leaves one item fewer to the tiers below. So one pass down the tiers finds what is
//! sold before each, and one pass back up what each item is worth after it. Values here are stakes.

mod block;
mod item_values;

use super::queue::{Entry, Queue};
use crate::evaluate::priority::Sold;
use crate::model::Margin;
use crate::run::Budget;
use crate::run::parallel::{self, GRAIN};
use crate::run::work::priority as work;
use block::{Block, Margins};
use item_values::ItemValues;

/// The pass down keeps only its last so many blocks, and what is sold before one in so many. That
/// bounds the memory.
const STRETCH: usize = if cfg!(test) { 3 } else { 256 };

/// For each place, the net revenue of `choice` with that customer, less that without them.
pub fn of_each(queue: &Queue, choice: &[usize], budget: &mut Budget) -> Vec<f64> {
    let pass = |sold: &mut Sold, block: &Block, budget: &mut Budget| {
        budget.spend(work::pass_tier(
            block.places.len(),
            block.tally.width(),
            sold.chances().len(),
        ));
        std::mem::replace(sold, sold.after(&block.tally))
    };
    let outline: Vec<_> = block::split(queue, choice).collect();
    // The blocks of a stretch, each after what is sold before it.
    let pass_stretch = |number: usize, sold: &mut Sold, budget: &mut Budget| {
        let blocks = outline[number * STRETCH..].iter().take(STRETCH);
        let blocks = blocks.map(|&one| Block::new(queue, one));
        Vec::from_iter(blocks.map(|block| (pass(sold, &block, budget), block)))
    };
    let (mut sold, mut starts, mut latest) = (Sold::none(queue.items), Vec::new(), None);
    for number in 0..outline.len().div_ceil(STRETCH) {
        starts.push(sold.clone());
        latest = Some(pass_stretch(number, &mut sold, budget));
        if sold.is_sold_out() {
            break;
        }
    }

    // The blocks beyond those would get an item only if someone before them were left out.
    let (mut spare, mut last_item) = (Sold::none(1), 0.0);
    for block in outline.iter().skip(STRETCH * starts.len()).map(|&one| Block::new(queue, one)) {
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
            let price = if block.is_run { work::run_margins } else { work::tier_margins };
            budget.spend(price(block.places.len(), block.tally.width(), before.chances().len()));
            later = later.before(&block, &before, queue.items);
            sold = before;
        }
    }
    margins.spans.push((0, later.margin(&sold)));
    budget.spend(work::rank_moves(queue.entries.len()));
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
    let size = parallel::even_stretch(gains.len(), GRAIN);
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
    margin.gain(entry.stake()) - entry.owed().worth() - entry.one.cost
}
