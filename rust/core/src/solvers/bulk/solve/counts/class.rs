//! The orders of one quantity, and how many of them need to be counted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::run::rounding_allowance;
use crate::solvers::bulk::Order;

/// The search takes about ten times as long with each further quantity.
const MOST_CLASSES: usize = 6;
/// The table keeps a chance for each number of items that can be left over.
const MOST_QUANTITY: u64 = 16;
/// The chance that more accept than are counted. It is added to the gap, and one more count in
/// each class would about halve it.
const OVERFLOW: f64 = 4e-4;
/// Offers above the mass limit are searched too, and would gain if their worst orders were not
/// counted. So the highest count allows for at least twice as many members as the mass, plus this
/// many.
const SPARE_MEMBERS: usize = 8;

/// Orders of one quantity, by falling value, and their places in the list that they came from.
#[derive(Clone)]
pub struct Class {
    pub quantity: usize,
    pub orders: Vec<Order>,
    pub places: Vec<usize>,
}

/// The quantities of the `orders` that fit, largest first, unless the table cannot hold them.
pub fn quantities(orders: &[Order], items: u64) -> Option<Vec<u64>> {
    let mut is_wanted = [false; MOST_QUANTITY as usize + 1];
    for order in orders.iter().filter(|order| order.quantity <= items) {
        *is_wanted.get_mut(usize::try_from(order.quantity).ok()?)? = true;
    }
    let wanted: Vec<_> = (1..=MOST_QUANTITY).rev().filter(|&at| is_wanted[at as usize]).collect();
    (2..=MOST_CLASSES).contains(&wanted.len()).then_some(wanted)
}

/// A class for each of the [`quantities`].
pub fn split(orders: &[Order], items: u64) -> Option<Vec<Class>> {
    let class = |quantity: u64| {
        let mut places: Vec<_> =
            (0..orders.len()).filter(|&place| orders[place].quantity == quantity).collect();
        places.sort_by(|&a, &b| {
            let (a, b) = (orders[a], orders[b]);
            b.value.total_cmp(&a.value).then(b.probability.total_cmp(&a.probability))
        });
        let orders = places.iter().map(|&place| orders[place]).collect();
        Class { quantity: quantity as usize, orders, places }
    };
    Some(quantities(orders, items)?.into_iter().map(class).collect())
}

impl Class {
    /// The orders that a best offer can hold if it expects at most `mass` of this class to accept.
    /// With an order, it holds each earlier one that is as likely.
    pub fn candidates(&self, mass: f64) -> Self {
        let room = self.room(mass);
        let mut kept = Self { quantity: self.quantity, orders: Vec::new(), places: Vec::new() };
        // The highest probabilities so far that fit in the room, and the highest that did not.
        let (mut likeliest, mut sum, mut threshold) = (BinaryHeap::new(), 0.0, 0.0);
        for (&order, &place) in self.orders.iter().zip(&self.places) {
            if order.probability > threshold {
                likeliest.push(Reverse(order.probability.to_bits()));
                sum += order.probability;
            }
            while sum > room
                && let Some(Reverse(least)) = likeliest.pop()
            {
                threshold = f64::from_bits(least);
                sum -= threshold;
            }
            if order.probability > threshold {
                kept.orders.push(order);
                kept.places.push(place);
            }
        }
        kept
    }

    /// How many acceptances to count if an offer expects at most `mass`, and a bound on the chance
    /// of that many, or zero if there cannot be more. From one above the mean, no such tail exceeds
    /// that of as many equal chances (Hoeffding, 1956).
    pub fn most_counted(&self, mass: f64) -> (usize, f64) {
        let members = self.most_members(mass).max((2.0 * mass) as usize + SPARE_MEMBERS);
        let members = members.min(self.orders.len());
        let trials = members as f64;
        if mass + 1.0 >= trials {
            return (members, 0.0);
        }
        let ratio = |count: f64| (trials - count) / (count + 1.0) * mass / (trials - mass);
        // The first chances can underflow.
        let mut logarithm = trials * (-mass / trials).ln_1p();
        for count in 1..members {
            logarithm += ratio(count as f64 - 1.0).ln();
            // Each later term is at most this share of the one before.
            let (chance, decay) = (logarithm.exp(), ratio(count as f64));
            if count as f64 >= mass + 1.0 && chance <= OVERFLOW * (1.0 - decay) {
                return (count, chance / (1.0 - decay));
            }
        }
        (members, 0.0)
    }

    /// The most orders that an offer can hold if it expects at most `mass` of them to accept.
    fn most_members(&self, mass: f64) -> usize {
        let mut chances: Vec<_> = self.orders.iter().map(|order| order.probability).collect();
        chances.sort_unstable_by(f64::total_cmp);
        let (room, mut sum) = (self.room(mass), 0.0);
        let fits = |chance: &&f64| {
            sum += *chance;
            sum <= room
        };
        chances.iter().take_while(fits).count()
    }

    /// The `mass` plus the rounding error that a sum of probabilities can have.
    fn room(&self, mass: f64) -> f64 {
        mass + rounding_allowance(mass + 1.0, self.orders.len())
    }
}

/// The price λ at which the `weights` of the `classes` give the least `room` · λ + Σ weight ·
/// [`surplus`]. It is where the weighted demand above it fills the room.
pub fn clearing_price(classes: &[Class], weights: &[f64], mut room: f64) -> f64 {
    let weighted = classes.iter().zip(weights).flat_map(|(class, weight)| {
        class.orders.iter().map(move |order| (order.price(), weight * order.demand()))
    });
    let mut ranked: Vec<_> = weighted.collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let fills = |&(_, demand): &(f64, f64)| {
        room -= demand;
        room <= 0.0
    };
    ranked.into_iter().find(fills).map_or(0.0, |(price, _)| price)
}

/// The mean total by which the orders of `class` that are accepted pay more than `price` an item.
pub fn surplus(class: &Class, price: f64) -> f64 {
    let level = price * class.quantity as f64;
    class.orders.iter().map(|order| order.probability * (order.value - level).max(0.0)).sum()
}
