//! Limits on the *mass* of a good offer in each class, which is its expected number of acceptances
//! there.

use super::class::{Class, surplus};
use super::form::BLOCK;
use super::table::Table;
use crate::run::{Budget, rounding_allowance, work};
use crate::solvers::bulk::solve::mass_constraint::MassConstraint;
use crate::solvers::bulk::solve::online::Relaxation;
use crate::solvers::bulk::{Order, Rule, Stock};

/// A table of more numbers, which take 100 MB, leaves too little of the default budget for a fine
/// search. So it is allowed only to keep the margin from growing wide, and then up to 240 MB.
const USUAL_NUMBERS: f64 = 25e6;
const MOST_NUMBERS: f64 = 60e6;
const WIDE_MARGIN: f64 = 0.008;
/// The masses that are tried form a geometric grid from 1 to 200, each 7% above the last. Partial
/// offers with a greater mass would take too long to build.
const GRID_POINTS: usize = 80;
const GRID_RATIO: f64 = 1.07;
/// Larger masses are first ruled out to within this share of the known revenue, which is about the
/// least gap that the rest of the bound reaches. It grows until the table is small enough.
const MARGIN: f64 = 0.002;
const WIDENING: f64 = 1.2;

/// Each offer earns at most `bound`, or else expects no more than a certain mass in each class.
pub struct Limits {
    /// The orders that the best of those offers can hold.
    pub classes: Vec<Class>,
    /// How many of each class are counted, and the chance that some class reaches that.
    pub most: Vec<usize>,
    pub overflow: f64,
    pub bound: f64,
}

impl Limits {
    /// Finds limits such that an offer that exceeds them earns hardly more than `known`, or at
    /// least less than 1. Money is in units of the bound to beat.
    pub fn new(classes: &[Class], stock: Stock, known: f64, budget: &mut Budget) -> Option<Self> {
        let items = stock.items;
        let orders: Vec<Order> = classes.iter().flat_map(|class| class.orders.clone()).collect();
        let seller = Relaxation::without_fees(&orders, items, budget)?;
        let mut grids: Vec<_> = classes.iter().map(|class| MassGrid::new(class, items)).collect();
        let mut margin = MARGIN.max(budget.gap() / 2.0);
        while known * (1.0 + margin) < 1.0 && !budget.is_spent() {
            let mut limits =
                Self { classes: Vec::new(), most: Vec::new(), overflow: 0.0, bound: 0.0 };
            for (class, grid) in classes.iter().zip(&mut grids) {
                let target = known * (1.0 + margin);
                let stop_limit = mass_limit_under_stop(class, classes, stock, target, budget);
                let (mass, bound) = grid.lowest(target, stop_limit, &seller, budget)?;
                budget.spend(work::scan(class.orders.len()));
                let class = class.candidates(mass);
                budget.spend(work::sort(class.orders.len()));
                let (most, overflow) = class.most_counted(mass);
                limits.classes.push(class);
                limits.most.push(most);
                limits.overflow += overflow;
                limits.bound = limits.bound.max(bound);
            }
            let last = limits.most.last_mut()?;
            *last = (*last + 1).next_multiple_of(BLOCK) - 1;
            let room = if margin < WIDE_MARGIN { USUAL_NUMBERS } else { MOST_NUMBERS };
            if Table::size(&limits.shape(), classes[0].quantity) <= room {
                return (limits.bound < 1.0).then_some(limits);
            }
            margin *= WIDENING;
        }
        None
    }

    /// The shape of the table for these limits.
    pub fn shape(&self) -> Vec<usize> {
        self.most.iter().map(|most| most + 1).collect()
    }
}

/// Lemma 13: under [`Rule::Stop`], a mass of `class` past which no offer earns more than `target`.
/// All orders are served about equally often, so the poor orders of this class then outweigh the
/// good ones of all `classes`.
pub fn mass_limit_under_stop(
    class: &Class,
    classes: &[Class],
    Stock { items, rule }: Stock,
    target: f64,
    budget: &mut Budget,
) -> Option<f64> {
    let served_first = (items as usize - class.quantity) / classes[0].quantity;
    if rule == Rule::Skip || served_first == 0 {
        return None;
    }
    let orders = classes.iter().map(|class| class.orders.len()).sum();
    budget.spend(work::scan(orders));
    let price = target / items as f64 * (1.0 - rounding_allowance(1.0, orders));
    let good: f64 = classes.iter().map(|class| surplus(class, price)).sum();
    let mut uncovered_surplus = good * (1.0 + class.quantity as f64 / served_first as f64);
    uncovered_surplus += rounding_allowance(uncovered_surplus, orders);
    let mut mass = 0.0;
    for order in &class.orders {
        mass += order.probability;
        uncovered_surplus -=
            order.probability * (price * class.quantity as f64 - order.value).max(0.0);
        if uncovered_surplus < 0.0 {
            return Some(mass + rounding_allowance(mass, orders));
        }
    }
    None
}

/// For each mass on the grid, the bound of Lemma 12 on the offers that exceed it in one class. Each
/// is computed when it is first needed.
struct MassGrid {
    constraint: MassConstraint,
    /// The mass of the whole class.
    total: f64,
    bounds: [Option<f64>; GRID_POINTS],
}

impl MassGrid {
    fn new(class: &Class, items: u64) -> Self {
        let constraint = MassConstraint::new(&class.orders, items as usize);
        Self { total: constraint.mass, constraint, bounds: [None; GRID_POINTS] }
    }

    /// Finds by bisection the lowest mass whose bound is at most `target`, or the highest mass if
    /// there is none, and returns it with its bound. Some mass may be `known` to meet the target
    /// already.
    fn lowest(
        &mut self,
        target: f64,
        known: Option<f64>,
        seller: &Relaxation,
        budget: &mut Budget,
    ) -> Option<(f64, f64)> {
        let (mut low, mut high) = (0, GRID_POINTS - 1);
        if let Some(known) = known.filter(|&mass| mass <= GRID_RATIO.powi(high as i32)) {
            high = known.log(GRID_RATIO) as usize;
            let (mass, bound) = self.bound_at(high, seller, budget)?;
            if mass > known || bound > target {
                return Some((known, target));
            }
        }
        while low < high {
            let middle = usize::midpoint(low, high);
            if self.bound_at(middle, seller, budget)?.1 <= target {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        self.bound_at(high, seller, budget)
    }

    fn bound_at(
        &mut self,
        point: usize,
        seller: &Relaxation,
        budget: &mut Budget,
    ) -> Option<(f64, f64)> {
        let mass = GRID_RATIO.powi(point as i32);
        if mass >= self.total {
            return Some((self.total, 0.0));
        }
        if self.bounds[point].is_none() {
            self.constraint.mass = mass;
            self.bounds[point] = seller.bound_under(&self.constraint, budget);
        }
        Some((mass, self.bounds[point]?))
    }
}
