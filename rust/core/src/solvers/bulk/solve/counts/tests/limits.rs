//! The limits on masses and counts: Lemmas 12 to 15.

use super::*;
use crate::solvers::bulk::solve::counts::limits::{Limits, mass_limit_under_stop};
use crate::solvers::bulk::solve::mass_constraint::MassConstraint;
use crate::solvers::bulk::solve::online::Relaxation;

fn mass(orders: &[Order], set: usize, quantity: usize) -> f64 {
    let members = subset(orders, set).into_iter();
    members.filter(|order| order.quantity == quantity as u64).map(|order| order.probability).sum()
}

#[test]
fn no_offer_above_a_mass_beats_the_constrained_online_bound() {
    let mut useful = 0;
    for (mut orders, stock) in suitable(120, 12) {
        let best = highest(revenues(&orders, stock)).max(f64::MIN_POSITIVE);
        orders.iter_mut().for_each(|order| order.value /= best);
        let classes = split(&orders, stock.items).unwrap();
        let orders: Vec<_> = classes.iter().flat_map(|class| class.orders.clone()).collect();
        let seller = Relaxation::without_fees(&orders, stock.items, &mut budget()).unwrap();
        let revenues = revenues(&orders, stock);
        for class in &classes {
            let mut constraint = MassConstraint::new(&class.orders, stock.items as usize);
            let total = constraint.mass;
            let bounds = [0.0, 0.5, 0.95].map(|share| {
                constraint.mass = share * total;
                let sets = (0..revenues.len())
                    .filter(|&set| mass(&orders, set, class.quantity) > constraint.mass);
                let bound = seller.bound_under(&constraint, &mut budget()).unwrap();
                assert!(bound >= highest(sets.map(|set| revenues[set])));
                bound
            });
            useful += usize::from(bounds[2] < 0.99 * bounds[0]);
        }
    }
    assert!(useful > 30, "{useful}");
}

#[test]
fn under_stop_no_offer_past_the_mass_limit_meets_its_target() {
    let mut limited = 0;
    for case in 0..1500 {
        let mut random = generator(17, case);
        // One kind of order pays three times as much for each item as the other.
        let [good, poor] = [3.0, 1.0].map(|price| {
            let (quantity, probability) =
                (random.random_range(1..=4), random.random_range(0.1..1.5));
            Order {
                value: price * quantity as f64,
                probability: f64::min(probability, 1.0),
                quantity,
            }
        });
        let stock = Stock { items: random.random_range(4..=12), rule: Rule::Stop };
        let orders = [vec![good; random.random_range(1..8)], vec![poor; 40]].concat();
        let Some(classes) = split(&orders, stock.items) else { continue };
        let class = classes.iter().find(|class| class.quantity as u64 == poor.quantity).unwrap();
        let target = stock.items as f64 * random.random_range(1.2..3.0);
        let Some(limit) = mass_limit_under_stop(class, &classes, stock, target, &mut budget())
        else {
            continue;
        };
        // More of the poor would only lower the revenue further, so the fewest is the test.
        let end = orders.len() - 40 + (limit / poor.probability).round() as usize;
        for start in 0..=orders.len() - 40 {
            assert!(
                exact(&orders[start..end], stock, &mut Allowance(usize::MAX)).unwrap() <= target
            );
        }
        limited += 1;
    }
    assert!(limited > 500, "{limited}");
}

#[test]
fn a_best_offer_exceeds_the_mass_or_holds_only_candidates() {
    let mut pruned = 0;
    for (orders, stock) in suitable(300, 11) {
        let (classes, revenues) = (split(&orders, stock.items).unwrap(), revenues(&orders, stock));
        for limit in [0.5, 1.0, 2.0] {
            let places = classes.iter().flat_map(|class| class.candidates(limit).places);
            let candidates: usize = places.map(|place| 1 << place).sum();
            let is_covered = |&set: &usize| {
                set & !candidates == 0
                    || classes.iter().any(|class| mass(&orders, set, class.quantity) > limit)
            };
            let covered = (0..revenues.len()).filter(is_covered).map(|set| revenues[set]);
            assert_close(highest(covered), highest(revenues.iter().copied()), 1e-12);
            pruned += usize::from(candidates + 1 < revenues.len());
        }
    }
    assert!(pruned > 100, "{pruned}");
}

#[test]
fn the_chance_of_reaching_the_highest_count_is_bounded() {
    // In the last, the chance that nobody accepts underflows.
    let large = [(40, 25.0), (3000, 1.0), (3000, 25.0), (4000, 800.0)];
    for (size, mass) in [(5, 0.2), (12, 1.0), (40, 3.0)].into_iter().chain(large) {
        let orders = vec![Order { value: 1.0, probability: mass / size as f64, quantity: 1 }; size];
        let class = Class { quantity: 1, places: (0..orders.len()).collect(), orders };
        let (most, overflow) = class.most_counted(mass);
        let reached = extended(PartialOffer::empty(), &class.orders, most).chances[most];
        assert!(most < size && reached <= overflow && overflow <= 4e-4);
        assert!(size < 3000 || overflow < 1.2 * reached, "{overflow} against {reached}");
    }
}

#[test]
fn no_offer_within_a_mass_reaches_the_highest_count_more_often() {
    let mut limited = 0;
    for case in 0..200 {
        let mut random = generator(18, case);
        let highest = [0.2, 1.0][case as usize % 2];
        let order = |_| {
            let probability = random.random_range(0.1..1.05_f64).min(1.0) * highest;
            Order { value: 1.0, probability, quantity: 1 }
        };
        let mut orders: Vec<_> = (0..=case % 120).map(order).collect();
        orders.sort_by(|a, b| a.probability.total_cmp(&b.probability));
        let class = Class { quantity: 1, places: (0..orders.len()).collect(), orders };
        let limit = random.random_range(1.0..12.0);
        let (most, overflow) = class.most_counted(limit);
        // Orders with about equal chances have the longest tail.
        for start in 0..class.orders.len() {
            let mut room = limit;
            let fits = |order: &Order| {
                room -= order.probability;
                room >= 0.0
            };
            let offer: Vec<_> = class.orders[start..].iter().copied().take_while(fits).collect();
            if overflow == 0.0 {
                assert!(offer.len() <= most);
            } else {
                let partial = extended(PartialOffer::empty(), &offer, most);
                assert!(partial.chances.get(most).is_none_or(|&reached| reached <= overflow));
            }
        }
        limited += usize::from(overflow > 0.0);
    }
    assert!(limited > 30, "{limited}");
}

/// So many good orders are outweighed only by a mass that no table could hold.
#[test]
fn a_vast_mass_limit_under_stop_is_not_used() {
    let copies = |count, value, quantity| vec![Order { value, probability: 0.5, quantity }; count];
    let orders = [copies(40_000, 2.0, 2), copies(20_000, 0.5, 2), copies(5, 0.5, 1)].concat();
    let stock = Stock { items: 21, rule: Rule::Stop };
    let mut classes = split(&orders, stock.items).unwrap();
    classes.iter_mut().flat_map(|class| &mut class.orders).for_each(|order| order.value /= 21.0);
    let limits = Limits::new(&classes, stock, 20.2 / 21.0, &mut budget()).unwrap();
    assert!(limits.most[0] < 300 && limits.overflow > 0.0);
}
