//! A sale as the searches see it: ranked candidates, and numbered send times or *slots*.

use super::outcome::{Offers, TimedOffer, loads, numbered};
use super::sale::{Sale, Sending};
use super::tables::Tables;
use super::timeline::{Accuracy, Load, Timeline};
use crate::model::Recipient;
use crate::run::parallel;

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub recipient: Recipient,
    /// Their place in the caller's list.
    pub position: usize,
    /// The rank of the first candidate with the same order. Nobody may be asked in a slot unless
    /// all those ranked before their tier are asked by then.
    pub tier: usize,
    /// What their offer must gain for a sweep to plan it. It is no part of any revenue.
    pub toll: f64,
}

/// One offer of a timetable: the rank of a candidate, and when they are asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub slot: usize,
    pub rank: usize,
}

pub struct Problem<'a> {
    /// All who may be asked: by order, then by value, then by probability.
    pub candidates: Vec<Candidate>,
    /// The most offers in each slot.
    pub caps: Vec<usize>,
    pub every: f64,
    /// The offers that are open, with the timing and the items.
    pub open: Offers<'a>,
}

impl<'a> Problem<'a> {
    pub fn new(sale: Sale<'a>, sending: Sending) -> Self {
        let mut candidates = parallel::select(sale.list.values.len(), |position| {
            let recipient = sale.list.recipient(position);
            sale.may_ask(position).then_some(Candidate { recipient, position, tier: 0, toll: 0.0 })
        });
        let order = |one: &Candidate| sending.order.map_or(0.0, |order| order[one.position]);
        let key = |one: &Candidate| (order(one), one.recipient.value, one.recipient.probability);
        parallel::sort_by(&mut candidates, &|a, b| {
            key(b).partial_cmp(&key(a)).expect("no NaN").then(a.position.cmp(&b.position))
        });
        for rank in 1..candidates.len() {
            let is_tied = order(&candidates[rank]) == order(&candidates[rank - 1]);
            candidates[rank].tier = if is_tied { candidates[rank - 1].tier } else { rank };
        }

        let cap = if sale.list.items > 0 { sale.list.rules.cap() } else { 0 };
        let mut caps = vec![cap.min(candidates.len()); sending.count(sale.timing.deadline)];
        caps[0] = caps[0].min(cap.saturating_sub(sending.already_sent));
        Self { candidates, caps, every: sending.every, open: sale.open_offers() }
    }

    pub fn slots(&self) -> usize {
        self.caps.len()
    }

    pub fn is_ordered(&self) -> bool {
        self.candidates.last().is_some_and(|last| last.tier > 0)
    }

    #[inline]
    pub fn recipient(&self, rank: usize) -> Recipient {
        self.candidates[rank].recipient
    }

    #[inline]
    pub fn tier(&self, rank: usize) -> usize {
        self.candidates[rank].tier
    }

    /// How many more offers each slot can take, beside those of a `timetable`.
    pub fn room(&self, timetable: &[Entry]) -> Vec<usize> {
        let mut room = self.caps.clone();
        timetable.iter().for_each(|entry| room[entry.slot] -= 1);
        room
    }

    /// The open offers, and those of a `timetable`.
    pub fn offers(&self, timetable: &[Entry]) -> Offers<'a> {
        let timed = |&Entry { slot, rank }: &Entry| TimedOffer {
            time: slot as f64 * self.every,
            recipient: self.recipient(rank),
        };
        self.open.with(timetable.iter().map(timed))
    }

    /// For each slot, the sum of the probabilities of the `entries` in it.
    pub fn masses(&self, entries: &[Entry]) -> Vec<f64> {
        let mut masses = vec![0.0; self.slots()];
        for entry in entries.iter().filter(|entry| entry.slot < self.slots()) {
            masses[entry.slot] += self.recipient(entry.rank).probability;
        }
        masses
    }

    /// A timeline whose first sends are the slots, each with its mass and its spare as in a
    /// [`Load`]. Also returns the tables of the open offers.
    pub fn timeline(&self, slots: &[[f64; 2]], accuracy: Accuracy) -> (Timeline, Tables) {
        let load = |(slot, &[mass, spare]): (usize, &[f64; 2])| Load {
            time: slot as f64 * self.every,
            mass,
            spare,
        };
        let all: Vec<_> =
            slots.iter().enumerate().map(load).chain(loads(&self.open.offers)).collect();
        let width = self.open.items.clamp(1, self.candidates.len() + self.open.open + 1);
        let mut timeline = Timeline::new(&self.open.timing, &all, width, accuracy);
        let mut tables = Tables::new(&timeline, width);
        for (send, recipient) in numbered(&self.open.offers) {
            tables.add(&mut timeline, self.slots() + send, recipient);
        }
        (timeline, tables)
    }
}
