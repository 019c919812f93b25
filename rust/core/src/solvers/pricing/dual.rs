//! The Lagrangian relaxation, in which only the *expected* sales must not exceed the m items.
//!
//! For any λ ≥ 0, no prices earn more than L(λ) = λ m + Σ (each customer's best surplus at λ).
//! Under rules, each surplus is net of the offer's cost, and only as many count as the cap allows.
//! L is convex, and its slope is m less the demand Σ p at those best prices.
//!
//! So L is least where demand crosses m. That λ is kept between two [`Tangent`]s, which close in by
//! regula falsi on the logarithm of demand, and later by cutting planes. The search stops when the
//! point where the two tangents cross shows that L can fall no further.

use std::f64::consts::E;

use super::demand::{CHUNK, Demand, Quote, Quotes, Terms};
use crate::model::Customer;
use crate::model::sum::total;
use crate::run::{Budget, parallel, rounding_allowance};

/// L is minimised to within this share.
const PRECISION: f64 = 1e-11;
const MOST_STEPS: usize = 200;
/// Interpolation is quickest where L is smooth, but only cutting planes land on a corner.
const INTERPOLATED_STEPS: usize = 12;

/// L at one price.
struct Tangent {
    price: f64,
    height: f64,
    demand: f64,
    /// What the offers cost.
    cost: f64,
    quotes: Quotes,
}

pub struct Dual {
    pub bound: f64,
    /// The highest of the best prices at λ = 0, or NaN if nobody has one. Above it, what each
    /// customer would bring in only falls.
    pub top_price: f64,
    /// Tangents on either side of the least L. There is none below if that is at λ = 0.
    below: Option<Tangent>,
    above: Tangent,
}

/// Minimises L, whatever the budget. Wherever that ends, the bound holds.
pub fn solve(demand: &impl Demand, items: usize, budget: &mut Budget) -> Dual {
    let stock = items as f64;
    let mut top_price = f64::NAN;
    let mut tangent = |price: f64| {
        budget.spend(demand.count() * demand.work());
        let mut quotes = Quotes::of(demand.count(), |index| demand.best(index, price));
        if price == 0.0 {
            top_price = quotes.0.iter().map(|quote| quote.price).fold(f64::NAN, f64::max);
        }
        let terms = demand.terms();
        let cost = if terms.rules.bind() {
            keep_best(&mut quotes, terms, price, terms.rules.cap())
        } else {
            0.0
        };
        let add = |a: (f64, f64), b: (f64, f64)| (a.0 + b.0, a.1 + b.1);
        let sums = |range: std::ops::Range<usize>| {
            let terms = quotes.0[range].iter();
            terms.map(|one| (one.surplus(price), one.customer.probability)).fold((0.0, 0.0), add)
        };
        let (surplus, demand) = parallel::reduce(0..quotes.0.len(), CHUNK, &sums, &add);
        Tangent { price, height: price * stock + surplus - cost, demand, cost, quotes }
    };
    // The allowance covers the sum over a chunk, and an exponential whose argument, up to 745, is
    // rounded.
    let proved =
        |one: &Tangent| one.height + rounding_allowance(one.height + 2.0 * one.cost, CHUNK);

    let mut below = tangent(0.0);
    if below.demand <= stock {
        return Dual { bound: proved(&below), top_price, below: None, above: below };
    }
    // Beyond L(0)/m, λ m alone is more than L(0).
    let mut above = tangent(below.height / stock);
    let excess = |one: &Tangent| (one.demand / stock).ln();
    let (mut weights, mut moved) = ([excess(&below), excess(&above)], None);
    for step in 0..MOST_STEPS {
        let (fall, rise, width) =
            (below.demand - stock, stock - above.demand, above.price - below.price);
        // L is nowhere lower than where the two tangents cross.
        let crossing = (below.height - above.height + rise * width) / (fall + rise);
        let least = below.height.min(above.height);
        if least - (above.height - rise * (width - crossing)) <= PRECISION * least {
            break;
        }
        let interpolated = if above.demand > 0.0 {
            width * (weights[0] / (weights[0] - weights[1]))
        } else {
            crossing.sqrt() * width.sqrt()
        };
        let tries = [interpolated, crossing].map(|offset| below.price + offset);
        let Some(&price) = (tries[usize::from(step >= INTERPOLATED_STEPS)..].iter())
            .find(|&&price| below.price < price && price < above.price)
        else {
            break;
        };
        let middle = tangent(price);
        let side = usize::from(middle.demand <= stock);
        // Anderson and Björck's rule: an end of the bracket that has not moved gets less weight.
        if moved.replace(side) == Some(side) {
            let factor = 1.0 - excess(&middle) / weights[side];
            weights[1 - side] *= if factor > 0.0 { factor } else { 0.5 };
        }
        weights[side] = excess(&middle);
        *(if side == 0 { &mut below } else { &mut above }) = middle;
    }
    Dual { bound: proved(&below).min(proved(&above)), top_price, below: Some(below), above }
}

/// Keeps at most `cap` of the `quotes`, those whose surplus at `price` most exceeds their cost.
/// Returns what they cost.
pub fn keep_best(quotes: &mut Quotes, terms: &Terms, price: f64, cap: usize) -> f64 {
    // A cost is lowered by more than the rounding of a surplus, so that nobody is left out by that.
    let cost = |index: usize| terms.rules.offer_cost.at(index) * (1.0 - 1e-13);
    let net = |(index, quote): (usize, &Quote)| (quote.surplus(price) - cost(index), index);
    let mut paying: Vec<_> =
        quotes.0.iter().enumerate().map(net).filter(|one| one.0 > 0.0).collect();
    if paying.len() > cap {
        paying.select_nth_unstable_by(cap, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        paying.truncate(cap);
    }
    *quotes = quotes.only(paying.iter().map(|one| one.1));
    total(paying.iter().map(|one| cost(one.1)))
}

impl Dual {
    /// The relaxation's prices, at which no more than the items are sold on average.
    pub fn quotes(&self) -> &Quotes {
        &self.above.quotes
    }

    /// The mean of the relaxation's prices, weighted by their chances of being accepted.
    pub fn mean_price(&self) -> f64 {
        let Tangent { demand, quotes, .. } = self.below.as_ref().unwrap_or(&self.above);
        let offers = quotes.0.iter().filter(|quote| quote.is_offer());
        offers.map(|quote| quote.customer.probability / demand * quote.price).sum()
    }

    /// The relaxation's prices, and its customers as a lottery between the two sides of λ that
    /// makes the demand m.
    ///
    /// For one item, a customer who would accept with chance q stays in the lottery with chance
    /// 2 / (2 + (e − 2) q). The lottery then earns 1 − 1/e of L (Correa, Foncea, Hoeksma,
    /// Oosterwijk and Vredeveld, 2017), and a sweep of the ascent ends on prices that earn no less.
    pub fn start(&self, items: usize) -> (Quotes, Vec<Customer>) {
        let above = &self.above;
        let (below, weight) = self.below.as_ref().map_or((above, 0.0), |below| {
            (below, ((items as f64 - above.demand) / (below.demand - above.demand)).max(0.0))
        });
        let mix = |low: f64, high: f64| weight * low + (1.0 - weight) * high;
        let lottery = below.quotes.0.iter().zip(&above.quotes.0).map(|(low, high)| {
            let (low, high) = (low.customer, high.customer);
            let chance = mix(low.probability, high.probability).min(1.0);
            let stays = if items == 1 { 2.0 / (2.0 + (E - 2.0) * chance) } else { 1.0 };
            let value = if chance > 0.0 { mix(low.worth(), high.worth()) / chance } else { 0.0 };
            Customer { value, probability: chance * stays }
        });
        (above.quotes.clone(), lottery.collect())
    }
}
