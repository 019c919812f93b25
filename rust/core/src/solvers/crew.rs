//! Best-first branch and bound on all threads, with the same answer on any number of them.
//!
//! The work goes in *shifts*. For each, the most promising open nodes are split, and each child is
//! dealt to a *hand*: a copy of the [`Search`], which works from that child until it has spent its
//! share. Then the search learns from the hands, in a fixed order, and pools what they left open.
//! Nothing that a hand does depends on when another does it.

use super::frontier::{Frontier, Open};
use crate::run::Budget;

/// The most hands in a shift. More could use more threads, but would waste more work on nodes that
/// a better plan, once found, closes.
const HANDS: usize = 16;
/// A search works alone for so many units, since most end by then and threads take time to wake.
const ALONE: u64 = if cfg!(test) { 5_000 } else { 1_000_000 };
/// A hand's share is one part in so many of the work so far, so that the others soon hear of a
/// better plan.
const BRIEFLY: u64 = 300;

/// The state of a search, but for its open nodes.
pub trait Search: Clone + Sync + Send {
    /// A part of the space that has been bounded, and one that has not.
    type Node: Open + Send;
    type Child: Send;

    /// The two halves of `node`, or fewer where they can hold nothing worth finding.
    fn split(&mut self, node: Self::Node, budget: &mut Budget) -> Vec<Self::Child>;

    /// Bounds `child`, and returns it if it stays open.
    fn examine(&mut self, child: Self::Child, budget: &mut Budget) -> Option<Self::Node>;

    /// Notes that plans which net at most `bound` are given up.
    fn give_up(&mut self, bound: f64);

    /// Takes in what a `copy` has found and given up.
    fn learn(&mut self, copy: Self);

    /// Reports progress, and returns a bound on every plan, given one on the `open` nodes.
    fn report(&self, open: f64, budget: &mut Budget) -> f64;
}

/// Searches from `root` until no node is open or the budget is spent. Returns the proved bound.
pub fn explore<S: Search>(search: &mut S, root: S::Child, budget: &mut Budget) -> f64 {
    let (mut frontier, start) = (Frontier::new(), budget.spent());
    work(search, root, &mut frontier, start + ALONE, budget);
    loop {
        let bound = search.report(frontier.bound(), budget);
        if frontier.is_empty() || budget.is_spent() {
            return bound;
        }
        let mut children = Vec::new();
        while children.len() < HANDS
            && let Some(node) = frontier.pop()
        {
            children.extend(search.split(node, budget));
        }
        let share = ((budget.spent() - start) / BRIEFLY).max(ALONE / 8);
        // All that the hands leave open must fit in the frontier.
        let room = frontier.room() / HANDS;
        let hands = budget.side_by_side(children, |child, budget| {
            let (mut copy, mut left) = (search.clone(), Frontier::with_room(room));
            work(&mut copy, child, &mut left, share, budget);
            (copy, left)
        });
        for (copy, mut left) in hands {
            search.learn(copy);
            let nodes: Vec<_> = std::iter::from_fn(|| left.pop()).collect();
            nodes.into_iter().rev().for_each(|node| keep(search, node, &mut frontier));
        }
    }
}

/// Examines `child`, and goes on with the best of the `frontier` `until` so much work is spent.
fn work<S: Search>(
    search: &mut S,
    child: S::Child,
    frontier: &mut Frontier<S::Node>,
    until: u64,
    budget: &mut Budget,
) {
    let mut children = vec![child];
    loop {
        for child in children {
            if let Some(node) = search.examine(child, budget) {
                keep(search, node, frontier);
            }
        }
        if budget.spent() >= until || budget.is_spent() {
            return;
        }
        let Some(node) = frontier.pop() else { return };
        children = search.split(node, budget);
    }
}

/// A full `frontier` costs the proof, not its truth: the node's bound stays in the result.
fn keep<S: Search>(search: &mut S, node: S::Node, frontier: &mut Frontier<S::Node>) {
    if let Some(unkept) = frontier.push(node) {
        search.give_up(unkept.bound());
    }
}
