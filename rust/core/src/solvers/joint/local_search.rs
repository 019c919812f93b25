//! Local search for the list of one sale that makes the most profit at given prices.

use super::list::List;
use super::sale::{Decision, LinkedSale};
use crate::run::{Budget, work};

/// The rounds of one search. The next one, at the next prices, goes on from where this one stops.
const ROUNDS: usize = 4;
/// In each round, this many of the members who add the least are compared with every candidate who
/// is not on the list. The other members are compared only with the best such candidate who is
/// left, and only under a cap.
const COMPARED: usize = 6;

/// A sale at given prices.
pub struct LocalSearch<'a> {
    pub sale: &'a LinkedSale<'a>,
    pub decisions: &'a [Decision],
    pub prices: &'a [f64],
    /// The open positions that could pay their price.
    pub candidates: &'a [usize],
}

impl LocalSearch<'_> {
    /// Adds whoever gains, in the order of the candidates.
    pub fn fill(&self, list: &mut List, budget: &mut Budget) {
        self.add(self.candidates.iter().copied(), list, budget);
    }

    /// Improves `list` by additions, removals and exchanges.
    pub fn run(&self, list: &mut List, budget: &mut Budget) {
        for _ in 0..ROUNDS {
            let outsiders = self.candidates.iter().copied().filter(|&at| !list.has(at)).collect();
            let outsiders = self.ranked(outsiders, 0.0, list, budget);
            let mut has_moved = self.add(outsiders.iter().rev().map(|each| each.1), list, budget);
            let members = list.members().iter().copied();
            let members = members.filter(|&at| self.decisions[at] == Decision::Open).collect();
            let members = self.ranked(members, f64::NEG_INFINITY, list, budget);
            let mut waiting = outsiders.iter().rev().map(|each| &each.1);
            for (rank, &(profit, member)) in members.iter().enumerate() {
                let alternatives = match rank {
                    _ if budget.is_spent() => return,
                    ..COMPARED => self.candidates,
                    _ if list.has_room() => &[],
                    _ => waiting.find(|&&at| !list.has(at)).map_or(&[][..], std::slice::from_ref),
                };
                let has_left = self.replace(member, alternatives, list, budget);
                has_moved |= has_left;
                if rank >= COMPARED && profit > 0.0 && !has_left {
                    break;
                }
            }
            if !has_moved {
                return;
            }
        }
    }

    #[inline]
    fn price(&self, at: usize) -> f64 {
        self.sale.entries[at].price(self.prices)
    }

    /// Those of these `positions` whose profit is above `least`, each with it, the lowest first.
    fn ranked(
        &self,
        positions: Vec<usize>,
        least: f64,
        list: &mut List,
        budget: &mut Budget,
    ) -> Vec<(f64, usize)> {
        budget.spend(2 * work::scan(positions.len()));
        let profits = positions.into_iter().map(|at| (list.gain(at, budget) - self.price(at), at));
        let mut ranked: Vec<_> = profits.filter(|each| each.0 > least).collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        budget.spend(work::sort(ranked.len()));
        ranked
    }

    /// Adds each of these `outsiders` in turn who gains by then, and says whether any did.
    fn add(
        &self,
        outsiders: impl Iterator<Item = usize>,
        list: &mut List,
        budget: &mut Budget,
    ) -> bool {
        let before = list.members().len();
        for at in outsiders {
            if !list.has_room() || budget.is_spent() {
                break;
            }
            if list.gain(at, budget) > self.price(at) {
                list.add(at, budget);
            }
        }
        list.members().len() > before
    }

    /// Gives the place of `member` to the best of the `alternatives` or to nobody, if that gains.
    fn replace(
        &self,
        member: usize,
        alternatives: &[usize],
        list: &mut List,
        budget: &mut Budget,
    ) -> bool {
        let gains = list.gains_without(member, budget);
        let profit = |at: usize| gains.of(self.sale, at) - self.price(at);
        let (mut most, mut best) = (0.0, None);
        for &at in [member].iter().chain(alternatives.iter().filter(|&&at| !list.has(at))) {
            if profit(at) > most {
                (most, best) = (profit(at), Some(at));
            }
        }
        budget.spend(work::scan(1 + alternatives.len()));
        if best != Some(member) {
            list.remove(member, budget);
            best.into_iter().for_each(|at| list.add(at, budget));
        }
        best != Some(member)
    }
}
