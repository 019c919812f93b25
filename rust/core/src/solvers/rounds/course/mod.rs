//! The course of a sale in waves: what is sent, sold and paid in each round.
//!
//! The chance of each state is carried forward a round at a time. The waves come from a policy, or
//! from a baseline that goes down the list.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::incumbent::LISTED;
use super::policy::{Reader, members, union};
use super::wave::Wave;
use super::waves::Waves;
use crate::evaluate::{Tally, surely_last};
use crate::model::ranking::{Candidate, Ranking};
use crate::model::sum::MET;
use crate::model::{Accounts, Customer, Rules, Sale};
use crate::run::checkpoint;

/// A baseline can reach any number of states. It is followed until this many customers and counts
/// have been visited, which takes about a second.
const MOST_VISITS: usize = 20_000_000;
/// A baseline is not followed into a state as unlikely as this.
const NEGLIGIBLE: f64 = 1e-15;

/// What to expect of one round, or of all.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Expected {
    pub accounts: Accounts,
    pub offers: f64,
    pub sold: f64,
    pub turned_away: f64,
    /// The chance that the last item is sold then.
    pub sellout: f64,
    /// The chance that the waves end then, though there is an item and a customer who could pay
    /// for their offer.
    pub stranded: f64,
}

impl Expected {
    /// Adds a part of the sale that comes about with this `chance`.
    fn add(&mut self, other: Self, chance: f64) {
        self.accounts.add(other.accounts, chance);
        self.offers += chance * other.offers;
        self.sold += chance * other.sold;
        self.turned_away += chance * other.turned_away;
        self.sellout += chance * other.sellout;
        self.stranded += chance * other.stranded;
    }

    fn of_wave(wave: &Wave, offers: usize, items: usize) -> Self {
        let turnout = wave.tally.turnout(items);
        Self {
            accounts: wave.accounts(items),
            offers: offers as f64,
            sold: turnout.expected_sold,
            turned_away: turnout.expected_turned_away,
            sellout: turnout.sellout_probability,
            stranded: 0.0,
        }
    }

    fn total<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut total = Self::default();
        parts.into_iter().for_each(|&part| total.add(part, 1.0));
        total
    }
}

/// What to expect of following a policy.
pub struct Course {
    pub total: Expected,
    /// The first ten rounds, or as many of them as could be followed.
    pub rounds: Vec<Expected>,
}

impl Course {
    /// The sum over all the sales, for each round that they all list.
    pub fn each_round(courses: &[Self]) -> Vec<Expected> {
        let listed = courses.iter().map(|course| course.rounds.len()).min().unwrap_or(0);
        let round = |at: usize| Expected::total(courses.iter().map(|course| &course.rounds[at]));
        (0..listed).map(round).collect()
    }
}

/// What a policy does with a number of items left that it has no wave for.
#[derive(Clone, Copy, PartialEq)]
pub enum Unplanned {
    /// It ends the sale. With the probabilities that it was planned for, that hardly ever happens.
    Stop,
    /// It sends the wave that it has for the nearest number, if it has any.
    Nearest,
}

/// How long a wave is that goes down the list, unless the cap cuts it short.
#[derive(Clone, Copy)]
pub enum Length {
    /// It has an offer for each item left.
    OnePerItem,
    /// It is the shortest in which as many are expected to accept as there are items left.
    ToFill,
}

/// The accounts of `policy`, whose net `revenue` is known, and the mean number that it turns away.
pub fn accounts(policy: &[usize], sale: &Sale, revenue: f64) -> (Accounts, f64) {
    let policy = Reader::new(policy).expect("the policy is whole");
    let Expected { accounts, turned_away, .. } = match policy.used {
        Some(_) => Expected::total(&follow_rows(policy, sale, Unplanned::Stop, 0)),
        None if sale.rules.offer_cost.is_zero() => Expected::default(),
        None => ask_each(policy.order, sale, 0),
    };
    (Accounts { gross: revenue + accounts.offers + accounts.turn_aways, ..accounts }, turned_away)
}

/// Follows `policy` through `sale`, whose probabilities need not be those that it was planned for.
pub fn of_policy(policy: &[usize], sale: &Sale, unplanned: Unplanned) -> Course {
    let policy = Reader::new(policy).expect("the policy is whole");
    let could_pay =
        |&at: &usize| !sale.rules.excludes(at) && Candidate::at(sale, at).could_pay(0.0);
    let payers = (0..sale.values.len()).filter(could_pay).count();
    let (total, (mut rounds, is_whole)) = if policy.used.is_some() {
        let rounds = follow_rows(policy, sale, unplanned, payers);
        (Expected::total(&rounds), (rounds, true))
    } else {
        (
            ask_each(policy.order, sale, payers),
            follow_order(policy.order, sale, LISTED, Length::OnePerItem),
        )
    };
    if is_whole {
        rounds.resize(LISTED, Expected::default());
    }
    Course { total, rounds }
}

/// What to expect of the baseline whose waves go down the list by value, unless that takes too long
/// to work out.
pub fn by_value(sale: &Sale, rounds: usize, length: Length) -> Option<Expected> {
    // A baseline does not ask whether an offer pays for itself.
    let rules = Rules { exclude: sale.rules.exclude, ..Rules::default() };
    let mut ranking = Ranking::new(Sale { rules, ..*sale }, 0.0);
    let order: Vec<_> = ranking.top(sale.values.len()).iter().map(|one| one.position).collect();
    let (rounds, is_whole) = follow_order(&order, sale, rounds, length);
    is_whole.then(|| Expected::total(&rounds))
}

/// What to expect with enough rounds to make one offer for each item left. A customer is then asked
/// exactly if those before them leave an item. `payers` is the number of customers who could pay
/// for their offer.
fn ask_each(order: &[usize], sale: &Sale, payers: usize) -> Expected {
    let queue: Vec<_> = order.iter().map(|&at| Candidate::at(sale, at)).collect();
    let mut mass = 0.0;
    let leaves_an_item = |one: &&Candidate| {
        mass += one.probability;
        surely_last(sale.items, mass)
    };
    let safe = queue.iter().take_while(leaves_an_item).count();
    let (mut total, mut before) = (Expected::default(), Tally::of(&queue[..safe]));
    for (place, &one) in queue.iter().enumerate() {
        checkpoint();
        let gross = Customer::from(one).worth();
        let accounts = Accounts { gross, offers: one.cost, turn_aways: 0.0 };
        let asked = Expected { accounts, offers: 1.0, sold: one.probability, ..Default::default() };
        if place < safe {
            total.add(asked, 1.0);
        } else {
            total.add(asked, before.expect(|count| f64::from(count < sale.items)));
            before.add(one.into());
        }
    }
    let sellout = before.turnout(sale.items).sellout_probability;
    Expected { sellout, stranded: if order.len() < payers { 1.0 - sellout } else { 0.0 }, ..total }
}

/// Each round of a policy that has a row for each state.
fn follow_rows(policy: Reader, sale: &Sale, unplanned: Unplanned, payers: usize) -> Vec<Expected> {
    // One more round shows whether anyone is stranded.
    let rounds = policy.horizon.rounds.min(policy.used.unwrap_or(0) + usize::from(payers > 0));
    let waves = Waves::of(policy, sale.rules.cap());
    let choose = |gone, contacted: &[usize], items: usize| {
        let (left, wave) = waves.nearest(gone, contacted, items)?;
        (left == items || unplanned == Unplanned::Nearest).then_some(wave)
    };
    let limits = Limits { rounds, payers, visits: usize::MAX, least_chance: 0.0 };
    follow(waves.order, sale, limits, choose).0
}

/// The first `rounds` of going down `order`, and whether none of them had to be left out.
fn follow_order(
    order: &[usize],
    sale: &Sale,
    rounds: usize,
    length: Length,
) -> (Vec<Expected>, bool) {
    let weight = |&at: &usize| match length {
        Length::OnePerItem => 1.0,
        Length::ToFill => sale.probabilities[at],
    };
    let choose = |_, contacted: &[usize], items: usize| {
        let (start, mut load) = (contacted.last().copied().unwrap_or(0), 0.0);
        let is_needed = |at: &&usize| {
            let is_short = items as f64 - load > MET;
            load += weight(at);
            is_short
        };
        let size = order[start..].iter().take(sale.rules.cap()).take_while(is_needed).count();
        (size > 0).then(|| vec![start, start + size])
    };
    let limits = Limits { rounds, payers: 0, visits: MOST_VISITS, least_chance: NEGLIGIBLE };
    follow(order, sale, limits, choose)
}

/// How far a sale is followed.
struct Limits {
    rounds: usize,
    /// The sale counts as stranded if it ends before this many have been contacted.
    payers: usize,
    visits: usize,
    least_chance: f64,
}

/// Each round until the sale ends, and whether the visits sufficed for that.
///
/// `choose` gets the rounds that are over, who has been contacted and the items that are left. It
/// gives the wave, or none to end the sale. Sets are runs of places in `order`.
fn follow(
    order: &[usize],
    sale: &Sale,
    limits: Limits,
    choose: impl Fn(usize, &[usize], usize) -> Option<Vec<usize>>,
) -> (Vec<Expected>, bool) {
    let (rules, mut rounds, mut visits) = (sale.rules.simplified(order.len()), Vec::new(), 0);
    // The chance of each number of items left, by who has been contacted.
    let mut states = BTreeMap::from([(Vec::new(), BTreeMap::from([(sale.items, 1.0)]))]);
    while rounds.len() < limits.rounds && !states.is_empty() {
        let (mut round, is_last) = (Expected::default(), rounds.len() + 1 == limits.rounds);
        for (contacted, chances) in std::mem::take(&mut states) {
            let mut waves = FxHashMap::default();
            for (items, chance) in chances.into_iter().filter(|&(_, p)| p > limits.least_chance) {
                checkpoint();
                let Some(set) = choose(rounds.len(), &contacted, items) else {
                    let is_early = items > 0 && members(order, &contacted).count() < limits.payers;
                    round.stranded += chance * f64::from(is_early);
                    continue;
                };
                let (size, after) = (members(order, &set).count(), union(&contacted, &set));
                let wave = waves.entry(set).or_insert_with_key(|set| {
                    let members = members(order, set).map(|at| Candidate::at(sale, at));
                    Wave::of(&members.collect::<Vec<_>>(), &rules)
                });
                visits += size + wave.tally.width();
                if visits > limits.visits {
                    return (rounds, false);
                }
                round.add(Expected::of_wave(wave, size, items), chance);
                if !is_last {
                    let next = states.entry(after).or_default();
                    for (count, odds) in (wave.tally.first()..items).zip(wave.tally.chances()) {
                        *next.entry(items - count).or_default() += chance * odds;
                    }
                }
            }
        }
        rounds.push(round);
    }
    (rounds, true)
}

#[cfg(test)]
mod tests;
