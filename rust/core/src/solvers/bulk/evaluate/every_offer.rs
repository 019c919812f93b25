//! The revenue of every offer to a few orders, in about 3ⁿ steps. Sets are bit masks.

use std::iter::successors;

use crate::run::Budget;
use crate::run::work::bulk as work;
use crate::solvers::bulk::{Order, Rule, Stock};

/// The most orders to enumerate. Their table takes 38 MB.
pub const MOST: usize = 14;

/// The expected revenue of each offer, net of what it costs to `turn_away` the order at each place.
pub fn revenues(
    orders: &[Order],
    turn_away: impl Fn(usize) -> f64,
    stock: Stock,
    budget: &mut Budget,
) -> Vec<f64> {
    let mut revenues = takings(orders, turn_away, stock, budget);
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
fn takings(
    orders: &[Order],
    turn_away: impl Fn(usize) -> f64,
    stock: Stock,
    budget: &mut Budget,
) -> Vec<f64> {
    let everyone = (1 << orders.len()) - 1;
    // A state has a ternary digit for each order: 1 if it is waiting, 2 if it has been served.
    let ternary: Vec<usize> = (0..=everyone)
        .map(|set| members(set).map(|place| 3_usize.pow(place as u32)).sum())
        .collect();
    let mut to_come = vec![0.0; 2 * ternary[everyone] + 1];
    // What it costs to turn each set away.
    let mut owed = vec![0.0; everyone + 1];
    for set in 1..=everyone {
        owed[set] = owed[set & (set - 1)] + turn_away(set.trailing_zeros() as usize);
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

pub fn members(set: usize) -> impl Iterator<Item = usize> {
    successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// The subsets of `set` that are not empty.
fn subsets(set: usize) -> impl Iterator<Item = usize> {
    successors(Some(set), move |last| Some(last.wrapping_sub(1) & set)).take_while(|&s| s != 0)
}
