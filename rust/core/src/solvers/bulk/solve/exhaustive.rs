//! The best offer, where every order fits or there are few enough to try every offer.

use super::answer::Answer;
use super::list::by_net_worth;
use crate::model::Rules;
use crate::model::sum::total;
use crate::run::{Budget, rounding_allowance};
pub use crate::solvers::bulk::evaluate::every_offer::MOST;
use crate::solvers::bulk::evaluate::every_offer::{self, members};
use crate::solvers::bulk::{Order, Stock, all_fit};

/// A smaller offer is preferred if it loses less than this share, and less than the gap allows.
const NEEDLESS: f64 = 1e-9;

/// The best offer, if all the `orders` fit or there are at most [`MOST`]. It always finishes,
/// whatever is left of `budget`.
pub fn solve(orders: &[Order], rules: &Rules, stock: Stock, budget: &mut Budget) -> Option<Answer> {
    all_served(orders, rules, stock.items)
        .or_else(|| (orders.len() <= MOST).then(|| best_of_all(orders, rules, stock, budget)))
}

/// The offer that is best if items never run out, provided that they cannot.
fn all_served(orders: &[Order], rules: &Rules, items: u64) -> Option<Answer> {
    let chosen: Vec<_> = if rules.bind() {
        let by_net_worth =
            by_net_worth(orders, rules).into_iter().take(rules.slots()).map(|(_, place)| place);
        rules.forced().chain(by_net_worth).collect()
    } else {
        (0..orders.partition_point(|order| order.value > 0.0)).collect()
    };
    let served: Vec<_> = chosen.iter().map(|&place| orders[place]).collect();
    // A forced order may lose more when it is served than when it is not.
    let stake = |&place: &usize| rules.recipient(place, orders[place].into()).stake();
    let has_losses = chosen.iter().map(stake).any(|one| one.value < 0.0);
    (all_fit(&served, items) && !has_losses).then(|| {
        let cost = total(chosen.iter().map(|&place| rules.offer_cost.at(place)));
        let [worth, size] = [Order::worth, |order: &Order| order.worth().abs()]
            .map(|of| served.iter().map(of).sum::<f64>());
        Answer { bound: worth - cost + rounding_allowance(size + cost, served.len()), chosen }
    })
}

fn best_of_all(orders: &[Order], rules: &Rules, stock: Stock, budget: &mut Budget) -> Answer {
    let revenues = revenues(orders, rules, stock, budget);
    let best = revenues.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    // An offer that earns anything loses less to costs and negative values than the others are
    // worth.
    let worth: f64 = orders.iter().map(|order| order.worth().max(0.0)).sum();
    let bound = best + rounding_allowance(2.0 * worth - best.min(0.0), orders.len().pow(2));
    let share = (1.0 - 0.5 * budget.gap().min(NEEDLESS)).min(1.0 - 1e-14);
    let enough = (best * share).min(best / share);
    let set = (0..revenues.len())
        .filter(|&set| revenues[set] >= enough)
        .min_by_key(|set| set.count_ones())
        .expect("the best offer is enough");
    Answer { chosen: members(set).collect(), bound }
}

/// The net revenue of each offer, or −∞ if it breaks a rule.
pub fn revenues(orders: &[Order], rules: &Rules, stock: Stock, budget: &mut Budget) -> Vec<f64> {
    let mut revenues =
        every_offer::revenues(orders, |place| rules.turn_away_cost.at(place), stock, budget);
    if rules.bind() {
        let forced: usize = rules.forced().map(|place| 1 << place).sum();
        for (set, revenue) in revenues.iter_mut().enumerate() {
            let obeys = set & forced == forced && set.count_ones() as usize <= rules.cap();
            let cost: f64 = members(set).map(|place| rules.offer_cost.at(place)).sum();
            *revenue = if obeys { *revenue - cost } else { f64::NEG_INFINITY };
        }
    }
    revenues
}
