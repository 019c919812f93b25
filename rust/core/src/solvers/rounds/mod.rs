//! Offers sent in waves, each chosen after seeing how the last one sold. `docs/rounds.md` has the
//! proofs.
//!
//! A *state* is who has been contacted, and how many items and rounds are left. A *policy* gives
//! the *wave* to send in each state that it can reach.
//!
//! # Outline
//!
//! 1. Plan one round as a plain sale. That is the first incumbent.
//! 2. Work out what asking [one by one](one_by_one) would earn. It is the bound, and it shows how
//!    far down the value order the sale can reach. With *ample* rounds it is also the answer.
//! 3. If the sale has at most 16 candidates, try the [`exact`] dynamic programme over all subsets.
//! 4. If that does not solve all the rounds, restrict waves to consecutive [`blocks`] of the value
//!    order, and solve that dynamic programme on ever finer cuts while the budget lasts.
//! 5. Unfold its solution into a [`schedule`] of the states that it reaches, and improve that by
//!    exchanging customers between waves and by planning the last waves freely.
//! 6. If a gap is left, lower the bound by the [`regret`] that so few rounds force on any policy.
//!
//! The programmes of steps 3 and 4 solve every smaller number of rounds on the way. Step 5 is run
//! for each number in turn, and the best policy for any number is kept. Without a time limit, every
//! step has a count of work of its own, and so does for r rounds just what it would do if there
//! were no more. More rounds then never earn less.

mod blocks;
mod exact;
mod one_by_one;
mod policy;
mod regret;
mod schedule;
#[cfg(test)]
mod tests;

use crate::model::Sale;
use crate::model::ranking::Candidate;
use crate::run::{Budget, Verdict};
use crate::solvers::single::{self, Plan};
use blocks::{Blocks, Cuts};
use exact::Recursion;
use one_by_one::OneByOne;
pub use policy::look_up;
use policy::{Horizon, runs};
use schedule::Schedule;

/// Sales of up to this many rounds are improved beyond blocks, and their revenues listed.
const LISTED: usize = 10;
/// The work allowed for one dynamic programme: as much as a plain sale gets.
const PROGRAMME: u64 = 2_000_000_000;
/// The work for each of the two ways of improving a schedule. There are up to nine schedules, so
/// together they take about as long as the programme.
const IMPROVEMENT: u64 = 100_000_000;
/// The work for tightening the bound, which is enough for its four bands.
const REGRET: u64 = 300_000_000;
/// Two policies whose revenues differ by less than this share differ by rounding.
const TIE: f64 = 1e-13;

/// A policy, and what it earns.
#[derive(Clone, Debug, PartialEq)]
pub struct Strategy {
    pub verdict: Verdict,
    /// What a sale of one round would earn, then of two, and so on up to ten at most.
    pub revenues: Vec<f64>,
    /// The wave for each state that it can reach with more than a negligible chance, for
    /// [`look_up`].
    pub policy: Vec<usize>,
}

/// Plans `sale` over so many `rounds`. Of the rules, it may have only `exclude`.
pub fn solve(sale: Sale, rounds: usize, budget: &mut Budget) -> Strategy {
    let (Incumbent { revenue, policy, mut bound, revenues, .. }, one_by_one) =
        search(sale, rounds, budget);
    if let Some(one_by_one) = one_by_one.filter(|_| !budget.verdict(revenue, bound).optimal) {
        let regret = allot(budget, REGRET, 1.0, |loan| regret::least(&one_by_one, rounds, loan));
        bound = bound.min(one_by_one.ceiling() - regret);
    }
    let revenue = revenues.iter().copied().fold(revenue, f64::max);
    Strategy { verdict: budget.verdict(revenue, bound), revenues, policy }
}

/// The positions of those who get the offer first, in the `sale` that `policy` was planned for.
pub fn opening(policy: &[usize], sale: &Sale, rounds: usize) -> Vec<usize> {
    // A look-up takes `exclude` for those who were contacted since the planning, and nobody was.
    let start = Sale::new(sale.values, sale.probabilities, sale.items);
    // The first state is missing from a policy only if nobody is worth an offer.
    look_up(policy, &start, rounds).unwrap_or_default()
}

/// The positions of the first wave of a plan for `sale`, which must have an item.
pub fn first_wave(sale: Sale, rounds: usize, budget: &mut Budget) -> Vec<usize> {
    if let Some(one_by_one) =
        (rounds > 1).then(|| OneByOne::new(sale)).filter(|q| rounds >= q.ample())
    {
        return one_by_one.entries.iter().take(sale.items).map(|entry| entry.position).collect();
    }
    opening(&search(sale, rounds, budget).0.policy, &sale, rounds)
}

/// The best policy that can be found, and the bound of asking one by one unless a plain sale is
/// all there is to plan.
fn search(sale: Sale, rounds: usize, budget: &mut Budget) -> (Incumbent, Option<OneByOne>) {
    let horizon = Horizon { rounds, items: sale.items };
    if rounds == 1 || sale.items == 0 {
        return (Incumbent::of(&sale, &single::best(sale, budget), horizon), None);
    }
    // The plain sale gets the count of work that it would have alone, or a small share of the time.
    let mut best =
        Incumbent::of(&sale, &single::best(sale, &mut budget.beside(0.1, false)), horizon);
    let one_by_one = OneByOne::new(sale);
    best.bound = one_by_one.ceiling();
    // Each step is allotted its own work. This total is what their progress is measured against.
    budget.allow(PROGRAMME + REGRET + 2 * IMPROVEMENT * rounds.min(LISTED) as u64);
    budget.report(best.revenue, best.bound);

    // The programmes are for rounds that are too few to ask one by one. With ample rounds, they
    // still run for up to `LISTED`, but only to fill in `revenues`.
    let ample = one_by_one.ample();
    let scarce = if rounds < ample { rounds } else { (ample - 1).min(LISTED) };
    if scarce > 1 && !recurse(&one_by_one, scarce, &mut best, budget) {
        cut_into_blocks(&one_by_one, scarce, &mut best, budget);
    }
    if rounds >= ample {
        best.note(ample, one_by_one.revenue);
        (best.revenue, best.policy) =
            (one_by_one.revenue, horizon.one_per_item(&one_by_one.entries));
    }
    (best, Some(one_by_one))
}

/// Runs `task` on a budget of its own. By default that is so much `work`, whatever earlier steps
/// spent. Under a time limit it is a `share` of the time that is left.
fn allot<T>(budget: &mut Budget, work: u64, share: f64, task: impl FnOnce(&mut Budget) -> T) -> T {
    budget.lend(share, |loan| {
        loan.allow(work);
        task(loan)
    })
}

/// Tries the exact recursion, and says whether it solved all the `rounds`.
fn recurse(
    one_by_one: &OneByOne,
    rounds: usize,
    best: &mut Incumbent,
    budget: &mut Budget,
) -> bool {
    let size = one_by_one.entries.len() + one_by_one.behind.len();
    if size > exact::AT_MOST || (size > exact::ALWAYS && budget.is_spent()) {
        return false;
    }
    let everyone = [&one_by_one.entries[..], &one_by_one.behind].concat();
    let recursion = allot(budget, PROGRAMME, 0.8, |loan| {
        Recursion::new(&everyone, one_by_one.items, rounds, loan)
    });
    let solved = recursion.rounds();
    (2..solved).for_each(|rounds| best.note(rounds, recursion.revenue(rounds)));
    if solved > 1 {
        best.consider(solved, recursion.revenue(solved), |horizon| {
            recursion.policy(solved, horizon)
        });
    }
    if solved == best.horizon.rounds {
        best.bound = best.bound.min(recursion.bound(solved, one_by_one.items));
    }
    solved == rounds
}

/// Solves the programme of blocks on ever finer cuts, and improves on the best.
fn cut_into_blocks(
    one_by_one: &OneByOne,
    rounds: usize,
    best: &mut Incumbent,
    budget: &mut Budget,
) {
    let mut solved: Vec<Blocks> = Vec::new();
    for cuts in Cuts::ever_finer(one_by_one) {
        let most = rounds.min(cuts.most_rounds());
        // The coarsest programme is solved whatever the budget, so that every round has a use.
        let blocks = if solved.is_empty() {
            Blocks::new(one_by_one, cuts, most, &mut Budget::of_work(0.0, u64::MAX))
        } else {
            allot(budget, PROGRAMME, 0.9, |loan| {
                let rounds = (2..=most).rev().find(|&rounds| loan.affords(cuts.work(rounds)))?;
                Blocks::new(one_by_one, cuts, rounds, loan)
            })
        };
        let Some(blocks) = blocks else { break };
        budget.report(blocks.revenue(rounds).max(best.revenue), best.bound);
        // If two rounds already meet the bound, so do more, and finer cuts cannot gain.
        let suffices = budget.verdict(blocks.revenue(2), one_by_one.ceiling()).optimal;
        solved.push(blocks);
        if suffices {
            break;
        }
    }

    // A `stage` is a number of rounds: each that is listed, and then the one that was asked for.
    for stage in (2..rounds.min(LISTED + 1)).chain([rounds]) {
        let by_revenue = |a: &&Blocks, b: &&Blocks| a.revenue(stage).total_cmp(&b.revenue(stage));
        let Some(blocks) = solved.iter().max_by(by_revenue) else { return };
        let used = stage.min(blocks.rounds());
        let follow = |order| Schedule::new(order, blocks, one_by_one.items, used);
        // Under a time limit, the two improvements of each stage that is left share equally.
        let share = 0.5 / (1 + rounds.min(LISTED).saturating_sub(stage)) as f64;
        let has_time = |budget: &mut Budget| !allot(budget, IMPROVEMENT, share, Budget::is_spent);
        let improvable = stage <= LISTED
            && !budget.verdict(blocks.revenue(stage), one_by_one.ceiling()).optimal
            && has_time(budget);
        if !improvable && stage < rounds {
            best.note(stage, blocks.revenue(stage));
            continue;
        }
        let mut schedule = follow(one_by_one.entries.clone());
        if improvable {
            let other = follow(allot(budget, IMPROVEMENT, share, |loan| schedule.reordered(loan)));
            if other.revenue() > schedule.revenue() {
                schedule = other;
            }
            allot(budget, IMPROVEMENT, share, |loan| {
                schedule.finish_well(&one_by_one.behind, loan)
            });
        }
        best.consider(stage, schedule.revenue(), |horizon| schedule.policy(horizon));
        budget.report(best.revenue, best.bound);
    }
}

/// The best policy so far, and the best revenue for each smaller number of rounds.
struct Incumbent {
    horizon: Horizon,
    /// What `policy` earns.
    revenue: f64,
    policy: Vec<usize>,
    /// No policy for the whole horizon earns more.
    bound: f64,
    /// The most that has been found for a sale of one round, of two, and so on.
    revenues: Vec<f64>,
}

impl Incumbent {
    /// The policy that sends all of `plan` in the first round.
    fn of(sale: &Sale, plan: &Plan, horizon: Horizon) -> Self {
        let order: Vec<_> = plan.offers.iter().map(|&(at, _)| Candidate::at(sale, at)).collect();
        let mut writer = horizon.writer(&order, 1);
        writer.add(0, sale.items, &[], &runs(0..order.len()));
        let Verdict { revenue, upper_bound: bound, .. } = plan.verdict;
        let revenues = vec![revenue; horizon.rounds.min(LISTED)];
        Self { horizon, revenue, policy: writer.finish(), bound, revenues }
    }

    /// Records that a sale of so many `rounds` can earn `revenue`.
    fn note(&mut self, rounds: usize, revenue: f64) {
        self.revenues.iter_mut().skip(rounds - 1).for_each(|best| *best = best.max(revenue));
    }

    /// Takes a policy for so many `rounds` unless it earns less, by more than rounding.
    fn consider(
        &mut self,
        rounds: usize,
        revenue: f64,
        policy: impl FnOnce(Horizon) -> Vec<usize>,
    ) {
        self.note(rounds, revenue);
        if revenue >= self.revenue * (1.0 - TIE) {
            (self.revenue, self.policy) = (revenue.max(self.revenue), policy(self.horizon));
        }
    }
}
