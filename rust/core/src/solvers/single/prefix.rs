//! The best offer that goes to everyone above some value.

use super::problem::Problem;
use crate::evaluate::Tally;
use crate::model::ranking::Candidate;

/// A margin this small a part of the value is rounding error.
const NOISE: f64 = 1e-13;
/// Before this rank, customers are added one at a time, since merging so few saves nothing.
const WALK: usize = 64;

/// The length of the best prefix of the ranking, the costs of offers aside.
///
/// Once a margin is not positive no later one is (Lemma 1), which allows an exponential search.
/// The first few customers are added one at a time. Then whole blocks are merged in, each half as
/// long as the prefix, for as long as the customer after the block would still help. After the
/// first block that goes too far, each is half the last. Forced customers of low value break the
/// lemma, and the result is then only a good start.
pub fn best(problem: &mut Problem) -> usize {
    let (items, turn_away) = (problem.items, problem.turn_away);
    let helps = |tally: &Tally, next: Candidate| {
        let (_, margin) = tally.appraise_at(items, turn_away);
        (next.value - NOISE * next.value.abs()) * margin.win_chance > margin.displaced
    };
    let (mut tally, mut length) = (problem.base.clone(), 0);
    let (mut stride, mut galloping) = (WALK / 2, true);
    loop {
        match problem.ranking.get(length) {
            Some(next) if length < problem.slots && helps(&tally, next) => tally.add(next.into()),
            _ => return length,
        }
        length += 1;
        while length >= WALK && stride > 1 {
            let ahead = &problem.ranking.top((length + stride + 1).min(problem.slots))[length..];
            let further = ahead.split_last().filter(|(_, block)| !block.is_empty()).and_then(
                |(&next, block)| {
                    let merged = tally.merge(&Tally::of(block));
                    helps(&merged, next).then_some((merged, block.len()))
                },
            );
            galloping &= further.is_some();
            if let Some((merged, added)) = further {
                (tally, length) = (merged, length + added);
            }
            stride = if galloping { length / 2 } else { stride / 2 };
        }
    }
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
