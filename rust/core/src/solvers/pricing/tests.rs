//! The searches against enumeration and grids.

use std::f64::consts::E;

use rand::RngExt;

use super::curves::{Curves, Family};
use super::demand::{Demand, Quote, Quotes, Terms};
use super::menus::{Menus, Shape};
use super::search::{Methods, climb, solve};
use super::{campaign, dual, recipients};
use crate::evaluate::{generator, margins_without_each};
use crate::model::OneOrEach::{Each, One};
use crate::model::{Customer, Rules};
use crate::run::{Budget, Verdict};
use crate::testing::{self, assert_close};

fn budget() -> Budget {
    Budget::new(1e-9, None)
}

/// Calls `test` with menus of up to `most` entries in all, noisy ones among them, and their items.
fn for_menus(count: usize, most: usize, mut test: impl FnMut(&Menus, usize)) {
    for (case, (entries, items)) in testing::sales(count, most).enumerate() {
        let points = (2 + case % 3).min(entries.len());
        let customers = entries.len() / points;
        let [mut prices, probabilities] = testing::columns(&entries[..customers * points]);
        for row in prices.chunks_mut(points) {
            for point in 1..points {
                if row[..point].contains(&row[point]) {
                    row[point] = f64::NAN;
                }
            }
        }
        let shape = Shape::Even { customers, points };
        let menus = Menus {
            shape,
            prices: &prices,
            probabilities: &probabilities,
            terms: Terms::default(),
        };
        test(&menus, items.div_ceil(2));
    }
}

/// Calls `test` with curves of each family, gentle and steep, on shared terms and on their own.
fn for_curves(count: u64, most: usize, test: impl Fn(&Curves, usize)) {
    for case in 0..count {
        let mut random = generator(8, case);
        let size = random.random_range(1..=most);
        let items = random.random_range(1..=size.div_ceil(3));
        let mut column = |low: f64, high: f64| -> Vec<f64> {
            (0..size).map(|_| low * (high / low).powf(random.random())).collect()
        };
        let (levels, scales) = (column(1.0, 10.0), column([0.3, 0.005][case as usize % 2], 2.0));
        let (costs, floors, ceilings) = (column(0.1, 5.0), column(0.5, 4.0), column(4.0, 12.0));
        let highs: Vec<_> = levels.iter().zip(&scales).map(|(low, width)| low + width).collect();
        let family = [
            Family::Logistic { midpoints: &levels, scales: &scales },
            Family::Linear { lows: &levels, highs: &highs },
            Family::Exponential { means: &levels },
        ][case as usize % 3];
        let shared = Terms {
            cost: One(costs[0]),
            floor: One(floors[0]),
            ceiling: One(ceilings[0]),
            ..Terms::default()
        };
        let own = Terms {
            cost: Each(&costs),
            floor: Each(&floors),
            ceiling: Each(&ceilings),
            ..Terms::default()
        };
        let terms = [
            Terms::default(),
            Terms::default(),
            shared,
            Terms { cost: own.cost, ..Terms::default() },
            own,
        ][case as usize % 5];
        test(&Curves { family, terms }, items);
    }
}

/// The most that any combination of offers earns, by evaluating each.
fn optimum(menus: &Menus, items: usize, chosen: &mut Vec<Customer>) -> f64 {
    if chosen.len() == menus.count() {
        return testing::revenue_by_tables(chosen, items);
    }
    let quotes = menus.offers(chosen.len()).chain([Quote::NONE]);
    quotes.fold(0.0, |most, quote| {
        chosen.push(quote.customer);
        let revenue = optimum(menus, items, chosen);
        chosen.pop();
        revenue.max(most)
    })
}

/// What the search earns with no exact method and no single price to help it, and its bound.
fn searched(demand: &impl Demand, items: usize) -> (f64, f64) {
    let dual = dual::solve(demand, items, &mut budget());
    let nobody = Quotes::none(demand.count());
    (climb(demand, items, &dual, &nobody, 0.0, &mut budget()).tally().revenue(items), dual.bound)
}

fn grid() -> impl Iterator<Item = f64> {
    (0..2000).map(|step| 0.1 * 1.003_f64.powi(step))
}

#[test]
fn small_menus_match_enumeration_and_respect_the_dual() {
    for_menus(1000, 16, |menus, items| {
        let expected = optimum(menus, items, &mut Vec::new());
        let Verdict { revenue, upper_bound, optimal, .. } =
            solve(menus, items, &mut budget()).verdict;
        assert_close(revenue, expected, 1e-9);
        assert!(optimal && upper_bound >= expected * (1.0 - 1e-15));
        assert!(searched(menus, items).1 >= expected);
    });
}

#[test]
fn the_dual_is_least_at_a_corner() {
    for_menus(500, 12, |menus, items| {
        let offers = |index| menus.offers(index).chain([Quote::NONE]).map(|one| one.customer);
        let pairs = |index| offers(index).flat_map(move |a| offers(index).map(move |b| (a, b)));
        let corners = ((0..menus.count()).flat_map(pairs))
            .map(|(a, b)| (a.worth() - b.worth()) / (a.probability - b.probability))
            .filter(|price| *price > 0.0 && price.is_finite());
        let height = |price: f64| {
            let best = |index| offers(index).map(|one| one.probability * (one.value - price));
            let surplus = (0..menus.count()).map(|index| best(index).fold(0.0, f64::max));
            price * items as f64 + surplus.sum::<f64>()
        };
        let least = corners.map(height).fold(height(0.0), f64::min);
        assert_close(dual::solve(menus, items, &mut budget()).bound, least, 1e-10);
    });
}

#[test]
fn one_item_earns_the_guarantee_from_the_lottery_on() {
    fn check(demand: &impl Demand) {
        let (_, lottery) = dual::solve(demand, 1, &mut budget()).start(1);
        let start = testing::revenue_by_tables(&lottery, 1);
        let (revenue, bound) = searched(demand, 1);
        assert!(start >= (1.0 - 1.0 / E) * bound * (1.0 - 1e-9), "{start} of {bound}");
        assert!(revenue >= start * (1.0 - 1e-9));
    }
    for_menus(2000, 12, |menus, _| check(menus));
    for_menus(200, 300, |menus, _| check(menus));
    for_curves(300, 40, |curves, _| check(curves));
}

#[test]
fn a_best_response_beats_every_price_on_a_grid() {
    for_curves(120, 3, |curves, _| {
        for bid in [0.0, 0.7, 4.0, 11.0] {
            let most = grid().map(|price| curves.at_price(0, price).surplus(bid));
            assert!(curves.best(0, bid).surplus(bid) >= most.fold(0.0, f64::max) * (1.0 - 1e-14));
        }
    });
}

#[test]
fn no_one_price_can_gain() {
    fn check(demand: &impl Methods, items: usize) {
        let list = solve(demand, items, &mut budget());
        let quotes = Quotes::of(demand.count(), |index| demand.at_price(index, list.prices[index]));
        let customers = quotes.customers();
        assert_close(list.verdict.revenue, testing::revenue_by_tables(&customers, items), 1e-12);
        for (index, margin) in margins_without_each(&customers, items).into_iter().enumerate() {
            let best = demand.best(index, margin.bid_price()).customer;
            let gain = margin.gain(best) - margin.gain(customers[index]);
            assert!(gain <= 1e-9 * list.verdict.revenue, "{gain} in {:?}", list.verdict);
        }
    }
    for_menus(100, 600, |menus, items| check(menus, items));
    for_curves(90, 150, |curves, items| check(curves, items));
}

#[test]
fn the_single_price_beats_every_price_on_a_grid() {
    for_curves(300, 12, |curves, items| {
        let earned = |price| {
            Quotes::of(curves.count(), |index| curves.at_price(index, price)).tally().revenue(items)
        };
        let list = solve(curves, items, &mut budget());
        assert_eq!(list.single_price_revenue, earned(list.single_price));
        let most = grid().map(earned).fold(0.0, f64::max);
        assert!(list.single_price_revenue >= most * (1.0 - 1e-9), "{most} {curves:?} {list:?}");
    });
}

#[test]
fn under_rules_the_search_alone_comes_near_the_optimum_and_the_dual_holds() {
    let (mut pairs, mut seed) = (Vec::new(), 0);
    for_menus(600, 24, |menus, items| {
        seed += 1;
        let top =
            (0..menus.count()).map(|index| menus.best(index, 0.0).surplus(0.0)).fold(0.0, f64::max);
        let rules = testing::Campaign::draw(seed, menus.count(), top);
        let terms = Terms { rules: rules.rules(), ..Terms::default() };
        let menus = Menus { terms, ..*menus };
        let best = solve(&menus, items, &mut budget());
        let dual = dual::solve(&menus, items, &mut budget());
        assert!(
            dual.bound >= best.verdict.revenue
                && best.verdict.revenue >= best.single_price_revenue * (1.0 - 1e-9)
        );
        let found =
            campaign::climb(&menus, items, &dual, &Quotes::none(menus.count()), &mut budget());
        assert!(found.0.iter().filter(|quote| quote.is_offer()).count() <= terms.rules.cap());
        pairs.push((terms.revenue(&found, items), best.verdict.revenue));
    });
    testing::assert_near_optimal(&pairs, 0.9995, 0.9);
}

#[test]
fn on_shared_terms_the_likeliest_are_the_best_to_get_one_price() {
    for (seed, (customers, items)) in testing::sales(300, 20).enumerate() {
        let [offer_cost, turn_away_cost] =
            [[0.0, 0.01, 0.1][seed % 3], [0.0, 0.3, 5.0, 0.0][seed % 4]].map(One);
        let rules = Rules {
            max_offers: Some(3 + seed % 20),
            offer_cost,
            turn_away_cost,
            ..Rules::default()
        };
        let terms = Terms { rules, ..Terms::default() };
        let offer = |(index, one): (usize, &Customer)| {
            terms.candidate(index, Customer { value: 1.0, ..*one })
        };
        let offers: Vec<_> = customers.iter().enumerate().map(offer).collect();
        let best = recipients::best(&offers, &terms, items, &mut budget()).verdict.revenue;
        assert_close(recipients::at_one_price(offers, &terms, items).0, best, 2e-9);
    }
}
