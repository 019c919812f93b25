//! A bound for offers as they really are, where the quantities are few and small.
//!
//! Who is served depends only on how many of each quantity accept. `docs/counts.md` has the proofs.
//!
//! 1. The orders of one quantity are a [`class`], and [`limits`] rule out offers to very many.
//! 2. A [`table`] has the chance of being served for each count of every class. It gives the
//!    revenue as a [`form`], and limits the [`influence`] of one more order.
//! 3. Within those limits, a [`frontier`] of [`draft`]s stands in for all offers to a class. We
//!    [`grow`] it and then [`thin`] it, most finely where a [`survey`] expects the best offer.
//! 4. A [`search`] finds the best combination of one draft from each class, and keeps to a [`pace`].
//!
//! The last two steps are a round of the [`proof`], and are repeated more finely.

mod class;
mod draft;
mod form;
mod frontier;
mod grow;
mod influence;
mod judge;
mod limits;
mod mixture;
mod pace;
mod proof;
mod search;
mod simplex;
mod survey;
mod table;
#[cfg(test)]
mod tests;
mod thin;

use super::online;
use crate::run::{Budget, shortfall};
use crate::solvers::bulk::{Order, Stock};
use grow::Grain;
use proof::{Aim, Finding, Proof};

/// A longer list is left to the other bounds, since it is copied and sorted without a pause.
const MOST_ORDERS: usize = 1 << 20;
/// Later rounds seldom gain anything.
const MOST_ROUNDS: usize = 4;
/// A round takes about this many times as long as the one before.
const SLOWDOWN: f64 = 2.0;
/// It seldom divides the gap by more than this.
const MOST_GAIN: f64 = 2.0;
/// It is not made to gain less than this share of the revenue.
const LEAST_GAIN: f64 = 5e-4;

/// Whether `orders` have quantities that the search can handle.
pub fn suits(orders: &[Order], items: u64) -> bool {
    let is_few = |quantities: Vec<u64>| online::suits(items, quantities.len());
    orders.len() <= MOST_ORDERS && class::quantities(orders, items).is_some_and(is_few)
}

/// What is known of a sale.
pub struct Knowledge {
    /// About what the best known offer earns. It only steers.
    pub revenue: f64,

    /// No offer earns more.
    pub bound: f64,
}

/// Adds to what is `known` of `orders`, whose values are not negative, and `report`s each bound.
/// It returns `None` if it had to give up.
pub fn improve(
    known: &mut Knowledge,
    orders: &[Order],
    stock: Stock,
    report: impl Fn(f64, &mut Budget),
    budget: &mut Budget,
) -> Option<()> {
    let proof = Proof::new(orders, stock, (known.revenue, known.bound), budget)?;
    for grain in
        std::iter::successors(Some(Grain::FIRST), |grain| Some(grain.finer())).take(MOST_ROUNDS)
    {
        let (before, mut gap) = (budget.left(), f64::INFINITY);
        let frontiers = proof.grow(grain, known.revenue, budget)?;
        for aim in [Aim::ROUGH, Aim::fine(grain)] {
            if known.bound <= known.revenue * (1.0 + aim.margin) {
                continue;
            }
            let Finding { bound, least, revenue } =
                proof.search(&frontiers, aim, known.revenue, budget)?;
            known.revenue = known.revenue.max(revenue);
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
