//! The orders among which to choose.

use super::prophet;
use super::relaxed::Relaxed;
use crate::model::sum::total;
use crate::model::{Rules, Selection};
use crate::run::{Budget, parallel, work};
use crate::search::line::best_multiplier;
use crate::solvers::bulk::{Order, Rule, Sale, Stock};

/// Where as many accept as k lots can serve, about this many times 1/√k of them are turned away:
/// the mean excess of a normal count. That only ranks the orders.
const RISK: f64 = 0.4;

/// The orders that could be worth an offer or must get one, with their positions.
pub struct List<'a> {
    pub positions: Vec<usize>,
    pub orders: Vec<Order>,
    /// The simplified rules, by position. Their cap is what the orders that are apart leave of it.
    pub rules: Rules<'a>,
    /// The positions of the forced orders that bear on no other, and what they cost.
    pub apart: Vec<usize>,
    pub apart_cost: f64,
}

impl<'a> List<'a> {
    /// Lists the orders from the highest price down, unless all have one quantity.
    ///
    /// Under [`Rule::Skip`] that includes those who pay nothing, or less: an order can earn its
    /// place by leaving no room for a cheap, large one. Under either rule, it can keep out a forced
    /// loss; under [`Rule::Stop`], even by being too large.
    pub fn new(sale: Sale<'a>) -> Self {
        let (Stock { items, rule }, rules) = (sale.stock, sale.rules.simplified(sale.values.len()));
        let recipient = |at: usize, order: Order| rules.recipient(at, order.into());
        let bears = |order: &Order| {
            order.probability > 0.0 && (order.quantity <= items || rule == Rule::Stop)
        };
        let forced: Vec<_> =
            sale.orders().enumerate().filter(|&(at, _)| rules.includes(at)).collect();
        let slots = rules.slots();
        let has_losses = forced.iter().any(|&(at, order)| recipient(at, order).stake().value < 0.0);
        let is_listed = |&(at, order): &(usize, Order)| {
            let pays = order.value > 0.0 && recipient(at, order).discounted(0.0) > 0.0;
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

        let is_apart = |order: &Order| !(any_fits && bears(order));
        let apart = || forced.iter().filter(|(_, order)| is_apart(order));
        let apart_cost = total(apart().map(|&(at, order)| recipient(at, order).charge()));
        let apart: Vec<_> = apart().map(|&(at, _)| at).collect();
        let max_offers = rules.max_offers.map(|most| most.saturating_sub(apart.len()));
        Self {
            positions,
            orders,
            rules: Rules { max_offers, exclude: None, ..rules },
            apart,
            apart_cost,
        }
    }

    /// Puts the forced orders first, and the others by their price net of what they will cost.
    /// That includes the charge that best prices the cap, which is returned.
    pub fn discount(&mut self, items: u64, budget: &mut Budget) -> f64 {
        let selection = Selection::new(&self.positions);
        let (orders, rules) = (&self.orders, &self.rules.select(&selection));
        let most = richest(orders, rules).get(rules.slots()).map_or(0.0, |&(worth, _)| worth);
        let (charge, _) = best_multiplier(most, |charge| {
            (most > 0.0 && !budget.is_spent()).then(|| {
                budget.spend(work::sort(orders.len()));
                let relaxed = Relaxed::new(orders, rules, items, charge);
                relaxed.constant + prophet::bound(&relaxed.orders, items, budget)
            })
        });
        let price = |(place, &order): (usize, &Order)| {
            let one = rules.recipient(place, order.into());
            let risk = RISK * (order.quantity as f64 / items as f64).sqrt();
            let price =
                (one.discounted(charge) - risk * one.turn_away_cost) / order.quantity as f64;
            (if rules.includes(place) { f64::INFINITY } else { price }, place)
        };
        let mut ranked: Vec<_> = orders.iter().enumerate().map(price).collect();
        parallel::sort_by(&mut ranked, &|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let places = || ranked.iter().map(|&(_, place)| place);
        self.positions = places().map(|place| self.positions[place]).collect();
        self.orders = places().map(|place| self.orders[place]).collect();
        charge
    }
}

/// The places of the unforced `orders` that would pay for their offers if items never ran out, each
/// after what it would net, the richest first.
pub fn richest(orders: &[Order], rules: &Rules) -> Vec<(f64, usize)> {
    let net = |place: usize| (rules.recipient(place, orders[place].into()).net_worth(), place);
    let free = (0..orders.len()).filter(|&place| !rules.includes(place));
    let mut paying: Vec<_> = free.map(net).filter(|one| one.0 > 0.0).collect();
    parallel::sort_by(&mut paying, &|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    paying
}
