//! Every combination of a few short menus, by recursion on the backward tables.

use super::part::{Choice, Part};
use crate::evaluate::{BackwardTables, Tally};
use crate::model::ranking::{Candidate, cost_of};
use crate::run::{Budget, rounding_allowance, work};

/// α(k) and β(k).
type Row = [f64; 2];

/// The best of the plans that were tried.
pub struct Best {
    pub revenue: f64,
    /// The most by which rounding can have lowered that.
    pub rounding: f64,
    /// Its choice from each menu.
    pub choices: Vec<Choice>,
}

/// How many combinations `menus` have, unless that is more than `most`.
pub fn count<'a>(mut menus: impl Iterator<Item = &'a [Choice]>, most: usize) -> Option<usize> {
    menus.try_fold(1, |count, menu| Some(count * menu.len()).filter(|&count| count <= most))
}

/// Tries the members of `part` and the `sure`, with each combination of the `menus` that has at
/// most so many `slots` offers. Every owner stands for one customer.
pub fn best(
    part: &Part,
    sure: &[Candidate],
    menus: &[&[Choice]],
    slots: usize,
    budget: &mut Budget,
) -> Best {
    let (market, tally) = (part.market, part.tally.merge(&Tally::of(sure)));
    let tables = BackwardTables::at_cost(&tally, market.items, market.turn_away, menus.len());
    let rows: Vec<_> = tables.earnings.iter().zip(&tables.shares).map(|(&a, &b)| [a, b]).collect();
    let spare = &mut vec![[0.0; 2]; menus.len().pow(2)];
    let (gross, mut number) = visit(part, menus, slots, &rows, spare);
    budget.spend(
        work::cells::enumerate(menus.iter().map(|menu| menu.len()).product())
            + work::tally(sure.len(), tally.width()),
    );

    let choose = |menu: &&[Choice]| {
        let choice = menu[number % menu.len()];
        number /= menu.len();
        choice
    };
    let choices = menus.iter().map(choose).collect();
    let revenue = gross - part.cost - cost_of(sure);
    // What a plan pays is at most what its net lacks of its worth.
    let all = menus.iter().copied().flatten().map(|&choice| part.at(choice));
    let worth =
        part.worth + all.chain(sure.iter().copied()).map(|one| one.surplus(0.0).abs()).sum::<f64>();
    let rounding = rounding_allowance(revenue.abs() + 2.0 * worth, part.steps + menus.len());
    Best { revenue, rounding, choices }
}

/// The best revenue, and the number whose digits are its choices from the `menus`.
fn visit(
    part: &Part,
    menus: &[&[Choice]],
    slots: usize,
    rows: &[Row],
    spare: &mut [Row],
) -> (f64, usize) {
    let Some((menu, later)) = menus.split_first() else { return (rows[0][0], 0) };
    let (next, spare) = spare.split_at_mut(menus.len());
    let mut best = (f64::NEG_INFINITY, 0);
    for (digit, &choice) in menu.iter().enumerate() {
        let Candidate { value, probability: p, cost, .. } = part.at(choice);
        let Some(slots) = slots.checked_sub(usize::from(p > 0.0)) else { break };
        for (row, pair) in next.iter_mut().zip(rows.windows(2)) {
            let ([a, b], [a_next, b_next]) = (pair[0], pair[1]);
            *row =
                [(1.0 - p) * a + p * (a_next + value * b_next) - cost, (1.0 - p) * b + p * b_next];
        }
        let (revenue, number) = visit(part, later, slots, next, spare);
        if revenue > best.0 {
            best = (revenue, number * menu.len() + digit);
        }
    }
    best
}
