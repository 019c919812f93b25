//! The linear relaxations LP and LP₂, which bound the optimum and round to prefixes.

use super::lagrangian;
use super::problem::{Answer, Problem, Relaxed};
use crate::model::sum::Sum;

/// The length of the better of the prefixes without and with the fractional customer of the
/// relaxation that `relax` solves.
pub fn round<'a>(problem: &mut Problem<'a>, relax: fn(&mut Problem<'a>) -> Relaxed) -> usize {
    let Relaxed { whole, fractional, .. } = relax(problem);
    let next = problem.ranking.get(whole).filter(|_| fractional);
    let margin = || problem.tally(&problem.ranking.sorted()[..whole]).margin(problem.items);
    whole + usize::from(next.is_some_and(|next| next.gain(margin()) > 0.0))
}

/// The tightest bound that the relaxations give, under the rules of the sale.
pub fn bound(problem: &mut Problem) -> f64 {
    solve(problem).bound
}

/// The same [`bound`]. Under rules it comes with the rounded solution of the [`lagrangian`]
/// relaxation, in no order.
pub fn solve(problem: &mut Problem) -> Answer {
    let mut bound = f64::INFINITY;
    if problem.forced.is_empty() {
        bound = if problem.items == 1 { lp2(problem).bound() } else { bound }
            .min(problem.fill_stock().bound());
    }
    if !problem.forced.is_empty() || problem.costly || problem.is_capped() {
        let rounded = lagrangian::solve(problem);
        return Answer { bound: bound.min(rounded.bound), ..rounded };
    }
    Answer { chosen: Vec::new(), bound }
}

/// For one item: max Σ v z subject to x + Σ z = 1 and z ≤ p/2 + x o/2, where o = p/(1 − p).
///
/// The optimum is a prefix with every cap tight, or the knapsack with caps p/2 at x = 0.
pub fn lp2(problem: &mut Problem) -> Relaxed {
    let mut best = Relaxed { value: 0.0, whole: 0, fractional: false };
    let mut consider = |value, whole, fractional| {
        if value > best.value {
            best = Relaxed { value, whole, fractional };
        }
    };
    // Halves of Σ v p, Σ p, Σ v o and Σ o.
    let [mut worth, mut mass, mut odds_worth, mut odds] = [Sum::default(); 4];
    for rank in 0.. {
        let Some(next) = problem.ranking.get(rank) else { break };
        let (room, half) = (1.0 - mass.total(), next.probability / 2.0);
        // In the limit p → 1 the cap is whatever room is left, so nobody further down matters.
        if half > room || next.probability == 1.0 {
            let short = half > room;
            consider(worth.total() + next.value * room, rank + usize::from(!short), short);
            break;
        }
        let half_odds = half / (1.0 - next.probability);
        worth.add(next.value * half);
        mass.add(half);
        odds_worth.add(next.value * half_odds);
        odds.add(half_odds);
        let unsold = (1.0 - mass.total()) / (1.0 + odds.total());
        consider(worth.total() + unsold * odds_worth.total(), rank + 1, false);
    }
    best
}
