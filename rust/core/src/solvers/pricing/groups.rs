//! Clusters a long list into groups whose members respond to a price almost alike.
//!
//! The [proof](super::proof) credits each member with the best that any member can do. So no
//! grouping makes its bound false, and this one only tries to add little to it.

use std::array::from_fn;
use std::collections::BinaryHeap;

use super::demand::{CHUNK, Demand};
use super::estimates::Estimates;
use crate::run::{Budget, parallel, work};

/// A pass of the search over more groups than this would leave too few passes in the budget.
const MOST_GROUPS: usize = 5000;
/// Members are compared at bids that exceed their present ones by these multiples of the mean
/// markup.
const SHIFTS: [f64; 5] = [0.0, 0.5, -0.5, -1.5, -4.0];
/// Away from the present bids, a grouping may also add this share of what prices there lose.
const FAR_TOLERANCE: f64 = 0.1;

/// A customer's surplus at each of the shifted bids, and the negatives of their two costs.
type Traits = [f64; SHIFTS.len() + 2];

/// The customers who could be worth an offer, in groups that add about `tolerance` at most to the
/// sum of the surpluses. None means that the budget ended first.
pub fn gather(
    demand: &impl Demand,
    estimates: &Estimates,
    tolerance: f64,
    budget: &mut Budget,
) -> Option<Vec<Vec<usize>>> {
    let terms = demand.terms();
    let could_pay = |index: usize| {
        demand.best(index, 0.0).surplus(0.0) > terms.rules.offer_cost.at(index) * (1.0 - 1e-12)
    };
    let surplus = |index: usize, shift: f64| {
        let bid = (estimates.bid(terms, index) + shift * estimates.markup).max(0.0);
        demand.best(index, bid).surplus(bid)
    };
    let mut traits = vec![[0.0; SHIFTS.len() + 2]; demand.count()];
    let chunks = traits.chunks_mut(CHUNK).enumerate().collect();
    let paying = budget.side_by_side(chunks, |(number, traits): (_, &mut [Traits]), part| {
        (!part.is_spent()).then_some(())?;
        let mut paying = Vec::new();
        for (index, own) in (number * CHUNK..).zip(traits).filter(|one| could_pay(one.0)) {
            let [offer, turn_away] = terms.costs(index);
            let [a, b, c, d, e] = SHIFTS.map(|shift| surplus(index, shift));
            *own = [a, b, c, d, e, -offer, -turn_away];
            paying.push(index);
        }
        part.spend(paying.len() * (SHIFTS.len() + 1) * demand.work());
        Some(paying)
    });
    (!budget.is_spent()).then_some(())?;
    let everyone = paying.into_iter().collect::<Option<Vec<_>>>()?.concat();
    let gained = |at: usize| -> f64 {
        let gain = |&index: &usize| {
            (traits[index][at] - estimates.min_surplus(terms.rules.offer_cost.at(index))).max(0.0)
        };
        everyone.iter().map(gain).sum()
    };
    let gained = parallel::map(SHIFTS.len(), gained);
    let allowed = from_fn(|at| {
        let lost = gained[at] - gained[0] + SHIFTS[at] * estimates.markup * estimates.mass;
        tolerance + FAR_TOLERANCE * lost.max(0.0)
    });
    let error = GroupingError { traits: &traits, estimates, allowed };

    // Divisive clustering: the group with the largest error is split at its mean, in the trait that
    // causes most of that error.
    let mut groups = vec![everyone];
    let (mut total, mut queue) = (0.0, BinaryHeap::new());
    let mut fresh = vec![0];
    loop {
        for number in fresh.drain(..) {
            budget.spend(work::scan(groups[number].len() * (SHIFTS.len() + 2)));
            let (excess, kind) = error.excess(&groups[number]);
            total += excess;
            queue.push((excess.to_bits(), number, kind));
        }
        let Some((excess, number, kind)) =
            queue.pop().filter(|_| total > 1.0 && groups.len() < MOST_GROUPS)
        else {
            groups.retain(|members| !members.is_empty());
            // The search is quickest where neighbours have equally many choices.
            groups.sort_by(|a, b| traits[b[0]][0].total_cmp(&traits[a[0]][0]));
            return Some(groups);
        };
        total -= f64::from_bits(excess);
        let members = &groups[number];
        let mean =
            members.iter().map(|&index| traits[index][kind]).sum::<f64>() / members.len() as f64;
        let (upper, lower): (Vec<_>, Vec<_>) =
            members.iter().partition(|&&index| traits[index][kind] > mean);
        if !upper.is_empty() && !lower.is_empty() {
            fresh.extend([number, groups.len()]);
            groups[number] = upper;
            groups.push(lower);
        }
    }
}

/// Measures how much a group adds to the bound, against what is allowed.
struct GroupingError<'a> {
    traits: &'a [Traits],
    estimates: &'a Estimates,
    /// What all groups together may add at each shift.
    allowed: [f64; SHIFTS.len()],
}

impl GroupingError<'_> {
    /// The largest share of the allowed error that one trait of these `members` uses up, and the
    /// index of that trait.
    fn excess(&self, members: &[usize]) -> (f64, usize) {
        let all = || members.iter().map(|&index| &self.traits[index]);
        let best = all()
            .fold([f64::MIN; SHIFTS.len() + 2], |best, one| from_fn(|at| one[at].max(best[at])));
        let min_surplus = self.estimates.min_surplus(-best[SHIFTS.len()]);
        // A surplus below the minimum gets no offer, so it does not matter how far below it is.
        let floors: Traits = from_fn(|at| if at < SHIFTS.len() { min_surplus } else { f64::MIN });
        let short: Traits = all().fold(Traits::default(), |sums, one| {
            from_fn(|at| sums[at] + (best[at].max(floors[at]) - one[at].max(floors[at])))
        });
        let excess = |kind: usize| match kind.checked_sub(SHIFTS.len()) {
            None => short[kind] / self.allowed[kind],
            // Costs matter only to those who are near to getting an offer.
            Some(_) if best[2] <= min_surplus => 0.0,
            Some(0) => short[kind] / self.allowed[0],
            Some(_) => short[kind] * (best[2] / self.estimates.markup) / self.allowed[0],
        };
        let each = (0..best.len()).map(|kind| (excess(kind), kind));
        each.fold((0.0, 0), |most, next| if next.0 > most.0 { next } else { most })
    }
}
