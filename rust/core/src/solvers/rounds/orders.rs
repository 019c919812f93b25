//! Blocks under a cap or a cost, where the value order may be a poor one to cut.
//!
//! A cap or a cost of offers favours likely customers, and so does a cost of turning away. So for
//! each number of rounds a few orders are cut coarsely, and the best of them finely:
//!
//! - by [discounted](crate::bounds::discounted) value;
//! - by discounted value, with the cap's multiplier added to the cost of each offer;
//! - *myopic*: the customers in the plan of one round, in the plan for those who are left, and so
//!   on;
//! - the same customers, all sorted together by discounted value;
//! - *lookahead*: such plans one after another, but with each value lowered by what an item earns
//!   in the later rounds.

use rustc_hash::FxHashSet;

use super::blocks::Blocks;
use super::incumbent::{Incumbent, LISTED};
use super::programmes::{IMPROVEMENT, PROGRAMME, allot, finish, round_counts, solve_blocks};
use crate::bounds::discounted::{discounted, multiplier_and_ceiling};
use crate::bounds::one_by_one::OneByOne;
use crate::model::ranking::Candidate;
use crate::model::{Rules, Sale};
use crate::plain;
use crate::run::Budget;

/// The work for each plan of one round and each coarse programme, and for each fine one. All the
/// numbers of rounds together then take about as long as without rules.
const COARSE: u64 = IMPROVEMENT / 5;
const FINE: u64 = PROGRAMME / LISTED as u64;
/// The plans of one round only suggest an order, so they stop at this gap.
const SUBPROBLEM_GAP: f64 = 1e-4;
/// The lookahead order is tried for up to this many rounds. With more, the waves are small, and the
/// order of value does as well.
const MOST_LOOKAHEAD: usize = 5;
/// The work allowed for a step that only shares out the time, and whose substeps each have an
/// allowance of their own.
const UNLIMITED: u64 = u64::MAX / 2;

/// The candidates of `sale` as `one_by_one` has them in order, but with their own values.
pub fn order_of(sale: &Sale, one_by_one: &OneByOne) -> Vec<Candidate> {
    let all = one_by_one.entries.iter().chain(&one_by_one.behind);
    all.map(|one| Candidate::at(sale, one.position)).collect()
}

/// Plans for each of the [`round_counts`] up to `rounds`. `by_value` has the candidates by
/// discounted value.
pub fn cut_into_blocks(
    sale: Sale,
    by_value: &[Candidate],
    rounds: usize,
    best: &mut Incumbent,
    budget: &mut Budget,
) {
    let myopic = budget.stage(0.1, |part| planned(sale, &vec![0.0; rounds.min(LISTED)], part));
    for round_count in round_counts(rounds) {
        // Under a time limit, each number of rounds that is left has an equal share.
        let share = 1.0 / (1 + rounds.min(LISTED + 1).saturating_sub(round_count)) as f64;
        allot(budget, UNLIMITED, share, |budget| {
            if round_count == 2 || round_count == rounds || !budget.is_spent() {
                let myopic = myopic[..round_count.min(myopic.len())].concat();
                let orders = orders(sale, round_count, [myopic, by_value.to_vec()], best, budget);
                plan_best_order(sale, round_count, &orders, best, budget);
            }
        });
        budget.report(best.revenue, best.bound);
    }
}

/// The orders to try with this many `rounds`, each of which ends with the rest `by_value`.
fn orders(
    sale: Sale,
    rounds: usize,
    [myopic, by_value]: [Vec<Candidate>; 2],
    best: &Incumbent,
    budget: &mut Budget,
) -> Vec<Vec<Candidate>> {
    let value = |one: &Candidate| one.value - one.cost / one.probability;
    let mut sorted = myopic.clone();
    sorted.sort_by(|a, b| value(b).total_cmp(&value(a)));
    let mut fronts = vec![myopic, sorted, Vec::new()];
    let by_multiplier = |part: &mut Budget| {
        let (multiplier, _) = multiplier_and_ceiling(sale, rounds, part);
        (multiplier > 0.0).then(|| order_of(&sale, &discounted(sale, multiplier)))
    };
    let lookahead = |part: &mut Budget| {
        (rounds <= MOST_LOOKAHEAD).then_some(())?;
        let later =
            best.revenues[..rounds - 1].iter().rev().map(|revenue| revenue / sale.items as f64);
        let bids: Vec<_> = later.chain([0.0]).collect();
        Some(planned(sale, &bids, part).concat())
    };
    fronts.extend(allot(budget, IMPROVEMENT, 0.1, by_multiplier));
    fronts.extend(budget.stage(0.1, lookahead));
    fronts.iter().map(|front| distinct(front.iter().chain(&by_value))).collect()
}

/// Cuts each of `orders` coarsely, and the best of them finely.
fn plan_best_order(
    sale: Sale,
    rounds: usize,
    orders: &[Vec<Candidate>],
    best: &mut Incumbent,
    budget: &mut Budget,
) {
    let rules = sale.rules;
    let tried = budget.side_by_side(orders.iter().collect(), |order, own| {
        let length = order.len().min(rules.cap().saturating_mul(rounds));
        let one_by_one = Some(OneByOne::along(&order[..length], sale.items, rules))
            .filter(|all| !all.entries.is_empty())?;
        let blocks = own.stage(0.05, |part| best_blocks(&one_by_one, rounds, COARSE, part))?;
        Some((one_by_one, blocks))
    });
    let revenue = |blocks: &Blocks| blocks.revenue(rounds);
    let Some((mut one_by_one, coarse)) =
        tried.into_iter().flatten().max_by(|a, b| revenue(&a.1).total_cmp(&revenue(&b.1)))
    else {
        return;
    };
    let fine = allot(budget, UNLIMITED, 0.5, |part| best_blocks(&one_by_one, rounds, FINE, part));
    let blocks = fine.filter(|fine| revenue(fine) > revenue(&coarse)).unwrap_or(coarse);
    let everyone = one_by_one.entries.iter().chain(orders.iter().flatten());
    one_by_one.behind = distinct(everyone).split_off(one_by_one.entries.len());
    finish(&one_by_one, &blocks, [rounds; 2], best.bound, best, budget);
}

fn best_blocks(
    one_by_one: &OneByOne,
    rounds: usize,
    work: u64,
    budget: &mut Budget,
) -> Option<Blocks> {
    let solved = solve_blocks(one_by_one, rounds, work, budget, |_, _| false);
    solved.into_iter().max_by(|a, b| a.revenue(rounds).total_cmp(&b.revenue(rounds)))
}

/// The `candidates` without repeats, each at their first occurrence.
fn distinct<'a>(candidates: impl Iterator<Item = &'a Candidate>) -> Vec<Candidate> {
    let mut seen = FxHashSet::default();
    candidates.filter(|one| seen.insert(one.position)).copied().collect()
}

/// A wave for each of the `bids`. It is the plan of one round for all the items and the customers
/// who are in no earlier wave, with every value lowered by that bid.
fn planned(sale: Sale, bids: &[f64], budget: &mut Budget) -> Vec<Vec<Candidate>> {
    let mut taken: Vec<_> =
        (0..sale.values.len()).map(|at| u8::from(sale.rules.excludes(at))).collect();
    let wave = |bid: &f64| {
        let values: Vec<_> = sale.values.iter().map(|value| value - bid).collect();
        let left =
            Sale { values: &values, rules: Rules { exclude: Some(&taken), ..sale.rules }, ..sale };
        let plan = allot(budget, COARSE, 0.3, |part| {
            plain::best(left, part.subproblem(SUBPROBLEM_GAP, COARSE))
        });
        plan.offers.iter().for_each(|offer| taken[offer.0] = 1);
        plan.offers.iter().map(|offer| Candidate::at(&sale, offer.0)).collect()
    };
    bids.iter().map(wave).collect()
}
