//! The best prices that the budget finds.
//!
//! 1. Minimise the Lagrangian [`dual`], which gives the bound and a first price for everyone.
//! 2. Find the best single price. It is reported, and the answer never earns less.
//! 3. Improve the prices of each of those by coordinate [`Ascent`], and carry on with the better.
//!    Under a cap or a cost, the [`campaign`] does that.
//! 4. If the menus are small enough, replace the result by the [`exact`] optimum.
//! 5. Tighten the bound by the [`proof`], which may also find better prices.

use super::ascent::Ascent;
use super::curves::Curves;
use super::demand::{Demand, Quotes};
use super::dual::{self, Dual};
use super::list::{self, PriceList, tolerance};
use super::menus::Menus;
use super::{campaign, exact, proof, recipients, single_price};
use crate::run::{Budget, shortfall};

/// The share of the budget that the single price may take.
const SINGLE_SHARE: f64 = 0.3;
/// The share of the rest that the climbs may take, if a proof could use what they leave. They gain
/// only millionths after that.
const CLIMBS_SHARE: f64 = 0.25;
/// Two climbs are compared once a sweep adds less than this share of the revenue.
const COARSE_TOLERANCE: f64 = 1e-4;
/// The share of the budget that the climb from the single price may take. The rest is for finishing
/// the better of the two.
const SECOND_CLIMB_SHARE: f64 = 0.4;

/// The steps of [`solve`] that differ between curves and menus.
pub trait Methods: Demand {
    /// The further work that a [`proof`] gets by default, once its gap is small.
    const EXTRA_WORK: u64;

    /// The one price that earns most, or NaN if none earns.
    fn best_single_price(&self, items: usize, dual: &Dual, budget: &mut Budget) -> f64;

    /// Prices and a bound from an exact method if there is one, or else the prices that `search`
    /// finds and an infinite bound.
    fn exactly(
        &self,
        _items: usize,
        budget: &mut Budget,
        search: impl FnOnce(&mut Budget) -> Quotes,
    ) -> (Quotes, f64) {
        (search(budget), f64::INFINITY)
    }
}

impl Methods for Curves<'_> {
    const EXTRA_WORK: u64 = 0;

    fn best_single_price(&self, items: usize, dual: &Dual, budget: &mut Budget) -> f64 {
        single_price::search(self, items, dual, budget)
    }
}

impl Methods for Menus<'_> {
    /// Most menus of up to a few hundred customers are proved best with this.
    const EXTRA_WORK: u64 = 200_000_000;

    fn best_single_price(&self, items: usize, _: &Dual, _: &mut Budget) -> f64 {
        self.single_price(items)
    }

    fn exactly(
        &self,
        items: usize,
        budget: &mut Budget,
        search: impl FnOnce(&mut Budget) -> Quotes,
    ) -> (Quotes, f64) {
        exact::solve(self, items, budget, search)
    }
}

/// Prices `items` for the customers of `demand`.
pub fn solve<D: Methods>(demand: &D, items: usize, budget: &mut Budget) -> PriceList {
    // With more items than customers, the number makes no difference.
    let items = items.min(demand.count() + 1);
    if items == 0 || demand.terms().rules.cap() == 0 {
        return PriceList::nothing(demand.count(), budget);
    }
    let dual = dual::solve(demand, items, budget);
    budget.report(0.0, dual.bound);
    let price = budget.stage(SINGLE_SHARE, |budget| demand.best_single_price(items, &dual, budget));
    let (terms, count) = (demand.terms(), demand.count());
    let mut single = Quotes::of(count, |index| demand.at_price(index, price));
    if terms.rules.bind() {
        let offers = (0..count).map(|index| terms.candidate(index, single.0[index].customer));
        single = single.only(recipients::at_one_price(offers.collect(), terms, items).1);
    }
    let single_revenue = terms.revenue(&single, items);
    budget.report(single_revenue, dual.bound);

    let search = |budget: &mut Budget| {
        let share = if proof::is_in_reach(demand, budget) { CLIMBS_SHARE } else { 1.0 };
        budget.stage(share, |budget| match terms.rules.bind() {
            true => campaign::climb(demand, items, &dual, &single, budget),
            false => climb(demand, items, &dual, &single, single_revenue, budget),
        })
    };
    let (mut quotes, bound) = demand.exactly(items, budget, search);
    if terms.revenue(&quotes, items) < (1.0 - tolerance(budget)) * single_revenue {
        quotes = single;
    }
    let (quotes, bound) =
        proof::tighten(demand, items, (quotes, bound.min(dual.bound)), D::EXTRA_WORK, budget);
    PriceList::new(quotes, terms, items, bound, (price, single_revenue), budget)
}

/// Climbs from the relaxation's prices and from the `single` price, which earns `known`.
pub fn climb(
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
    best.climb(COARSE_TOLERANCE, known, dual.bound, budget);
    if !budget.is_spent() && shortfall(best.revenue(), dual.bound) > budget.gap() {
        let mut other = Ascent::new(demand, items, single.clone(), single.customers());
        let known = known.max(best.revenue());
        budget.stage(SECOND_CLIMB_SHARE, |budget| {
            other.climb(COARSE_TOLERANCE, known, dual.bound, budget)
        });
        if other.revenue() > best.revenue() {
            best = other;
        }
    }
    loop {
        best.climb(tolerance(budget), known, dual.bound, budget);
        let needless =
            list::needless(best.quotes(), best.quotes().tally().revenue(items), dual.bound, budget);
        // An offer that is worth nothing may still be accepted, and keep a better one out.
        let accepted = best.withdraw(&needless, tolerance(budget) * best.revenue());
        if accepted <= tolerance(budget) * items as f64 || budget.is_spent() {
            return best.into_quotes();
        }
    }
}
