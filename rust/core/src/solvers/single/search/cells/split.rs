//! How a part that stays open is split in two.

use super::fourier::Looseness;
use super::part::{COUNT, MASS, Part, VARIANCE};
use crate::model::ranking::Candidate;

/// A cell is halved while its width owes the bound more than this share of what the bound is too
/// high by. On the benchmarks, half or twice as much does about as well.
const LOOSE: f64 = 0.125;
/// Reduced gains within this share of it count as equally near to 0.
const BLUR: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub enum Split {
    /// Into those whose sum of this kind is at most so much, and the rest.
    Sum(usize, f64),
    /// Without and with the free candidate at this index.
    Candidate(usize),
}

impl Split {
    /// For a part whose bound is `excess` too high, and whose free have these `reduced` gains.
    pub fn choose(part: &Part, looseness: Looseness, reduced: &[f64], excess: f64) -> Self {
        let Looseness { mass, variance, mix } = looseness;
        let highest = |score: &dyn Fn(&Candidate, f64) -> f64| {
            let scores = part.free.iter().zip(reduced).map(|(one, &gain)| score(one, gain));
            let best = scores.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            Self::Candidate(best.expect("an open part has a free candidate").0)
        };
        if mass + variance > (LOOSE * excess).max(mix / 2.0) {
            let axis = if mass > variance { MASS } else { VARIANCE };
            return Self::Sum(axis, part.middle(axis).0);
        }
        if mix > LOOSE * excess {
            let all: f64 = part.free.iter().map(|one| one.variance()).sum();
            let usual =
                part.free.iter().map(|one| one.variance() * one.probability).sum::<f64>() / all;
            return highest(&|one, _| one.variance() * (one.probability - usual).abs());
        }
        // What is left is owed to taking parts of candidates. Where their probabilities are alike,
        // fixing their number is worth many splits on one of them.
        let [fewest, most] = part.cell[COUNT];
        if fewest < most {
            let count = reduced.iter().filter(|&&gain| gain > 0.0).count() as f64;
            return Self::Sum(COUNT, count.clamp(fewest, most - 1.0));
        }
        highest(&|one, gain| one.variance() / (gain.abs() + BLUR * excess))
    }

    /// The two parts. A candidate takes along those whom dominance at this `floor` calls for.
    pub fn apply(self, part: Part, floor: f64) -> [Part; 2] {
        let (mut lower, mut upper) = (part.clone(), part);
        match self {
            Self::Sum(axis, at) => {
                lower.cell[axis][1] = at;
                upper.cell[axis][0] = at + f64::from(axis == COUNT);
            }
            Self::Candidate(index) => {
                let chosen = lower.free[index];
                lower.settle(|at, one| {
                    (at >= index && chosen.dominates(one, floor)).then_some(false)
                });
                upper.settle(|at, one| {
                    (at <= index && one.dominates(&chosen, floor)).then_some(true)
                });
            }
        }
        [lower, upper]
    }
}
