//! Timetables for sales that share customers, who may each get only so many offers and wins.
//! `docs/live-day.md` has the method.
//!
//! Like [`joint`](crate::solvers::joint), this puts a price on each customer, and so takes the
//! sales apart. Each is then planned by [`schedule`].
//!
//! 1. The [`bound`] also gives the first prices.
//! 2. In the [`market`], the sales revise their timetables in turn, and allow for the [`crowding`]
//!    of customers who could win elsewhere. The prices move, and the sales [`settle`] within the
//!    limits.
//! 3. The [`figures`] are exact if every offer is sure to be within the limits, and else simulated.

mod bound;
mod crowding;
mod figures;
mod group;
mod market;
mod settle;

use super::links::{Allowance, linked_by_allowances};
use super::shared::{Report, TooLarge, plan_groups};
use crate::model::Selection;
use crate::model::sum::total;
use crate::run::{Budget, Progress, Verdict, shortfall};
use crate::solvers::schedule::{self, Outcome, Sale, Sending};
use figures::Figures;
use group::{Group, LinkedSale, Timetable};
use market::Counting;

/// Offers on standby make a plan harder to follow, so they must add this share of its revenue.
/// Planning again gains a few percent more, so the revenue stays within a tenth of a real day's.
const STANDBY_GAIN: f64 = 0.05;
/// A queue has poorer local optima, so a group with one gets up to so much more work. That is
/// about 50 ms, and at most three times its own.
const ORDERED_WORK: u64 = 30_000_000;
/// A sale with no link gets at most so many times its default work, so that a call takes about as
/// long whether its sales are linked or not.
const LONE_WORK: u64 = 3;
/// The share of a time limit for the bound, and then that of the rest for the timetables.
const SHARES: [f64; 2] = [0.2, 0.8];

/// One sale's part of the plan.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// Its gap is that of the group, and its bound is only its share of the group's.
    pub verdict: Verdict,
    /// Those that go out now keep the limits. Later ones may be on standby.
    pub offers: Timetable,
    pub outcome: Outcome,
    /// That of its own revenue, which is 0 if that is exact.
    pub standard_error: f64,
    /// The standard error of the group's revenue, divided evenly among its sales.
    pub share_of_error: f64,
}

/// The rows of a table, and what each customer may still get.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub sales: usize,
    pub sale_of: &'a [u32],
    /// An index into the allowances. No customer is in a sale twice.
    pub customer_of: &'a [u32],
    /// A customer with no offer or no win left must be excluded, and the latter has no open offer.
    pub allowances: &'a [Allowance],
}

/// Plans every sale, and hands each plan to `keep` with its rows, in order of sale. `whole` gives a
/// sale with the columns of the whole table.
///
/// If the `slots` are given, with NaN for never, the plans are those, and have no bound.
pub fn plan<'a>(
    table: Table,
    whole: impl Fn(usize) -> (Sale<'a>, Sending<'a>) + Sync,
    slots: Option<&[f64]>,
    budget: &Budget,
    keep: impl FnMut(&[usize], Plan),
) -> Result<(), TooLarge> {
    let sales: Vec<_> = (0..table.sales).map(whole).collect();
    let offer = |(row, (&sale, &customer)): (usize, (&u32, &u32))| {
        let own = &sales[sale as usize].0;
        let is_open = own.is_open(row);
        (own.list.items > 0 && (is_open || own.may_ask(row))).then_some((sale, customer, is_open))
    };
    let offers = table.sale_of.iter().zip(table.customer_of).enumerate().filter_map(offer);
    let group_of = linked_by_allowances(offers, table.sales, table.allowances);

    let plan_group = |members: &[(usize, Selection)], report: Report, budget: &mut Budget| {
        let selected = members.iter().map(|(sale, rows)| {
            let (sale, sending) = sales[*sale];
            (sale.select(rows), sending.select(rows), rows.of(table.customer_of))
        });
        let group = Group::new(selected, table.allowances);
        let plans = match slots {
            None => solve(&group, budget),
            Some(slots) => follow(&group, members.iter().map(|(_, rows)| rows.of(slots)), budget),
        };
        report(Progress {
            revenue: total(plans.iter().map(|plan| plan.verdict.revenue)),
            upper_bound: total(plans.iter().map(|plan| plan.verdict.upper_bound)),
            done: 1.0,
        });
        plans
    };
    plan_groups(table.sale_of, &group_of, budget, plan_group, keep)
}

fn solve(group: &Group, budget: &mut Budget) -> Vec<Plan> {
    if let [alone] = &group.sales[..] {
        return vec![solve_alone(alone, budget)];
    }
    let is_ordered = group.sales.iter().any(|linked| linked.sending.order.is_some());
    let work: u64 = group.sales.iter().map(LinkedSale::default_work).sum();
    let work = work + if is_ordered { ORDERED_WORK.min(3 * work) } else { 0 };
    let (bound, prices) = budget.allow(work).stage(SHARES[0], |budget| bound::bound(group, budget));
    // Under an order, whoever is passed over must be on standby, in case they have an offer left.
    let mut countings = vec![Counting::Expected];
    countings.extend((!is_ordered && group.has_too_few_offers()).then_some(Counting::Planned));
    let found = budget.side_by_side(countings, |counting, budget| {
        let search =
            |budget: &mut Budget| settle::timetables(group, counting, &prices, budget.allow(work));
        let timetables = budget.stage(SHARES[1], search);
        (Figures::of(group, &timetables, budget), timetables)
    });
    let best = found.into_iter().reduce(|with_standby, without| {
        let gain = shortfall(without.0.revenue(), with_standby.0.revenue());
        if gain > STANDBY_GAIN { with_standby } else { without }
    });
    let (figures, timetables) = best.expect("there is a search");
    plans(figures, timetables, bound, budget.gap())
}

fn solve_alone(alone: &LinkedSale, budget: &mut Budget) -> Plan {
    let work = LONE_WORK * alone.default_work();
    let schedule::Plan { mut verdict, offers, outcome, ceiling, .. } =
        schedule::solve_within(alone.sale, alone.sending, work, budget);
    // Even the best timetable can earn less than planning again does.
    if alone.slots() > 1 {
        verdict = Verdict::of_net(verdict.revenue, outcome.accounts.size(), ceiling, budget.gap());
    }
    Plan { verdict, offers, outcome, standard_error: 0.0, share_of_error: 0.0 }
}

fn follow<'a>(
    group: &Group,
    slots: impl Iterator<Item = &'a [f64]>,
    budget: &mut Budget,
) -> Vec<Plan> {
    let timetable = |slots: &[f64]| {
        let planned = slots.iter().enumerate().filter(|(_, slot)| !slot.is_nan());
        planned.map(|(position, &slot)| (position, slot as usize)).collect()
    };
    let timetables: Vec<_> = slots.map(timetable).collect();
    let figures = Figures::of(group, &timetables, budget);
    let revenue = figures.revenue();
    plans(figures, timetables, revenue, 0.0)
}

/// Compares the total revenue with the `bound`, and splits the difference among the sales.
fn plans(figures: Figures, timetables: Vec<Timetable>, bound: f64, tolerance: f64) -> Vec<Plan> {
    let sizes = total(figures.outcomes.iter().map(|own| own.accounts.size()));
    let whole = match &figures.errors {
        Some(_) => Verdict::of_estimate(figures.revenue(), bound),
        None => Verdict::of_net(figures.revenue(), sizes, bound, tolerance),
    };
    let count = timetables.len();
    let (errors, error) = figures.errors.unwrap_or((vec![0.0; count], 0.0));
    let plan = |((outcome, offers), standard_error): ((Outcome, _), _)| Plan {
        verdict: whole.part(outcome.accounts.net(), outcome.accounts.size(), sizes, count),
        offers,
        outcome,
        standard_error,
        share_of_error: error / count as f64,
    };
    figures.outcomes.into_iter().zip(timetables).zip(errors).map(plan).collect()
}
