//! The answer, as the caller gets it.

use super::group::Group;
use super::sale::{LinkedSale, Offers};
use crate::model::sum::total;
use crate::plain::Plan;
use crate::run::{TRIMMED, Verdict, parallel};

/// One sale's part of a joint plan.
#[derive(Clone, Debug, PartialEq)]
pub struct SalePlan {
    /// Its gap is that of the group, and its bound is only its share of the group's.
    pub plan: Plan,
    /// What the sale earns in the best plan with at most one offer for each item. It is NaN if the
    /// budget ended before that was found.
    pub assignment_revenue: f64,
    /// How many offers it makes there.
    pub assignment_offers: usize,
}

/// The full figures of each sale of `plan`. Their total revenue is compared with the `bound`, and
/// the difference is split among the sales in proportion to the sizes of their accounts.
pub fn finalise(group: &Group, plan: &[Offers], bound: f64, tolerance: f64) -> Vec<Plan> {
    let mut plans = parallel::map(plan.len(), |sale| group.sales[sale].report(&plan[sale].members));
    let exposed = |(linked, own): (&LinkedSale, &Offers)| {
        let turn_away = |at| TRIMMED * linked.sale.rules.turn_away_cost.at(at);
        total(own.members.iter().map(|&at| linked.entries[at].worth.abs() + turn_away(at)))
    };
    let accounts = total(plans.iter().map(|plan| plan.accounts.size()));
    let size = accounts + total(group.sales.iter().zip(plan).map(exposed));
    let revenue = total(plans.iter().map(|plan| plan.verdict.revenue));
    let whole = Verdict::of_net(revenue, size, bound, tolerance);
    for Plan { verdict, accounts: own, .. } in &mut plans {
        *verdict = whole.part(verdict.revenue, own.size(), accounts, plan.len());
    }
    plans
}
