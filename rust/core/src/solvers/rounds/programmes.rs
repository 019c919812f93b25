//! Running the two dynamic programmes within their budgets, and keeping the best of what they find.

use super::blocks::Blocks;
use super::cuts::Cuts;
use super::exact::{self, Recursion};
use super::incumbent::{Incumbent, LISTED};
use super::reorder;
use super::schedule::Schedule;
use crate::bounds::one_by_one::OneByOne;
use crate::run::{Budget, shortfall};

/// The work allowed for one dynamic programme: as much as a plain sale gets.
pub const PROGRAMME: u64 = 2_000_000_000;
/// The work for each of the two ways of improving a schedule. There are up to nine schedules, so
/// together they take about as long as the programme.
pub const IMPROVEMENT: u64 = 100_000_000;
/// The work for reordering a short list, which pays for a few hundred moves among 30 customers.
const REORDERING: u64 = 50_000_000;

/// Runs `task` on a budget of its own. By default that is so much `work`, whatever earlier steps
/// spent. Under a time limit it is a `share` of the time that is left.
pub fn allot<T>(
    budget: &mut Budget,
    work: u64,
    share: f64,
    task: impl FnOnce(&mut Budget) -> T,
) -> T {
    budget.stage(share, |part| task(part.quiet().allow(work)))
}

/// Tries the exact recursion, and says whether it solved all the `rounds`.
pub fn recurse(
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
    let recursion = allot(budget, PROGRAMME, 0.8, |part| {
        Recursion::new(&everyone, one_by_one.items, rounds, one_by_one.rules, part)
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

/// Solves the programme of blocks on ever finer cuts, each within so much `work`, until one
/// `suffices`.
pub fn solve_blocks(
    one_by_one: &OneByOne,
    rounds: usize,
    work: u64,
    budget: &mut Budget,
    mut suffices: impl FnMut(&Blocks, &mut Budget) -> bool,
) -> Vec<Blocks> {
    let mut solved: Vec<Blocks> = Vec::new();
    for cuts in Cuts::ever_finer(one_by_one) {
        let most = rounds.min(cuts.most_rounds());
        // The coarsest programme is solved whatever the budget, so that every round has a use.
        let blocks = if solved.is_empty() {
            Blocks::new(one_by_one, cuts, most, &mut Budget::of_work(0.0, u64::MAX))
        } else {
            allot(budget, work, 0.9, |part| {
                let rounds = (2..=most).rev().find(|&rounds| part.affords(cuts.work(rounds)))?;
                Blocks::new(one_by_one, cuts, rounds, part)
            })
        };
        let Some(blocks) = blocks else { break };
        let is_last = suffices(&blocks, budget);
        solved.push(blocks);
        if is_last {
            break;
        }
    }
    solved
}

/// Plans a sale without rules in blocks of the value order, and improves on those.
pub fn cut_into_blocks(
    one_by_one: &OneByOne,
    rounds: usize,
    best: &mut Incumbent,
    budget: &mut Budget,
) {
    let solved = solve_blocks(one_by_one, rounds, PROGRAMME, budget, |blocks, budget| {
        budget.report(blocks.revenue(rounds).max(best.revenue), best.bound);
        // If two rounds already meet the bound, so do more, and finer cuts cannot gain.
        shortfall(blocks.revenue(2), one_by_one.ceiling()) <= budget.gap()
    });
    for stage in stages(rounds) {
        let by_revenue = |a: &&Blocks, b: &&Blocks| a.revenue(stage).total_cmp(&b.revenue(stage));
        let Some(blocks) = solved.iter().max_by(by_revenue) else { return };
        finish(one_by_one, blocks, [stage, rounds], one_by_one.ceiling(), best, budget);
    }
}

/// The numbers of rounds to plan for: each that is listed, and then the one that was asked for.
pub fn stages(rounds: usize) -> impl Iterator<Item = usize> {
    (2..rounds.min(LISTED + 1)).chain([rounds])
}

/// Follows `blocks` for one `stage` of the `rounds`, and improves on them unless they meet `bound`.
pub fn finish(
    one_by_one: &OneByOne,
    blocks: &Blocks,
    [stage, rounds]: [usize; 2],
    bound: f64,
    best: &mut Incumbent,
    budget: &mut Budget,
) {
    let used = stage.min(blocks.rounds());
    let follow = |order| Schedule::new(order, blocks, one_by_one.items, used, one_by_one.rules);
    // Under a time limit, the two improvements of each stage that is left share equally.
    let share = 0.5 / (1 + rounds.min(LISTED).saturating_sub(stage)) as f64;
    let has_time = |budget: &mut Budget| !allot(budget, IMPROVEMENT, share, Budget::is_spent);
    let improvable = stage <= LISTED
        && shortfall(blocks.revenue(stage), bound) > budget.gap()
        && has_time(budget);
    if !improvable && stage < rounds && !one_by_one.rules.bind() {
        // The same blocks earn no less with more rounds, so this policy will not be needed.
        return best.note(stage, blocks.revenue(stage));
    }
    let mut schedule = follow(one_by_one.entries.clone());
    if improvable {
        let other = follow(allot(budget, IMPROVEMENT, share, |part| schedule.reordered(part)));
        if other.revenue() > schedule.revenue() {
            schedule = other;
        }
        let everyone = [&one_by_one.entries[..], &one_by_one.behind].concat();
        allot(budget, IMPROVEMENT, share, |part| schedule.finish_well(&everyone, part));
        if let Some(mut other) =
            allot(budget, REORDERING, share, |part| reorder::improved(one_by_one, used, part))
        {
            allot(budget, IMPROVEMENT, share, |part| other.finish_well(&everyone, part));
            if other.revenue() > schedule.revenue() {
                schedule = other;
            }
        }
    }
    best.consider(stage, schedule.revenue(), |horizon| schedule.policy(horizon));
    budget.report(best.revenue, best.bound);
}
