//! A bound on every policy, by Lagrangian relaxation of both limits of each customer.
//!
//! Each offer pays its customer's first price, and each win their second. The seller is paid both
//! for all that the limits allow. The sales are then apart, and none earns more than by asking one
//! by one with no delay.

use super::group::{Group, LinkedSale};
use crate::bounds::discounted::{ceiling, discounted};
use crate::model::sum::total;
use crate::model::{OneOrEach, Rules, Sale};
use crate::run::{Budget, rounding_allowance, work};
use crate::search::prices::{Run, Subgradient};

/// On the benchmarks' days, so many passes come within 0.3% of what 400 do.
const PASSES: usize = 60;
/// The first step and the last, and a usual price as a share of its ceiling. Doubling any of them
/// changes little.
const STEPS: [f64; 2] = [0.5, 0.02];
const USUAL: f64 = 0.5;

/// The bound, and the price of an offer to each customer that gives it.
pub fn bound(group: &Group, budget: &mut Budget) -> (f64, Vec<f64>) {
    // Every list here has the entries for the offers, and then those for the wins.
    let (count, allowances) = (group.allowances.len(), group.allowances.iter());
    let limits = allowances.clone().map(|own| own.offers).chain(allowances.map(|own| own.wins));
    let limits: Vec<_> = limits.map(|limit| limit as f64).collect();
    let paid =
        |prices: &[f64]| total(prices.iter().zip(&limits).map(|(price, limit)| price * limit));
    let ceilings = [group.highest(|one| one.net_worth()), group.highest(|one| one.value)].concat();
    let relaxed: Vec<_> = group.sales.iter().map(Relaxed::new).collect();

    let (mut subgradient, mut run) =
        (Subgradient::new(ceilings, USUAL), Run::new(PASSES, STEPS, budget));
    let mut prices = vec![0.0; 2 * count];
    let mut best = (f64::INFINITY, prices.clone());
    loop {
        let mut usage = vec![0.0; 2 * count];
        let of_sale = |own: &Relaxed| {
            let asking = own.at(&prices, |sale| discounted(sale, 0.0));
            let tables = asking.entries.len() * work::products(work::CALL + asking.width);
            budget.spend(work::sort(own.chances.len()) + tables);
            for (one, is_asked) in asking.turns() {
                let customer = own.linked.customers[one.position];
                usage[customer] +=
                    if own.linked.sale.is_open(one.position) { 0.0 } else { is_asked };
                usage[count + customer] += is_asked * one.probability;
            }
            asking.ceiling()
        };
        let bound = total(relaxed.iter().map(of_sale)) + paid(&prices);
        if bound < best.0 {
            best = (bound, prices.clone());
        }
        let Some(step) = run.next_step(budget) else { break };
        subgradient.step(&mut prices, |each| usage[each] - limits[each], step);
    }

    // Only this last pass counts the cap on each sale's batches, which takes a search of its own.
    let (_, mut prices) = best;
    let capped = |own: &Relaxed| own.at(&prices, |sale| ceiling(sale, 1, budget));
    let bound = total(relaxed.iter().map(capped)) + paid(&prices);
    prices.truncate(count);
    (bound + rounding_allowance(bound, group.sales.len()), prices)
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

    /// Runs `task` on the plain sale that pays the `prices`.
    fn at<T>(&self, prices: &[f64], task: impl FnOnce(Sale) -> T) -> T {
        let LinkedSale { sale, customers, .. } = self.linked;
        let (of_offers, of_wins) = prices.split_at(prices.len() / 2);
        let row = |(at, &customer): (usize, &usize)| {
            let one = sale.list.recipient(at);
            let cost = if sale.is_open(at) { 0.0 } else { one.offer_cost + of_offers[customer] };
            (one.value - of_wins[customer], cost)
        };
        let (values, costs): (Vec<_>, Vec<_>) = customers.iter().enumerate().map(row).collect();
        let (max_offers, offer_cost) = (Some(self.cap), OneOrEach::Each(&costs));
        let rules = Rules { max_offers, offer_cost, ..Rules::default() };
        task(Sale { values: &values, probabilities: &self.chances, items: sale.list.items, rules })
    }
}
