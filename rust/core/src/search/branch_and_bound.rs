//! Branch and bound, with the same answer on any number of threads.
//!
//! A parallel search runs in *epochs*. At the start of each, the next open nodes are distributed
//! among *workers*. A worker is a copy of the search, and explores its own nodes for a fixed amount
//! of work. The search then merges the workers' incumbents (their best plans so far) in a fixed
//! order, and takes back the nodes that they left open. So the result does not depend on the timing
//! of the threads.

use super::{Frontier, Open};
use crate::run::Budget;

/// The most workers in an epoch. More could use more threads, but would waste more work on nodes
/// that a better incumbent would have pruned.
const WORKERS: usize = 16;
/// The work that a search should do on one thread before it uses more. Most searches end by then,
/// and threads take time to wake.
pub const WORK_ALONE: u64 = 1_000_000;
/// In an epoch, each worker may do the work so far divided by this. That keeps epochs short enough
/// for a better incumbent to reach the other workers soon.
const EPOCH_DIVISOR: u64 = 300;

/// The state of a search apart from its open nodes. It holds the incumbent.
pub trait Tree {
    type Node: Open;

    /// Bounds `node` and branches on it. Any part of it that may hold a better plan must either be
    /// pushed on the `frontier`, or be closed there with its bound.
    fn branch(
        &mut self,
        node: Self::Node,
        frontier: &mut Frontier<Self::Node>,
        budget: &mut Budget,
    );
}

/// A tree that several copies of the search can explore in parallel.
pub trait ParallelTree: Tree<Node: Send> + Clone + Send + Sync {
    /// Adopts the incumbent of a `worker`, if it is better.
    fn learn(&mut self, worker: Self);
    /// Reports progress, given the `bound` of the frontier.
    fn report(&self, bound: f64, budget: &mut Budget);
}

/// Searches on one thread, until no node is open or the budget is spent. Returns the final bound of
/// the `frontier`.
pub fn explore<T: Tree>(tree: &mut T, mut frontier: Frontier<T::Node>, budget: &mut Budget) -> f64 {
    explore_for(u64::MAX, tree, &mut frontier, budget);
    frontier.bound()
}

/// Like [`explore`], but uses all threads after the first `alone` units of work.
pub fn explore_in_parallel<T: ParallelTree>(
    tree: &mut T,
    mut frontier: Frontier<T::Node>,
    alone: u64,
    budget: &mut Budget,
) -> f64 {
    let start = budget.spent();
    explore_for(alone, tree, &mut frontier, budget);
    loop {
        tree.report(frontier.bound(), budget);
        if frontier.is_empty() || budget.is_spent() {
            return frontier.bound();
        }
        // Even the first epochs must be worth waking the threads for.
        let epoch = ((budget.spent() - start) / EPOCH_DIVISOR).max(1 + alone / 8);
        let results = budget.side_by_side(frontier.distribute(WORKERS), |mut own, budget| {
            let mut worker = tree.clone();
            explore_for(epoch, &mut worker, &mut own, budget);
            (worker, own)
        });
        let (workers, left_open): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        workers.into_iter().for_each(|worker| tree.learn(worker));
        frontier.gather(left_open);
    }
}

/// Explores one node after another, until about this much `work` is done.
fn explore_for<T: Tree>(
    work: u64,
    tree: &mut T,
    frontier: &mut Frontier<T::Node>,
    budget: &mut Budget,
) {
    let end = budget.spent().saturating_add(work);
    while budget.spent() < end
        && !budget.is_spent()
        && let Some(node) = frontier.pop()
    {
        tree.branch(node, frontier, budget);
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::evaluate::generator;
    use crate::run::Pool;
    use crate::testing::subset;

    /// Looks for the subset of `weights` with the highest sum that is no more than 1.
    #[derive(Clone)]
    struct SubsetSum<'a> {
        weights: &'a [f64],
        node_bytes: usize,
        best: f64,
    }

    struct Node {
        decided: usize,
        sum: f64,
        bound: f64,
        bytes: usize,
    }

    impl Open for Node {
        fn bound(&self) -> f64 {
            self.bound
        }

        fn bytes(&self) -> usize {
            self.bytes
        }
    }

    impl SubsetSum<'_> {
        fn node(&self, decided: usize, sum: f64) -> Node {
            let bound = self.weights[decided..].iter().fold(sum, |sum, weight| sum + weight);
            Node { decided, sum, bound, bytes: self.node_bytes }
        }
    }

    impl Tree for SubsetSum<'_> {
        type Node = Node;

        fn branch(&mut self, node: Node, frontier: &mut Frontier<Node>, budget: &mut Budget) {
            budget.spend(1);
            self.best = self.best.max(node.sum);
            if node.bound <= self.best {
                return frontier.close(node.bound);
            }
            for sum in [node.sum, node.sum + self.weights[node.decided]] {
                if sum <= 1.0 {
                    frontier.push(self.node(node.decided + 1, sum));
                }
            }
        }
    }

    impl ParallelTree for SubsetSum<'_> {
        fn learn(&mut self, worker: Self) {
            self.best = self.best.max(worker.best);
        }

        fn report(&self, _: f64, _: &mut Budget) {}
    }

    #[test]
    fn no_order_memory_or_budget_loses_the_optimum_and_threads_change_nothing() {
        let mut pools = [1, 3].map(|threads| Pool::new(threads).unwrap());
        for seed in 0..72 {
            let mut random = generator(0, seed as u64);
            let weights: Vec<_> = (0..12).map(|_| random.random_range(0.0..0.3)).collect();
            let sums = (0..1 << 12).map(|set| subset(&weights, set).iter().sum::<f64>());
            let optimum = sums.filter(|&sum| sum <= 1.0).fold(0.0, f64::max);
            // The larger nodes make a frontier turn to depth first, and then overflow.
            let (node_bytes, work) =
                ([1, 1 << 19, 1 << 24][seed % 3], [300, u64::MAX][seed / 3 % 2]);
            let order = [Frontier::best_first, Frontier::depth_first][seed / 6 % 2];
            let search = |is_parallel: bool| {
                let mut tree = SubsetSum { weights: &weights, node_bytes, best: 0.0 };
                let (frontier, budget) =
                    (order(tree.node(0, 0.0)), &mut Budget::of_work(0.0, work));
                let bound = match is_parallel {
                    true => explore_in_parallel(&mut tree, frontier, 40, budget),
                    false => explore(&mut tree, frontier, budget),
                };
                (tree.best, bound)
            };
            let [one, three] = pools
                .each_mut()
                .map(|pool| pool.run(|| search(true), |_| Ok::<_, ()>(())).unwrap());
            assert_eq!(one, three);
            for (best, bound) in [search(false), one] {
                assert!(best <= optimum && optimum <= bound, "seed {seed}");
                assert!(best == bound || work < u64::MAX || node_bytes > 1, "seed {seed}");
            }
        }
    }
}
