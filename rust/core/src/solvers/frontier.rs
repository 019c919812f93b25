//! The open nodes, in bounded memory.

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

pub struct Frontier<Node> {
    heap: BinaryHeap<ByBound<Node>>,
    /// Each node, with the highest bound of it and all that are under it in the stack.
    stack: Vec<(Node, f64)>,
    bytes: usize,
    /// The bytes up to which nodes are taken best first.
    best_first: usize,
}

impl<Node: Open> Frontier<Node> {
    pub fn new() -> Self {
        Self { heap: BinaryHeap::new(), stack: Vec::new(), bytes: 0, best_first: BEST_FIRST }
    }

    /// The bytes of nodes that could still be taken best first.
    pub fn room(&self) -> usize {
        if self.stack.is_empty() { self.best_first.saturating_sub(self.bytes) } else { 0 }
    }

    /// A frontier that turns to depth first beyond so much [`room`](Self::room).
    pub fn with_room(best_first: usize) -> Self {
        Self { best_first, ..Self::new() }
    }

    /// Keeps `node`, or hands it back if there is no room.
    pub fn push(&mut self, node: Node) -> Option<Node> {
        if self.bytes + node.bytes() > MOST {
            return Some(node);
        }
        self.bytes += node.bytes();
        if self.bytes <= self.best_first && self.stack.is_empty() {
            self.heap.push(ByBound(node));
        } else {
            let highest = self.stack.last().map_or(node.bound(), |below| below.1.max(node.bound()));
            self.stack.push((node, highest));
        }
        None
    }

    pub fn pop(&mut self) -> Option<Node> {
        let node =
            self.stack.pop().map(|top| top.0).or_else(|| self.heap.pop().map(|top| top.0))?;
        self.bytes -= node.bytes();
        Some(node)
    }

    pub fn is_empty(&self) -> bool {
        self.heap.is_empty() && self.stack.is_empty()
    }

    /// The highest bound of any node here.
    pub fn bound(&self) -> f64 {
        let tops = [self.heap.peek().map(|top| top.0.bound()), self.stack.last().map(|top| top.1)];
        tops.into_iter().flatten().fold(f64::NEG_INFINITY, f64::max)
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
