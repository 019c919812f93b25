//! Branch and bound on the candidates in order of rank. `docs/method.md` proves every rule and
//! bound used here.
//!
//! # Outline
//!
//! 1. [`root`] is the presolve. It fixes most of the list in or out, and leaves a few candidates
//!    free.
//! 2. A [`Node`] is a partial plan: its *members* get the offer, its *free* candidates may, and all
//!    others do not. Those of the free who end up in a plan are its *joiners*.
//! 3. When a node is taken from the frontier, these steps are tried, the cheapest first, until one
//!    of them closes it:
//!    - the margin bound, which adds up what each free candidate would gain alone, and removes
//!      those whose value is below the [`floor`] of the bid price;
//!    - enumeration, if few are free;
//!    - the [`regroup`]ing bound, which is tight with few items;
//!    - the [`moments`] bound, which is tight with many;
//!    - the [`tilt`]ed bound, which is tight where they are nearly sure to sell out. These last two
//!      also [fix](fixing) candidates in or out.
//! 4. If the node stays open, the search branches on its first free candidate: with them, and
//!    without. Both children inherit its bound, and the nodes with the highest bounds are taken
//!    first.
//! 5. It ends when no node is open or the budget is spent.
//!
//! # What the final bound covers
//!
//! Plans are pruned in two ways, and only the second affects the final bound.
//!
//! - A *rule* (floor, dominance, window) shows that a set is not the *first optimum*: the optimal
//!   plan with the fewest offers, and among such plans the first in rank order. That one plan
//!   always survives the rules, so they need no record.
//! - A *bound* shows that a set cannot beat the incumbent by more than the tolerance. The first
//!   optimum may be such a set, so it is closed with its bound in the [`Frontier`].
//!
//! So no plan earns more than both the incumbent and the bound of the frontier.
//!
//! A *net* revenue is after the cost of all offers. The bounds above are *gross*: the cost of the
//! joiners' offers is deducted, but not yet that of the members'. Both are after the cost of
//! turning away.

mod fixing;
mod floor;
mod moments;
mod node;
mod regroup;
pub mod root;
#[cfg(test)]
mod tests;
mod tilt;
mod window;

use super::exhaustive;
use super::problem::{Answer, Problem};
use crate::model::ranking::{Candidate, cost_of, pick};
use crate::run::{Budget, work};
use crate::search::Frontier;
use crate::search::branch_and_bound::{ParallelTree, Tree, WORK_ALONE, explore_in_parallel};
use fixing::Finding;
use node::Node;
use root::Root;
use window::Window;

/// With fewer free candidates than this, branching is so cheap that the moment bound is tried only
/// at twice the usual [`Tuning::smooth`].
const FEW_FREE: usize = 40;
/// A node is bounded again if reduced-cost fixing removed more than its number of free candidates
/// divided by this. After fewer, the node has changed too little for that to beat branching.
const WORTH_ANOTHER_PASS: usize = 8;

/// The thresholds that decide how a node is bounded. The tests change them, so that small sales
/// exercise every bound.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// A node with no more free candidates than this is enumerated, which then costs about as much
    /// as bounding it.
    pub enumerate: usize,
    /// The moment bound needs a smooth revenue curve: the number of a node's members who accept
    /// must have at least this variance, or twice it if few are free and branching is cheap.
    pub smooth: f64,
    /// If presolve leaves more than this many candidates after the best prefix, it pays to count
    /// who dominates them.
    pub many: usize,
    /// The work that is done on one thread, before the others are used.
    pub work_alone: u64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { enumerate: 13, smooth: 3.0, many: 2048, work_alone: WORK_ALONE }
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
    let tally = problem.tally(&answer.chosen);
    let revenue =
        problem.revenue_and_margin(&tally).0 - problem.base_cost - problem.cost_of(&answer.chosen);
    let root = match prefix {
        Some(length) => Root::around_prefix(problem, length, tuning.enumerate, tuning.many, budget),
        None => Root::from_nobody(problem, revenue, budget),
    };
    let Some(root) = root else { return };
    let mut search = RankSearch {
        problem,
        window: root.window,
        tuning,
        gap: budget.gap(),
        best: None,
        revenue,
        mass: tally.mean(),
        good_enough: problem.good_enough(revenue, budget.gap()),
    };
    let frontier = Frontier::best_first(Node::new(problem, &root, answer.bound));
    let bound = explore_in_parallel(&mut search, frontier, tuning.work_alone, budget);
    answer.bound = answer.bound.min(bound.max(search.revenue));
    if let Some(best) = search.best {
        // `pick` puts the joiners in order, and prefers the earlier of two equal customers.
        let index = |one: &Candidate| root.free.partition_point(|other| other.rank(one).is_lt());
        let joiners = pick(&root.free, best.iter().map(index));
        answer.chosen = root.fixed_in;
        answer.chosen.extend(joiners);
    }
}

#[derive(Clone)]
struct RankSearch<'a> {
    problem: &'a Problem<'a>,
    window: Option<Window>,
    tuning: Tuning,
    gap: f64,
    /// Those of the root's free candidates who are in the incumbent, if this search found it.
    best: Option<Vec<Candidate>>,
    /// The net revenue of the incumbent, and its total probability.
    revenue: f64,
    mass: f64,
    /// A node whose bound is no higher than this is pruned.
    good_enough: f64,
}

impl Tree for RankSearch<'_> {
    type Node = Node;

    fn branch(&mut self, node: Node, frontier: &mut Frontier<Node>, budget: &mut Budget) {
        if node.bound <= self.good_enough {
            frontier.close(node.bound);
        } else if let Some(node) = self.examine(node, frontier, budget) {
            node.branch(self.window).into_iter().for_each(|half| frontier.push(half));
        }
    }
}

impl ParallelTree for RankSearch<'_> {
    fn learn(&mut self, worker: Self) {
        if worker.revenue > self.revenue {
            *self = worker;
        }
    }

    fn report(&self, bound: f64, budget: &mut Budget) {
        budget.report(self.revenue, bound);
    }
}

impl RankSearch<'_> {
    /// Tightens `node` with each bound in turn, the cheapest first, and returns it if it stays
    /// open.
    fn examine(
        &mut self,
        mut node: Node,
        frontier: &mut Frontier<Node>,
        budget: &mut Budget,
    ) -> Option<Node> {
        loop {
            let (gross, margin) = self.problem.revenue_and_margin(&node.tally);
            self.consider(&node, gross - node.cost, &[]);
            budget.spend(work::plain::node(node.free.len(), node.tally.width()));
            let gain = node.raise_floor(self.problem, margin, budget);
            self.tighten(&mut node, gross + gain, 0, frontier)?;
            if node.slots == 0 {
                node.free.clear();
            }
            if node.free.len() <= self.tuning.enumerate {
                return self.enumerate(node, frontier, budget);
            }
            if node.is_ordered() {
                // For speed, the bound may be looser than it need be by a quarter of the tolerance.
                let slack = self.good_enough - self.revenue;
                let (bound, steps) = regroup::bound(self.problem, &node, margin, slack / 4.0);
                budget.spend(work::plain::regroup(node.free.len(), steps, node.tally.width()));
                self.tighten(&mut node, bound, steps, frontier)?;
            }
            let before = node.free.len();
            let few = self.tuning.enumerate.max(before - before / WORTH_ANOTHER_PASS - 1);
            let enough_fixed = |node: &Node| node.free.len() <= few || node.slots == 0;
            let smoothness = node.variance / if before < FEW_FREE { 2.0 } else { 1.0 };
            if before < moments::FEWEST || smoothness < self.tuning.smooth || budget.is_spent() {
                return Some(node);
            }
            let found = moments::examine(self.problem, &node, self.target(&node), budget);
            node.mass = found.open.as_ref().map_or(node.mass, |open| open.range);
            self.fix(&mut node, found, frontier, budget)?;
            if !enough_fixed(&node) && tilt::suits(self.problem, &node, self.mass) {
                let found =
                    tilt::examine(self.problem, &node, self.mass, self.target(&node), budget);
                self.fix(&mut node, found, frontier, budget)?;
            }
            if !enough_fixed(&node) {
                return Some(node);
            }
        }
    }

    /// Lowers the node's bound to a `gross` one, and returns None if that closes the node. The
    /// bound took `steps` updates of a table, each of which adds to its allowance for rounding.
    fn tighten(
        &self,
        node: &mut Node,
        gross: f64,
        steps: usize,
        frontier: &mut Frontier<Node>,
    ) -> Option<()> {
        node.bound = node.bound.min(self.net_bound(node, gross, steps));
        if node.bound <= self.good_enough {
            frontier.close(node.bound);
            return None;
        }
        Some(())
    }

    /// A `gross` bound less the cost of the members' offers, and raised for rounding.
    fn net_bound(&self, node: &Node, gross: f64, steps: usize) -> f64 {
        let net = gross - node.cost;
        let cost = node.cost + if self.problem.costly { cost_of(&node.free) } else { 0.0 };
        net + self.problem.allowance(net, cost, node.chosen.len() + steps)
    }

    /// Solves `node` by trying every subset of its free candidates.
    ///
    /// That nearly always closes it. But the vector code for larger nodes has a wide allowance for
    /// rounding, which alone can exceed a very small gap. The node then stays open, so that its
    /// children are enumerated by the more precise code for small ones.
    fn enumerate(
        &mut self,
        mut node: Node,
        frontier: &mut Frontier<Node>,
        budget: &mut Budget,
    ) -> Option<Node> {
        let count = node.free.len();
        let backward = self.problem.backward(&node.tally, count);
        let best = exhaustive::best_subset(&backward, &node.free, node.slots);
        budget.spend((1 << count) / 2 + work::plain::tables(0, node.tally.width()));
        let added: Vec<_> = best.members().map(|index| node.free[index]).collect();
        self.consider(&node, best.revenue - node.cost, &added);
        self.tighten(&mut node, best.revenue, exhaustive::steps(count), frontier)?;
        let by_vector_code = exhaustive::steps(count) > count;
        if by_vector_code {
            return Some(node);
        }
        frontier.close(node.bound);
        None
    }

    /// The highest gross bound that prunes the node, once `net_bound` has added its allowance.
    fn target(&self, node: &Node) -> f64 {
        let target = self.good_enough + node.cost;
        target - (self.net_bound(node, target, node.free.len()) - self.good_enough)
    }

    /// Applies the bound and the fixings that a relaxation has `found`. Returns None if that closes
    /// the node.
    fn fix(
        &mut self,
        node: &mut Node,
        found: Finding,
        frontier: &mut Frontier<Node>,
        budget: &mut Budget,
    ) -> Option<()> {
        let steps = node.free.len();
        if found.dropped.is_finite() {
            frontier.close(self.net_bound(node, found.dropped, steps));
        }
        let open = found.open?;
        if open.rounded.len() <= node.slots {
            let (gross, _) =
                self.problem.revenue_and_margin(&node.tally.with_all(&open.rounded[..]));
            budget.spend(work::tally(open.rounded.len(), node.tally.width()));
            self.consider(node, gross - node.cost - cost_of(&open.rounded), &open.rounded);
        }
        self.tighten(node, open.bound, steps, frontier)?;
        node.free = open.free;
        node.admit(&open.needed)
    }

    /// Keeps the node's members and `added` as the incumbent, if their `revenue` beats it.
    fn consider(&mut self, node: &Node, revenue: f64, added: &[Candidate]) {
        if revenue > self.revenue {
            self.best = Some([&node.chosen[..], added].concat());
            self.revenue = revenue;
            self.mass = node.tally.mean() + added.iter().map(|one| one.probability).sum::<f64>();
            self.good_enough = self.problem.good_enough(revenue, self.gap);
        }
    }
}
