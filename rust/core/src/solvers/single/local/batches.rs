//! Many moves at once, which brings a large plan near its best for the price of a few single ones.
//!
//! The gains of additions and removals do not quite add up, so each batch is scored before it is
//! kept. Its size follows its success.

use super::NOISE;
use crate::model::ranking::{self, Candidate};
use crate::run::work::single as work;
use crate::run::{Budget, parallel};
use crate::solvers::single::problem::{Answer, Problem};

/// After a batch that gains, the next may be so many times as large; after one that does not, it is
/// so many times smaller. The first is this much smaller than the plan, and the last has this many
/// moves.
const GROWTH: usize = 3;
/// A batch takes a pass over the list. That pays if the plan has one in so many of its customers.
const WORTH_A_PASS: usize = 2000;

/// Improves the plan of `answer`.
pub fn improve(problem: &Problem, answer: &mut Answer, budget: &mut Budget) {
    let (customers, chosen) = (problem.sale.values.len(), &mut answer.chosen);
    let mut size = if chosen.len() * WORTH_A_PASS < customers { 0 } else { chosen.len() / GROWTH };
    let price = |members| work::list_moves(customers, members, problem.forced.len());
    let mut has_moved = false;
    while size >= GROWTH && budget.has_time_for(price(chosen.len())) {
        budget.spend(price(chosen.len()));
        let Some((better, moves)) = step(problem, chosen, size, answer.bound, budget) else {
            break;
        };
        (*chosen, size, has_moved) = (better, GROWTH * moves, true);
    }
    if has_moved {
        ranking::sort(chosen);
    }
}

/// A better choice than `chosen`, and the size of the batch that led to it, which is at most `size`.
fn step(
    problem: &Problem,
    chosen: &[Candidate],
    mut size: usize,
    bound: f64,
    budget: &mut Budget,
) -> Option<(Vec<Candidate>, usize)> {
    let (gross, margin) = problem.appraise(&problem.tally(chosen));
    let cost = problem.base_cost + problem.cost_of(chosen);
    let (revenue, least) = (gross - cost, NOISE * problem.magnitude(gross - cost, cost));
    budget.report(revenue, bound);

    let mut inside = vec![false; problem.sale.values.len()];
    chosen.iter().for_each(|one| inside[one.position] = true);
    let gain = |position: usize| {
        let gain = Candidate::at(&problem.sale, position).gain(margin);
        (gain > least && !inside[position] && problem.ranking.candidate(position).is_some())
            .then_some(gain)
    };
    let loss = || {
        let margins = problem.margins_without_each(chosen.iter().copied());
        parallel::highest(chosen.len(), size, |at| Some(-chosen[at].gain(margins[at])))
    };
    let (joiners, leavers) = parallel::join(|| parallel::highest(inside.len(), size, gain), loss);
    let joins = joiners.len().min(problem.slots - chosen.len());
    let leaves = leavers.partition_point(|&(gain, _)| gain > least);
    let pairs = joiners.iter().zip(&leavers).take_while(|(a, b)| a.0 + b.0 > least).count();

    let changed = |[joins, leaves]: [usize; 2]| {
        let mut stays = vec![true; chosen.len()];
        leavers[..leaves].iter().for_each(|&(_, at)| stays[at] = false);
        let kept = chosen.iter().zip(stays).filter_map(|(&one, stays)| stays.then_some(one));
        let added = joiners[..joins].iter().map(|&(_, at)| Candidate::at(&problem.sale, at));
        let choice: Vec<_> = kept.chain(added).collect();
        (problem.revenue(&choice), choice)
    };
    size = joins.max(leaves).max(pairs);
    while size >= GROWTH && !budget.is_spent() {
        let mut batches = vec![[joins, 0], [0, leaves], [pairs, pairs]];
        batches.retain(|&batch| batch != [0, 0]);
        budget.spend(batches.len() * work::retally(chosen.len()));
        let tried = parallel::map(batches.len(), |at| changed(batches[at].map(|n| n.min(size))));
        let (best, choice) = tried.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        if best > revenue + least {
            return Some((choice, size));
        }
        size /= GROWTH;
    }
    None
}
