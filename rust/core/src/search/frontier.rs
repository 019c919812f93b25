//! The open nodes of a branch and bound, in bounded memory.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Up to this many bytes of nodes are taken best first.
const BEST_FIRST: usize = 24 << 20;
/// Beyond that they are taken depth first, which needs little more, and never more than this.
const MOST: usize = 48 << 20;

/// A part of the search space that has yet to be closed.
pub trait Open {
    /// No set in it has a higher net revenue.
    fn bound(&self) -> f64;

    /// About how much memory it holds.
    fn bytes(&self) -> usize;
}

/// The nodes that are still open, and the highest bound of those that have been closed.
pub struct Frontier<Node> {
    heap: BinaryHeap<ByBound<Node>>,
    /// Each node, with the highest bound of it and all that are under it in the stack.
    stack: Vec<(Node, f64)>,
    bytes: usize,
    /// The bytes up to which nodes go on the heap.
    heap_limit: usize,
    closed: f64,
}

impl<Node: Open> Frontier<Node> {
    /// A frontier that yields the node with the highest bound, for as long as memory allows.
    pub fn best_first(root: Node) -> Self {
        let mut frontier = Self::empty(BEST_FIRST);
        frontier.push(root);
        frontier
    }

    /// A frontier that yields the node that was pushed last.
    pub fn depth_first(root: Node) -> Self {
        Self { heap_limit: 0, ..Self::best_first(root) }
    }

    fn empty(heap_limit: usize) -> Self {
        let (heap, stack) = Default::default();
        Self { heap, stack, bytes: 0, heap_limit, closed: f64::NEG_INFINITY }
    }

    /// Keeps `node` open. If there is no room it is closed, which costs the proof but not its truth.
    #[inline]
    pub fn push(&mut self, node: Node) {
        if self.bytes + node.bytes() > MOST {
            return self.close(node.bound());
        }
        self.bytes += node.bytes();
        if self.bytes <= self.heap_limit && self.stack.is_empty() {
            self.heap.push(ByBound(node));
        } else {
            let highest = self.stack.last().map_or(node.bound(), |below| below.1.max(node.bound()));
            self.stack.push((node, highest));
        }
    }

    /// Gives up some plans, none of which earns more than `bound`.
    #[inline]
    pub fn close(&mut self, bound: f64) {
        self.closed = self.closed.max(bound);
    }

    /// No plan earns more that is in an open node, or that has been closed.
    pub fn bound(&self) -> f64 {
        let tops = [self.heap.peek().map(|top| top.0.bound()), self.stack.last().map(|top| top.1)];
        tops.into_iter().flatten().fold(self.closed, f64::max)
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<Node> {
        let node =
            self.stack.pop().map(|top| top.0).or_else(|| self.heap.pop().map(|top| top.0))?;
        self.bytes -= node.bytes();
        Some(node)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.heap.is_empty() && self.stack.is_empty()
    }

    /// Deals nodes round to at most so many `workers`: all of the stack, whose top alone would hold
    /// too little work, and as many of the best on the heap as it takes for each to have one.
    pub(super) fn deal(&mut self, workers: usize) -> Vec<Self> {
        // All that the workers leave open must fit in here again.
        let room = self.heap_limit.saturating_sub(self.bytes) / workers;
        let room = if self.stack.is_empty() { room } else { 0 };
        let count = workers.max(self.stack.len());
        let nodes: Vec<_> = std::iter::from_fn(|| self.pop()).take(count).collect();
        let mut shares: Vec<_> = (0..workers.min(nodes.len())).map(|_| Self::empty(room)).collect();
        for (turn, node) in nodes.into_iter().enumerate().rev() {
            shares[turn % workers].push(node);
        }
        shares
    }

    /// Takes back what the workers have left. Their stacks are interleaved from the bottom, so that
    /// the deepest nodes of all end up on top.
    pub(super) fn gather(&mut self, shares: Vec<Self>) {
        let mut nodes = Vec::new();
        for Self { heap, stack, closed, .. } in shares {
            self.close(closed);
            let own = heap.into_iter().map(|one| one.0).chain(stack.into_iter().map(|one| one.0));
            nodes.extend(own.enumerate());
        }
        nodes.sort_by_key(|(height, _)| *height);
        nodes.into_iter().for_each(|(_, node)| self.push(node));
    }
}

struct ByBound<Node>(Node);

impl<Node: Open> Ord for ByBound<Node> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.bound().total_cmp(&other.0.bound())
    }
}

impl<Node: Open> PartialOrd for ByBound<Node> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<Node: Open> PartialEq for ByBound<Node> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<Node: Open> Eq for ByBound<Node> {}
