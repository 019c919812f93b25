//! Tests of each component against a plain recursion over all policies, or over all blocks.

use std::collections::HashMap;
use std::time::Duration;

use super::blocks::Blocks;
use super::cuts::Cuts;
use super::exact::Recursion;
use super::state_graph::StateGraph;
use super::*;
use crate::model::{Customer, Rules};
use crate::testing::{self, assert_close, subset};

fn ample() -> Budget {
    Budget::new(1e-9, None)
}

fn by_value(mut customers: Vec<Customer>) -> Vec<Customer> {
    let key = |one: &Customer| (one.value, one.probability);
    customers.sort_by(|a, b| key(b).partial_cmp(&key(a)).unwrap());
    customers
}

/// What `wave` earns, plus what the items that it leaves earn `later`.
fn worth(wave: &[Customer], items: usize, mut later: impl FnMut(usize) -> f64) -> f64 {
    let [chances, _] = testing::tables(wave);
    let outcomes = chances.iter().take(items).enumerate().filter(|(_, chance)| **chance > 0.0);
    let later: f64 = outcomes.map(|(count, chance)| chance * later(items - count)).sum();
    testing::revenue_by_tables(wave, items) + later
}

type Memo = HashMap<(usize, usize, usize), f64>;

/// The best of all policies, where the bits of `left` have not been contacted.
fn best_policy(all: &[Customer], state: (usize, usize, usize), memo: &mut Memo) -> f64 {
    let (left, items, rounds) = state;
    if rounds == 0 || memo.contains_key(&state) {
        return memo.get(&state).copied().unwrap_or(0.0);
    }
    let send = |wave| {
        let later = |items| best_policy(all, (left ^ wave, items, rounds - 1), memo);
        worth(&subset(all, wave), items, later)
    };
    let best = (0..=left).filter(|wave| wave & left == *wave).map(send).fold(0.0, f64::max);
    *memo.entry(state).or_insert(best)
}

/// The best consecutive blocks, from place `start` on.
fn best_blocks(all: &[Customer], state: (usize, usize, usize), memo: &mut Memo) -> f64 {
    let (start, items, rounds) = state;
    if rounds == 0 || memo.contains_key(&state) {
        return memo.get(&state).copied().unwrap_or(0.0);
    }
    let send = |end| {
        worth(&all[start..end], items, |items| best_blocks(all, (end, items, rounds - 1), memo))
    };
    let best = (start..=all.len()).map(send).fold(0.0, f64::max);
    *memo.entry(state).or_insert(best)
}

/// What `policy` earns from this state on, as far as it has waves for the states it reaches.
fn follow(policy: &[usize], all: &[Customer], marks: &[u8], items: usize, rounds: usize) -> f64 {
    let [values, probabilities] = testing::columns(all);
    let rules = Rules { exclude: Some(marks), ..Rules::default() };
    let sale = Sale { rules, ..Sale::new(&values, &probabilities, items) };
    let Some(wave) = look_up(policy, &sale, rounds).filter(|_| rounds > 0) else { return 0.0 };
    let mut marks = marks.to_vec();
    wave.iter().for_each(|&at| assert_eq!(std::mem::replace(&mut marks[at], 1), 0));
    let wave: Vec<_> = wave.iter().map(|&at| all[at]).collect();
    worth(&wave, items, |items| follow(policy, all, &marks, items, rounds - 1))
}

/// Plans the sale, and checks that the policy earns its revenue.
fn planned(all: &[Customer], items: usize, rounds: usize, mut budget: Budget) -> Verdict {
    let [values, probabilities] = testing::columns(all);
    let strategy = solve(Sale::new(&values, &probabilities, items), rounds, &mut budget);
    let earned = follow(&strategy.policy, all, &vec![0; all.len()], items, rounds);
    assert_close(strategy.verdict.revenue, earned, 1e-12);
    strategy.verdict
}

fn one_by_one_of(all: &[Customer], items: usize) -> OneByOne<'static> {
    let [values, probabilities] = testing::columns(all);
    OneByOne::new(Sale::new(&values, &probabilities, items))
}

#[test]
fn short_lists_get_the_best_of_all_policies() {
    for (case, (all, items)) in testing::sales(400, 8).enumerate() {
        let rounds = 2 + case / 10 % 4;
        let best = best_policy(&all, ((1 << all.len()) - 1, items, rounds), &mut Memo::new());
        let verdict = planned(&all, items, rounds, ample());
        assert_close(verdict.revenue, best, 1e-12);
        assert!(verdict.optimal && verdict.upper_bound >= best);
    }
}

#[test]
fn the_programme_finds_the_best_blocks() {
    // The second kind has this many items that the front of its list is sure not to sell out.
    let many_items = testing::sales(10, 130).map(|(all, _)| (all.len() * 3 / 5 + 1, all));
    let sales = testing::sales(100, 50).map(|(all, items)| (items, all)).chain(many_items);
    for (items, all) in sales.filter(|(items, all)| all.len() > items + 3) {
        let (all, rounds) = (by_value(all), if items > 6 { 2 } else { 3 });
        let one_by_one = one_by_one_of(&all, items);
        let finest = Cuts::ever_finer(&one_by_one).last().unwrap();
        let blocks = Blocks::in_tiles(1000, &one_by_one, finest, rounds, &mut ample()).unwrap();
        let best = best_blocks(&all, (0, items, rounds), &mut Memo::new());
        assert_close(blocks.revenue(rounds), best, 1e-11);
        assert!(planned(&all, items, rounds, ample()).revenue >= best * (1.0 - 1e-11));
    }
}

#[test]
fn coarse_programmes_earn_what_they_say() {
    for (all, items) in testing::sales(20, 600) {
        let one_by_one = one_by_one_of(&all, items * (1 + all.len() / 40));
        for cuts in Cuts::ever_finer(&one_by_one) {
            let blocks = Blocks::new(&one_by_one, cuts, 3, &mut ample()).unwrap();
            let graph = StateGraph::new(
                one_by_one.entries.clone(),
                &blocks,
                one_by_one.items,
                3,
                Rules::default(),
            );
            assert_close(graph.revenue(), blocks.revenue(3), 1e-12);
        }
    }
}

#[test]
fn a_plan_cut_short_earns_its_revenue_and_no_less_than_one_round() {
    let hurried = || Budget::new(1e-9, Some(Duration::ZERO));
    for (case, (all, items)) in testing::sales(60, 200).enumerate() {
        let revenue = planned(&all, items, 2 + case % 7, hurried()).revenue;
        assert!(revenue >= planned(&all, items, 1, hurried()).revenue);
    }
}

#[test]
fn no_policy_loses_less_than_the_regret() {
    // Every other sale has low probabilities, for which the line is nearly exact.
    let mut proved = 0;
    for (case, (mut all, items)) in testing::sales(300, 14).enumerate() {
        let (scale, rounds) = ([1.0, 0.3][case / 10 % 2], 2 + case / 20 % 2);
        all.iter_mut().for_each(|one| one.probability *= scale);
        let one_by_one = one_by_one_of(&all, items.min(3));
        let everyone = [&one_by_one.entries[..], &one_by_one.behind].concat();
        let best =
            Recursion::new(&everyone, one_by_one.items, rounds, Rules::default(), &mut ample())
                .revenue(rounds);
        let regret = regret::least(&one_by_one, rounds, &mut ample());
        assert!(one_by_one.ceiling() - regret >= best, "case {case}");
        proved += usize::from(regret > 0.5 * (one_by_one.ceiling() - best));
    }
    assert!(proved > 20, "only {proved} bounds halve the gap");
}

#[test]
fn the_line_is_nearly_exact_for_one_item_and_low_probabilities() {
    // A verdict never shows a bound below its revenue, so the bound is checked before that.
    let one = |place| Customer { value: 1000.0 - f64::from(place), probability: 0.01 };
    let all: Vec<_> = (0..1000).map(one).collect();
    let one_by_one = one_by_one_of(&all, 1);
    for rounds in 2..5 {
        let lost = one_by_one.ceiling() - planned(&all, 1, rounds, ample()).revenue;
        let share = regret::least(&one_by_one, rounds, &mut ample()) / lost;
        assert!((0.95..1.0).contains(&share), "{share}");
    }
}

#[test]
fn no_plan_for_a_long_list_loses_less_than_the_regret() {
    for (case, (all, items)) in testing::sales(40, 120).enumerate() {
        let (items, rounds) = (items * (1 + case % 3), 2 + case / 10 % 2);
        let one_by_one = one_by_one_of(&all, items);
        let bound = one_by_one.ceiling() - regret::least(&one_by_one, rounds, &mut ample());
        assert!(bound >= planned(&all, items, rounds, ample()).revenue, "case {case}");
    }
}

#[test]
fn a_sure_customer_beyond_the_cut_off_can_be_in_the_best_policy() {
    // Asking one by one never gets past the nines, but a last wave does well to skip them.
    let mut all = vec![Customer { value: 100.0, probability: 0.3 }; 2];
    all[1].value = 12.0;
    all.extend([Customer { value: 9.0, probability: 1.0 - 1e-7 }; 2]);
    all.push(Customer { value: 9.0 - 1e-9, probability: 1.0 });
    assert_eq!(one_by_one_of(&all, 1).behind.len(), 1);
    let best = best_policy(&all, (31, 1, 2), &mut Memo::new());
    assert!(best > best_policy(&all, (15, 1, 2), &mut Memo::new()) * (1.0 + 1e-9));
    assert_close(planned(&all, 1, 2, ample()).revenue, best, 1e-13);
}

#[test]
fn the_opening_wave_leaves_out_the_excluded() {
    let rules = Rules { exclude: Some(&[1, 0, 0]), ..Rules::default() };
    let sale = Sale { rules, ..Sale::new(&[30.0, 11.0, 10.0], &[0.2, 0.6, 1.0], 1) };
    for (rounds, wave) in [(1, &[1, 2][..]), (2, &[1])] {
        let strategy = solve(sale, rounds, &mut Budget::new(1e-9, None));
        assert_eq!(opening(&strategy.policy, &sale, rounds), wave);
    }
}

/// What `policy` nets from this state on. It must have a wave for every state that is at all
/// likely.
fn follow_rules(policy: &[usize], sale: Sale, marks: &[u8], rounds: usize, chance: f64) -> f64 {
    if rounds == 0 || sale.items == 0 || chance < 1e-15 {
        return 0.0;
    }
    let state = Sale { rules: Rules { exclude: Some(marks), ..sale.rules }, ..sale };
    let wave = look_up(policy, &state, rounds).expect("the policy has this state");
    assert!(wave.len() <= sale.rules.cap());
    let mut marks = marks.to_vec();
    wave.iter().for_each(|&at| assert_eq!(std::mem::replace(&mut marks[at], 1), 0));
    let cost = |at: usize| sale.rules.turn_away_cost.at(at);
    let stake = |&at: &usize| Customer {
        value: sale.values[at] + cost(at),
        probability: sale.probabilities[at],
    };
    let charges: f64 = wave
        .iter()
        .map(|&at| sale.rules.offer_cost.at(at) + cost(at) * sale.probabilities[at])
        .sum();
    let stakes: Vec<_> = wave.iter().map(stake).collect();
    let [chances, _] = testing::tables(&stakes);
    let later = |items| {
        follow_rules(
            policy,
            Sale { items, ..sale },
            &marks,
            rounds - 1,
            chance * chances[sale.items - items],
        )
    };
    worth(&stakes, sale.items, later) - charges
}

#[test]
fn under_rules_blocks_earn_what_they_say_and_nearly_the_optimum_and_the_bounds_hold() {
    let mut pairs = Vec::new();
    for (seed, (all, items)) in testing::sales(330, 11).enumerate() {
        let ([values, probabilities], rounds) = (testing::columns(&all), 2 + seed / 7 % 2);
        let top = all.iter().map(|one| one.worth()).fold(0.0, f64::max);
        let campaign = testing::Campaign::draw(seed, all.len(), top);
        let sale = Sale {
            rules: campaign.rules().simplified(all.len()),
            ..Sale::new(&values, &probabilities, items)
        };
        let (rules, one_by_one) = (sale.rules, asking_each(sale));
        let order = orders::order_of(&sale, &one_by_one);
        let optimum = Recursion::new(&order, items, rounds, rules, &mut ample()).revenue(rounds);
        let regret = regret::least(&one_by_one, rounds, &mut ample());
        assert!(
            ceiling(sale, rounds, &mut ample()).min(one_by_one.ceiling() - regret) >= optimum,
            "{sale:?}"
        );
        if order.len() > 4 && rules.bind() {
            let mut best =
                Incumbent::of(&sale, &plain::best(sale, &mut ample()), Horizon { rounds, items });
            best.bound = one_by_one.ceiling();
            orders::cut_into_blocks(sale, &order, rounds, &mut best, &mut ample());
            let earned = follow_rules(&best.policy, sale, &vec![0; all.len()], rounds, 1.0);
            testing::assert_within(best.revenue, earned, 1e-11 * top);
            pairs.push((best.revenue, optimum));
        }
    }
    testing::assert_near_optimal(&pairs, 0.998, 0.95);
}
