//! Branch and bound on the conflicts between sales that are planned apart.
//!
//! The sales' own optima add up to a bound. If their plans keep the limits, they are the best
//! plan. If not, one of the offers that break a limit is either out, or in. That needs no prices,
//! and is the quickest proof for a group with few conflicts.

use super::group::Pair;
use super::node::Node;
use super::proof;
use super::sale::Decision;
use super::state::SearchState;
use crate::run::{Budget, work};
use crate::search::Frontier;
use crate::search::branch_and_bound::{Tree, explore};

/// A group whose own plans have more offers than this beyond the limits is left to the prices.
const MOST_CONFLICTS: usize = 12;
/// So is a group that takes more work than this, which is about what the master problem costs to
/// start.
const MOST_WORK: u64 = 3_000_000;

/// Tries to close the gap. The subproblems must just have been solved and bounded at prices of
/// zero.
pub fn run(search: &mut SearchState, budget: &mut Budget) {
    let group = search.group;
    let usage = search.demand();
    let excess = usage.iter().zip(&group.limits).map(|(used, &limit)| used.saturating_sub(limit));
    if excess.sum::<usize>() <= MOST_CONFLICTS {
        budget.stage(1.0, |part| {
            let part = part.subproblem(0.0, MOST_WORK);
            let root = Node::root(search.bound, &vec![0.0; group.limits.len()]);
            search.bound = explore(&mut Conflicts(search), Frontier::depth_first(root), part);
            search.restrict(&[], part);
        });
    }
}

struct Conflicts<'a, 'b>(&'b mut SearchState<'a>);

impl Tree for Conflicts<'_, '_> {
    type Node = Node;

    fn branch(&mut self, node: Node, frontier: &mut Frontier<Node>, budget: &mut Budget) {
        let search = &mut *self.0;
        if !search.could_beat(node.bound) {
            return frontier.close(node.bound);
        }
        let (group, decisions) = (search.group, search.restrict(&node.branch, budget));
        let proved =
            proof::prove(search, &node.prices, search.revenue, f64::INFINITY, budget).bound;
        let (bound, choices) = (node.bound.min(proved), search.choices());
        budget.spend(work::CALL * group.sales.len() + work::scan(group.size));
        let usage = search.demand();
        let is_wanted = |&&Pair { sale, at }: &&Pair| {
            decisions[sale][at] == Decision::Open
                && choices[sale].members.binary_search(&at).is_ok()
        };
        let over = group.customers().filter(|&customer| usage[customer] > group.limits[customer]);
        let wanted = over.flat_map(|customer| group.pairs_of[customer].iter().filter(is_wanted));
        let Some(&pair) =
            wanted.max_by(|&&a, &&b| group.most_gain(a).total_cmp(&group.most_gain(b)))
        else {
            search.consider(choices, budget);
            return frontier.close(bound);
        };
        for decision in [Decision::Out, Decision::In] {
            frontier.push(Node { bound, ..node.child(pair, decision) });
        }
    }
}
