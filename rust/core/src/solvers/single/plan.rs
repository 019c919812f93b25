//! The answer, as the caller gets it.

use super::problem::{Answer, Problem};
use crate::evaluate::Turnout;
use crate::model::ranking::{Candidate, cost_of};
use crate::model::{Accounts, Margin};
use crate::run::{Budget, TRIMMED, Verdict, parallel, shortfall};

/// Who gets the offer, and what to expect of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub verdict: Verdict,
    /// The position of each customer who gets the offer, with their chance of winning an item.
    pub offers: Vec<(usize, f64)>,
    pub accounts: Accounts,
    pub turnout: Turnout,
    pub bid_price: f64,
}

impl Plan {
    /// Works out what `answer` earns. A `sparing` plan first drops the offers it can do without.
    pub(super) fn new(problem: &Problem, answer: Answer, sparing: bool, budget: &Budget) -> Self {
        let Answer { mut chosen, bound } = answer;
        let items = problem.items;
        let margins_of =
            |chosen: &[Candidate]| problem.margins_without_each(chosen.iter().copied());
        let mut margins = margins_of(&chosen);
        let mut tally = problem.tally(&chosen);
        let judge = |gross: f64, chosen: &[Candidate]| {
            let cost = cost_of(chosen);
            let net = gross - problem.base_cost - cost;
            let size =
                problem.magnitude(net, problem.base_cost + cost) + TRIMMED * problem.turn_away;
            Verdict::of_net(net, size, bound, budget.gap())
        };
        if sparing {
            let verdict = judge(problem.appraise(&tally).0, &chosen);
            if drop_needless(problem, &mut chosen, &margins, verdict, budget.gap()) {
                (margins, tally) = (margins_of(&chosen), problem.tally(&chosen));
            }
        }
        let (gross, margin) = problem.appraise(&tally);
        let turnout = tally.turnout(items);
        let win = |(one, margin): (&Candidate, Margin)| {
            (one.position, one.probability * margin.win_chance.min(1.0))
        };
        Self {
            verdict: judge(gross, &chosen),
            offers: chosen.iter().chain(&problem.forced).zip(margins).map(win).collect(),
            accounts: Accounts {
                gross: if problem.turn_away > 0.0 { tally.revenue(items) } else { gross },
                offers: problem.base_cost + cost_of(&chosen),
                turn_aways: problem.turn_away * turnout.expected_turned_away,
            },
            turnout,
            bid_price: margin.bid_price(),
        }
    }
}

/// Drops the lowest values, then the lowest worths, for as long as the loss stays within the
/// tolerance and an optimal plan stays optimal. Says whether any went.
fn drop_needless(
    problem: &Problem,
    chosen: &mut Vec<Candidate>,
    margins: &[Margin],
    verdict: Verdict,
    tolerance: f64,
) -> bool {
    let reference = if verdict.optimal { verdict.upper_bound } else { verdict.revenue };
    let spare = 2.0 * tolerance * reference.abs();
    if chosen.iter().zip(margins).all(|(one, &margin)| one.gain(margin) > spare) {
        return false;
    }
    let suffices = |kept: &[Candidate]| shortfall(problem.revenue(kept), reference) <= tolerance;
    let shorten = |list: &mut Vec<Candidate>| {
        // One fewer is tried first, since that usually settles it.
        let (mut least, mut length) = (0, list.len().saturating_sub(1));
        while least < list.len() {
            if suffices(&list[..length]) {
                list.truncate(length);
            } else {
                least = length + 1;
            }
            length = least.midpoint(list.len());
        }
    };
    let before = chosen.len();
    shorten(chosen);
    let worth = |one: &Candidate| one.surplus(problem.lowest_price());
    let mut by_worth = chosen.clone();
    parallel::sort_by(&mut by_worth, &|a, b| worth(b).total_cmp(&worth(a)).then_with(|| a.rank(b)));
    shorten(&mut by_worth);
    // The last digit of a revenue depends on the order, so the list stays as it was when it passed.
    if by_worth.len() < chosen.len() {
        *chosen = by_worth;
    }
    chosen.len() < before
}
