//! A few drafts that, once raised a little, stand in for many.
//!
//! A draft can be dropped if a mixture of others earns as much, whatever else is offered. Where the
//! mixture falls a little short, its parts are raised.

use super::draft::{Draft, Raised};
use super::judge::Judge;
use super::mixture::Mixture;
use super::simplex::Simplex;
use crate::run::Budget;

/// The price of variance leaves out how the chance of being served varies, so it is raised by this.
const CAUTION: f64 = 1.5;
/// Drafts are handed to threads in stretches of this many, which take about 50 µs.
const STRETCH: usize = 24;

pub struct Frontier<'a> {
    /// By rising mean.
    pub entries: Vec<Raised>,
    pub judge: &'a mut Judge,
    /// The share of a draft's lag that a raise is thought to make up for free.
    free: f64,
    simplex: Simplex,
}

/// A mixture that could stand in for some draft, if its raises grew by `lift` on average.
#[derive(Clone, Copy)]
pub struct Fit {
    pub mixture: Mixture,
    lift: f64,
    /// About what that would add to the bound.
    pub harm: f64,
}

impl<'a> Frontier<'a> {
    pub fn new(entries: Vec<Raised>, judge: &'a mut Judge, free: f64) -> Self {
        Self { entries, judge, free, simplex: Simplex::default() }
    }

    /// Puts `entry` in its place.
    pub fn insert(&mut self, entry: Raised) {
        let at = self.entries.partition_point(|other| other.draft.mean <= entry.draft.mean);
        self.entries.insert(at, entry);
    }

    /// A good fit for `draft` with its `raise`.
    pub fn fit(&mut self, draft: &Draft, raise: f64, budget: &mut Budget) -> Fit {
        let Self { entries, judge, free, simplex } = self;
        Fitter { entries, judge, free: *free, simplex }.fit(draft, raise, budget)
    }

    /// What a `test` says of each of the `cases`, on all threads. The frontier stays as it is.
    pub fn screen<Case: Sync>(
        &mut self,
        cases: &[Case],
        budget: &mut Budget,
        test: impl Fn(&Case, &mut Fitter, &mut Budget) -> bool + Sync,
    ) -> Vec<bool> {
        let results = budget.side_by_side(cases.chunks(STRETCH).collect(), |cases, piece| {
            let (judge, simplex) = (&mut self.judge.deputy(), &mut Simplex::default());
            let mut fitter = Fitter { entries: &self.entries, judge, free: self.free, simplex };
            let passed: Vec<_> = cases.iter().map(|case| test(case, &mut fitter, piece)).collect();
            (passed, judge.doubt)
        });
        self.judge.doubt += results.iter().map(|(_, doubt)| doubt).sum::<f64>();
        results.into_iter().flat_map(|(passed, _)| passed).collect()
    }

    /// Raises the parts of a `fit` until they stand in for its `draft` with that `raise`.
    pub fn cover(&mut self, draft: &Draft, raise: f64, fit: Fit, budget: &mut Budget) {
        let Fit { mixture, lift, .. } = fit;
        if lift == 0.0 {
            return;
        }
        // Raising the lowest first keeps a high raise from feeding on itself.
        let level = level(&self.entries, mixture, lift);
        for (at, _) in mixture.parts() {
            self.entries[at].raise += (level - self.entries[at].standing()).max(0.0);
        }
        // A raise is not worth quite the same to each part.
        let rest = self.judge.lift(draft, raise, mixture, &self.entries, budget).min(lift);
        mixture.parts().for_each(|(at, _)| self.entries[at].raise += rest);
    }
}

/// What one thread needs to find fits.
pub struct Fitter<'a> {
    entries: &'a [Raised],
    judge: &'a mut Judge,
    free: f64,
    simplex: &'a mut Simplex,
}

impl Fitter<'_> {
    pub fn fit(&mut self, draft: &Draft, raise: f64, budget: &mut Budget) -> Fit {
        let (mixture, lift) = self.lifted(draft, raise, f64::INFINITY, budget);
        Fit { mixture, lift, harm: if lift == 0.0 { 0.0 } else { self.harm(mixture, lift) } }
    }

    /// Whether some mixture stands in for `draft` with its `raise` as it is. The first that seems
    /// to do so usually does, and takes fewer pivots than the best.
    pub fn covers(&mut self, draft: &Draft, raise: f64, budget: &mut Budget) -> bool {
        [raise, f64::INFINITY]
            .into_iter()
            .any(|enough| self.lifted(draft, raise, enough, budget).1 == 0.0)
    }

    fn lifted(
        &mut self,
        draft: &Draft,
        raise: f64,
        enough: f64,
        budget: &mut Budget,
    ) -> (Mixture, f64) {
        let price = CAUTION * self.judge.price_of_variance(draft);
        let mixture = Mixture::like(draft, self.entries, [price, enough], self.simplex, budget);
        (mixture, self.judge.lift(draft, raise, mixture, self.entries, budget))
    }

    fn harm(&self, mixture: Mixture, lift: f64) -> f64 {
        if !lift.is_finite() {
            return f64::INFINITY;
        }
        let level = level(self.entries, mixture, lift);
        mixture.mean(|at| {
            let standing = self.entries[at].standing();
            (level - standing + self.free * standing.min(0.0)).max(0.0)
        })
    }
}

/// The standing to which the lowest parts of a `mixture` must rise, to `lift` it on average.
fn level(entries: &[Raised], mixture: Mixture, lift: f64) -> f64 {
    let parts = || mixture.parts().map(|(at, share)| (entries[at].standing(), share));
    let if_those_up_to = |(highest, _): (f64, f64)| {
        let low = || parts().filter(|&(standing, _)| standing <= highest);
        let total: f64 = low().map(|(standing, share)| standing * share).sum();
        (lift + total) / low().map(|(_, share)| share).sum::<f64>()
    };
    parts().map(if_those_up_to).fold(f64::INFINITY, f64::min)
}
