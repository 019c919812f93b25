//! How many items an offer sells, by playing the sale out.

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::evaluate::generator;
use crate::model::Offer;
use crate::run::{checkpoint, parallel};
use crate::solvers::bulk::{Order, Rule, Sale};

/// The items sold in each of `runs` plays of the sale. Sales with different `seed`s are
/// independent.
pub fn items_sold(sale: Sale, offer: Offer, runs: usize, seed: u64) -> Vec<u64> {
    let sent = |(at, order): (usize, Order)| (order.probability * offer.chance(at), order.quantity);
    let orders: Vec<_> = sale.orders().enumerate().map(sent).filter(|&(p, _)| p > 0.0).collect();
    parallel::map(runs, |run| {
        checkpoint();
        let mut random = generator(seed, run as u64);
        let mut accepted = orders.clone();
        accepted.retain(|&(chance, _)| random.random::<f64>() < chance);
        accepted.shuffle(&mut random);
        let mut left = sale.stock.items;
        for (_, quantity) in accepted {
            match left.checked_sub(quantity) {
                Some(rest) => left = rest,
                None if sale.stock.rule == Rule::Stop => break,
                None => {}
            }
        }
        sale.stock.items - left
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solvers::bulk::testing::{revenue_by_arrivals, sales, with_sale};
    use crate::testing::assert_within;

    #[test]
    fn the_mean_is_the_revenue_of_orders_that_pay_one_an_item() {
        const RUNS: usize = 10_000;
        for (mut orders, stock) in sales(40, 6) {
            orders.iter_mut().for_each(|order| order.value = order.quantity as f64);
            let sold = with_sale(&orders, stock, |sale| items_sold(sale, Offer::Everyone, RUNS, 3));
            let mean = sold.iter().map(|&items| items as f64).sum::<f64>() / RUNS as f64;
            // No standard deviation exceeds half the stock, so this is five standard errors.
            let tolerance = 2.5 * stock.items as f64 / (RUNS as f64).sqrt();
            assert_within(mean, revenue_by_arrivals(&orders, stock), tolerance);
        }
    }
}
