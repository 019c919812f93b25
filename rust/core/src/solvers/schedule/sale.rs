//! A sale in time, as the caller gives it.

use super::outcome::{Offers, TimedOffer};
use super::timing::Timing;
use crate::model::{self, Recipient, Selection};

/// A sale that may be under way. Its `items` are those that are left.
#[derive(Clone, Copy, Debug)]
pub struct Sale<'a> {
    pub list: model::Sale<'a>,
    pub timing: Timing<'a>,
    /// How long each customer's offer has been open, or NaN if they have no open offer.
    pub waited: Option<&'a [f64]>,
}

/// When offers may be sent, and in what order.
#[derive(Clone, Copy, Debug)]
pub struct Sending<'a> {
    /// The send times are the multiples of this that come before the deadline.
    pub every: f64,
    /// Nobody is asked before, or instead of, someone with a higher number.
    pub order: Option<&'a [f64]>,
    /// The offers of the first batch that have gone out already, and count towards its cap.
    pub already_sent: usize,
}

impl<'a> Sending<'a> {
    /// The same for just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        Self { order: self.order.map(|column| rows.of(column)), ..self }
    }

    /// The number of send times. One that only rounding puts before the `deadline` is not counted.
    pub fn count(&self, deadline: f64) -> usize {
        (deadline / self.every * (1.0 - 1e-12)).ceil().max(1.0) as usize
    }
}

impl<'a> Sale<'a> {
    /// The sale of just these customers.
    pub fn select(self, rows: &'a Selection) -> Self {
        let waited = self.waited.map(|column| rows.of(column));
        Self { list: self.list.select(rows), waited, ..self }
    }

    /// Whether the customer at `position` has an open offer.
    pub fn is_open(&self, position: usize) -> bool {
        self.waited.is_some_and(|all| !all[position].is_nan())
    }

    /// Whether they may get a new one.
    pub fn may_ask(&self, position: usize) -> bool {
        !self.list.rules.excludes(position) && !self.is_open(position)
    }

    /// A new offer to them at this `time`.
    pub fn offer(&self, position: usize, time: f64) -> TimedOffer {
        TimedOffer { time, recipient: self.list.recipient(position) }
    }

    /// Their open offer, if it could still be accepted. It is paid for already.
    fn open_offer(&self, position: usize) -> Option<TimedOffer> {
        let waited = Some(self.waited?[position]).filter(|waited| !waited.is_nan())?;
        let known = self.list.recipient(position);
        let probability = self.timing.delays.after_silence(known.probability, waited);
        let recipient = Recipient { probability, offer_cost: 0.0, ..known };
        (probability * self.timing.reach(-waited) > 0.0)
            .then_some(TimedOffer { time: -waited, recipient })
    }

    /// Their chance of accepting in time, whether their offer is open or goes out now.
    pub fn chance_in_time(&self, position: usize) -> f64 {
        let new = self.may_ask(position).then(|| self.offer(position, 0.0));
        let chance =
            |offer: TimedOffer| offer.recipient.probability * self.timing.reach(offer.time);
        new.or_else(|| self.open_offer(position)).map_or(0.0, chance).min(1.0)
    }

    /// The open offers that could still be accepted, each with its position.
    pub fn open(&self) -> impl Iterator<Item = (usize, TimedOffer)> {
        (0..self.waited.map_or(0, <[f64]>::len)).filter_map(|at| Some((at, self.open_offer(at)?)))
    }

    /// The same as a timetable, the oldest first.
    pub fn open_offers(&self) -> Offers<'a> {
        let mut offers: Vec<_> = self.open().map(|(_, offer)| offer).collect();
        offers.sort_by(|a, b| a.time.total_cmp(&b.time));
        Offers { timing: self.timing, items: self.list.items, open: offers.len(), offers }
    }
}
