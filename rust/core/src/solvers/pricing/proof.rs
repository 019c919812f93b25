//! Tightens the upper bound until it is close to the revenue, and keeps any better prices that it
//! finds on the way.
//!
//! Similar customers are put in [`groups`]. Each group gets an [`envelope`], which is a short menu
//! that is at least as good as all its offers. The search by [`cells`] then bounds the best choice
//! from those menus. That is one *attempt*, and it is repeated with finer menus for as long as it
//! pays.

use super::demand::{Demand, Quotes};
use super::envelope::{self, Accuracy, Corner};
use super::estimates::Estimates;
use super::list::tolerance as tolerance_of;
use super::{campaign, groups};
use crate::bounds::cells::{self, Goal, Instance};
use crate::model::Recipient;
use crate::model::ranking::Candidate;
use crate::run::{Budget, shortfall, work};
use crate::search::branch_and_bound::WORK_ALONE;

/// Curves can never be proved best, and the default gap would take the whole budget of every sale.
/// So without a time limit, a gap below the first of these is taken to ask for the second.
const UNREACHABLE_GAP: f64 = 1e-8;
const DEFAULT_GAP: f64 = 1e-3;
/// An attempt aims at this share of its target gap, to leave room for offers that are dropped as
/// needless.
const GAP_SAFETY: f64 = 0.9;
/// Each later target gap is this many times smaller, and takes about as many times the work.
const FINER: f64 = 30.0;
/// The share of the target gap that the grouping may add to the bound. The envelopes may add as
/// much.
const LOOSENESS: f64 = 0.25;
/// An attempt that misses its target gap is repeated with this share of the looseness, up to three
/// times.
const TIGHTER: f64 = 0.25;
const LEAST_LOOSENESS: f64 = LOOSENESS / 100.0;
/// The share of the budget that a search may take. The rest is for climbing from its prices.
const SEARCH_SHARE: f64 = 0.95;
/// A node with at most this many combinations of prices is enumerated, which takes as long as a few
/// bounds.
const FEW: usize = 5000;
/// This many envelopes are traced in parallel between two checks of the budget.
const BATCH: usize = 256;
/// With at most this many customers, it takes no time to climb from whatever the search has found.
const SHORT: usize = 256;

/// Whether the budget is an amount of work, and is large enough that some should be kept back for a
/// proof.
pub fn is_in_reach(demand: &impl Demand, budget: &Budget) -> bool {
    !budget.is_timed()
        && budget.affords(4 * work::pricing::prepare_proof(demand.count(), demand.work()))
}

/// Improves `quotes` and `bound`. Once the gap is down to [`DEFAULT_GAP`], it goes on for only
/// `extra_work` more units, unless the caller has asked for more.
pub fn tighten(
    demand: &impl Demand,
    items: usize,
    (mut quotes, mut bound): (Quotes, f64),
    extra_work: u64,
    budget: &mut Budget,
) -> (Quotes, f64) {
    let mut has_default_gap = budget.gap() < UNREACHABLE_GAP && !budget.is_timed();
    let final_gap = budget.gap().max(UNREACHABLE_GAP / 10.0);
    let (mut target_gap, mut looseness) = (DEFAULT_GAP.max(final_gap), LOOSENESS);
    let mut revenue = demand.terms().revenue(&quotes, items);
    while revenue > 0.0 && shortfall(revenue, bound) > final_gap && looseness > LEAST_LOOSENESS {
        if shortfall(revenue, bound) <= target_gap {
            (target_gap, looseness) = ((target_gap / FINER).max(final_gap), LOOSENESS);
            if std::mem::take(&mut has_default_gap) {
                let work = extra_work.min(budget.left() as u64);
                budget.allow(work);
                target_gap = final_gap;
            }
            continue;
        }
        let attempt =
            Attempt { demand, items, revenue, target_gap: GAP_SAFETY * target_gap, looseness };
        let Some((found, proved)) = attempt.run(&quotes, bound, budget) else { break };
        (quotes, revenue) = found.unwrap_or((quotes, revenue));
        (bound, looseness) = (proved, looseness * TIGHTER);
        budget.report(revenue, bound);
    }
    (quotes, bound)
}

/// One attempt to prove a bound that exceeds `revenue` by at most the share `target_gap`.
struct Attempt<'a, D> {
    demand: &'a D,
    items: usize,
    revenue: f64,
    target_gap: f64,
    looseness: f64,
}

impl<D: Demand> Attempt<'_, D> {
    /// Returns better prices than `quotes` with their revenue, if it finds any, and a new `bound`.
    /// None means that the budget ended before the search could start.
    fn run(
        &self,
        quotes: &Quotes,
        bound: f64,
        budget: &mut Budget,
    ) -> Option<(Option<(Quotes, f64)>, f64)> {
        let Self { demand, items, revenue, target_gap, looseness } = *self;
        (!budget.is_spent()
            && budget.affords(work::pricing::prepare_proof(demand.count(), demand.work())))
        .then_some(())?;
        budget.spend(work::leave_one_out(demand.count()));
        let estimates = Estimates::new(demand.terms(), items, quotes);
        let tolerance = looseness * target_gap * revenue / estimates.win_chance;
        let groups = groups::gather(demand, &estimates, tolerance, budget)?;
        let far_scale = (target_gap / DEFAULT_GAP).sqrt().min(1.0) * looseness / LOOSENESS;
        let (instance, corners) =
            instance(demand, items, &groups, &estimates, [tolerance, far_scale], budget)?;

        // The looseness overvalues the plans that the search finds, so they are allowed only a
        // third of the target gap.
        let good_enough =
            &|found: f64| (revenue * (1.0 + target_gap)).max(found * (1.0 + target_gap / 3.0));
        let goal = Goal {
            revenue,
            bound,
            good_enough,
            few: FEW,
            overvalues: true,
            work_alone: WORK_ALONE,
        };
        let found = budget.stage(SEARCH_SHARE, |budget| cells::run(&instance, goal, budget));
        let Some(offers) = found.offers else { return Some((None, found.bound)) };
        let mut start = Quotes::none(demand.count());
        for choice in offers {
            for &index in &groups[instance.choices[choice].position] {
                start.0[index] = demand.best(index, corners[choice].bid);
            }
        }
        let is_promising = demand.count() <= SHORT
            || found.bound > revenue * (1.0 + target_gap)
            || demand.terms().revenue(&start, items) > revenue;
        let climbed =
            is_promising.then(|| campaign::polish(demand, items, start, found.bound, budget));
        let is_better =
            |(_, earned): &(Quotes, f64)| shortfall(revenue, *earned) > tolerance_of(budget) / 2.0;
        Some((climbed.filter(is_better), found.bound))
    }
}

/// The instance whose menus are the envelopes of the `groups`, and the corner behind each of its
/// choices. None means that the budget ended first.
fn instance(
    demand: &impl Demand,
    items: usize,
    groups: &[Vec<usize>],
    estimates: &Estimates,
    [tolerance, far_scale]: [f64; 2],
    budget: &mut Budget,
) -> Option<(Instance<'static>, Vec<Corner>)> {
    let terms = demand.terms();
    let least = |members: &mut dyn Iterator<Item = usize>| {
        let each = members.map(|index| terms.costs(index));
        each.fold([f64::INFINITY; 2], |least, one| [one[0].min(least[0]), one[1].min(least[1])])
    };
    let [_, shared] = least(&mut (0..demand.count()));
    let trace = |members: &Vec<usize>, budget: &mut Budget| {
        (!budget.is_spent()).then_some(())?;
        let [cost, turn_away] = least(&mut members.iter().copied());
        // Half the tolerance is shared out equally, and half by surplus.
        let bid = estimates.bid(terms, members[0]);
        let surplus = demand.best(members[0], bid).surplus(bid);
        let share = ((members.len() * groups.len()) as f64)
            .recip()
            .midpoint((surplus / estimates.surplus).min(1.0));
        let accuracy = Accuracy {
            bid,
            min_surplus: estimates.min_surplus(cost),
            tolerance: share * tolerance,
            far_scale,
        };
        let traced = envelope::trace(demand, members, accuracy);
        budget.spend(2 * traced.len() * members.len() * demand.work());
        Some((traced, cost, turn_away))
    };
    let mut envelopes = Vec::new();
    for batch in groups.chunks(BATCH) {
        envelopes.extend(budget.side_by_side(batch.iter().collect(), trace));
        (!budget.is_spent()).then_some(())?;
    }
    let (mut choices, mut corners) = (Vec::new(), Vec::new());
    for (position, envelope) in envelopes.into_iter().enumerate() {
        let (traced, cost, turn_away) = envelope?;
        // The cost of turning away beyond the shared cost goes into the stake and the charge.
        // Every number is rounded in the direction that raises the bound.
        choices.extend(traced.iter().map(|&Corner { quote, added_worth, .. }| {
            let probability = quote.customer.probability;
            let (value, cost) = if quote.is_offer() {
                let value = quote.customer.value + added_worth / probability;
                let one = Recipient {
                    value,
                    probability,
                    offer_cost: cost,
                    turn_away_cost: turn_away - shared,
                };
                (one.stake().value, one.charge())
            } else {
                (0.0, (cost - added_worth).min(0.0))
            };
            let favour = 4.0 * f64::EPSILON;
            Candidate {
                value: value * (1.0 + favour),
                probability,
                cost: cost - favour * cost.abs(),
                position,
            }
        }));
        corners.extend(traced);
    }
    let instance = Instance {
        items,
        turn_away: shared,
        forced: &[],
        choices,
        copies: groups.iter().map(|members| members.len() as f64).collect(),
        slots: terms.rules.cap().min(demand.count()),
        mass: [0.0, f64::INFINITY],
        dominance: None,
    };
    Some((instance, corners))
}
