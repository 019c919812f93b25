//! The steps that bring the drafts of a [`Market`] within the limits on offers.
//!
//! First the prices follow the demand for each customer, so that the drafts nearly keep the limits.
//! Then the sales *settle* one after the other, each on the offers that are still to be had.

use std::ops::Range;

use super::group::{Group, LinkedSale, Timetable};
use super::market::{Claim, Counting, Market};
use crate::run::Budget;
use crate::search::prices::{Run, Subgradient};
use crate::solvers::schedule::Effort;

// These were tuned on the benchmarks' days, and none is delicate.

/// With 8 passes a plan loses up to 3%, and with 100 it gains at most 0.4%.
const PASSES: usize = 20;
/// The first step and the last, and a usual price as a share of the customer's worth.
const STEPS: [f64; 2] = [0.3, 0.05];
const USUAL: f64 = 0.3;
/// The share of the budget for those passes. Of the rest, the second share is for trading, or for
/// the first batch. A search gets the third of its sale's share, and leaves the rest for a sweep.
const SHARES: [f64; 3] = [0.6, 0.5, 0.8];
/// About half of the planned offers go out, so their price starts at half of the bound's.
const PLANNED_PRICE: f64 = 0.5;
/// A buyer must gain this many times what the seller loses, or equal sales would trade for ever.
const MARKUP: f64 = 1.01;
/// Nearly all that trading gains comes in the first few passes.
const TRADING_PASSES: usize = 8;
/// A later batch is revised if a customer's chance of having an offer left has fallen by so much.
const OVERRATED: f64 = 0.3;
/// Even with no time left, a sale gets its default work divided by this, to make a first timetable.
const LEAST_WORK_DIVISOR: u64 = 25;

const ALL_SLOTS: Range<usize> = 0..usize::MAX;

/// A timetable for each sale. The `prices` of the bound are the first to be tried.
pub fn timetables(
    group: &Group,
    counting: Counting,
    prices: &[f64],
    budget: &mut Budget,
) -> Vec<Timetable> {
    let scale = if counting == Counting::Planned { PLANNED_PRICE } else { 1.0 };
    let mut market =
        Market::new(group, counting, prices.iter().map(|price| scale * price).collect());
    budget.stage(SHARES[0], |budget| find_prices(&mut market, budget));
    market.is_settling = true;
    match counting {
        Counting::Planned => by_sale(&mut market, budget),
        Counting::Expected => by_time(&mut market, budget),
    }
    (0..group.sales.len()).map(|sale| market.timetable(sale)).collect()
}

fn find_prices(market: &mut Market, budget: &mut Budget) {
    let mut subgradient = Subgradient::new(market.group.highest(|one| one.net_worth()), USUAL);
    let mut run = Run::new(PASSES, STEPS, budget);
    loop {
        for sale in 0..market.group.sales.len() {
            if !budget.is_spent() {
                market.revise(sale, 0, Effort::Sweep, budget);
            }
        }
        let Some(step) = run.next_step(budget) else { break };
        let excess = Vec::from_iter((0..market.prices.len()).map(|each| market.excess(each)));
        subgradient.step(&mut market.prices, |each| excess[each], step);
    }
}

/// Each sale takes its whole timetable, at the prices. The sales then trade, and last each searches
/// on, with the offers that nobody has taken.
fn by_sale(market: &mut Market, budget: &mut Budget) {
    let sales = 0..market.group.sales.len();
    for sale in sales.clone() {
        make_valid(market, sale, budget);
        market.take(sale, ALL_SLOTS);
    }
    market.prices.fill(0.0);
    budget.stage(SHARES[1], |budget| {
        for _ in 0..TRADING_PASSES {
            if sales.clone().filter(|&sale| !budget.is_spent() && buy(market, sale, budget)).count()
                == 0
            {
                break;
            }
        }
    });
    for (sale, share) in market.group.shares_in_turn() {
        market.release(sale);
        improve(market, sale, share, budget);
        // A customer whom a dearer sale asks now may well be worth asking afterwards.
        if market.group.sales[sale].slots() > 1 && !budget.is_spent() {
            market.revise(sale, 1, Effort::Sweep, budget);
        }
        market.take(sale, ALL_SLOTS);
    }
}

/// Lets a sale take customers from others, at what those would lose. Returns whether it took any.
///
/// A sale that lost two customers would lose more than the sum, so each puts up only one.
fn buy(market: &mut Market, buyer: usize, budget: &mut Budget) -> bool {
    let LinkedSale { sale, customers, .. } = &market.group.sales[buyer];
    market.release(buyer);
    let cheapest = |(at, &customer): (usize, &usize)| {
        let claim = market.claims[customer].iter().min_by(|a, b| a.gain.total_cmp(&b.gain))?;
        let worth = sale.list.recipient(at).worth();
        let is_wanted = market.room(customer) == 0.0 && sale.may_ask(at) && worth > claim.gain;
        is_wanted.then(|| (*claim, claim.gain / worth, customer))
    };
    let mut for_sale: Vec<(Claim, f64, usize)> =
        customers.iter().enumerate().filter_map(cheapest).collect();
    for_sale.sort_by(|a, b| a.0.sale.cmp(&b.0.sale).then(a.1.total_cmp(&b.1)));
    for_sale.dedup_by_key(|(claim, ..)| claim.sale);

    for &(claim, _, customer) in &for_sale {
        market.claims[customer].retain(|other| other.sale != claim.sale);
        market.prices[customer] = MARKUP * claim.gain;
    }
    market.revise(buyer, 0, Effort::Sweep, budget);
    market.take(buyer, ALL_SLOTS);
    let mut sellers = Vec::new();
    for (claim, _, customer) in for_sale {
        market.prices[customer] = 0.0;
        match market.room(customer) {
            0.0 => sellers.push(claim.sale),
            _ => market.claims[customer].push(claim),
        }
    }
    for &seller in &sellers {
        market.release(seller);
        make_valid(market, seller, budget);
        market.take(seller, ALL_SLOTS);
    }
    !sellers.is_empty()
}

/// At each send time, each sale takes its batch. So a queue passes over only those whose offers
/// have all been taken by then.
fn by_time(market: &mut Market, budget: &mut Budget) {
    let group = market.group;
    budget.stage(SHARES[1], |budget| {
        for (sale, share) in group.shares_in_turn() {
            make_valid(market, sale, budget);
            improve(market, sale, share, budget);
            market.take(sale, 0..1);
        }
    });
    for slot in 1..group.sales.iter().map(LinkedSale::slots).max().unwrap_or(0) {
        for sale in 0..group.sales.len() {
            if budget.is_spent() {
                return;
            }
            // The second batch is always revised, as in `by_sale`.
            let is_second = slot == 1 && group.sales[sale].slots() > 1;
            if is_second || market.overrated(sale, slot, budget) > OVERRATED {
                market.revise(sale, slot, Effort::Sweep, budget);
            }
            market.take(sale, slot..slot + 1);
        }
    }
}

/// Makes a draft keep its order and leave out those who are taken, even if the budget is spent.
fn make_valid(market: &mut Market, sale: usize, budget: &mut Budget) {
    let least = market.group.sales[sale].default_work() / LEAST_WORK_DIVISOR;
    let mut spare = Budget::of_work(budget.gap(), least);
    let budget = if budget.left() < least as f64 { &mut spare } else { budget };
    market.revise(sale, 0, Effort::Sweep, budget);
}

/// Searches for a better draft, with a `share` of any budget that is left.
fn improve(market: &mut Market, sale: usize, share: f64, budget: &mut Budget) {
    if !budget.is_spent() {
        budget.stage(SHARES[2] * share, |budget| market.revise(sale, 0, Effort::Search, budget));
    }
}
