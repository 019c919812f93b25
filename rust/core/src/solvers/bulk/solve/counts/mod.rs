//! The search by counts: a bound for a seller who cannot refuse orders, where the quantities are
//! few and small.
//!
//! Who is served depends only on how many of each quantity accept. `docs/counts.md` has the proofs.
//!
//! 1. The orders of one quantity are a [`class`], and [`limits`] rule out offers to very many.
//! 2. A [`table`] has the chance of being served for each count of every class. It gives the
//!    revenue as a multilinear [`form`], and bounds the [`influence`] of one more order.
//! 3. Dynamic programming builds a [`frontier`] of [`partial`] offers that dominates all offers to
//!    a class, by the test in [`dominance`]. We [`grow`] it and then [`thin`] it, most finely where
//!    the estimated [`losses`] are least.
//! 4. A branch-and-bound [`search`] finds the best combination of one offer from each class. A
//!    [`forecast`] of its cost keeps it within the budget.
//!
//! The last two steps are a round of the [`proof`], and are repeated at finer resolutions.
//!
//! Dominance is approximate: a partial offer carries a *bonus*, which is imagined revenue that
//! makes up for what the offers that it replaced could have earned beyond it.

mod class;
mod dominance;
mod forecast;
mod form;
mod frontier;
mod grow;
mod influence;
mod limits;
mod losses;
mod mixture;
mod partial;
mod proof;
mod search;
mod simplex;
mod table;
#[cfg(test)]
mod tests;
mod thin;

use super::online;
use crate::run::{Budget, shortfall};
use crate::solvers::bulk::{Order, Stock};
use grow::Resolution;
use proof::{Precision, Proof, RoundResult};

/// A longer list is left to the other bounds, since it is copied and sorted without a pause.
const MOST_ORDERS: usize = 1 << 20;
/// Later rounds seldom gain anything.
const MOST_ROUNDS: usize = 4;
/// A round takes about this many times as long as the one before.
const SLOWDOWN: f64 = 2.0;
/// A round seldom divides the gap by more than this.
const MOST_GAIN: f64 = 2.0;
/// No round is run to gain less than this share of the revenue.
const LEAST_GAIN: f64 = 5e-4;

/// Whether `orders` have quantities that the search can handle.
pub fn suits(orders: &[Order], items: u64) -> bool {
    let is_few = |quantities: Vec<u64>| online::suits(items, quantities.len());
    orders.len() <= MOST_ORDERS && class::quantities(orders, items).is_some_and(is_few)
}

/// The best known revenue of a sale, and the best upper bound.
pub struct BestKnown {
    /// About what the best known offer earns. The bound is true even if this is not.
    pub revenue: f64,
    /// The places of that offer, if this search found it.
    pub chosen: Option<Vec<usize>>,
    /// No offer earns more.
    pub bound: f64,
}

/// Improves the `known` bounds for `orders`, whose values are not negative, and `report`s each
/// upper bound. It returns `None` if it had to give up.
pub fn improve(
    known: &mut BestKnown,
    orders: &[Order],
    stock: Stock,
    report: impl Fn(f64, &mut Budget),
    budget: &mut Budget,
) -> Option<()> {
    let proof = Proof::new(orders, stock, (known.revenue, known.bound), budget)?;
    for resolution in
        std::iter::successors(Some(Resolution::FIRST), |resolution| Some(resolution.finer()))
            .take(MOST_ROUNDS)
    {
        let (before, mut gap) = (budget.left(), f64::INFINITY);
        let frontiers = proof.grow(resolution, known.revenue, budget)?;
        for precision in [Precision::ROUGH, Precision::fine(resolution)] {
            if known.bound <= known.revenue * (1.0 + precision.margin) {
                continue;
            }
            let RoundResult { bound, least, offer } =
                proof.search(&frontiers, precision, known.revenue, budget)?;
            if let Some((revenue, chosen)) = offer.filter(|(revenue, _)| *revenue > known.revenue) {
                (known.revenue, known.chosen) = (revenue, Some(chosen));
            }
            (known.bound, gap) = (known.bound.min(bound), gap.min(bound - known.revenue));
            report(known.bound, budget);
            let is_closed = shortfall(known.revenue, known.bound) <= budget.gap();
            if is_closed || known.bound <= least + LEAST_GAIN * known.revenue {
                return Some(());
            }
        }
        let after = budget.left();
        if SLOWDOWN * (before - after) > after || gap > MOST_GAIN * (known.bound - known.revenue) {
            break;
        }
    }
    Some(())
}
