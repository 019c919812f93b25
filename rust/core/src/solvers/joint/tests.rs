//! Each part against enumeration, on small groups with every kind of rule.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::group::Pair;
use super::list::List;
use super::sale::{Decision, LinkedSale, Offers, decided};
use super::*;
use crate::evaluate::generator;
use crate::model::{Customer, OneOrEach, Rules, Sale};
use crate::run::Budget;
use crate::testing::{self, Campaign, assert_within, subset};

/// A sale that owns its columns.
struct Owned {
    columns: [Vec<f64>; 2],
    items: usize,
    campaign: Option<Campaign>,
    priority: Option<Vec<f64>>,
    masks: [Vec<u8>; 2],
    customers: Vec<Option<u32>>,
}

impl Owned {
    /// Draws a sale whose customers are some of a `population`, except those who are included or
    /// excluded.
    fn draw((list, items): (Vec<Customer>, usize), population: usize, seed: usize) -> Self {
        let (mut random, size) = (generator(9, seed as u64), list.len());
        let mut columns = testing::columns(&list);
        let worth = list.iter().map(|one| one.worth()).fold(0.0, f64::max);
        let campaign = random.random_bool(0.5).then(|| Campaign::draw(seed, size, worth));
        let tiers = if random.random_bool(0.5) { 3 } else { 1000 };
        let priority = random
            .random_bool(0.25)
            .then(|| (0..size).map(|_| random.random_range(0..tiers).into()).collect());
        let mut masks = [vec![0; size], vec![0; size]];
        let mut customers: Vec<_> = (0..population as u32).map(Some).collect();
        customers.shuffle(&mut random);
        customers.resize(size, None);
        if let kind @ 0..=2 = random.random_range(0..8) {
            (masks[kind / 2][0], customers[0]) = (1, None);
            columns[0][0] *= if kind == 0 { -1.0 } else { 1.0 };
        }
        Self { columns, items, campaign, priority, masks, customers }
    }

    fn sale(&self) -> Sale<'_> {
        let rules = Rules {
            priority: self.priority.as_deref(),
            include: Some(&self.masks[0]),
            exclude: Some(&self.masks[1]),
            ..self.campaign.as_ref().map(Campaign::rules).unwrap_or_default()
        };
        Sale { rules, ..Sale::new(&self.columns[0], &self.columns[1], self.items) }
    }
}

/// Runs `check` on so many groups of up to four sales, which have up to `most` customers each.
fn for_groups(count: usize, most: usize, mut check: impl FnMut(&Group, &mut Xoshiro256PlusPlus)) {
    let mut lists = testing::sales(3 * count, most).enumerate().peekable();
    while let Some(&(seed, _)) = lists.peek() {
        let mut random = generator(8, seed as u64);
        let some = lists.by_ref().take(random.random_range(2..=4));
        let owned: Vec<_> = some.map(|(seed, list)| Owned::draw(list, most, seed)).collect();
        let limits: Vec<_> = (0..most).map(|_| 1 + usize::from(random.random_bool(0.25))).collect();
        let sales = owned.iter().map(|own| (own.sale(), &own.customers[..]));
        check(&Group::new(sales, &limits), &mut random);
    }
}

fn ample() -> Budget {
    Budget::new(1e-9, None)
}

/// The size against which errors are measured.
fn size(sale: &LinkedSale) -> f64 {
    sale.entries.iter().map(|entry| entry.worth.abs() + entry.owed + entry.cost).sum()
}

/// The definition: a sum over who accepts, where each gets their tier's share of what is left.
fn net(sale: &Sale, members: &[usize]) -> f64 {
    let priority = |at: usize| sale.rules.priority.map_or(0.0, |priority| priority[at]);
    let outcome = |set: usize| {
        let (accept, decline) = (subset(members, set), subset(members, !set));
        let chance = accept.iter().map(|&at| sale.probabilities[at]).product::<f64>()
            * decline.iter().map(|&at| 1.0 - sale.probabilities[at]).product::<f64>();
        let earned = |&at: &usize| {
            let above = accept.iter().filter(|&&other| priority(other) > priority(at)).count();
            let alike = accept.iter().filter(|&&other| priority(other) == priority(at)).count();
            let wins = sale.items.saturating_sub(above).min(alike) as f64 / alike as f64;
            sale.values[at] * wins - sale.rules.turn_away_cost.at(at) * (1.0 - wins)
        };
        chance * accept.iter().map(earned).sum::<f64>()
    };
    (0..1 << members.len()).map(outcome).sum::<f64>()
        - members.iter().map(|&at| sale.rules.offer_cost.at(at)).sum::<f64>()
}

/// Every list that the sale's own rules allow.
fn every_list(linked: &LinkedSale) -> Vec<Offers> {
    let (rules, everyone): (_, Vec<_>) = (linked.sale.rules, linked.positions().collect());
    let is_allowed = |members: &Vec<usize>| {
        let keeps = |at: &usize| {
            if members.contains(at) { !rules.excludes(*at) } else { !rules.includes(*at) }
        };
        members.len() <= rules.cap() && everyone.iter().all(keeps)
    };
    let lists = (0..1 << everyone.len()).map(|set| subset(&everyone, set)).filter(is_allowed);
    lists.map(|members| Offers { revenue: net(&linked.sale, &members), members }).collect()
}

/// The most that any joint plan earns whose lists are all `allowed`.
fn optimum(group: &Group, allowed: impl Fn(&LinkedSale, &Offers) -> bool) -> f64 {
    let mut best = std::collections::BTreeMap::from([(group.limits.clone(), 0.0)]);
    for sale in &group.sales {
        let lists: Vec<_> =
            every_list(sale).into_iter().filter(|list| allowed(sale, list)).collect();
        for (left, revenue) in std::mem::take(&mut best) {
            for list in
                lists.iter().filter(|list| sale.customers(&list.members).all(|each| left[each] > 0))
            {
                let mut left = left.clone();
                sale.customers(&list.members).for_each(|each| left[each] -= 1);
                let entry = best.entry(left).or_insert(f64::NEG_INFINITY);
                *entry = entry.max(revenue + list.revenue);
            }
        }
    }
    best.into_values().fold(f64::NEG_INFINITY, f64::max)
}

/// Checks that `plan` keeps every rule and earns what it says, and returns its revenue.
#[track_caller]
fn checked(group: &Group, plan: &[Offers]) -> f64 {
    assert!(group.keeps_limits(plan));
    for (sale, own) in group.sales.iter().zip(plan) {
        let twin = every_list(sale).into_iter().find(|list| list.members == own.members);
        assert_within(own.revenue, twin.expect("the rules are kept").revenue, 1e-12 * size(sale));
    }
    plan.iter().map(|own| own.revenue).sum()
}

/// Whether the sale has priorities, of which some are equal.
fn has_ties(sale: &LinkedSale) -> bool {
    let priority =
        sale.sale.rules.priority.filter(|_| sale.priorities.is_some()).unwrap_or_default();
    (0..priority.len()).any(|at| priority[..at].contains(&priority[at]))
}

fn tolerance(group: &Group) -> f64 {
    1e-13 * group.sales.iter().map(size).sum::<f64>()
}

fn random_prices(group: &Group, random: &mut Xoshiro256PlusPlus) -> Vec<f64> {
    let price = |pairs: &Vec<Pair>| {
        group.most_gain_of_any(pairs) * random.random_range(-0.2..0.8_f64).max(0.0)
    };
    group.pairs_of.iter().map(price).collect()
}

/// Knows nothing of linear programmes: it draws its weights and duals, and sometimes fails.
struct RandomMaster {
    rows: usize,
    columns: usize,
    random: Xoshiro256PlusPlus,
}

impl Master for RandomMaster {
    fn solve(&mut self, changes: &Changes, pivots: usize) -> Option<Solution> {
        self.columns += changes.revenues.len();
        assert!([0, self.columns].contains(&changes.allowed.len()));
        assert!(changes.rows.iter().all(|&row| (row as usize) < self.rows));
        let mut draw = |count, range: std::ops::Range<f64>| {
            (0..count).map(|_| self.random.random_range(range.clone())).collect::<Vec<_>>()
        };
        let optimum = (draw(self.columns, -0.5..0.5), draw(self.rows, -100.0..500.0));
        let solution = Solution {
            pivots: pivots.min(3),
            optimum: self.random.random_bool(0.9).then_some(optimum),
        };
        self.random.random_bool(0.99).then_some(solution)
    }
}

fn random_master(sales: usize, limits: &[usize]) -> Box<dyn Master + 'static> {
    Box::new(RandomMaster {
        rows: sales + limits.len(),
        columns: 0,
        random: generator(7, limits.len() as u64),
    })
}

fn start<'a>(group: &'a Group<'a>) -> SearchState<'a> {
    SearchState::new(group, assignment::solve(group, &mut ample()).offers, &|_| (), &mut ample())
}

#[test]
fn small_groups_are_solved_exactly_with_no_master() {
    for_groups(300, 5, |group, _| {
        let plans = solve(
            group,
            &|sales, limits| random_master(sales, limits),
            &|_| (),
            &mut Budget::of_work(1e-9, 30_000_000),
        );
        let offers = |(linked, own): (&LinkedSale, &SalePlan)| {
            let members = own.plan.offers.iter().map(|offer| offer.0).collect();
            Offers { revenue: own.plan.verdict.revenue, ..linked.evaluate(members, &mut ample()) }
        };
        let revenue =
            checked(group, &group.sales.iter().zip(&plans).map(offers).collect::<Vec<_>>());
        let bound: f64 = plans.iter().map(|own| own.plan.verdict.upper_bound).sum();
        let best = optimum(group, |_, _| true);
        assert!(bound >= best - tolerance(group));
        assert_within(revenue, best, 1e-9 * best.abs() + tolerance(group));
        assert!(plans[0].plan.verdict.optimal || best.abs() < 1e11 * tolerance(group));
    });
}

#[test]
fn the_tree_keeps_a_true_bound_whatever_the_master_says_and_wherever_it_stops() {
    for_groups(150, 6, |group, random| {
        let (mut search, prices) = (start(group), random_prices(group, random));
        search.bound = proof::prove(&mut search, &prices, 0.0, 0.0, &mut ample()).bound;
        let mut budget = Budget::of_work(1e-9, 1 << random.random_range(10..25));
        tree::run(&mut search, &prices, &|sales, limits| random_master(sales, limits), &mut budget);
        checked(group, &search.plan);
        assert!(search.bound >= optimum(group, |_, _| true) - tolerance(group));
    });
}

#[test]
fn the_assignment_is_the_best_plan_with_one_offer_for_each_item() {
    for_groups(300, 6, |group, _| {
        let allowed = |sale: &LinkedSale, list: &Offers| {
            list.members.len()
                <= sale.sale.items.max(decided(&sale.decisions, Decision::In).count())
        };
        let found = assignment::solve(group, &mut ample());
        assert!(found.is_best);
        assert_within(
            checked(group, &found.offers),
            optimum(group, allowed),
            10.0 * tolerance(group),
        );
    });
}

#[test]
fn short_lists_bound_every_list_on_a_branch_and_find_the_best() {
    let mut tight = 0;
    for_groups(120, 9, |group, random| {
        let prices = random_prices(group, random);
        let open: Vec<_> = group.pairs_of.iter().flatten().collect();
        let step =
            open.first().map(|&&pair| (pair, Decision::In)).filter(|_| random.random_bool(0.5));
        for (sale, decisions) in group.sales.iter().zip(group.decisions(step.as_slice())) {
            let is_kept = |list: &Offers| {
                sale.open().all(|at| {
                    decisions[at]
                        != if list.members.contains(&at) { Decision::Out } else { Decision::In }
                })
            };
            let profits = every_list(sale)
                .into_iter()
                .filter(is_kept)
                .map(|list| sale.profit(&list, &prices));
            let best = profits.fold(f64::NEG_INFINITY, f64::max);
            let forced = sale.evaluate(decided(&decisions, Decision::In).collect(), &mut ample());
            for work in [0, 600, u64::MAX] {
                let (known, mut budget) =
                    (sale.profit(&forced, &prices), Budget::of_work(0.0, work));
                let Some((bound, list)) =
                    short_lists::solve(sale, &decisions, &prices, known, 0.0, &mut budget)
                else {
                    continue;
                };
                assert!(bound >= best - 1e-14 * size(sale));
                if work == u64::MAX && forced.members.is_empty() && !has_ties(sale) {
                    let found = list.map_or(known, |list| {
                        sale.profit(&sale.evaluate(list, &mut ample()), &prices)
                    });
                    assert_within(found, best, 1e-12 * size(sale));
                    assert_within(bound, best, 1e-11 * size(sale));
                    tight += 1;
                }
            }
        }
    });
    assert!(tight > 100);
}

/// Adds or removes a customer. Returns the gain that `list` predicted, and the true one.
fn toggle(list: &mut List, at: usize, budget: &mut Budget) -> (f64, f64) {
    let (gain, before) = (list.gain(at, budget), list.evaluate(budget).revenue);
    if list.has(at) {
        list.remove(at, budget);
        (gain, before - list.evaluate(budget).revenue)
    } else {
        list.add(at, budget);
        (gain, list.evaluate(budget).revenue - before)
    }
}

#[test]
fn a_list_knows_each_gain_after_any_changes() {
    for_groups(20, 23, |group, random| {
        for sale in group.sales.iter().filter(|sale| sale.open().count() > 0) {
            let (open, budget): (Vec<_>, _) = (sale.open().collect(), &mut ample());
            let mut list =
                List::new(sale, &decided(&sale.decisions, Decision::In).collect::<Vec<_>>());
            for _ in 0..150 {
                let at = open[random.random_range(0..open.len())];
                let (gain, truth) = toggle(&mut list, at, budget);
                assert_within(gain, truth, 1e-9 * size(sale));
            }
        }
    });
}

#[test]
fn a_long_list_estimates_each_gain_closely() {
    for_groups(12, 600, |group, random| {
        for sale in
            group.sales.iter().filter(|sale| sale.open().count() > 0 && sale.priorities.is_none())
        {
            let (open, budget): (Vec<_>, _) = (sale.open().collect(), &mut ample());
            let mut list = List::new(sale, &open);
            let stake = |&at: &usize| sale.sale.recipient(at).stake().value;
            let top = open.iter().map(stake).fold(0.0, f64::max);

            for _ in 0..100 {
                let at = open[random.random_range(0..open.len())];
                let (gain, truth) = toggle(&mut list, at, budget);
                let error = 2e-3 * top * sale.entries[at].probability + 1e-12 * size(sale);
                assert_within(gain, truth, error);
            }
        }
    });
}

#[test]
fn local_search_makes_good_plans_of_any_lists_and_crossover_loses_nothing() {
    let mut results = Vec::new();
    for_groups(150, 6, |group, random| {
        let prices = random_prices(group, random);
        let [mut first, second] = [0, u64::MAX].map(|work| {
            let any_list = |sale: &LinkedSale| {
                let is_wanted = |list: &Offers| {
                    list.members.iter().all(|&at| sale.decisions[at] != Decision::Out)
                };
                let mut lists: Vec<_> = every_list(sale).into_iter().filter(is_wanted).collect();
                lists.swap_remove(random.random_range(0..lists.len()))
            };
            let want: Vec<_> = group.sales.iter().map(any_list).collect();
            chains::improve(
                group,
                &want,
                &prices,
                generator(0, work),
                &mut Budget::of_work(0.0, work),
            )
        });
        let [repaired, improved] = [&first, &second].map(|plan| checked(group, plan));
        crossover::merge(group, &mut first, second);
        assert!(checked(group, &first) >= repaired.max(improved) - tolerance(group));
        results.extend(Some((improved, optimum(group, |_, _| true))).filter(|pair| pair.1 > 0.0));
    });
    testing::assert_near_optimal(&results, 0.995, 0.8);
}

#[test]
fn a_vast_cost_of_turning_away_is_never_paid_and_hides_no_value() {
    let (values, probabilities) = ([[5.0, 4.0, 1.0], [6.0, 2.0, 1.0]], [0.5; 3]);
    let rules = Rules { turn_away_cost: OneOrEach::One(1e30), ..Rules::default() };
    let customers = [Some(0), Some(1), Some(2)];
    let sales = values
        .iter()
        .map(|own| (Sale { rules, ..Sale::new(own, &probabilities, 1) }, &customers[..]));
    let plans = solve(
        &Group::new(sales, &[1; 3]),
        &|sales, limits| random_master(sales, limits),
        &|_| (),
        &mut ample(),
    );
    let found: Vec<_> =
        plans.iter().map(|own| (own.plan.offers.clone(), own.plan.verdict.optimal)).collect();
    assert_eq!(found, [(vec![(1, 0.5)], true), (vec![(0, 0.5)], true)]);
}
