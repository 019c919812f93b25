//! Each rule and each bound alone against enumeration, and then the search as a whole.
//!
//! A wrong rule may fail once in 100,000 sales: `LASTCALL_EFFORT=200` runs 200 times as many.

use rand::RngExt;

use super::window::{DeficitLimit, Window};
use super::*;
use crate::evaluate::{Tally, generator};
use crate::model::Sale;
use crate::plain::Method;
use crate::plain::first_come::tests::{Case, budget};
use crate::plain::first_come::{auto, prefix, solve};
use crate::run::{Pool, Verdict};
use crate::testing::{self, assert_close};

/// No enumeration, the moment bound always or never, and workers almost from the start.
const BARE: [Tuning; 2] = [
    Tuning { enumerate: 0, smooth: 0.0, many: 2, work_alone: 5_000 },
    Tuning { enumerate: 0, smooth: f64::MAX, many: 2, work_alone: 5_000 },
];

/// Every subset of the candidates that the cap allows, with its net revenue.
fn every_plan(problem: &mut Problem) -> Vec<(Vec<Candidate>, f64)> {
    let ranked = problem.ranking.top(usize::MAX).to_vec();
    let sets = (0..1 << ranked.len()).map(|set| testing::subset(&ranked, set));
    sets.filter(|set| set.len() <= problem.slots)
        .map(|set| (set.clone(), problem.revenue(&set)))
        .collect()
}

fn best_of<'a>(plans: impl IntoIterator<Item = &'a (Vec<Candidate>, f64)>) -> f64 {
    plans.into_iter().map(|plan| plan.1).fold(f64::NEG_INFINITY, f64::max)
}

/// A node of a sale, and every plan in it.
struct Sample<'a> {
    problem: Problem<'a>,
    node: Node,
    plans: Vec<(Vec<Candidate>, f64)>,
    /// More than rounding can do to a revenue.
    noise: f64,
}

impl Sample<'_> {
    /// The best revenue among the plans that pass `test`.
    fn best(&self, test: impl Fn(&[Candidate]) -> bool) -> f64 {
        best_of(self.plans.iter().filter(|plan| test(&plan.0)))
    }
}

/// Runs `test` on a random node of each sale. Half have members of low value.
fn for_nodes(count: usize, test: impl Fn(Sample)) {
    for (seed, case) in Case::both(count, 14).enumerate() {
        let (mut problem, mut random) = (Problem::new(case.sale()), generator(1, seed as u64));
        let ranked = problem.ranking.top(usize::MAX).to_vec();
        let cut = random.random_range(0..=ranked.len()).max(ranked.len().saturating_sub(9));
        let mixed = random.random_bool(0.5);
        let (mut fixed_in, mut free) = (Vec::new(), Vec::new());
        for (rank, &one) in ranked.iter().enumerate() {
            let stray = random.random_bool(0.15);
            match (rank < cut, stray) {
                (true, false) => fixed_in.push(one),
                (false, false) => free.push(one),
                (false, true) if mixed => fixed_in.push(one),
                _ => {}
            }
        }
        let slots = problem.slots.saturating_sub(fixed_in.len()).max(1);
        let sets = (0..1 << free.len())
            .map(|set| testing::subset(&free, set))
            .filter(|set| set.len() <= slots);
        let plans = sets
            .map(|set| (set.clone(), problem.revenue(&[&fixed_in[..], &set].concat())))
            .collect();
        let node =
            Node::new(&problem, &Root { fixed_in, free, slots, window: None }, f64::INFINITY);
        test(Sample { problem, node, plans, noise: 1e-13 * case.scale() });
    }
}

#[test]
fn the_floor_keeps_a_best_plan_and_the_margins_bound_it() {
    for_nodes(1500, |mut sample| {
        let Sample { problem, node, noise, .. } = &mut sample;
        let (gross, margin) = problem.revenue_and_margin(&node.tally);
        let bound = gross + node.raise_floor(problem, margin, &mut budget()) - node.cost + *noise;
        let Sample { problem, node, plans, noise } = &sample;
        let kept = |set: &[Candidate]| set.iter().all(|one| node.free.contains(one));
        assert!(sample.best(kept) >= best_of(plans) - noise);
        assert!(bound >= best_of(plans));
        for (set, _) in plans.iter().filter(|plan| kept(&plan.0)) {
            let price =
                problem.revenue_and_margin(&node.tally.merge(&Tally::of(&set[..]))).1.bid_price();
            assert!(price >= node.floor - noise, "{price} is under the floor {}", node.floor);
        }
    });
}

#[test]
fn no_joiners_above_the_floor_for_any_set_bring_the_bid_price_below_it() {
    for_nodes(1500, |Sample { problem, node, plans, noise }| {
        let floor = floor::among_any(&node.tally, problem.items, node.free.len(), &mut budget());
        for (set, _) in plans.iter().filter(|plan| plan.0.iter().all(|one| one.value > floor)) {
            let price = problem.revenue_and_margin(&node.tally.with_all(&set[..])).1.bid_price();
            assert!(price >= floor::rounded_down(&problem, floor, 0) - noise, "{price} < {floor}");
        }
    });
}

#[test]
fn dominance_keeps_a_best_plan() {
    for_nodes(1500, |mut sample| {
        let margin = sample.problem.revenue_and_margin(&sample.node.tally).1;
        sample.node.raise_floor(&sample.problem, margin, &mut budget());
        let Node { free, floor, .. } = &sample.node;
        let closed = |set: &[Candidate]| {
            let above =
                |one: &Candidate| &free[..free.partition_point(|other| other.rank(one).is_lt())];
            set.iter().all(|one| {
                above(one).iter().all(|other| set.contains(other) || !other.dominates(one, *floor))
            })
        };
        assert!(sample.best(closed) >= best_of(&sample.plans) - sample.noise);
    });
}

#[test]
fn regrouping_bounds_every_plan() {
    for_nodes(3000, |Sample { problem, node, plans, noise }| {
        if node.is_ordered() && problem.lowest_price() == 0.0 {
            let (bound, _) =
                regroup::bound(&problem, &node, problem.revenue_and_margin(&node.tally).1, 0.0);
            assert!(bound - node.cost >= best_of(&plans) - noise, "{:?}", problem.sale);
        }
    });
}

/// Checks what a relaxation finds for targets on either side of the best plan. `term` is what a
/// joiner adds to the sum whose range it narrows, where the test can know that.
fn check_findings(
    sample: &Sample,
    term: Option<fn(&Candidate) -> f64>,
    find: impl Fn(f64) -> Finding,
) {
    let Sample { problem, node, plans, noise } = sample;
    let best = best_of(plans);
    for shortfall in [-1e-2, -1e-6, 1e-7, 1e-4, 1e-2] {
        let target = best + node.cost - shortfall * best.abs();
        let found = find(target);
        assert!(found.dropped <= target);
        for (set, revenue) in plans {
            let kept = found.open.as_ref().filter(|open| {
                let [low, high] = open.range;
                open.needed.iter().all(|one| set.contains(one))
                    && set.iter().all(|one| open.free.contains(one) || open.needed.contains(one))
                    && term.is_none_or(|term| (low..=high).contains(&set.iter().map(term).sum()))
            });
            let bound = kept.map_or(found.dropped, |open| open.bound);
            assert!(bound - node.cost >= revenue - noise, "{set:?} of {:?}", problem.sale);
        }
    }
}

#[test]
fn moments_bound_what_they_keep_and_what_they_drop() {
    for_nodes(1500, |sample| {
        let Sample { problem, node, .. } = &sample;
        if node.free.len() >= moments::FEWEST {
            let find = |target| moments::examine(problem, node, target, &mut budget());
            check_findings(&sample, Some(|one| one.probability), find);
        }
    });
}

fn mass_of(set: &[Candidate]) -> f64 {
    set.iter().map(|one| one.probability).sum()
}

/// Checks the tilted bound on all of a node, and then on a random range of its mass.
fn check_tilted(mut sample: Sample, seed: usize) {
    let (all, mut random) = (mass_of(&sample.node.free), generator(2, seed as u64));
    for narrowed in [false, true] {
        if narrowed {
            let low = random.random::<f64>() * all;
            let high = low + random.random::<f64>() * (all - low);
            sample.node.mass = [low, high];
            sample.plans.retain(|plan| (low..=high).contains(&mass_of(&plan.0)));
        }
        let Sample { problem, node, plans, .. } = &sample;
        let mass = node.tally.mean() + random.random::<f64>() * all;
        if !plans.is_empty() {
            let find = |target| tilt::examine(problem, node, mass, target, &mut budget());
            check_findings(&sample, None, find);
        }
    }
}

#[test]
fn the_tilted_bound_holds_on_any_node() {
    for_nodes(800, |sample| {
        if sample.node.free.len() >= moments::FEWEST && sample.problem.turn_away == 0.0 {
            let seed = sample.plans.len() + sample.problem.sale.values.len();
            check_tilted(sample, seed);
        }
    });
}

/// Only here is it tight enough for a small fault to show.
#[test]
fn the_tilted_bound_holds_and_is_tight_around_the_best_prefix_of_a_long_list() {
    let mut tight = 0;
    for seed in 0..60 * testing::effort() {
        let mut random = generator(3, seed as u64);
        let (spread, items) = ([1.0, 0.1, 0.01][seed % 3], [5, 20, 60, 200][seed % 4]);
        let values: Vec<_> = (0..5000).map(|_| 1.0 + spread * random.random::<f64>()).collect();
        let probabilities: Vec<_> = (0..5000).map(|_| random.random()).collect();
        let mut problem = Problem::new(Sale::new(&values, &probabilities, items));
        let length = prefix::best(&mut problem);
        let (fixed_in, free) = problem.ranking.top(length + 4).split_at(length - 4);
        let root =
            Root { fixed_in: fixed_in.to_vec(), free: free.to_vec(), slots: 8, window: None };
        let mut node = Node::new(&problem, &root, f64::INFINITY);
        let score = |set: Vec<_>| {
            let revenue = node.tally.with_all(&set[..]).revenue(items);
            (set, revenue)
        };
        let plans: Vec<_> = (0..256).map(|set| score(testing::subset(&root.free, set))).collect();
        let (best, mass) = (best_of(&plans), node.tally.mean() + mass_of(&root.free[..4]));
        node.mass = [0.0, mass_of(&root.free)];
        let found = tilt::examine(&problem, &node, mass, best * (1.0 + 1e-5), &mut budget());
        tight += usize::from(found.open.is_none());
        check_tilted(Sample { problem, node, plans, noise: 1e-14 * best }, seed);
    }
    assert!(tight >= 45 * testing::effort(), "{tight}");
}

/// The sales of `Case::both` that have no cap, no cost and no forced customer of negative value.
fn for_plain_problems(count: usize, most: usize, test: impl Fn(Problem, f64)) {
    for case in Case::both(count, most) {
        let mut problem = Problem::new(case.sale());
        if !(problem.costly
            || problem.turn_away > 0.0
            || problem.is_capped()
            || problem.lowest_price() < 0.0
            || problem.is_trivial())
        {
            test(problem, 1e-13 * case.scale());
        }
    }
}

#[test]
fn every_useful_member_of_any_set_is_within_both_windows() {
    for_plain_problems(600, 9, |mut problem, _| {
        let top = root::mean_of_top(&mut problem);
        for (set, _) in every_plan(&mut problem) {
            let price = problem.tally(&set).margin(problem.items).bid_price() * (1.0 - 1e-13);
            let above: Vec<_> = set.iter().copied().filter(|one| one.value >= price).collect();
            let deficit =
                DeficitLimit::new(&Tally::of(&above[..]), &problem.forced, problem.items, price);
            for (index, one) in set.iter().enumerate() {
                assert!(deficit.admits(one), "{one:?} in {set:?} of {:?}", problem.sale);
                let others = [&set[..index], &set[index + 1..]].concat();
                let useful = one.gain(problem.tally(&others).margin(problem.items)) > 0.0;
                for known in [others.len() / 2, others.len()] {
                    let next =
                        others.get(known).map_or(one.value, |next| next.value.max(one.value));
                    let members = problem.tally(&others[..known]);
                    let window = Window::new(&members, problem.items, [top, next, price]);
                    assert!(
                        !useful || window.admits(price, one),
                        "{one:?} in {set:?} of {:?}",
                        problem.sale
                    );
                }
            }
        }
    });
}

fn holds_an_optimum(root: &Root, plans: &[(Vec<Candidate>, f64)], noise: f64) -> bool {
    let within = |set: &[Candidate]| {
        root.fixed_in.iter().all(|one| set.contains(one))
            && set.iter().all(|one| root.fixed_in.contains(one) || root.free.contains(one))
            && set.len() - root.fixed_in.len() <= root.slots
    };
    best_of(plans.iter().filter(|plan| within(&plan.0))) >= best_of(plans) - noise
}

#[test]
fn the_root_around_the_prefix_holds_an_optimum() {
    for_plain_problems(1000, 10, |mut problem, noise| {
        let length = prefix::best(&mut problem);
        let root = Root::around_prefix(&mut problem, length, 0, 2, &mut budget()).unwrap();
        assert!(holds_an_optimum(&root, &every_plan(&mut problem), noise), "{:?}", problem.sale);
    });
}

#[test]
fn the_root_from_nobody_holds_an_optimum() {
    for case in Case::both(500, 10) {
        let mut problem = Problem::new(case.sale());
        let plans = every_plan(&mut problem);
        let root = Root::from_nobody(&mut problem, best_of(&plans), &mut budget()).unwrap();
        assert!(holds_an_optimum(&root, &plans, 1e-13 * case.scale()), "{case:?}");
    }
}

#[test]
fn the_search_equals_enumeration() {
    for case in Case::both(2500, 20) {
        let optimum = case.solve(Method::Exhaustive, &mut budget()).verdict.revenue;
        for tuning in [BARE[0], BARE[1], Tuning::default()] {
            let mut problem = Problem::new(case.sale());
            if !problem.is_trivial() {
                let answer = auto::solve(&mut problem, tuning, &mut budget());
                let verdict = Verdict::new(problem.revenue(&answer.chosen), answer.bound, 1e-9);
                assert!(answer.bound >= optimum, "{verdict:?} by {tuning:?} for {case:?}");
                assert!(case.is_proved(verdict), "{verdict:?} by {tuning:?} for {case:?}");
            }
        }
    }
}

/// Without a start from the prefix or from local search, the search must find the plan itself.
#[test]
fn the_search_finds_the_optimum_from_a_poor_start_and_is_honest_when_cut_short() {
    for (seed, case) in Case::both(1500, 16).enumerate() {
        let optimum = case.solve(Method::Exhaustive, &mut budget()).verdict.revenue;
        let mut problem = Problem::new(case.sale());
        for work in [3_000, 30_000, u64::MAX] {
            let mut answer = Answer { chosen: Vec::new(), bound: f64::MAX };
            if !problem.is_trivial() {
                run(
                    &mut problem,
                    None,
                    &mut answer,
                    BARE[seed / 2 % 2],
                    &mut Budget::of_work(1e-9, work),
                );
                assert!(answer.bound >= optimum, "{case:?}");
                let shortfall = optimum - problem.revenue(&answer.chosen);
                assert!(work < u64::MAX || shortfall <= 1e-9 * case.scale(), "{case:?}");
            }
        }
    }
}

/// Sales too large to enumerate are where the moment bound does its work.
#[test]
fn larger_sales_get_the_same_answer_with_and_without_the_moment_bound() {
    for (customers, items) in testing::sales(200, 120) {
        let case = Case::plain((customers.clone(), items * (1 + customers.len() / 30)));
        let [with, without] = BARE.map(|tuning| {
            let mut problem = Problem::new(case.sale());
            let answer = auto::solve(&mut problem, tuning, &mut Budget::of_work(1e-9, 5_000_000));
            (problem.revenue(&answer.chosen), answer.bound)
        });
        assert!(with.1 >= without.0 && without.1 >= with.0, "{case:?}");
    }
}

#[test]
fn the_search_ends_in_the_same_place_on_any_number_of_threads() {
    let mut pools = [1, 2, 5].map(|threads| Pool::new(threads).unwrap());
    for (seed, case) in Case::both(40, 150).enumerate() {
        let [one, two, five] = pools.each_mut().map(|pool| {
            let job = || {
                let mut budget = Budget::of_work(1e-9, [3_000_000, 30_000_000][seed / 2 % 2]);
                (case.solve(Method::Auto, &mut budget), budget.spent())
            };
            pool.run(job, |_| Ok::<_, ()>(())).unwrap()
        });
        assert!(one == two && one == five, "{case:?}");
    }
}

#[test]
fn a_tally_from_the_prefix_tallies_is_the_tally_of_the_set() {
    for (seed, (customers, items)) in testing::sales(100, 400).enumerate() {
        let case = Case::plain((customers, 10 * items));
        let mut problem = Problem::new(case.sale());
        let length = prefix::best(&mut problem);
        let mut set = problem.ranking.top(length + 5).to_vec();
        set.remove(generator(4, seed as u64).random_range(0..set.len()));
        let customers: Vec<_> = set.iter().map(|&one| one.into()).collect();
        let expected = testing::revenue_by_tables(&customers, problem.items);
        assert_close(problem.revenue(&set), expected, 1e-12);
    }
}

fn bare_optimum(values: &[f64], probabilities: &[f64], items: usize, cost: f64) -> f64 {
    let mut sale = Sale::new(values, probabilities, items);
    sale.rules.offer_cost = crate::model::OneOrEach::One(cost);
    let mut problem = Problem::new(sale);
    let answer = auto::solve(&mut problem, BARE[1], &mut budget());
    assert_close(answer.bound, problem.revenue(&answer.chosen), 1e-9);
    assert_close(
        answer.bound,
        solve(sale, Method::Exhaustive, &mut budget()).unwrap().verdict.revenue,
        1e-9,
    );
    answer.bound
}

#[test]
fn a_window_that_tested_everyone_as_the_last_member_would_lose_this_optimum() {
    assert_close(
        bare_optimum(&[100.0, 10.0, 2.0, 1.0], &[1.0, 0.01, 1.0, 1.0], 3, 0.0),
        103.0,
        1e-9,
    );
}

#[test]
fn a_search_that_started_from_the_empty_best_prefix_would_lose_this_optimum() {
    assert_close(bare_optimum(&[10.0, 5.0], &[0.1, 0.5], 1, 2.0), 0.5, 1e-9);
}

#[test]
fn regrouping_that_tested_a_whole_piece_would_fall_below_this_optimum() {
    let mut problem = Problem::new(Sale::new(&[10.0, 8.0, 1.0], &[0.5, 0.5, 1.0], 1));
    let ranked = problem.ranking.top(3).to_vec();
    let root =
        Root { fixed_in: ranked[..1].to_vec(), free: ranked[1..].to_vec(), slots: 2, window: None };
    let node = Node::new(&problem, &root, f64::INFINITY);
    assert_close(regroup::bound(&problem, &node, node.tally.margin(1), 0.0).0, 6.75, 1e-12);
}
