//! Taking the rules out of a list of orders, since the bounds know none.

use crate::model::sum::total;
use crate::model::{Recipient, Rules};
use crate::solvers::bulk::{Order, sort_by_price};

/// Orders with positive values and falling prices, and their places in the list that they came
/// from. No offer to that list nets more than `constant`, plus what a seller who may refuse these
/// earns.
pub struct Relaxed {
    pub places: Vec<usize>,
    pub orders: Vec<Order>,
    pub constant: f64,
}

impl Relaxed {
    /// Relaxes the cap of the `rules` with this Lagrange `multiplier` on each offer.
    pub fn new(orders: &[Order], rules: &Rules, items: u64, multiplier: f64) -> Self {
        let pays = |(_, order): &(usize, Order)| order.value > 0.0 && order.quantity <= items;
        let mut ranked: Vec<_> = each(orders, rules, multiplier).enumerate().filter(pays).collect();
        if rules.bind() {
            sort_by_price(&mut ranked);
        }
        let credit = if multiplier > 0.0 { multiplier * rules.slots() as f64 } else { 0.0 };
        let debit = total(rules.forced().map(|place| forced(orders, rules, place).charge()));
        let (places, orders) = ranked.into_iter().unzip();
        Self { places, orders, constant: credit - debit + 8.0 * f64::EPSILON * (credit + debit) }
    }
}

/// Each of the `orders` as it appears in a [`Relaxed`] list. It may pay nothing, or less.
pub fn each(orders: &[Order], rules: &Rules, multiplier: f64) -> impl Iterator<Item = Order> {
    orders.iter().enumerate().map(move |(place, &order)| {
        let value = match rules.includes(place) {
            true => forced(orders, rules, place).stake().value,
            false => rules.recipient(place, order.into()).discounted(multiplier),
        };
        Order { value, ..order }
    })
}

/// The forced order at `place`. The cost of turning it away is given up, unless it is sure to come.
fn forced(orders: &[Order], rules: &Rules, place: usize) -> Recipient {
    let one = rules.recipient(place, orders[place].into());
    if one.probability == 1.0 { one } else { Recipient { turn_away_cost: 0.0, ..one } }
}
