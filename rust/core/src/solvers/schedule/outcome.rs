//! What a given timetable earns.

use super::tables::Tables;
use super::timeline::{Accuracy, Load, Timeline};
use super::timing::Timing;
use crate::evaluate::Turnout;
use crate::model::{Accounts, Recipient};
use crate::run::{Budget, checkpoint, work};

/// The error allowed in a chance of winning. It is well within the rounding that a
/// [`Verdict`](crate::run::Verdict) allows, so a revenue never passes a bound that is tight.
const TOLERANCE: f64 = 1e-12;
/// Those who are turned away are found as those who accept, less those who win. A difference below
/// this share of the former is rounding error.
const ROUNDING: f64 = 1e-14;

/// An offer, and when it is sent unless the sale has sold out.
#[derive(Clone, Copy, Debug)]
pub struct TimedOffer {
    pub time: f64,
    pub recipient: Recipient,
}

/// What to expect of a timetable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub accounts: Accounts,
    pub turnout: Turnout,
    /// The mean number of offers that go out from now on.
    pub expected_offers: f64,
}

/// A timetable, whose offers are in order of time. The first `open` of them have gone out already.
pub struct Offers<'a> {
    pub timing: Timing<'a>,
    pub items: usize,
    pub offers: Vec<TimedOffer>,
    pub open: usize,
}

/// The accuracy for a revenue that is reported. A cost of turning away multiplies the errors.
pub fn full_accuracy(recipients: impl Iterator<Item = Recipient>) -> Accuracy {
    let (value, cost) = recipients.fold((0.0_f64, 0.0_f64), |(value, cost), one| {
        (value.max(one.value.abs()), cost.max(one.turn_away_cost))
    });
    Accuracy::of((TOLERANCE * value / (value + cost)).max(f64::EPSILON))
}

/// The offers that share each send time.
fn batches(offers: &[TimedOffer]) -> impl Iterator<Item = &[TimedOffer]> {
    offers.chunk_by(|a, b| a.time == b.time)
}

/// A load for each of the [`batches`].
pub fn loads(offers: &[TimedOffer]) -> impl Iterator<Item = Load> {
    batches(offers).map(|batch| {
        let mass = batch.iter().map(|offer| offer.recipient.probability).sum();
        Load { time: batch[0].time, mass, spare: 0.0 }
    })
}

/// Each offer, with the number of its batch.
pub fn numbered(offers: &[TimedOffer]) -> impl Iterator<Item = (usize, Recipient)> {
    batches(offers).enumerate().flat_map(|(send, batch)| {
        batch.iter().inspect(|_| checkpoint()).map(move |offer| (send, offer.recipient))
    })
}

impl Offers<'_> {
    /// These offers and the `more`, with all that are yet to be sent in order of time.
    pub fn with(&self, more: impl Iterator<Item = TimedOffer>) -> Self {
        let mut offers = self.offers.clone();
        offers.extend(more);
        offers[self.open..].sort_by(|a, b| a.time.total_cmp(&b.time));
        Self { offers, ..*self }
    }

    /// The net revenue alone, for comparing timetables. With no item, it is that of one.
    pub fn revenue(&self, accuracy: Accuracy, budget: &mut Budget) -> f64 {
        let (mut timeline, mut tables) = self.start(accuracy);
        budget.spend(work::schedule::timeline(timeline.len()));
        for (send, recipient) in numbered(&self.offers) {
            tables.add(&mut timeline, send, recipient);
            budget.spend(work::schedule::add(tables.size()));
        }
        tables.total()
    }

    pub fn outcome(&self) -> Outcome {
        let accuracy = full_accuracy(self.offers.iter().map(|offer| offer.recipient));
        let (mut timeline, mut tables) = self.start(accuracy);
        // The cost of turning away has tables of its own, so that it takes no digits of the values.
        let has_cost = self.offers.iter().any(|offer| offer.recipient.turn_away_cost > 0.0);
        let mut owed = tables.clone();
        for (send, recipient) in numbered(&self.offers).filter(|_| self.items > 0) {
            tables.add_prize(&mut timeline, send, recipient.into());
            if has_cost {
                owed.add_prize(&mut timeline, send, recipient.owed());
            }
        }

        let left = f64::from(self.items > 0);
        let open_at = |instant: usize| left * tables.chances(instant).sum::<f64>().min(1.0);
        let going_out: Vec<_> = timeline.sends.iter().map(|send| open_at(send.instant)).collect();
        let [mut sent, mut offer_costs, mut accepting, mut at_risk] = [0.0; 4];
        for (place, (send, recipient)) in numbered(&self.offers).enumerate() {
            let goes_out = if place < self.open { 1.0 } else { going_out[send] };
            let accepts = goes_out * recipient.probability * timeline.sends[send].reach;
            sent += if place < self.open { 0.0 } else { goes_out };
            offer_costs += goes_out * recipient.offer_cost;
            accepting += accepts;
            at_risk += accepts * recipient.turn_away_cost;
        }

        let end = timeline.len() - 1;
        let sellout_probability =
            if self.items > self.offers.len() { 0.0 } else { 1.0 - open_at(end) };
        let short_of_all: f64 = tables.chances(end).zip(0..).map(|(p, k)| p * f64::from(k)).sum();
        let expected_sold = accepting.min(short_of_all + self.items as f64 * sellout_probability);
        let beyond = |all: f64, won: f64| if all - won > ROUNDING * all { all - won } else { 0.0 };
        Outcome {
            accounts: Accounts {
                gross: tables.total(),
                offers: offer_costs,
                turn_aways: beyond(at_risk, owed.total()),
            },
            turnout: Turnout {
                expected_sold,
                expected_turned_away: beyond(accepting, expected_sold),
                sellout_probability,
            },
            expected_offers: sent,
        }
    }

    fn start(&self, accuracy: Accuracy) -> (Timeline, Tables) {
        let width = self.items.clamp(1, self.offers.len() + 1);
        let loads: Vec<_> = loads(&self.offers).collect();
        let timeline = Timeline::new(&self.timing, &loads, width, accuracy);
        let tables = Tables::new(&timeline, width);
        (timeline, tables)
    }
}
