//! Sharing the budget between the [`local`] search for a plan and the search by [`counts`].
//!
//! The search by counts needs an estimate of the best revenue, so the local search goes first. It
//! goes on afterwards if it was cut short, or if the search by counts has come upon a better plan.
//! On lists of a few kinds of customer, that plan can earn 0.7% more.

use super::answer::Answer;
use super::counts::{self, BestKnown};
use super::local::{self, Start};
use super::online::LAST_INSTANT;
use super::relaxed;
use crate::model::Rules;
use crate::run::{Budget, parallel, shortfall};
use crate::solvers::bulk::evaluate::{Draws, estimate};
use crate::solvers::bulk::{Order, Stock};

/// The share of the budget for the online seller's bound.
const ONLINE_SHARE: f64 = 0.25;
/// Under rules it gets less, or it and the first search could leave too little for the counts.
const ONLINE_SHARE_UNDER_RULES: f64 = 0.15;
/// The first search comes within about 0.1% of its best in this share of the budget.
const FIRST_SHARE: f64 = 0.12;
/// Under rules it is slower, and the search by counts has no plan to give.
const FIRST_SHARE_UNDER_RULES: f64 = 0.65;
/// The share of the rest for the search by counts, which needs most of it with 50 items.
const COUNTS_SHARE: f64 = 0.96;
/// A gap this narrow means that many offers are nearly best. The search by counts then gains
/// little, and the local search needs longer.
const NARROW_GAP: f64 = 0.007;
const NARROW_COUNTS_SHARE: f64 = 0.2;
/// The work of scoring a plan. If it must be simulated, that is right to about 0.02%.
const SCORING: usize = 100_000_000;

/// What is known of the net revenue.
#[derive(Clone, Copy)]
pub struct Bound {
    /// No offer nets more.
    pub bound: f64,
    /// Nor does any offer net more than `constant`, plus what it earns once
    /// [relaxed](relaxed::each) with this `multiplier`.
    pub multiplier: f64,
    pub constant: f64,
}

/// Chooses among `orders`, which are listed as for [`local::solve`]. The offer to the places in
/// `start` is one to try, and the [`online`](super::online) seller gives a tighter bound.
pub fn solve(
    orders: &[Order],
    rules: &Rules,
    stock: Stock,
    start: &[usize],
    Bound { bound, multiplier, constant }: Bound,
    online: impl FnOnce(&mut Budget) -> f64 + Send,
    budget: &mut Budget,
) -> Answer {
    let search = |start: Start, bound: f64, budget: &mut Budget| {
        local::solve(orders, rules, stock, start, bound, budget)
    };
    if !counts::suits(orders, stock.items) {
        let bound = budget.stage(ONLINE_SHARE, online);
        return Answer { chosen: search(Start::Hint(start), bound, budget).0, bound };
    }
    let (online_share, share) = match rules.bind() {
        true => (ONLINE_SHARE_UNDER_RULES, FIRST_SHARE_UNDER_RULES),
        false => (ONLINE_SHARE, FIRST_SHARE),
    };
    let first_search = |bound: f64, budget: &mut Budget| {
        budget
            .stage(share, |budget| (search(Start::Hint(start), bound, budget), !budget.is_spent()))
    };
    // The online bound is always loose by its last instant. It cannot close a smaller gap and end
    // the search early, so the search need not wait for it.
    let (bound, ((first, score), has_converged)) = if budget.gap() < LAST_INSTANT {
        let (mut copy, before) = (budget.clone(), budget.spent());
        let both =
            parallel::join(|| copy.stage(online_share, online), || first_search(bound, budget));
        budget.spend((copy.spent() - before) as usize);
        both
    } else {
        let bound = budget.stage(online_share, online);
        (bound, first_search(bound, budget))
    };
    let mut known = BestKnown { revenue: 0.0, chosen: None, bound: bound - constant };
    let mut better = None;
    if !budget.is_spent() {
        let relaxed = relax(orders, rules, multiplier);
        // The first search may have passed over some orders of the start.
        let earned = revenue(&relaxed, &first, stock);
        known.revenue = earned.max(revenue(&relaxed, start, stock));
        let report = |relaxed: f64, budget: &mut Budget| {
            budget.report(score.min(relaxed + constant), relaxed + constant);
        };
        let is_wide = shortfall(known.revenue, known.bound) > NARROW_GAP;
        budget.stage(if is_wide { COUNTS_SHARE } else { NARROW_COUNTS_SHARE }, |budget| {
            counts::improve(&mut known, &relaxed, stock, report, budget)
        });
        // That search sees no rules, no losses, and no more acceptances than it counts.
        let is_better =
            |places: &Vec<usize>| !rules.bind() && revenue(orders, places, stock) > earned;
        better = known.chosen.filter(is_better);
    }
    let bound = if known.bound < bound - constant { known.bound + constant } else { bound };
    let chosen = match better {
        Some(better) => search(Start::Best(&better), bound, budget).0,
        None if has_converged || budget.is_spent() => first,
        None => search(Start::Best(&first), bound, budget).0,
    };
    Answer { chosen, bound }
}

/// All `orders` without their `rules`. Each pays at least nothing, since it may be of use in
/// keeping others out.
fn relax(orders: &[Order], rules: &Rules, multiplier: f64) -> Vec<Order> {
    let paying = |order: Order| Order { value: order.value.max(0.0), ..order };
    relaxed::each(orders, rules, multiplier).map(paying).collect()
}

/// About what the offer to the `orders` at these `places` earns.
fn revenue(orders: &[Order], places: &[usize], stock: Stock) -> f64 {
    let offered = places.iter().map(|&place| orders[place]);
    let offered: Vec<_> = offered.filter(|order| order.quantity <= stock.items).collect();
    estimate(&offered, stock, SCORING, Draws::Choosing).revenue
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::evaluate::generator;
    use crate::solvers::bulk::Rule;
    use crate::solvers::bulk::testing::ranked;

    #[test]
    fn orders_that_lose_money_are_free_in_the_bound_but_not_in_the_plan() {
        for case in 0..6 {
            let mut random = generator(16, case);
            let order = |_| {
                let quantity = random.random_range(1..=4);
                let value = quantity as f64 * random.random_range(-1.0..2.0);
                Order { value, probability: random.random_range(0.05..0.5), quantity }
            };
            let orders = ranked((0..120).map(order).collect());
            assert!(relax(&orders, &Rules::default(), 0.0).iter().all(|order| order.value >= 0.0));

            let (stock, work) = (Stock { items: 27, rule: Rule::Skip }, 200_000_000);
            let known = Bound { bound: 54.0, multiplier: 0.0, constant: 0.0 };
            let budget = &mut Budget::of_work(0.0, work);
            let Answer { chosen, bound } =
                solve(&orders, &Rules::default(), stock, &[], known, |_| 54.0, budget);
            let short_budget = &mut Budget::of_work(0.0, work / 10);
            let (first, _) = local::solve(
                &orders,
                &Rules::default(),
                stock,
                Start::Hint(&[]),
                54.0,
                short_budget,
            );
            let [earned, least] = [chosen, first].map(|places| revenue(&orders, &places, stock));
            assert!(bound >= earned && earned >= 0.998 * least, "{earned} against {least}");
        }
    }
}
