//! Scoring the neighbours of a timetable, as unions of a prefix and a suffix of its offers.
//!
//! Nothing is ever divided out of a table, which would be unstable for likely customers.

use std::ops::Range;

use super::problem::{Entry, Problem};
use super::tables::{Margins, Tables};
use super::timeline::{Accuracy, Timeline, mass_to_sell_out};
use crate::run::{Budget, work};

/// The tables of every suffix are kept only this far ahead, and beyond that at doubling distances.
/// They then stay in the cache, and a timetable of n offers needs memory for only log n of them.
const DENSE: usize = 16;
/// The quadrature allows for about one more customer in each slot.
const SPARE: f64 = 0.3;
/// A timeline serves for this many times its loads, since its bound on the error is pessimistic.
const OVERLOAD: f64 = 3.0;

pub struct Scorer<'a> {
    pub problem: &'a Problem<'a>,
    /// The tables of the open offers, with which every prefix begins.
    pub open: Tables,
    /// Those of the last call of [`update`](Self::update).
    pub margins: Margins,
    timeline: Timeline,
    suffixes: Suffixes,
    accuracy: Accuracy,
    /// The mass and the spare of each slot, for which the timeline was made.
    loads: Vec<[f64; 2]>,
}

impl<'a> Scorer<'a> {
    /// A scorer for timetables that are near this one.
    pub fn new(problem: &'a Problem, timetable: &[Entry], accuracy: Accuracy) -> Self {
        Self::with_loads(problem, loads(problem, timetable, &[]), accuracy)
    }

    fn with_loads(problem: &'a Problem, loads: Vec<[f64; 2]>, accuracy: Accuracy) -> Self {
        let (timeline, open) = problem.timeline(&loads, accuracy);
        let suffixes = Suffixes { stack: vec![(0, Tables::new(&timeline, open.width()))], top: 0 };
        Self { problem, open, margins: Margins::default(), timeline, suffixes, accuracy, loads }
    }

    /// Makes a new timeline, unless this one suits a `timetable` with some of the `moved` entries.
    ///
    /// A large batch in a slot with few nodes would seem to earn far too little, since the stock
    /// would be gone before the first of them. Tables from before this call must not be used.
    pub fn fit(&mut self, timetable: &[Entry], moved: &[Entry], budget: &mut Budget) {
        let needed = loads(self.problem, timetable, moved);
        let is_covered = |(new, old): (&[f64; 2], &[f64; 2])| {
            new[0] + new[1] <= OVERLOAD * (old[0] + old[1] + SPARE)
        };
        if !needed.iter().zip(&self.loads).all(is_covered) {
            *self = Self::with_loads(self.problem, needed, self.accuracy);
            let instants = self.timeline.len();
            let open_offers = self.problem.open.open * work::schedule::add(self.open.size());
            budget.spend(work::schedule::timeline(instants) + open_offers);
        }
    }

    /// The tables of the open offers and these `entries`.
    pub fn tables(&mut self, entries: &[Entry], budget: &mut Budget) -> Tables {
        let mut tables = self.open.clone();
        entries.iter().for_each(|&entry| self.add(&mut tables, entry, budget));
        tables
    }

    /// Adds an offer to some `tables`. One in the slot after the last is never sent.
    pub fn add(&mut self, tables: &mut Tables, entry: Entry, budget: &mut Budget) {
        add(self.problem, &mut self.timeline, tables, entry, budget);
    }

    /// Forgets the suffixes, so that those of other entries can be asked for.
    pub fn restart(&mut self) {
        self.suffixes.top = 0;
    }

    /// Finds the revenue of a `prefix` together with a `suffix`, and their margins in some `slots`.
    /// Until the next restart, each suffix must be a part of the last.
    pub fn update(
        &mut self,
        prefix: &Tables,
        suffix: &[Entry],
        slots: Range<usize>,
        budget: &mut Budget,
    ) {
        let (problem, timeline) = (self.problem, &mut self.timeline);
        let tables = self.suffixes.of(suffix, |tables, entry| {
            add(problem, timeline, tables, entry, budget);
        });
        budget.spend(work::schedule::margins(prefix.size(), timeline.len(), slots.len()));
        self.margins.update(timeline, [prefix, tables], slots);
    }

    /// The revenue with one more offer, by the margins, and less its toll.
    #[inline]
    pub fn revenue_with(&self, entry: Entry) -> f64 {
        let one = &self.problem.candidates[entry.rank];
        self.margins.revenue + self.margins.gain(one.recipient, entry.slot) - one.toll
    }
}

/// The mass of a `timetable` in each slot, and a spare that allows for the `moved` entries.
fn loads(problem: &Problem, timetable: &[Entry], moved: &[Entry]) -> Vec<[f64; 2]> {
    let most = mass_to_sell_out(problem.open.items.min(problem.candidates.len()));
    let masses = problem.masses(timetable).into_iter().zip(problem.masses(moved));
    masses.map(|(mass, more)| [mass, SPARE + more.min(most)]).collect()
}

fn add(
    problem: &Problem,
    timeline: &mut Timeline,
    tables: &mut Tables,
    entry: Entry,
    budget: &mut Budget,
) {
    if entry.slot < problem.slots() {
        tables.add(timeline, entry.slot, problem.recipient(entry.rank));
        budget.spend(work::schedule::add(tables.size()));
    }
}

/// The tables of some suffixes of a list, each with its length. The empty one is at the bottom.
struct Suffixes {
    stack: Vec<(usize, Tables)>,
    /// The tables above this place are only kept for their memory.
    top: usize,
}

impl Suffixes {
    fn of(&mut self, suffix: &[Entry], mut add: impl FnMut(&mut Tables, Entry)) -> &Tables {
        let wanted = suffix.len();
        while self.stack[self.top].0 > wanted {
            self.top -= 1;
        }
        while let known = self.stack[self.top].0
            && known < wanted
        {
            if self.top + 1 == self.stack.len() {
                self.stack.push(self.stack[self.top].clone());
            }
            let [(_, shorter), (length, longer)] =
                self.stack.get_disjoint_mut([self.top, self.top + 1]).expect("both are there");
            *length = if wanted - known > DENSE { known.midpoint(wanted) } else { known + 1 };
            longer.copy_from(shorter);
            suffix[wanted - *length..wanted - known].iter().for_each(|&entry| add(longer, entry));
            self.top += 1;
        }
        &self.stack[self.top].1
    }
}
