//! Sales that have nothing in common, and so are planned in parallel.

use super::Groups;
use super::progress::{NO_PROGRESS, TotalProgress};
use crate::model::Selection;
use crate::run::{Budget, Progress, Verdict, parallel};

/// The number of sales whose plans are held at once. More would only take memory, since with this
/// many the threads seldom wait for the last one.
const AT_ONCE: usize = 4096;

/// Runs `task` on every sale, and lists the results in order.
pub fn map<T: Send>(groups: &Groups, task: impl Fn(usize, &Selection) -> T + Sync) -> Vec<T> {
    parallel::map(groups.count(), |sale| task(sale, &Selection::new(groups.rows(sale))))
}

/// Plans every sale by `solve`, and hands each plan to `keep` with its rows, in order of sale.
/// The first refusal in that order is returned, with the number of its sale.
///
/// Each sale has the whole work limit to itself, and so gets the plan that it would get alone. A
/// time limit is for the whole table, and is shared out by the number of rows. Progress is the
/// total of the `verdict`s of the sales that are done.
pub fn plan<Plan: Send, Refusal: Send>(
    groups: &Groups,
    budget: &Budget,
    solve: impl Fn(usize, &Selection, &mut Budget) -> Result<Plan, Refusal> + Sync,
    verdict: impl Fn(&Plan) -> Verdict + Sync,
    mut keep: impl FnMut(&[usize], Plan),
) -> Result<(), (usize, Refusal)> {
    let (count, progress) = (groups.count(), TotalProgress::new());
    let plan_one = |sale: usize| {
        let share = groups.share(sale);
        let plan = progress.run(share, budget, |own| {
            let own = if count == 1 { own } else { own.quiet() };
            solve(sale, &Selection::new(groups.rows(sale)), own)
        })?;
        let Verdict { revenue, upper_bound, .. } = verdict(&plan);
        progress.update(NO_PROGRESS, Progress { revenue, upper_bound, done: share });
        Ok(plan)
    };
    for first in (0..count).step_by(AT_ONCE) {
        let plans = parallel::map(AT_ONCE.min(count - first), |offset| plan_one(first + offset));
        for (sale, plan) in (first..).zip(plans) {
            keep(groups.rows(sale), plan.map_err(|why| (sale, why))?);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exact(&revenue: &f64) -> Verdict {
        Verdict::new(revenue, revenue, 0.0)
    }

    #[test]
    fn each_sale_gets_its_own_rows_and_a_whole_budget() {
        let count = AT_ONCE + 3;
        let sale_of: Vec<_> = (0..3 * count).map(|row| (row % count) as u32).collect();
        let column: Vec<_> = (0..3 * count).map(|row| row as f64).collect();
        let solve = |_, rows: &Selection, budget: &mut Budget| {
            assert!(budget.affords(10) && !budget.affords(11));
            budget.spend(10);
            Ok::<_, ()>(rows.of(&column).iter().sum())
        };
        let mut next = 0;
        let keep = |rows: &[usize], sum: f64| {
            assert_eq!(rows, [next, next + count, next + 2 * count]);
            assert_eq!(sum, rows.iter().sum::<usize>() as f64);
            next += 1;
        };
        plan(&Groups::new(&sale_of, count), &Budget::of_work(0.0, 10), solve, exact, keep).unwrap();
        assert_eq!(next, count);
    }

    #[test]
    fn the_first_refusal_names_its_sale() {
        let solve = |sale, _: &Selection, _: &mut Budget| {
            if sale == 0 { Ok(0.0) } else { Err(10 * sale) }
        };
        let groups = Groups::new(&[2, 1, 0], 3);
        assert_eq!(plan(&groups, &Budget::new(0.0, None), solve, exact, |_, _| ()), Err((1, 10)));
    }
}
