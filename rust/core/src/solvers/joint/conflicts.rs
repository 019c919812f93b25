//! Branch and bound on the conflicts between sales that are planned apart.
//!
//! The sales' own optima add up to a bound. If their plans keep the limits, they are the best
//! plan. If not, one of the offers that break a limit is either out, or in. That needs no prices,
//! and is the quickest proof for a group with few conflicts.

use super::group::Pair;
use super::proof;
use super::sale::Decision;
use super::state::SearchState;
use crate::run::{Budget, work};

/// A group whose own plans have more offers than this beyond the limits is left to the prices.
const MOST_CONFLICTS: usize = 12;
/// So is a group that takes more work than this, which is about what the master problem costs to
/// start.
const MOST_WORK: f64 = 3e6;

/// Tries to close the gap. The subproblems must just have been solved and bounded at prices of
/// zero.
pub fn run(search: &mut SearchState, budget: &mut Budget) {
    let group = search.group;
    let usage = search.demand();
    let excess = usage.iter().zip(&group.limits).map(|(used, &limit)| used.saturating_sub(limit));
    if excess.sum::<usize>() <= MOST_CONFLICTS {
        budget.stage(1.0, |part| {
            let part = part.subproblem(0.0, MOST_WORK as u64);
            search.bound = explore(search, &mut Vec::new(), search.bound, part);
            search.restrict(&[], part);
        });
    }
}

/// A bound on the plans of this `branch`, which has the bound `known` already.
fn explore(
    search: &mut SearchState,
    branch: &mut Vec<(Pair, Decision)>,
    known: f64,
    budget: &mut Budget,
) -> f64 {
    if !search.could_beat(known) || budget.is_spent() {
        return known;
    }
    let (group, decisions) = (search.group, search.restrict(branch, budget));
    let no_prices = vec![0.0; group.limits.len()];
    let bound =
        known.min(proof::prove(search, &no_prices, search.revenue, f64::INFINITY, budget).bound);
    let choices = search.choices();
    budget.spend(work::CALL * group.sales.len() + work::scan(group.size));
    let usage = search.demand();
    let is_wanted = |&&Pair { sale, at }: &&Pair| {
        decisions[sale][at] == Decision::Open && choices[sale].members.binary_search(&at).is_ok()
    };
    let over = group.customers().filter(|&customer| usage[customer] > group.limits[customer]);
    let wanted = over.flat_map(|customer| group.pairs_of[customer].iter().filter(is_wanted));
    let Some(&pair) = wanted.max_by(|&&a, &&b| group.most_gain(a).total_cmp(&group.most_gain(b)))
    else {
        search.consider(choices, budget);
        return bound;
    };
    let [with, without] = [Decision::In, Decision::Out].map(|decision| {
        branch.push((pair, decision));
        let bound = explore(search, branch, bound, budget);
        branch.pop();
        bound
    });
    with.max(without)
}
