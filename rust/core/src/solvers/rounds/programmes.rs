//! Running the two dynamic programmes within their budgets, and keeping the best of what they find.

use super::blocks::Blocks;
use super::cuts::Cuts;
use super::exact::{self, Recursion};
use super::incumbent::{Incumbent, LISTED};
use super::reorder;
use super::state_graph::StateGraph;
use crate::bounds::one_by_one::OneByOne;
use crate::run::{Budget, shortfall};

/// The work allowed for one dynamic programme: as much as a plain sale gets.
pub const PROGRAMME: u64 = 2_000_000_000;
/// The work for each of the two ways of improving a state graph. There are up to nine graphs, so
/// together they take about as long as the programme.
pub const IMPROVEMENT: u64 = 100_000_000;
/// The work for reordering a short list, which pays for a few hundred moves among 30 customers.
const REORDERING: u64 = 50_000_000;

/// Runs `task` on a budget of its own. By default that is `work` units, whatever earlier steps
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

/// Solves the programme of blocks on ever finer cuts, each within `work` units, until a solution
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
    for round_count in round_counts(rounds) {
        let by_revenue =
            |a: &&Blocks, b: &&Blocks| a.revenue(round_count).total_cmp(&b.revenue(round_count));
        let Some(blocks) = solved.iter().max_by(by_revenue) else { return };
        finish(one_by_one, blocks, [round_count, rounds], one_by_one.ceiling(), best, budget);
    }
}

/// The numbers of rounds to plan for: each that is listed, and then the one that was asked for.
pub fn round_counts(rounds: usize) -> impl Iterator<Item = usize> {
    (2..rounds.min(LISTED + 1)).chain([rounds])
}

/// Turns `blocks` into a policy for `round_count` of the `rounds`, improves it unless it meets
/// `bound`, and offers it to the incumbent.
pub fn finish(
    one_by_one: &OneByOne,
    blocks: &Blocks,
    [round_count, rounds]: [usize; 2],
    bound: f64,
    best: &mut Incumbent,
    budget: &mut Budget,
) {
    let used = round_count.min(blocks.rounds());
    let follow = |order| StateGraph::new(order, blocks, one_by_one.items, used, one_by_one.rules);
    // Under a time limit, the time is shared equally among the two improvements of each number of
    // rounds that is left.
    let share = 0.5 / (1 + rounds.min(LISTED).saturating_sub(round_count)) as f64;
    let has_time = |budget: &mut Budget| !allot(budget, IMPROVEMENT, share, Budget::is_spent);
    let improvable = round_count <= LISTED
        && shortfall(blocks.revenue(round_count), bound) > budget.gap()
        && has_time(budget);
    if !improvable && round_count < rounds && !one_by_one.rules.bind() {
        // The same blocks earn no less with more rounds, so this policy will not be needed.
        return best.note(round_count, blocks.revenue(round_count));
    }
    let mut graph = follow(one_by_one.entries.clone());
    if improvable {
        let other = follow(allot(budget, IMPROVEMENT, share, |part| graph.reordered(part)));
        if other.revenue() > graph.revenue() {
            graph = other;
        }
        let everyone = [&one_by_one.entries[..], &one_by_one.behind].concat();
        allot(budget, IMPROVEMENT, share, |part| graph.replan_last_waves(&everyone, part));
        if let Some(mut other) =
            allot(budget, REORDERING, share, |part| reorder::improved(one_by_one, used, part))
        {
            allot(budget, IMPROVEMENT, share, |part| other.replan_last_waves(&everyone, part));
            if other.revenue() > graph.revenue() {
                graph = other;
            }
        }
    }
    best.consider(round_count, graph.revenue(), |horizon| graph.policy(horizon));
    budget.report(best.revenue, best.bound);
}
