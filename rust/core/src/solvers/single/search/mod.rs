//! Branch and bound. `docs/method.md` proves every rule and bound used here.
//!
//! The search looks for the *first optimum*: of the best plans with the fewest offers, the first
//! in rank order. A rule may drop any set but that one, and a bound may drop any set at all, so
//! long as the bound is remembered.

mod floor;
mod frontier;
mod moments;
mod node;
mod regroup;
mod root;
#[cfg(test)]
mod tests;
mod window;

use super::exhaustive;
use super::problem::{Answer, Problem};
use crate::evaluate::{BackwardTables, Tally};
use crate::model::ranking::{Candidate, cost_of, pick};
use crate::run::Budget;
use crate::run::work::single as work;
use frontier::Frontier;
use node::Node;
use root::Root;

const FEW_FREE: usize = 40;

/// Which tool suits which node. The tests change this, so that small sales reach every tool.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// A node with no more free candidates than this is enumerated.
    pub enumerate: usize,
    /// The moment bound needs a smooth revenue curve: the number of a node's members who accept
    /// must have at least this variance, or twice it if few are free and branching is cheap.
    pub smooth: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { enumerate: 13, smooth: 3.0 }
    }
}

/// Improves the plan and the bound of `answer`. Where there is no cap and no cost, `prefix` is
/// the length of the best prefix.
pub fn run(
    problem: &mut Problem,
    prefix: Option<usize>,
    answer: &mut Answer,
    tuning: Tuning,
    budget: &mut Budget,
) {
    let revenue = problem.revenue(&answer.chosen);
    let root = match prefix {
        Some(length) => Root::around_prefix(problem, length, tuning.enumerate, budget),
        None => Root::from_nobody(problem, revenue, budget),
    };
    let Some(root) = root else { return };
    let good_enough = problem.good_enough(revenue, budget.gap());
    let mut search = BranchAndBound {
        problem,
        root: &root,
        tuning,
        budget,
        best: None,
        revenue,
        good_enough,
        dropped: revenue,
    };
    let bound = search.explore(Node::new(problem, &root, answer.bound));
    answer.bound = answer.bound.min(bound);
    if let Some(best) = search.best {
        let index = |one: &Candidate| root.free.partition_point(|other| other.rank(one).is_lt());
        answer.chosen = [&root.settled[..], &pick(&root.free, best.iter().map(index))].concat();
    }
}

struct BranchAndBound<'a> {
    problem: &'a Problem<'a>,
    root: &'a Root,
    tuning: Tuning,
    budget: &'a mut Budget,
    /// Those of the root's free candidates who are in the best plan, if the search found it.
    best: Option<Vec<Candidate>>,
    revenue: f64,
    /// A bound no higher than this leaves nothing worth finding.
    good_enough: f64,
    /// The highest bound on any set that was dropped.
    dropped: f64,
}

impl BranchAndBound<'_> {
    /// Dives from the most promising open node, again and again. Returns the proved bound.
    fn explore(&mut self, root: Node) -> f64 {
        let mut frontier = Frontier::default();
        let mut next = self.examine(root);
        while let Some(node) = next.take().or_else(|| frontier.pop()) {
            if node.bound <= self.good_enough {
                self.drop_below(node.bound);
                continue;
            }
            let bound = node.bound.max(frontier.bound()).max(self.dropped);
            self.budget.report(self.revenue, bound);
            if self.budget.is_spent() {
                return bound;
            }
            self.budget.spend(work::copy_node(node.bytes()));
            let [mut better, mut worse] =
                node.branch(self.root.window).map(|child| self.examine(child));
            if better.as_ref().map(|node| node.bound) < worse.as_ref().map(|node| node.bound) {
                std::mem::swap(&mut better, &mut worse);
            }
            next = better;
            if let Some(unkept) = worse.and_then(|node| frontier.push(node)) {
                self.drop_below(unkept.bound);
            }
        }
        self.dropped
    }

    fn drop_below(&mut self, bound: f64) {
        self.dropped = self.dropped.max(bound);
    }

    /// Tightens `node` with each tool in turn, the cheapest first. Returns it if it stays open.
    fn examine(&mut self, mut node: Node) -> Option<Node> {
        loop {
            let (gross, margin) = node.tally.appraise(self.problem.items);
            self.consider(&node, gross - node.cost, &[]);
            self.budget.spend(work::margin_bound(node.free.len(), node.tally.width()));
            let gain = node.raise_floor(self.problem, margin, self.budget);
            self.cap(&mut node, gross + gain, 0)?;
            if node.slots == 0 {
                node.free.clear();
            }
            if node.free.len() <= self.tuning.enumerate {
                return self.enumerate(node);
            }
            if node.is_ordered() {
                let slack = self.good_enough - self.revenue;
                let (bound, steps) = regroup::bound(self.problem, &node, margin, slack / 4.0);
                self.budget.spend(work::regrouping_bound(
                    node.free.len(),
                    steps,
                    node.tally.width(),
                ));
                self.cap(&mut node, bound, steps)?;
            }
            let before = node.free.len();
            let smoothness = node.variance / if before < FEW_FREE { 2.0 } else { 1.0 };
            if before >= moments::FEWEST
                && smoothness >= self.tuning.smooth
                && !self.budget.is_spent()
            {
                self.fix_by_moments(&mut node)?;
            }
            let enough_fixed =
                node.free.len() <= self.tuning.enumerate.max(before - before / 8 - 1);
            if !enough_fixed && node.slots > 0 {
                return Some(node);
            }
        }
    }

    /// Lowers the node's bound to a `gross` one that took `steps` more updates, and closes the
    /// node if that is good enough.
    fn cap(&mut self, node: &mut Node, gross: f64, steps: usize) -> Option<()> {
        node.bound = node.bound.min(self.net_bound(node, gross, steps));
        if node.bound <= self.good_enough {
            self.drop_below(node.bound);
            return None;
        }
        Some(())
    }

    fn net_bound(&self, node: &Node, gross: f64, steps: usize) -> f64 {
        let net = gross - node.cost;
        let cost = node.cost + if self.problem.costly { cost_of(&node.free) } else { 0.0 };
        net + self.problem.allowance(net, cost, node.chosen.len() + steps)
    }

    /// Solves `node` outright. It stays open only if a smaller node would lose less to rounding,
    /// and that matters.
    fn enumerate(&mut self, mut node: Node) -> Option<Node> {
        let count = node.free.len();
        let backward = BackwardTables::new(&node.tally, self.problem.items, count);
        let best = exhaustive::best_subset(&backward, &node.free, node.slots);
        self.budget.spend(work::enumerate_node(count, node.tally.width()));
        let added: Vec<_> = best.members().map(|index| node.free[index]).collect();
        self.consider(&node, best.revenue - node.cost, &added);
        self.cap(&mut node, best.revenue, exhaustive::steps(count))?;
        if exhaustive::steps(count) > count {
            return Some(node);
        }
        self.drop_below(node.bound);
        None
    }

    fn fix_by_moments(&mut self, node: &mut Node) -> Option<()> {
        let steps = node.free.len();
        let target = self.good_enough + node.cost;
        let target = target - (self.net_bound(node, target, steps) - self.good_enough);
        let found = moments::examine(self.problem.items, node, target, self.budget);
        if found.dropped.is_finite() {
            self.drop_below(self.net_bound(node, found.dropped, steps));
        }
        let open = found.open?;
        if open.rounded.len() <= node.slots {
            let gross = node.tally.merge(&Tally::of(&open.rounded[..])).revenue(self.problem.items);
            self.consider(node, gross - node.cost - cost_of(&open.rounded), &open.rounded);
        }
        self.cap(node, open.bound, steps)?;
        (node.free, node.mass) = (open.free, open.mass);
        node.admit(&open.needed)
    }

    /// Keeps the node's members and `added` as the best plan, if their `revenue` is the best.
    fn consider(&mut self, node: &Node, revenue: f64, added: &[Candidate]) {
        if revenue > self.revenue {
            self.best = Some([&node.chosen[..], added].concat());
            self.revenue = revenue;
            self.good_enough = self.problem.good_enough(revenue, self.budget.gap());
        }
    }
}
