//! Branch and bound, down the queue.
//!
//! A node has decided the first so many places. Its bound is what its members earn, plus what the
//! [adaptive](super::adaptive) seller would make of the items that they leave. That holds in the
//! middle of a tier too: those still to come have lower stakes, so each of them only adds to what
//! the order of replies loses against the order of stakes.
//!
//! The search is depth first, and opens only nodes whose bound is above a level. Each pass that
//! ends proves a bound, and the next one has a lower level. The open nodes of a pass are dealt to
//! several [`Walk`]s, which go side by side in shifts, as in the [`crew`](crate::solvers::crew).

use std::sync::Arc;

use super::adaptive::Tables;
use super::queue::{Entry, Queue, Scored};
use crate::evaluate::Tally;
use crate::evaluate::priority::Sold;
use crate::kernel::sums::dot;
use crate::run::work::priority as work;
use crate::run::{Budget, shortfall};

/// The level falls from the bound to the best revenue in so many passes. The work grows steeply as
/// it falls, so the earlier passes add little to the last.
const PASSES: usize = 12;
/// The walks in a shift, and the work of each. Many end early, so a few would leave a thread idle.
const WALKS: usize = 16;
const SHIFT: u64 = if cfg!(test) { 3_000 } else { 1_000_000 };

/// What some members earn and leave.
struct Members {
    net: f64,
    sold: Sold,
    /// The chance that an item is left.
    unsold: f64,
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
        let after = sold.after(&values);
        Self {
            net: net + sold.value_served(&values) - sold.value_turned_away(&owed),
            unsold: after.share(1),
            sold: after,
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
        unsold: f64::from(queue.items > 0),
        count: 0,
        slots,
        last: None,
    };
    let root = Node { bound: f64::INFINITY, before: Arc::new(nobody), place: 0, joins: false };
    let mut walks = vec![Walk { open: vec![root], choice: Vec::new() }];
    let mut dropped = f64::NEG_INFINITY;
    while !walks.is_empty() {
        (!budget.is_spent()).then_some(())?;
        while walks.len() < WALKS
            && let Some(longest) = walks.iter_mut().max_by_key(|walk| walk.open.len())
            && longest.open.len() > 1
        {
            let half = longest.halve();
            walks.push(half);
        }
        let shift = budget.side_by_side(std::mem::take(&mut walks), |mut walk, budget| {
            (walk.go(queue, tables, best.revenue, level, budget), walk)
        });
        for ((highest, found), walk) in shift {
            dropped = dropped.max(highest);
            if let Some(found) = found.filter(|found| found.revenue > best.revenue) {
                *best = found;
            }
            walks.extend((!walk.open.is_empty()).then_some(walk));
        }
    }
    Some(dropped)
}

/// The places before `place` are decided. The last of them `joins` the members `before`, or not.
struct Node {
    bound: f64,
    before: Arc<Members>,
    place: usize,
    joins: bool,
}

/// A stack of open nodes. The members of each are a front part of the `choice`.
struct Walk {
    open: Vec<Node>,
    choice: Vec<usize>,
}

impl Walk {
    /// Gives every other node to a new walk.
    fn halve(&mut self) -> Self {
        let mut turns = [true, false].into_iter().cycle();
        let open = self.open.extract_if(.., |_| turns.next() == Some(true)).collect();
        Self { open, choice: self.choice.clone() }
    }

    /// Works for one shift. Returns the highest bound of any node that it closed, and the best plan
    /// that it found above `revenue`.
    fn go(
        &mut self,
        queue: &Queue,
        tables: &Tables,
        mut revenue: f64,
        level: Option<f64>,
        budget: &mut Budget,
    ) -> (f64, Option<Scored>) {
        let (mut dropped, mut found) = (f64::NEG_INFINITY, None);
        while let Some(Node { bound, before: mut members, place, joins }) = self.open.pop() {
            let enough = revenue + budget.gap() / 4.0 * revenue.abs();
            let level = level.map_or(enough, |level| level.max(enough));
            if bound <= level {
                dropped = dropped.max(bound);
                continue;
            }
            self.choice.truncate(members.count);
            if joins {
                self.choice.push(place - 1);
                members = Arc::new(members.with(&queue.entries[place - 1]));
                let counts = members.last.as_ref().map_or(0, |tier| tier.values.width());
                budget.spend(work::join(counts, members.sold.chances().len()));
            }
            budget.spend(work::bound_choices(members.sold.chances().len()));
            if let Some(entry) = queue.entries.get(place) {
                let [without, with] = bounds(entry, &members, place, tables);
                let node = |(bound, joins), before| Node { bound, before, place: place + 1, joins };
                let mut choices = [(without, false), (with, true)];
                if without > with {
                    choices.reverse();
                }
                match choices[0].0 > level {
                    true => self.open.push(node(choices[0], Arc::clone(&members))),
                    false => dropped = dropped.max(choices[0].0),
                }
                self.open.push(node(choices[1], members));
            } else {
                dropped = dropped.max(members.net);
                if members.net > revenue {
                    revenue = members.net;
                    found = Some(Scored { choice: self.choice.clone(), revenue });
                }
            }
            if budget.spent() >= SHIFT {
                break;
            }
        }
        (dropped, found)
    }
}

/// The bounds without and with `entry`, which is at `place`. One that is not allowed is −∞.
fn bounds(entry: &Entry, members: &Members, place: usize, tables: &Tables) -> [f64; 2] {
    let (chances, first) = (members.sold.chances(), members.sold.counts().start);
    let mut bounds = [f64::NEG_INFINITY; 2];
    if !entry.forced {
        let (later, credit) = tables.at(place + 1, members.slots);
        bounds[0] = members.net + credit + dot(chances, &later[first..]);
    }
    if let Some(slots) = members.slots.checked_sub(usize::from(!entry.forced)) {
        let ((later, credit), p) = (tables.at(place + 1, slots), entry.one.probability);
        let (later, items) = (&later[first..], later.len() - 1);
        let sold_out = chances.get(items - first).map_or(0.0, |&chance| chance);
        let accepted = dot(chances, &later[1..])
            + members.unsold * entry.one.value
            + sold_out * (later[items - first] - entry.turn_away);
        let refused = dot(chances, later);
        bounds[1] = members.net + credit - entry.one.cost + (1.0 - p) * refused + p * accepted;
    }
    bounds
}
