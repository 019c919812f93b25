//! What a given offer earns: exactly where that is affordable, and by simulation elsewhere.

mod allowance;
pub(super) mod every_offer;
mod simulate;
mod skip;
mod sold;
mod stop;

use super::{Order, Rule, Sale, Stock, all_fit, only_quantity};
use crate::evaluate::revenue;
use crate::model::sum::total;
use crate::model::{Accounts, Offer};
use crate::run::{Budget, rounding_allowance};
pub(super) use allowance::Allowance;
pub use sold::items_sold;

/// So many orders are evaluated exactly, whatever it takes.
const ALWAYS_EXACT: usize = 20;
/// For more, the work that may go into an exact answer, and then into a simulated one.
const WORK: usize = 400_000_000;
/// The work of simulating how many are turned away, where no revenue depends on that.
const COUNTING_WORK: usize = WORK / 32;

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
    /// The standard error of the net revenue. It is zero if all the figures are exact.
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
    let (gross, costs) = (evaluate(sale, offer), sale.rules.turn_away_cost);
    let (people, paid) = match costs.shared() {
        Some(0.0) => (unserved(sale, offer, |_| 1.0, gross, false), Evaluation::exactly(0.0)),
        Some(cost) => {
            let paid = unserved(sale, offer, |_| cost, gross, true);
            (Evaluation { revenue: paid.revenue / cost, ..paid }, paid)
        }
        None => (
            unserved(sale, offer, |_| 1.0, gross, false),
            unserved(sale, offer, |at| costs.at(at), gross, true),
        ),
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

/// The mean total of what is `owed` to those who accept and get nothing. `is_money` says whether it
/// will be subtracted from the `gross` revenue.
///
/// It is what all who accept are owed, less the revenue if those served paid just that. Where that
/// difference loses too many digits, a few orders are enumerated instead, and for more orders its
/// rounding error is added.
fn unserved(
    sale: Sale,
    offer: Offer,
    owed: impl Fn(usize) -> f64,
    gross: Evaluation,
    is_money: bool,
) -> Evaluation {
    let (stock, orders) = (sale.stock, arrivals(sale, offer, &owed));
    let never_fits = |&at: &usize| stock.rule == Rule::Skip && sale.quantities[at] > stock.items;
    let never_served = (0..sale.values.len()).filter(never_fits);
    let lost = total(never_served.map(|at| owed(at) * sale.probabilities[at] * offer.chance(at)));
    if all_fit(&orders, stock.items) {
        return Evaluation::exactly(lost);
    }
    let worth = total(orders.iter().map(Order::worth));
    let rounding = if is_money { cancellation_error(worth, gross.revenue) } else { 0.0 };
    if rounding > 0.0 && orders.len() <= every_offer::MOST {
        let free: Vec<_> = orders.iter().map(|&order| Order { value: 0.0, ..order }).collect();
        let nets = every_offer::revenues(
            &free,
            |place| orders[place].value,
            stock,
            &mut Budget::new(0.0, None),
        );
        return Evaluation::exactly(lost - nets[nets.len() - 1]);
    }
    let served = if gross.standard_error > 0.0 {
        simulate::revenue(
            &orders,
            stock,
            if is_money { WORK } else { COUNTING_WORK },
            Draws::Scoring,
        )
    } else {
        estimate(&orders, stock, work_for(&orders), Draws::Scoring)
    };
    Evaluation { revenue: lost + (worth - served.revenue).max(0.0) + rounding, ..served }
}

/// A bound on the rounding error of a difference of two sums of this `size`. It is zero if the
/// error is below 1e-11 of the `revenue` from which that difference is subtracted.
pub(super) fn cancellation_error(size: f64, revenue: f64) -> f64 {
    Some(rounding_allowance(size, 0))
        .filter(|&rounding| rounding > 1e-11 * revenue.abs())
        .unwrap_or(0.0)
}

/// The orders that may come and that affect the others, each with the `value` of its position.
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
