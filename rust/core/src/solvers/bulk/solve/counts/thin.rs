//! Reduces a finished frontier to a few offers that dominate the rest.

use std::collections::BinaryHeap;
use std::sync::Arc;

use super::dominance::DominanceTest;
use super::frontier::Frontier;
use super::mixture::Mixture;
use super::partial::WithBonus;
use crate::run::Budget;

/// A finished offer can no longer improve, so most of its deficit is discounted.
const DEFICIT_DISCOUNT: f64 = 0.7;

/// The offers that are kept, with higher bonuses, and for each original offer the mixture of them
/// that dominates it.
pub struct Thinned {
    pub partials: Vec<WithBonus>,
    pub mixtures: Vec<Mixture>,
}

/// Keeps at most `most` of the `partials`, which have rising means, if the `budget` lasts. It
/// greedily adds the one whose absence would increase the bound most, until none would increase it
/// by more than the `tolerance` at its mean.
pub fn thin(
    partials: &[WithBonus],
    most: usize,
    tolerance: impl Fn(f64) -> f64,
    dominance: &mut DominanceTest,
    budget: &mut Budget,
) -> Option<Thinned> {
    let last = partials.len() - 1;
    let entries = vec![partials[0].clone(), partials[last].clone()];
    let mut frontier = Frontier::new(entries, dominance, DEFICIT_DISCOUNT);
    let mut dropped: Vec<_> = (1..last).collect();
    // Adding an offer can change the mixture that is found for another, so the dropped ones are all
    // tested again until none is added.
    loop {
        let mut waiting: BinaryHeap<_> = dropped.drain(..).map(|at| (u64::MAX, at)).collect();
        let before = frontier.entries.len();
        // That is rare, so within a pass only the top of the heap is evaluated again.
        while let Some((_, at)) = waiting.pop()
            && frontier.entries.len() < most
            && !budget.is_spent()
        {
            let WithBonus { partial, bonus, .. } = &partials[at];
            let priority =
                frontier.fit(partial, *bonus, budget).bound_increase / tolerance(partial.mean);
            if priority <= 1.0 {
                dropped.push(at);
            } else if waiting.peek().is_some_and(|next| next.0 > priority.to_bits()) {
                waiting.push((priority.to_bits(), at));
            } else {
                frontier.insert(partials[at].clone());
            }
        }
        if frontier.entries.len() == before {
            break;
        }
    }
    let mut mixtures = Vec::new();
    for WithBonus { partial, bonus, .. } in partials {
        let kept = frontier.entries.iter().position(|entry| Arc::ptr_eq(&entry.partial, partial));
        mixtures.push(kept.map_or_else(
            || {
                let fit = frontier.fit(partial, *bonus, budget);
                frontier.dominate(partial, *bonus, fit, budget);
                fit.mixture
            },
            Mixture::only,
        ));
    }
    let is_sound = frontier.entries.iter().all(|entry| entry.bonus.is_finite());
    (is_sound && !budget.is_spent()).then_some(Thinned { partials: frontier.entries, mixtures })
}
