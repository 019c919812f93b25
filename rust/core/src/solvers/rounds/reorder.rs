//! Local search among the orders of a short list, each of which is cut into its own best blocks.
//!
//! [`StateGraph::reordered`] keeps the lengths of the waves, so it cannot put one sure customer in
//! the place of several unsure ones, or keep one back for the last round. On a short list that can
//! be worth several percent, and the programme is quick enough to solve after each move.

use super::blocks::Blocks;
use super::cuts::Cuts;
use super::state_graph::StateGraph;
use crate::bounds::one_by_one::OneByOne;
use crate::model::ranking::Candidate;
use crate::run::Budget;

/// The search is not begun unless its budget pays for this many programmes.
const FEWEST_TRIES: usize = 100;
/// A gain of less than this share of the revenue is not worth another pass.
const SLIGHT: f64 = 1e-9;
/// A customer is moved only to the ends of waves that have at least this chance.
const LIKELY: f64 = 0.02;

/// The state graph for this many `rounds` on a better order than that of `one_by_one`, if the
/// search finds one.
pub fn improved<'a>(
    one_by_one: &OneByOne<'a>,
    rounds: usize,
    budget: &mut Budget,
) -> Option<StateGraph<'a>> {
    let (items, rules) = (one_by_one.items, one_by_one.rules);
    let work = Cuts::everywhere(one_by_one)?.work(rounds);
    budget.affords(work.saturating_mul(FEWEST_TRIES)).then_some(())?;
    let solve = |order: &[Candidate], budget: &mut Budget| {
        let along = OneByOne::along(order, items, rules);
        let cuts = Cuts::everywhere(&along).filter(|cuts| cuts.most_rounds() >= rounds)?;
        (along.items == items).then_some(())?;
        Some((Blocks::new(&along, cuts, rounds, budget)?, along.entries.len()))
    };
    let follow = |order: &[Candidate], (blocks, length): &(Blocks, usize)| {
        StateGraph::new(order[..*length].to_vec(), blocks, items, rounds, rules)
    };

    let mut order = one_by_one.entries.clone();
    let mut best = solve(&order, budget)?;
    let (first, mut gained) = (best.0.revenue(rounds), true);
    while std::mem::take(&mut gained) {
        let ends = follow(&order, &best).ends(LIKELY);
        for (from, to) in moves(&ends, order.len()) {
            if budget.is_spent() {
                break;
            }
            let mut tried = order.clone();
            let moved = tried.remove(from);
            tried.insert(to, moved);
            let threshold = best.0.revenue(rounds) * (1.0 + SLIGHT);
            if let Some(better) =
                solve(&tried, budget).filter(|(blocks, _)| blocks.revenue(rounds) > threshold)
            {
                (order, best, gained) = (tried, better, true);
            }
        }
    }
    (best.0.revenue(rounds) > first).then(|| follow(&order, &best))
}

/// The moves to try, each as the place that a customer leaves and the place that they go to. That
/// is near one of the `ends`, or at the front or the back of a list of this `length`. The shortest
/// moves come first.
fn moves(ends: &[usize], length: usize) -> Vec<(usize, usize)> {
    let near = |&end: &usize| [end.saturating_sub(2), end.saturating_sub(1), end, end + 1];
    let targets = ends.iter().flat_map(near).chain([0, length]).map(|to| to.min(length - 1));
    let mut moves: Vec<_> =
        targets.flat_map(|to| (0..length).map(move |from| (from, to))).collect();
    moves.retain(|&(from, to)| from != to);
    moves.sort_unstable_by_key(|&(from, to)| (from.abs_diff(to), from, to));
    moves.dedup();
    moves
}
