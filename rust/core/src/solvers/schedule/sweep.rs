//! One sweep of coordinate ascent: each offer in turn makes its best move, with the others fixed.
//!
//! An offer may move to another slot, go to an outsider instead, or be dropped. It may then give
//! its slot to the next offer of the sweep and move again, which covers exchanges. Last, the
//! outsiders who would gain are added.

use std::ops::Range;

use super::problem::Entry;
use super::scorer::Scorer;
use super::tables::Tables;
use crate::run::{Budget, work};

/// After an exchange, an offer moves by at most so many slots. Trying all of them finds nothing
/// better, and slows a sweep by a tenth.
const NEAR: usize = 3;
/// Of more outsiders, each offer is compared with only a sample. That keeps a sweep linear, and so
/// many take about as long as the margins do.
const MOST_RIVALS: usize = 256;

/// What the order allows the offers of one tier.
struct Freedom {
    slots: Range<usize>,
    /// Whether it is the last tier that is asked, so that not all of it has to be.
    is_last: bool,
}

impl Freedom {
    fn near(&self, slot: usize) -> Self {
        let start = self.slots.start.max(slot.saturating_sub(NEAR));
        Self { slots: start..self.slots.end.min(slot + NEAR + 1), ..*self }
    }
}

/// An offer in the place of another, and the revenue then.
#[derive(Clone, Copy)]
struct Move {
    entry: Entry,
    revenue: f64,
}

struct Sweep<'a, 'b> {
    scorer: &'a mut Scorer<'b>,
    budget: &'a mut Budget,
    noise: f64,
    /// The offers that have had their turn, and their tables.
    passed: Vec<Entry>,
    prefix: Tables,
    trial: Tables,
    /// How many more offers each slot can take.
    room: Vec<usize>,
    outsiders: Vec<usize>,
}

/// Sweeps a `timetable` whose tiers are in rising or in falling order, and returns its revenue.
/// A gain below the `noise` counts as none. If the budget runs out, no more offers move.
pub fn sweep(
    timetable: &mut Vec<Entry>,
    outsiders: Vec<usize>,
    noise: f64,
    scorer: &mut Scorer,
    budget: &mut Budget,
) -> f64 {
    scorer.fit(timetable, &[], budget);
    scorer.restart();
    let (prefix, trial) = (scorer.open.clone(), scorer.open.clone());
    let (passed, room) = (Vec::with_capacity(timetable.len()), scorer.problem.room(timetable));
    let mut sweep = Sweep { scorer, budget, noise, passed, prefix, trial, room, outsiders };
    let mut rest = &mut timetable[..];
    while !rest.is_empty() {
        let (freedom, length) = sweep.freedom(rest);
        for left in (0..length).rev() {
            sweep.take_turn(rest, left > 0, &freedom);
            rest = &mut rest[1..];
        }
    }
    sweep.add_outsiders();
    *timetable = sweep.passed;
    sweep.scorer.margins.revenue
}

impl Sweep<'_, '_> {
    /// The freedom of the tier at the front of the `rest`, and its length.
    fn freedom(&self, rest: &[Entry]) -> (Freedom, usize) {
        let tier = |entry: &Entry| self.scorer.problem.tier(entry.rank);
        let is_tied = |a: &Entry, b: &Entry| tier(a) == tier(b);
        let (mut behind, mut ahead) = (self.passed.chunk_by(is_tied), rest.chunk_by(is_tied));
        let own = ahead.next().expect("an offer is left");
        let mut freedom = Freedom { slots: 0..self.room.len(), is_last: true };
        for other in behind.next_back().into_iter().chain(ahead.next()).flatten() {
            if tier(other) < tier(&own[0]) {
                freedom.slots.start = freedom.slots.start.max(other.slot);
            } else {
                freedom.slots.end = freedom.slots.end.min(other.slot + 1);
                freedom.is_last = false;
            }
        }
        (freedom, own.len())
    }

    /// Moves the first of the `rest`. It `may_exchange` with the second if that is of its tier.
    fn take_turn(&mut self, rest: &mut [Entry], may_exchange: bool, freedom: &Freedom) {
        let mut own = rest[0];
        if (freedom.is_last || freedom.slots.len() > 1) && !self.budget.is_spent() {
            self.scorer.update(&self.prefix, &rest[1..], freedom.slots.clone(), self.budget);
            self.budget.spend(2 * self.outsiders.len().min(MOST_RIVALS));
            self.room[own.slot] += 1;
            let best = self.best_move(own, freedom);
            if freedom.is_last && best.revenue <= self.scorer.margins.revenue + self.noise {
                return self.outsiders.push(own.rank);
            }
            own = self.make(own, best);

            if may_exchange && rest[1].slot != own.slot {
                let taker = Entry { slot: own.slot, ..rest[1] };
                let giver = Entry { slot: rest[1].slot, ..own };
                let freedom = &freedom.near(giver.slot);
                self.trial.copy_from(&self.prefix);
                self.scorer.add(&mut self.trial, taker, self.budget);
                self.scorer.update(&self.trial, &rest[2..], freedom.slots.clone(), self.budget);
                let exchange = self.best_move(giver, freedom);
                if exchange.revenue > best.revenue + self.noise {
                    self.room[giver.slot] += 1;
                    (own, rest[1]) = (taker, self.make(giver, exchange));
                }
            }
        }
        self.scorer.add(&mut self.prefix, own, self.budget);
        self.passed.push(own);
    }

    /// The best move of an offer, which may be to stay, given the margins of all the others.
    fn best_move(&self, own: Entry, freedom: &Freedom) -> Move {
        let mut best = Move { entry: own, revenue: self.scorer.revenue_with(own) };
        let mut to_beat = best.revenue + self.noise;
        let mut consider = |entry: Entry| {
            let revenue = self.scorer.revenue_with(entry);
            if revenue > to_beat {
                (best, to_beat) = (Move { entry, revenue }, revenue);
            }
        };
        let slots = freedom.slots.clone().filter(|&slot| self.room[slot] > 0);
        slots.for_each(|slot| consider(Entry { slot, ..own }));
        if freedom.is_last {
            let tier = |rank: usize| self.scorer.problem.tier(rank);
            let stride = self.outsiders.len().div_ceil(MOST_RIVALS).max(1);
            let sample = self.outsiders.iter().skip(self.passed.len() % stride).step_by(stride);
            let rivals = sample.filter(|&&rank| tier(rank) == tier(own.rank));
            rivals.for_each(|&rank| consider(Entry { rank, ..own }));
        }
        best
    }

    /// Makes a move of an `old` offer, whose place in its slot has been freed.
    fn make(&mut self, old: Entry, Move { entry, .. }: Move) -> Entry {
        self.room[entry.slot] -= 1;
        if entry.rank != old.rank {
            let place = self.outsiders.iter().position(|&rank| rank == entry.rank);
            self.outsiders[place.expect("only an outsider replaces an offer")] = old.rank;
            self.budget.spend(work::products(self.outsiders.len()));
        }
        entry
    }

    /// Adds each outsider who gains at their best slot, as far as the order allows.
    fn add_outsiders(&mut self) {
        let Self { scorer, budget, noise, passed, prefix, room, outsiders, .. } = self;
        let (problem, mut tier, mut earliest) = (scorer.problem, 0, 0);
        scorer.update(prefix, &[], 0..room.len(), budget);
        outsiders.sort_unstable();
        for &rank in outsiders.iter() {
            if problem.tier(rank) != tier {
                tier = problem.tier(rank);
                let seniors = passed.iter().filter(|entry| entry.rank < tier);
                if seniors.clone().count() < tier {
                    break;
                }
                earliest = seniors.map(|entry| entry.slot).max().unwrap_or(0);
                budget.spend(work::scan(passed.len()));
            }
            let mut best = (None, scorer.margins.revenue + 2.0 * *noise);
            for slot in (earliest..room.len()).filter(|&slot| room[slot] > 0) {
                let revenue = scorer.revenue_with(Entry { slot, rank });
                if revenue > best.1 {
                    best = (Some(Entry { slot, rank }), revenue);
                }
            }
            budget.spend(room.len());
            if let Some(entry) = best.0.filter(|_| !budget.is_spent()) {
                room[entry.slot] -= 1;
                passed.push(entry);
                scorer.add(prefix, entry, budget);
                scorer.update(prefix, &[], earliest..room.len(), budget);
            }
        }
    }
}
