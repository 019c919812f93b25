//! Sales that share customers, each of whom may get only so many offers in all.
//! `docs/shared-customers.md` has the proofs.
//!
//! This is a Lagrangian decomposition. Each customer's limit has a multiplier, called their
//! *price*, which every offer to them must pay. Each sale is then an independent [`subproblem`],
//! which maximises its *profit*: its net revenue less the prices. The best profits, plus each price
//! times its limit, bound every joint plan. All the steps look for prices that make this bound low,
//! and build plans from the solutions of the subproblems.
//!
//! 1. Start from the best [`assignment`] of one offer to each item.
//! 2. Plan the sales apart. If they have few [`conflicts`], branch on those.
//! 3. Make a few runs of the [`subgradient`] method. After each, [`repair`] its solutions, improve
//!    them by ejection [`chains`], join their best parts by [`crossover`], and make a [`proof`].
//! 4. If the budget can pay for a [`master`] problem, go on by branch and price, in the [`tree`].
//!    If not, go on with longer runs.
//!
//! [`auto`] takes steps 2 to 4.

mod assignment;
mod auto;
mod chains;
mod conflicts;
mod crossover;
mod generation;
mod group;
mod list;
mod local_search;
mod margins;
mod master;
mod node;
mod plan;
mod proof;
mod repair;
mod sale;
mod short_lists;
mod state;
mod subgradient;
mod subproblem;
#[cfg(test)]
mod tests;
mod tree;

pub use group::Group;
pub use master::{Changes, Master, NewMaster, Solution};
pub use plan::SalePlan;

use crate::model::sum::total;
use crate::plain;
use crate::run::{Budget, Progress, shortfall};
use state::SearchState;

/// A large group has this much work for each pair, where that is more than the default budget. It
/// pays for two or three runs of the subgradient method, so the gap does not grow with the size.
const WORK_A_PAIR: u64 = 20_000;
/// The share of a time limit that the assignment may use. Without a time limit it has a work budget
/// of its own, so that the search loses nothing to it.
const ASSIGNMENT: f64 = 0.4;
/// A sale's own plan may give up this share of its revenue to save offers, at the default gap.
const NEGLIGIBLE: f64 = 1e-9;

/// Plans the sales of `group`, and tells `report` how far it has come.
pub fn solve(
    group: &Group,
    new_master: NewMaster,
    report: &(dyn Fn(Progress) + Sync),
    budget: &mut Budget,
) -> Vec<SalePlan> {
    let (baseline, plans);
    if let [alone] = &group.sales[..] {
        // A lone sale keeps the whole work budget, and so gets the plan that it would get in any
        // table.
        baseline = assignment::solve(group, &mut budget.clone());
        let own = plain::best(alone.sale, budget);
        // A wide gap or a short time can leave that plan below the assignment.
        plans = if shortfall(own.verdict.revenue, baseline.offers[0].revenue) > NEGLIGIBLE {
            plan::finalise(group, &baseline.offers, own.verdict.upper_bound, budget.gap())
        } else {
            vec![own]
        };
    } else {
        let work = (budget.left() as u64).max(WORK_A_PAIR * group.size as u64);
        budget.allow(work);
        let share = if budget.is_timed() { ASSIGNMENT } else { 1.0 };
        baseline = budget.clone().stage(share, |own| assignment::solve(group, own));
        let mut search = SearchState::new(group, baseline.offers.clone(), report, budget);
        auto::run(&mut search, new_master, budget);
        plans = plan::finalise(group, &search.plan, search.bound, budget.gap());
    }
    report(Progress {
        revenue: total(plans.iter().map(|plan| plan.verdict.revenue)),
        upper_bound: total(plans.iter().map(|plan| plan.verdict.upper_bound)),
        done: 1.0,
    });
    let beside_baseline = |(plan, own): (_, &sale::Offers)| SalePlan {
        plan,
        assignment_revenue: if baseline.is_best { own.revenue } else { f64::NAN },
        assignment_offers: own.members.len(),
    };
    plans.into_iter().zip(&baseline.offers).map(beside_baseline).collect()
}
