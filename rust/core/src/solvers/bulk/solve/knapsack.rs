//! The most valuable orders that fit together: the best offer if everyone accepts.
//!
//! This is dynamic programming with an expanding core. It starts from the longest prefix that fits,
//! and widens a core around its end, by one order that may be added and one that may be dropped. It
//! keeps the packings that no lighter one matches in value and whose linear bound beats the
//! incumbent.
//!
//! A cap on the number of orders is relaxed with a Lagrange multiplier, which is subtracted from
//! each value and added back for every order that the cap allows. The same search then runs on the
//! lowered values, and compares only packings of equally many orders.

use super::answer::Answer;
use crate::run::{Budget, rounding_allowance, shortfall, work};
use crate::solvers::bulk::{Order, sort_by_price};

/// With more packings or changes than these, about 200 MB in all, the search settles for its best.
const MOST_PACKINGS: usize = 1 << 19;
const MOST_CHANGES: usize = 1 << 24;
/// This many bisections find the multiplier to 1e-12 of the highest value. Any multiplier gives a
/// true bound.
const BISECTIONS: usize = 40;
/// Marks the end of a linked list of changes.
const START: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Packing {
    /// Negative while too much is packed.
    room: i128,
    value: f64,
    /// How many more orders the cap allows. It stays 0 if there is none.
    slots: i64,
    /// The last of the changes that lead here from the prefix.
    last_change: u32,
}

struct ExpandingCore<'a> {
    orders: &'a [Order],
    /// Orders before the core are packed, and those after it are not.
    core: std::ops::Range<usize>,
    /// By falling slots, and then by falling room and rising value.
    packings: Vec<Packing>,
    /// The place of an order that was added or dropped, and the change before that.
    changes: Vec<(u32, u32)>,
    best: Packing,
    /// The multiplier of the cap, if there is one.
    multiplier: Option<f64>,
}

/// Packs at most `cap` of `orders`, which have positive values and falling prices. Probabilities
/// are ignored.
pub fn solve(orders: &[Order], items: u64, cap: usize, budget: &mut Budget) -> Answer {
    if cap >= orders.len() {
        return pack(orders, items, None, budget);
    }
    let free = budget.stage(0.5, |budget| pack(orders, items, None, budget));
    if free.chosen.len() <= cap {
        return free;
    }
    let lowered = |multiplier: f64| {
        let lower = |(place, order): (usize, &Order)| {
            (place, Order { value: order.value - multiplier, ..*order })
        };
        let mut ranked: Vec<_> = orders.iter().enumerate().map(lower).collect();
        sort_by_price(&mut ranked);
        ranked.into_iter().unzip::<_, _, Vec<_>, Vec<_>>()
    };
    // The best multiplier is about the least at which the relaxation keeps to the cap.
    let (mut low, mut high) = (0.0, orders.iter().map(|order| order.value).fold(0.0, f64::max));
    budget.stage(0.5, |budget| {
        for _ in 0..BISECTIONS {
            let multiplier = f64::midpoint(low, high);
            let ranked = lowered(multiplier).1;
            let (length, room) = prefix(&ranked, items);
            let part = ranked.get(length).is_some_and(|next| next.value > 0.0 && room > 0);
            *(if length + usize::from(part) > cap { &mut low } else { &mut high }) = multiplier;
            budget.spend(work::sort(orders.len()));
            if budget.is_spent() {
                break;
            }
        }
    });
    let (places, ranked) = lowered(high);
    let Answer { chosen, bound } = pack(&ranked, items, Some((cap, high)), budget);
    Answer {
        chosen: chosen.iter().map(|&rank| places[rank]).collect(),
        bound: bound.min(free.bound),
    }
}

/// The length of the longest prefix of paying orders that fits, and the room that it leaves.
fn prefix(orders: &[Order], mut room: u64) -> (usize, u64) {
    let fits = |order: &&Order| {
        room.checked_sub(order.quantity)
            .filter(|_| order.value > 0.0)
            .map(|left| room = left)
            .is_some()
    };
    (orders.iter().take_while(fits).count(), room)
}

/// Packs `orders`, which have falling prices. A `cap` comes with its multiplier, which has been
/// subtracted from the values, and the longest prefix that fits must keep to it.
fn pack(orders: &[Order], items: u64, cap: Option<(usize, f64)>, budget: &mut Budget) -> Answer {
    let (length, room) = prefix(orders, items);
    let multiplier = cap.map(|(_, multiplier)| multiplier);
    let value = orders[..length]
        .iter()
        .fold(0.0, |sum, order| sum + order.value + multiplier.unwrap_or(0.0));
    let slots = cap.map_or(0, |(cap, _)| (cap - length) as i64);
    let prefix = Packing { room: room.into(), value, slots, last_change: START };
    let (core, packings) = (length..length, vec![prefix]);
    let mut search =
        ExpandingCore { orders, core, packings, changes: Vec::new(), best: prefix, multiplier };
    let relaxed = search.linear_bound(&prefix);
    let mut open = relaxed;
    let bound = loop {
        // On the way to a packing that fits, at most the prefix is dropped and at most the
        // relaxation is added, so no term or partial sum is larger than twice the relaxation.
        let steps = length + search.core.len();
        let bound = open.max(search.best.value) + rounding_allowance(2.0 * relaxed, steps);
        budget.report(search.best.value, bound);
        if search.packings.is_empty()
            || shortfall(search.best.value, bound) <= 0.5 * budget.gap()
            || search.packings.len() > MOST_PACKINGS
            || search.changes.len() + search.packings.len() > MOST_CHANGES
            || budget.is_spent()
        {
            break bound;
        }
        budget.spend(work::sort(search.packings.len()) / 2);
        open = search.widen();
    };
    let mut packed: Vec<_> = (0..orders.len()).map(|place| place < length).collect();
    let mut last_change = search.best.last_change;
    while let Some(&(place, before)) = search.changes.get(last_change as usize) {
        packed[place as usize] ^= true;
        last_change = before;
    }
    Answer { chosen: (0..orders.len()).filter(|&place| packed[place]).collect(), bound }
}

impl ExpandingCore<'_> {
    /// The most value that `packing` can reach, by filling or freeing room at the next price.
    fn linear_bound(&self, packing: &Packing) -> f64 {
        let price = if packing.room >= 0 {
            self.orders.get(self.core.end).map_or(0.0, |next| next.price().max(0.0))
        } else {
            self.orders[..self.core.start].last().map_or(f64::INFINITY, Order::price)
        };
        packing.value
            + price * packing.room as f64
            + self.multiplier.unwrap_or(0.0) * packing.slots as f64
    }

    /// Takes one more order into the core, and returns the highest linear bound of any packing.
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
        let (value, used) =
            self.multiplier.map_or((value, 0), |multiplier| (value + multiplier, i64::from(sign)));
        let (taken, gained) = (i128::from(sign) * i128::from(quantity), f64::from(sign) * value);

        let old = std::mem::take(&mut self.packings);
        self.packings.reserve(2 * old.len());
        let change = |p: &Packing| Packing {
            room: p.room - taken,
            value: p.value + gained,
            slots: p.slots - used,
            ..*p
        };
        let mut same = old.iter().copied().peekable();
        let mut changed = old.iter().map(change).peekable();
        let (mut highest_value, mut slots, mut open) = (f64::NEG_INFINITY, 0, 0.0_f64);
        loop {
            let is_changed = match (same.peek(), changed.peek()) {
                (Some(a), Some(b)) => (b.slots, b.room, b.value) > (a.slots, a.room, a.value),
                (a, _) => a.is_none(),
            };
            let Some(mut packing) = (if is_changed { changed.next() } else { same.next() }) else {
                return open;
            };
            if std::mem::replace(&mut slots, packing.slots) != packing.slots {
                highest_value = f64::NEG_INFINITY;
            }
            let (linear_bound, dominated) =
                (self.linear_bound(&packing), packing.value <= highest_value);
            highest_value = highest_value.max(packing.value);
            if dominated || linear_bound <= self.best.value {
                continue;
            }
            if is_changed {
                self.changes.push((place as u32, packing.last_change));
                packing.last_change = self.changes.len() as u32 - 1;
            }
            if packing.room >= 0 && packing.slots >= 0 && packing.value > self.best.value {
                self.best = packing;
            }
            open = open.max(linear_bound);
            self.packings.push(packing);
        }
    }
}
