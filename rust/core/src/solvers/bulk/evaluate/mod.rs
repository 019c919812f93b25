//! What a given offer earns: exactly where that is affordable, and by simulation elsewhere.

mod allowance;
mod simulate;
mod skip;
mod stop;

use super::{Order, Rule, Sale, Stock, all_fit, only_quantity};
use crate::evaluate::revenue;
use crate::model::sum::total;
use crate::model::{Accounts, Offer};
pub(super) use allowance::Allowance;

/// So many orders are evaluated exactly, whatever it takes.
const ALWAYS_EXACT: usize = 20;
/// For more, the work that may go into an exact answer, and then into a simulated one.
const WORK: usize = 400_000_000;
/// The work of simulating how many are turned away, where no revenue depends on that.
const COUNTING: usize = WORK / 32;

/// The seeds of the simulations. A plan is never scored on the draws that chose it.
#[derive(Clone, Copy)]
pub(super) enum Draws {
    Scoring,
    Searching,
    Choosing,
}

/// An expected revenue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Evaluation {
    pub revenue: f64,
    /// Zero if the revenue is exact, and positive if it is simulated.
    pub standard_error: f64,
}

impl Evaluation {
    fn exactly(revenue: f64) -> Self {
        Self { revenue, standard_error: 0.0 }
    }
}

/// What an offer earns and pays, and how many it turns away.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub accounts: Accounts,
    pub expected_turned_away: f64,
    /// That of the net revenue. It is zero if all the figures are exact.
    pub standard_error: f64,
}

/// The expected revenue of `offer` before costs, as it is given: under [`Rule::Stop`], an order
/// larger than the whole stock closes the sale.
pub fn evaluate(sale: Sale, offer: Offer) -> Evaluation {
    let orders = arrivals(sale, offer, |position| sale.values[position]);
    estimate(&orders, sale.stock, work_for(&orders), Draws::Scoring)
}

/// The outcome of `offer` under the costs of `sale`, whatever its other rules say.
pub fn outcome(sale: Sale, offer: Offer) -> Outcome {
    let (gross, Stock { items, rule }) = (evaluate(sale, offer), sale.stock);
    let chance = |position: usize| sale.probabilities[position] * offer.chance(position);
    // What is owed to those who accept, less the revenue if those served paid just that.
    let unserved = |owed: &dyn Fn(usize) -> f64, simulation: usize| {
        let orders = arrivals(sale, offer, owed);
        let never_fits =
            |&position: &usize| rule == Rule::Skip && sale.quantities[position] > items;
        let lost = total((0..sale.values.len()).filter(never_fits).map(|at| owed(at) * chance(at)));
        if all_fit(&orders, items) {
            return Evaluation::exactly(lost);
        }
        let served = if gross.standard_error > 0.0 {
            simulate::revenue(&orders, sale.stock, simulation, Draws::Scoring)
        } else {
            estimate(&orders, sale.stock, work_for(&orders), Draws::Scoring)
        };
        Evaluation {
            revenue: lost + (total(orders.iter().map(Order::worth)) - served.revenue).max(0.0),
            ..served
        }
    };
    let costs = sale.rules.turn_away_cost;
    let is_priced = costs.shared().is_some_and(|cost| cost > 0.0);
    let people = unserved(&|_| 1.0, if is_priced { WORK } else { COUNTING });
    let paid = match costs.shared() {
        Some(cost) => Evaluation {
            revenue: cost * people.revenue,
            standard_error: cost * people.standard_error,
        },
        None => unserved(&|position| costs.at(position), WORK),
    };
    let offers =
        total((0..sale.values.len()).map(|at| sale.rules.offer_cost.at(at) * offer.chance(at)));
    Outcome {
        accounts: Accounts { gross: gross.revenue, offers, turn_aways: paid.revenue },
        expected_turned_away: people.revenue,
        // The two share their draws, so their errors are added as if they agreed.
        standard_error: gross.standard_error + paid.standard_error,
    }
}

/// The orders that may come and that bear on the others, each with the `value` of its position.
fn arrivals(sale: Sale, offer: Offer, value: impl Fn(usize) -> f64) -> Vec<Order> {
    let Stock { items, rule } = sale.stock;
    let offered = |(position, order): (usize, Order)| Order {
        value: value(position),
        probability: order.probability * offer.chance(position),
        ..order
    };
    let matters =
        |order: &Order| order.probability > 0.0 && (rule == Rule::Stop || order.quantity <= items);
    sale.orders().enumerate().map(offered).filter(matters).collect()
}

fn work_for(orders: &[Order]) -> usize {
    if orders.len() <= ALWAYS_EXACT { usize::MAX } else { WORK }
}

/// The exact revenue if `work` is enough for it, or else a simulation of about that much work.
pub(super) fn estimate(orders: &[Order], stock: Stock, work: usize, draws: Draws) -> Evaluation {
    exact(orders, stock, &mut Allowance(work))
        .map_or_else(|| simulate::revenue(orders, stock, work, draws), Evaluation::exactly)
}

/// The revenue of offering to all of `orders`, exact to rounding, if `allowance` is enough.
///
/// Every order has a positive probability, and under [`Rule::Skip`] fits the stock.
pub(super) fn exact(orders: &[Order], stock: Stock, allowance: &mut Allowance) -> Option<f64> {
    let Stock { items, rule } = stock;
    if orders.iter().all(|order| order.quantity > items || order.value == 0.0) {
        return Some(0.0);
    }
    if all_fit(orders, items) {
        return Some(orders.iter().map(Order::worth).sum());
    }
    if let Some(quantity) = only_quantity(orders) {
        return Some(revenue(orders, (items / quantity) as usize));
    }
    match rule {
        Rule::Skip => skip::revenue(orders, items, allowance),
        Rule::Stop => stop::revenue(orders, items, allowance),
    }
}

#[cfg(test)]
mod tests;
