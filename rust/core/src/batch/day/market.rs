//! The drafts of linked sales, and each customer as the prices and the other drafts leave them.

use std::ops::Range;

use super::crowding::Crowding;
use super::group::{Group, LinkedSale, Timetable};
use crate::model::{self, OneOrEach, Rules};
use crate::run::{Budget, work};
use crate::solvers::schedule::{self, DraftOffer, Effort, Revision, Sale, Sending};

/// The chance that a customer has an offer left counts as at least this, unless they surely have
/// none. An offer to them then gains something, and so holds up no queue.
const LEAST_ROOM: f64 = 0.05;
/// Until the sales settle, each offer that others expect to send beyond a customer's limit raises
/// their price by this share of their worth. Equal sales would otherwise all plan alike, which cost
/// 4% on the benchmarks' equal slots.
const CONGESTION: f64 = 0.07;

/// What a customer's limit on offers is held against.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Counting {
    /// Every offer that is planned, each of which pays the price. No sale may have an order.
    Planned,
    /// Only those that go out. Any beyond the limit are on standby.
    Expected,
}

/// What the drafts want of one customer, with no limit on their wins.
#[derive(Clone, Copy, Default)]
struct Demand {
    offers: f64,
    wins: f64,
    /// What the sales gain by them: in all, and from the second send time on.
    gain: [f64; 2],
}

/// A settled offer that counts in full, and what its sale would lose without it.
#[derive(Clone, Copy)]
pub struct Claim {
    pub sale: usize,
    pub gain: f64,
}

pub struct Market<'a> {
    pub group: &'a Group<'a>,
    pub counting: Counting,
    /// Until the sales settle, their orders are ignored. A price on someone who cannot be passed
    /// over would only stop the queue.
    pub is_settling: bool,
    drafts: Vec<Vec<DraftOffer>>,
    /// For each position in each sale, the [`room`](Self::room) that its draft assumes.
    assumed: Vec<Vec<f64>>,
    // The rest have an entry for each customer.
    pub prices: Vec<f64>,
    pub claims: Vec<Vec<Claim>>,
    /// The mean number of their other settled offers that go out.
    taken_later: Vec<f64>,
    demand: Vec<Demand>,
}

impl<'a> Market<'a> {
    pub fn new(group: &'a Group, counting: Counting, prices: Vec<f64>) -> Self {
        Self {
            group,
            counting,
            is_settling: false,
            drafts: vec![Vec::new(); group.sales.len()],
            assumed: group.sales.iter().map(|linked| vec![1.0; linked.customers.len()]).collect(),
            claims: vec![Vec::new(); prices.len()],
            taken_later: vec![0.0; prices.len()],
            demand: vec![Demand::default(); prices.len()],
            prices,
        }
    }

    pub fn timetable(&self, sale: usize) -> Timetable {
        self.drafts[sale].iter().filter_map(DraftOffer::planned).collect()
    }

    /// By how many offers the drafts exceed the limit of a customer.
    pub fn excess(&self, customer: usize) -> f64 {
        self.demand[customer].offers - self.group.allowances[customer].offers as f64
    }

    /// About the chance that a customer has an offer left, after those that are settled.
    pub fn room(&self, customer: usize) -> f64 {
        match self.group.allowances[customer].offers.saturating_sub(self.claims[customer].len()) {
            0 => 0.0,
            left => (left as f64 - self.taken_later[customer]).clamp(LEAST_ROOM, 1.0),
        }
    }

    /// The most by which a sale's draft overrates the room of anyone whom it asks in a `slot`.
    pub fn overrated(&self, sale: usize, slot: usize, budget: &mut Budget) -> f64 {
        let (customers, draft) = (&self.group.sales[sale].customers, &self.drafts[sale]);
        budget.spend(work::scan(draft.len()));
        let batch =
            draft.iter().filter(|offer| offer.slot == Some(slot)).map(|offer| offer.position);
        batch.map(|at| self.assumed[sale][at] - self.room(customers[at])).fold(0.0, f64::max)
    }

    /// Settles the offers that a sale has in some `slots`. If those start now, they count in full.
    pub fn take(&mut self, sale: usize, slots: Range<usize>) {
        let linked = &self.group.sales[sale];
        for offer in self.drafts[sale]
            .iter()
            .filter(|own| own.slot.is_some_and(|slot| slots.contains(&slot)))
        {
            let customer = linked.customers[offer.position];
            if slots.start == 0 {
                let cost = offer.goes_out * linked.sale.list.rules.offer_cost.at(offer.position);
                self.claims[customer].push(Claim { sale, gain: (offer.gain - cost).max(0.0) });
            } else {
                self.taken_later[customer] += offer.goes_out * self.room(customer);
            }
        }
    }

    /// Gives up all the claims of a sale.
    pub fn release(&mut self, sale: usize) {
        for offer in &self.drafts[sale] {
            let customer = self.group.sales[sale].customers[offer.position];
            self.claims[customer].retain(|claim| claim.sale != sale);
        }
    }

    /// Revises the draft of one sale from the slot `first` on, with all the others fixed.
    pub fn revise(&mut self, number: usize, first: usize, effort: Effort, budget: &mut Budget) {
        let LinkedSale { sale, sending, customers } = &self.group.sales[number];
        self.add_demand(number, -1.0);
        let mut exclude =
            Vec::from_iter((0..customers.len()).map(|at| u8::from(!sale.may_ask(at))));
        for (at, slot) in self.drafts[number].iter().filter_map(DraftOffer::planned) {
            exclude[at] |= u8::from(slot < first);
        }
        let [mut values, mut probabilities, mut costs, mut tolls] =
            [(); 4].map(|()| Vec::with_capacity(customers.len()));
        for (at, &customer) in customers.iter().enumerate() {
            if exclude[at] == 0 {
                self.assumed[number][at] = self.room(customer);
                exclude[at] = u8::from(self.room(customer) == 0.0);
            }
            let (one, room) = (sale.list.recipient(at), self.assumed[number][at]);
            let (Crowding { free, loss }, price) =
                (self.crowding(customer, first), self.prices[customer]);
            let (toll, cost) = match self.counting {
                Counting::Planned => (price, 0.0),
                Counting::Expected if self.is_settling => (0.0, price),
                Counting::Expected => {
                    let beyond = (self.excess(customer) + 1.0).max(0.0);
                    (0.0, price + CONGESTION * beyond * one.worth().abs())
                }
            };
            values.push(one.value - loss);
            probabilities.push(one.probability * free * room);
            costs.push((one.offer_cost + cost) * room);
            tolls.push(toll);
        }

        let (offer_cost, exclude) = (OneOrEach::Each(&costs), Some(&exclude[..]));
        let rules = Rules { offer_cost, exclude, ..sale.list.rules };
        let list =
            model::Sale { values: &values, probabilities: &probabilities, rules, ..sale.list };
        let sending = Sending { order: sending.order.filter(|_| self.is_settling), ..*sending };
        let (seen, revision) = (Sale { list, ..*sale }, Revision { first, tolls: &tolls, effort });
        let mut draft = schedule::revise(seen, sending, &self.drafts[number], revision, budget);
        // The demand is to be as if there were no crowding, which is worked out from it.
        for offer in &mut draft {
            let Crowding { free, loss } = self.crowding(customers[offer.position], first);
            offer.gain = (offer.gain + offer.win_chance * loss) / free;
            offer.win_chance /= free;
        }
        self.drafts[number] = draft;
        self.add_demand(number, 1.0);
    }

    /// For an offer from the slot `first` on, which cannot spoil what was won before.
    fn crowding(&self, customer: usize, first: usize) -> Crowding {
        let Demand { wins, gain, .. } = self.demand[customer];
        Crowding::of(self.group.allowances[customer].wins, wins, gain[first.min(1)])
    }

    fn add_demand(&mut self, sale: usize, sign: f64) {
        let LinkedSale { sale: own, sending, customers } = &self.group.sales[sale];
        let unanswered = own.timing.delays.beyond(sending.every);
        for offer in &self.drafts[sale] {
            let demand = &mut self.demand[customers[offer.position]];
            let counted = if self.counting == Counting::Planned { 1.0 } else { offer.goes_out };
            demand.offers += sign * offer.slot.map_or(0.0, |_| counted);
            demand.wins += sign * offer.win_chance;
            demand.gain[0] += sign * offer.gain;
            demand.gain[1] +=
                sign * offer.gain * if offer.slot > Some(0) { 1.0 } else { unanswered };
        }
    }
}
