//! Who should get the offer, where the highest priorities win. `docs/priority.md` has the proofs.
//!
//! 1. Sort the customers into a [`queue`], in the order in which they would be served. A *tier* is
//!    the customers of one priority.
//! 2. Bound the revenue by asking one by one in order of value, and by the [`adaptive`] seller, who
//!    goes down the queue and sees the items left. Large [`tiers`] are bounded as plain sales too.
//! 3. Start from the best of three plans: the customers of highest net worth, the plan that ignores
//!    the priorities, and the adaptive seller's usual offers. Improve it by [`local`] search,
//!    guided by the [`gains`] of all customers.
//! 4. Under a cap or a cost, try the [`concave`] bound around that plan.
//! 5. If the queue is not too long, [`search`] it by branch and bound.
//!
//! [`auto`] takes those steps. A short queue is only searched, and a long one with little time is
//! first cut to a [`shortlist`].

mod adaptive;
mod auto;
mod concave;
mod evaluator;
mod gains;
mod local;
mod needless;
mod queue;
mod search;
mod shortlist;
#[cfg(test)]
mod tests;
mod tiers;

use super::{Method, Plan, TooMany};
use crate::evaluate::{self, Tally};
use crate::model::{Customer, Sale};
use crate::run::{Budget, parallel};
use adaptive::Cap;
use auto::Incumbent;
pub use evaluator::Evaluator;
use queue::{Queue, Scored};

/// The most candidates for [`Method::Exhaustive`]. At worst these take some seconds.
const MOST_TO_ENUMERATE: usize = 24;

/// Plans `sale`, which has more than one tier, by `method`. The method must not be one of the
/// prefix methods.
pub fn solve(sale: Sale, method: Method, budget: &mut Budget) -> Result<Plan, TooMany> {
    if method == Method::Auto && shortlist::is_needed(&sale, budget) {
        return Ok(shortlist::solve(sale, shortlist::LENGTH, budget));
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
        Incumbent { queue, best: queue.score(forced, budget), bound: f64::INFINITY };
    if queue.is_short() && !matches!(method, Method::InOut | Method::Swap) {
        incumbent.search(Cap::Relaxed(0.0), &mut Budget::of_work(budget.gap(), u64::MAX));
    } else {
        let multiplier = incumbent.bound_one_by_one(sale, budget);
        match method {
            Method::InOut | Method::Swap => incumbent.polish(method, budget),
            _ => incumbent.run(sale, multiplier, budget),
        }
    }
    let Incumbent { best: Scored { mut choice, revenue }, bound, .. } = incumbent;
    if method == Method::Auto {
        let verdict = queue.verdict(revenue, bound, budget.gap());
        choice = needless::drop(queue, choice, verdict, budget);
    }
    Ok(plan(sale, queue, &choice, Some(bound), budget))
}

/// The plan for `choice`. It has no bid price, since no single price says whether a newcomer would
/// be worth an offer. No `bound` means that there was nothing to choose.
fn plan(
    sale: Sale,
    queue: &Queue,
    choice: &[usize],
    bound: Option<f64>,
    budget: &mut Budget,
) -> Plan {
    let members = queue.customers(choice, Customer::from);
    let entries = || choice.iter().map(|&place| &queue.entries[place]);
    let priority: Vec<_> = entries().map(|entry| entry.priority).collect();
    let (accounts, wins) = parallel::join(
        || queue.accounts(choice, budget),
        || evaluate::priority::win_probabilities(&members[..], &priority, queue.items),
    );
    let bound = bound.unwrap_or(accounts.net());
    let idle = sale.rules.forced().filter(|&at| sale.probabilities[at] == 0.0);
    Plan {
        verdict: queue.verdict(accounts.net(), bound, budget.gap()),
        offers: entries()
            .map(|entry| entry.position)
            .zip(wins)
            .chain(idle.map(|at| (at, 0.0)))
            .collect(),
        accounts,
        turnout: Tally::of(&members[..]).turnout(sale.items),
        bid_price: f64::NAN,
    }
}
