//! The open nodes of a branch and bound, in bounded memory.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Nodes are explored best first while they take up no more than this many bytes.
const BEST_FIRST: usize = 24 << 20;
/// Further nodes are explored depth first, which needs little extra memory. This is the hard limit
/// on the bytes of all nodes.
const MOST: usize = 48 << 20;

/// An open node: a part of the search space that is neither solved nor pruned yet.
pub trait Open {
    /// An upper bound on the net revenue of every plan in the node.
    fn bound(&self) -> f64;

    /// About how much memory it holds.
    fn bytes(&self) -> usize;
}

/// The nodes that are still open, and the highest bound of those that have been closed.
///
/// Nodes go on a heap, for best-first search, until that is full. They then go on a stack, for
/// depth-first search, which is emptied before the heap is used again.
pub struct Frontier<Node> {
    heap: BinaryHeap<ByBound<Node>>,
    /// Each node, with the highest bound of it and all that are under it in the stack.
    stack: Vec<(Node, f64)>,
    bytes: usize,
    /// Nodes go on the heap while all nodes together take no more than this many bytes.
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

    /// Adds an open `node`. If memory is full, the node is closed with its bound instead. The
    /// search may then fail to prove optimality, but its bound stays valid.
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

    /// Records that some plans will not be explored, and that none of them earns more than `bound`.
    #[inline]
    pub fn close(&mut self, bound: f64) {
        debug_assert!(!bound.is_nan(), "`max` would pass over it");
        self.closed = self.closed.max(bound);
    }

    /// An upper bound on every plan that is in an open node or has been closed.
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

    /// Distributes nodes in turn among at most this many `workers`.
    ///
    /// The whole stack is distributed, since its top nodes alone would hold too little work. If
    /// that leaves a worker without a node, the best nodes of the heap make up the number.
    pub(super) fn distribute(&mut self, workers: usize) -> Vec<Self> {
        // The workers share the spare memory, since the nodes that they leave open come back here.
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

    /// Takes back the workers' open nodes, and the bounds of those that they closed. Their stacks
    /// are interleaved from the bottom, so that the deepest nodes of all end up on top.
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
