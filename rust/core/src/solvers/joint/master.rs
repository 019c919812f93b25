//! The master problem: the linear programme that mixes known lists so that the limits are kept.
//!
//! The caller supplies the simplex method. None of its results is trusted: its duals are only
//! prices to try, and its weights are only starts and hints on where to branch.

use rustc_hash::FxHashSet;

use super::group::Group;
use super::sale::{Decision, Offers, decided};
use super::subproblem::keeps;
use crate::run::{Budget, work};

/// The simplex method is run in slices of about this much work, between which it can be stopped.
/// A stop loses some of its state, so each further slice is longer, up to the second figure.
const SLICE: (usize, usize) = (30_000_000, 200_000_000);
/// Each slice starts by factorising the basis, so none is shorter than this.
const FEWEST_PIVOTS: usize = 100;

/// Revenues are scaled so that the mean sale earns about this, far above any solver's tolerance.
const SCALE: f64 = 1000.0;

/// A solver of linear programmes that keeps its basis between calls.
pub trait Master {
    /// Makes the `changes`, and maximises for at most so many `pivots`. None is a failure.
    fn solve(&mut self, changes: &Changes, pivots: usize) -> Option<Solution>;
}

/// Makes a [`Master`] with no columns yet, for so many sales and customers with these limits.
pub type NewMaster<'a> = &'a (dyn Fn(usize, &[usize]) -> Box<dyn Master + 'a> + Sync);

/// What has changed since the last call.
#[derive(Debug, Default)]
pub struct Changes {
    /// For each new column, its revenue and where it starts in `rows`.
    pub revenues: Vec<f64>,
    pub starts: Vec<i32>,
    /// The rows in which the new columns have a 1.
    pub rows: Vec<i32>,
    /// For every column, whether it may be used; or nothing, if that is as it was. New ones may.
    pub allowed: Vec<bool>,
}

#[derive(Debug, Default)]
pub struct Solution {
    pub pivots: usize,
    /// The weight of each column and the dual of each row, unless the pivots ran out first.
    pub optimum: Option<(Vec<f64>, Vec<f64>)>,
}

/// An optimal mixture of the known lists.
pub struct Mixture {
    pub revenue: f64,
    /// The lists that have any weight, each with its sale.
    pub lists: Vec<(usize, Offers, f64)>,
    pub prices: Vec<f64>,
    /// The profit that a list of each sale must exceed, at those prices, to be of use.
    pub profits: Vec<f64>,
}

/// Whether the budget could pay for a first solution, which takes about a pivot for each row.
pub fn is_affordable(group: &Group, budget: &mut Budget) -> bool {
    let (rows, columns) = (group.sales.len() + group.limits.len(), 5 * group.sales.len());
    rows as f64 * (work::joint::pivot(rows, 4 * columns) as f64) < budget.left()
}

/// The lists that the master problem has.
pub struct Columns<'a> {
    group: &'a Group<'a>,
    master: Box<dyn Master + 'a>,
    lists: Vec<(usize, Offers)>,
    known: FxHashSet<(usize, Vec<usize>)>,
    changes: Changes,
    entries: usize,
    scale: f64,
}

impl<'a> Columns<'a> {
    /// No plan of the `group` earns or loses much more than `size`.
    pub fn new<'m: 'a>(group: &'a Group<'a>, new_master: NewMaster<'m>, size: f64) -> Self {
        Self {
            group,
            master: new_master(group.sales.len(), &group.limits),
            lists: Vec::new(),
            known: FxHashSet::default(),
            changes: Changes::default(),
            entries: 0,
            scale: SCALE * group.sales.len() as f64 / size.max(1e-290),
        }
    }

    /// Adds a list of `sale`, and says whether it is new.
    pub fn add(&mut self, sale: usize, offers: &Offers) -> bool {
        let is_new = self.known.insert((sale, offers.members.clone()));
        if is_new {
            let (changes, sales) = (&mut self.changes, &self.group.sales);
            changes.revenues.push(offers.revenue * self.scale);
            changes.starts.push(changes.rows.len() as i32);
            let customers = sales[sale].customers(&offers.members).map(|each| sales.len() + each);
            changes.rows.extend([sale].into_iter().chain(customers).map(|row| row as i32));
            if !changes.allowed.is_empty() {
                changes.allowed.push(true);
            }
            self.entries += 1 + offers.members.len();
            self.lists.push((sale, offers.clone()));
        }
        is_new
    }

    /// Allows only the lists that obey the `decisions`.
    pub fn restrict(&mut self, decisions: &[Vec<Decision>]) {
        let forced: Vec<_> =
            decisions.iter().map(|own| decided(own, Decision::In).count()).collect();
        let is_allowed = |(sale, offers): &(usize, Offers)| {
            keeps(&offers.members, &decisions[*sale], forced[*sale])
        };
        self.changes.allowed = self.lists.iter().map(is_allowed).collect();
    }

    /// The best mixture, unless the budget ends first or the solver fails.
    pub fn solve(&mut self, budget: &mut Budget) -> Option<Mixture> {
        let (sales, rows) =
            (self.group.sales.len(), self.group.sales.len() + self.group.limits.len());
        let (columns, entries) = (self.lists.len(), self.entries);
        let pivot = work::joint::pivot(rows, entries);
        let mut slice = SLICE.0;
        let (weights, duals) = loop {
            let changes = std::mem::take(&mut self.changes);
            let pivots = FEWEST_PIVOTS.max(slice.min(budget.left() as usize) / pivot);
            let solution = self.master.solve(&changes, pivots)?;
            budget.spend(work::joint::master(rows, columns, entries) + pivot * solution.pivots);
            match solution.optimum {
                Some(optimum) => break optimum,
                None if budget.is_spent() => return None,
                None => slice = SLICE.1.min(slice + slice / 2),
            }
        };
        let money = |dual: &f64| Some(dual / self.scale).filter(|x| x.abs() < 1e280).unwrap_or(0.0);
        let used = self.lists.iter().zip(&weights).filter(|(_, weight)| **weight > 1e-9);
        let lists: Vec<_> =
            used.map(|((sale, offers), &weight)| (*sale, offers.clone(), weight)).collect();
        Some(Mixture {
            revenue: lists.iter().map(|(_, offers, weight)| offers.revenue * weight).sum(),
            lists,
            prices: duals[sales..].iter().map(|dual| money(dual).max(0.0)).collect(),
            profits: duals[..sales].iter().map(money).collect(),
        })
    }
}
