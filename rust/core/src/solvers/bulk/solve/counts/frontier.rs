//! A small set of partial offers that, with small bonuses, dominates a large one.
//!
//! A partial offer is dominated, and can be dropped, if a mixture of others earns as much whatever
//! else is offered. Where the mixture falls a little short, the bonuses of its parts are increased.

use super::dominance::DominanceTest;
use super::mixture::Mixture;
use super::partial::{PartialOffer, WithBonus};
use super::simplex::Simplex;
use crate::run::Budget;

/// The price of variance leaves out how the chance of being served varies, so it is multiplied by
/// this safety factor.
const CAUTION: f64 = 1.5;
/// Threads take partial offers in chunks of this many, which take about 50 µs.
const CHUNK: usize = 24;

pub struct Frontier<'a> {
    /// By rising mean.
    pub entries: Vec<WithBonus>,
    pub dominance: &'a mut DominanceTest,
    /// The share of an entry's deficit that is discounted from its bonus in estimating the increase
    /// of the bound.
    discount: f64,
    simplex: Simplex,
}

/// A mixture that would dominate some partial offer if its bonuses grew by `extra_bonus` on
/// average.
#[derive(Clone, Copy)]
pub struct Fit {
    pub mixture: Mixture,
    extra_bonus: f64,
    /// About what that would add to the bound.
    pub bound_increase: f64,
}

impl<'a> Frontier<'a> {
    pub fn new(entries: Vec<WithBonus>, dominance: &'a mut DominanceTest, discount: f64) -> Self {
        Self { entries, dominance, discount, simplex: Simplex::default() }
    }

    /// Inserts `entry`, keeping the entries sorted by mean.
    pub fn insert(&mut self, entry: WithBonus) {
        let at = self.entries.partition_point(|other| other.partial.mean <= entry.partial.mean);
        self.entries.insert(at, entry);
    }

    /// Finds a mixture that dominates `partial` and its `bonus` with little extra bonus.
    pub fn fit(&mut self, partial: &PartialOffer, bonus: f64, budget: &mut Budget) -> Fit {
        let Self { entries, dominance, discount, simplex } = self;
        Fitter { entries, dominance, discount: *discount, simplex }.fit(partial, bonus, budget)
    }

    /// Runs `test` on each of the `cases` in parallel. The entries do not change.
    pub fn test_each<Case: Sync>(
        &mut self,
        cases: &[Case],
        budget: &mut Budget,
        test: impl Fn(&Case, &mut Fitter, &mut Budget) -> bool + Sync,
    ) -> Vec<bool> {
        let results = budget.side_by_side(cases.chunks(CHUNK).collect(), |cases, piece| {
            let (dominance, simplex) = (&mut self.dominance.fork(), &mut Simplex::default());
            let mut fitter =
                Fitter { entries: &self.entries, dominance, discount: self.discount, simplex };
            let passed: Vec<_> = cases.iter().map(|case| test(case, &mut fitter, piece)).collect();
            (passed, dominance.error_bound)
        });
        self.dominance.error_bound +=
            results.iter().map(|(_, error_bound)| error_bound).sum::<f64>();
        results.into_iter().flat_map(|(passed, _)| passed).collect()
    }

    /// Increases the bonuses of the parts of `fit` until they dominate `partial` with its `bonus`.
    pub fn dominate(&mut self, partial: &PartialOffer, bonus: f64, fit: Fit, budget: &mut Budget) {
        let Fit { mixture, extra_bonus, .. } = fit;
        if extra_bonus == 0.0 {
            return;
        }
        // The lowest net bonuses are increased first, so that high bonuses do not compound.
        let common_net_bonus = common_net_bonus(&self.entries, mixture, extra_bonus);
        for (at, _) in mixture.parts() {
            self.entries[at].bonus += (common_net_bonus - self.entries[at].net_bonus()).max(0.0);
        }
        // A bonus is not worth quite the same to each part, so a little more may be needed.
        let rest = self
            .dominance
            .extra_bonus(partial, bonus, mixture, &self.entries, budget)
            .min(extra_bonus);
        mixture.parts().for_each(|(at, _)| self.entries[at].bonus += rest);
    }
}

/// What one thread needs to find fits.
pub struct Fitter<'a> {
    entries: &'a [WithBonus],
    dominance: &'a mut DominanceTest,
    discount: f64,
    simplex: &'a mut Simplex,
}

impl Fitter<'_> {
    pub fn fit(&mut self, partial: &PartialOffer, bonus: f64, budget: &mut Budget) -> Fit {
        let (mixture, extra_bonus) = self.find_mixture(partial, bonus, f64::INFINITY, budget);
        Fit {
            mixture,
            extra_bonus,
            bound_increase: if extra_bonus == 0.0 {
                0.0
            } else {
                self.bound_increase(mixture, extra_bonus)
            },
        }
    }

    /// Whether some mixture dominates `partial` and its `bonus` with no extra bonus. The first
    /// mixture that seems to do so usually does, and takes fewer pivots to find than the best.
    pub fn dominates(&mut self, partial: &PartialOffer, bonus: f64, budget: &mut Budget) -> bool {
        [bonus, f64::INFINITY]
            .into_iter()
            .any(|enough| self.find_mixture(partial, bonus, enough, budget).1 == 0.0)
    }

    /// A mixture like `partial`, and the extra bonus that it needs to dominate it.
    fn find_mixture(
        &mut self,
        partial: &PartialOffer,
        bonus: f64,
        enough: f64,
        budget: &mut Budget,
    ) -> (Mixture, f64) {
        let price = CAUTION * self.dominance.price_of_variance(partial);
        let mixture = Mixture::like(partial, self.entries, [price, enough], self.simplex, budget);
        (mixture, self.dominance.extra_bonus(partial, bonus, mixture, self.entries, budget))
    }

    fn bound_increase(&self, mixture: Mixture, extra_bonus: f64) -> f64 {
        if !extra_bonus.is_finite() {
            return f64::INFINITY;
        }
        let common_net_bonus = common_net_bonus(self.entries, mixture, extra_bonus);
        mixture.mean(|at| {
            let net_bonus = self.entries[at].net_bonus();
            (common_net_bonus - net_bonus + self.discount * net_bonus.min(0.0)).max(0.0)
        })
    }
}

/// Water-filling: the net bonus to which the lowest parts of `mixture` must rise for its mean bonus
/// to grow by `extra_bonus`.
fn common_net_bonus(entries: &[WithBonus], mixture: Mixture, extra_bonus: f64) -> f64 {
    let parts = || mixture.parts().map(|(at, share)| (entries[at].net_bonus(), share));
    let if_those_up_to = |(highest, _): (f64, f64)| {
        let low = || parts().filter(|&(net_bonus, _)| net_bonus <= highest);
        let total: f64 = low().map(|(net_bonus, share)| net_bonus * share).sum();
        (extra_bonus + total) / low().map(|(_, share)| share).sum::<f64>()
    };
    parts().map(if_those_up_to).fold(f64::INFINITY, f64::min)
}
