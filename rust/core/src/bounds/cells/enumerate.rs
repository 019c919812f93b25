//! Every combination of a few short menus, by recursion on the backward tables.

use super::node::{Choice, Node};
use crate::evaluate::{BackwardTables, Tally};
use crate::model::ranking::{Candidate, cost_of};
use crate::run::{Budget, rounding_allowance, work};

/// The entries α(k) and β(k) of the backward tables, for one number k who accept.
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

/// Tries the members of `node` and the `sure` offers, with each combination of the `menus` that has
/// at most `slots` offers. Each menu must belong to a single customer.
pub fn best(
    node: &Node,
    sure: &[Candidate],
    menus: &[&[Choice]],
    slots: usize,
    budget: &mut Budget,
) -> Best {
    let (instance, tally) = (node.instance, node.tally.merge(&Tally::of(sure)));
    let tables = BackwardTables::at_cost(&tally, instance.items, instance.turn_away, menus.len());
    let rows: Vec<_> = tables.earnings.iter().zip(&tables.shares).map(|(&a, &b)| [a, b]).collect();
    let scratch = &mut vec![[0.0; 2]; menus.len().pow(2)];
    let (gross, mut number) = visit(node, menus, slots, &rows, scratch);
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
    let revenue = gross - node.cost - cost_of(sure);
    // A plan's costs are at most its worth less its net revenue.
    let all = menus.iter().copied().flatten().map(|&choice| node.at(choice));
    let worth =
        node.worth + all.chain(sure.iter().copied()).map(|one| one.surplus(0.0).abs()).sum::<f64>();
    let rounding = rounding_allowance(revenue.abs() + 2.0 * worth, node.steps + menus.len());
    Best { revenue, rounding, choices }
}

/// The best revenue, and the number whose digits are its choices from the `menus`.
fn visit(
    node: &Node,
    menus: &[&[Choice]],
    slots: usize,
    rows: &[Row],
    scratch: &mut [Row],
) -> (f64, usize) {
    let Some((menu, later)) = menus.split_first() else { return (rows[0][0], 0) };
    let (next, scratch) = scratch.split_at_mut(menus.len());
    let mut best = (f64::NEG_INFINITY, 0);
    for (digit, &choice) in menu.iter().enumerate() {
        let Candidate { value, probability: p, cost, .. } = node.at(choice);
        let Some(slots) = slots.checked_sub(usize::from(p > 0.0)) else { break };
        for (row, pair) in next.iter_mut().zip(rows.windows(2)) {
            let ([a, b], [a_next, b_next]) = (pair[0], pair[1]);
            *row =
                [(1.0 - p) * a + p * (a_next + value * b_next) - cost, (1.0 - p) * b + p * b_next];
        }
        let (revenue, number) = visit(node, later, slots, next, scratch);
        if revenue > best.0 {
            best = (revenue, number * menu.len() + digit);
        }
    }
    best
}
