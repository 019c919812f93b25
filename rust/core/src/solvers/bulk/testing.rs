//! Seeded bulk sales and naive reference implementations for the tests.

use rand::RngExt;

use super::{Order, Rule, Sale, Stock};
use crate::evaluate::generator;
use crate::testing::{self, subset};

/// `count` sales of up to `most` orders that each fit, under each rule. Quantities are few and
/// small, or all different, or vast.
pub fn sales(count: usize, most: usize) -> impl Iterator<Item = (Vec<Order>, Stock)> {
    testing::sales(count, most).enumerate().flat_map(|(case, (customers, served))| {
        let mut random = generator(7, case as u64);
        let largest = [2, 4, 4, 9, 30, 4, 1 << 50][case % 7];
        let items = random.random_range(largest..=largest * (served as u64 + 1) / 2);
        let order = |customer: &crate::model::Customer| {
            let quantity = random.random_range(1..=largest);
            let scale = if case % 3 == 0 { 1.0 } else { quantity as f64 };
            Order { value: customer.value * scale, probability: customer.probability, quantity }
        };
        let orders: Vec<_> = customers.iter().map(order).collect();
        [Rule::Skip, Rule::Stop].map(|rule| (orders.clone(), Stock { items, rule }))
    })
}

/// Calls `call` with `orders` laid out as the caller's arrays.
pub fn with_sale<T>(orders: &[Order], stock: Stock, call: impl FnOnce(Sale) -> T) -> T {
    let values: Vec<_> = orders.iter().map(|order| order.value).collect();
    let probabilities: Vec<_> = orders.iter().map(|order| order.probability).collect();
    let quantities: Vec<_> = orders.iter().map(|order| order.quantity).collect();
    call(Sale {
        values: &values,
        probabilities: &probabilities,
        quantities: &quantities,
        stock,
        rules: Default::default(),
    })
}

/// The definition: every set of customers who might accept, in every order of arrival.
pub fn revenue_by_arrivals(orders: &[Order], stock: Stock) -> f64 {
    fn served(waiting: &[Order], stock: Stock) -> f64 {
        let first = |(index, order): (usize, &Order)| {
            let rest = subset(waiting, !(1 << index));
            match stock.items.checked_sub(order.quantity) {
                Some(items) => order.value + served(&rest, Stock { items, ..stock }),
                None if stock.rule == Rule::Skip => served(&rest, stock),
                None => 0.0,
            }
        };
        waiting.iter().enumerate().map(first).sum::<f64>() / waiting.len().max(1) as f64
    }
    let outcome = |set: usize| {
        let (accept, decline) = (subset(orders, set), subset(orders, !set));
        accept.iter().map(|order| order.probability).product::<f64>()
            * decline.iter().map(|order| 1.0 - order.probability).product::<f64>()
            * served(&accept, stock)
    };
    (1..1 << orders.len()).map(outcome).sum()
}

/// `orders` in falling order of price, as the bounds want them.
pub fn ranked(mut orders: Vec<Order>) -> Vec<Order> {
    orders.sort_by(|a, b| b.price().total_cmp(&a.price()));
    orders
}
