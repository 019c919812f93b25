//! Each course against playing out every set of replies.

use super::*;
use crate::run::Budget;
use crate::solvers::rounds::{look_up, solve};
use crate::testing::{self, Campaign, assert_within, subset};

/// Chooses a wave. It gets the state as a sale that excludes those who were contacted, and the
/// rounds that are left.
type Choose<'a> = &'a dyn Fn(&Sale, usize) -> Vec<usize>;

/// Adds to each of `rounds` what follows from a state that has this `chance`.
fn play(sale: Sale, marks: &[u8], chance: f64, choose: Choose, rounds: &mut [Expected]) {
    let left = rounds.len();
    let Some((round, later)) = rounds.split_first_mut().filter(|_| sale.items > 0) else { return };
    let wave = choose(&Sale { rules: Rules { exclude: Some(marks), ..sale.rules }, ..sale }, left);
    let mut marks = marks.to_vec();
    wave.iter().for_each(|&at| marks[at] = 1);
    for set in 0..1 << wave.len() {
        let (accept, decline) = (subset(&wave, set), subset(&wave, !set));
        let odds = accept.iter().map(|&at| sale.probabilities[at]).product::<f64>()
            * decline.iter().map(|&at| 1.0 - sale.probabilities[at]).product::<f64>();
        let sold = accept.len().min(sale.items);
        let share = sold as f64 / accept.len().max(1) as f64;
        let owed: f64 = accept.iter().map(|&at| sale.rules.turn_away_cost.at(at)).sum();
        let accounts = Accounts {
            gross: share * accept.iter().map(|&at| sale.values[at]).sum::<f64>(),
            offers: wave.iter().map(|&at| sale.rules.offer_cost.at(at)).sum(),
            turn_aways: (1.0 - share) * owed,
        };
        let outcome = Expected {
            accounts,
            offers: wave.len() as f64,
            sold: sold as f64,
            turned_away: (accept.len() - sold) as f64,
            sellout: f64::from(sold == sale.items),
            stranded: 0.0,
        };
        round.add(outcome, chance * odds);
        play(Sale { items: sale.items - sold, ..sale }, &marks, chance * odds, choose, later);
    }
}

fn played(sale: Sale, rounds: usize, choose: Choose) -> Vec<Expected> {
    let mut each = vec![Expected::default(); rounds];
    play(sale, &vec![0; sale.values.len()], 1.0, choose, &mut each);
    each
}

#[track_caller]
fn assert_same(got: Expected, wanted: Expected, sale: &Sale) {
    let money = sale.values.iter().fold(wanted.accounts.size(), |most, v| v.abs().max(most));
    assert_within(got.accounts.net(), wanted.accounts.net(), 1e-11 * money);
    let counts = |of: Expected| [of.offers, of.sold, of.turned_away, of.sellout];
    (counts(got).into_iter().zip(counts(wanted))).for_each(|(a, b)| assert_within(a, b, 1e-11));
}

/// Calls `check` with sales of up to seven customers, every other one under rules, and their
/// rounds.
fn for_sales(check: impl Fn(Sale, usize)) {
    for (seed, (all, items)) in testing::sales(300, 7).enumerate() {
        let [values, probabilities] = testing::columns(&all);
        let top = all.iter().map(|one| one.worth()).fold(0.0, f64::max);
        let campaign = Campaign::draw(seed, all.len(), top);
        let rules = if seed % 2 == 0 { campaign.rules() } else { Rules::default() };
        check(
            Sale { rules, ..Sale::new(&values, &probabilities, items) },
            [1, 2, 3, 4, 9][seed % 5],
        );
    }
}

#[test]
fn a_policy_runs_as_its_look_ups_say_also_under_other_chances() {
    for_sales(|planned, rounds| {
        let policy = solve(planned, rounds, &mut Budget::new(1e-9, None)).policy;
        let choose = |state: &Sale, left| look_up(&policy, state, left).unwrap_or_default();
        let lower: Vec<_> = planned.probabilities.iter().map(|p| 0.8 * p).collect();
        for sale in [planned, Sale { probabilities: &lower, ..planned }] {
            let (course, each) =
                (of_policy(&policy, &sale, Unplanned::Stop), played(sale, rounds, &choose));
            assert_same(course.total, Expected::total(&each), &sale);
            assert_eq!(course.rounds.len(), LISTED);
            course.rounds.iter().zip(each).for_each(|(&got, round)| assert_same(got, round, &sale));
        }
    });
}

#[test]
fn a_stock_that_was_not_planned_for_gets_the_nearest_wave() {
    let sale = Sale::new(&[30.0, 11.0, 10.0], &[0.2, 0.6, 1.0], 1);
    let policy = solve(sale, 2, &mut Budget::new(1e-9, None)).policy;
    let revenue =
        |unplanned| of_policy(&policy, &Sale { items: 2, ..sale }, unplanned).total.accounts.net();
    assert_eq!(revenue(Unplanned::Stop), 0.0);
    // The first is asked alone, and the other two then share what is left.
    assert_within(revenue(Unplanned::Nearest), 0.2 * (30.0 + 10.3) + 0.8 * 16.6, 1e-12);
}

#[test]
fn a_policy_that_counts_on_a_sure_customer_is_stranded_without_them() {
    let sale = Sale::new(&[100.0, 90.0, 80.0, 70.0], &[1.0, 0.5, 0.5, 0.5], 1);
    let lower = Sale { probabilities: &[0.8, 0.4, 0.4, 0.4], ..sale };
    for rounds in [2, 3, 9] {
        let policy = solve(sale, rounds, &mut Budget::new(1e-9, None)).policy;
        assert_eq!(of_policy(&policy, &sale, Unplanned::Stop).total.stranded, 0.0);
        assert_within(of_policy(&policy, &lower, Unplanned::Nearest).total.stranded, 0.2, 1e-12);
    }
}

#[test]
fn waves_by_value_are_just_long_enough() {
    for_sales(|sale, rounds| {
        for length in [Length::OnePerItem, Length::ToFill] {
            let choose = |state: &Sale, _| {
                let mut queue: Vec<_> = (0..sale.values.len())
                    .filter(|&at| !state.rules.excludes(at))
                    .map(|at| Candidate::at(&Sale::new(sale.values, sale.probabilities, 0), at))
                    .filter(|one| one.value > 0.0 && one.probability > 0.0)
                    .collect();
                queue.sort_by(Candidate::rank);
                let is_enough = |&size: &usize| match length {
                    Length::OnePerItem => size >= state.items,
                    Length::ToFill => {
                        queue[..size].iter().map(|one| one.probability).sum::<f64>()
                            >= state.items as f64 - MET
                    }
                };
                let size = (0..queue.len()).find(is_enough).unwrap_or(queue.len());
                queue.iter().take(size.min(sale.rules.cap())).map(|one| one.position).collect()
            };
            let wanted = Expected::total(&played(sale, rounds, &choose));
            assert_same(by_value(&sale, rounds, length).unwrap(), wanted, &sale);
        }
    });
}
