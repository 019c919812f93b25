//! Dropping the offers that a plan can do without.

use super::problem::Problem;
use crate::evaluate::Tally;
use crate::model::Margin;
use crate::model::ranking::Candidate;
use crate::run::{Verdict, parallel, shortfall};

/// Drops the lowest values, then the lowest worths, for as long as the loss stays within the
/// tolerance and an optimal plan stays optimal. If any were dropped, it returns the tally that
/// passed that test, because the last digit of a revenue depends on the order in which it is added
/// up.
pub fn drop(
    problem: &Problem,
    chosen: &mut Vec<Candidate>,
    margin: Margin,
    verdict: Verdict,
    tolerance: f64,
) -> Option<Tally> {
    let reference = if verdict.optimal { verdict.upper_bound } else { verdict.revenue };
    let allowed_loss = 2.0 * tolerance * reference.abs();
    // A member adds more to the plan than a copy of them would at the whole plan's `margin`. If
    // even that exceeds the loss that is allowed, they stay, and so do all who rank before them.
    if parallel::least(chosen, |one| one.gain(margin)) > allowed_loss {
        return None;
    }
    let worth = |one: &Candidate| one.surplus(problem.lowest_price());
    let is_needed = |one: &Candidate| one.gain(margin) > allowed_loss;
    let sure = chosen.iter().rposition(is_needed).map_or(0, |last| last + 1);
    let worth_if_needed = |one: &Candidate| if is_needed(one) { worth(one) } else { f64::INFINITY };
    let least_worth = parallel::least(&chosen[..sure], worth_if_needed);

    let shorten = |list: &mut Vec<Candidate>, sure| {
        shorten(problem, list, sure, |revenue| shortfall(revenue, reference) <= tolerance)
    };
    let by_value = shorten(chosen, sure);
    let mut low_worth: Vec<_> = chosen.extract_if(.., |one| worth(one) < least_worth).collect();
    parallel::sort_by(&mut low_worth, &|a, b| {
        worth(b).total_cmp(&worth(a)).then_with(|| a.rank(b))
    });
    let sure = chosen.len();
    chosen.append(&mut low_worth);
    shorten(chosen, sure).or(by_value)
}

/// Cuts `list` by bisection to the shortest that `suffices`, but not below its first `sure`.
/// Returns the tally, if it cut any.
fn shorten(
    problem: &Problem,
    list: &mut Vec<Candidate>,
    sure: usize,
    suffices: impl Fn(f64) -> bool,
) -> Option<Tally> {
    // One fewer is tried first, since that usually settles it.
    let (mut least, mut length) = (sure, list.len().checked_sub(1).filter(|&last| last >= sure)?);
    let (mut known, mut head, mut passed) = (sure, problem.tally(&list[..sure]), None);
    let mut paid = problem.base_cost + problem.cost_of(&list[..sure]);
    while least < list.len() {
        let tally = head.with_all(&list[known..length]);
        let cost = paid + problem.cost_of(&list[known..length]);
        if suffices(problem.revenue_and_margin(&tally).0 - cost) {
            list.truncate(length);
            passed = Some(tally);
        } else {
            (known, head, paid, least) = (length, tally, cost, length + 1);
        }
        length = least.midpoint(list.len());
    }
    passed
}
