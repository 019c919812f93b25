//! Whom to ask when: a timetable of offers that stay open.
//!
//! An offer goes out at its time unless the sale has sold out, and replies come after random
//! delays. Let G_i(t) be the chance that customer i has accepted by t if their offer goes out, and
//! N(t) the number who have. Holding back offers after a sell-out does not change who wins, so i
//! wins with chance ∫ P[N without i at t < items] dG_i(t).
//!
//! - [`timing`], [`timeline`], [`tables`] and [`outcome`] evaluate that.
//! - [`batches`] finds the best rule of the form "so many, every so often".
//! - [`exhaustive`] tries every timetable where there are few. Otherwise [`search`] improves the
//!   best batches by [`sweep`]s, [`runs`] and [`kick`]s.
//! - The bound is that of asking one by one, as if every reply came at once.
//! - A [`draft`] is revised by the same search, for sales that are planned together.

mod batches;
mod draft;
mod exhaustive;
mod kick;
mod outcome;
mod pauses;
mod pool;
mod problem;
mod runs;
mod sale;
mod scorer;
mod search;
mod sweep;
mod tables;
#[cfg(test)]
mod tests;
mod timeline;
mod timing;

pub use batches::Batches;
pub use draft::{DraftOffer, Revision, revise};
pub use outcome::Outcome;
pub use sale::{Sale, Sending};
pub use search::Effort;
pub use timing::{Delays, Timing};

use crate::bounds::discounted;
use crate::model::{self, Rules};
use crate::plain;
use crate::run::{Budget, Verdict, shortfall};
use pauses::without_pauses;
use problem::{Entry, Problem};

/// The work that finding the best batches may take. Only thousands of offers need so much.
const BATCHES_WORK: u64 = 200_000_000;
/// The batches replace the timetable only if they earn more by this share, since they may send
/// needless offers, or send them later.
const NEGLIGIBLE: f64 = 1e-9;
/// With equal values and no costs, one wave meets the bound. It is tried, for a millisecond, where
/// the batches fall short by less than their own tolerance, which no search would make up.
const NEARLY: f64 = 1e-5;
const WAVE_WORK: u64 = 1_000_000;

/// Whom to ask when, and what to expect of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub verdict: Verdict,
    /// The position of each customer who gets an offer, and the number of their send time.
    pub offers: Vec<(usize, usize)>,
    pub outcome: Outcome,
    pub batches: Batches,
    /// No policy earns more, even if it plans again. The bound of the verdict is only for
    /// timetables.
    pub ceiling: f64,
}

/// What to expect if each customer is asked at their time in `send_at`, or never if that is NaN.
/// The times are from 0 up to the deadline, and the rules other than the costs are ignored.
pub fn evaluate(sale: Sale, send_at: &[f64]) -> Outcome {
    let timed = |at: usize| (!send_at[at].is_nan()).then(|| sale.offer(at, send_at[at]));
    sale.open_offers().with((0..send_at.len()).filter_map(timed)).outcome()
}

/// Plans a timetable. The cap of the sale's rules is for each batch.
pub fn solve(sale: Sale, sending: Sending, budget: &mut Budget) -> Plan {
    solve_within(sale, sending, u64::MAX, budget)
}

/// The same, where the searches that prove nothing get at `most` so much work by default.
pub fn solve_within(sale: Sale, sending: Sending, most: u64, budget: &mut Budget) -> Plan {
    let problem = Problem::new(sale, sending);
    let ceiling = budget.stage(0.1, |budget| ceiling(&problem, budget));
    let mut bound = ceiling;
    let mut batches = budget.stage(0.4, |budget| {
        batches::best(&problem, bound, budget.allow(BATCHES_WORK.min(most / 2)))
    });
    let fixed = batches.timetable(&problem);
    let is_plain = problem.open.open == 0 && !problem.is_ordered();

    let (mut found, mut is_proved) = (None, false);
    if is_plain && problem.slots() == 1 {
        let (wave, verdict) = single_wave(&problem, budget);
        (found, bound) = (Some(wave), verdict.upper_bound);
    } else if exhaustive::is_small(&problem, budget.clone()) {
        found = budget.stage(0.8, |budget| exhaustive::best(&problem, budget));
        is_proved = found.is_some();
    } else if is_plain && shortfall(batches.revenue, bound) < NEARLY {
        let gap = budget.gap();
        let solve =
            |budget: &mut Budget| single_wave(&problem, budget.subproblem(gap / 4.0, WAVE_WORK));
        let (wave, verdict) = budget.stage(0.1, solve);
        found = (shortfall(verdict.revenue, bound) <= gap).then_some(wave);
    }
    let found = found.unwrap_or_else(|| {
        // The batches count towards the work of a sale, but leave the search at least half.
        let work = search::default_work(&problem, fixed.len()).min(most);
        let budget = budget.allow(work - budget.spent().min(work / 2));
        search::improve(&problem, fixed.clone(), bound, budget)
    });

    let [found, fixed] = [found, fixed].map(|timetable| without_pauses(&problem, timetable));
    let outcome = problem.offers(&found).outcome();
    let of_batches = if fixed == found { outcome } else { problem.offers(&fixed).outcome() };
    let in_batches = of_batches.accounts.net();
    let is_worse = outcome.accounts.net() < in_batches - NEGLIGIBLE * in_batches.abs();
    let (outcome, timetable) = if is_worse { (of_batches, fixed) } else { (outcome, found) };
    let revenue = outcome.accounts.net();
    batches.revenue = in_batches.min(revenue);
    let bound = if is_proved { revenue } else { bound };
    let offer = |entry: &Entry| (problem.candidates[entry.rank].position, entry.slot);
    Plan {
        verdict: Verdict::of_net(revenue, outcome.accounts.size(), bound, budget.gap()),
        offers: timetable.iter().map(offer).collect(),
        outcome,
        batches,
        ceiling,
    }
}

/// Runs `task` on the plain sale in which every candidate is asked now, or not at all. The open
/// offers follow the candidates.
fn as_plain<T>(problem: &Problem, cap: usize, task: impl FnOnce(model::Sale) -> T) -> T {
    let timing = problem.open.timing;
    let (reach, open) = (timing.reach(0.0), problem.open.offers.iter());
    let all = problem.candidates.iter().map(|candidate| (candidate.recipient, reach));
    let all = all.chain(open.map(|offer| (offer.recipient, timing.reach(offer.time))));
    let (values, probabilities, offer_costs, turn_away_costs): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) =
        all.map(|(one, reach)| {
            (one.value, (one.probability * reach).min(1.0), one.offer_cost, one.turn_away_cost)
        })
        .collect();
    let rules = Rules::with_costs(Some(cap), &offer_costs, &turn_away_costs);
    let (rules, items) = (rules.simplified(values.len()), problem.open.items);
    task(model::Sale { values: &values, probabilities: &probabilities, items, rules })
}

/// No policy earns more than asking one by one, even if it plans again as replies come.
fn ceiling(problem: &Problem, budget: &mut Budget) -> f64 {
    if problem.open.items == 0 {
        return 0.0;
    }
    let offers = problem.caps.iter().sum::<usize>() + problem.open.open;
    as_plain(problem, offers, |sale| discounted::ceiling(sale, 1, budget))
}

/// The best timetable that has only the first slot, judged among those. No offer may be open.
fn single_wave(problem: &Problem, budget: &mut Budget) -> (Vec<Entry>, Verdict) {
    let plan = as_plain(problem, problem.caps[0], |sale| plain::best(sale, budget));
    let wave = plan.offers.iter().map(|&(rank, _)| Entry { slot: 0, rank }).collect();
    (wave, plan.verdict)
}
