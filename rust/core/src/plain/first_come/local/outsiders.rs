//! Finds the best candidate to add, by a tree search that prunes most of them. An *outsider* is a
//! candidate who is not in the current plan.

use crate::model::Margin;
use crate::model::ranking::{Candidate, Ranking};
use crate::run::parallel::{self, CHUNK};
use crate::run::{Budget, work};

/// This many candidates are scanned one by one, which costs about as much as bounding them.
const LEAF: usize = 16;
/// A query of more work than this has pruned little, as where each customer has a cost of their
/// own. The next of its kind is then split into `SUBTREES` subtrees, which are searched in
/// parallel.
const LONG: usize = 100_000;
const SUBTREES: usize = 64;

/// Who is in the offer, by rank, and a tree over the ranking that bounds the gain of the rest.
///
/// Each node holds a *best case*: the highest value, highest probability and lowest cost of the
/// outsiders below it.
#[derive(Default)]
pub struct Outsiders {
    inside: Vec<bool>,
    tree: Vec<Candidate>,
    /// The best case for those whom the ranking has not sorted yet, apart from its value.
    beyond: Candidate,
    /// The work of the last query with a fixed threshold, and of the last with a rising one.
    last_work: [usize; 2],
}

/// A search for outsiders who gain more than a `threshold`. If it `rises`, it is raised to each
/// gain that is `found`.
#[derive(Clone)]
struct Query {
    margin: Margin,
    threshold: f64,
    rises: bool,
    found: Vec<(usize, f64)>,
}

impl Query {
    #[inline]
    fn consider(&mut self, rank: usize, gain: f64) {
        if gain > self.threshold {
            self.found.push((rank, gain));
            self.threshold = if self.rises { gain } else { self.threshold };
        }
    }
}

const NOBODY: Candidate =
    Candidate { value: f64::MIN, probability: 0.0, cost: f64::INFINITY, position: 0 };

fn best_of(a: Candidate, b: Candidate) -> Candidate {
    let (value, probability) = (a.value.max(b.value), a.probability.max(b.probability));
    Candidate { value, probability, cost: a.cost.min(b.cost), position: 0 }
}

/// An upper bound on the gain of anyone who is no better than `best_case`. A loss is clamped to 0,
/// since it shrinks with the probability.
fn gain_bound(best_case: Candidate, margin: Margin) -> f64 {
    margin.gain(best_case.into()).max(0.0) - best_case.cost
}

impl Outsiders {
    /// `likeliest` is the highest probability of any candidate.
    pub fn new(ranking: &Ranking, likeliest: f64, members: &[usize]) -> Self {
        let beyond = Candidate { probability: likeliest, ..Candidate::default() };
        let mut outsiders = Self { beyond, ..Self::default() };
        outsiders.inside.resize(ranking.sorted().len(), false);
        members.iter().for_each(|&rank| outsiders.inside[rank] = true);
        outsiders.rebuild(ranking.sorted());
        outsiders
    }

    fn rebuild(&mut self, ranked: &[Candidate]) {
        self.inside.resize(ranked.len(), false);
        let leaves = ranked.len().div_ceil(LEAF).next_power_of_two();
        self.tree = vec![NOBODY; 2 * leaves];
        let best_case = |leaf: usize| self.best_case(ranked, leaves + leaf);
        let best_cases =
            parallel::in_stretches(ranked.len().div_ceil(LEAF), CHUNK / LEAF, best_case);
        self.tree[leaves..][..best_cases.len()].copy_from_slice(&best_cases);
        (1..leaves).rev().for_each(|node| self.tree[node] = self.best_case(ranked, node));
    }

    /// The outsiders under `node`, if it is a leaf.
    fn leaf(&self, node: usize) -> Option<impl Iterator<Item = usize>> {
        let start = node.checked_sub(self.tree.len() / 2)? * LEAF;
        Some((start..self.inside.len().min(start + LEAF)).filter(|&rank| !self.inside[rank]))
    }

    /// What `node` should hold, given what is below it.
    fn best_case(&self, ranked: &[Candidate], node: usize) -> Candidate {
        let best_case =
            self.leaf(node).map(|ranks| ranks.map(|rank| ranked[rank]).fold(NOBODY, best_of));
        best_case.unwrap_or_else(|| best_of(self.tree[2 * node], self.tree[2 * node + 1]))
    }

    /// Moves the candidate of this rank into the offer, or out of it.
    pub fn toggle(&mut self, ranked: &[Candidate], rank: usize) {
        self.inside[rank] ^= true;
        let mut node = self.tree.len() / 2 + rank / LEAF;
        while node > 0 {
            self.tree[node] = self.best_case(ranked, node);
            node /= 2;
        }
    }

    /// The rank and gain of the outsider who gains most at `margin`, if that is above `least`,
    /// which is not negative.
    pub fn best(
        &mut self,
        ranking: &mut Ranking,
        margin: Margin,
        least: f64,
        budget: &mut Budget,
    ) -> Option<(usize, f64)> {
        self.find(
            ranking,
            Query { margin, threshold: least, rises: true, found: Vec::new() },
            budget,
        )
        .pop()
    }

    /// The ranks and gains of all outsiders who gain more than `least`, the best first.
    pub fn all_above(
        &mut self,
        ranking: &mut Ranking,
        margin: Margin,
        least: f64,
        budget: &mut Budget,
    ) -> Vec<(usize, f64)> {
        let query = Query { margin, threshold: least, rises: false, found: Vec::new() };
        let mut found = self.find(ranking, query, budget);
        parallel::sort_by(&mut found, &|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        budget.spend(work::sort(found.len()));
        found
    }

    /// Runs a query, and sorts as much more of the `ranking` as could affect its result.
    fn find(
        &mut self,
        ranking: &mut Ranking,
        start: Query,
        budget: &mut Budget,
    ) -> Vec<(usize, f64)> {
        loop {
            let (ranked, mut query) = (ranking.sorted(), start.clone());
            let kind = usize::from(query.rises);
            self.last_work[kind] = match self.last_work[kind] > LONG {
                true => self.descend_side_by_side(ranked, &mut query),
                false => self.descend(ranked, 1, &mut query),
            };
            budget.spend(self.last_work[kind]);
            let value = ranked.last().map_or(f64::MAX, |last| last.value);
            let rest_is_pruned =
                gain_bound(Candidate { value, ..self.beyond }, query.margin) <= query.threshold;
            if rest_is_pruned || !ranking.advance(budget) {
                return query.found;
            }
            self.rebuild(ranking.sorted());
        }
    }

    /// Like [`descend`](Self::descend) from the root, but the subtrees are searched in parallel,
    /// each with its own threshold.
    fn descend_side_by_side(&self, ranked: &[Candidate], query: &mut Query) -> usize {
        let count = SUBTREES.min(self.tree.len() / 2);
        let mut parts = vec![query.clone(); count];
        let works =
            parallel::map_mut(&mut parts, |at, part| self.descend(ranked, count + at, part));
        let finds = parts.into_iter().flat_map(|part| part.found);
        finds.for_each(|(rank, gain)| query.consider(rank, gain));
        works.into_iter().sum()
    }

    /// Searches under `node`, the more promising half first, and returns the work done.
    fn descend(&self, ranked: &[Candidate], node: usize, query: &mut Query) -> usize {
        let margin = query.margin;
        if gain_bound(self.tree[node], margin) <= query.threshold {
            return work::scan(1);
        }
        if let Some(ranks) = self.leaf(node) {
            ranks.for_each(|rank| query.consider(rank, ranked[rank].gain(margin)));
            return work::plain::gains(LEAF);
        }
        let swapped =
            gain_bound(self.tree[2 * node + 1], margin) > gain_bound(self.tree[2 * node], margin);
        let first = 2 * node + usize::from(swapped);
        work::scan(4) + self.descend(ranked, first, query) + self.descend(ranked, first ^ 1, query)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Sale;
    use crate::testing;

    #[test]
    fn the_tree_finds_the_gains_that_a_scan_does_alone_and_side_by_side() {
        for (customers, _) in testing::sales(44, 3000) {
            let [values, probabilities] = testing::columns(&customers);
            let mut ranking = Ranking::new(Sale::new(&values, &probabilities, 1), 0.0);
            let ranked = ranking.top(usize::MAX).to_vec();
            let members: Vec<_> = (0..ranked.len()).step_by(3).collect();
            let margin =
                Margin { win_chance: 0.5, displaced: ranked[ranked.len() / 2].value / 2.0 };
            let outside = (0..ranked.len()).filter(|rank| rank % 3 > 0);
            let mut gains: Vec<_> =
                outside.map(|rank| ranked[rank].gain(margin)).filter(|&gain| gain > 0.0).collect();
            gains.sort_by(|a, b| b.total_cmp(a));
            for last_work in [0, LONG + 1] {
                let mut outsiders = Outsiders {
                    last_work: [last_work; 2],
                    ..Outsiders::new(&ranking, 1.0, &members)
                };
                let budget = &mut Budget::new(0.0, None);
                let best = outsiders.best(&mut ranking, margin, 0.0, budget);
                assert_eq!(best.map(|found| found.1), gains.first().copied());
                let all = outsiders.all_above(&mut ranking, margin, 0.0, budget);
                assert_eq!(Vec::from_iter(all.into_iter().map(|found| found.1)), gains);
            }
        }
    }
}
