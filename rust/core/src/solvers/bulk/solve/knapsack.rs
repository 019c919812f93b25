//! The most valuable orders that fit together: the best offer if everyone accepts.
//!
//! The search starts from the longest prefix that fits, and widens a core around its end, by one
//! order that may be added and one that may be dropped. It keeps the packings that no lighter one
//! matches in value and whose linear bound beats the best so far.

use super::answer::Answer;
use crate::run::work::bulk as work;
use crate::run::{Budget, Verdict, rounding_allowance};
use crate::solvers::bulk::Order;

/// With more packings or changes than these, about 200 MB in all, the search settles for its best.
const MOST_PACKINGS: usize = 1 << 19;
const MOST_CHANGES: usize = 1 << 24;
/// The end of a trail of changes.
const START: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Packing {
    /// Negative while too much is packed.
    room: i128,
    value: f64,
    /// The last of the changes that lead here from the prefix.
    trail: u32,
}

struct ExpandingCore<'a> {
    orders: &'a [Order],
    /// Orders before the core are packed, and those after it are not.
    core: std::ops::Range<usize>,
    /// By falling room and rising value.
    packings: Vec<Packing>,
    /// The place of an order that was added or dropped, and the change before that.
    changes: Vec<(u32, u32)>,
    best: Packing,
}

/// Packs `orders`, which have positive values and falling prices. Probabilities are ignored.
pub fn solve(orders: &[Order], items: u64, budget: &mut Budget) -> Answer {
    let mut prefix = Packing { room: items.into(), value: 0.0, trail: START };
    let mut length = 0;
    while let Some(order) = orders.get(length).filter(|o| i128::from(o.quantity) <= prefix.room) {
        (prefix.room, length) = (prefix.room - i128::from(order.quantity), length + 1);
        prefix.value += order.value;
    }
    let (core, packings) = (length..length, vec![prefix]);
    let mut search = ExpandingCore { orders, core, packings, changes: Vec::new(), best: prefix };
    let relaxed = search.promise(&prefix);
    let mut open = relaxed;
    let bound = loop {
        // On the way to a packing that fits, at most the prefix is dropped and at most the
        // relaxation is added, so no term or partial sum is larger than twice the relaxation.
        let steps = length + search.core.len();
        let bound = open.max(search.best.value) + rounding_allowance(2.0 * relaxed, steps);
        budget.report(search.best.value, bound);
        if search.packings.is_empty()
            || Verdict::new(search.best.value, bound, 0.5 * budget.gap()).optimal
            || search.packings.len() > MOST_PACKINGS
            || search.changes.len() + search.packings.len() > MOST_CHANGES
            || budget.is_spent()
        {
            break bound;
        }
        budget.spend(work::widen_core(search.packings.len()));
        open = search.widen();
    };
    let mut packed: Vec<_> = (0..orders.len()).map(|place| place < length).collect();
    let mut trail = search.best.trail;
    while let Some(&(place, before)) = search.changes.get(trail as usize) {
        packed[place as usize] ^= true;
        trail = before;
    }
    Answer { chosen: (0..orders.len()).filter(|&place| packed[place]).collect(), bound }
}

impl ExpandingCore<'_> {
    /// The most that `packing` can come to, by filling or freeing room at the next price.
    fn promise(&self, packing: &Packing) -> f64 {
        let price = if packing.room >= 0 {
            self.orders.get(self.core.end).map_or(0.0, Order::price)
        } else {
            self.orders[..self.core.start].last().map_or(f64::INFINITY, Order::price)
        };
        packing.value + price * packing.room as f64
    }

    /// Takes one more order into the core, and returns the most that any packing promises.
    fn widen(&mut self) -> f64 {
        let can_add = self.core.end < self.orders.len();
        let adding = can_add && (self.core.start == 0 || self.core.len().is_multiple_of(2));
        let (place, sign) = match (adding, self.core.start.checked_sub(1)) {
            (true, _) => (self.core.end, 1),
            (false, Some(place)) => (place, -1),
            (false, None) => {
                self.packings.clear();
                return 0.0;
            }
        };
        self.core = self.core.start.min(place)..self.core.end.max(place + 1);
        let Order { value, quantity, .. } = self.orders[place];
        let (taken, gained) = (i128::from(sign) * i128::from(quantity), f64::from(sign) * value);

        let old = std::mem::take(&mut self.packings);
        self.packings.reserve(2 * old.len());
        let change = |p: &Packing| Packing { room: p.room - taken, value: p.value + gained, ..*p };
        let mut same = old.iter().copied().peekable();
        let mut changed = old.iter().map(change).peekable();
        let (mut richest, mut open) = (f64::NEG_INFINITY, 0.0_f64);
        loop {
            let is_changed = match (same.peek(), changed.peek()) {
                (Some(a), Some(b)) => (b.room, b.value) > (a.room, a.value),
                (a, _) => a.is_none(),
            };
            let Some(mut packing) = (if is_changed { changed.next() } else { same.next() }) else {
                return open;
            };
            let (promise, dominated) = (self.promise(&packing), packing.value <= richest);
            richest = richest.max(packing.value);
            if dominated || promise <= self.best.value {
                continue;
            }
            if is_changed {
                self.changes.push((place as u32, packing.trail));
                packing.trail = self.changes.len() as u32 - 1;
            }
            if packing.room >= 0 && packing.value > self.best.value {
                self.best = packing;
            }
            open = open.max(promise);
            self.packings.push(packing);
        }
    }
}
