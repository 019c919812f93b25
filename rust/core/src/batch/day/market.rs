//! The timetables of linked sales, which are revised in turn at prices for their customers.

use super::crowding::Crowding;
use super::group::{Group, LinkedSale, Timetable};
use super::knob;
use crate::model::{self, OneOrEach, Rules};
use crate::run::{Budget, work};
use crate::search::prices::{Run, Subgradient};
use crate::solvers::schedule::{self, DraftOffer, Effort, Revision, Sale, Sending};

/// What a customer's limit on offers is held against.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Counting {
    /// Every offer that is planned.
    Planned,
    /// Those that are expected to go out. Any beyond the limit are on standby.
    Expected,
}

/// What the drafts want of one customer.
#[derive(Clone, Copy, Default)]
struct Demand {
    offers: f64,
    wins: f64,
    gain: f64,
}

/// The offers to one customer that are settled.
#[derive(Clone, Copy, Default)]
struct Taken {
    surely: usize,
    on_average: f64,
}

struct Market<'a> {
    group: &'a Group<'a>,
    counting: Counting,
    drafts: Vec<Vec<DraftOffer>>,
    /// For each position in each sale, the chance of having an offer left that its draft assumes.
    assumed: Vec<Vec<f64>>,
    // These have an entry for each customer.
    prices: Vec<f64>,
    demand: Vec<Demand>,
    taken: Vec<Taken>,
}

pub fn timetables(group: &Group, counting: Counting, prices: &[f64], budget: &mut Budget) -> Vec<Timetable> {
    let share = if counting == Counting::Planned { knob("TS", 0.5) } else { 1.0 };
    let mut market = Market {
        group,
        counting,
        drafts: vec![Vec::new(); group.sales.len()],
        assumed: group.sales.iter().map(|linked| vec![1.0; linked.customers.len()]).collect(),
        prices: prices.iter().map(|price| share * price).collect(),
        demand: vec![Demand::default(); prices.len()],
        taken: vec![Taken::default(); prices.len()],
    };
    budget.stage(0.6, |budget| market.find_prices(budget));
    market.prices.iter_mut().for_each(|p| *p *= knob("SCALE", 1.0));
    match counting {
        Counting::Planned => market.settle_by_sale(budget),
        Counting::Expected => market.settle_by_time(budget),
    }
    let planned = |offer: &DraftOffer| Some((offer.position, offer.slot?));
    market.drafts.iter().map(|draft| draft.iter().filter_map(planned).collect()).collect()
}

impl Market<'_> {
    fn find_prices(&mut self, budget: &mut Budget) {
        let group = self.group;
        let worths = group.highest(|one| one.net_worth());
        let mut subgradient = Subgradient::new(worths, knob("U", 0.3));
        let mut run = Run::new(knob("P", 20.0) as usize, [knob("F", 0.3), knob("L", 0.05)], budget);
        while !budget.is_spent() {
            for sale in 0..group.sales.len() {
                if !budget.is_spent() {
                    self.revise(sale, 0, false, Effort::Sweep, budget);
                }
            }
            let Some(step) = run.next_step(budget) else { break };
            let excess = |each: usize| self.demand[each].offers - group.allowances[each].offers as f64;
            subgradient.step(&mut self.prices, excess, step);
        }
    }

    fn settle_by_sale(&mut self, budget: &mut Budget) {
        let sales = 0..self.group.sales.len();
        for sale in sales.clone() {
            self.first_revision(sale, budget);
            self.take(sale, 0..usize::MAX);
        }
        self.prices.fill(0.0);
        for _ in 0..knob("POL", 1.0) as usize {
            for sale in sales.clone() {
                if !budget.is_spent() {
                    let customers = &self.group.sales[sale].customers;
                    for offer in self.drafts[sale].iter().filter(|offer| offer.slot.is_some()) {
                        self.taken[customers[offer.position]].surely -= 1;
                    }
                    self.revise(sale, 0, true, effort(knob("E2", 1.0)), budget);
                    self.take(sale, 0..usize::MAX);
                }
            }
        }
    }

    fn settle_by_time(&mut self, budget: &mut Budget) {
        let group = self.group;
        for sale in 0..group.sales.len() {
            self.first_revision(sale, budget);
            self.take(sale, 0..1);
        }
        if knob("NOW", 0.0) > 0.0 { return; }
        for slot in 1..group.sales.iter().map(LinkedSale::slots).max().unwrap_or(0) {
            for (sale, linked) in group.sales.iter().enumerate() {
                if budget.is_spent() {
                    return;
                }
                let is_misjudged = |offer: &DraftOffer| {
                    let at = offer.position;
                    offer.slot == Some(slot) && self.assumed[sale][at] > self.room(linked.customers[at]) + knob("MIS", 0.3)
                };
                budget.spend(work::scan(self.drafts[sale].len()));
                if self.drafts[sale].iter().any(is_misjudged) {
                    self.revise(sale, slot, true, effort(knob("E3", 1.0)), budget);
                }
                self.take(sale, slot..slot + 1);
            }
        }
    }

    fn first_revision(&mut self, sale: usize, budget: &mut Budget) {
        let mut spare = Budget::of_work(0.0, 1000 * self.group.sales[sale].customers.len() as u64);
        self.revise(sale, 0, true, effort(knob("E", 1.0)), if budget.is_spent() { &mut spare } else { budget });
    }

    /// Settles the offers that a sale has in some `slots`.
    fn take(&mut self, sale: usize, slots: std::ops::Range<usize>) {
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
            left => (left as f64 - on_average).clamp(knob("FLOOR", 0.05), 1.0),
        }
    }

    /// Revises the draft of one sale from the slot `first` on, with all the others fixed.
    fn revise(&mut self, number: usize, first: usize, in_order: bool, effort: Effort, budget: &mut Budget) {
        let LinkedSale { sale, sending, customers } = &self.group.sales[number];
        self.count(number, -1.0);
        let mut is_fixed = vec![false; customers.len()];
        for offer in &self.drafts[number] {
            is_fixed[offer.position] = offer.slot.is_none_or(|slot| slot < first);
        }
        for at in (0..customers.len()).filter(|&at| !is_fixed[at] && sale.may_ask(at)) {
            self.assumed[number][at] = self.room(customers[at]);
        }
        let crowding = |&customer: &usize| {
            let Demand { wins, gain, .. } = self.demand[customer];
            Crowding::of(self.group.allowances[customer].wins, knob("CROWD", 1.0) * wins, knob("CROWD", 1.0) * gain)
        };
        let crowding: Vec<_> = customers.iter().map(crowding).collect();
        let row = |at: usize| {
            let (one, room, price) = (sale.list.recipient(at), self.assumed[number][at], self.prices[customers[at]]);
            let (toll, cost) = if self.counting == Counting::Planned { (price, 0.0) } else { (0.0, price) };
            let is_out = !sale.may_ask(at) || is_fixed[at] || room == 0.0;
            let Crowding { free, loss } = crowding[at];
            (one.value - loss, one.probability * free * room, (one.offer_cost + cost) * room, toll, u8::from(is_out))
        };
        let (values, probabilities, costs, tolls, exclude): (Vec<_>, Vec<_>, Vec<_>, Vec<_>, Vec<_>) = (0..customers.len()).map(row).collect();
        let rules = Rules { offer_cost: OneOrEach::Each(&costs), exclude: Some(&exclude), ..sale.list.rules };
        let list = model::Sale { values: &values, probabilities: &probabilities, rules, ..sale.list };
        let sending = Sending { order: sending.order.filter(|_| in_order), ..*sending };
        let revision = Revision { first, tolls: &tolls, effort };
        let draft = &mut self.drafts[number];
        *draft = schedule::revise(Sale { list, ..*sale }, sending, draft, revision, budget);
        for offer in draft {
            let Crowding { free, loss } = crowding[offer.position];
            offer.gain = (offer.gain + offer.win_chance * loss) / free;
            offer.win_chance /= free;
        }
        self.count(number, 1.0);
    }

    /// Adds the draft of a sale to the demand, with a `sign`.
    fn count(&mut self, sale: usize, sign: f64) {
        for offer in &self.drafts[sale] {
            let demand = &mut self.demand[self.group.sales[sale].customers[offer.position]];
            let counted = if self.counting == Counting::Planned { 1.0 } else { offer.goes_out };
            demand.offers += sign * offer.slot.map_or(0.0, |_| counted);
            demand.wins += sign * offer.win_chance;
            demand.gain += sign * offer.gain;
        }
    }
}

fn effort(k: f64) -> Effort {
    match k as u64 { 0 => Effort::Sweep, 1 => Effort::Descent, n => Effort::Iterations(n) }
}
