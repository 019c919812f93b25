//! Depth-first branch and bound, which decides the places of the queue in order.
//!
//! A node has decided a prefix of the queue. Its bound is what its members earn, plus what the
//! [adaptive](super::adaptive) seller would make of the items that they leave. That holds in the
//! middle of a tier too: those still to come have lower stakes, so each of them only adds to what
//! the order of replies loses against the order of stakes.
//!
//! The search runs in passes, as in iterative deepening. A pass explores only the nodes whose bound
//! is above a threshold, its *level*, and the next pass has a lower level. Every pass proves a
//! bound. If it is cut short, that includes the bounds of the nodes that it left open.

use std::sync::Arc;

use super::adaptive::Tables;
use super::queue::{Entry, Queue, Scored};
use crate::evaluate::Tally;
use crate::evaluate::priority::Sold;
use crate::kernel::sums::dot;
use crate::run::{Budget, shortfall, work};
use crate::search::branch_and_bound::{ParallelTree, Tree, explore_in_parallel};
use crate::search::{Frontier, Open, Path};

/// The level falls from the bound to the best revenue in this many passes. The work grows steeply
/// as it falls, so the earlier passes add little to the last.
const PASSES: usize = 12;

/// The members of a partial plan: what they earn, and the items that they leave.
struct Members {
    net: f64,
    sold: Sold,
    /// The chance that an item is left.
    unsold: f64,
    places: Path<usize>,
    slots: usize,
    last: Option<Tier>,
}

/// The members of the lowest tier that has any.
struct Tier {
    priority: f64,
    /// What is sold before them, and the net revenue without what they earn and what turning them
    /// away costs.
    sold: Sold,
    net: f64,
    values: Tally,
    /// A sale in which turning away is free needs no such tally.
    turn_away_costs: Option<Tally>,
}

impl Members {
    /// These members, and the customer at `place`.
    fn with(&self, queue: &Queue, place: usize) -> Self {
        let entry = &queue.entries[place];
        let tier = self.last.as_ref().filter(|tier| tier.priority == entry.priority);
        let (sold, net) = tier.map_or((&self.sold, self.net), |tier| (&tier.sold, tier.net));
        let joined = |tally: Option<&Tally>, one| match tally {
            Some(tally) => tally.with(one),
            None => Tally::default().with(one),
        };
        let values = joined(tier.map(|tier| &tier.values), entry.one.into());
        let costs = tier.and_then(|tier| tier.turn_away_costs.as_ref());
        let turn_away_costs = queue.has_turn_away_cost.then(|| joined(costs, entry.one.owed()));
        let paid = turn_away_costs.as_ref().map_or(0.0, |costs| sold.value_turned_away(costs));
        let (after, net) = (sold.after(&values), net - entry.one.offer_cost);
        Self {
            net: net + sold.value_served(&values) - paid,
            unsold: after.share(1),
            sold: after,
            places: self.places.then(place),
            slots: self.slots - usize::from(!entry.forced),
            last: Some(Tier {
                priority: entry.priority,
                sold: sold.clone(),
                net,
                values,
                turn_away_costs,
            }),
        }
    }
}

/// Improves `best`, and returns a bound that is no higher than `bound`. A short queue takes one
/// pass. Each pass does its first `alone` units of work on one thread.
pub fn run(
    queue: &Queue,
    tables: &Tables,
    best: &mut Scored,
    mut bound: f64,
    alone: u64,
    budget: &mut Budget,
) -> f64 {
    let nobody = Arc::new(Members {
        net: -queue.idle_cost,
        sold: Sold::none(queue.items),
        unsold: f64::from(queue.items > 0),
        places: Path::ROOT,
        slots: queue.slots.min(queue.free()),
        last: None,
    });
    for passes_left in (1..=if queue.is_short() { 1 } else { PASSES }).rev() {
        let level = (passes_left > 1).then(|| bound - (bound - best.revenue) / passes_left as f64);
        let mut pass = Pass { queue, tables, level, bound, revenue: best.revenue, found: None };
        let root = Node { bound: f64::INFINITY, before: nobody.clone(), place: 0, joins: false };
        let proved = explore_in_parallel(&mut pass, Frontier::depth_first(root), alone, budget);
        if let Some(places) = pass.found {
            *best = Scored { choice: places.iter().copied().collect(), revenue: pass.revenue };
            best.choice.reverse();
        }
        bound = bound.min(queue.proved(proved, 4 * queue.entries.len()));
        if budget.is_spent() || shortfall(best.revenue, bound) <= budget.gap() / 2.0 {
            break;
        }
    }
    bound
}

/// The places before `place` are decided. The last of them `joins` the members `before`, or not.
struct Node {
    bound: f64,
    before: Arc<Members>,
    place: usize,
    joins: bool,
}

impl Open for Node {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn bytes(&self) -> usize {
        // Of the tables that the members hold, the two of `Sold` tend to be the widest.
        size_of::<Self>() + size_of::<Members>() + 2 * size_of_val(self.before.sold.chances())
    }
}

/// One pass, which explores every node whose bound is above both the `level` and the incumbent.
#[derive(Clone)]
struct Pass<'a> {
    queue: &'a Queue,
    tables: &'a Tables,
    level: Option<f64>,
    /// What the earlier passes have proved.
    bound: f64,
    /// The net revenue of the incumbent, and its places if this pass found it.
    revenue: f64,
    found: Option<Path<usize>>,
}

impl Tree for Pass<'_> {
    type Node = Node;

    #[inline]
    fn branch(&mut self, node: Node, frontier: &mut Frontier<Node>, budget: &mut Budget) {
        let Node { bound, before: mut members, place, joins } = node;
        let enough = self.revenue + budget.gap() / 4.0 * self.revenue.abs();
        let level = self.level.map_or(enough, |level| level.max(enough));
        if bound <= level {
            return frontier.close(bound);
        }
        if joins {
            members = Arc::new(members.with(self.queue, place - 1));
            let counts = members.last.as_ref().map_or(0, |tier| tier.values.width());
            budget.spend(work::priority::join(counts, members.sold.chances().len()));
        }
        // While it is better to leave a place out, the members stay the same. Going straight on
        // saves a trip through the frontier, which takes about as long as the bounds.
        for (place, entry) in self.queue.entries.iter().enumerate().skip(place) {
            budget.spend(work::priority::node(members.sold.chances().len()));
            let [without, with] = bounds(entry, &members, place, self.tables);
            let mut add = |bound: f64, joins: bool| match bound > level {
                true => {
                    frontier.push(Node { bound, before: members.clone(), place: place + 1, joins })
                }
                false => frontier.close(bound),
            };
            if without <= with.max(level) {
                add(without, false);
                return add(with, true);
            }
            add(with, true);
        }
        if members.net > self.revenue {
            (self.revenue, self.found) = (members.net, Some(members.places.clone()));
        }
        frontier.close(members.net);
    }
}

impl ParallelTree for Pass<'_> {
    fn learn(&mut self, worker: Self) {
        if worker.revenue > self.revenue {
            *self = worker;
        }
    }

    fn report(&self, _: f64, budget: &mut Budget) {
        budget.report(self.revenue, self.bound);
    }
}

/// The bounds without and with `entry`, which is at `place`. One that is not allowed is −∞.
fn bounds(entry: &Entry, members: &Members, place: usize, tables: &Tables) -> [f64; 2] {
    let (chances, first) = (members.sold.chances(), members.sold.counts().start);
    let mut bounds = [f64::NEG_INFINITY; 2];
    if !entry.forced {
        let (later, refund) = tables.at(place + 1, members.slots);
        bounds[0] = members.net + refund + dot(chances, &later[first..]);
    }
    if let Some(slots) = members.slots.checked_sub(usize::from(!entry.forced)) {
        let ((later, refund), p) = (tables.at(place + 1, slots), entry.one.probability);
        let (later, items) = (&later[first..], later.len() - 1);
        let sold_out = chances.get(items - first).map_or(0.0, |&chance| chance);
        let accepted = dot(chances, &later[1..])
            + members.unsold * entry.one.value
            + sold_out * (later[items - first] - entry.one.turn_away_cost);
        let refused = dot(chances, later);
        bounds[1] =
            members.net + refund - entry.one.offer_cost + (1.0 - p) * refused + p * accepted;
    }
    bounds
}
