//! The orders among which to choose.

use super::prophet;
use super::relaxed::Relaxed;
use crate::model::sum::total;
use crate::model::{Rules, Selection};
use crate::run::{Budget, parallel, work};
use crate::search::line::best_multiplier;
use crate::solvers::bulk::{Order, Rule, Sale, Stock};

/// Where as many accept as k lots can serve, a share of about this many times 1/√k is turned away.
/// That is the mean excess of a normal count. It is used only to rank the orders.
const TURN_AWAY_RATE: f64 = 0.4;

/// The orders that could be worth an offer or must get one, with their positions.
pub struct List<'a> {
    pub positions: Vec<usize>,
    pub orders: Vec<Order>,
    /// The simplified rules, by position. Their cap is reduced by the number of independent orders.
    pub rules: Rules<'a>,
    /// The positions of the forced orders that affect no other, and what they cost.
    pub independent: Vec<usize>,
    pub independent_cost: f64,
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
        let affects_others = |order: &Order| {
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
            affects_others(&order)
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

        let is_independent = |order: &Order| !(any_fits && affects_others(order));
        let independent = || forced.iter().filter(|(_, order)| is_independent(order));
        let independent_cost =
            total(independent().map(|&(at, order)| recipient(at, order).charge()));
        let independent: Vec<_> = independent().map(|&(at, _)| at).collect();
        let max_offers = rules.max_offers.map(|most| most.saturating_sub(independent.len()));
        Self {
            positions,
            orders,
            rules: Rules { max_offers, exclude: None, ..rules },
            independent,
            independent_cost,
        }
    }

    /// Puts the forced orders first, and sorts the others by their price net of what they will
    /// cost. That cost includes the best Lagrange multiplier for the cap, which is returned.
    pub fn discount(&mut self, items: u64, budget: &mut Budget) -> f64 {
        let selection = Selection::new(&self.positions);
        let (orders, rules) = (&self.orders, &self.rules.select(&selection));
        let most = by_net_worth(orders, rules).get(rules.slots()).map_or(0.0, |&(worth, _)| worth);
        let (multiplier, _) = best_multiplier(most, |multiplier| {
            (most > 0.0 && !budget.is_spent()).then(|| {
                budget.spend(work::sort(orders.len()));
                let relaxed = Relaxed::new(orders, rules, items, multiplier);
                relaxed.constant + prophet::bound(&relaxed.orders, items, budget)
            })
        });
        let price = |(place, &order): (usize, &Order)| {
            let one = rules.recipient(place, order.into());
            let turn_away_rate = TURN_AWAY_RATE * (order.quantity as f64 / items as f64).sqrt();
            let price = (one.discounted(multiplier) - turn_away_rate * one.turn_away_cost)
                / order.quantity as f64;
            (if rules.includes(place) { f64::INFINITY } else { price }, place)
        };
        let mut ranked: Vec<_> = orders.iter().enumerate().map(price).collect();
        parallel::sort_by(&mut ranked, &|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let places = || ranked.iter().map(|&(_, place)| place);
        self.positions = places().map(|place| self.positions[place]).collect();
        self.orders = places().map(|place| self.orders[place]).collect();
        multiplier
    }
}

/// The net worth and the place of each unforced order that would pay for its offer if items never
/// ran out, by falling net worth.
pub fn by_net_worth(orders: &[Order], rules: &Rules) -> Vec<(f64, usize)> {
    let net = |place: usize| (rules.recipient(place, orders[place].into()).net_worth(), place);
    let free = (0..orders.len()).filter(|&place| !rules.includes(place));
    let mut paying: Vec<_> = free.map(net).filter(|one| one.0 > 0.0).collect();
    parallel::sort_by(&mut paying, &|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    paying
}
