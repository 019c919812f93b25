//! Many independent sales, whose customers are the rows of one table.

use std::sync::Mutex;

use super::{Method, Plan, TooMany, solve};
use crate::model::{OneOrEach, Rules, Sale};
use crate::run::{Budget, Progress, checkpoint, parallel};

/// Sales whose plans are held at once.
const ROUND: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    /// Every row as if in one sale. Its `items` and `max_offers` are not used.
    pub rows: Sale<'a>,
    /// The sale of each row, numbered from 0.
    pub sale_of: &'a [u32],
    /// The items of each sale.
    pub items: &'a [usize],
    /// The cap of each sale.
    pub max_offers: Option<&'a [usize]>,
}

pub struct TablePlan {
    /// Whether each row gets the offer.
    pub offer: Vec<bool>,
    /// Each row's chance of winning an item.
    pub win_probabilities: Vec<f64>,
    /// The number of offers in each sale, and its plan with the `offers` left out.
    pub sales: Vec<(usize, Plan)>,
}

/// Plans every sale, in parallel. A refusal comes with the number of the sale.
///
/// Each sale has a count of work to itself, and so gets the plan that it would get alone. A time
/// limit is for the whole table, and is shared out by the number of rows.
pub fn solve_table(
    table: Table,
    method: Method,
    budget: &mut Budget,
) -> Result<TablePlan, (usize, TooMany)> {
    let (count, size) = (table.items.len(), table.sale_of.len());
    let groups = Groups::new(table.sale_of, count);
    let mut result = TablePlan {
        offer: vec![false; size],
        win_probabilities: vec![0.0; size],
        sales: Vec::with_capacity(count),
    };
    let progress = Mutex::new(Progress { revenue: 0.0, upper_bound: 0.0, done: 0.0 });
    for first in (0..count).step_by(ROUND) {
        let plans = parallel::map(ROUND.min(count - first), |offset| {
            let (sale, rows) = (first + offset, groups.rows(first + offset));
            let weight = rows.len() as f64 / size.max(1) as f64;
            let lock = || progress.lock().expect("adding cannot panic");
            let share = weight / (1.0 - lock().done).max(weight);
            let mut own = budget.beside(share, count == 1);
            let plan =
                solve_rows(&table, sale, rows, method, &mut own).map_err(|why| (sale, why))?;
            let mut progress = lock();
            progress.revenue += plan.verdict.revenue;
            progress.upper_bound += plan.verdict.upper_bound;
            progress.done = (progress.done + weight).min(1.0);
            progress.publish();
            Ok(plan)
        });
        for (sale, plan) in (first..).zip(plans) {
            let mut plan: Plan = plan?;
            let offers = std::mem::take(&mut plan.offers);
            for &(position, chance) in &offers {
                let row = groups.rows(sale)[position];
                (result.offer[row], result.win_probabilities[row]) = (true, chance);
            }
            result.sales.push((offers.len(), plan));
        }
    }
    Ok(result)
}

fn solve_rows(
    table: &Table,
    sale: usize,
    rows: &[usize],
    method: Method,
    budget: &mut Budget,
) -> Result<Plan, TooMany> {
    fn gather<T: Copy>(column: &[T], rows: &[usize]) -> Vec<T> {
        rows.iter().map(|&row| column[row]).collect()
    }
    let Sale { values, probabilities, rules, .. } = table.rows;
    let (values, probabilities) = (gather(values, rows), gather(probabilities, rows));
    let [include, exclude] =
        [rules.include, rules.exclude].map(|mask| mask.map(|mask| gather(mask, rows)));
    let costs;
    let cost = match rules.offer_cost {
        OneOrEach::Each(column) => {
            costs = gather(column, rows);
            OneOrEach::Each(&costs)
        }
        flat => flat,
    };
    let max_offers = table.max_offers.map(|caps| caps[sale]);
    let rules = Rules {
        max_offers,
        offer_cost: cost,
        include: include.as_deref(),
        exclude: exclude.as_deref(),
    };
    solve(Sale { rules, ..Sale::new(&values, &probabilities, table.items[sale]) }, method, budget)
}

/// The rows of each sale, in the caller's order, by a counting sort.
struct Groups {
    starts: Vec<usize>,
    rows: Vec<usize>,
}

impl Groups {
    fn new(sale_of: &[u32], count: usize) -> Self {
        let mut starts = vec![0; count + 1];
        sale_of.iter().for_each(|&sale| starts[sale as usize] += 1);
        (1..=count).for_each(|sale| starts[sale] += starts[sale - 1]);
        let mut rows = vec![0; sale_of.len()];
        for (row, &sale) in sale_of.iter().enumerate().rev() {
            if row % (1 << 20) == 0 {
                checkpoint();
            }
            starts[sale as usize] -= 1;
            rows[starts[sale as usize]] = row;
        }
        Self { starts, rows }
    }

    fn rows(&self, sale: usize) -> &[usize] {
        &self.rows[self.starts[sale]..self.starts[sale + 1]]
    }
}
