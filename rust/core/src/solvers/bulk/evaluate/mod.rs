//! What a given offer earns: exactly where that is affordable, and by simulation elsewhere.

mod allowance;
mod simulate;
mod skip;
mod stop;

use super::{Order, Rule, Sale, Stock, all_fit, only_quantity};
use crate::evaluate::revenue;
use crate::model::Offer;
pub(super) use allowance::Allowance;

/// So many orders are evaluated exactly, whatever it takes.
const ALWAYS_EXACT: usize = 20;
/// For more, the work that may go into an exact answer, and then into a simulated one.
const WORK: usize = 400_000_000;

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

/// The expected revenue of `offer`, as it is given: under [`Rule::Stop`], an order larger than
/// the whole stock closes the sale.
pub fn evaluate(sale: Sale, offer: Offer) -> Evaluation {
    let Stock { items, rule } = sale.stock;
    let offered = |(position, order): (usize, Order)| Order {
        probability: order.probability * offer.chance(position),
        ..order
    };
    let matters =
        |order: &Order| order.probability > 0.0 && (rule == Rule::Stop || order.quantity <= items);
    let orders: Vec<_> = sale.orders().enumerate().map(offered).filter(matters).collect();
    let work = if orders.len() <= ALWAYS_EXACT { usize::MAX } else { WORK };
    estimate(&orders, sale.stock, work, Draws::Scoring)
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
