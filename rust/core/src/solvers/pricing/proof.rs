//! A bound that is close to the best prices, and better prices if it meets any.
//!
//! Similar customers are put in [`groups`], each group gets a short menu that is at least as good
//! as all its offers, its [`outline`], and the search by [`cells`] bounds the best choice from
//! those menus. That is done again with finer menus, for as long as it pays.

use super::demand::{Demand, Quotes};
use super::estimates::Outlook;
use super::list::tolerance as tolerance_of;
use super::outline::{self, Corner, Focus};
use super::{campaign, groups};
use crate::bounds::cells::{self, Goal, Instance};
use crate::model::Recipient;
use crate::model::ranking::Candidate;
use crate::run::{Budget, shortfall, work};
use crate::search::branch_and_bound::WORK_ALONE;

/// Curves can never be proved best, and the default gap would take the whole budget of every sale.
/// So without a time limit, a gap below the first of these is taken to ask for the second.
const OUT_OF_REACH: f64 = 1e-8;
const ENOUGH: f64 = 1e-3;
/// A round aims at this share of a gap, to leave room for offers that are dropped as needless.
const SAFELY: f64 = 0.9;
/// Each later round aims so many times lower, and takes about as many times the work.
const FINER: f64 = 30.0;
/// The share of the aim that the groups may add to the bound. The outlines may add as much.
const LOOSENESS: f64 = 0.25;
/// A round that misses its aim is tried again with this share of the looseness, up to three times.
const TIGHTER: f64 = 0.25;
const LEAST_LOOSENESS: f64 = LOOSENESS / 100.0;
/// The share of the budget that a search may take. The rest is for climbing from its prices.
const SEARCH: f64 = 0.95;
/// A part with so many combinations of prices is enumerated, in the time of a few bounds.
const FEW: usize = 5000;
/// So many outlines are traced side by side, between looks at the count of work.
const TOGETHER: usize = 256;
/// For so few customers, it takes no time to climb from whatever the search has found.
const SHORT: usize = 256;

/// Whether a count of work is large enough that some should be kept back for a proof.
pub fn is_in_reach(demand: &impl Demand, budget: &Budget) -> bool {
    !budget.is_timed()
        && budget.affords(4 * work::pricing::prepare_proof(demand.count(), demand.work()))
}

/// Improves `quotes` and `bound`. Once the gap is small [enough](ENOUGH), it goes on for only an
/// `encore` of so much work, unless the caller has asked for more.
pub fn tighten(
    demand: &impl Demand,
    items: usize,
    (mut quotes, mut bound): (Quotes, f64),
    encore: u64,
    budget: &mut Budget,
) -> (Quotes, f64) {
    let mut is_modest = budget.gap() < OUT_OF_REACH && !budget.is_timed();
    let last = budget.gap().max(OUT_OF_REACH / 10.0);
    let (mut aim, mut looseness) = (ENOUGH.max(last), LOOSENESS);
    let mut revenue = demand.terms().revenue(&quotes, items);
    while revenue > 0.0 && shortfall(revenue, bound) > last && looseness > LEAST_LOOSENESS {
        if shortfall(revenue, bound) <= aim {
            (aim, looseness) = ((aim / FINER).max(last), LOOSENESS);
            if std::mem::take(&mut is_modest) {
                let work = encore.min(budget.left() as u64);
                budget.allow(work);
                aim = last;
            }
            continue;
        }
        let round = Round { demand, items, revenue, aim: SAFELY * aim, looseness };
        let Some((found, proved)) = round.run(&quotes, bound, budget) else { break };
        (quotes, revenue) = found.unwrap_or((quotes, revenue));
        (bound, looseness) = (proved, looseness * TIGHTER);
        budget.report(revenue, bound);
    }
    (quotes, bound)
}

/// One try at a bound within the share `aim` of the `revenue`.
struct Round<'a, D> {
    demand: &'a D,
    items: usize,
    revenue: f64,
    aim: f64,
    looseness: f64,
}

impl<D: Demand> Round<'_, D> {
    /// Better prices than `quotes` and their revenue, if it finds any, and a new `bound`. None
    /// means that the budget did not reach to the search.
    fn run(
        &self,
        quotes: &Quotes,
        bound: f64,
        budget: &mut Budget,
    ) -> Option<(Option<(Quotes, f64)>, f64)> {
        let Self { demand, items, revenue, aim, looseness } = *self;
        (!budget.is_spent()
            && budget.affords(work::pricing::prepare_proof(demand.count(), demand.work())))
        .then_some(())?;
        budget.spend(work::leave_one_out(demand.count()));
        let outlook = Outlook::new(demand.terms(), items, quotes);
        let tolerance = looseness * aim * revenue / outlook.win_chance;
        let groups = groups::gather(demand, &outlook, tolerance, budget)?;
        let leniency = (aim / ENOUGH).sqrt().min(1.0) * looseness / LOOSENESS;
        let (market, corners) =
            market(demand, items, &groups, &outlook, [tolerance, leniency], budget)?;

        // What the search finds is overvalued by the looseness, so it gets only a third of the aim.
        let good_enough = &|found: f64| (revenue * (1.0 + aim)).max(found * (1.0 + aim / 3.0));
        let goal = Goal {
            revenue,
            bound,
            good_enough,
            few: FEW,
            overvalues: true,
            work_alone: WORK_ALONE,
        };
        let found = budget.stage(SEARCH, |budget| cells::run(&market, goal, budget));
        let Some(offers) = found.offers else { return Some((None, found.bound)) };
        let mut start = Quotes::none(demand.count());
        for choice in offers {
            for &index in &groups[market.choices[choice].position] {
                start.0[index] = demand.best(index, corners[choice].bid);
            }
        }
        let is_promising = demand.count() <= SHORT
            || found.bound > revenue * (1.0 + aim)
            || demand.terms().revenue(&start, items) > revenue;
        let climbed =
            is_promising.then(|| campaign::polish(demand, items, start, found.bound, budget));
        let is_better =
            |(_, earned): &(Quotes, f64)| shortfall(revenue, *earned) > tolerance_of(budget) / 2.0;
        Some((climbed.filter(is_better), found.bound))
    }
}

/// The menus of the `groups`, and the corner behind each choice, unless the budget ends first.
fn market(
    demand: &impl Demand,
    items: usize,
    groups: &[Vec<usize>],
    outlook: &Outlook,
    [tolerance, leniency]: [f64; 2],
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
        let bid = outlook.bid(terms, members[0]);
        let surplus = demand.best(members[0], bid).surplus(bid);
        let share = ((members.len() * groups.len()) as f64)
            .recip()
            .midpoint((surplus / outlook.surplus).min(1.0));
        let focus = Focus { bid, bar: outlook.bar(cost), tolerance: share * tolerance, leniency };
        let traced = outline::trace(demand, members, focus);
        budget.spend(2 * traced.len() * members.len() * demand.work());
        Some((traced, cost, turn_away))
    };
    let mut outlines = Vec::new();
    for shift in groups.chunks(TOGETHER) {
        outlines.extend(budget.side_by_side(shift.iter().collect(), trace));
        (!budget.is_spent()).then_some(())?;
    }
    let (mut choices, mut corners) = (Vec::new(), Vec::new());
    for (position, outline) in outlines.into_iter().enumerate() {
        let (traced, cost, turn_away) = outline?;
        // What turning away costs beyond the shared cost is a stake. All is rounded in our favour.

        choices.extend(traced.iter().map(|&Corner { quote, raise, .. }| {
            let probability = quote.customer.probability;
            let (value, cost) = if quote.is_offer() {
                let value = quote.customer.value + raise / probability;
                let one = Recipient {
                    value,
                    probability,
                    offer_cost: cost,
                    turn_away_cost: turn_away - shared,
                };
                (one.stake().value, one.charge())
            } else {
                (0.0, (cost - raise).min(0.0))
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
    let market = Instance {
        items,
        turn_away: shared,
        forced: &[],
        choices,
        copies: groups.iter().map(|members| members.len() as f64).collect(),
        slots: terms.rules.cap().min(demand.count()),
        mass: [0.0, f64::INFINITY],
        dominance: None,
    };
    Some((market, corners))
}
