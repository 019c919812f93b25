//! Every subset of a few candidates, by recursion on the backward tables.
//!
//! Leaving a customer out only shortens the tables by one. Taking them in gives
//! β′(k) = q β(k) + p β(k+1) and α′(k) = q α(k) + p (α(k+1) + v β(k+1)) − cost.

mod tail;
mod vector;

use super::problem::{Answer, Problem};
use super::{prefix, relaxation};
use crate::evaluate::BackwardTables;
use crate::model::ranking::{Candidate, cost_of, pick};
use crate::plain::TooMany;
use crate::run::{Budget, parallel};

/// The most candidates whose subsets are enumerated. These take minutes, and each one more would
/// double that.
const MOST_TO_ENUMERATE: usize = 40;
/// One task enumerates this many candidates, which takes about a millisecond.
const TASK: usize = 22;
/// The tasks between two checks of the budget.
const TASKS_PER_CHECK: usize = 64;

/// A subset as a bit mask, and its net revenue.
#[derive(Clone, Copy, Debug)]
pub struct Subset {
    pub revenue: f64,
    pub set: u64,
}

impl Subset {
    const NONE: Self = Self { revenue: f64::NEG_INFINITY, set: 0 };

    /// The better of the two, and this one if they tie.
    fn or(self, other: Self) -> Self {
        if other.revenue > self.revenue { other } else { self }
    }

    /// This subset of later candidates, together with the subset `set` of `count` earlier ones.
    fn after(self, set: u64, count: usize) -> Self {
        Self { set: self.set << count | set, ..self }
    }

    pub fn members(self) -> impl Iterator<Item = usize> {
        members(self.set)
    }
}

fn members(set: u64) -> impl Iterator<Item = usize> {
    (0..(u64::BITS - set.leading_zeros()) as usize).filter(move |index| set >> index & 1 == 1)
}

/// The best of all subsets. Only a time limit cuts it short.
pub fn solve(problem: &mut Problem, budget: &mut Budget) -> Result<Answer, TooMany> {
    let ranked = problem.ranking.top(MOST_TO_ENUMERATE + 1).to_vec();
    if ranked.len() > MOST_TO_ENUMERATE {
        return Err(TooMany {
            candidates: problem.ranking.filter(0, |_| true).len(),
            most: MOST_TO_ENUMERATE,
        });
    }
    let relaxed = relaxation::bound(problem);
    let whole = Tables::new(&problem.backward(&problem.base, ranked.len()));
    let (head, rest) = ranked.split_at(ranked.len().saturating_sub(TASK));
    let task = |set: u64| match problem.slots.checked_sub(set.count_ones() as usize) {
        Some(slots) => vector::best(&whole.given(head, set), rest, slots).after(set, head.len()),
        None => Subset::NONE,
    };
    let tasks = 1_usize << head.len();
    budget.allow((tasks * (1 << TASK)) as u64);
    let mut best = Subset::NONE;
    for start in (0..tasks).step_by(TASKS_PER_CHECK) {
        if start > 0 && budget.is_spent() {
            let length = prefix::best(problem);
            let starts = [pick(&ranked, best.members()), ranked[..length].to_vec()];
            return Ok(Answer { chosen: problem.better(starts), bound: relaxed });
        }
        // The sets with the highest values come first, in case time runs out.
        let found = parallel::map(TASKS_PER_CHECK.min(tasks), |index| {
            task((tasks - 1 - start - index) as u64)
        });
        best = found.into_iter().fold(best, Subset::or);
        budget.spend(TASKS_PER_CHECK * (1 << TASK));
        budget.report(best.revenue - problem.base_cost, relaxed);
    }
    let chosen = pick(&ranked, best.members());
    let net = best.revenue - problem.base_cost;
    let bound =
        net + problem.allowance(net, problem.base_cost + cost_of(&ranked), steps(ranked.len()));
    Ok(Answer { chosen, bound: bound.min(relaxed) })
}

/// Enumerating `count` candidates rounds no worse than this many plain updates: see [`tail`].
pub fn steps(count: usize) -> usize {
    if count < vector::FEWEST { count } else { 2048 }
}

/// The best subset of at most `slots` of the `ranked` candidates, joined to the set of `backward`.
pub fn best_subset(backward: &BackwardTables, ranked: &[Candidate], slots: usize) -> Subset {
    vector::best(&Tables::new(backward), ranked, slots)
}

/// α(k) and β(k), for k from 0 to the number of candidates still to be decided.
#[derive(Clone)]
struct Tables(Vec<[f64; 2]>);

impl Tables {
    fn new(backward: &BackwardTables) -> Self {
        Self(backward.earnings.iter().zip(&backward.shares).map(|(&a, &b)| [a, b]).collect())
    }

    /// The tables once `set` is the decision on `candidates`.
    fn given(&self, candidates: &[Candidate], set: u64) -> Self {
        let mut rows = self.0.clone();
        for index in members(set) {
            for k in 0..rows.len() - 1 {
                rows[k] = take(candidates[index], rows[k], rows[k + 1]);
            }
        }
        rows.truncate(rows.len() - candidates.len());
        Self(rows)
    }

    /// The plain recursion, for short lists.
    fn best(&self, candidates: &[Candidate], slots: usize) -> Subset {
        fn visit(
            rows: &[[f64; 2]],
            spare: &mut [[f64; 2]],
            candidates: &[Candidate],
            slots: usize,
        ) -> Subset {
            let Some((&next, rest)) = candidates.split_first().filter(|_| slots > 0) else {
                return Subset { revenue: rows[0][0], set: 0 };
            };
            if rest.is_empty() {
                let with = Subset { revenue: take(next, rows[0], rows[1])[0], set: 1 };
                return Subset { revenue: rows[0][0], set: 0 }.or(with);
            }
            let without = visit(rows, spare, rest, slots).after(0, 1);
            let (taken, spare) = spare.split_at_mut(candidates.len());
            for (row, pair) in taken.iter_mut().zip(rows.windows(2)) {
                *row = take(next, pair[0], pair[1]);
            }
            without.or(visit(taken, spare, rest, slots - 1).after(1, 1))
        }
        visit(&self.0, &mut vec![[0.0; 2]; candidates.len().pow(2)], candidates, slots)
    }
}

#[inline]
fn take(one: Candidate, [a, b]: [f64; 2], [a_next, b_next]: [f64; 2]) -> [f64; 2] {
    let (p, q) = (one.probability, 1.0 - one.probability);
    [q * a + p * (a_next + one.value * b_next) - one.cost, q * b + p * b_next]
}
