//! Prices by the [`Subgradient`] method.
//!
//! In each pass every subproblem is solved at the prices. The price of a customer rises if they are
//! on too many lists, and falls if they are on too few. The step shrinks over a *run* of passes.
//! The late solutions nearly keep the limits, and are good starts for plans.

use super::list::List;
use super::state::SearchState;
use crate::run::{Budget, work};
use crate::search::prices::{Run, Subgradient};

// These were tuned on ten cases from the benchmarks' families, and none is delicate.

/// The passes of the first run. Each later run has twice as many, up to the one with this number.
const FIRST_PASSES: usize = 40;
const LAST_TO_GROW: u32 = 5;
/// The first and the last step of the first run, each with the factor by which it shrinks from one
/// run to the next. A large first step gets away from poor prices, and a small last one settles.
const STEPS: [(f64, f64); 2] = [(0.2, 0.6), (0.01, 0.4)];
/// The usual price of a customer is at least this share of their worth.
const LEAST_USUAL: f64 = 1e-3;
/// Where the first price lies between a customer's second-best use and their best.
const FIRST_MARKUP: f64 = 0.2;
/// The share of a run's budget for its passes. The rest is for its plans.
const PASSES: f64 = 0.6;
/// Passes are late from this share of the run on, and one in so many of those gives a start.
const LATE: f64 = 0.7;
const BETWEEN_STARTS: usize = 3;

/// The first prices: between the most that each customer would add to a sale that lacks them in the
/// best plan, and the least that they add to one that has them.
pub fn first_prices(search: &SearchState, budget: &mut Budget) -> Vec<f64> {
    let group = search.group;
    let lists =
        group.sales.iter().zip(&search.plan).map(|(sale, own)| List::new(sale, &own.members));
    let mut lists: Vec<_> = lists.collect();
    let price = |customer: usize| {
        let (mut held, mut least, mut most) = (0, f64::INFINITY, 0.0_f64);
        for pair in &group.pairs_of[customer] {
            let (list, at) = (&mut lists[pair.sale], pair.at);
            if list.has(at) {
                (held, least) = (held + 1, least.min(list.gain(at, budget)));
            } else if list.has_room() {
                most = most.max(list.gain(at, budget));
            }
        }
        budget.spend(work::scan(group.pairs_of[customer].len()));
        match (held == group.limits[customer] && least > 0.0, most > 0.0) {
            // The two can be far apart, and prices move by shares, so the mean is geometric.
            (true, true) => most.powf(1.0 - FIRST_MARKUP) * least.powf(FIRST_MARKUP),
            (true, false) => FIRST_MARKUP * least,
            (false, _) => 0.0,
        }
    };
    group.customers().map(price).collect()
}

/// Moves `prices` by the run with this `number`, and improves the plan from its solutions. The run
/// is shortened to fit the budget. The prices are left at their mean over its late passes.
pub fn run(search: &mut SearchState, prices: &mut [f64], number: u32, budget: &mut Budget) {
    let (group, number) = (search.group, number.min(LAST_TO_GROW));
    let passes = FIRST_PASSES << number;
    let steps = STEPS.map(|(step, shrinks)| step * shrinks.powi(number as i32));
    let most_gains: Vec<_> =
        group.pairs_of.iter().map(|pairs| group.most_gain_of_any(pairs)).collect();
    let usual = (prices.iter().sum::<f64>() / most_gains.iter().sum::<f64>()).max(LEAST_USUAL);
    let (mut subgradient, mut sums) =
        (Subgradient::new(most_gains, usual), vec![0.0; prices.len()]);
    let (mut starts, mut late) = (Vec::new(), 0_usize);
    budget.stage(PASSES, |budget| {
        let mut run = Run::new(passes, steps, budget);
        loop {
            search.estimate_bound(prices, budget);
            let step = run.next_step(budget).filter(|_| search.is_open(budget));
            let done = if step.is_some() { run.done } else { 1.0 };
            if done > LATE {
                sums.iter_mut().zip(&*prices).for_each(|(sum, price)| *sum += price);
                late += 1;
                if done >= 1.0 || late.is_multiple_of(BETWEEN_STARTS << (number / 2)) {
                    starts.push(search.choices());
                }
            }
            let Some(step) = step else { break };
            let demand = search.demand();
            subgradient.step(prices, |each| demand[each] as f64 - group.limits[each] as f64, step);
            budget.spend(work::SUBPROBLEM + work::scan(prices.len()));
        }
    });
    prices.iter_mut().zip(sums).for_each(|(price, sum)| *price = sum / late as f64);
    search.improve(&starts, prices, budget);
}
