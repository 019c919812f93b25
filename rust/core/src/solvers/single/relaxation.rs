//! The linear relaxations LP and LP₂, which bound the optimum and round to prefixes.

use super::lagrangian;
use super::problem::Problem;
use crate::model::sum::{Sum, total};
use crate::run::rounding_allowance;

/// The optimum of a relaxation: a prefix, and perhaps part of the next customer.
#[derive(Clone, Copy, Debug)]
pub struct Relaxed {
    value: f64,
    whole: usize,
    fractional: bool,
}

impl Relaxed {
    /// The length of the better of the prefixes without and with the fractional customer.
    pub fn round(self, problem: &mut Problem) -> usize {
        let next = problem.ranking.get(self.whole).filter(|_| self.fractional);
        let margin =
            || problem.tally(&problem.ranking.sorted()[..self.whole]).margin(problem.items);
        self.whole + usize::from(next.is_some_and(|next| next.gain(margin()) > 0.0))
    }

    fn bound(self) -> f64 {
        self.value + rounding_allowance(self.value, 0)
    }
}

/// The tightest bound that the relaxations give, under the rules of the sale.
pub fn bound(problem: &mut Problem) -> f64 {
    let mut bound = f64::INFINITY;
    if problem.forced.is_empty() {
        bound =
            if problem.items == 1 { lp2(problem).bound() } else { bound }.min(lp(problem).bound());
    }
    if !problem.forced.is_empty() || problem.costly || problem.is_capped() {
        bound = bound.min(lagrangian::bound(problem));
    }
    bound
}

/// A bound on the revenue before costs, whatever the rules.
pub fn gross_bound(problem: &mut Problem) -> f64 {
    lp(problem).bound() + total(problem.forced.iter().map(|one| one.surplus(0.0).max(0.0)))
}

/// max Σ v y subject to Σ y ≤ m and y ≤ p, over the candidates.
pub fn lp(problem: &mut Problem) -> Relaxed {
    let stock = problem.items as f64;
    let (mut worth, mut mass, mut whole) = (Sum::default(), Sum::default(), 0);
    while let Some(next) = problem.ranking.get(whole).filter(|next| next.value > 0.0) {
        let room = stock - mass.total();
        if next.probability > room {
            return Relaxed {
                value: worth.total() + next.value * room,
                whole,
                fractional: room > 0.0,
            };
        }
        worth.add(next.surplus(0.0));
        mass.add(next.probability);
        whole += 1;
    }
    Relaxed { value: worth.total(), whole, fractional: false }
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
