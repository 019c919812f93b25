//! Branch and bound, down the queue.
//!
//! A node has decided the first so many places. Its bound is what its members earn, plus what the
//! [adaptive](super::adaptive) seller would make of the items that they leave. That holds in the
//! middle of a tier too: those still to come have lower stakes, so each of them only adds to what
//! the order of replies loses against the order of stakes.
//!
//! The search is depth first, and opens only nodes whose bound is above a level. Each pass that
//! ends proves a bound, and the next one has a lower level.

use std::rc::Rc;

use super::adaptive::Tables;
use super::queue::{Entry, Queue, Scored};
use crate::evaluate::Tally;
use crate::evaluate::priority::Sold;
use crate::run::work::priority as work;
use crate::run::{Budget, shortfall};

/// The level falls from the bound to the best revenue in so many passes. The work grows steeply as
/// it falls, so the earlier passes add little to the last.
const PASSES: usize = 12;

/// What some members earn and leave.
struct Members {
    net: f64,
    sold: Sold,
    count: usize,
    slots: usize,
    last: Option<Tier>,
}

/// The members of the lowest tier that has any.
struct Tier {
    priority: f64,
    /// What is sold before them, and the net revenue without what they earn and are owed.
    sold: Sold,
    net: f64,
    values: Tally,
    owed: Tally,
}

impl Members {
    fn with(&self, entry: &Entry) -> Self {
        let nobody;
        let (sold, net, [values, owed]) = match &self.last {
            Some(tier) if tier.priority == entry.priority => {
                (&tier.sold, tier.net, [&tier.values, &tier.owed])
            }
            _ => {
                nobody = Tally::default();
                (&self.sold, self.net, [&nobody; 2])
            }
        };
        let (values, owed, net) =
            (values.with(entry.one.into()), owed.with(entry.owed()), net - entry.one.cost);
        Self {
            net: net + sold.value_served(&values) - sold.value_turned_away(&owed),
            sold: sold.after(&values),
            count: self.count + 1,
            slots: self.slots - usize::from(!entry.forced),
            last: Some(Tier { priority: entry.priority, sold: sold.clone(), net, values, owed }),
        }
    }
}

/// Improves `best`, and returns a bound that is no higher than `bound`. A short queue takes one
/// pass.
pub fn run(
    queue: &Queue,
    tables: &Tables,
    best: &mut Scored,
    mut bound: f64,
    budget: &mut Budget,
) -> f64 {
    for passes_left in (1..=if queue.is_short() { 1 } else { PASSES }).rev() {
        let level = (passes_left > 1).then(|| bound - (bound - best.revenue) / passes_left as f64);
        let Some(proved) = pass(queue, tables, best, level, budget) else { break };
        bound = bound.min(queue.proved(proved, 4 * queue.entries.len()));
        budget.report(best.revenue, bound);
        if shortfall(best.revenue, bound) <= budget.gap() / 2.0 {
            break;
        }
    }
    bound
}

/// Opens every node above `level` and the best plan, and returns the highest bound of any other.
fn pass(
    queue: &Queue,
    tables: &Tables,
    best: &mut Scored,
    level: Option<f64>,
    budget: &mut Budget,
) -> Option<f64> {
    let slots = queue.slots.min(queue.free());
    let nobody = Members {
        net: -queue.idle_cost,
        sold: Sold::none(queue.items),
        count: 0,
        slots,
        last: None,
    };
    // Each open node is a bound, the members so far, a place, and whether that one joins.
    let (mut open, mut choice, mut dropped) = (Vec::new(), Vec::new(), f64::NEG_INFINITY);
    let (mut members, mut place) = (Rc::new(nobody), 0);
    loop {
        budget.spend(work::bound_choices(members.sold.chances().len()));
        (!budget.is_spent()).then_some(())?;
        if let Some(entry) = queue.entries.get(place) {
            let mut choices = choices(entry, &members, place, tables);
            choices.sort_by(|a, b| a.0.total_cmp(&b.0));
            open.extend(choices.map(|(bound, joins)| (bound, Rc::clone(&members), place, joins)));
        } else {
            dropped = dropped.max(members.net);
            if members.net > best.revenue {
                *best = Scored { choice: choice.clone(), revenue: members.net };
            }
        }
        let enough = best.revenue + budget.gap() / 4.0 * best.revenue.abs();
        let level = level.map_or(enough, |level| level.max(enough));
        let (before, at, joins) = loop {
            let Some((bound, before, at, joins)) = open.pop() else { return Some(dropped) };
            if bound > level {
                break (before, at, joins);
            }
            dropped = dropped.max(bound);
        };
        choice.truncate(before.count);
        (members, place) = (before, at + 1);
        if joins {
            choice.push(at);
            members = Rc::new(members.with(&queue.entries[at]));
            let counts = members.last.as_ref().map_or(0, |tier| tier.values.width());
            budget.spend(2 * work::pass_tier(1, counts, members.sold.chances().len()));
        }
    }
}

/// The bounds with and without `entry`, which is at `place`. One that is not allowed is −∞.
fn choices(entry: &Entry, members: &Members, place: usize, tables: &Tables) -> [(f64, bool); 2] {
    let (mut with, mut without) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
    if let Some(slots) = members.slots.checked_sub(usize::from(!entry.forced)) {
        let (later, p) = (tables.at(place + 1, slots), entry.one.probability);
        let offered = |left: usize| match left {
            0 => later(0) - entry.owed().worth(),
            _ => (1.0 - p) * later(left) + p * (entry.one.value + later(left - 1)),
        };
        with = members.net - entry.one.cost + members.sold.expect(offered);
    }
    if !entry.forced {
        without = members.net + members.sold.expect(tables.at(place + 1, members.slots));
    }
    [(without, false), (with, true)]
}
