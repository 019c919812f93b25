//! Every part against a sum over who accepts and who wins.

use rand::RngExt;

use super::adaptive::{Adaptive, Cap, Extras};
use super::*;
use crate::bounds::discounted::{ceiling, highest_multiplier};
use crate::evaluate::generator;
use crate::model::{Offer, Offered, OneOrEach, Rules};
use crate::plain::first_come::bound_for_any_winners;
use crate::plain::solve;
use crate::run::{Pool, Verdict};
use crate::testing::{self, assert_close, assert_within, subset};

fn budget() -> Budget {
    Budget::new(1e-9, None)
}

/// A sale that owns its columns.
#[derive(Debug)]
struct Case {
    values: Vec<f64>,
    probabilities: Vec<f64>,
    priority: Vec<f64>,
    costs: [Vec<f64>; 2],
    include: Vec<u8>,
    items: usize,
    max_offers: Option<usize>,
}

/// Sales whose priorities are the values, or all different, or in a few tiers, or in one. Half have
/// a random mix of rules.
fn cases(count: usize, most: usize) -> impl Iterator<Item = Case> {
    testing::sales(count, most).enumerate().map(|(seed, (customers, items))| {
        let ([mut values, probabilities], mut random) =
            (testing::columns(&customers), generator(3, seed as u64));
        let top = customers.iter().map(|customer| customer.worth()).fold(0.0, f64::max);
        let [cap, cost, turn_away, varied, forced] =
            [(); 5].map(|()| seed % 2 == 1 && random.random_bool(0.45));
        let costs = [(cost, 0.2), (turn_away, 3.0)].map(|(applies, scale)| {
            let scale = f64::from(applies) * scale * top * random.random::<f64>();
            values.iter().map(|_| scale * if varied { random.random() } else { 0.5 }).collect()
        });
        let include: Vec<_> =
            values.iter().map(|_| u8::from(forced && random.random_bool(0.2))).collect();
        for (value, &mark) in values.iter_mut().zip(&include) {
            *value *= if random.random_bool([0.05, 0.4][usize::from(mark)]) { -0.3 } else { 1.0 };
        }
        let tiers = [0, 1000, 3, 2, 1][seed / 2 % 5];
        let rank = |&value: &f64| {
            if tiers == 0 { value } else { f64::from(random.random_range(0..tiers)) }
        };
        let priority = values.iter().map(rank).collect();
        let forced = include.iter().filter(|&&mark| mark == 1).count();
        let max_offers = cap.then(|| forced + random.random_range(0..=values.len() * 2 / 3));
        Case { values, probabilities, priority, costs, include, items, max_offers }
    })
}

impl Case {
    fn sale(&self) -> Sale<'_> {
        let [offer_cost, turn_away_cost] =
            self.costs.each_ref().map(|costs| OneOrEach::Each(costs));
        let (priority, include) = (Some(&self.priority[..]), Some(&self.include[..]));
        let rules = Rules {
            max_offers: self.max_offers,
            offer_cost,
            turn_away_cost,
            priority,
            include,
            exclude: None,
        };
        Sale { rules, ..Sale::new(&self.values, &self.probabilities, self.items) }
    }

    /// More than rounding can do to a revenue.
    fn noise(&self) -> f64 {
        let size = |at: usize| {
            (self.values[at].abs() + self.costs[1][at]) * self.probabilities[at] + self.costs[0][at]
        };
        1e-13 * (0..self.values.len()).map(size).sum::<f64>()
    }

    /// The chance that `at` wins, if just these `accept`.
    fn wins(&self, at: usize, accept: &[usize]) -> f64 {
        let count = |test: fn(&f64, &f64) -> bool| {
            accept.iter().filter(|&&other| test(&self.priority[other], &self.priority[at])).count()
        };
        (self.items.saturating_sub(count(f64::gt)) as f64 / count(f64::eq) as f64).min(1.0)
    }

    /// The net revenue of each offer, by its bits, whatever the cap and the list of the included.
    fn revenues(&self) -> Vec<f64> {
        let everyone: Vec<_> = (0..self.values.len()).collect();
        let accepted_values = |set: usize| {
            let accept = subset(&everyone, set);
            let brings = |&at: &usize| {
                self.wins(at, &accept) * self.values[at]
                    - (1.0 - self.wins(at, &accept)) * self.costs[1][at]
            };
            accept.iter().map(brings).sum()
        };
        let mut revenues: Vec<f64> = (0..1 << everyone.len()).map(accepted_values).collect();
        for (at, p) in self.probabilities.iter().enumerate() {
            for set in (0..revenues.len()).filter(|set| set >> at & 1 == 1) {
                revenues[set] =
                    p * revenues[set] + (1.0 - p) * revenues[set ^ 1 << at] - self.costs[0][at];
            }
        }
        revenues
    }

    fn obeys(&self, set: usize) -> bool {
        set.count_ones() as usize <= self.max_offers.unwrap_or(usize::MAX)
            && !subset(&self.include, !set).contains(&1)
    }

    fn optimum(&self) -> f64 {
        let allowed = self.revenues().into_iter().enumerate().filter(|&(set, _)| self.obeys(set));
        allowed.map(|(_, revenue)| revenue).fold(f64::MIN, f64::max)
    }
}

fn bits(plan: &Plan) -> usize {
    plan.offers.iter().map(|offer| 1 << offer.0).sum()
}

#[test]
fn revenue_and_win_chances_match_the_sum_over_who_accepts() {
    for mut case in cases(400, 9) {
        case.costs.iter_mut().for_each(|costs| costs.fill(0.0));
        let all = Offered {
            values: &case.values,
            probabilities: &case.probabilities,
            offer: Offer::Everyone,
        };
        let expected = *case.revenues().last().unwrap();
        assert_within(
            evaluate::priority::revenue(&all, &case.priority, case.items),
            expected,
            case.noise(),
        );
        for (at, wins) in evaluate::priority::win_probabilities(&all, &case.priority, case.items)
            .into_iter()
            .enumerate()
        {
            case.values = (0..case.values.len()).map(|other| f64::from(other == at)).collect();
            assert_within(wins, *case.revenues().last().unwrap(), 1e-14);
        }
    }
}

#[test]
fn one_tier_is_the_plain_sale_and_a_long_queue_keeps_its_precision() {
    for (customers, items) in testing::sales(20, 3000) {
        let (items, equal) = (items * (1 + customers.len() / 30), vec![1.0; customers.len()]);
        let expected = testing::revenue_by_tables(&customers, items);
        assert_close(evaluate::priority::revenue(&customers[..], &equal, items), expected, 1e-12);
    }
    let (count, p) = (200_000, 1e-5_f64);
    let places: Vec<_> = (0..count).map(f64::from).collect();
    let alike = vec![Customer { value: 1.0, probability: p }; count as usize];
    assert_close(
        evaluate::priority::revenue(&alike[..], &places, 1),
        -(f64::from(count) * (-p).ln_1p()).exp_m1(),
        1e-11,
    );
}

#[test]
fn a_front_that_is_sure_to_be_served_earns_what_its_tiers_do_one_at_a_time() {
    for (customers, _) in testing::sales(22, 1500) {
        let mean: f64 = customers.iter().map(|customer| customer.probability).sum();
        let (items, mut before, mut expected) = (1 + (0.8 * mean) as usize, Tally::default(), 0.0);
        for &customer in &customers {
            expected += customer.worth() * before.expect(|count| f64::from(count < items));
            before.add(customer);
        }
        let priority: Vec<_> = (0..customers.len()).map(|place| -(place as f64)).collect();
        assert_close(
            evaluate::priority::revenue(&customers[..], &priority, items),
            expected,
            1e-12,
        );
    }
}

#[test]
fn each_gain_is_the_difference_of_two_revenues() {
    // Where no two priorities are alike, members are passed in long runs.
    let unrelated = cases(60, 300).map(|case| Case {
        priority: (0..case.values.len()).map(|at| (at * 7919 % 1009) as f64).collect(),
        ..case
    });
    let all = cases(200, 30).chain(cases(10, 1500)).chain(cases(3, 70_000)).chain(unrelated);
    for (seed, case) in all.enumerate() {
        let sale = Sale { items: case.items * (1 + case.values.len() / 20), ..case.sale() };
        let (queue, mut random) = (Queue::new(sale, &mut budget()), generator(4, seed as u64));
        let choice: Vec<_> = (0..queue.entries.len()).filter(|_| random.random_bool(0.6)).collect();
        let gains = gains::in_stretches([3, 256][seed % 2], &queue, &choice, &mut budget());
        for place in (0..gains.len()).step_by(1 + gains.len() / 30) {
            let net = |with: bool| {
                let is_in = |other: &usize| {
                    if *other == place { with } else { choice.binary_search(other).is_ok() }
                };
                queue
                    .accounts(&(0..gains.len()).filter(is_in).collect::<Vec<_>>(), &mut budget())
                    .net()
            };
            assert_within(gains[place], net(true) - net(false), case.noise());
        }
    }
}

#[test]
fn every_bound_is_above_the_optimum() {
    for (seed, case) in cases(1500, 10).enumerate() {
        let (sale, optimum) = (case.sale(), case.optimum() - case.noise() / 100.0);
        let queue = Queue::new(sale, &mut budget());
        assert!(ceiling(sale, 1, &mut budget()) >= optimum, "{case:?}");
        assert!(bound_for_any_winners(sale) >= optimum, "{case:?}");
        if queue.free() == 0 {
            continue;
        }
        let choice = queue.choice(|place| (seed + place) % 3 > 0);
        assert!(concave::bound(&queue, &choice, &mut budget()) >= optimum, "{case:?}");
        let multiplier = highest_multiplier(sale, queue.slots) / 2.0;
        let caps = queue.is_capped().then_some([Cap::Counted, Cap::Relaxed(multiplier)]);
        for cap in caps.into_iter().flatten().chain([Cap::Relaxed(0.0)]) {
            let bound = |tiers, tables| {
                Adaptive::new(&queue, cap, Extras { tiers, tables }, &mut budget()).unwrap().bound
            };
            assert!(bound(true, false) >= optimum, "{case:?}");
            assert!(
                bound(false, false) >= optimum && bound(false, true) == bound(false, false),
                "{case:?}"
            );
        }
    }
}

#[test]
fn for_one_item_the_adaptive_seller_gains_nothing() {
    for case in cases(600, 11).step_by(2) {
        let case = Case { items: 1, ..case };
        let queue = Queue::new(case.sale(), &mut budget());
        if queue.free() > 0 {
            let extras = Extras { tiers: true, tables: false };
            let adaptive = Adaptive::new(&queue, Cap::Relaxed(0.0), extras, &mut budget()).unwrap();
            assert_close(adaptive.bound, case.optimum(), 2e-9);
            assert_close(
                queue.accounts(&adaptive.usual_choice(&queue), &mut budget()).net(),
                case.optimum(),
                2e-9,
            );
        }
    }
}

#[test]
fn a_small_sale_is_solved_with_a_proof_whatever_the_budget() {
    for case in cases(1500, 11) {
        let (revenues, optimum) = (case.revenues(), case.optimum());
        let has_tiers = case.priority.iter().any(|&other| other != case.priority[0]);
        for method in [Method::Auto, Method::Exhaustive] {
            let mut budget = if has_tiers { Budget::of_work(1e-9, 0) } else { budget() };
            let plan = solve(case.sale(), method, &mut budget).unwrap();
            let Verdict { revenue, upper_bound, optimal, .. } = plan.verdict;
            assert!(case.obeys(bits(&plan)), "{case:?}");
            assert_within(revenue, revenues[bits(&plan)], case.noise());
            assert_within(plan.accounts.net(), revenue, case.noise());
            assert!(upper_bound >= optimum - case.noise() / 100.0, "{case:?}");
            assert!(optimal || upper_bound - revenue <= 100.0 * case.noise(), "{case:?}");
        }
    }
}

#[test]
fn local_search_ends_where_no_move_gains() {
    for case in cases(300, 10) {
        let revenues = case.revenues();
        for (method, most) in [(Method::InOut, 1), (Method::Swap, 2)] {
            let set = bits(&solve(case.sale(), method, &mut Budget::new(0.0, None)).unwrap());
            let is_near = |&other: &usize| {
                let changes = (set ^ other).count_ones();
                case.obeys(other)
                    && changes <= most
                    && (changes == 1 || other.count_ones() == set.count_ones())
            };
            let best = (0..revenues.len())
                .filter(is_near)
                .map(|other| revenues[other])
                .fold(f64::MIN, f64::max);
            assert!(best <= revenues[set] + 100.0 * case.noise(), "{case:?}");
        }
    }
}

/// Just past the size that is always searched to the end, the heuristics have to stand alone.
#[test]
fn a_longer_sale_is_planned_well_and_bounded_when_cut_short() {
    let mut pairs = Vec::new();
    for case in cases(200, 22).filter(|case| case.values.len() > 17) {
        let optimum =
            solve(case.sale(), Method::Exhaustive, &mut budget()).unwrap().verdict.revenue;
        for work in [0, 30_000, 3_000_000] {
            let verdict =
                solve(case.sale(), Method::Auto, &mut Budget::of_work(1e-9, work)).unwrap().verdict;
            assert!(verdict.upper_bound >= optimum - case.noise(), "{case:?}");
            pairs.extend((work == 3_000_000).then_some((verdict.revenue, optimum)));
        }
    }
    testing::assert_near_optimal(&pairs, 0.9998, 0.99);
}

#[test]
fn the_search_alone_finds_the_optimum_with_workers_from_the_start() {
    for (seed, case) in cases(600, 12).enumerate() {
        let queue = Queue::new(case.sale(), &mut budget());
        if queue.free() > 0 {
            let extras = Extras { tiers: false, tables: true };
            let cap = match queue.is_capped() {
                true if seed % 5 < 3 => Cap::Counted,
                true => Cap::Relaxed(highest_multiplier(case.sale(), queue.slots) / 2.0),
                false => Cap::Relaxed(0.0),
            };
            let tables = Adaptive::new(&queue, cap, extras, &mut budget()).unwrap().tables.unwrap();
            let mut best = queue.score(queue.choice(|_| false), &mut budget());
            let bound = search::run(&queue, &tables, &mut best, f64::MAX, 1000, &mut budget());
            let (optimum, noise) = (case.optimum(), case.noise());
            assert!(bound >= optimum - noise / 100.0, "{case:?}");
            let revenue = queue.accounts(&best.choice, &mut budget()).net();
            assert_within(revenue, optimum, 1e-9 * optimum.abs() + noise);
        }
    }
}

#[test]
fn a_shortlist_gives_a_true_revenue_and_a_bound_on_the_whole_list() {
    for case in cases(500, 14) {
        let revenues = case.revenues();
        for work in [0, 1_000_000] {
            let plan = shortlist::solve(case.sale(), 8, &mut Budget::of_work(1e-9, work));
            assert!(case.obeys(bits(&plan)), "{case:?}");
            assert_within(plan.verdict.revenue, revenues[bits(&plan)], case.noise());
            assert!(plan.verdict.upper_bound >= case.optimum() - case.noise() / 100.0, "{case:?}");
        }
    }
}

#[test]
fn the_search_ends_in_the_same_place_on_any_number_of_threads() {
    let mut pools = [1, 2, 5].map(|threads| Pool::new(threads).unwrap());
    for case in cases(30, 200) {
        let search = || solve(case.sale(), Method::Auto, &mut Budget::of_work(1e-9, 10_000_000));
        let alone = search().unwrap();
        for pool in &mut pools {
            let plan = pool.run(search, |_| Ok::<_, ()>(())).unwrap().unwrap();
            assert_eq!((plan.verdict, &plan.offers), (alone.verdict, &alone.offers));
        }
    }
}
