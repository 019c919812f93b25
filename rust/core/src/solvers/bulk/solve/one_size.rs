//! The best offer that goes to orders of one quantity only.
//!
//! Such orders are served in equal lots under either rule, so this is a plain sale, which can be
//! solved exactly. A local search may never find it: under
//! [`Rule::Stop`](crate::solvers::bulk::Rule), every step from one quantity to another passes
//! through mixtures that earn less than both.

use crate::model::{self, Rules, Selection};
use crate::plain;
use crate::run::{Budget, parallel};
use crate::solvers::bulk::Order;

/// The plain sale of the orders that want one quantity.
struct Size {
    /// The places of its orders in their list, by falling value.
    places: Vec<usize>,
    /// How many of them the stock can serve.
    lots: usize,
    /// No offer to them earns more.
    bound: f64,
    proved: bool,
}

/// The sales of each quantity, and the best offer found in any of them.
pub struct OneSize<'a> {
    orders: &'a [Order],
    rules: &'a Rules<'a>,
    sizes: Vec<Size>,
    pub chosen: Vec<usize>,
    pub revenue: f64,
}

impl<'a> OneSize<'a> {
    /// Groups `orders`, which have falling prices unless `rules` bind. Nothing is solved yet.
    /// There is no such offer if some order is forced.
    pub fn new(orders: &'a [Order], rules: &'a Rules<'a>, items: u64) -> Self {
        if rules.forced().next().is_some() {
            return Self {
                orders,
                rules,
                sizes: Vec::new(),
                chosen: Vec::new(),
                revenue: f64::NEG_INFINITY,
            };
        }
        let mut keys: Vec<_> = (orders.iter().zip(0..))
            .filter_map(|(order, place)| (order.value > 0.0).then_some((order.quantity, place)))
            .collect();
        parallel::sort_by(&mut keys, &Ord::cmp);
        let size = |group: &[(u64, usize)]| {
            let mut places: Vec<_> = group.iter().map(|&(_, place)| place).collect();
            if rules.bind() {
                places.sort_by(|&a, &b| orders[b].value.total_cmp(&orders[a].value));
            }
            let lots = (items / group[0].0).min(places.len() as u64) as usize;
            // The LP relaxation: the highest values fill the lots on average.
            let mut room = lots as f64;
            let take = |&place: &usize| {
                let taken = orders[place].probability.min(room);
                room -= taken;
                taken * orders[place].value
            };
            let bound = places.iter().map(take).sum();
            Size { places, lots, bound, proved: false }
        };
        let mut sizes: Vec<_> = keys.chunk_by(|a, b| a.0 == b.0).map(size).collect();
        sizes.sort_by(|a, b| b.bound.total_cmp(&a.bound));
        Self { orders, rules, sizes, chosen: Vec::new(), revenue: 0.0 }
    }

    /// Calls `solve` on each sale that is not yet proved and could earn more than `known`.
    pub fn search(&mut self, known: f64, mut solve: impl FnMut(model::Sale) -> plain::Plan) {
        for size in &mut self.sizes {
            if size.proved || size.bound <= known.max(self.revenue) {
                continue;
            }
            let members = size.places.iter().map(|&place| self.orders[place]);
            let (values, probabilities): (Vec<_>, Vec<_>) =
                members.map(|order| (order.value, order.probability)).unzip();
            let selection = Selection::new(&size.places);
            let rules = self.rules.select(&selection).simplified(values.len());
            let plan = solve(model::Sale {
                rules,
                ..model::Sale::new(&values, &probabilities, size.lots)
            });
            (size.bound, size.proved) = (plan.verdict.upper_bound, plan.verdict.optimal);
            if plan.verdict.revenue > self.revenue {
                self.revenue = plan.verdict.revenue;
                self.chosen = plan.offers.iter().map(|&(at, _)| size.places[at]).collect();
            }
        }
    }

    /// The best offer that a `share` of the budget finds, as a start for the local search.
    pub fn start(&mut self, share: f64, budget: &mut Budget) -> &[usize] {
        budget.stage(share, |part| self.search(0.0, |sale| plain::best(sale, part.quiet())));
        &self.chosen
    }
}
