//! The exact revenue when an order that does not fit is declined.
//!
//! Give each customer a uniform time in [0, 1], and let u be the time that remains. Orders of one
//! quantity form a class, which is *open* while that quantity fits. Until then all its arrivals
//! are served, and afterwards none, so a sale is described by the items left and the number j
//! served of each open class.
//!
//! With φ(u) = Π (1 − p + p u) over a class, φ⁽ʲ⁾(u) is the density of j given arrival times and no
//! other so far. With ψ(u) = Σ v p φ(u) / (1 − p + p u), ψ⁽ʲ⁾(u) weighs one more arrival, now, by
//! its value. The revenue still to come from a state, times the density of its open classes, is
//!
//! R(u) = ∫₀ᵘ Σ over open c of [ψ_c · Π φ of the other open + R′ · Π φ of those that c closes],
//!
//! where R′ belongs to the state after serving c. These are polynomials, and with positive values
//! no coefficient is negative, so nothing cancels. The answer is R(1) at the start.

use std::mem::swap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::allowance::Allowance;
use crate::evaluate::Tally;
use crate::kernel::dispatch;
use crate::run::work;
use crate::solvers::bulk::{Order, acceptances, largest_worth};

/// Each polynomial has about this many coefficients at most, one for each number who may accept.
const MOST_ACCEPTANCES: f64 = 5000.0;
/// No coefficient counts in the answer more than exp(this) times, so underflow loses nothing.
const MOST_LOG_WEIGHT: f64 = 500.0;
/// The most coefficients kept, which take 100 MB. Twenty orders never need more.
const MOST_KEPT: usize = 12 << 20;

/// Coefficients, from the constant up. Zero has none.
type Polynomial = Vec<f64>;

/// The orders of one quantity.
struct Class {
    quantity: u64,
    /// μ, the number expected to accept.
    mean: f64,
    /// What one more served adds to the code of a state.
    place: u64,
    /// φ⁽ʲ⁾/μʲ and ψ⁽ʲ⁾/μʲ, for each number j that can be served. The divisor keeps them below 1.
    chances: Vec<Polynomial>,
    accepted_values: Vec<Polynomial>,
}

impl Class {
    fn new(orders: &[Order], items: u64, place: u64, money: f64) -> Self {
        let (quantity, mean, tally) = (orders[0].quantity, acceptances(orders), Tally::of(orders));
        let padded = |table: &[f64]| [&vec![0.0; tally.first()], table].concat();
        let (chances, accepted_values) = (padded(tally.chances()), padded(tally.accepted_values()));
        let most = (chances.len() - 1).min(orders.len()).min((items / quantity) as usize);
        let derivatives = |start: Polynomial| {
            let derive = |last: &Polynomial| {
                Some((1..last.len()).map(|k| k as f64 * last[k] / mean).collect())
            };
            std::iter::successors(Some(start), derive).take(most + 1).collect()
        };
        let accepted_values = derivatives(
            accepted_values[1..].iter().map(|accepted_value| accepted_value / money).collect(),
        );
        Self { quantity, mean, place, chances: derivatives(chances), accepted_values }
    }
}

pub fn revenue(orders: &[Order], items: u64, allowance: &mut Allowance) -> Option<f64> {
    let mean = acceptances(orders);
    let smallest = orders.iter().map(|order| order.quantity).min()?;
    // A state with j served has a weight of at most μʲ/j!.
    let log_weight = mean.min((items / smallest) as f64 * mean.ln());
    if mean > MOST_ACCEPTANCES || log_weight > MOST_LOG_WEIGHT {
        return None;
    }
    let mut orders = orders.to_vec();
    orders.sort_by_key(|order| order.quantity);
    let money = largest_worth(&orders);
    let (mut classes, mut place) = (Vec::new(), 1_u64);
    for alike in orders.chunk_by(|a, b| a.quantity == b.quantity) {
        let class = Class::new(alike, items, place, money);
        place = place.checked_mul(class.chances.len() as u64)?;
        classes.push(class);
    }
    let mut states = States { served: vec![0; classes.len()], ..States::default() };
    let start = states.future(&classes, items, 0, allowance)?;
    Some(money * states.kept[start].iter().sum::<f64>())
}

/// The polynomial R of each state that has been met.
#[derive(Default)]
struct States {
    /// Where in `kept`, by the items left and the code of the numbers served.
    known: FxHashMap<(u64, u64), Range<u32>>,
    kept: Vec<f64>,
    /// The number served of each class, on the way to the present state.
    served: Vec<usize>,
    /// For each state on that way, the classes it can serve, with the R that follows.
    successors: Vec<(usize, Range<usize>)>,
    scratch: [Polynomial; 3],
}

impl States {
    /// R for the state in which `open`, the smallest classes, still fit.
    fn future(
        &mut self,
        open: &[Class],
        left: u64,
        code: u64,
        allowance: &mut Allowance,
    ) -> Option<Range<usize>> {
        if let Some(known) = self.known.get(&(left, code)) {
            return Some(known.start as usize..known.end as usize);
        }
        let earlier = self.successors.len();
        for (index, class) in open.iter().enumerate() {
            let left = left - class.quantity;
            let (stay, close) = open.split_at(open.partition_point(|c| c.quantity <= left));
            if self.served[index] + 1 < class.chances.len() && !stay.is_empty() {
                let code = code + class.place;
                let code = close.first().map_or(code, |first| code % first.place);
                self.served[index] += 1;
                let future = self.future(stay, left, code, allowance)?;
                self.served[index] -= 1;
                self.successors.push((index, future));
            }
        }
        let start = self.kept.len();
        allowance.take(self.integrate(open, left, earlier))?;
        self.known.insert((left, code), start as u32..self.kept.len() as u32);
        (self.kept.len() <= MOST_KEPT).then_some(start..self.kept.len())
    }

    /// Appends R to `kept`, from the successors after the `earlier` ones. Returns the work done.
    fn integrate(&mut self, open: &[Class], left: u64, earlier: usize) -> usize {
        let [rate, product, spare] = &mut self.scratch;
        let mut work = work::CALL;
        rate.clear();
        product.clear();
        product.push(1.0);
        for (class, &served) in open.iter().zip(&self.served) {
            work += multiply(rate, &class.chances[served], spare);
            work += add_product(rate, product, &class.accepted_values[served]);
            work += multiply(product, &class.chances[served], spare);
        }
        for (index, future) in self.successors.drain(earlier..) {
            product.clear();
            product.extend_from_slice(&self.kept[future]);
            let left = left - open[index].quantity;
            for (other, class) in open.iter().enumerate().filter(|(_, c)| c.quantity > left) {
                let served = self.served[other] + usize::from(other == index);
                work += multiply(product, &class.chances[served], spare);
            }
            work += work::bulk::polynomials(1, 0) + add_product(rate, product, &[open[index].mean]);
        }
        self.kept.push(0.0);
        self.kept.extend(rate.iter().zip(1..).map(|(term, power)| term / f64::from(power)));
        work
    }
}

/// Multiplies `product` by `factor`, and returns the work done.
#[inline]
fn multiply(product: &mut Polynomial, factor: &[f64], spare: &mut Polynomial) -> usize {
    if factor == [1.0] {
        return 0;
    }
    spare.clear();
    let work = add_product(spare, product, factor);
    swap(product, spare);
    work
}

/// Adds a · b to `sum`, and returns the work done.
#[inline]
fn add_product(sum: &mut Polynomial, a: &[f64], b: &[f64]) -> usize {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    if short.is_empty() {
        return 0;
    }
    sum.resize(sum.len().max(a.len() + b.len() - 1), 0.0);
    let sum = &mut sum[..];
    dispatch(
        #[inline(always)]
        move || {
            for (shift, scale) in short.iter().enumerate() {
                sum[shift..].iter_mut().zip(long).for_each(|(sum, term)| *sum += scale * term);
            }
        },
    );
    work::bulk::polynomials(short.len(), long.len())
}
