use super::*;
use crate::solvers::bulk::evaluate::{Allowance, exact};
use crate::solvers::bulk::testing::{ranked, sales, with_sale};
use crate::solvers::bulk::{Rule, all_fit};
use crate::testing::{assert_close, subset};

fn budget() -> Budget {
    Budget::new(1e-9, None)
}

fn revenue(orders: &[Order], stock: Stock) -> f64 {
    exact(orders, stock, &mut Allowance(usize::MAX)).unwrap()
}

fn optimum(orders: &[Order], stock: Stock) -> f64 {
    exhaustive::revenues(orders, &Rules::default(), stock, &mut budget())
        .into_iter()
        .fold(0.0, f64::max)
}

/// The fractional knapsack, with each order available up to its probability.
fn relaxation(orders: &[Order], items: u64) -> f64 {
    let mut left = items as f64;
    let take = |order: &Order| {
        let taken = order.demand().min(left);
        left -= taken;
        taken * order.price()
    };
    orders.iter().map(take).sum()
}

/// The sum of `of` each set of `orders` who might accept, times its chance.
fn expectation(orders: &[Order], of: impl Fn(&[Order]) -> f64) -> f64 {
    let outcome = |set: usize| {
        let chance = |(place, order): (usize, &Order)| {
            if set >> place & 1 == 1 { order.probability } else { 1.0 - order.probability }
        };
        orders.iter().enumerate().map(chance).product::<f64>() * of(&sure(&subset(orders, set)))
    };
    (0..1 << orders.len()).map(outcome).sum()
}

fn sure(orders: &[Order]) -> Vec<Order> {
    orders.iter().map(|&order| Order { probability: 1.0, ..order }).collect()
}

#[test]
fn enumeration_gives_every_offer_its_own_revenue() {
    for (orders, stock) in sales(100, 8) {
        for (set, &got) in exhaustive::revenues(&orders, &Rules::default(), stock, &mut budget())
            .iter()
            .enumerate()
        {
            assert_close(got, revenue(&subset(&orders, set), stock), 1e-13);
        }
    }
}

/// Only lists this long have several blocks of states.
#[test]
fn enumeration_of_the_longest_lists_gives_offers_their_own_revenues() {
    for (orders, stock) in sales(16, exhaustive::MOST).filter(|(orders, _)| orders.len() > 10) {
        let revenues = exhaustive::revenues(&orders, &Rules::default(), stock, &mut budget());
        for (set, &got) in revenues.iter().enumerate().rev().step_by(97) {
            assert_close(got, revenue(&subset(&orders, set), stock), 1e-12);
        }
    }
}

#[test]
fn a_small_sale_is_solved_with_a_proof() {
    for (orders, stock) in sales(200, 10).filter(|(orders, _)| only_quantity(orders).is_none()) {
        let (plan, best) =
            (with_sale(&orders, stock, |sale| solve(sale, &mut budget())), optimum(&orders, stock));
        assert!(plan.verdict.optimal && plan.verdict.upper_bound >= best);
        assert_close(plan.verdict.revenue, best, 1e-9);
    }
}

#[test]
fn the_knapsack_is_packed_best_and_bounded_even_when_cut_short() {
    for (case, (orders, stock)) in sales(2000, 11).step_by(2).enumerate() {
        let cap = [usize::MAX, 1 + case / 2 % 4][case % 2];
        let orders = ranked(sure(&orders));
        let value = |packed: &[Order]| packed.iter().map(|order| order.value).sum::<f64>();
        let packings = (0..1 << orders.len()).map(|set| subset(&orders, set));
        let fitting = packings.filter(|packed| all_fit(packed, stock.items) && packed.len() <= cap);
        let best = fitting.map(|packed| value(&packed)).fold(0.0, f64::max);
        for work in [0, 200, 500, u64::MAX] {
            let answer =
                knapsack::solve(&orders, stock.items, cap, &mut Budget::of_work(0.0, work));
            let packed: Vec<_> = answer.chosen.iter().map(|&place| orders[place]).collect();
            assert!(all_fit(&packed, stock.items) && packed.len() <= cap && answer.bound >= best);
            if work == u64::MAX {
                assert_close(value(&packed), best, 1e-14);
                assert_close(answer.bound, best, 1e-11);
            }
        }
    }
}

#[test]
fn the_prophet_lies_between_the_optimum_and_the_relaxation() {
    for (orders, stock) in sales(500, 9) {
        let orders = ranked(orders);
        let bound = prophet::bound(&orders, stock.items, &mut budget());
        let foreseen = expectation(&orders, |accepted| relaxation(accepted, stock.items));
        assert!(bound >= foreseen && bound >= optimum(&orders, stock));
        assert!(bound <= relaxation(&orders, stock.items) * (1.0 + 1e-10));
        assert_close(bound, foreseen, if stock.items < 1000 { 1e-10 } else { 1e-3 });
    }
}

#[test]
fn the_online_bound_holds_for_every_offer() {
    let mut improved = 0;
    for (orders, stock) in sales(150, 12).step_by(2) {
        let orders = ranked(orders);
        let known = relaxation(&orders, stock.items) * 2.0;
        let bound = online::bound(&orders, stock.items, known, &mut Budget::of_work(0.0, 1 << 26));
        for rule in [Rule::Skip, Rule::Stop] {
            assert!(bound >= optimum(&orders, Stock { rule, ..stock }));
        }
        improved += usize::from(bound < 0.5 * known);
    }
    assert!(improved > 50, "{improved}");
}

#[test]
fn the_online_bound_is_tight_where_there_is_nothing_to_choose() {
    let orders = vec![Order { value: 3.0, probability: 0.001, quantity: 1 }; 5000];
    let truth = revenue(&orders, Stock { items: 5, rule: Rule::Skip });
    let bound = online::bound(&orders, 5, 15.0, &mut budget());
    assert!((truth..1.001 * truth).contains(&bound), "{bound} against {truth}");
}

#[test]
fn local_search_nearly_always_finds_the_optimum_of_a_longer_list() {
    let mut ratios = Vec::new();
    for (orders, stock) in sales(60, 16).filter(|(orders, _)| orders.len() > exhaustive::MOST) {
        let orders = ranked(orders);
        let (chosen, _) = local::solve(
            &orders,
            &Rules::default(),
            stock,
            local::Start::Hint(&[]),
            f64::MAX,
            &mut Budget::of_work(0.0, 200_000_000),
        );
        let chosen: Vec<_> = chosen.iter().map(|&place| orders[place]).collect();
        ratios.push(revenue(&chosen, stock) / optimum(&orders, stock));
    }
    assert!(ratios.len() > 10 && ratios.iter().all(|&ratio| ratio > 0.999), "{ratios:?}");
}

#[test]
fn under_rules_a_list_just_too_long_to_enumerate_is_planned_well_and_bounded() {
    let mut pairs = Vec::new();
    let lists = sales(300, 15).filter(|(orders, _)| orders.len() > exhaustive::MOST);
    for (seed, (orders, stock)) in lists.enumerate() {
        // Every third list is sure to accept, and every fourth has two orders that are forced.
        let orders = if seed % 3 == 0 { sure(&orders) } else { orders };
        let top = orders.iter().map(Order::worth).fold(0.0, f64::max);
        let mut campaign = crate::testing::Campaign::draw(seed, orders.len(), top);
        let include: Vec<_> =
            (0..orders.len()).map(|at| u8::from(seed % 4 == 0 && at < 2)).collect();
        campaign.cap = campaign.cap.map(|cap| cap + 2);
        let rules = Rules { include: Some(&include), ..campaign.rules() };
        let (plan, best) = with_sale(&orders, stock, |sale| {
            let sale = Sale { rules, ..sale };
            let list = List::new(sale);
            let selection = Selection::new(&list.positions);
            let revenues = exhaustive::revenues(
                &list.orders,
                &list.rules.select(&selection),
                stock,
                &mut budget(),
            );
            let best = revenues.into_iter().fold(f64::MIN, f64::max) - list.independent_cost;
            (solve(sale, &mut Budget::of_work(1e-9, 200_000_000)), best)
        });
        assert!(plan.offer.iter().filter(|&&sent| sent).count() <= rules.cap());
        assert!((0..orders.len()).all(|at| plan.offer[at] || include[at] == 0));
        assert!(plan.verdict.upper_bound >= best && plan.verdict.revenue <= best + 1e-12 * top);
        assert!(plan.verdict.optimal || seed % 3 > 0 || seed % 4 == 0, "{:?}", plan.verdict);
        pairs.push((plan.verdict.revenue, best));
    }
    crate::testing::assert_near_optimal(&pairs, 0.9999, 0.999);
}
