//! The best of all policies for a short list, by dynamic programming over subsets.
//!
//! Let W(L, k, r) be what the set L of customers who are left earns with k items and r rounds. If a
//! wave S earns V, and N of it accept, then
//!
//! W(L, k, r) = max over S ⊆ L of V(S, k) + E[W(L − S, k − N, r − 1)].
//!
//! V and the chances of N are tabulated for every subset first. Then each pass adds one round, at a
//! cost of 3ⁿ pairs of L and S. A sale's first round needs only L = everyone, so the last pass is
//! cheap, and each earlier one gives the answer for a shorter sale on the way.

use std::collections::BTreeSet;

use super::policy::{Horizon, runs};
use super::wave::Wave;
use crate::model::Rules;
use crate::model::ranking::Candidate;
use crate::run::{Budget, rounding_allowance, work};

/// Lists of up to this length are solved whatever the budget. A round of theirs takes milliseconds.
pub const ALWAYS: usize = 12;
/// Lists of up to this length are solved for as many rounds as the budget allows.
pub const AT_MOST: usize = Set::BITS as usize;
/// A wave has to beat those tried before it by this share, so that rounding breaks no tie.
const NOISE: f64 = 1e-14;
/// Rows of up to this length have code of their own. Loops of a known length are thrice as fast.
const SHORT_ROW: usize = 5;
/// Sets are handed to threads in chunks of this many, which take at least tens of microseconds.
const CHUNK: usize = 256;

/// A set of places in the list, as bits.
type Set = u16;

/// Each table has a row for each set of customers, and in it an entry for each number of items.
pub struct Recursion<'a> {
    entries: &'a [Candidate],
    items: usize,
    rules: Rules<'a>,
    /// What the set earns as one wave, or −∞ if it is over the cap.
    earnings: Vec<f64>,
    /// The chance of each number of the set accepting.
    chances: Vec<f64>,
    /// The best wave if the set is left, with one round to go, then two, and so on.
    waves: Vec<Vec<Set>>,
    /// The best first wave and its revenue by items, for a sale of one round, then two, and so on.
    openings: Vec<(Vec<Set>, Vec<f64>)>,
}

impl<'a> Recursion<'a> {
    /// Solves sales of up to `rounds` rounds.
    pub fn new(
        entries: &'a [Candidate],
        items: usize,
        rounds: usize,
        rules: Rules<'a>,
        budget: &mut Budget,
    ) -> Self {
        let (size, row) = (entries.len(), items + 1);
        let table = vec![0.0; row << size];
        let (earnings, chances, mut to_go) = (table.clone(), table.clone(), table);
        let mut this = Self {
            entries,
            items,
            rules,
            earnings,
            chances,
            waves: Vec::new(),
            openings: Vec::new(),
        };
        this.tabulate(0, 0, &Wave::of(&[], &rules));

        let everyone = this.everyone();
        let work = work::rounds::recursion(size, items);
        // `to_go` is W for the rounds solved so far, and at first for none.
        loop {
            let (mut best, mut wave) = (vec![0.0; row], vec![0; row]);
            this.choose(everyone, &to_go, &mut best, &mut wave);
            this.openings.push((wave, best));
            if this.openings.len() == rounds || (size > ALWAYS && !budget.affords(work)) {
                return this;
            }
            let (mut next, mut waves) = (vec![0.0; to_go.len()], vec![0; to_go.len()]);
            let chunks = next.chunks_mut(CHUNK * row).zip(waves.chunks_mut(CHUNK * row));
            let jobs = chunks.enumerate().collect();
            let done = budget.side_by_side(jobs, |(number, (best, waves)), part| {
                let rows = best.chunks_mut(row).zip(waves.chunks_mut(row));
                (number * CHUNK..).zip(rows).all(|(left, (best, wave))| {
                    this.choose(left as Set, &to_go, best, wave);
                    part.spend(work >> size);
                    size <= ALWAYS || !part.is_spent()
                })
            });
            if done.contains(&false) {
                return this;
            }
            to_go = next;
            this.waves.push(waves);
        }
    }

    fn everyone(&self) -> Set {
        ((1_u32 << self.entries.len()) - 1) as Set
    }

    /// Fills the rows of `set`, and of all that it grows into with places from `next` on.
    fn tabulate(&mut self, set: usize, next: usize, wave: &Wave) {
        let row = self.items + 1;
        let allowed = set.count_ones() as usize <= self.rules.cap();
        for count in 0..row {
            self.earnings[set * row + count] =
                if allowed { wave.accounts(count).net() } else { f64::NEG_INFINITY };
            self.chances[set * row + count] = wave.tally.chance(count);
        }
        for place in next..self.entries.len() {
            let larger = wave.with(self.entries[place], &self.rules);
            self.tabulate(set | 1 << place, place + 1, &larger);
        }
    }

    /// Finds the best wave out of `left` for each number of items, if what remains after it
    /// earns `to_go`. Without rules, a wave with fewer customers than there are items is passed
    /// over, since the best of those who remain could join it at no loss.
    fn choose(&self, left: Set, to_go: &[f64], best: &mut [f64], waves: &mut [Set]) {
        match best.len() {
            2 => self.choose_by(2, left, to_go, best, waves),
            3 => self.choose_by(3, left, to_go, best, waves),
            4 => self.choose_by(4, left, to_go, best, waves),
            SHORT_ROW => self.choose_by(SHORT_ROW, left, to_go, best, waves),
            row => self.choose_by(row, left, to_go, best, waves),
        }
    }

    #[inline(always)]
    fn choose_by(&self, row: usize, left: Set, to_go: &[f64], best: &mut [f64], waves: &mut [Set]) {
        let (free, best, waves) = (!self.rules.bind(), &mut best[..row], &mut waves[..row]);
        let start = |set: Set| usize::from(set) * row;
        let mut wave: Set = 0;
        while wave != left {
            wave = wave.wrapping_sub(left) & left; // The next subset of `left`.
            let (now, chances) =
                (&self.earnings[start(wave)..][..row], &self.chances[start(wave)..][..row]);
            let later = &to_go[start(left ^ wave)..][..row];
            let most = if free && wave != left { wave.count_ones() as usize } else { row };
            for items in 1..if row <= SHORT_ROW { row } else { row.min(most + 1) } {
                let revenue =
                    (0..items).fold(now[items], |sum, n| sum + chances[n] * later[items - n]);
                let is_better =
                    (waves[items] == 0 && free) || revenue > best[items] * (1.0 + NOISE);
                if is_better && items <= most {
                    (best[items], waves[items]) = (revenue, wave);
                }
            }
        }
    }

    /// The most rounds that were solved.
    pub fn rounds(&self) -> usize {
        self.openings.len()
    }

    pub fn revenue(&self, rounds: usize) -> f64 {
        self.openings[rounds - 1].1[self.items]
    }

    /// No policy with this many `rounds` earns more from this many `items`.
    pub fn bound(&self, rounds: usize, items: usize) -> f64 {
        let revenue = self.openings[rounds - 1].1[items];
        let ties = NOISE * rounds as f64 * revenue;
        // A policy that makes no loss pays no more in costs than all the customers are worth.
        let worth: f64 = self.entries.iter().map(|entry| entry.surplus(0.0)).sum();
        let size = if self.rules.bind() { 2.0 * worth } else { revenue };
        revenue + ties + rounding_allowance(size, AT_MOST * rounds)
    }

    /// Writes down the best waves, following every outcome forward from the start.
    pub fn policy(&self, rounds: usize, horizon: Horizon) -> Vec<usize> {
        let (entries, stock) = (self.entries, self.items);
        let places = |set: Set| runs((0..entries.len()).filter(|place| set >> place & 1 == 1));
        let mut writer = horizon.writer(entries, rounds, stock);
        let mut states = BTreeSet::from([(self.everyone(), stock)]);
        for gone in 0..rounds {
            for (left, items) in std::mem::take(&mut states) {
                let wave = match gone {
                    0 => self.openings[rounds - 1].0[items],
                    _ => self.waves[rounds - 1 - gone][usize::from(left) * (stock + 1) + items],
                };
                writer.add(gone, items, &places(!left), &places(wave));
                let fewest = items.saturating_sub(wave.count_ones() as usize).max(1);
                states.extend((fewest..=items).map(|items| (left ^ wave, items)));
            }
        }
        writer.finish()
    }
}
