//! Scoring the many offers that a search tries.

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::evaluate::generator;
use crate::run::{Budget, work};
use crate::solvers::bulk::evaluate::{Allowance, Draws, exact};
use crate::solvers::bulk::{Order, Rule, Stock, acceptances};

/// Offers are scored exactly if a typical one takes no more work than this.
const TYPICAL_WORK: usize = 8_000_000;
/// One that then takes more than this is passed over.
const MOST_WORK: usize = 5 * TYPICAL_WORK;
/// A sample holds about this many arrivals, and takes at most this many draws.
const ARRIVALS: f64 = 400_000.0;
const MOST_DRAWS: usize = 20_000_000;

pub enum Scorer {
    Exact,
    /// Common random numbers: every offer meets the same replies, so that noise mostly cancels when
    /// two are compared. Each run lists the places of those who would accept, in their order of
    /// arrival.
    Sampled(Vec<Vec<u32>>),
}

impl Scorer {
    /// Whether offers like `typical` can be scored exactly, often enough for a search.
    pub fn can_be_exact(typical: &[Order], stock: Stock, budget: &mut Budget) -> bool {
        exact_within(typical, stock, TYPICAL_WORK, budget).is_some()
    }

    pub fn sampled(orders: &[Order], budget: &mut Budget) -> Self {
        let runs = (ARRIVALS / acceptances(orders).max(8.0)) as usize;
        let mut random = generator(Draws::Searching as u64, 0);
        let run = |_| {
            budget.spend(work::scan(orders.len()));
            let accepts =
                |&place: &u32| random.random::<f64>() < orders[place as usize].probability;
            let mut arrivals: Vec<_> = (0..orders.len() as u32).filter(accepts).collect();
            arrivals.shuffle(&mut random);
            arrivals
        };
        Self::Sampled((0..runs.min(MOST_DRAWS / orders.len()).max(1)).map(run).collect())
    }

    /// How often each of the `orders` is accepted, in the sales on which offers are scored.
    pub fn chances(&self, orders: &[Order]) -> Vec<f64> {
        let Self::Sampled(runs) = self else {
            return orders.iter().map(|order| order.probability).collect();
        };
        let mut counts = vec![0.0; orders.len()];
        runs.iter().flatten().for_each(|&place| counts[place as usize] += 1.0);
        counts.iter().map(|count| count / runs.len() as f64).collect()
    }

    /// The revenue of offering to the `orders` that `offer` marks, or −∞ if it is not affordable.
    pub fn score(
        &self,
        orders: &[Order],
        offer: &[bool],
        stock: Stock,
        budget: &mut Budget,
    ) -> f64 {
        budget.spend(work::scan(orders.len()));
        let Self::Sampled(runs) = self else {
            let score = exact_within(&offered(orders, offer), stock, MOST_WORK, budget);
            return score.unwrap_or(f64::NEG_INFINITY);
        };
        // Whoever gets no offer takes nothing and pays nothing, which spares the loop a branch.
        let terms = |(order, &sent): (&Order, &bool)| {
            if sent { (order.quantity, order.value) } else { (0, 0.0) }
        };
        let terms: Vec<_> = orders.iter().zip(offer).map(terms).collect();
        let mut total = 0.0;
        for arrivals in runs {
            let (mut left, mut revenue) = (stock.items, 0.0);
            for &place in arrivals {
                let (quantity, value) = terms[place as usize];
                if quantity <= left {
                    (left, revenue) = (left - quantity, revenue + value);
                } else if stock.rule == Rule::Stop {
                    break;
                }
            }
            total += revenue;
        }
        budget.spend(runs.iter().map(|arrivals| work::bulk::RUN + arrivals.len()).sum());
        total / runs.len() as f64
    }
}

/// The `orders` that `offer` marks.
pub fn offered(orders: &[Order], offer: &[bool]) -> Vec<Order> {
    orders.iter().zip(offer).filter_map(|(&order, &sent)| sent.then_some(order)).collect()
}

fn exact_within(orders: &[Order], stock: Stock, most: usize, budget: &mut Budget) -> Option<f64> {
    let mut allowance = Allowance(most);
    let revenue = exact(orders, stock, &mut allowance);
    budget.spend(work::bulk::score(most - allowance.0, orders.len()));
    revenue
}
