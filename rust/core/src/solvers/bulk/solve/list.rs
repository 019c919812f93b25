//! The orders among which to choose.

use super::prophet;
use super::terms::{Term, Terms};
use crate::model::sum::total;
use crate::run::work::bulk as work;
use crate::run::{Budget, parallel};
use crate::solvers::bulk::{Order, Rule, Sale, Stock};
use crate::solvers::peak::best_charge;

/// Where as many accept as k lots can serve, about this many times 1/√k of them are turned away:
/// the mean excess of a normal count. That only ranks the orders.
const RISK: f64 = 0.4;

/// The orders that could be worth an offer or must get one, with their positions and terms.
pub struct List {
    pub positions: Vec<usize>,
    pub orders: Vec<Order>,
    pub terms: Terms,
    /// The positions of the forced orders that bear on no other, and what they cost.
    pub apart: Vec<usize>,
    pub apart_cost: f64,
}

impl List {
    /// Lists the orders from the highest price down, unless all have one quantity.
    ///
    /// Under [`Rule::Skip`] that includes those who pay nothing, or less: an order can earn its
    /// place by leaving no room for a cheap, large one. Under either rule, it can keep out a forced
    /// loss; under [`Rule::Stop`], even by being too large.
    pub fn new(sale: Sale) -> Self {
        let (Stock { items, rule }, rules) = (sale.stock, sale.rules);
        let bears = |order: &Order| {
            order.probability > 0.0 && (order.quantity <= items || rule == Rule::Stop)
        };
        let forced: Vec<_> =
            sale.orders().enumerate().filter(|&(at, _)| rules.includes(at)).collect();
        let slots = rules.cap().saturating_sub(forced.len());
        let has_losses =
            forced.iter().any(|&(at, order)| Term::at(&rules, at).stake(order).value < 0.0);
        let is_listed = |&(at, order): &(usize, Order)| {
            let pays = order.value > 0.0 && Term::at(&rules, at).discounted(&order, 0.0) > 0.0;
            let could_help =
                has_losses || (order.quantity <= items && (pays || rule == Rule::Skip));
            bears(&order)
                && (rules.includes(at) || (could_help && slots > 0 && !rules.excludes(at)))
        };
        let mut ranked: Vec<_> = sale.orders().enumerate().filter(is_listed).collect();
        // Where no order fits, none is ever served, and so none can keep out another.
        let any_fits = ranked.iter().any(|(_, order)| order.quantity <= items);
        if !any_fits {
            ranked.clear();
        }
        if ranked.windows(2).any(|pair| pair[0].1.quantity != pair[1].1.quantity) {
            parallel::sort_by(&mut ranked, &|(i, a), (j, b)| {
                (b.price().total_cmp(&a.price()))
                    .then(b.probability.total_cmp(&a.probability))
                    .then(i.cmp(j))
            });
        }
        let (positions, orders): (Vec<_>, Vec<_>) = ranked.into_iter().unzip();
        let mut terms = Terms::NONE;
        if rules.has_cap_or_cost(sale.values.len()) || !forced.is_empty() {
            terms =
                Terms { each: positions.iter().map(|&at| Term::at(&rules, at)).collect(), slots };
        }
        let is_apart = |order: &Order| !(any_fits && bears(order));
        let apart: Vec<_> =
            forced.iter().filter(|(_, order)| is_apart(order)).map(|&(at, _)| at).collect();
        let apart_cost =
            total(apart.iter().map(|&at| Term::at(&rules, at).charge(sale.probabilities[at])));
        Self { positions, orders, terms, apart, apart_cost }
    }

    /// Puts the forced orders first, and the others by their price net of what they will cost.
    /// That includes the charge that best prices the cap, which is returned.
    pub fn discount(&mut self, items: u64, budget: &mut Budget) -> f64 {
        let Self { orders, terms, .. } = &*self;
        let most = terms.richest(orders).get(terms.slots).map_or(0.0, |&(worth, _)| worth);
        let (charge, _) = best_charge(most, |charge| {
            (most > 0.0 && !budget.is_spent()).then(|| {
                budget.spend(work::sort_orders(orders.len()));
                let relaxed = terms.relax(orders, items, charge);
                relaxed.constant + prophet::bound(&relaxed.orders, items, budget)
            })
        });
        let price = |(place, (order, term)): (usize, (&Order, &Term))| {
            let risk = RISK * (order.quantity as f64 / items as f64).sqrt();
            let price =
                (term.discounted(order, charge) - risk * term.turn_away) / order.quantity as f64;
            (if term.forced { f64::INFINITY } else { price }, place)
        };
        let mut ranked: Vec<_> = orders.iter().zip(&terms.each).enumerate().map(price).collect();
        parallel::sort_by(&mut ranked, &|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let places = || ranked.iter().map(|&(_, place)| place);
        self.positions = places().map(|place| self.positions[place]).collect();
        self.orders = places().map(|place| self.orders[place]).collect();
        self.terms = self.terms.select(places());
        charge
    }
}
