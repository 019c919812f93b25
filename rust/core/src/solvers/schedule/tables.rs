//! The tables of some offers at every instant of a [`Timeline`], and the margins that follow.
//!
//! A customer wins if they accept while fewer than all the items have gone to others. So with the
//! right pay at each instant, the net revenue is the sum of all R in [`instants`]. At a node of the
//! quadrature, the pay is the customer's prize times their chance of accepting there. At their send
//! time it is their charge, as a negative number.

use std::ops::Range;

use super::timeline::Timeline;
use crate::kernel::{MAX_LANES, instants, lane_count};
use crate::model::{Customer, Margin, Recipient};

/// An instant is dropped once the chance that an item is left is below this. That keeps a long
/// list quick, and clear of subnormal numbers.
const NEGLIGIBLE: f64 = 1e-20;

#[derive(Clone)]
pub struct Tables {
    /// In the layout of [`instants`], up to where the stock has surely sold out.
    entries: Vec<f64>,
    /// The number of items, which is at least 1.
    width: usize,
    lanes: usize,
}

impl Tables {
    /// The tables of no offers.
    pub fn new(timeline: &Timeline, items: usize) -> Self {
        Self { entries: instants::empty(timeline.len(), items), width: items, lanes: lane_count() }
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub fn copy_from(&mut self, other: &Self) {
        self.entries.resize(other.entries.len(), 0.0);
        instants::copy(&other.entries, &mut self.entries);
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of pairs of P and R, by which work on them is priced.
    pub fn size(&self) -> usize {
        self.entries.len() / 2
    }

    /// Adds an offer with all its costs, so that the [`total`](Self::total) is the net revenue.
    pub fn add(&mut self, timeline: &mut Timeline, send: usize, recipient: Recipient) {
        self.add_prize(timeline, send, recipient.stake());
        let (instant, reach) = (timeline.sends[send].instant, timeline.sends[send].reach);
        let charge = charge(recipient, reach);
        if charge > 0.0 && instant < self.instants() {
            let first = instants::place(instant, 0, self.width, self.lanes);
            for place in (first..).step_by(2 * self.lanes).take(self.width) {
                self.entries[place + self.lanes] -= charge * self.entries[place];
            }
        }
    }

    /// Adds an offer that costs nothing, and earns the `customer`'s value if they win.
    pub fn add_prize(&mut self, timeline: &mut Timeline, send: usize, customer: Customer) {
        let (first, curves) = timeline.curves(send, [customer.probability, customer.worth()]);
        let Some(later) = self.entries.get_mut(2 * self.width * first..) else { return };
        instants::add(later, self.width, curves);
        while let Some(last) = self.instants().checked_sub(MAX_LANES)
            && self.chances(last).all(|chance| chance < NEGLIGIBLE)
        {
            self.entries.truncate(2 * self.width * last);
        }
    }

    fn instants(&self) -> usize {
        self.entries.len() / (2 * self.width)
    }

    /// The chance of each number of acceptances by this `instant`, short of selling out.
    pub fn chances(&self, instant: usize) -> impl Iterator<Item = f64> {
        let first = instants::place(instant, 0, self.width, self.lanes).min(self.entries.len());
        self.entries[first..].iter().step_by(2 * self.lanes).take(self.width).copied()
    }

    /// What the offers are expected to be paid.
    pub fn total(&self) -> f64 {
        let pays = self.entries.chunks_exact(self.lanes).skip(1).step_by(2);
        pays.map(|vector| vector.iter().sum::<f64>()).sum()
    }
}

/// What an offer would cost if its customer were turned away whenever they accepted in time.
#[inline]
fn charge(recipient: Recipient, reach: f64) -> f64 {
    Recipient { probability: recipient.probability * reach, ..recipient }.charge()
}

/// What one more offer would add to a timetable, for any customer at any send time.
#[derive(Default)]
pub struct Margins {
    /// The net revenue of the timetable without it.
    pub revenue: f64,
    slots: Vec<Slot>,
    open: Vec<f64>,
    last: Vec<f64>,
    /// The sums, before each instant, of `open` times the weights, of `last`, and of `last` times
    /// the times.
    sums: Vec<[f64; 3]>,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    /// For a newcomer who would accept an offer that stayed open for ever.
    margin: Margin,
    /// The chance that the offer goes out.
    open: f64,
    reach: f64,
}

impl Margins {
    /// Finds the margins of the union of two `sets` of offers, at some of the `sends`.
    ///
    /// A newcomer who accepts at time t wins with the chance that the sale is open. From then on,
    /// the others lose whatever they would have been paid when just one item was left. Both figures
    /// are averaged over the newcomer's segments, which prefix sums do in a step for each.
    pub fn update(&mut self, timeline: &Timeline, sets: [&Tables; 2], sends: Range<usize>) {
        let Self { revenue, slots, open, last, sums } = self;
        for figures in [&mut *open, last] {
            figures.clear();
            figures.resize(timeline.len(), 0.0);
        }
        *revenue = instants::join(sets.map(|set| &set.entries[..]), sets[0].width, open, last);
        if sends.is_empty() {
            return;
        }

        let mut sum = [0.0; 3];
        let nodes = timeline.times.iter().zip(&timeline.weights);
        sums.clear();
        sums.extend(nodes.zip(open.iter().zip(&*last)).map(|((time, weight), (open, last))| {
            let next = [sum[0] + weight * open, sum[1] + last, sum[2] + time * last];
            std::mem::replace(&mut sum, next)
        }));
        // The integrals, up to a time, of the chance of winning and of what the others lose.
        let integrals = |instant: usize, time: f64| {
            let [wins, lost_before, moment] = sums[instant];
            [wins, moment + time * (sum[1] - lost_before)]
        };

        slots.resize(slots.len().max(sends.end), Slot::default());
        for (slot, send) in slots[sends.clone()].iter_mut().zip(&timeline.sends[sends]) {
            let (mut margin, segments) = (Margin::default(), timeline.segments(send));
            let mut before = integrals(send.instant, timeline.times[send.instant]);
            for segment in segments {
                let after = integrals(segment.instants.end, segment.span.end);
                margin.win_chance += segment.slope * (after[0] - before[0]);
                margin.displaced += segment.slope * (after[1] - before[1]);
                before = after;
            }
            *slot = Slot { margin, open: open[send.instant], reach: send.reach };
        }
    }

    /// The chance that an offer at the send time `slot` goes out, and that it wins if its customer
    /// would accept an offer that stayed open for ever.
    pub fn chances(&self, slot: usize) -> (f64, f64) {
        (self.slots[slot].open, self.slots[slot].margin.win_chance)
    }

    /// The change in net revenue from an offer to `recipient` at the send time `slot`.
    #[inline]
    pub fn gain(&self, recipient: Recipient, slot: usize) -> f64 {
        let Slot { margin, open, reach } = self.slots[slot];
        margin.gain(recipient.stake()) - open * charge(recipient, reach)
    }
}
