//! A price for each customer.
//!
//! Customer i accepts the price r with chance p(r), and is then worth r − c, where c is what a
//! sale to them costs. With all other prices fixed, the best r maximises the *surplus*
//! p(r) (r − c − θ), where θ is the bid price of the others. That one response drives both the
//! [`dual`] bound and the [`ascent`].

mod ascent;
mod curves;
mod demand;
mod dual;
mod exact;
mod list;
mod menus;
mod peak;
mod single_price;
#[cfg(test)]
mod tests;

pub use curves::{Curves, Family};
pub use demand::{Demand, Each, Terms};
pub use list::PriceList;
pub use menus::Menus;

use crate::run::Budget;
use ascent::Ascent;
use demand::Quotes;
use dual::Dual;

/// The share of the budget that the single price may take.
const SINGLE_SHARE: f64 = 0.3;
/// Two climbs are compared once a sweep adds less than this share of the revenue.
const ROUGHLY: f64 = 1e-4;

/// Prices `items` for the customers of `demand`.
pub fn solve(demand: &impl Demand, items: usize, budget: &mut Budget) -> PriceList {
    // With more items than customers, the number makes no difference.
    let items = items.min(demand.count() + 1);
    if items == 0 {
        return PriceList::nothing(demand.count(), budget);
    }
    let dual = dual::solve(demand, items, budget);
    budget.report(0.0, dual.bound);
    let price = budget.stage(SINGLE_SHARE, |budget| demand.single_price(items, &dual, budget));
    let single = Quotes::of(demand.count(), |index| demand.at_price(index, price));
    let single_revenue = single.revenue(items);
    budget.report(single_revenue, dual.bound);

    let search =
        |budget: &mut Budget| search(demand, items, &dual, &single, single_revenue, budget);
    let (mut quotes, bound) = demand.exactly(items, budget, search);
    if quotes.revenue(items) < (1.0 - tolerance(budget)) * single_revenue {
        quotes = single;
    }
    PriceList::new(quotes, items, bound.min(dual.bound), (price, single_revenue), budget)
}

/// The share of the revenue that counts as nothing. A wide gap lets a search stop early, but is no
/// reason to give revenue away.
fn tolerance(budget: &Budget) -> f64 {
    budget.gap().clamp(1e-13, 1e-9)
}

/// Climbs from the relaxation's prices and from the `single` price, which earns `known`.
fn search(
    demand: &impl Demand,
    items: usize,
    dual: &Dual,
    single: &Quotes,
    known: f64,
    budget: &mut Budget,
) -> Quotes {
    let (quotes, lottery) = dual.start(items);
    let mut best = Ascent::new(demand, items, quotes, lottery);
    // The relaxation ignores unsold items and those turned away, so its prices all err one way.
    best.shift(budget);
    best.climb(ROUGHLY, known, dual.bound, budget);
    if !budget.is_spent() && !budget.verdict(best.revenue(), dual.bound).optimal {
        let mut other = Ascent::new(demand, items, single.clone(), single.customers());
        let known = known.max(best.revenue());
        budget.stage(0.4, |budget| other.climb(ROUGHLY, known, dual.bound, budget));
        if other.revenue() > best.revenue() {
            best = other;
        }
    }
    loop {
        best.climb(tolerance(budget), known, dual.bound, budget);
        let needless = list::needless(best.quotes(), items, dual.bound, budget);
        // An offer that is worth nothing may still be accepted, and keep a better one out.
        let accepted = best.withdraw(&needless, tolerance(budget) * best.revenue());
        if accepted <= tolerance(budget) * items as f64 || budget.is_spent() {
            return best.into_quotes();
        }
    }
}
