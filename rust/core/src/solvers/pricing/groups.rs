//! Gathering a long list into groups whose members answer a price almost alike.
//!
//! The [proof](super::proof) credits each member with the best that any member can do. So no
//! grouping makes its bound false, and this one only tries to add little to it.

use std::array::from_fn;
use std::collections::BinaryHeap;

use super::demand::{Demand, STRETCH};
use super::estimates::Outlook;
use crate::run::{Budget, parallel, work};

/// A pass of the search over more groups than this would leave too few passes in the budget.
const MOST: usize = 5000;
/// Members are compared at bids that are so many typical markups above their present ones.
const SHIFTS: [f64; 5] = [0.0, 0.5, -0.5, -1.5, -4.0];
/// Away from the present bids, a grouping may also add this share of what prices there lose.
const AFAR: f64 = 0.1;

/// A customer's surplus at each of the shifted bids, and the negatives of their two costs.
type Traits = [f64; SHIFTS.len() + 2];

/// The customers who could be worth an offer, in groups that add about `tolerance` at most to the
/// sum of the surpluses. None means that the budget ended first.
pub fn gather(
    demand: &impl Demand,
    outlook: &Outlook,
    tolerance: f64,
    budget: &mut Budget,
) -> Option<Vec<Vec<usize>>> {
    let terms = demand.terms();
    let could_pay =
        |index: usize| demand.best(index, 0.0).surplus(0.0) > terms.costs(index)[0] * (1.0 - 1e-12);
    let surplus = |index: usize, shift: f64| {
        let bid = (outlook.bid(terms, index) + shift * outlook.markup).max(0.0);
        demand.best(index, bid).surplus(bid)
    };
    let mut traits = vec![[0.0; SHIFTS.len() + 2]; demand.count()];
    let stretches = traits.chunks_mut(STRETCH).enumerate().collect();
    let paying = budget.side_by_side(stretches, |(number, traits): (_, &mut [Traits]), piece| {
        (!piece.is_spent()).then_some(())?;
        let mut paying = Vec::new();
        for (index, own) in (number * STRETCH..).zip(traits).filter(|one| could_pay(one.0)) {
            let [offer, turn_away] = terms.costs(index);
            let [a, b, c, d, e] = SHIFTS.map(|shift| surplus(index, shift));
            *own = [a, b, c, d, e, -offer, -turn_away];
            paying.push(index);
        }
        piece.spend(paying.len() * (SHIFTS.len() + 1) * demand.work());
        Some(paying)
    });
    (!budget.is_spent()).then_some(())?;
    let everyone = paying.into_iter().collect::<Option<Vec<_>>>()?.concat();
    let gained = |at: usize| -> f64 {
        let gain =
            |&index: &usize| (traits[index][at] - outlook.bar(terms.costs(index)[0])).max(0.0);
        everyone.iter().map(gain).sum()
    };
    let gained = parallel::map(SHIFTS.len(), gained);
    let allowed = from_fn(|at| {
        let lost = gained[at] - gained[0] + SHIFTS[at] * outlook.markup * outlook.mass;
        tolerance + AFAR * lost.max(0.0)
    });
    let judge = Judge { traits: &traits, outlook, allowed };

    // The group that adds most is split at its mean, in the trait that is most to blame.
    let mut groups = vec![everyone];
    let (mut total, mut queue) = (0.0, BinaryHeap::new());
    let mut fresh = vec![0];
    loop {
        for number in fresh.drain(..) {
            budget.spend(work::scan(groups[number].len() * (SHIFTS.len() + 2)));
            let (excess, kind) = judge.excess(&groups[number]);
            total += excess;
            queue.push((excess.to_bits(), number, kind));
        }
        let Some((excess, number, kind)) =
            queue.pop().filter(|_| total > 1.0 && groups.len() < MOST)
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

struct Judge<'a> {
    traits: &'a [Traits],
    outlook: &'a Outlook,
    /// What all groups together may add at each shift.
    allowed: [f64; SHIFTS.len()],
}

impl Judge<'_> {
    /// The largest share of what is allowed that one trait of these `members` uses up, and which.
    fn excess(&self, members: &[usize]) -> (f64, usize) {
        let all = || members.iter().map(|&index| &self.traits[index]);
        let best = all()
            .fold([f64::MIN; SHIFTS.len() + 2], |best, one| from_fn(|at| one[at].max(best[at])));
        let bar = self.outlook.bar(-best[SHIFTS.len()]);
        // A surplus below the bar earns no offer, however low it is.
        let floors: Traits = from_fn(|at| if at < SHIFTS.len() { bar } else { f64::MIN });
        let short: Traits = all().fold(Traits::default(), |sums, one| {
            from_fn(|at| sums[at] + (best[at].max(floors[at]) - one[at].max(floors[at])))
        });
        let excess = |kind: usize| match kind.checked_sub(SHIFTS.len()) {
            None => short[kind] / self.allowed[kind],
            // Costs matter only to those who are near to getting an offer.
            Some(_) if best[2] <= bar => 0.0,
            Some(0) => short[kind] / self.allowed[0],
            Some(_) => short[kind] * (best[2] / self.outlook.markup) / self.allowed[0],
        };
        let each = (0..best.len()).map(|kind| (excess(kind), kind));
        each.fold((0.0, 0), |most, next| if next.0 > most.0 { next } else { most })
    }
}
