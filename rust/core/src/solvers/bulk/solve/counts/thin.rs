//! Letting a few finished drafts stand in for the rest.

use std::collections::BinaryHeap;
use std::sync::Arc;

use super::draft::Raised;
use super::frontier::Frontier;
use super::judge::Judge;
use super::mixture::Mixture;
use crate::run::Budget;

/// A finished draft can no longer catch up, so most of its lag is free.
const FREE: f64 = 0.7;

/// Some drafts, with higher raises, and the mixture of them that stands in for each of the old.
pub struct Thinned {
    pub drafts: Vec<Raised>,
    pub mixtures: Vec<Mixture>,
}

/// Keeps at `most` so many of `drafts`, which have rising means, if the `budget` lasts. Next comes
/// the one whose loss would do the most harm, until none would do more than the `tolerance` at its
/// mean.
pub fn thin(
    drafts: &[Raised],
    most: usize,
    tolerance: impl Fn(f64) -> f64,
    judge: &mut Judge,
    budget: &mut Budget,
) -> Option<Thinned> {
    let last = drafts.len() - 1;
    let entries = vec![drafts[0].clone(), drafts[last].clone()];
    let mut frontier = Frontier::new(entries, judge, FREE);
    let mut dropped: Vec<_> = (1..last).collect();
    // Keeping one can take from another the mixture that suited it, so all get a last look.
    loop {
        let mut waiting: BinaryHeap<_> = dropped.drain(..).map(|at| (u64::MAX, at)).collect();
        let before = frontier.entries.len();
        // That is rare, so until then only the one on top needs a fresh look.
        while let Some((_, at)) = waiting.pop()
            && frontier.entries.len() < most
            && !budget.is_spent()
        {
            let Raised { draft, raise, .. } = &drafts[at];
            let strain = frontier.fit(draft, *raise, budget).harm / tolerance(draft.mean);
            if strain <= 1.0 {
                dropped.push(at);
            } else if waiting.peek().is_some_and(|next| next.0 > strain.to_bits()) {
                waiting.push((strain.to_bits(), at));
            } else {
                frontier.insert(drafts[at].clone());
            }
        }
        if frontier.entries.len() == before {
            break;
        }
    }
    let mut mixtures = Vec::new();
    for Raised { draft, raise, .. } in drafts {
        let kept = frontier.entries.iter().position(|entry| Arc::ptr_eq(&entry.draft, draft));
        mixtures.push(kept.map_or_else(
            || {
                let fit = frontier.fit(draft, *raise, budget);
                frontier.cover(draft, *raise, fit, budget);
                fit.mixture
            },
            Mixture::only,
        ));
    }
    let is_sound = frontier.entries.iter().all(|entry| entry.raise.is_finite());
    (is_sound && !budget.is_spent()).then_some(Thinned { drafts: frontier.entries, mixtures })
}
