//! The Lagrangian bound at given prices, and how the work on it is shared among the sales.

use super::state::SearchState;
use super::subproblem::Bounded;
use crate::model::sum::total;
use crate::run::{Budget, rounding_allowance};

/// A proof aims to add no more than this share to what the prices themselves leave of the gap.
const SLACK: f64 = 0.1;
/// The share of the work limit for the first try of every sale. Most need far less.
const FIRST_TRY: f64 = 0.1;
/// A solver cannot go on from where it stopped, so a sale is tried again only with this many times
/// the work.
const RETRY: f64 = 2.0;
/// A sale is not tried again while its slack, for its size, is below this share of the mean.
const LEAST_SLACK_SHARE: f64 = 0.2;
/// A solver that stops within this share of its work would do no better with more.
const EARLY_FINISH: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub struct Proof {
    pub bound: f64,
    /// What the bound would be if each sale's best known list were optimal.
    pub estimate: f64,
    /// Whether the bound is still further from the estimate than was asked, so that more work could
    /// help.
    pub is_cut_short: bool,
}

/// What is proved of one sale, and the most work that it was given.
#[derive(Clone, Copy)]
struct Attempt {
    answer: Bounded,
    work: f64,
    is_final: bool,
}

/// Proves a bound at `prices`, with about `work_limit` units of work. The `estimate` of that bound
/// says how tight a proof is worth having.
pub fn prove(
    search: &mut SearchState,
    prices: &[f64],
    estimate: f64,
    work_limit: f64,
    budget: &mut Budget,
) -> Proof {
    let (group, priced_limits) = (search.group, search.priced_limits(prices));
    let (allowed, excess) =
        (search.gap * search.revenue.abs(), (estimate - search.revenue).max(0.0));
    let target = if excess < allowed { (allowed - excess) / 2.0 } else { SLACK * excess };
    let work_limit = work_limit.min(budget.left());
    let end = budget.spent() as f64 + work_limit;

    let answer = Bounded { profit: 0.0, bound: f64::INFINITY };
    let mut attempts = vec![Attempt { answer, work: 0.0, is_final: false }; group.sales.len()];
    let mut work: Vec<_> =
        (0..attempts.len()).map(|sale| Some(FIRST_TRY * work_limit * group.share(sale))).collect();
    loop {
        attempts = search.each(
            |sale| work[sale].unwrap_or(0.0),
            budget,
            |sale, subproblem, own| {
                if work[sale].is_none() {
                    return attempts[sale];
                }
                let (work, slack) = (own.left(), target * group.share(sale));
                let answer = subproblem.prove(prices, attempts[sale].answer.bound, slack, own);
                Attempt {
                    answer,
                    work,
                    is_final: answer.slack() <= slack || (own.spent() as f64) < EARLY_FINISH * work,
                }
            },
        );
        let slack =
            total(attempts.iter().filter(|each| !each.is_final).map(|each| each.answer.slack()));
        let is_urgent = |&sale: &usize| {
            !attempts[sale].is_final
                && attempts[sale].answer.slack() >= LEAST_SLACK_SHARE * slack * group.share(sale)
        };
        let urgent: Vec<_> = (0..attempts.len()).filter(is_urgent).collect();
        let left = (end - budget.spent() as f64).min(budget.left());
        let rate = left / total(urgent.iter().map(|&sale| group.share(sale)));
        work.fill(None);
        for sale in urgent {
            work[sale] =
                Some(rate * group.share(sale)).filter(|&new| new > RETRY * attempts[sale].work);
        }
        if slack <= target || work.iter().all(Option::is_none) {
            let sum = |figure: fn(Bounded) -> f64| {
                priced_limits + total(attempts.iter().map(|each| figure(each.answer)))
            };
            return Proof {
                bound: sum(|answer| answer.bound)
                    + rounding_allowance(sum(|answer| answer.bound.abs()), 0),
                estimate: sum(|answer| answer.profit),
                is_cut_short: slack > target,
            };
        }
    }
}
