//! Prices under a cap or a cost.
//!
//! The ascent changes one customer at a time, and so never moves an offer from one customer to
//! another. It therefore alternates with the solver of the plain sale, which chooses the recipients
//! afresh at fixed prices.

use super::ascent::{Ascent, bid_price};
use super::demand::{Demand, Quotes};
use super::dual::{Dual, keep_best};
use super::list::{needless, tolerance};
use super::recipients;
use crate::evaluate::margins_without_each;
use crate::run::{Budget, shortfall, work};

/// The plain sale only suggests recipients, so it stops at this gap or after this work. Its plan
/// comes long before its proof.
const SUBPROBLEM_GAP: f64 = 1e-6;
const SUBPROBLEM_WORK: u64 = 20_000_000;
/// The plain sale's candidates are the n customers who have an offer, and the best n others plus
/// this many more.
const EXTRA_CANDIDATES: usize = 64;
/// Prices are compared once a sweep adds less than this share of the revenue.
const SETTLED: f64 = 1e-7;

/// Some prices, and their net revenue.
type Priced = (Quotes, f64);

/// The best of three climbs: from the relaxation's prices, from the `single` price, and from the
/// best offers that turn nobody away.
pub fn climb(
    demand: &impl Demand,
    items: usize,
    dual: &Dual,
    single: &Quotes,
    budget: &mut Budget,
) -> Quotes {
    let campaign = Campaign { demand, items, bound: dual.bound };
    let mut safe = Quotes::of(demand.count(), |index| demand.best(index, 0.0));
    keep_best(&mut safe, demand.terms(), 0.0, items.min(demand.terms().rules.cap()));
    let starts = [(dual.quotes().clone(), 0.5), (single.clone(), 0.5), (safe, 0.6)];
    let climbs =
        starts.map(|(start, share)| budget.stage(share, |budget| campaign.improve(start, budget)));
    let (quotes, _) = climbs.into_iter().reduce(better).expect("there are three");
    polish(demand, items, quotes, dual.bound, budget).0
}

/// Climbs from `start` until it converges, and drops the offers that are worth nothing.
pub fn polish(
    demand: &impl Demand,
    items: usize,
    start: Quotes,
    bound: f64,
    budget: &mut Budget,
) -> Priced {
    let (quotes, revenue) =
        Campaign { demand, items, bound }.reprice(start, tolerance(budget), budget);
    let mut kept = vec![true; demand.count()];
    needless(&quotes, revenue, bound, budget).into_iter().for_each(|index| kept[index] = false);
    (quotes.only((0..demand.count()).filter(|&index| kept[index])), revenue)
}

fn better(first: Priced, second: Priced) -> Priced {
    if second.1 > first.1 { second } else { first }
}

struct Campaign<'a, D> {
    demand: &'a D,
    items: usize,
    bound: f64,
}

impl<D: Demand> Campaign<'_, D> {
    fn improve(&self, start: Quotes, budget: &mut Budget) -> Priced {
        let mut best = self.reprice(start, SETTLED, budget);
        // Those without an offer are priced as newcomers, and then as if they replaced a recipient.
        let (mut replacing, mut failures) = (false, 0);
        while failures < 2 && !budget.is_spent() && shortfall(best.1, self.bound) > budget.gap() {
            let tried =
                self.reprice(self.choose_again(&best.0, replacing, budget), SETTLED, budget);
            failures = if tried.1 > best.1 + SETTLED * best.1.abs() { 0 } else { failures + 1 };
            replacing ^= failures > 0;
            best = better(best, tried);
        }
        best
    }

    /// Climbs from `start` until a sweep adds at most the share `settled` of the revenue. The
    /// result never earns less than `start`.
    fn reprice(&self, start: Quotes, settled: f64, budget: &mut Budget) -> Priced {
        let (terms, items) = (self.demand.terms(), self.items);
        let known = terms.revenue(&start, items);
        let mut ascent = Ascent::new(self.demand, items, start.clone(), start.stakes(terms));
        ascent.shift(budget);
        ascent.climb(settled, known, self.bound, budget);
        budget.spend(3 * work::tally(self.demand.count(), 0));
        let revenue = terms.revenue(ascent.quotes(), items);
        if revenue > known { (ascent.into_quotes(), revenue) } else { (start, known) }
    }

    /// The best recipients, if those with `quotes` keep their prices and the others get their best.
    fn choose_again(&self, quotes: &Quotes, replacing: bool, budget: &mut Budget) -> Quotes {
        let (demand, terms) = (self.demand, self.demand.terms());
        budget.spend(work::leave_one_out(demand.count()) + demand.count() * demand.work());
        let margins = margins_without_each(&quotes.stakes(terms), self.items);
        let vacancy = margins.iter().min_by(|a, b| a.bid_price().total_cmp(&b.bid_price()));
        let vacancy = vacancy.filter(|_| replacing);
        let margin = |index: usize| *vacancy.unwrap_or(&margins[index]);
        let all = Quotes::of(demand.count(), |index| match quotes.0[index] {
            quote if quote.is_offer() => quote,
            _ => demand.best(index, bid_price(margin(index), terms.rules.turn_away_cost.at(index))),
        });
        let offers = (0..demand.count()).filter(|&index| all.0[index].is_offer());
        let (mut kept, mut others): (Vec<_>, Vec<_>) =
            offers.partition(|&index| quotes.0[index].is_offer());
        let gain = |index: usize| {
            let one = terms.recipient(index, all.0[index]);
            margin(index).gain(one.stake()) - one.charge()
        };
        let room = kept.len() + EXTRA_CANDIDATES;
        if others.len() > room {
            others
                .select_nth_unstable_by(room, |&a, &b| gain(b).total_cmp(&gain(a)).then(a.cmp(&b)));
            others.truncate(room);
        }
        kept.append(&mut others);
        let offers: Vec<_> =
            kept.iter().map(|&index| terms.candidate(index, all.0[index].customer)).collect();
        let plan = budget.stage(0.5, |part| {
            recipients::best(
                &offers,
                terms,
                self.items,
                part.subproblem(SUBPROBLEM_GAP, SUBPROBLEM_WORK),
            )
        });
        all.only(plan.offers.iter().map(|offer| offer.0))
    }
}
