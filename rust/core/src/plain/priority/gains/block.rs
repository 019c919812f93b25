//! A *block* is a group of members who are processed together: a tier, or a *run* of consecutive
//! members who are each alone in their tier.
//!
//! Within a run only the number who accept in it matters. So the long tables of what is sold and
//! what items are worth are averaged out once, and each member costs a few vector operations.

use std::array::from_fn;
use std::ops::Range;

use super::item_values::ItemValues;
use crate::evaluate::priority::Sold;
use crate::evaluate::{MarginTables, Tally, margins_by};
use crate::kernel::sums::{dot, sum};
use crate::model::{Customer, Margin, Recipient};
use crate::plain::priority::queue::Queue;

/// The longest run. Its counts, from none to all, fill three of the widest vectors.
const RUN: usize = 23;

/// An entry for each number who accept in a run.
type Table = [f64; RUN + 1];

/// `own` has each member's place and the margin of the others. `spans` lists, from the back of the
/// queue, each margin that applies to outsiders and the first place at which it does.
#[derive(Default)]
pub struct Margins {
    pub own: Vec<(usize, Margin)>,
    pub spans: Vec<(usize, Margin)>,
}

pub struct Block<'a> {
    pub places: &'a [usize],
    pub is_run: bool,
    pub tally: Tally,
    stakes: Vec<Customer>,
    /// What the block gains from the last of k items, for k from `first`. It is the same for a
    /// lower k.
    first: usize,
    item_gains: Vec<f64>,
}

/// The places of each block of `choice`, in order, and whether it is a run.
pub fn split<'a>(
    queue: &'a Queue,
    choice: &'a [usize],
) -> impl Iterator<Item = (&'a [usize], bool)> {
    let is_alone = |tier: &&[usize]| tier.len() == 1 && queue.tier_of(tier[0]).len() == 1;
    let (mut tiers, mut rest) = (queue.tiers(choice).peekable(), choice);
    std::iter::from_fn(move || {
        let run = std::iter::from_fn(|| tiers.next_if(is_alone)).take(RUN).count();
        let length = if run > 0 { run } else { tiers.next()?.len() };
        Some((rest.split_off(..length)?, run > 0))
    })
}

impl<'a> Block<'a> {
    pub fn new(queue: &Queue, (places, is_run): (&'a [usize], bool)) -> Self {
        let stakes = queue.customers(places, Recipient::stake);
        let tally = Tally::of(&stakes[..]);
        let (first, item_gains) = if is_run {
            // The last of k items goes to whoever accepts after k − 1 others.
            let mut gains = vec![0.0; RUN + 1];
            for (one, ahead) in stakes.iter().zip(&counts_ahead(&stakes)) {
                gains
                    .iter_mut()
                    .zip(ahead)
                    .for_each(|(gain, chance)| *gain += one.worth() * chance);
            }
            (1, gains)
        } else {
            // In a tier, it goes to any one of those who accept, if they are k or more.
            let mut gains = vec![0.0; tally.width() + 1];
            for (index, accepted_value) in tally.accepted_values().iter().enumerate().rev() {
                gains[index] =
                    gains[index + 1] + accepted_value / (tally.first() + index).max(1) as f64;
            }
            (tally.first(), gains)
        };
        Self { places, is_run, tally, stakes, first, item_gains }
    }

    /// What the block gains from the last item, given the number that are `left`.
    pub fn gain_from_item(&self, left: usize) -> f64 {
        self.item_gains.get(left.saturating_sub(self.first)).copied().unwrap_or(0.0)
    }

    /// Adds to `margins` those of the members and of the outsiders among them. The block comes
    /// after what is `sold`, and before those who are served `later`.
    pub fn add_margins(
        &self,
        queue: &Queue,
        sold: &Sold,
        later: &ItemValues,
        margins: &mut Margins,
    ) {
        if self.is_run {
            return self.along_run(sold, later, margins);
        }
        let tables = |counts: Range<usize>| {
            let shares: Vec<_> =
                (counts.start..=counts.end).map(|count| sold.share(count)).collect();
            MarginTables {
                first: counts.start,
                wins: shares[1..].to_vec(),
                lost: shares.windows(2).map(|pair| pair[0] - pair[1]).collect(),
                displaced: counts.map(|count| later.mean(sold, count)).collect(),
            }
        };
        let (tally, span) = (&self.tally, self.span(queue));
        if span.len() > self.places.len() {
            let all = tables(tally.first()..tally.first() + tally.width());
            let displaced =
                dot(tally.chances(), &all.displaced) + dot(tally.accepted_values(), &all.lost);
            let win_chance = dot(tally.chances(), &all.wins);
            margins.spans.push((span.start, Margin { win_chance, displaced }));
        }
        margins.own.extend(self.places.iter().copied().zip(margins_by(&self.stakes, tables)));
    }

    /// The places from the start of its first tier to the end of its last.
    pub fn span(&self, queue: &Queue) -> Range<usize> {
        queue.tier_of(self.places[0]).start..queue.tier_of(self.places[self.places.len() - 1]).end
    }

    fn along_run(&self, sold: &Sold, later: &ItemValues, margins: &mut Margins) {
        // After k of the run accept: the chances that one item is left, or any, and what it is
        // worth.
        let is_last: Table = from_fn(|count| sold.chance_of_left(count + 1));
        let ample = sold.most_left().saturating_sub(RUN + 1).min(sold.chances().len());
        let (mut wins, mut any) = (is_last, sum(&sold.chances()[..ample]));
        for win in wins.iter_mut().rev() {
            any += *win;
            *win = any;
        }
        let mut worth: Table =
            from_fn(|count| if count <= self.places.len() { later.mean(sold, count) } else { 0.0 });
        let members = self.places.iter().zip(&self.stakes).zip(counts_ahead(&self.stakes));
        for (number, ((&place, one), ahead)) in members.enumerate().rev() {
            let win_chance = dot(&ahead, &wins);
            margins.own.push((place, Margin { win_chance, displaced: dot(&ahead, &worth) }));
            if number > 0 {
                let p = one.probability;
                for k in 0..RUN {
                    worth[k] = (1.0 - p) * worth[k] + p * (worth[k + 1] + one.value * is_last[k]);
                }
                let margin = Margin { win_chance, displaced: dot(&ahead, &worth) };
                margins.spans.push((self.places[number - 1] + 1, margin));
            }
        }
    }
}

/// For each of the members of a `run`, the chance of each number who accept ahead of them.
fn counts_ahead(run: &[Customer]) -> [Table; RUN] {
    let mut tables = [[0.0; RUN + 1]; RUN];
    tables[0][0] = 1.0;
    for (next, one) in (1..run.len()).zip(run) {
        let (p, last) = (one.probability, tables[next - 1]);
        tables[next] = from_fn(|k| (1.0 - p) * last[k] + if k > 0 { p * last[k - 1] } else { 0.0 });
    }
    tables
}
