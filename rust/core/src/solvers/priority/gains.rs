//! What each customer adds to a choice, given all the others, for the price of a few evaluations.
//!
//! A newcomer who accepts meets the items that the tiers above leave, competes within their own
//! tier, and leaves one item fewer to the tiers below. So one pass down the tiers finds what is
//! sold before each, and one pass back up what each item is worth after it. Values here are stakes.

use std::ops::Range;

use super::queue::{Entry, Queue};
use crate::evaluate::priority::Sold;
use crate::evaluate::{MarginTables, Tally, margins_by};
use crate::kernel::sums::dot;
use crate::model::Margin;
use crate::run::Budget;
use crate::run::parallel::{self, GRAIN};
use crate::run::work::priority as work;

/// The pass down keeps what is sold before only one in so many tiers, which bounds the memory.
const STRETCH: usize = 256;

/// What the tiers from some point on would lose if one more item were gone, for each number sold.
struct ItemValues {
    first: usize,
    values: Vec<f64>,
}

impl ItemValues {
    /// The mean loss if `more` have accepted beyond what is `sold`.
    fn mean(&self, sold: &Sold, more: usize) -> f64 {
        let (start, chances) = (sold.counts().start + more, sold.chances());
        let [chances, values] = [
            (chances, self.first.saturating_sub(start)),
            (&self.values[..], start.saturating_sub(self.first)),
        ]
        .map(|(table, skipped)| table.get(skipped..).unwrap_or_default());
        dot(chances, values)
    }

    /// The values before `tier`, which meets what is `sold` of the `items`.
    fn before(&self, tier: &Tally, sold: &Sold, items: usize) -> Self {
        // The tier itself gains from the last of k items if k or more of it accept.
        let mut own = vec![0.0; tier.width() + 1];
        for (index, taking) in tier.takings().iter().enumerate().rev() {
            own[index] = own[index + 1] + taking / (tier.first() + index).max(1) as f64;
        }
        let value = |count: usize| {
            let later = (count + tier.first()..).zip(tier.chances()).map(|(count, chance)| {
                chance * self.values.get(count.wrapping_sub(self.first)).unwrap_or(&0.0)
            });
            own[(items - count).saturating_sub(tier.first()).min(tier.width())] + later.sum::<f64>()
        };
        // Without a member who is sure to accept, one fewer is sold.
        let counts = sold.counts().start.saturating_sub(1)..sold.counts().end;
        Self {
            first: counts.start,
            values: counts.filter(|&count| count < items).map(value).collect(),
        }
    }
}

/// For each place, the net revenue of `choice` with that customer, less that without them.
pub fn of_each(queue: &Queue, choice: &[usize], budget: &mut Budget) -> Vec<f64> {
    let tiers: Vec<_> = queue.tiers(choice).collect();
    let pass = |sold: &mut Sold, tier: &[usize], budget: &mut Budget| {
        let tally = Tally::of(&queue.customers(tier, Entry::stake)[..]);
        budget.spend(work::pass_tier(tier.len(), tally.width(), sold.chances().len()));
        let before = std::mem::replace(sold, sold.after(&tally));
        (before, tally)
    };
    let (mut sold, mut starts) = (Sold::none(queue.items), Vec::new());
    for stretch in tiers.chunks(STRETCH) {
        starts.push((stretch, sold.clone()));
        stretch.iter().for_each(|tier| drop(pass(&mut sold, tier, budget)));
        if sold.is_sold_out() {
            break;
        }
    }

    // The tiers beyond those would get an item only if someone before them were left out.
    let (mut spare, mut last_item) = (Sold::none(1), 0.0);
    for tier in tiers.iter().skip(STRETCH * starts.len()) {
        let (before, tally) = pass(&mut spare, tier, budget);
        last_item += before.value_served(&tally);
        if spare.is_sold_out() {
            break;
        }
    }

    // From the back, the place from which outsiders meet each margin; and what each member meets.
    let (mut spans, mut own) = (Vec::new(), Vec::new());
    let between_tiers = |sold: &Sold, later: &ItemValues| Margin {
        win_chance: sold.share(1),
        displaced: later.mean(sold, 0),
    };
    // `sold` and `later` describe the point just before the last span.
    let mut later = ItemValues {
        first: queue.items.saturating_sub(1),
        values: vec![last_item; queue.items.min(1)],
    };
    for (stretch, mut start) in starts.into_iter().rev() {
        let passed: Vec<_> = stretch.iter().map(|tier| pass(&mut start, tier, budget)).collect();
        for (tier, (before, tally)) in stretch.iter().zip(passed).rev() {
            let places = queue.tier_of(tier[0]).start..queue.tier_of(tier[tier.len() - 1]).end;
            spans.push((places.end, between_tiers(&sold, &later)));
            let tables = |counts: Range<usize>| {
                let shares: Vec<_> =
                    (counts.start..=counts.end).map(|count| before.share(count)).collect();
                MarginTables {
                    first: counts.start,
                    wins: shares[1..].to_vec(),
                    lost: shares.windows(2).map(|pair| pair[0] - pair[1]).collect(),
                    displaced: counts.map(|count| later.mean(&before, count)).collect(),
                }
            };
            if places.len() > tier.len() {
                let all = tables(tally.first()..tally.first() + tally.width());
                let displaced =
                    dot(tally.chances(), &all.displaced) + dot(tally.takings(), &all.lost);
                let win_chance = dot(tally.chances(), &all.wins);
                spans.push((places.start, Margin { win_chance, displaced }));
            }
            let margins = margins_by(&queue.customers(tier, Entry::stake), tables);
            own.extend(tier.iter().copied().zip(margins));
            budget.spend(work::tier_margins(tier.len(), tally.width(), before.chances().len()));
            later = later.before(&tally, &before, queue.items);
            sold = before;
        }
    }
    spans.push((0, between_tiers(&sold, &later)));
    budget.spend(work::rank_moves(queue.entries.len()));
    let mut gains = of_outsiders(queue, &spans);
    own.into_iter().for_each(|(place, margin)| gains[place] = gain(&queue.entries[place], margin));
    gains
}

/// The gain at each place, at the margin of the first of the `spans` that begins there or before.
fn of_outsiders(queue: &Queue, spans: &[(usize, Margin)]) -> Vec<f64> {
    let mut gains = vec![0.0; queue.entries.len()];
    parallel::map_mut(&mut Vec::from_iter(gains.chunks_mut(GRAIN)), |number, gains| {
        let (first, mut end) = (number * GRAIN, gains.len());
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
