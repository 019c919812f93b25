//! The *floor* of a set: a lower bound on its bid price once others have joined it. Nobody whose
//! value is at or below the floor is worth an offer.
//!
//! Only joiners above the floor matter, since the others are not in the first optimum. If none has
//! a higher value than any member, the set's own bid price is the floor, and the caller uses that.
//! Otherwise joiners can lower the bid price. It is roughly the mean value of the sales that a
//! newcomer would displace, and a joiner of middling value may make it likelier that the one
//! displaced is a member of low value. [`among_any`] finds a floor that holds however many joiners
//! accept. R, N, m and w are as in [`crate::evaluate`].

use crate::evaluate::{Tally, shares_lost};
use crate::kernel::convolve::correlate;
use crate::plain::first_come::problem::Problem;
use crate::run::{Budget, rounding_allowance, work};

/// This many counts of joiners are tried between two checks of the budget.
const STRETCH: usize = 4096;

/// A floor for the set behind `tally` and up to `most` joiners of any value, or −∞ if the budget
/// runs out.
///
/// Given that k joiners accept, all of value u or more, a newcomer of value u gains at most
/// u D(k) − B(k), with B(k) = E[v(R) κ(N + k)], D(k) = P[N + k < m] + E[N κ(N + k)] and
/// κ(n) = w(n) − w(n + 1). For u up to the least B/D that gain is not positive, whatever
/// k is, so the bid price is at least that.
pub fn among_any(tally: &Tally, items: usize, most: usize, budget: &mut Budget) -> f64 {
    let (first, width) = (tally.first(), tally.width());
    // n P[N = n], and P[N + k < m]: the two parts of D(k).
    let heads: Vec<_> =
        (first..).zip(tally.chances()).map(|(count, chance)| count as f64 * chance).collect();
    let at_most: Vec<_> = tally.cumulative().collect();
    let short =
        |k: usize| items.checked_sub(first + k + 1).map_or(0.0, |at| at_most[at.min(width - 1)]);
    let mut floor = f64::INFINITY;
    for start in (0..=most).step_by(STRETCH) {
        if start > 0 && budget.is_spent() {
            return f64::NEG_INFINITY;
        }
        let length = STRETCH.min(most + 1 - start);
        let lost = shares_lost(first + start..first + start + length + width, items);
        let [displaced, diluted] = [tally.accepted_values(), &heads]
            .map(|table| correlate(table, &lost, 0..length as isize));
        let ratios = (start..).zip(displaced).zip(diluted).map(|((k, b), d)| b / (short(k) + d));
        floor = ratios.fold(floor, f64::min);
        budget
            .spend(2 * (work::CALL + work::scan(length + width)) + work::products(length * width));
    }
    floor
}

/// A computed `price`, less what rounding in this many `steps` may have added to it.
pub fn rounded_down(problem: &Problem, price: f64, steps: usize) -> f64 {
    price - rounding_allowance(price.abs() - 2.0 * problem.lowest_price(), steps)
}
