//! The steps of the search, in order. Each is skipped once the gap is closed.

use super::master::{self, NewMaster};
use super::state::SearchState;
use super::{conflicts, proof, subgradient, tree};
use crate::run::Budget;

// Of the budget that is left at each stage, the share that the stage may use.
/// Planning the sales apart, and then proving it. That bound is mostly far too high.
const APART: f64 = 0.1;
/// The first plan, which also gives the first prices.
const FIRST_PLAN: f64 = 0.4;
/// A run of the subgradient method. The rest is for its proof.
const RUN: f64 = 0.75;

/// The work for the first proof, for each pair. It is enough for sales with short lists.
const FIRST_PROOF_WORK: f64 = 2000.0;
/// The work for the proof after a run, in proportion to the run's own work.
const PROOF_TO_RUN: f64 = 2.0;
/// So many runs bring the prices close enough for column generation to need only a few passes.
const RUNS_BEFORE_TREE: u32 = 3;
/// A run that could have only this share of the last one's work would not improve on it.
const SHORTEST_RUN: f64 = 0.25;

pub fn run<'a, 'm: 'a>(
    search: &mut SearchState<'a>,
    new_master: NewMaster<'m>,
    budget: &mut Budget,
) {
    let apart = budget.stage(APART, |budget| {
        let no_prices = vec![0.0; search.group.limits.len()];
        let (estimate, proof_work) = (
            search.estimate_bound(&no_prices, budget),
            FIRST_PROOF_WORK * search.group.size as f64,
        );
        search.bound = proof::prove(search, &no_prices, estimate, proof_work, budget).bound;
        search.choices()
    });
    conflicts::run(search, budget);
    if !search.is_open(budget) {
        return;
    }
    let mut prices = vec![0.0; search.group.limits.len()];
    budget
        .stage(FIRST_PLAN, |budget| search.improve(&[search.plan.clone(), apart], &prices, budget));
    prices = subgradient::first_prices(search, budget);

    let mut last_run = 0.0;
    for number in 0.. {
        let may_branch = number == RUNS_BEFORE_TREE && master::is_affordable(search.group, budget);
        let is_done =
            may_branch && search.is_open(budget) && tree::run(search, &prices, new_master, budget);
        if is_done || !search.is_open(budget) || budget.left() < SHORTEST_RUN * last_run {
            return;
        }
        let before = budget.spent();
        budget.stage(RUN, |budget| subgradient::run(search, &mut prices, number, budget));
        last_run = (budget.spent() - before) as f64;
        let estimate = search.estimate_bound(&prices, budget);
        let proof = proof::prove(search, &prices, estimate, PROOF_TO_RUN * last_run, budget);
        search.bound = search.bound.min(proof.bound);
    }
}
