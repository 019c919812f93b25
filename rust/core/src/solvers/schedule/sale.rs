//! A sale in time, as the caller gives it.

use super::outcome::{Offers, TimedOffer};
use super::timing::Timing;
use crate::model::{self, Recipient};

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

impl Sending<'_> {
    /// The number of send times. One that only rounding puts before the `deadline` is not counted.
    pub fn count(&self, deadline: f64) -> usize {
        (deadline / self.every * (1.0 - 1e-12)).ceil().max(1.0) as usize
    }
}

impl<'a> Sale<'a> {
    /// Whether the customer at `position` may get a new offer.
    pub fn may_ask(&self, position: usize) -> bool {
        !self.list.rules.excludes(position) && self.waited.is_none_or(|all| all[position].is_nan())
    }

    /// The open offers that could still be accepted, the oldest first. They are paid for already.
    pub fn open_offers(&self) -> Offers<'a> {
        let open = |(position, &waited): (usize, &f64)| {
            let known = self.list.recipient(position);
            let probability = self.timing.delays.after_silence(known.probability, waited);
            let recipient = Recipient { probability, offer_cost: 0.0, ..known };
            TimedOffer { time: -waited, recipient }
        };
        let waiting = self.waited.unwrap_or_default().iter().enumerate();
        let mut offers: Vec<_> = waiting.filter(|(_, waited)| !waited.is_nan()).map(open).collect();
        offers.retain(|offer| offer.recipient.probability * self.timing.reach(offer.time) > 0.0);
        offers.sort_by(|a, b| a.time.total_cmp(&b.time));
        Offers { timing: self.timing, items: self.list.items, open: offers.len(), offers }
    }
}
