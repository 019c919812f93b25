//! Depth-first branch and bound for a sale whose best list is short.
//!
//! Customers join by falling stake. In that order a margin that is positive only falls, and one
//! that is not stays so. So whoever would add nothing now is of no use later, and what the others
//! would add now bounds what they can add together. Prices leave few who add anything to a list of
//! two or three, which makes this far quicker than the sale's own solver.
//!
//! With priorities they join in the order in which they would be served, and the same holds. Within
//! a tier that serves the highest stakes first, which earns no less than a random order.

use super::sale::{Decision, LinkedSale};
use crate::evaluate::Tally;
use crate::model::{Customer, Margin};
use crate::run::{Budget, rounding_allowance, work};

/// The intervals of the grid in [`bound_each`]. More of them save less than they cost.
const GRID: usize = 8;
/// No list is extended beyond this length.
const LONGEST: usize = 24;

/// A customer who may be added to the list.
#[derive(Clone, Copy)]
struct Addition {
    stake: Customer,
    cost: f64,
    at: usize,
    is_forced: bool,
    /// What they would add to the list of the node that has them.
    gain: f64,
    /// A bound on that, together with what any who follow would then add.
    most: f64,
}

/// A bound on the profit of `sale`, and a list that beats the profit `known` if one was found.
/// It is within `slack` of the best unless the budget ends first. None if the sale has no items
/// or a forced loss.
///
/// Forced customers are taken as free to join, and are paid for whether they do or not. That is a
/// relaxation, and is exact unless one of them lowers the profit.
pub fn solve(
    sale: &LinkedSale,
    decisions: &[Decision],
    prices: &[f64],
    known: f64,
    slack: f64,
    budget: &mut Budget,
) -> Option<(f64, Option<Vec<usize>>)> {
    if sale.sale.items == 0 || sale.has_forced_loss() {
        return None;
    }
    let (mut additions, mut forced, mut paid, mut size) = (Vec::new(), Vec::new(), 0.0, 0.0);
    for (at, (entry, &decision)) in sale.entries.iter().zip(decisions).enumerate() {
        let (is_forced, price) = (decision == Decision::In, entry.price(prices));
        if is_forced || (decision == Decision::Open && sale.most_gain(at) > price) {
            let (stake, mut cost) =
                (sale.sale.recipient(at).stake(), entry.cost + entry.owed + price);
            size += stake.worth() + cost;
            if is_forced {
                paid += std::mem::take(&mut cost);
                forced.push(at);
            }
            additions.push(Addition { stake, cost, at, is_forced, gain: 0.0, most: 0.0 });
        }
    }
    let priority = |one: &Addition| sale.sale.rules.priority.map_or(0.0, |all| all[one.at] + 0.0);
    additions.sort_by(|a, b| {
        priority(b).total_cmp(&priority(a)).then(b.stake.value.total_cmp(&a.stake.value))
    });
    budget.spend(work::scan(decisions.len()) + work::sort(additions.len()));
    let (count, items) = (additions.len(), sale.sale.items);
    let mut search = ShortListSearch {
        items,
        is_queue: sale.priorities.is_some(),
        slack,
        additions,
        list: Vec::new(),
        best: known,
        best_list: None,
        pruned_bound: known,
    };
    search.explore(&Tally::default(), -paid, 0, sale.cap() - forced.len(), budget);
    let list = search.best_list.map(|mut list| {
        list.retain(|&at| decisions[at] != Decision::In);
        [list, forced].concat()
    });
    // Each gain may be off by the rounding of a list's tables, and these errors add up.
    Some((
        search.best.max(search.pruned_bound)
            + rounding_allowance(size + known.abs(), LONGEST + count),
        list,
    ))
}

struct ShortListSearch {
    items: usize,
    /// Whether the items go to those who accept in the order in which they joined.
    is_queue: bool,
    slack: f64,
    /// A stack, on which each node on the path has those who may join it.
    additions: Vec<Addition>,
    list: Vec<usize>,
    best: f64,
    best_list: Option<Vec<usize>>,
    /// The highest bound of the branches that were not searched.
    pruned_bound: f64,
}

impl ShortListSearch {
    /// Extends the list, which has this `tally` and `profit` and so many `slots` for free
    /// customers, by the additions from `first` to the top of the stack.
    fn explore(
        &mut self,
        tally: &Tally,
        profit: f64,
        first: usize,
        slots: usize,
        budget: &mut Budget,
    ) {
        if profit > self.best {
            (self.best, self.best_list) = (profit, Some(self.list.clone()));
        }
        let (unsold, start) =
            (tally.expect(|count| f64::from(count < self.items)), self.additions.len());
        let last_in_line = Margin { win_chance: unsold, displaced: 0.0 };
        let margin = if self.is_queue { last_in_line } else { tally.margin(self.items) };
        for index in first..start {
            let addition = self.additions[index];
            let gain = margin.gain(addition.stake) - addition.cost;
            if gain > 0.0 && (slots > 0 || addition.is_forced) {
                self.additions.push(Addition { gain, ..addition });
            }
        }
        let hazard = if unsold > 0.0 { tally.chance(self.items - 1) / unsold } else { 0.0 };
        bound_each(&mut self.additions[start..], hazard, slots);
        budget.spend(work::joint::short_list(
            tally.width(),
            start - first,
            self.additions.len() - start,
        ));
        for index in start..self.additions.len() {
            let Addition { stake, at, is_forced, gain, most, .. } = self.additions[index];
            let is_stopped = self.list.len() == LONGEST || budget.is_spent();
            if is_stopped || profit + most <= self.best + self.slack {
                self.pruned_bound = self.pruned_bound.max(profit + most);
                continue;
            }
            self.list.push(at);
            let slots = slots - usize::from(!is_forced);
            self.explore(&tally.with(stake), profit + gain, index + 1, slots, budget);
            self.list.pop();
        }
        self.additions.truncate(start);
    }
}

/// Bounds what each of the `additions` can add together with those who follow.
///
/// One who joins with probability p leaves at most 1 − `hazard` · p of each later margin. Let f(z)
/// be the most that the later ones add if a share z of their margins is left. It is convex, so its
/// chords between the points of a grid lie above it, and a backward recursion finds them.
fn bound_each(additions: &mut [Addition], hazard: f64, slots: usize) {
    let (mut later, mut forced, mut best_free) = ([0.0; GRID + 2], 0.0, 0.0_f64);
    for addition in additions.iter_mut().rev() {
        let (Addition { gain, cost, is_forced, .. }, kept) =
            (*addition, 1.0 - hazard * addition.stake.probability);
        let others = slots - usize::from(!is_forced);
        for point in (1..=GRID).rev() {
            let own = gain - (gain + cost) * ((GRID - point) as f64 / GRID as f64);
            if own <= 0.0 {
                break;
            }
            let place = (kept * point as f64).max(0.0);
            let below = place as usize;
            let rest = later[below] + (place - below as f64) * (later[below + 1] - later[below]);
            if point == GRID {
                addition.most = gain + rest.min(forced + others as f64 * best_free);
            }
            // The chord may read this very point, which is why the recursion runs downwards.
            later[point] = later[point].max(own + rest);
        }
        if is_forced {
            forced += gain;
        } else {
            best_free = best_free.max(gain);
        }
    }
}
