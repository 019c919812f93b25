//! The revenue of every offer to a few orders, in about 3ⁿ steps. Sets are bit masks.

use std::iter::successors;

use super::answer::Answer;
use super::terms::Terms;
use crate::run::work::bulk as work;
use crate::run::{Budget, rounding_allowance};
use crate::solvers::bulk::{Order, Rule, Stock};

/// The most orders to enumerate. Their table takes 38 MB.
pub const MOST: usize = 14;
/// A smaller offer is preferred if it loses less than this share, and less than the gap allows.
const NEEDLESS: f64 = 1e-9;

/// The best offer. It always finishes, whatever is left of `budget`.
pub fn solve(orders: &[Order], terms: &Terms, stock: Stock, budget: &mut Budget) -> Answer {
    let revenues = revenues(orders, terms, stock, budget);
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
pub fn revenues(orders: &[Order], terms: &Terms, stock: Stock, budget: &mut Budget) -> Vec<f64> {
    let mut revenues = takings(orders, terms, stock, budget);
    // One order at a time, its bit stops meaning "accepts" and comes to mean "gets the offer".
    for (place, &Order { probability, .. }) in orders.iter().enumerate() {
        for pair in revenues.chunks_exact_mut(2 << place) {
            let (declines, accepts) = pair.split_at_mut(1 << place);
            for (with, without) in accepts.iter_mut().zip(declines) {
                *with = probability * *with + (1.0 - probability) * *without;
            }
        }
    }
    if terms.bind() {
        let forced: usize = terms.forced().map(|place| 1 << place).sum();
        for (set, revenue) in revenues.iter_mut().enumerate() {
            let obeys =
                set & forced == forced && (set ^ forced).count_ones() as usize <= terms.slots;
            let cost: f64 = members(set).map(|place| terms.at(place).cost).sum();
            *revenue = if obeys { *revenue - cost } else { f64::NEG_INFINITY };
        }
    }
    revenues
}

/// For each set of customers who accept, the mean revenue over their orders of arrival.
fn takings(orders: &[Order], terms: &Terms, stock: Stock, budget: &mut Budget) -> Vec<f64> {
    let everyone = (1 << orders.len()) - 1;
    // A state has a ternary digit for each order: 1 if it is waiting, 2 if it has been served.
    let ternary: Vec<usize> = (0..=everyone)
        .map(|set| members(set).map(|place| 3_usize.pow(place as u32)).sum())
        .collect();
    let mut to_come = vec![0.0; 2 * ternary[everyone] + 1];
    // What it costs to turn each set away.
    let mut owed = vec![0.0; everyone + 1];
    for set in 1..=everyone {
        owed[set] = owed[set & (set - 1)] + terms.at(set.trailing_zeros() as usize).turn_away;
    }
    // For each set that is served, the orders that may still be. The others are turned away at
    // once.
    let mut lines = vec![0; everyone + 1];
    for served in (0..=everyone).rev() {
        let take = |left: u64, place: usize| left.checked_sub(orders[place].quantity);
        let Some(left) = members(served).try_fold(stock.items, take) else { continue };
        let fits = |&place: &usize| orders[place].quantity <= left;
        let fit: usize = members(everyone ^ served).filter(fits).map(|place| 1 << place).sum();
        // Under `Stop`, an order that does not fit stays in line, since it closes the sale.
        lines[served] = if stock.rule == Rule::Skip || fit == 0 { fit } else { everyone ^ served };
        budget.spend(work::enumerate_arrivals(lines[served].count_ones() as usize));
        for waiting in subsets(lines[served]) {
            let first = |place: usize| {
                let (served, waiting) = (served | 1 << place, waiting ^ 1 << place);
                let stay = waiting & lines[served];
                orders[place].value + to_come[2 * ternary[served] + ternary[stay]]
                    - owed[waiting ^ stay]
            };
            let closing = f64::from((waiting & !fit).count_ones()) * owed[waiting];
            let total: f64 = members(waiting & fit).map(first).sum();
            to_come[2 * ternary[served] + ternary[waiting]] =
                (total - closing) / f64::from(waiting.count_ones());
        }
    }
    (0..=everyone).map(|set| to_come[ternary[set & lines[0]]] - owed[set & !lines[0]]).collect()
}

fn members(set: usize) -> impl Iterator<Item = usize> {
    successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// The subsets of `set` that are not empty.
fn subsets(set: usize) -> impl Iterator<Item = usize> {
    successors(Some(set), move |last| Some(last.wrapping_sub(1) & set)).take_while(|&s| s != 0)
}
