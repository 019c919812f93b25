//! Column generation: the best prices for one node of the [tree](super::tree).
//!
//! The [master problem](super::master) mixes the known lists, and the subproblems find new ones at
//! its duals. The duals swing widely, so the subproblems are first solved at a point between them
//! and the best prices so far, which is Wentges's smoothing. They are solved by local search until
//! that finds no more lists, and only then with a proof.

use std::rc::Rc;

use super::master::{Columns, Mixture, NewMaster};
use super::node::Node;
use super::proof;
use super::state::SearchState;
use crate::run::Budget;

/// The weight of the best prices in the point at which the subproblems are first solved.
const SMOOTHING: f64 = 0.7;
/// A node has converged once better prices could take no more than this share off its gap.
const TAILING_OFF: f64 = 0.1;
/// The share of the budget that is left which a node's passes may use. The rest is for its proof.
const PASSES: f64 = 0.8;
/// The work for the first proof, for each pair, and the factor by which it grows whenever a proof
/// is cut short.
const FIRST_PROOF_WORK: f64 = 30_000.0;
const PROOF_WORK_GROWTH: f64 = 5.0;
/// A list whose reduced revenue is below this share of its revenue may owe it to rounding.
const NOISE: f64 = 1e-12;

pub enum Outcome {
    /// The node has no plan that is worth looking for.
    Pruned,
    /// Only branching could lower its bound by much.
    Converged(Mixture),
    /// Most of its gap is in the sales' own proofs, which will get more work next time.
    Unproved(Mixture),
    /// The master problem failed, or the budget ended.
    Unsolved,
}

pub struct Generator<'a> {
    columns: Columns<'a>,
    proof_work: f64,
}

impl<'a> Generator<'a> {
    /// Starts from the best plan and the latest solutions of the subproblems.
    pub fn new<'m: 'a>(search: &SearchState<'a>, new_master: NewMaster<'m>) -> Self {
        let size = search.revenue.abs().max(search.bound.abs());
        let mut columns = Columns::new(search.group, new_master, size);
        for (sale, subproblem) in search.subproblems.iter().enumerate() {
            for offers in [&search.plan[sale]].into_iter().chain(subproblem.known()) {
                columns.add(sale, offers);
            }
        }
        Self { columns, proof_work: FIRST_PROOF_WORK * search.group.size as f64 }
    }

    /// Improves the prices of `node`, and lowers its bound.
    pub fn solve_node(
        &mut self,
        search: &mut SearchState,
        node: &mut Node,
        budget: &mut Budget,
    ) -> Outcome {
        if !search.could_beat(node.bound) {
            return Outcome::Pruned;
        }
        let decisions = search.restrict(&node.branch, budget);
        for (sale, subproblem) in search.subproblems.iter().enumerate() {
            // With these the master problem always has a solution.
            self.columns.add(sale, &subproblem.least(budget));
        }
        self.columns.restrict(&decisions);
        let mut estimate = search.estimate_bound(&node.prices, budget);
        loop {
            let mixture =
                budget.stage(PASSES, |budget| self.converge(search, node, &mut estimate, budget));
            // If too little would be left for a longer proof afterwards, this one may use the whole
            // budget.
            let is_last = PROOF_WORK_GROWTH * self.proof_work > budget.left();
            let proof_work = if is_last { f64::INFINITY } else { self.proof_work };
            let proof = proof::prove(search, &node.prices, estimate, proof_work, budget);
            let has_risen = proof.estimate - estimate > NOISE * estimate.abs();
            (node.bound, estimate) = (node.bound.min(proof.bound), proof.estimate);
            let Some(mixture) = mixture else { return Outcome::Unsolved };
            if !search.could_beat(node.bound) {
                return Outcome::Pruned;
            }
            if has_risen && !is_near(search, &mixture, estimate) && !budget.is_spent() {
                self.add_useful(search, &mixture);
            } else if proof.is_cut_short && node.bound - estimate > estimate - search.revenue {
                self.proof_work *= PROOF_WORK_GROWTH;
                return Outcome::Unproved(mixture);
            } else {
                return Outcome::Converged(mixture);
            }
        }
    }

    /// Makes passes until the `estimate` of the node's bound is near the best mixture, or local
    /// search finds no better lists.
    fn converge(
        &mut self,
        search: &mut SearchState,
        node: &mut Node,
        estimate: &mut f64,
        budget: &mut Budget,
    ) -> Option<Mixture> {
        loop {
            let mixture = self.columns.solve(budget)?;
            let finds_more = [SMOOTHING, 0.0].into_iter().any(|weight| {
                if is_near(search, &mixture, *estimate) {
                    return false;
                }
                let both = node.prices.iter().zip(&mixture.prices);
                let prices: Rc<[f64]> =
                    both.map(|(best, dual)| weight * best + (1.0 - weight) * dual).collect();
                let here = search.estimate_bound(&prices, budget);
                if here < *estimate {
                    (*estimate, node.prices) = (here, prices);
                }
                self.add_useful(search, &mixture)
            });
            if !finds_more || !search.is_open(budget) {
                return Some(mixture);
            }
        }
    }

    /// Adds the sales' known lists that would improve the `mixture`, and says whether any is new.
    fn add_useful(&mut self, search: &SearchState, mixture: &Mixture) -> bool {
        let mut is_new = false;
        for (sale, subproblem) in search.subproblems.iter().enumerate() {
            for offers in subproblem.known() {
                let profit = search.group.sales[sale].profit(offers, &mixture.prices);
                if profit - mixture.profits[sale] > NOISE * offers.revenue.abs() {
                    is_new |= self.columns.add(sale, offers);
                }
            }
        }
        is_new
    }
}

/// Whether prices with this `estimate` are good enough. No prices give a bound below the revenue of
/// the `mixture`.
fn is_near(search: &SearchState, mixture: &Mixture, estimate: f64) -> bool {
    !search.could_beat(estimate)
        || estimate - mixture.revenue <= TAILING_OFF * (estimate - search.revenue)
}
