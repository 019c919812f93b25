//! Branch and price.
//!
//! [Column generation](super::generation) finds the best prices of each node, and a mixture of
//! lists that keeps the limits. The mixture is rounded to a plan. If the node's bound is still too
//! high, an offer that the mixture makes only in part is put in on one branch, and out on the
//! other. The search dives down the first of those, since deep nodes round to better plans. It then
//! takes the node with the highest bound.

use rustc_hash::FxHashMap;

use super::generation::{Generator, Outcome};
use super::group::Pair;
use super::master::{Mixture, NewMaster};
use super::node::Node;
use super::sale::{Decision, Offers};
use super::state::SearchState;
use crate::run::Budget;
use crate::search::Frontier;
use crate::search::branch_and_bound::{Tree, explore};

/// A weight this near to 0 or 1 counts as integral. The simplex method's own tolerance is below it.
const INTEGRALITY_TOLERANCE: f64 = 1e-6;
/// In choosing where to branch, a customer counts for their price and this share of their worth.
const UNPRICED: f64 = 0.01;

/// Searches from these `prices`. Says whether it went as far as it could, which it does not if the
/// master problem fails or outlasts the budget.
pub fn run<'a, 'm: 'a>(
    search: &mut SearchState<'a>,
    prices: &[f64],
    new_master: NewMaster<'m>,
    budget: &mut Budget,
) -> bool {
    let (generator, root) = (Generator::new(search, new_master), Node::root(search.bound, prices));
    let mut tree = BranchAndPrice { search, generator, has_failed: false };
    tree.search.bound = explore(&mut tree, Frontier::best_first(root), budget);
    tree.search.restrict(&[], budget);
    !tree.has_failed
}

struct BranchAndPrice<'a, 'b> {
    search: &'b mut SearchState<'a>,
    generator: Generator<'a>,
    has_failed: bool,
}

impl Tree for BranchAndPrice<'_, '_> {
    type Node = Node;

    fn branch(&mut self, mut node: Node, frontier: &mut Frontier<Node>, budget: &mut Budget) {
        while let Some(child) = self.visit(node, frontier, budget) {
            node = child;
        }
    }
}

impl BranchAndPrice<'_, '_> {
    /// Solves and rounds `node`. If it branches, returns the child to dive into.
    fn visit(
        &mut self,
        mut node: Node,
        frontier: &mut Frontier<Node>,
        budget: &mut Budget,
    ) -> Option<Node> {
        let search = &mut *self.search;
        search.bound = frontier.bound().max(node.bound);
        if self.has_failed || !search.is_open(budget) {
            frontier.close(node.bound);
            return None;
        }
        let before = search.revenue;
        let outcome = self.generator.solve_node(search, &mut node, budget);
        if let Outcome::Converged(mixture) | Outcome::Unproved(mixture) = &outcome {
            let start = rounded(search, mixture);
            if search.group.keeps_limits(&start) {
                search.consider(start.clone(), budget);
            }
            search.improve(&[start], &node.prices, budget);
        }

        match outcome {
            _ if !search.could_beat(node.bound) => frontier.close(node.bound),
            Outcome::Converged(mixture) => match branching_pair(search, &mixture) {
                Some(pair) => {
                    frontier.push(node.child(pair, Decision::Out));
                    return Some(node.child(pair, Decision::In));
                }
                // The mixture was a better plan, and so the node now needs a finer proof.
                None if search.revenue > before => frontier.push(node),
                None => frontier.close(node.bound),
            },
            Outcome::Unproved(_) => frontier.push(node),
            Outcome::Pruned => frontier.close(node.bound),
            Outcome::Unsolved => {
                frontier.close(node.bound);
                self.has_failed = true;
            }
        }
        None
    }
}

/// The heaviest list of each sale in the `mixture`.
fn rounded(search: &SearchState, mixture: &Mixture) -> Vec<Offers> {
    let (mut lists, mut most) = (search.plan.clone(), vec![0.0; search.plan.len()]);
    for (sale, offers, weight) in &mixture.lists {
        if *weight > most[*sale] {
            (lists[*sale], most[*sale]) = (offers.clone(), *weight);
        }
    }
    lists
}

/// The fractional offer to a contested customer on which to branch. It has the highest product of
/// its fractionality and its weight, which is mostly the customer's price.
fn branching_pair(search: &SearchState, mixture: &Mixture) -> Option<Pair> {
    let mut weights = FxHashMap::<_, f64>::default();
    for &(sale, ref offers, weight) in &mixture.lists {
        offers
            .members
            .iter()
            .for_each(|&at| *weights.entry(Pair { sale, at }).or_default() += weight);
    }
    let score = |(pair, weight): (Pair, f64)| {
        let (fractionality, price) =
            (weight.min(1.0 - weight), mixture.prices[search.group.customer(pair)?]);
        let is_open = search.subproblems[pair.sale].decision(pair.at) == Decision::Open;
        let worth = search.group.most_gain(pair);
        (is_open && fractionality > INTEGRALITY_TOLERANCE)
            .then_some((fractionality * (price + UNPRICED * worth), pair))
    };
    let scores = weights.into_iter().filter_map(score);
    scores.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))).map(|most| most.1)
}
