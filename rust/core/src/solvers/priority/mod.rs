//! Who should get the offer, where the highest priorities win. `docs/priority.md` has the proofs.
//!
//! 1. Line the customers up in a [`queue`]. If they form one tier, this is the plain sale.
//! 2. Bound the revenue by asking one by one in order of value, and by the [`adaptive`] seller, who
//!    goes down the queue and sees the items left. Large [`tiers`] are bounded as plain sales too.
//! 3. Start from the richest customers, the plan that ignores the priorities and that seller's
//!    usual offers, and improve the best by [`local`] search, which the [`gains`] of all customers
//!    steer.
//! 4. Under a cap or a cost, try the [`concave`] bound around that plan.
//! 5. If the queue is not too long, [`search`] it by branch and bound.
//!
//! [`auto`] takes those steps. A short queue is only searched, and a long one with little time is
//! first cut to a [`shortlist`].

mod adaptive;
mod appraiser;
mod auto;
mod concave;
mod gains;
mod local;
mod queue;
mod search;
mod shortlist;
#[cfg(test)]
mod tests;
mod tiers;

use super::single::{self, Method, Plan, TooMany};
use crate::evaluate::{self, Tally};
use crate::model::Sale;
use crate::run::{Budget, parallel};
use adaptive::Cap;
pub(super) use appraiser::Appraiser;
use auto::Incumbent;
use local::Moves;
use queue::{Queue, Scored};

/// The most candidates for [`Method::Exhaustive`]. At worst these take some seconds.
const MOST_TO_ENUMERATE: usize = 24;

/// Plans `sale`, with or without priorities, by `method`. The prefix methods know no priorities.
pub fn solve(sale: Sale, method: Method, budget: &mut Budget) -> Result<Plan, TooMany> {
    if sale.rules.is_first_come() {
        return single::solve(sale, method, budget);
    }
    if method == Method::Auto && shortlist::is_needed(&sale, budget) {
        return Ok(shortlist::solve(sale, budget));
    }
    solve_in_full(sale, method, budget)
}

fn solve_in_full(sale: Sale, method: Method, budget: &mut Budget) -> Result<Plan, TooMany> {
    let queue = &Queue::new(sale, budget);
    let candidates = queue.free();
    if method == Method::Exhaustive && candidates > MOST_TO_ENUMERATE {
        return Err(TooMany { candidates, most: MOST_TO_ENUMERATE });
    }
    let forced = queue.choice(|_| false);
    if candidates == 0 {
        return Ok(plan(sale, queue, &forced, None, budget));
    }
    if method == Method::Exhaustive {
        budget.allow(u64::MAX);
    }
    let mut incumbent =
        Incumbent { queue, best: Scored::new(queue, forced, budget), bound: f64::INFINITY };
    if queue.is_short() && !matches!(method, Method::InOut | Method::Swap) {
        incumbent.search(Cap::Charged(0.0), &mut Budget::of_work(budget.gap(), u64::MAX));
    } else {
        incumbent.bound_one_by_one(sale, budget);
        match method {
            Method::InOut => incumbent.polish(Moves::InOut, budget),
            Method::Swap => incumbent.polish(Moves::Swap, budget),
            _ => incumbent.run(sale, budget),
        }
    }
    let Incumbent { best: Scored { mut choice, revenue }, bound, .. } = incumbent;
    if method == Method::Auto {
        let verdict = queue.verdict(revenue, bound, budget.gap());
        choice = local::drop_needless(queue, choice, verdict, budget);
    }
    Ok(plan(sale, queue, &choice, Some(bound), budget))
}

/// What to expect of `choice`. No one price says whether a newcomer would be worth an offer.
/// With no `bound`, there was nothing to choose.
fn plan(
    sale: Sale,
    queue: &Queue,
    choice: &[usize],
    bound: Option<f64>,
    budget: &mut Budget,
) -> Plan {
    let members = queue.customers(choice, |entry| entry.one.into());
    let entries = || choice.iter().map(|&place| &queue.entries[place]);
    let priority: Vec<_> = entries().map(|entry| entry.priority).collect();
    let (accounts, wins) = parallel::join(
        || queue.accounts(choice, budget),
        || evaluate::priority::win_probabilities(&members[..], &priority, queue.items),
    );
    let bound = bound.unwrap_or(accounts.net());
    let idle = (0..sale.values.len())
        .filter(|&at| sale.rules.includes(at) && sale.probabilities[at] == 0.0);
    Plan {
        verdict: queue.verdict(accounts.net(), bound, budget.gap()),
        offers: entries()
            .map(|entry| entry.one.position)
            .zip(wins)
            .chain(idle.map(|at| (at, 0.0)))
            .collect(),
        accounts,
        turnout: Tally::of(&members[..]).turnout(sale.items),
        bid_price: f64::NAN,
    }
}
