//! Sales that share customers. Each group of linked sales is planned as one, in parallel with the
//! others.

use std::sync::Mutex;

use super::Groups;
use super::links::{Links, Sharing};
use super::progress::{NO_PROGRESS, TotalProgress};
use crate::model::{Rules, Sale, Selection};
use crate::run::{Budget, Progress, parallel};
use crate::solvers::joint::{self, Group, NewMaster, SalePlan};

/// The most rows in one group of linked sales.
pub const MOST_ROWS: usize = 2_000_000;
/// This share of a time limit is split evenly among the groups, and the rest by their rows. By rows
/// alone, a few sales beside a large group would not get the milliseconds that any search needs.
const SPLIT_EVENLY: f64 = 0.25;

/// A group with more than the `most` rows, and its first sale.
#[derive(Debug, PartialEq)]
pub struct TooLarge {
    pub sale: usize,
    pub rows: usize,
    pub most: usize,
}

/// Plans this many `sales`, and hands each plan to `keep` with its rows, in order of sale. `whole`
/// gives a sale's items and cap with the columns of the whole table.
pub fn plan_shared<'a>(
    (sale_of, sales): (&[u32], usize),
    whole: impl Fn(usize) -> Sale<'a> + Sync,
    sharing: Sharing,
    new_master: NewMaster,
    budget: &Budget,
    keep: impl FnMut(&[usize], SalePlan),
) -> Result<(), TooLarge> {
    if sales == 0 {
        return Ok(());
    }
    let links = Links::new(sale_of, sales, sharing, whole(0).rules);
    let solve = |group: &[(usize, Selection)], report: Report, budget: &mut Budget| {
        let selected = group.iter().map(|(sale, rows)| {
            let sale = whole(*sale);
            let rules = Rules { exclude: Some(&links.exclude), ..sale.rules };
            (Sale { rules, ..sale }.select(rows), rows.of(&links.contested))
        });
        joint::solve(&Group::new(selected, &links.limits), new_master, report, budget)
    };
    plan_groups(sale_of, &links.group_of, budget, solve, keep)
}

/// Is told how far the search of a group has come.
pub type Report<'a> = &'a (dyn Fn(Progress) + Sync);

/// Plans each group by `solve`, which gets the number and the rows of each of its sales. `group_of`
/// has the first sale of each sale's group.
///
/// Each group has the whole work limit to itself, and so gets the plan that it would get alone. A
/// time limit is shared out among them. Progress is the total of the groups that have begun.
pub fn plan_groups<Plan: Send>(
    sale_of: &[u32],
    group_of: &[u32],
    budget: &Budget,
    solve: impl Fn(&[(usize, Selection)], Report, &mut Budget) -> Vec<Plan> + Sync,
    mut keep: impl FnMut(&[usize], Plan),
) -> Result<(), TooLarge> {
    let sales = group_of.len();
    let (by_sale, by_group) = (Groups::new(sale_of, sales), Groups::new(group_of, sales));
    let size = |group: &[usize]| group.iter().map(|&sale| by_sale.rows(sale).len()).sum::<usize>();
    let mut groups: Vec<_> = by_group.filled().collect();
    if let Some(group) = groups.iter().find(|group| group.len() > 1 && size(group) > MOST_ROWS) {
        return Err(TooLarge { sale: group[0], rows: size(group), most: MOST_ROWS });
    }
    // The time that the small groups do not need is then left for the large.
    groups.sort_by_cached_key(|group| size(group));

    let progress = TotalProgress::new();
    let plan_one = |index: usize| {
        let group = groups[index];
        let by_rows = size(group) as f64 / sale_of.len().max(1) as f64;
        let share = SPLIT_EVENLY / groups.len() as f64 + (1.0 - SPLIT_EVENLY) * by_rows;

        let select = |&sale: &usize| (sale, Selection::new(by_sale.rows(sale)));
        let group: Vec<_> = group.iter().map(select).collect();
        let latest = Mutex::new(NO_PROGRESS);
        let report = |own: Progress| {
            let new = Progress { done: share * own.done, ..own };
            let mut latest = latest.lock().expect("adding cannot panic");
            progress.update(std::mem::replace(&mut latest, new), new);
        };
        progress.run(share, budget, |own| solve(&group, &report, own.quiet()))
    };
    let plans = parallel::map(groups.len(), plan_one).into_iter().flatten();
    let mut plans: Vec<_> = groups.into_iter().flatten().zip(plans).collect();
    plans.sort_unstable_by_key(|(sale, _)| **sale);
    plans.into_iter().for_each(|(&sale, plan)| keep(by_sale.rows(sale), plan));
    Ok(())
}
