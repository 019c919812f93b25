//! The graph of the states that a sale in blocks can reach, and two ways to do better than blocks.
//!
//! [`StateGraph::new`] follows the programme's solution forward from the start, and lists each
//! state that it reaches with its chance. The revenue is the sum of what each state's wave earns,
//! times that chance. Two local searches then break the value order, which blocks cannot:
//!
//! - [`StateGraph::reordered`] keeps the lengths of all waves, and exchanges customers across their
//!   ends. It returns only an order, from which a new graph is made.
//! - [`StateGraph::replan_last_waves`] plans the last round of each likely state as a plain sale.
//!   Nothing follows that wave, so it can change without changing any other state.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::blocks::Blocks;
use super::policy::{Horizon, runs};
use super::wave::Wave;
use crate::model::ranking::Candidate;
use crate::model::{Rules, Sale};
use crate::plain;
use crate::run::{Budget, checkpoint, parallel, work};

/// A state this unlikely is left out: whatever is done in it is lost in rounding.
const NEGLIGIBLE: f64 = 1e-19;
/// A state this unlikely is not worth improving.
const RARE: f64 = 1e-5;
/// A gain of less than this share of the revenue is rounding error.
const NOISE: f64 = 1e-12;
/// Exchanges are tried between this many customers on each side of the end of a wave. Further
/// apart, their values differ too much for an exchange to be likely to gain.
const NEAR: usize = 6;
/// Last waves are planned in parallel batches of this size, and each batch gets this share of the
/// budget that is left. So the likeliest get most of it, and some is left for the others.
const BATCH: usize = 6;
const BATCH_SHARE: f64 = 0.5;

/// A state, and the wave that is sent in it.
#[derive(Clone)]
struct State {
    /// The rounds that are over, the items that are left, and the chance of coming here.
    gone: usize,
    items: usize,
    chance: f64,
    /// The places of the wave. All before them have been contacted.
    block: Range<usize>,
    /// The places that get the offer, where they are not the block.
    instead: Option<Vec<usize>>,
    /// What the wave earns.
    earnings: f64,
    /// Each number who may accept, with its chance and the state that follows.
    outcomes: Vec<(usize, f64, usize)>,
}

impl State {
    /// The expected revenue from this state on, where `to_go` has that of each later state.
    fn with_all_that_follow(&self, to_go: &[f64]) -> f64 {
        self.earnings + self.outcomes.iter().map(|&(_, odds, next)| odds * to_go[next]).sum::<f64>()
    }

    /// Sends this `wave` in the place of its own, which is as long.
    fn send(&mut self, wave: &Wave) {
        self.earnings = wave.accounts(self.items).net();
        self.outcomes.iter_mut().for_each(|(count, odds, _)| *odds = wave.tally.chance(*count));
    }
}

/// The states of a policy whose waves are cut from one order of the customers. Each state comes
/// before those that it leads to.
pub struct StateGraph<'a> {
    order: Vec<Candidate>,
    rules: Rules<'a>,
    rounds: usize,
    states: Vec<State>,
}

impl<'a> StateGraph<'a> {
    /// Follows `blocks` along `order`, through every outcome.
    pub fn new(
        order: Vec<Candidate>,
        blocks: &Blocks,
        stock: usize,
        rounds: usize,
        rules: Rules<'a>,
    ) -> Self {
        let (mut states, mut waves) = (Vec::<State>::new(), BTreeMap::new());
        // The ways into each place and number of items: a state, how many accept, and their chance.
        let mut arrivals = BTreeMap::from([((0, stock), Vec::<(usize, usize, f64)>::new())]);
        for gone in 0..rounds {
            // The waves that are new in this round are tallied in parallel.
            let end_of = |start, items: usize| blocks.end(start, stock - items, rounds - gone);
            let sent = arrivals.keys().map(|&(start, items)| (start, end_of(start, items)));
            let new = BTreeSet::from_iter(sent.filter(|block| !waves.contains_key(block)));
            let new = Vec::from_iter(new);
            let wave = |at: usize| (new[at], Wave::of(&order[new[at].0..new[at].1], &rules));
            waves.extend(parallel::map(new.len(), wave));
            for ((start, items), ways) in std::mem::take(&mut arrivals) {
                checkpoint();
                let (index, mut chance) = (states.len(), f64::from(gone == 0));
                for (from, count, odds) in ways {
                    chance += states[from].chance * odds;
                    states[from].outcomes.push((count, odds, index));
                }
                let end = end_of(start, items);
                let wave = &waves[&(start, end)];
                // Under rules there may be customers beyond the order, so its end is a state too.
                if gone + 1 < rounds && (end < order.len() || rules.bind()) {
                    let outcomes = (wave.tally.first()..items).zip(wave.tally.chances());
                    for (count, &odds) in outcomes.filter(|(_, odds)| chance * *odds > NEGLIGIBLE) {
                        let ways = arrivals.entry((end, items - count)).or_default();
                        ways.push((index, count, odds));
                    }
                }
                let (block, earnings, outcomes) =
                    (start..end, wave.accounts(items).net(), Vec::new());
                states.push(State {
                    gone,
                    items,
                    chance,
                    block,
                    instead: None,
                    earnings,
                    outcomes,
                });
            }
        }
        Self { order, rules, rounds, states }
    }

    pub fn revenue(&self) -> f64 {
        self.states.iter().rev().map(|state| state.chance * state.earnings).sum()
    }

    /// The places at which waves end, in states of more than this `chance`. The likeliest come
    /// first.
    pub fn ends(&self, chance: f64) -> Vec<usize> {
        let mut likely = BTreeMap::new();
        for state in self.states.iter().filter(|state| state.chance > chance) {
            *likely.entry(state.block.end).or_insert(0.0) += state.chance;
        }
        let mut ends: Vec<_> = likely.into_iter().collect();
        ends.sort_by(|a, b| b.1.total_cmp(&a.1));
        ends.into_iter().map(|(end, _)| end).collect()
    }

    /// An order that should earn more with blocks of the same lengths. It exchanges customers
    /// across the ends of waves, the likeliest ends first, until no exchange gains.
    pub fn reordered(&self, budget: &mut Budget) -> Vec<Candidate> {
        let ends = self.ends(RARE);
        let mut trial = Trial::new(self);
        let (mut best, mut gained) = (trial.to_go[0], true);
        while std::mem::take(&mut gained) {
            for &end in &ends {
                let (inside, outside) =
                    (end.saturating_sub(NEAR)..end, end..(end + NEAR).min(self.order.len()));
                let pairs =
                    inside.rev().flat_map(|a| outside.clone().map(move |b| [a, b])).collect();
                // All are tried in parallel, and those that gain are then made in turn.
                let threshold = best * (1.0 + NOISE);
                let gaining = budget.side_by_side(pairs, |pair, part| {
                    (!part.is_spent() && trial.exchanged(pair, part).0 > threshold).then_some(pair)
                });
                for pair in gaining.into_iter().flatten() {
                    if let Some(better) = trial.exchange(pair, best * (1.0 + NOISE), budget) {
                        (best, gained) = (better, true);
                    }
                    if budget.is_spent() {
                        break;
                    }
                }
                if budget.is_spent() {
                    return trial.order;
                }
            }
        }
        trial.order
    }

    /// Replaces the last waves, the likeliest first, by the best choice of all who are left, even
    /// those of `everyone` who are not in the order.
    pub fn replan_last_waves(&mut self, everyone: &[Candidate], budget: &mut Budget) {
        let listed: FxHashSet<_> = self.order.iter().map(|entry| entry.position).collect();
        self.order.extend(everyone.iter().filter(|entry| !listed.contains(&entry.position)));
        let values: Vec<_> = self.order.iter().map(|entry| entry.value).collect();
        let probabilities: Vec<_> = self.order.iter().map(|entry| entry.probability).collect();
        let costs: Vec<_> = self.order.iter().map(|entry| entry.cost).collect();
        let turn_aways: Vec<_> =
            self.order.iter().map(|entry| self.rules.turn_away_cost.at(entry.position)).collect();
        let is_last = |state: &&mut State| state.gone + 1 == self.rounds && state.chance > RARE;
        let mut last: Vec<_> = self.states.iter_mut().filter(is_last).collect();
        last.sort_by(|a, b| b.chance.total_cmp(&a.chance));
        let replan = |state: &mut State, budget: &mut Budget| {
            if budget.is_spent() {
                return;
            }
            let start = state.block.start;
            let mut sale = Sale::new(&values[start..], &probabilities[start..], state.items);
            if self.rules.bind() {
                sale.rules =
                    Rules::with_costs(self.rules.max_offers, &costs[start..], &turn_aways[start..]);
            }
            let plan = plain::best(sale, budget);
            budget.spend(work::SUBPROBLEM + 2 * work::sort(sale.values.len()));
            if plan.verdict.revenue > state.earnings * (1.0 + NOISE) {
                let mut places: Vec<_> = plan.offers.iter().map(|&(at, _)| start + at).collect();
                places.sort_unstable();
                (state.instead, state.earnings) = (Some(places), plan.verdict.revenue);
            }
        };
        while !last.is_empty() && !budget.is_spent() {
            let some = last.drain(..BATCH.min(last.len())).collect();
            budget.stage(BATCH_SHARE, |part| part.side_by_side(some, replan));
        }
    }

    pub fn policy(&self, horizon: Horizon) -> Vec<usize> {
        let mut writer = horizon.writer(&self.order, self.rounds, self.states[0].items);
        for State { gone, items, block, instead, .. } in &self.states {
            let contacted: &[usize] = if block.start == 0 { &[] } else { &[0, block.start] };
            let whole = if block.is_empty() { Vec::new() } else { vec![block.start, block.end] };
            let wave = instead.clone().map_or(whole, runs);
            writer.add(*gone, *items, contacted, &wave);
        }
        writer.finish()
    }
}

/// A copy of a state graph, on an order that may change. Only its likely states are kept up to
/// date.
struct Trial<'a> {
    order: Vec<Candidate>,
    rules: Rules<'a>,
    states: Vec<State>,
    /// The expected revenue from each state on, before any exchange.
    to_go: Vec<f64>,
}

/// The waves that an exchange has changed, by the places at which they start and end.
type Changed = BTreeMap<(usize, usize), Wave>;

impl<'a> Trial<'a> {
    fn new(graph: &StateGraph<'a>) -> Self {
        let StateGraph { order, states, rules, .. } = graph;
        let mut to_go = vec![0.0; states.len()];
        for (index, state) in states.iter().enumerate().rev() {
            to_go[index] = state.with_all_that_follow(&to_go);
        }
        Self { order: order.clone(), rules: *rules, states: states.clone(), to_go }
    }

    /// The revenue if two places were exchanged, taking each rare state to earn what it did at
    /// first.
    fn exchanged(&self, [a, b]: [usize; 2], budget: &mut Budget) -> (f64, Changed) {
        let (mut to_go, mut changed) = (self.to_go.clone(), Changed::new());
        budget.spend(3 * work::scan(self.states.len()));
        for (index, state) in self.states.iter().enumerate().rev().filter(|one| one.1.chance > RARE)
        {
            budget.spend(work::scan(state.outcomes.len()));
            let Range { start, end } = state.block;
            if state.block.contains(&a) == state.block.contains(&b) {
                to_go[index] = state.with_all_that_follow(&to_go);
                continue;
            }
            let wave = changed.entry((start, end)).or_insert_with(|| {
                budget.spend(work::rounds::wave(end - start));
                let member = |at| self.order[if at == a || at == b { a + b - at } else { at }];
                Wave::of(&Vec::from_iter((start..end).map(member)), &self.rules)
            });
            budget.spend(work::CALL + 3 * work::scan(state.outcomes.len()));
            let mut state = state.clone();
            state.send(wave);
            to_go[index] = state.with_all_that_follow(&to_go);
        }
        (to_go[0], changed)
    }

    /// Exchanges two places if the revenue then exceeds `threshold`, and returns that revenue.
    fn exchange(&mut self, [a, b]: [usize; 2], threshold: f64, budget: &mut Budget) -> Option<f64> {
        let (revenue, changed) =
            Some(self.exchanged([a, b], budget)).filter(|new| new.0 > threshold)?;
        self.order.swap(a, b);
        for state in self.states.iter_mut().filter(|state| state.chance > RARE) {
            if let Some(wave) = changed.get(&(state.block.start, state.block.end)) {
                state.send(wave);
            }
        }
        Some(revenue)
    }
}
