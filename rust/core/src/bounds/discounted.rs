//! The one-by-one bound under a cap and costs.
//!
//! A sale earns no more than the same sale without rules, in which each value is
//! [discounted](crate::model::Recipient::discounted) by the cost of its offer. A cap is handled by
//! Lagrangian relaxation: a *multiplier* is added to the cost of each offer, and is paid back to
//! the seller for every offer that the cap allows. Asking in order of discounted value is
//! Weitzman's rule.

use super::one_by_one::OneByOne;
use crate::model::{Rules, Sale};
use crate::run::{Budget, work};
use crate::search::line::best_multiplier;

/// An upper bound on `sale` with up to this many `rounds`, whoever wins when too many accept. The
/// sale must have an item.
pub fn ceiling(sale: Sale, rounds: usize, budget: &mut Budget) -> f64 {
    multiplier_and_ceiling(sale, rounds, budget).1
}

/// The multiplier on the cap that minimises the bound of [`ceiling`], and that bound.
pub fn multiplier_and_ceiling(sale: Sale, rounds: usize, budget: &mut Budget) -> (f64, f64) {
    let offers = sale.rules.cap().saturating_mul(rounds);
    let bound = |multiplier: f64| {
        (multiplier == 0.0 || !budget.is_spent()).then(|| {
            let one_by_one = discounted(sale, multiplier);
            budget.spend(
                work::SUBPROBLEM
                    + 2 * work::scan(sale.values.len())
                    + one_by_one.entries.len() * (work::CALL + one_by_one.width),
            );
            one_by_one.ceiling() + multiplier * offers as f64 * (1.0 + 4.0 * f64::EPSILON)
        })
    };
    best_multiplier(highest_multiplier(sale, offers), bound)
}

/// A multiplier at which no more than this number of `offers` would pay for themselves.
pub fn highest_multiplier(sale: Sale, offers: usize) -> f64 {
    if offers >= sale.values.len() {
        return 0.0;
    }
    let worth = |at: usize| sale.recipient(at).net_worth();
    let mut worths: Vec<_> =
        (0..sale.values.len()).filter(|&at| !sale.rules.excludes(at)).map(worth).collect();
    worths.resize(worths.len().max(offers + 1), 0.0);
    worths.select_nth_unstable_by(offers, |a, b| b.total_cmp(a)).1.max(0.0)
}

/// Asking one by one, with values that are discounted by each cost and this `multiplier`.
pub fn discounted(sale: Sale, multiplier: f64) -> OneByOne<'static> {
    let value = |at: usize| match sale.recipient(at) {
        one if one.offer_cost + multiplier == 0.0 => one.value,
        one if one.net_worth() <= multiplier => 0.0,
        one => one.discounted(multiplier),
    };
    let values: Vec<_> = (0..sale.values.len()).map(value).collect();
    let rules = Rules { exclude: sale.rules.exclude, ..Rules::default() };
    OneByOne::new(Sale { values: &values, rules, ..sale })
}
