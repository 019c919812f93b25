//! The revenue of every offer to a few orders, in about 3ⁿ steps. Sets are bit masks.

use std::iter::successors;

use super::answer::Answer;
use crate::run::work::bulk as work;
use crate::run::{Budget, rounding_allowance};
use crate::solvers::bulk::{Order, Rule, Stock};

/// The most orders to enumerate. Their table takes 38 MB.
pub const MOST: usize = 14;
/// A smaller offer is preferred if it loses less than this share, and less than the gap allows.
const NEEDLESS: f64 = 1e-9;

/// The best offer. It always finishes, whatever is left of `budget`.
pub fn solve(orders: &[Order], stock: Stock, budget: &mut Budget) -> Answer {
    let revenues = revenues(orders, stock, budget);
    let best = revenues.iter().copied().fold(0.0, f64::max);
    // An offer that earns anything loses less to negative values than the others are worth.
    let worth: f64 = orders.iter().map(|order| order.worth().max(0.0)).sum();
    let bound = best + rounding_allowance(2.0 * worth, orders.len().pow(2));
    let enough = best * (1.0 - 0.5 * budget.gap().min(NEEDLESS)).min(1.0 - 1e-14);
    let set = (0..revenues.len())
        .filter(|&set| revenues[set] >= enough)
        .min_by_key(|set| set.count_ones())
        .expect("the best offer is enough");
    Answer { chosen: members(set).collect(), bound }
}

/// The expected revenue of each offer.
pub fn revenues(orders: &[Order], stock: Stock, budget: &mut Budget) -> Vec<f64> {
    let mut revenues = takings(orders, stock, budget);
    // One order at a time, its bit stops meaning "accepts" and comes to mean "gets the offer".
    for (place, &Order { probability, .. }) in orders.iter().enumerate() {
        for pair in revenues.chunks_exact_mut(2 << place) {
            let (declines, accepts) = pair.split_at_mut(1 << place);
            for (with, without) in accepts.iter_mut().zip(declines) {
                *with = probability * *with + (1.0 - probability) * *without;
            }
        }
    }
    revenues
}

/// For each set of customers who accept, the mean revenue over their orders of arrival.
fn takings(orders: &[Order], stock: Stock, budget: &mut Budget) -> Vec<f64> {
    let everyone = (1 << orders.len()) - 1;
    // A state has a ternary digit for each order: 1 if it is waiting, 2 if it has been served.
    let ternary: Vec<usize> = (0..=everyone)
        .map(|set| members(set).map(|place| 3_usize.pow(place as u32)).sum())
        .collect();
    let mut to_come = vec![0.0; 2 * ternary[everyone] + 1];
    // Under `Skip`, orders that do not fit might as well not be waiting.
    let in_line = |fit: usize| if stock.rule == Rule::Skip { fit } else { everyone };
    let mut fitting = vec![0; everyone + 1];
    for served in (0..=everyone).rev() {
        let take = |left: u64, place: usize| left.checked_sub(orders[place].quantity);
        let Some(left) = members(served).try_fold(stock.items, take) else { continue };
        let fits = |&place: &usize| orders[place].quantity <= left;
        let fit: usize = members(everyone ^ served).filter(fits).map(|place| 1 << place).sum();
        fitting[served] = fit;
        let line = if fit == 0 { 0 } else { in_line(fit) & !served };
        budget.spend(work::enumerate_arrivals(line.count_ones() as usize));
        for waiting in subsets(line) {
            let first = |place: usize| {
                let (served, waiting) = (served | 1 << place, waiting ^ 1 << place);
                let waiting = waiting & in_line(fitting[served]);
                orders[place].value + to_come[2 * ternary[served] + ternary[waiting]]
            };
            let total: f64 = members(waiting & fit).map(first).sum();
            to_come[2 * ternary[served] + ternary[waiting]] =
                total / f64::from(waiting.count_ones());
        }
    }
    ternary.iter().map(|&waiting| to_come[waiting]).collect()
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
