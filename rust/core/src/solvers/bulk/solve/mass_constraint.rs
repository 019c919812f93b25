//! A constraint that makes the [online](super::online) seller serve some orders: Lemma 12 of
//! `docs/counts.md`.
//!
//! The *mass* of an offer is its expected number of acceptances. An offer with a large mass in one
//! quantity must hold poor orders, which displace better ones. Making the online seller take them
//! too bounds all such offers at once.

use crate::solvers::bulk::Order;

/// The orders of one quantity, of which an offer expects more than some mass to accept.
pub struct MassConstraint {
    pub quantity: usize,
    /// By falling value.
    values: Vec<f64>,
    /// Σ p and Σ p v over each number of leading orders.
    sums: Vec<(f64, f64)>,
    /// The most mass that each number of orders can hold.
    heaviest: Vec<f64>,
    items: usize,
    pub mass: f64,
}

impl MassConstraint {
    /// The constraint for `orders`, which have one quantity and falling values. Its mass starts as
    /// their total.
    pub fn new(orders: &[Order], items: usize) -> Self {
        let quantity = orders[0].quantity as usize;
        let mut sums = vec![(0.0, 0.0)];
        for order in orders {
            let (mass, worth) = sums[sums.len() - 1];
            sums.push((mass + order.probability, worth + order.worth()));
        }
        let mut chances: Vec<_> = orders.iter().map(|order| order.probability).collect();
        chances.sort_unstable_by(|a, b| b.total_cmp(a));
        let mut heaviest = vec![0.0];
        for served in 0..items / quantity {
            heaviest.push(heaviest[served] + chances.get(served).unwrap_or(&0.0));
        }
        let (values, mass) =
            (orders.iter().map(|order| order.value).collect(), sums[orders.len()].0);
        Self { quantity, values, sums, heaviest, items, mass }
    }

    /// The tangent, at this `cost`, of the constraint's term in the drift. It is a rate and an
    /// accepted value such that, with so many items `left`, the orders that are worth less than any
    /// cost c add at most accepted value − rate · c to the drift.
    ///
    /// While the quantity fits, all of these orders that came were served. The others come at a
    /// rate of at least their mass, and at best they have the highest values.
    pub fn drift_tangent(&self, left: usize, cost: f64) -> (f64, f64) {
        let unseen = self.mass - self.heaviest[(self.items - left) / self.quantity];
        let (profitable, worth) = self.sums[self.values.partition_point(|&value| value >= cost)];
        if unseen <= profitable {
            return (0.0, 0.0);
        }
        let last = self.sums.partition_point(|sum| sum.0 < unseen).min(self.values.len()) - 1;
        let (mass, accepted_values) = self.sums[last];
        (unseen - profitable, accepted_values + (unseen - mass) * self.values[last] - worth)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{sales, subset};

    #[test]
    fn the_tangent_bounds_the_drift_of_those_still_to_come() {
        for (customers, lots) in sales(200, 7) {
            let order = |one: &crate::model::Customer| Order {
                value: one.value,
                probability: one.probability,
                quantity: 2,
            };
            let mut orders: Vec<_> = customers.iter().map(order).collect();
            orders.sort_by(|a, b| b.value.total_cmp(&a.value));
            let constraint = MassConstraint::new(&orders, 2 * lots + 1);
            for (left, cost) in
                (2..=2 * lots + 1).flat_map(|left| orders.iter().map(move |one| (left, one.value)))
            {
                let (rate, accepted_values) = constraint.drift_tangent(left, cost);
                let served = (2 * lots + 1 - left) / 2;
                for set in (0..1_usize << orders.len())
                    .filter(|set| orders.len() - set.count_ones() as usize <= served)
                {
                    let drift = |one: &Order| one.probability * (one.value - cost).min(0.0);
                    let truth: f64 = subset(&orders, set).iter().map(drift).sum();
                    assert!(truth <= accepted_values - rate * cost + 1e-12 * cost);
                }
            }
        }
    }
}
