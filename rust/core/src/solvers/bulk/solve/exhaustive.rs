//! The best of all offers to a few orders.

use super::answer::Answer;
use crate::model::Rules;
use crate::run::{Budget, rounding_allowance};
pub use crate::solvers::bulk::evaluate::every_offer::MOST;
use crate::solvers::bulk::evaluate::every_offer::{self, members};
use crate::solvers::bulk::{Order, Stock};

/// A smaller offer is preferred if it loses less than this share, and less than the gap allows.
const NEEDLESS: f64 = 1e-9;

/// The best offer. It always finishes, whatever is left of `budget`.
pub fn solve(orders: &[Order], rules: &Rules, stock: Stock, budget: &mut Budget) -> Answer {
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
