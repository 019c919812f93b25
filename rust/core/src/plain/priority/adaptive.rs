//! An upper bound by dynamic programming. It is the revenue of the *adaptive seller*, who goes down
//! the queue and sees how many items are left before deciding on each offer.
//!
//! That seller can imitate any plan, so this is a bound. With k items and r offers left,
//!
//! U′(k, r) = max of U(k, r) and p (v + U(k − 1, r − 1)) + (1 − p) U(k, r − 1) − cost,
//!
//! where U belongs to the next place. With no item left, the first term is p (U(0, r − 1) − c). A
//! tier is served by falling stake, which earns no less than the order of its replies.
//!
//! Counting the offers can take too long. The cap is then relaxed: each offer pays a Lagrange
//! multiplier, which the seller gets back for every offer that the cap allows.

use super::queue::{Entry, Queue};
use super::tiers;
use crate::kernel::vectorise;
use crate::model::Recipient;
use crate::run::{Budget, work};

/// The most values of U that are kept for the branch and bound, which take 64 MB.
const MOST_KEPT: usize = 1 << 23;

/// How the programme allows for the cap.
#[derive(Clone, Copy, PartialEq)]
pub enum Cap {
    Counted,
    /// With this multiplier, which is 0 if there is no cap.
    Relaxed(f64),
}

/// What to compute besides the bound.
#[derive(Clone, Copy, Default)]
pub struct Extras {
    /// Bound each large tier as a plain sale too. It is only for a cap that is relaxed.
    pub tiers: bool,
    /// Keep U at every place, if there is room.
    pub tables: bool,
}

pub struct Adaptive {
    pub bound: f64,
    /// With the cap relaxed: for each place, the fewest items left with which an offer goes there.
    fewest: Vec<usize>,
    pub tables: Option<Tables>,
}

/// U at every place, and after the last.
pub struct Tables {
    /// From the last place to the first, each by offers left and then by items sold.
    values: Vec<f64>,
    rows: usize,
    offers: usize,
    multiplier: f64,
}

impl Tables {
    /// The most that the places from `place` on can add with `slots` offers left. There is an entry
    /// for each number of items sold, and a refund of multipliers to add to each.
    #[inline]
    pub fn at(&self, place: usize, slots: usize) -> (&[f64], f64) {
        let before_end = (place + 1) * self.offers - slots.min(self.offers - 1);
        let row = &self.values[self.values.len() - before_end * self.rows..][..self.rows];
        (row, self.multiplier * slots as f64)
    }
}

impl Adaptive {
    /// Solves the programme, unless the budget ends first.
    pub fn new(queue: &Queue, cap: Cap, extras: Extras, budget: &mut Budget) -> Option<Self> {
        match cap {
            Cap::Counted => Self::counted(queue, extras.tables, budget),
            Cap::Relaxed(multiplier) => Self::relaxed(queue, multiplier, extras, budget),
        }
    }

    /// The work of the programme that counts the offers.
    pub fn work_of_counting(queue: &Queue) -> usize {
        let (free, slots) = (queue.free(), queue.slots);
        let states = slots.saturating_mul(free - slots) / free + 1;
        work::priority::step(queue.items, states).saturating_mul(queue.entries.len())
    }

    fn relaxed(
        queue: &Queue,
        multiplier: f64,
        extras: Extras,
        budget: &mut Budget,
    ) -> Option<Self> {
        let (size, rows) = (queue.entries.len(), queue.items + 1);
        let (mut future, mut next) = (vec![0.0; rows], vec![0.0; rows]);
        let mut kept = (extras.tables && rows * (size + 1) <= MOST_KEPT).then(|| future.clone());
        let (mut fewest, mut steps) = (vec![usize::MAX; size], 0);
        // No item is worth less than `cheapest` to the places that are done.
        let (mut cheapest, mut tier, mut after_tier) = (0.0, size..size, Vec::new());
        for (place, entry) in queue.entries.iter().enumerate().rev() {
            if extras.tiers && place < tier.start {
                tier = queue.tier_of(place);
                if tiers::is_worth_solving(queue, &tier) {
                    after_tier.clone_from(&future);
                }
            }
            let entry = &entry.paying(multiplier);
            let cost = entry.one.offer_cost;
            budget.spend(work::scan(1));
            if entry.forced || entry.one.probability * (entry.one.value - cheapest) > cost {
                budget.spend(work::priority::step(2, rows));
                (!budget.is_spent()).then_some(())?;
                next[0] = future[0] - if entry.forced { entry.one.charge() } else { 0.0 };
                offer(entry, [&future[1..], &future[1..], &future[..rows - 1]], &mut next[1..]);
                fewest[place] =
                    (1..rows).find(|&left| next[left] > future[left]).unwrap_or(usize::MAX);
                std::mem::swap(&mut future, &mut next);
                (cheapest, steps) = (least_step(&future), steps + 1);
            }
            if place == tier.start && !after_tier.is_empty() {
                tiers::tighten(
                    queue,
                    place..tier.end,
                    multiplier,
                    &after_tier,
                    &mut future,
                    &mut fewest,
                    budget,
                );
                cheapest = least_step(&future);
                after_tier.clear();
            }
            kept.iter_mut().for_each(|kept| kept.extend(future.iter().rev()));
        }

        let refund = multiplier * queue.slots as f64;
        let bound = queue.proved(future[queue.items] + refund - queue.idle_cost, steps);
        let tables = kept.map(|values| Tables { values, rows, offers: 1, multiplier });
        Some(Self { bound, fewest, tables })
    }

    fn counted(queue: &Queue, keep: bool, budget: &mut Budget) -> Option<Self> {
        let (size, rows, offers) = (queue.entries.len(), queue.items + 1, queue.slots + 1);
        (rows * offers <= MOST_KEPT).then_some(())?;
        let (mut future, mut next) = (vec![0.0; rows * offers], vec![0.0; rows * offers]);
        let mut kept = (keep && future.len() * (size + 1) <= MOST_KEPT).then(|| future.clone());
        let (mut earlier, mut later) = (queue.free(), 0);
        for entry in queue.entries.iter().rev() {
            let used = usize::from(!entry.forced);
            (earlier, later) = (earlier - used, later + used);
            // No fewer offers can be left here, and more than there are customers are of no use.
            let most = if kept.is_some() { queue.slots } else { later.min(queue.slots) };
            let fewest = queue.slots.saturating_sub(earlier).max(used).min(most);
            budget.spend(work::priority::step(rows, most + 1 - fewest));
            (!budget.is_spent()).then_some(())?;
            for (left, row) in next.chunks_exact_mut(offers).enumerate() {
                let [same, fewer] =
                    [left, left.saturating_sub(1)].map(|left| &future[left * offers..]);
                let unsold = Entry {
                    one: Recipient { value: -entry.one.turn_away_cost, ..entry.one },
                    ..*entry
                };
                let tables = [&same[fewest..], &same[fewest - used..], &fewer[fewest - used..]];
                row[0] = same[0];
                offer(if left == 0 { &unsold } else { entry }, tables, &mut row[fewest..=most]);
                row[(most + 1).min(queue.slots)] = row[most];
            }
            std::mem::swap(&mut future, &mut next);
            if let Some(kept) = &mut kept {
                (0..offers)
                    .for_each(|left| kept.extend(future[left..].iter().step_by(offers).rev()));
            }
        }
        let bound = queue.proved(future[future.len() - 1] - queue.idle_cost, size);
        let tables = kept.map(|values| Tables { values, rows, offers, multiplier: 0.0 });
        Some(Self { bound, fewest: Vec::new(), tables })
    }

    /// The offers that this seller makes if the items go as fast as expected. The cap must be
    /// relaxed.
    pub fn usual_choice(&self, queue: &Queue) -> Vec<usize> {
        let mut left = queue.items as f64;
        queue.choice(|place| {
            let wanted = (left.round() as usize).max(1) >= self.fewest[place];
            let entry = &queue.entries[place];
            left -= if wanted || entry.forced { entry.one.probability } else { 0.0 };
            wanted
        })
    }
}

/// The least that one more item adds to `values`.
fn least_step(values: &[f64]) -> f64 {
    values
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .fold(f64::INFINITY, |least, step| if step < least { step } else { least })
}

/// One step of the programme, from the values of U after no offer, a refusal and an acceptance.
#[inline(always)]
fn offer(entry: &Entry, [passed, refused, accepted]: [&[f64]; 3], into: &mut [f64]) {
    let (p, net, forced) = (entry.one.probability, entry.one.net_worth(), entry.forced);
    vectorise(
        #[inline(always)]
        || {
            for (((best, &passed), refused), accepted) in
                into.iter_mut().zip(passed).zip(refused).zip(accepted)
            {
                let offered = (1.0 - p) * refused + p * accepted + net;
                *best = if forced || offered > passed { offered } else { passed };
            }
        },
    );
}
