//! How many acceptances a good offer can expect in each class.

use super::class::{Class, surplus};
use super::form::BLOCK;
use super::table::Table;
use crate::run::{Budget, rounding_allowance, work};
use crate::solvers::bulk::solve::crowd::Crowd;
use crate::solvers::bulk::solve::online::Relaxation;
use crate::solvers::bulk::{Order, Rule, Stock};

/// A table of more numbers, which take 100 MB, leaves too little of the default budget for a fine
/// search. So it is allowed only to keep the margin from growing wide, and then up to 240 MB.
const USUAL_NUMBERS: f64 = 25e6;
const MOST_NUMBERS: f64 = 60e6;
const WIDE_MARGIN: f64 = 0.008;
/// The masses that are tried. Each is 7% above the last, from 1 to 200. Drafts with a
/// greater mass would take too long to grow.
const RUNGS: usize = 80;
const RUNG: f64 = 1.07;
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
    /// Limits that rule out what earns hardly more than `known`, or else well below 1, which is
    /// the bound to beat.
    pub fn new(classes: &[Class], stock: Stock, known: f64, budget: &mut Budget) -> Option<Self> {
        let items = stock.items;
        let orders: Vec<Order> = classes.iter().flat_map(|class| class.orders.clone()).collect();
        let seller = Relaxation::without_fees(&orders, items, budget)?;
        let mut ladders: Vec<_> = classes.iter().map(|class| Ladder::new(class, items)).collect();
        let mut margin = MARGIN.max(budget.gap() / 2.0);
        while known * (1.0 + margin) < 1.0 && !budget.is_spent() {
            let mut limits =
                Self { classes: Vec::new(), most: Vec::new(), overflow: 0.0, bound: 0.0 };
            for (class, ladder) in classes.iter().zip(&mut ladders) {
                let target = known * (1.0 + margin);
                let diluting = diluting_mass(class, classes, stock, target, budget);
                let (mass, bound) = ladder.lowest(target, diluting, &seller, budget)?;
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

    /// That of the table.
    pub fn shape(&self) -> Vec<usize> {
        self.most.iter().map(|most| most + 1).collect()
    }
}

/// Under [`Rule::Stop`], a mass of `class` past which no offer earns more than `target`. All orders
/// are served about equally often, so its poor ones then outweigh the good ones of all `classes`.
pub fn diluting_mass(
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
    let mut outweighing = good * (1.0 + class.quantity as f64 / served_first as f64);
    outweighing += rounding_allowance(outweighing, orders);
    let mut mass = 0.0;
    for order in &class.orders {
        mass += order.probability;
        outweighing -= order.probability * (price * class.quantity as f64 - order.value).max(0.0);
        if outweighing < 0.0 {
            return Some(mass + rounding_allowance(mass, orders));
        }
    }
    None
}

/// The bounds on offers with more than each of some masses of one class, found as they are needed.
struct Ladder {
    crowd: Crowd,
    /// The mass of the whole class.
    total: f64,
    bounds: [Option<f64>; RUNGS],
}

impl Ladder {
    fn new(class: &Class, items: u64) -> Self {
        let crowd = Crowd::new(&class.orders, items as usize);
        Self { total: crowd.mass, crowd, bounds: [None; RUNGS] }
    }

    /// By bisection, the lowest mass whose bound is at most `target` or else the highest, and its
    /// bound. Some mass may be `known` to meet the target already.
    fn lowest(
        &mut self,
        target: f64,
        known: Option<f64>,
        seller: &Relaxation,
        budget: &mut Budget,
    ) -> Option<(f64, f64)> {
        let (mut low, mut high) = (0, RUNGS - 1);
        if let Some(known) = known.filter(|&mass| mass <= RUNG.powi(high as i32)) {
            high = known.log(RUNG) as usize;
            let (mass, bound) = self.climb(high, seller, budget)?;
            if mass > known || bound > target {
                return Some((known, target));
            }
        }
        while low < high {
            let middle = usize::midpoint(low, high);
            if self.climb(middle, seller, budget)?.1 <= target {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        self.climb(high, seller, budget)
    }

    fn climb(
        &mut self,
        rung: usize,
        seller: &Relaxation,
        budget: &mut Budget,
    ) -> Option<(f64, f64)> {
        let mass = RUNG.powi(rung as i32);
        if mass >= self.total {
            return Some((self.total, 0.0));
        }
        if self.bounds[rung].is_none() {
            self.crowd.mass = mass;
            self.bounds[rung] = seller.beside(&self.crowd, budget);
        }
        Some((mass, self.bounds[rung]?))
    }
}
