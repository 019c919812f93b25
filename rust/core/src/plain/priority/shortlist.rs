//! A plan for a list that is too long to sort into a queue within its time limit.
//!
//! The search is restricted to a *shortlist*: the highest values, and those who would get the offer
//! if the first to reply won. The bound is still one on the whole list.

use super::solve_in_full;
use crate::bounds::discounted::ceiling;
use crate::model::ranking::Ranking;
use crate::model::{Rules, Sale, Selection};
use crate::plain::first_come::bound_for_any_winners;
use crate::plain::{self, Method, Plan};
use crate::run::{Budget, TRIMMED, Verdict, parallel, work};

/// The length of the shortlist, which can be sorted into a queue in milliseconds. A starting plan
/// with more offers than this is only evaluated.
pub const LENGTH: usize = 1 << 16;
/// The share of the time for the plan that ignores the priorities.
const FIRST_COME: f64 = 0.3;
/// The steps of the full method that always finish take about as long as this many sorts.
const SORTS: usize = 6;

/// Whether the steps of the full method that always finish would overrun the time limit.
pub fn is_needed(sale: &Sale, budget: &mut Budget) -> bool {
    let size = sale.values.len();
    let is_long = size > 4 * LENGTH && sale.items > 0;

    let is_hurried = is_long && budget.is_timed() && !budget.has_time_for(SORTS * work::sort(size));
    is_hurried && sale.rules.slots() > 0
}

/// Plans `sale` on a shortlist of about this `length`.
pub fn solve(sale: Sale, length: usize, budget: &mut Budget) -> Plan {
    let first_come = Sale { rules: Rules { priority: None, ..sale.rules }, ..sale };
    let (start, mut bound) = parallel::join(
        || budget.stage(FIRST_COME, |part| plain::best(first_come, part.quiet())),
        || bound_for_any_winners(sale),
    );
    if budget.has_time_for(work::sort(sale.values.len())) {
        bound = bound.min(budget.stage(FIRST_COME, |part| ceiling(sale, 1, part)));
    }

    let mut rows: Vec<_> = start.offers.iter().map(|offer| offer.0).collect();
    let everyone = (rows.len() > length).then(|| vec![1; rows.len()]);
    if everyone.is_none() {
        rows.extend(Ranking::new(sale, 0.0).top(length).iter().map(|one| one.position));
    }
    rows.sort_unstable();
    rows.dedup();
    let selection = Selection::new(&rows);
    let mut short = sale.select(&selection);
    short.rules.include = everyone.as_deref().or(short.rules.include);
    // Its reports would show a bound on the shortlist alone.
    let plan = budget.stage(1.0, |part| solve_in_full(short, Method::Auto, part.quiet()));
    let plan = plan.expect("only enumeration refuses a sale");

    let highest_cost = short.rules.turn_away_cost.entries().iter().copied().fold(0.0, f64::max);
    let worth = |&(at, _): &(usize, f64)| (short.values[at] * short.probabilities[at]).abs();
    let size =
        plan.accounts.size() + plan.offers.iter().map(worth).sum::<f64>() + TRIMMED * highest_cost;
    Plan {
        verdict: Verdict::of_net(plan.verdict.revenue, size, bound, budget.gap()),
        offers: plan.offers.iter().map(|&(at, wins)| (rows[at], wins)).collect(),
        ..plan
    }
}
