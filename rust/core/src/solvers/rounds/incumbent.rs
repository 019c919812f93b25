//! The best policy that has been found.

use super::policy::{Horizon, runs};
use crate::model::Sale;
use crate::model::ranking::Candidate;
use crate::plain::Plan;
use crate::run::Verdict;

/// Sales of up to this many rounds are improved beyond blocks, and their revenues listed.
pub const LISTED: usize = 10;
/// Two policies whose revenues differ by less than this share differ by rounding.
const TIE: f64 = 1e-13;

/// The best policy so far, and the best revenue for each smaller number of rounds.
pub struct Incumbent {
    pub horizon: Horizon,
    /// What `policy` earns.
    pub revenue: f64,
    pub policy: Vec<usize>,
    /// No policy for the whole horizon earns more.
    pub bound: f64,
    /// The most that has been found for a sale of one round, of two, and so on.
    pub revenues: Vec<f64>,
}

impl Incumbent {
    /// The policy that sends all of `plan` in the first round.
    pub fn of(sale: &Sale, plan: &Plan, horizon: Horizon) -> Self {
        let order: Vec<_> = plan.offers.iter().map(|&(at, _)| Candidate::at(sale, at)).collect();
        let mut writer = horizon.writer(&order, 1, sale.items);
        writer.add(0, sale.items, &[], &runs(0..order.len()));
        let Verdict { revenue, upper_bound: bound, .. } = plan.verdict;
        let revenues = vec![revenue; horizon.rounds.min(LISTED)];
        Self { horizon, revenue, policy: writer.finish(), bound, revenues }
    }

    /// Records that a sale of this many `rounds` can earn `revenue`.
    pub fn note(&mut self, rounds: usize, revenue: f64) {
        self.revenues.iter_mut().skip(rounds - 1).for_each(|best| *best = best.max(revenue));
    }

    /// Takes a policy for this many `rounds` unless it earns less, by more than rounding.
    pub fn consider(
        &mut self,
        rounds: usize,
        revenue: f64,
        policy: impl FnOnce(Horizon) -> Vec<usize>,
    ) {
        self.note(rounds, revenue);
        if revenue >= self.revenue * (1.0 - TIE) {
            (self.revenue, self.policy) = (revenue.max(self.revenue), policy(self.horizon));
        }
    }
}
