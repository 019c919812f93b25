//! From lists that the sales chose for themselves to lists that keep the limits.

use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::group::{Group, Pair};
use super::list::List;
use super::sale::LinkedSale;
use crate::run::{Budget, work};

/// A list that is longer than this loses little with one member, and gets no replacement.
const SHORT: usize = 20;

/// Takes each customer whose `usage` is over their limit off the lists to which they add the least.
///
/// A short list takes a replacement at once, chosen by the `prices`. If that were left to the local
/// search, the free place would go to whoever was tried first.
pub fn run(
    group: &Group,
    lists: &mut [List],
    mut usage: Vec<usize>,
    prices: &[f64],
    random: &mut Xoshiro256PlusPlus,
    budget: &mut Budget,
) {
    let mut over: Vec<_> =
        group.customers().filter(|&each| usage[each] > group.limits[each]).collect();
    over.shuffle(random);
    for customer in over {
        let mut held = Vec::new();
        for &pair @ Pair { sale, at } in &group.pairs_of[customer] {
            if lists[sale].has(at) {
                let gain = if budget.is_spent() {
                    group.most_gain(pair)
                } else {
                    lists[sale].gain(at, budget)
                };
                held.push((gain, pair));
            }
        }
        held.sort_by(|a, b| b.0.total_cmp(&a.0));
        for &(_, Pair { sale, at }) in &held[group.limits[customer]..] {
            let (list, is_free) =
                (&mut lists[sale], |each: usize| usage[each] < group.limits[each]);
            list.remove(at, budget);
            if let Some((at, customer)) =
                replacement(&group.sales[sale], list, is_free, prices, budget)
            {
                list.add(at, budget);
                usage[customer] += 1;
            }
        }
    }
}

/// The position and number of the contested customer who is free and would bring the most profit.
fn replacement(
    sale: &LinkedSale,
    list: &mut List,
    is_free: impl Fn(usize) -> bool,
    prices: &[f64],
    budget: &mut Budget,
) -> Option<(usize, usize)> {
    if list.members().len() > SHORT || budget.is_spent() {
        return None;
    }
    let (mut most, mut best) = (0.0, None);
    for at in sale.open() {
        if let Some(customer) =
            sale.entries[at].customer.filter(|&each| is_free(each) && !list.has(at))
        {
            let profit = list.gain(at, budget) - prices[customer];
            if profit > most {
                (most, best) = (profit, Some((at, customer)));
            }
        }
    }
    budget.spend(work::scan(sale.entries.len()));
    best
}
