//! What a bound loses with or without a candidate, counting those whom dominance takes along.
//!
//! The first optimum holds all who dominate any of its members (Lemma 3). So leaving one candidate
//! out loses the reduced gains of all whom they dominate, and taking one in those of all who
//! dominate them. Far from the edge of the plan, that is many times a candidate's own.

use crate::model::ranking::Candidate;

/// For each of the `ranked` candidates, what the bound loses without them and with them.
pub fn losses(ranked: &[Candidate], reduced_gains: &[f64], floor: f64) -> Vec<[f64; 2]> {
    let mut losses: Vec<_> =
        reduced_gains.iter().map(|gain| [gain.max(0.0), (-gain).max(0.0)]).collect();
    if ranked.windows(2).any(|pair| pair[0].cost != pair[1].cost) {
        return losses;
    }
    // Of two candidates, one dominates if they come first both in rank and in this order.
    let key = |(one, rank): (&Candidate, usize)| (!one.surplus(floor).to_bits(), rank);
    let mut strongest_first: Vec<_> = ranked.iter().zip(0..).map(key).collect();
    strongest_first.sort_unstable();
    let [mut dominated, mut dominating] = [(); 2].map(|()| PrefixSums(vec![0.0; ranked.len() + 1]));
    for &(_, rank) in &strongest_first {
        losses[rank][1] = dominating.add_and_sum(rank, losses[rank][1]);
    }
    for &(_, rank) in strongest_first.iter().rev() {
        losses[rank][0] = dominated.add_and_sum(ranked.len() - 1 - rank, losses[rank][0]);
    }
    losses
}

/// A Fenwick tree.
struct PrefixSums(Vec<f64>);

impl PrefixSums {
    /// Adds `amount` at `index`, and returns the sum of the entries up to and including that one.
    fn add_and_sum(&mut self, index: usize, amount: f64) -> f64 {
        let mut node = index + 1;
        while amount > 0.0 && node < self.0.len() {
            self.0[node] += amount;
            node += node & node.wrapping_neg();
        }
        let (mut node, mut sum) = (index + 1, 0.0);
        while node > 0 {
            sum += self.0[node];
            node &= node - 1;
        }
        sum
    }
}
