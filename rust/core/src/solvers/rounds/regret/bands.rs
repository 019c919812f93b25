//! The loss on the steps within a band of customers, by the exact recursion.
//!
//! Suppose that the seller can serve everyone above the band who accepts, at no risk. What is left
//! is a sale of the other items to the band alone, each of whom pays only their excess over the
//! customer below it.

use crate::bounds::one_by_one::OneByOne;
use crate::evaluate::Tally;
use crate::model::Customer;
use crate::model::ranking::Candidate;
use crate::run::{Budget, rounding_allowance, work};
use crate::solvers::rounds::exact::{ALWAYS, Recursion};

/// Each band costs an exact recursion, and those further down seldom add to the loss.
const MOST_BANDS: usize = 4;
/// A band is passed over if the items are less likely than this to run out in it.
const UNLIKELY: f64 = 0.02;

/// For each band that is solved, the place where it ends and the least loss on the steps so far.
pub fn losses(one_by_one: &OneByOne, rounds: usize, budget: &mut Budget) -> Vec<(usize, f64)> {
    // With more items than this, no wave in a band need risk turning anyone away.
    let most = one_by_one.items.min(ALWAYS.saturating_sub(rounds));
    let work = work::rounds::recursion(ALWAYS, most).saturating_mul(rounds - 1);
    let (mut above, mut total) = (Tally::of(&one_by_one.entries[..one_by_one.safe]), 0.0);
    let mut losses = Vec::new();
    for start in (one_by_one.safe..one_by_one.entries.len().saturating_sub(ALWAYS)).step_by(ALWAYS)
    {
        if losses.len() == MOST_BANDS || budget.is_spent() || !budget.affords(work) {
            break;
        }
        let (band, below) =
            (&one_by_one.entries[start..][..ALWAYS], one_by_one.entries[start + ALWAYS]);
        let (band_tally, left) = (Tally::of(band), |items| above.chance(one_by_one.items - items));
        let exceeded = |items| band_tally.expect(|count| f64::from(count > items));
        if (1..=most).map(|items| left(items) * exceeded(items)).sum::<f64>() > UNLIKELY {
            let excess = |one: &Candidate| Candidate { value: one.value - below.value, ..*one };
            let band: Vec<_> = band.iter().map(excess).collect();
            let recursion = Recursion::new(&band, most, rounds, one_by_one.rules, budget);
            let loss = |items| asking_each(&band, items) - recursion.bound(rounds, items);
            total += (1..=most).map(|items| left(items) * loss(items).max(0.0)).sum::<f64>();
            losses
                .push((start + ALWAYS, total - rounding_allowance(total, start - one_by_one.safe)));
        }
        above = above.merge(&band_tally);
        budget.spend(work::rounds::wave(ALWAYS) + work::tally(0, above.width()));
    }
    losses
}

/// What asking `band` one by one earns, rounded down.
fn asking_each(band: &[Candidate], items: usize) -> f64 {
    let (mut before, mut revenue) = (Tally::default(), 0.0);
    for &entry in band {
        revenue += before.expect(|count| f64::from(count < items)) * Customer::from(entry).worth();
        before.add(entry.into());
    }
    revenue - rounding_allowance(revenue, band.len())
}
