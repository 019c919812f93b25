use super::*;
use crate::kernel::on_every_path;
use crate::solvers::bulk::testing::{revenue_by_arrivals, sales, with_sale};
use crate::testing::{assert_close, assert_within, sales as plain_sales};

fn unlimited(orders: &[Order], stock: Stock) -> Option<f64> {
    exact(orders, stock, &mut Allowance(usize::MAX))
}

#[test]
fn both_rules_match_every_order_of_arrival() {
    on_every_path(|| {
        for (orders, stock) in sales(200, 7) {
            let expected = revenue_by_arrivals(&orders, stock);
            assert_close(unlimited(&orders, stock).unwrap(), expected, 1e-13);
        }
    });
}

#[test]
fn negative_values_and_orders_larger_than_the_stock_are_scored_as_given() {
    for (mut orders, stock) in sales(200, 6) {
        orders[0].quantity += stock.items;
        orders.last_mut().unwrap().value *= -1.0;
        let size: f64 = orders.iter().map(|order| order.worth().abs()).sum();
        let got = with_sale(&orders, stock, |sale| evaluate(sale, Offer::Everyone));
        assert_within(got.revenue, revenue_by_arrivals(&orders, stock), 1e-13 * size);
        assert_eq!(got.standard_error, 0.0);
    }
}

#[test]
fn quantities_that_differ_too_little_to_matter_earn_what_single_items_do() {
    for (customers, items) in plain_sales(20, 600) {
        let order = |(index, customer): (usize, &crate::model::Customer)| Order {
            value: customer.value,
            probability: customer.probability,
            quantity: 10 + index as u64 % 2,
        };
        let orders: Vec<_> = customers.iter().enumerate().map(order).collect();
        for rule in [Rule::Skip, Rule::Stop] {
            let got = unlimited(&orders, Stock { items: 11 * items as u64, rule }).unwrap();
            assert_close(got, revenue(&customers[..], items), 1e-12);
        }
    }
}

#[test]
fn simulation_errs_by_its_standard_error() {
    let mut misses = Vec::new();
    for (orders, stock) in sales(150, 16) {
        let truth = unlimited(&orders, stock).unwrap();
        let got = simulate::revenue(&orders, stock, 3_000_000, Draws::Scoring);
        assert!(got.standard_error > 0.0);
        misses.push((got.revenue - truth) / got.standard_error);
    }
    assert!(misses.iter().all(|miss| miss.abs() < 5.5), "{misses:?}");
    let variance = misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64;
    assert!((0.5..1.3).contains(&variance), "{variance}");
}

#[test]
fn simulation_sees_a_vast_value_that_never_accepts() {
    let mut orders = vec![Order { value: 1.0, probability: 0.5, quantity: 2 }; 12];
    orders[0] = Order { value: 1e200, probability: 1e-100, quantity: 3 };
    let stock = Stock { items: 7, rule: Rule::Skip };
    let got = simulate::revenue(&orders, stock, 3_000_000, Draws::Scoring);
    assert_within(got.revenue, unlimited(&orders, stock).unwrap(), 5.0 * got.standard_error);
    assert!(got.standard_error < 0.02 * got.revenue);
}
