//! What a seller would earn who saw every reply first, and could serve orders in part.
//!
//! That seller fills the stock from the highest price down. If L(k) is what the first k orders ask
//! for, the revenue is Σ (price(k) − price(k + 1)) · E[min(m, L(k))]. Putting min(m, E[L(k)]) for
//! the expectation gives the fractional knapsack, so this bound is never the looser of the two.

use crate::kernel::dispatch;
use crate::run::{Budget, rounding_allowance, work};
use crate::solvers::bulk::Order;

/// A larger stock is counted in this many cells, and each order is rounded up to whole cells.
const MOST_CELLS: u64 = 1 << 14;
/// After this much work, the rest of the orders are bounded as in the fractional knapsack.
const MOST_WORK: usize = 50_000_000;

/// The bound for `orders`, which have positive values and falling prices.
pub fn bound(orders: &[Order], items: u64, budget: &mut Budget) -> f64 {
    let mut loads = Loads::new(items);
    let stock = items as f64;
    let (mut total, mut asked, mut spent, mut steps) = (0.0, 0.0, 0, 0);
    // The mean sales to the orders so far, or more.
    let mut sold = 0.0;
    for (place, order) in orders.iter().enumerate() {
        steps += 1;
        asked += order.demand();
        sold += if spent < MOST_WORK { loads.add(order) } else { order.demand() };
        let adding = work::bulk::prophet(loads.reach);
        spent += adding;
        budget.spend(if spent < MOST_WORK { adding } else { work::scan(1) });
        // Once the stock is as good as gone, all the remaining terms add up to this one.
        if sold.min(asked) >= stock * (1.0 - 1e-12) {
            total += order.price() * stock;
            break;
        }
        let next = orders.get(place + 1).map_or(0.0, Order::price);
        total += (order.price() - next) * sold.min(asked);
    }
    total + rounding_allowance(total, 2 * steps + loads.chances.len())
}

/// The distribution of what some orders ask for, as far as it is below the stock.
struct Loads {
    items: u64,
    /// The items in a cell.
    cell: u64,
    chances: Vec<f64>,
    spare: Vec<f64>,
    /// Chances from here on are zero.
    reach: usize,
}

impl Loads {
    fn new(items: u64) -> Self {
        let cell = items.div_ceil(MOST_CELLS);
        let spare = vec![0.0; items.div_ceil(cell) as usize];
        let mut chances = spare.clone();
        chances[0] = 1.0;
        Self { items, cell, chances, spare, reach: 1 }
    }

    /// Adds `order`, and returns by how much that raises the mean of min(m, load).
    fn add(&mut self, order: &Order) -> f64 {
        let (cells, p) = (order.quantity.div_ceil(self.cell), order.probability);
        let (size, cell, stock) = ((cells * self.cell) as f64, self.cell, self.items);
        let room = |load: usize| (stock - load as u64 * cell) as f64;
        let sold: f64 = (0..self.reach).map(|load| self.chances[load] * room(load).min(size)).sum();
        self.reach = self.chances.len().min(self.reach + cells as usize);
        let (old, new) = (&self.chances[..self.reach], &mut self.spare[..self.reach]);
        dispatch(
            #[inline(always)]
            move || {
                new.iter_mut().zip(old).for_each(|(new, old)| *new = (1.0 - p) * old);
                new[cells as usize..].iter_mut().zip(old).for_each(|(new, old)| *new += p * old);
            },
        );
        std::mem::swap(&mut self.chances, &mut self.spare);
        p * sold
    }
}
