//! The timetables of linked sales, which are revised in turn at prices for their customers.
//!
//! The prices follow the demand for each customer, so that the drafts nearly keep the limits on
//! offers. The sales then *settle* one after the other, each on the offers that are still to be had.

use std::ops::Range;

use super::crowding::Crowding;
use super::group::{Group, LinkedSale, Timetable};
use crate::model::{self, OneOrEach, Rules};
use crate::run::{Budget, work};
use crate::search::prices::{Run, Subgradient};
use crate::solvers::schedule::{self, DraftOffer, Effort, Revision, Sale, Sending};

// These were tuned on the benchmarks' days, and none is delicate.

/// With 8 passes a plan loses up to 3%, and with 100 it gains at most 0.4%.
const PASSES: usize = 20;
/// The first step and the last, and a usual price as a share of the customer's worth.
const STEPS: [f64; 2] = [0.3, 0.05];
const USUAL: f64 = 0.3;
/// The share of the budget for those passes. Settling by time gives the second share of the rest to
/// the first batch.
const SHARES: [f64; 2] = [0.6, 0.5];
/// About half of the planned offers go out, so a toll on each starts at half of the bound's price.
const TOLL_TO_PRICE: f64 = 0.5;
/// A later batch is revised if a customer's chance of having an offer left has fallen by so much.
const MISJUDGED: f64 = 0.3;
/// That chance counts as at least this, so that the offer gains something and holds up no queue.
const LEAST_ROOM: f64 = 0.05;
/// Even with no time left, each sale gets so much work for each row, to make a first timetable.
const LEAST_WORK: usize = 1_000;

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
    gain: f64,
}

/// The settled offers to one customer: those that count in full, and the mean number of the others.
#[derive(Clone, Copy, Default)]
struct Taken {
    surely: usize,
    on_average: f64,
}

struct Market<'a> {
    group: &'a Group<'a>,
    counting: Counting,
    /// While the prices are sought, orders are ignored. A price on someone who cannot be passed over
    /// would only stop the queue.
    is_settling: bool,
    drafts: Vec<Vec<DraftOffer>>,
    /// For each position in each sale, the [`room`](Self::room) that its draft assumes.
    assumed: Vec<Vec<f64>>,
    // These have an entry for each customer.
    prices: Vec<f64>,
    demand: Vec<Demand>,
    taken: Vec<Taken>,
}

/// A timetable for each sale. The `prices` of the bound are the first to be tried.
pub fn timetables(
    group: &Group,
    counting: Counting,
    prices: &[f64],
    budget: &mut Budget,
) -> Vec<Timetable> {
    let scale = if counting == Counting::Planned { TOLL_TO_PRICE } else { 1.0 };
    let mut market = Market {
        group,
        counting,
        is_settling: false,
        drafts: vec![Vec::new(); group.sales.len()],
        assumed: group.sales.iter().map(|linked| vec![1.0; linked.customers.len()]).collect(),
        prices: prices.iter().map(|price| scale * price).collect(),
        demand: vec![Demand::default(); prices.len()],
        taken: vec![Taken::default(); prices.len()],
    };
    budget.stage(SHARES[0], |budget| market.find_prices(budget));
    market.is_settling = true;
    match counting {
        Counting::Planned => market.settle_by_sale(budget),
        Counting::Expected => market.settle_by_time(budget),
    }
    market
        .drafts
        .iter()
        .map(|draft| draft.iter().filter_map(DraftOffer::planned).collect())
        .collect()
}

impl Market<'_> {
    fn find_prices(&mut self, budget: &mut Budget) {
        let group = self.group;
        let mut subgradient = Subgradient::new(group.highest(|one| one.net_worth()), USUAL);
        let mut run = Run::new(PASSES, STEPS, budget);
        loop {
            for sale in 0..group.sales.len() {
                if !budget.is_spent() {
                    self.revise(sale, 0, Effort::Sweep, budget);
                }
            }
            let Some(step) = run.next_step(budget) else { break };
            let excess =
                |each: usize| self.demand[each].offers - group.allowances[each].offers as f64;
            subgradient.step(&mut self.prices, excess, step);
        }
    }

    /// Each sale takes its whole timetable, at the prices. Then each improves it, with the offers
    /// that nobody has taken for free.
    fn settle_by_sale(&mut self, budget: &mut Budget) {
        for sale in 0..self.group.sales.len() {
            self.make_valid(sale, budget);
            self.take(sale, 0..usize::MAX);
        }
        self.prices.fill(0.0);
        for (sale, share) in self.group.shares_in_turn() {
            for (position, _) in self.drafts[sale].iter().filter_map(DraftOffer::planned) {
                self.taken[self.group.sales[sale].customers[position]].surely -= 1;
            }
            self.improve(sale, share, budget);
            self.take(sale, 0..usize::MAX);
        }
    }

    /// At each send time, each sale takes its batch. So a queue passes over only those whose offers
    /// have all been taken by then.
    fn settle_by_time(&mut self, budget: &mut Budget) {
        let group = self.group;
        budget.stage(SHARES[1], |budget| {
            for (sale, share) in group.shares_in_turn() {
                self.make_valid(sale, budget);
                self.improve(sale, share, budget);
                self.take(sale, 0..1);
            }
        });
        for slot in 1..group.sales.iter().map(LinkedSale::slots).max().unwrap_or(0) {
            for (sale, linked) in group.sales.iter().enumerate() {
                if budget.is_spent() {
                    return;
                }
                let is_misjudged = |(at, own): (usize, usize)| {
                    own == slot
                        && self.assumed[sale][at] > self.room(linked.customers[at]) + MISJUDGED
                };
                if self.drafts[sale].iter().filter_map(DraftOffer::planned).any(is_misjudged) {
                    self.revise(sale, slot, Effort::Sweep, budget);
                }
                budget.spend(work::scan(self.drafts[sale].len()));
                self.take(sale, slot..slot + 1);
            }
        }
    }

    /// Makes a draft keep its order, and leave out those who are taken, even if the budget is spent.
    fn make_valid(&mut self, sale: usize, budget: &mut Budget) {
        let least = (LEAST_WORK * self.group.sales[sale].customers.len()) as u64;
        let mut spare = Budget::of_work(budget.gap(), least);
        self.revise(
            sale,
            0,
            Effort::Sweep,
            if budget.left() < least as f64 { &mut spare } else { budget },
        );
    }

    fn improve(&mut self, sale: usize, share: f64, budget: &mut Budget) {
        if !budget.is_spent() {
            budget.stage(share, |budget| self.revise(sale, 0, Effort::Search, budget));
        }
    }

    /// Settles the offers that a sale has in some `slots`. From the first on, they count in full.
    fn take(&mut self, sale: usize, slots: Range<usize>) {
        for offer in &self.drafts[sale] {
            let customer = self.group.sales[sale].customers[offer.position];
            match offer.slot.filter(|slot| slots.contains(slot)) {
                Some(_) if slots.start == 0 => self.taken[customer].surely += 1,
                Some(_) => self.taken[customer].on_average += offer.goes_out * self.room(customer),
                None => {}
            }
        }
    }

    /// About the chance that a customer has an offer left, after those that are settled.
    fn room(&self, customer: usize) -> f64 {
        let Taken { surely, on_average } = self.taken[customer];
        match self.group.allowances[customer].offers - surely {
            0 => 0.0,
            left => (left as f64 - on_average).clamp(LEAST_ROOM, 1.0),
        }
    }

    /// Revises the draft of one sale from the slot `first` on. It sees each customer as the prices
    /// and the other drafts leave them.
    fn revise(&mut self, number: usize, first: usize, effort: Effort, budget: &mut Budget) {
        let LinkedSale { sale, sending, customers } = &self.group.sales[number];
        self.add_demand(number, -1.0);
        let mut exclude =
            Vec::from_iter((0..customers.len()).map(|at| u8::from(!sale.may_ask(at))));
        for (at, slot) in self.drafts[number].iter().filter_map(DraftOffer::planned) {
            exclude[at] |= u8::from(slot < first);
        }
        let [mut values, mut probabilities, mut costs, mut tolls] = [(); 4].map(|()| Vec::new());
        for (at, &customer) in customers.iter().enumerate() {
            if exclude[at] == 0 {
                self.assumed[number][at] = self.room(customer);
                exclude[at] = u8::from(self.room(customer) == 0.0);
            }
            let (one, room) = (sale.list.recipient(at), self.assumed[number][at]);
            let (Crowding { free, loss }, price) = (self.crowding(customer), self.prices[customer]);
            let toll = if self.counting == Counting::Planned { price } else { 0.0 };
            values.push(one.value - loss);
            probabilities.push(one.probability * free * room);
            costs.push((one.offer_cost + (price - toll)) * room);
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
            let Crowding { free, loss } = self.crowding(customers[offer.position]);
            offer.gain = (offer.gain + offer.win_chance * loss) / free;
            offer.win_chance /= free;
        }
        self.drafts[number] = draft;
        self.add_demand(number, 1.0);
    }

    fn crowding(&self, customer: usize) -> Crowding {
        let Demand { wins, gain, .. } = self.demand[customer];
        Crowding::of(self.group.allowances[customer].wins, wins, gain)
    }

    fn add_demand(&mut self, sale: usize, sign: f64) {
        for offer in &self.drafts[sale] {
            let demand = &mut self.demand[self.group.sales[sale].customers[offer.position]];
            let counted = if self.counting == Counting::Planned { 1.0 } else { offer.goes_out };
            demand.offers += sign * offer.slot.map_or(0.0, |_| counted);
            demand.wins += sign * offer.win_chance;
            demand.gain += sign * offer.gain;
        }
    }
}
