//! A tighter bound for a large tier, whose winners the seller cannot pick.
//!
//! Let the tiers below earn at most A + b x from x items. With k items, this tier and those then
//! earn at most A + b k, plus the optimum of the plain sale of k items in which each value is
//! lowered by b. For one item, and for the last tier, the line is exact.

use std::ops::Range;

use super::queue::Queue;
use crate::model::{Rules, Sale};
use crate::plain;
use crate::run::{Budget, rounding_allowance, work};

/// Each plain sale takes some work however small it is, so at most about this many are solved.
const MOST_SALES: usize = 2000;
/// This many slopes b are tried for each number of items. The first comes from the number before.
const SLOPES: usize = 2;
/// The work of each plain search, and the gap at which it stops where the line is not exact anyway.
const SEARCH_WORK: u64 = 3_000_000;
const LOOSE_GAP: f64 = 1e-4;

/// For one item every tie is worth solving, since that gives a proof.
pub fn is_worth_solving(queue: &Queue, tier: &Range<usize>) -> bool {
    let is_large = tier.len() * MOST_SALES >= queue.entries.len() * queue.items;
    tier.len() > 1 && (is_large || queue.items == 1)
}

/// Lowers `values`, which bound the `tier` and all below it by the items left, given the bounds
/// `below` it. It rewrites the `fewest` items with which each of the tier gets an offer. Each offer
/// pays the `multiplier` on the cap.
pub fn tighten(
    queue: &Queue,
    tier: Range<usize>,
    multiplier: f64,
    below: &[f64],
    values: &mut [f64],
    fewest: &mut [usize],
    budget: &mut Budget,
) {
    let entries = &queue.entries[tier.clone()];
    let is_asked = |&place: &usize| fewest[place] < usize::MAX || queue.entries[place].forced;
    if tier.clone().filter(is_asked).nth(1).is_none() {
        // The seller who picks the winners has none to pick among.
        return;
    }
    let column = |of: &dyn Fn(usize) -> f64| (0..entries.len()).map(of).collect::<Vec<_>>();
    let probabilities = column(&|at| entries[at].one.probability);
    let costs = column(&|at| entries[at].paying(multiplier).one.offer_cost);
    let turn_aways = column(&|at| entries[at].one.turn_away_cost);
    let forced: Vec<_> = entries.iter().map(|entry| u8::from(entry.forced)).collect();
    let include = forced.contains(&1).then_some(&forced[..]);
    let gap = if queue.items == 1 { budget.gap() / 4.0 } else { LOOSE_GAP };
    // The bound with this many `items`, by the line through `unsold` items below, and its plan.
    let solve = |items: usize, unsold: usize, budget: &mut Budget| {
        let slope = below[unsold + 1] - below[unsold];
        // A tier is in order of stake. Those whose lowered value is negative can only be of use to
        // win in the place of a forced loss.
        let count = entries.partition_point(|e| include.is_some() || e.one.stake().value > slope);
        let lowered: Vec<_> = entries[..count].iter().map(|each| each.one.value - slope).collect();
        let rules =
            Rules { include, ..Rules::with_costs(None, &costs[..count], &turn_aways[..count]) };
        let sale = Sale { values: &lowered, probabilities: &probabilities[..count], items, rules };
        let plan = budget.stage(0.5, |part| plain::best(sale, part.subproblem(gap, SEARCH_WORK)));
        budget.spend(work::SUBPROBLEM + work::scan(count));
        let line = (0..=items).map(|left| below[left] + slope * (items - left) as f64);
        // A very large cost in the tiers below makes the slope very large, and the two terms then
        // cancel.
        let size = 4.0 * (slope.abs() * items as f64 + below[0].abs());
        let highest = line.fold(f64::NEG_INFINITY, f64::max);
        (plan.verdict.upper_bound + highest + rounding_allowance(size, 0), plan)
    };
    // Returns bounds for every second number of items, from the `least`. Unless the budget runs
    // out, it also returns the fewest of those items with which each customer gets an offer.
    let chain = |least: usize, budget: &mut Budget| {
        let (mut bounds, mut offered) = (Vec::new(), vec![usize::MAX; entries.len()]);
        // This is about how many items the best plan leaves.
        let mut unsold = least / 2;
        for items in (least..=queue.items).step_by(2) {
            let mut tried = usize::MAX;
            for _ in 0..SLOPES + 2 * usize::from(tier.start == 0) {
                let at = unsold.min(items - 1);
                if budget.is_spent() {
                    return (bounds, None);
                }
                if std::mem::replace(&mut tried, at) == at {
                    break;
                }
                let (bound, plan) = solve(items, at, budget);
                bounds.push((items, bound));
                plan.offers.iter().for_each(|&(at, _)| offered[at] = offered[at].min(items));
                unsold = (at + (items as f64 - plan.turnout.expected_sold).round() as usize) / 2;
            }
            unsold += 1;
        }
        (bounds, Some(offered))
    };
    // The first tier has all the items.
    let starts = if tier.start == 0 { queue.items..=queue.items } else { 1..=queue.items.min(2) };
    let (bounds, offered): (Vec<_>, Vec<_>) =
        budget.side_by_side(starts.collect(), chain).into_iter().unzip();
    bounds.concat().into_iter().for_each(|(items, bound)| values[items] = values[items].min(bound));
    if let Some(offered) = offered.into_iter().collect::<Option<Vec<_>>>() {
        for (at, fewest) in fewest[tier].iter_mut().enumerate() {
            *fewest = offered.iter().fold(usize::MAX, |least, offered| least.min(offered[at]));
        }
    }
}
