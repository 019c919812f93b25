//! The best offer that goes to everyone above some value.

use super::problem::Problem;
use crate::evaluate::Tally;
use crate::model::ranking::Candidate;
use crate::search::local::NOISE;

/// A shorter block takes less time to add than the test after it.
const SHORTEST_STRIDE: usize = 8;

/// The length of the best prefix of the ranking, the costs of offers aside. The tallies of the
/// prefixes on the way to it are cached in [`Problem::prefix_tallies`].
///
/// Once a margin is not positive no later one is (Lemma 1), which allows an exponential search.
/// Blocks are added, each a third as long as the prefix, for as long as the customer after the
/// block would still help. After the first block that goes too far, each is half the last. Forced
/// customers of low value break the lemma, and the result is then only a good start.
pub fn best(problem: &mut Problem) -> usize {
    let helps = |problem: &Problem, tally: &Tally, next: Candidate| {
        let (_, margin) = match problem.forced[..] {
            [] => problem.revenue_and_margin(tally),
            _ => problem.revenue_and_margin(&problem.base.merge(tally)),
        };
        (next.value - NOISE * next.value.abs()) * margin.win_chance > margin.displaced
    };
    let first = problem.ranking.get(0).filter(|_| problem.slots > 0);
    if !first.is_some_and(|first| helps(problem, &Tally::default(), first)) {
        return 0;
    }
    // The customer after each cached prefix helps. The one of rank `beyond` does not, or is not
    // there.
    problem.prefix_tallies = Vec::new();
    let (mut length, mut beyond) = (0, problem.slots);
    while beyond - length > 1 {
        let mut stride = (length / 3).max(SHORTEST_STRIDE).min((beyond - length) / 2);
        // Try the end of the sorted part first, before sorting any more.
        let sorted = problem.ranking.sorted().len();
        if !problem.ranking.is_complete() && length + 1 < sorted {
            stride = stride.min(sorted - 1 - length);
        }
        let Some(next) = problem.ranking.get(length + stride) else {
            beyond = problem.ranking.sorted().len();
            continue;
        };
        let further = problem.unforced(&problem.ranking.sorted()[..length + stride]);
        if helps(problem, &further, next) {
            length += stride;
            problem.prefix_tallies.push((length, further));
        } else {
            beyond = length + stride;
        }
    }
    beyond
}

/// The length of the prefix that maximises Σ v p / (1 + Σ p).
pub fn hyperbolic(problem: &mut Problem) -> usize {
    let (mut worth, mut mass, mut length) = (0.0, 1.0, 0);
    while let Some(next) = problem.ranking.get(length).filter(|next| next.value * mass > worth) {
        worth += next.surplus(0.0);
        mass += next.probability;
        length += 1;
    }
    length
}
