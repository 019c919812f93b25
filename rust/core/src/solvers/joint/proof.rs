//! The Lagrangian bound at given prices, and how the work on it is shared among the sales.

use super::bidder::Bounded;
use super::search::Search;
use crate::model::sum::total;
use crate::run::{Budget, rounding_allowance};

/// A proof aims to add no more than this share to what the prices themselves leave of the gap.
const SLACK: f64 = 0.1;
/// The share of the effort for the first try of every sale. Most need far less.
const FIRST_TRY: f64 = 0.1;
/// A solver cannot go on from where it stopped, so a sale tries again only with so many times more.
const RETRY: f64 = 2.0;
/// A sale waits while its slack, for its size, is below this share of the mean.
const PATIENT: f64 = 0.2;
/// A solver that stops within this share of its work would do no better with more.
const UNHURRIED: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub struct Proof {
    pub bound: f64,
    /// What it would be if the sales' answers were known to be their best.
    pub estimate: f64,
    /// Whether more effort could bring the two nearer than is asked.
    pub is_cut_short: bool,
}

/// What is proved of one sale, and the most work that it was given.
#[derive(Clone, Copy)]
struct Attempt {
    answer: Bounded,
    work: f64,
    is_final: bool,
}

/// Proves a bound at `prices`, for about so much `effort`. The `estimate` of that bound says how
/// tight a proof is worth having.
pub fn prove(
    search: &mut Search,
    prices: &[f64],
    estimate: f64,
    effort: f64,
    budget: &mut Budget,
) -> Proof {
    let (group, charges) = (search.group, search.charges(prices));
    let (allowed, excess) =
        (search.gap * search.revenue.abs(), (estimate - search.revenue).max(0.0));
    let aim = if excess < allowed { (allowed - excess) / 2.0 } else { SLACK * excess };
    let effort = effort.min(budget.left());
    let end = budget.spent() as f64 + effort;

    let answer = Bounded { profit: 0.0, bound: f64::INFINITY };
    let mut attempts = vec![Attempt { answer, work: 0.0, is_final: false }; group.sales.len()];
    let mut work: Vec<_> =
        (0..attempts.len()).map(|sale| Some(FIRST_TRY * effort * group.share(sale))).collect();
    loop {
        attempts = search.each(
            |sale| work[sale].unwrap_or(0.0),
            budget,
            |sale, bidder, own| {
                if work[sale].is_none() {
                    return attempts[sale];
                }
                let (work, slack) = (own.left(), aim * group.share(sale));
                let answer = bidder.prove(prices, attempts[sale].answer.bound, slack, own);
                Attempt {
                    answer,
                    work,
                    is_final: answer.slack() <= slack || (own.spent() as f64) < UNHURRIED * work,
                }
            },
        );
        let slack =
            total(attempts.iter().filter(|each| !each.is_final).map(|each| each.answer.slack()));
        let is_urgent = |&sale: &usize| {
            !attempts[sale].is_final
                && attempts[sale].answer.slack() >= PATIENT * slack * group.share(sale)
        };
        let urgent: Vec<_> = (0..attempts.len()).filter(is_urgent).collect();
        let left = (end - budget.spent() as f64).min(budget.left());
        let rate = left / total(urgent.iter().map(|&sale| group.share(sale)));
        work.fill(None);
        for sale in urgent {
            work[sale] =
                Some(rate * group.share(sale)).filter(|&new| new > RETRY * attempts[sale].work);
        }
        if slack <= aim || work.iter().all(Option::is_none) {
            let sum = |figure: fn(Bounded) -> f64| {
                charges + total(attempts.iter().map(|each| figure(each.answer)))
            };
            return Proof {
                bound: sum(|answer| answer.bound)
                    + rounding_allowance(sum(|answer| answer.bound.abs()), 0),
                estimate: sum(|answer| answer.profit),
                is_cut_short: slack > aim,
            };
        }
    }
}
