//! Which orders a local search looks at.

use rustc_hash::FxHashMap;

use super::list::by_net_worth;
use crate::model::Rules;
use crate::solvers::bulk::Order;

/// The places of the best orders of each quantity, which come first: enough to sell the stock twice
/// over. All who are `wanted` are kept too.
pub fn of_each_quantity(orders: &[Order], wanted: &[bool], items: u64) -> Vec<usize> {
    let mut expected = FxHashMap::<u64, f64>::default();
    let is_kept = |&place: &usize| {
        let Order { quantity, probability, .. } = orders[place];
        let before = expected.entry(quantity).or_default();
        std::mem::replace(before, *before + probability) < 2.0 * (items / quantity) as f64 + 16.0
            || wanted[place]
    };
    (0..orders.len()).filter(is_kept).collect()
}

/// Marks the orders that may be needed under rules, however low their price: the forced ones, those
/// in `start`, and those with the highest net worth, both for each offer and for each item, until
/// they would sell the stock twice over.
pub fn wanted(orders: &[Order], rules: &Rules, start: &[usize], items: u64) -> Vec<bool> {
    let mut wanted = vec![false; orders.len()];
    if rules.bind() {
        let by_offer = by_net_worth(orders, rules);
        let mut by_item = by_offer.clone();
        let for_each_item = |&(worth, place): &(f64, usize)| worth / orders[place].quantity as f64;
        by_item.sort_by(|a, b| for_each_item(b).total_cmp(&for_each_item(a)));
        for ranked in [by_offer, by_item] {
            let count = prefix_asking(ranked.iter().map(|one| &orders[one.1]), 2.0 * items as f64);
            ranked[..count]
                .iter()
                .take(rules.slots().saturating_mul(2))
                .for_each(|one| wanted[one.1] = true);
        }
        rules.forced().chain(start.iter().copied()).for_each(|place| wanted[place] = true);
    }
    wanted
}

/// The length of the shortest prefix that asks for `items` on average, or of the whole list.
pub fn prefix_asking<'a>(orders: impl IntoIterator<Item = &'a Order>, items: f64) -> usize {
    let mut asked = 0.0;
    let short = |order: &&Order| {
        let before = asked;
        asked += order.demand();
        before < items
    };
    orders.into_iter().take_while(short).count()
}
