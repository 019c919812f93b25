//! Offers sent in waves, each chosen after seeing how the last one sold. `docs/rounds.md` has the
//! proofs.
//!
//! A *state* is who has been contacted, and how many items and rounds are left. A *policy* gives
//! the *wave* to send in each state that it can reach.
//!
//! # Steps
//!
//! 1. Plan one round as a plain sale. That is the first incumbent.
//! 2. Work out what asking [one by one](OneByOne) would earn. It is the bound, and it shows how
//!    far down the value order the sale can reach. With *ample* rounds it is also the answer.
//! 3. If the sale has at most 16 candidates, try the [`exact`] dynamic programme over all subsets.
//! 4. If that does not solve all the rounds, restrict waves to consecutive [`blocks`] of the value
//!    order, and solve that dynamic programme on ever finer cuts while the budget lasts.
//! 5. Unfold its solution into a [`state_graph`] of the states that it reaches, and improve that by
//!    exchanging customers between waves and by planning the last waves freely. A short list is
//!    also [`reorder`]ed.
//! 6. If a gap is left, lower the bound by the [`regret`] that so few rounds force on any policy.
//!
//! Under a cap or a cost, the bound is the [`ceiling`] of a sale without them, and step 4 tries
//! several [`orders`].
//!
//! The programmes of steps 3 and 4 solve every smaller number of rounds on the way. Step 5 is run
//! for each number in turn, and the best policy for any number is kept. Without a time limit, every
//! step has its own allowance of work, so what it does for r rounds does not depend on how many
//! more were asked for. More rounds then never earn less.

mod blocks;
pub mod course;
mod cuts;
mod exact;
mod incumbent;
mod orders;
mod policy;
mod programmes;
mod regret;
mod reorder;
mod state_graph;
#[cfg(test)]
mod tests;
mod wave;
mod waves;

use self::incumbent::{Incumbent, LISTED};
use self::policy::Horizon;
use self::programmes::{IMPROVEMENT, PROGRAMME, allot, cut_into_blocks, recurse};
use crate::bounds::discounted::{ceiling, discounted};
use crate::bounds::one_by_one::OneByOne;
use crate::model::{Accounts, Rules, Sale};
use crate::plain;
use crate::run::{Budget, TRIMMED, Verdict, parallel, shortfall};
pub use waves::Waves;

pub use policy::look_up;

/// The work for tightening the bound, which is enough for its four bands.
const REGRET: u64 = 300_000_000;

/// A policy, and what it earns.
#[derive(Clone, Debug, PartialEq)]
pub struct Strategy {
    pub verdict: Verdict,
    pub accounts: Accounts,
    /// The mean number who accept and get nothing, over all the rounds.
    pub expected_turned_away: f64,
    /// What a sale of one round would earn, then of two, and so on up to ten at most.
    pub revenues: Vec<f64>,
    /// The wave for each state that it can reach with more than a negligible chance, for
    /// [`look_up`].
    pub policy: Vec<usize>,
}

/// Plans `sale` over this many `rounds`. The sale must have no priorities and no forced offers. Its
/// cap holds for each wave.
pub fn solve(sale: Sale, rounds: usize, budget: &mut Budget) -> Strategy {
    let (Incumbent { revenue, policy, mut bound, revenues, .. }, one_by_one) =
        search(sale, rounds, budget);
    if let Some(one_by_one) = one_by_one.filter(|_| shortfall(revenue, bound) > budget.gap()) {
        let regret = allot(budget, REGRET, 1.0, |part| regret::least(&one_by_one, rounds, part));
        bound = bound.min(one_by_one.ceiling() - regret);
    }
    let revenue = revenues.iter().copied().fold(revenue, f64::max);
    let (accounts, expected_turned_away) = course::accounts(&policy, &sale, revenue);
    let highest_turn_away_cost =
        sale.rules.turn_away_cost.entries().iter().copied().fold(0.0, f64::max);
    let verdict = Verdict::of_net(
        revenue,
        accounts.size() + TRIMMED * highest_turn_away_cost,
        bound,
        budget.gap(),
    );
    Strategy { verdict, accounts, expected_turned_away, revenues, policy }
}

/// The positions of those who get the offer first, in the `sale` that `policy` was planned for.
pub fn opening(policy: &[usize], sale: &Sale, rounds: usize) -> Vec<usize> {
    // A look-up reads `exclude` as those who were contacted since the planning, and nobody was.
    let start = Sale { rules: Rules { exclude: None, ..sale.rules }, ..*sale };
    // The first state is missing from a policy only if nobody is worth an offer.
    look_up(policy, &start, rounds).unwrap_or_default()
}

/// The positions of the first wave of a plan for `sale`, which must have an item.
pub fn first_wave(sale: Sale, rounds: usize, budget: &mut Budget) -> Vec<usize> {
    let size = sale.items.min(sale.rules.cap());
    if let Some(one_by_one) =
        (rounds > 1).then(|| asking_each(sale)).filter(|all| rounds >= all.ample(size))
    {
        return one_by_one.entries.iter().take(size).map(|entry| entry.position).collect();
    }
    opening(&search(sale, rounds, budget).0.policy, &sale, rounds)
}

/// Asking one by one, in the order that is best for the costs of the offers.
fn asking_each(sale: Sale) -> OneByOne<'static> {
    if sale.rules.offer_cost.is_zero() { OneByOne::new(sale) } else { discounted(sale, 0.0) }
}

/// The best policy that can be found, and the bound of asking one by one unless a plain sale is
/// all there is to plan.
fn search(
    sale: Sale,
    rounds: usize,
    budget: &mut Budget,
) -> (Incumbent, Option<OneByOne<'static>>) {
    let (horizon, rules) =
        (Horizon { rounds, items: sale.items }, sale.rules.simplified(sale.values.len()));
    let sale = Sale { rules, ..sale };
    if rounds == 1 || sale.items == 0 || rules.cap() == 0 {
        return (Incumbent::of(&sale, &plain::best(sale, budget), horizon), None);
    }
    // The plain sale gets the work that it would have alone, or a small share of the time.
    let (mut own, work) = (budget.clone(), budget.left() as u64);
    let plain = || allot(&mut own, work, 0.2, |part| plain::best(sale, part));
    let bounds = || {
        let is_capped = rules.cap().saturating_mul(rounds) < sale.values.len();
        let capped =
            is_capped.then(|| allot(budget, REGRET, 0.1, |part| ceiling(sale, rounds, part)));
        (asking_each(sale), capped)
    };
    let (plain, (one_by_one, capped)) = parallel::join(plain, bounds);
    let mut best = Incumbent::of(&sale, &plain, horizon);
    best.bound = capped.unwrap_or_else(|| one_by_one.ceiling());
    // Each step is allotted its own work. This total is what their progress is measured against.
    budget.allow(PROGRAMME + REGRET + 2 * IMPROVEMENT * rounds.min(LISTED) as u64);
    budget.report(best.revenue, best.bound);

    // The programmes are for rounds that are too few to ask one by one. With ample rounds, they
    // still run for up to `LISTED`, but only to fill in `revenues`.
    let ample = one_by_one.ample(rules.cap());
    let scarce = if rounds < ample { rounds } else { (ample - 1).min(LISTED) };
    if scarce > 1 && rules.bind() {
        let order = orders::order_of(&sale, &one_by_one);
        if !recurse(&OneByOne::along(&order, sale.items, rules), scarce, &mut best, budget) {
            orders::cut_into_blocks(sale, &order, scarce, &mut best, budget);
        }
    } else if scarce > 1 && !recurse(&one_by_one, scarce, &mut best, budget) {
        cut_into_blocks(&one_by_one, scarce, &mut best, budget);
    }
    if rounds >= ample {
        best.note(ample, one_by_one.revenue);
        (best.revenue, best.policy) =
            (one_by_one.revenue, horizon.one_per_item(&one_by_one.entries));
    }
    (best, Some(one_by_one))
}
