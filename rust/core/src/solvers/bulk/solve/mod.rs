//! Who should get the offer.
//!
//! 1. Where all orders are of one size, this is a plain sale.
//! 2. Where all fit, or there are few, or all are sure to accept, it is solved exactly: by offering
//!    to all, by [`exhaustive`] search, or as a [`knapsack`].
//! 3. Otherwise the plan comes from [`local`] search, and the bound is the least of the knapsack's,
//!    the [`prophet`]'s and the [`online`] seller's.
//! 4. Last, the plan is held against the best offer to orders of [`one_size`], and the better wins.

mod answer;
mod exhaustive;
mod knapsack;
mod local;
mod one_size;
mod online;
mod prophet;
mod scorer;
#[cfg(test)]
mod tests;

use super::{
    Evaluation, Order, Rule, Sale, Stock, all_fit, common_divisor, evaluate, only_quantity,
};
use crate::model;
use crate::model::Offer;
use crate::run::{Budget, Verdict, parallel, rounding_allowance};
use crate::solvers::single;
use answer::Answer;
use one_size::OneSize;

/// Revenues that differ by less than this share differ by rounding.
const TIE: f64 = 1e-12;
/// A simulated revenue is trusted to beat an exact one only by so many standard errors.
const LUCK: f64 = 3.0;

/// Who gets the offer, and what it earns.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// Never optimal if the revenue is simulated.
    pub verdict: Verdict,
    /// Zero if the revenue is exact.
    pub standard_error: f64,
    pub offer: Vec<bool>,
}

/// Plans `sale`. No order larger than the stock gets the offer.
pub fn solve(sale: Sale, budget: &mut Budget) -> Plan {
    let (positions, mut orders) = candidates(sale);
    if let Some(quantity) = only_quantity(&orders) {
        return solve_alike(sale, quantity, budget);
    }
    // Items that no choice of orders can reach would only loosen the bounds.
    let unit = common_divisor(orders.iter().map(|order| order.quantity));
    orders.iter_mut().for_each(|order| order.quantity /= unit);
    let stock = Stock { items: sale.stock.items / unit, ..sale.stock };

    let unspent = budget.clone();
    let mut one_size = OneSize::new(&orders, stock.items);
    let Answer { chosen, bound } = choose(&orders, stock, &mut one_size, budget);
    let offer_to = |chosen: &[usize]| {
        let mut offer = vec![false; sale.values.len()];
        chosen.iter().for_each(|&place| offer[positions[place]] = true);
        offer
    };
    let offer = offer_to(&chosen);
    let Evaluation { revenue, standard_error } =
        evaluate(sale, Offer::Mask(bytemuck::cast_slice(&offer)));

    // No plan may lose to that of one quantity, so each that still could win gets the count of
    // work that it would have alone, or a share of the time that is left.
    let certain = revenue + TIE * revenue.abs() - LUCK * standard_error;
    one_size.search(certain, |plain| single::best(plain, &mut unspent.beside(0.5, false)));
    if one_size.revenue > certain {
        let verdict = budget.verdict(one_size.revenue, bound);
        Plan { verdict, standard_error: 0.0, offer: offer_to(&one_size.chosen) }
    } else if standard_error > 0.0 {
        Plan { verdict: Verdict::of_estimate(revenue, bound), standard_error, offer }
    } else {
        Plan { verdict: budget.verdict(revenue, bound), standard_error, offer }
    }
}

/// The orders that could be worth an offer, and their positions, from the highest price down.
///
/// Under [`Rule::Skip`] that includes those who pay nothing, or less: an order can earn its place
/// by leaving no room for a cheap, large one.
fn candidates(sale: Sale) -> (Vec<usize>, Vec<Order>) {
    let Stock { items, rule } = sale.stock;
    let could_help = |(_, order): &(usize, Order)| {
        order.probability > 0.0
            && order.quantity <= items
            && (order.value > 0.0 || rule == Rule::Skip)
    };
    let mut ranked: Vec<_> = sale.orders().enumerate().filter(could_help).collect();
    if ranked.windows(2).any(|pair| pair[0].1.quantity != pair[1].1.quantity) {
        parallel::sort_by(&mut ranked, &|(i, a), (j, b)| {
            (b.price().total_cmp(&a.price()))
                .then(b.probability.total_cmp(&a.probability))
                .then(i.cmp(j))
        });
    }
    ranked.into_iter().unzip()
}

/// Where every candidate wants the same `quantity`, the rules agree, and lots are single items.
fn solve_alike(sale: Sale, quantity: u64, budget: &mut Budget) -> Plan {
    let others: Vec<_> = sale.quantities.iter().map(|&own| u8::from(own != quantity)).collect();
    let lots = (sale.stock.items / quantity).min(sale.values.len() as u64) as usize;
    let mut plain = model::Sale::new(sale.values, sale.probabilities, lots);
    plain.rules.exclude = others.contains(&1).then_some(&others);
    let plan = single::best(plain, budget);
    let mut offer = vec![false; sale.values.len()];
    plan.offers.iter().for_each(|&(position, _)| offer[position] = true);
    Plan { verdict: plan.verdict, standard_error: 0.0, offer }
}

fn choose(orders: &[Order], stock: Stock, one_size: &mut OneSize, budget: &mut Budget) -> Answer {
    // The bounds hold for a seller who may turn orders down, and who has no use for the others.
    let paying = &orders[..orders.partition_point(|order| order.value > 0.0)];
    if all_fit(paying, stock.items) {
        let worth = paying.iter().map(Order::worth).sum();
        let bound = worth + rounding_allowance(worth, paying.len());
        return Answer { chosen: (0..paying.len()).collect(), bound };
    }
    if orders.len() <= exhaustive::MOST {
        return exhaustive::solve(orders, stock, budget);
    }
    if paying.iter().all(|order| order.probability == 1.0) {
        return knapsack::solve(paying, stock.items, budget);
    }
    let packed = budget.lend(0.05, |loan| knapsack::solve(paying, stock.items, loan));
    let bound = packed.bound.min(prophet::bound(paying, stock.items, budget));
    let bound = budget.lend(0.25, |loan| online::bound(paying, stock.items, bound, loan));
    let start = one_size.start(0.05, budget);
    Answer { chosen: local::solve(orders, stock, start, bound, budget), bound }
}
