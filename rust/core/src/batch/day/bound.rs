//! A bound on every policy, by Lagrangian relaxation of both limits of each customer.
//!
//! Each offer pays its customer's first price, and each win their second. The seller is paid both
//! for all that the limits allow. The sales are then apart, and none earns more than by asking one
//! by one with no delay.

use rand::RngExt;

use super::group::{Group, LinkedSale};
use crate::bounds::discounted::{ceiling, discounted};
use crate::evaluate::generator;
use crate::model::sum::total;
use crate::model::{OneOrEach, Rules, Sale};
use crate::run::{Budget, rounding_allowance, work};
use crate::search::prices::{Run, Subgradient};

// These were tuned on the benchmarks' days. Halving or doubling one moves a bound by a few percent
// where the sales are all alike, and by 0.2% elsewhere.

const PASSES: usize = 60;
/// The first step and the last, and a usual price as a share of its ceiling.
const STEPS: [f64; 2] = [1.0, 0.01];
const USUAL: f64 = 0.5;
/// Each pass blurs every value at random, over so many times its step. Equal sales would otherwise
/// all want the same few customers in each pass, which left their bound up to 65% too high.
const BLUR: f64 = 2.0;
/// The prices are averaged from this share of the run on.
const LATE: f64 = 0.7;

/// The bound, and the price of an offer to each customer that gives it.
pub fn bound(group: &Group, budget: &mut Budget) -> (f64, Vec<f64>) {
    // Every list of limits or prices has the entries for the offers, and then those for the wins.
    let (count, allowances) = (group.allowances.len(), group.allowances.iter());
    let limits = allowances.clone().map(|own| own.offers).chain(allowances.map(|own| own.wins));
    let limits: Vec<_> = limits.map(|limit| limit as f64).collect();
    let relaxed: Vec<_> = group.sales.iter().map(Relaxed::new).collect();
    let found = find_prices(group, &relaxed, &limits, budget);

    // A run that is cut short can end at worse prices than none.
    let [free, priced] = [vec![0.0; 2 * count], found].map(|prices| {
        let of_sale = |own: &Relaxed| own.at(&prices, || 1.0, |sale| ceiling(sale, 1, budget));
        let paid = total(prices.iter().zip(&limits).map(|(price, limit)| price * limit));
        (total(relaxed.iter().map(of_sale)) + paid, prices)
    });
    let (bound, prices) = if priced.0 < free.0 { priced } else { free };
    (bound + rounding_allowance(bound, group.sales.len()), prices[..count].to_vec())
}

/// Prices that make the bound low. They ignore any cap, which takes a search of its own.
fn find_prices(
    group: &Group,
    relaxed: &[Relaxed],
    limits: &[f64],
    budget: &mut Budget,
) -> Vec<f64> {
    let ceilings = [group.highest(|one| one.net_worth()), group.highest(|one| one.value)].concat();
    let (mut subgradient, mut random) = (Subgradient::new(ceilings, USUAL), generator(0, 0));
    let [mut prices, mut late] = [(); 2].map(|()| vec![0.0; limits.len()]);
    let (mut run, mut blur, mut late_passes) = (Run::new(PASSES, STEPS, budget), 0.0, 0.0);
    while !budget.is_spent() {
        let mut usage = vec![0.0; limits.len()];
        let (offers, wins) = usage.split_at_mut(limits.len() / 2);
        for own in relaxed {
            let factor = || 1.0 + blur * (random.random::<f64>() - 0.5);
            let asking = own.at(&prices, factor, |sale| discounted(sale, 0.0));
            let tables = asking.entries.len() * work::products(work::CALL + asking.width);
            budget.spend(work::sort(own.chances.len()) + tables);
            for (one, is_asked) in asking.turns() {
                let customer = own.linked.customers[one.position];
                offers[customer] +=
                    if own.linked.sale.is_open(one.position) { 0.0 } else { is_asked };
                wins[customer] += is_asked * one.probability;
            }
        }
        let step = run.next_step(budget);
        if run.done > LATE {
            late_passes += 1.0;
            late.iter_mut()
                .zip(&prices)
                .for_each(|(mean, price)| *mean += (price - *mean) / late_passes);
        }
        let Some(step) = step else { break };
        subgradient.step(&mut prices, |each| usage[each] - limits[each], step);
        blur = BLUR * step;
    }
    late
}

/// A sale whose customers reply at once.
struct Relaxed<'a> {
    linked: &'a LinkedSale<'a>,
    /// For each position, the chance of accepting before the real deadline.
    chances: Vec<f64>,
    /// The most offers in all, with those that are open.
    cap: usize,
}

impl<'a> Relaxed<'a> {
    fn new(linked: &'a LinkedSale) -> Self {
        let sale = &linked.sale;
        let chances = (0..linked.customers.len()).map(|at| sale.chance_in_time(at)).collect();
        let new = sale.list.rules.cap().saturating_mul(linked.slots());
        Self { linked, chances, cap: new.saturating_add(sale.open().count()) }
    }

    /// Runs `task` on the plain sale that pays the `prices`, with each value times a `factor`.
    fn at<T>(
        &self,
        prices: &[f64],
        mut factor: impl FnMut() -> f64,
        task: impl FnOnce(Sale) -> T,
    ) -> T {
        let LinkedSale { sale, customers, .. } = self.linked;
        let (of_offers, of_wins) = prices.split_at(prices.len() / 2);
        let row = |(at, &customer): (usize, &usize)| {
            let one = sale.list.recipient(at);
            let cost = if sale.is_open(at) { 0.0 } else { one.offer_cost + of_offers[customer] };
            (one.value * factor() - of_wins[customer], cost)
        };
        let (values, costs): (Vec<_>, Vec<_>) = customers.iter().enumerate().map(row).collect();
        let (max_offers, offer_cost) = (Some(self.cap), OneOrEach::Each(&costs));
        let rules = Rules { max_offers, offer_cost, ..Rules::default() };
        task(Sale { values: &values, probabilities: &self.chances, items: sale.list.items, rules })
    }
}
