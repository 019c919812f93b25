//! A sale in which customers differ in what it costs to turn them away.
//!
//! Let c be the least of those costs, and let a customer's own cost be c + e. The seller may as
//! well pay e whenever that customer accepts, and get it back when they win. So this is the sale
//! with the one cost c, with values v + e, and with e p more to pay for each offer.
//!
//! If e is far larger than the values, rounding leaves that sale too imprecise for a proof. A short
//! list is then enumerated, with the costs kept separate from the values.

use super::problem::{Answer, Problem};
use crate::evaluate::{Tally, accounts, share, share_turned_away};
use crate::model::ranking::{self, Candidate};
use crate::model::sum::total;
use crate::model::{OneOrEach, Recipient, Rules, Sale};
use crate::plain::{Method, Plan};
use crate::run::{Budget, TRIMMED, Verdict, checkpoint, parallel, rounding_allowance, work};

/// The most candidates for that enumeration, and the most who may be forced beside them. Either
/// takes some tens of milliseconds.
const MOST_CANDIDATES: usize = 22;
const MOST_FORCED: usize = 4096;
/// A sale at a mean cost only gives a start. So it gets this share of the budget, and stops at this
/// gap or after this much work.
const ROUGH_PLAN: (f64, f64, u64) = (0.1, 1e-4, 100_000_000);
/// Up to this many customers get those starts under any time limit, since they take milliseconds.
const ALWAYS_STARTED: usize = 1 << 18;

/// Plans `sale` by `solve`, which follows `method` and takes only one cost for all.
pub fn solve<Refusal>(
    sale: Sale,
    method: Method,
    budget: &mut Budget,
    solve: impl Fn(&mut Problem, &mut Budget) -> Result<Plan, Refusal>,
) -> Result<Plan, Refusal> {
    let least = sale.rules.turn_away_cost.entries().iter().copied().fold(f64::INFINITY, f64::min);
    let (values, offer_costs) = with_one_cost(&sale, least);
    let (offer_cost, turn_away_cost) = (OneOrEach::Each(&offer_costs), OneOrEach::One(least));
    let rules = Rules { offer_cost, turn_away_cost, ..sale.rules };
    let mut problem = Problem::new(Sale { values: &values, rules, ..sale });
    problem.original = sale;
    if problem.is_trivial() {
        return Ok(restated(&sale, solve(&mut problem, budget)?, None, budget));
    }
    let ranked = problem.ranking.top(MOST_CANDIDATES + 1).to_vec();
    let is_short = ranked.len() <= MOST_CANDIDATES && problem.forced.len() <= MOST_FORCED;
    let size = sale.values.len();
    if method == Method::Auto
        && !is_short
        && (size <= ALWAYS_STARTED || budget.has_time_for(work::plain::rough_plans(size)))
    {
        problem.starts = plans_at_mean_costs(&sale, &problem.sale, budget, &solve)?;
    }
    let starts = problem.starts.clone();
    let plan = solve(&mut problem, budget)?;
    let bound = plan.verdict.upper_bound;
    let plan = restated(&sale, plan, Some(bound), budget);
    if plan.verdict.optimal {
        return Ok(plan);
    }
    let plan_of = |chosen, bound, budget: &Budget| {
        let plan = Plan::new(&problem, Answer { chosen, bound: f64::INFINITY }, false, budget);
        restated(&sale, plan, Some(bound), budget)
    };
    if is_short && matches!(method, Method::Auto | Method::Exhaustive) {
        let (chosen, bound) = enumerate(&sale, &problem, &ranked);
        budget.spend(work::scan(1 << ranked.len()));
        return Ok(plan_of(chosen, bound, budget));
    }
    // A search whose values were lost to rounding can do worse than its starts, or than even the
    // simplest plans.
    let safe = (method == Method::Auto).then(|| one_for_each_item(&sale, &problem));
    let starts = starts.into_iter().chain(safe).chain([Vec::new()]);
    let starts = starts.map(|chosen| plan_of(chosen, bound, budget));
    Ok(starts.fold(
        plan,
        |best, start| if start.verdict.revenue > best.verdict.revenue { start } else { best },
    ))
}

/// The values and offer costs of the equivalent sale in which turning anyone away costs `least`.
fn with_one_cost(sale: &Sale, least: f64) -> (Vec<f64>, Vec<f64>) {
    let (rules, everyone) = (sale.rules, 0..sale.values.len());
    let forced = rules.forced().filter(|&at| sale.probabilities[at] > 0.0);
    let lowest_price = forced.map(|at| sale.values[at]).fold(0.0, f64::min);
    let shifted = |at: usize| {
        let (one, extra) = (Candidate::at(sale, at), rules.turn_away_cost.at(at) - least);
        if !one.could_pay(lowest_price) && !rules.includes(at) {
            return (lowest_price, one.cost);
        }
        // Both are rounded in the seller's favour, so that the bound stays valid however large a
        // cost is.
        let with_extra = Recipient { turn_away_cost: extra, ..sale.recipient(at) };
        let (value, cost) = (with_extra.stake().value, with_extra.charge());
        if extra == 0.0 {
            (value, cost)
        } else {
            (value.next_up(), cost * (1.0 - 4.0 * f64::EPSILON))
        }
    };
    let (mut values, mut costs) = (Vec::new(), Vec::new());
    parallel::extend(&mut values, everyone.len(), |at| shifted(at).0);
    parallel::extend(&mut costs, everyone.len(), |at| shifted(at).1);
    (values, costs)
}

/// Starts for the `shifted` sale, whose order of value says little about its best plan. They are
/// the plans for `sale` at the mean cost of everyone, and then at that of the first plan's members.
fn plans_at_mean_costs<Refusal>(
    sale: &Sale,
    shifted: &Sale,
    budget: &mut Budget,
    solve: impl Fn(&mut Problem, &mut Budget) -> Result<Plan, Refusal>,
) -> Result<Vec<Vec<Candidate>>, Refusal> {
    let (share, gap, work) = ROUGH_PLAN;
    let (mut starts, mut members): (_, Vec<_>) = (Vec::new(), (0..sale.values.len()).collect());
    while starts.len() < 2 && !members.is_empty() {
        let costs = members.iter().map(|&at| sale.rules.turn_away_cost.at(at));
        let turn_away_cost = OneOrEach::One(total(costs) / members.len() as f64);
        let mut alike =
            Problem::new(Sale { rules: Rules { turn_away_cost, ..sale.rules }, ..*sale });
        let plan = budget.stage(share, |part| solve(&mut alike, part.subproblem(gap, work)))?;
        members = plan.offers.iter().map(|offer| offer.0).collect();
        let chosen = members.iter().filter(|&&at| !sale.rules.includes(at));
        let mut start: Vec<_> = chosen.map(|&at| Candidate::at(shifted, at)).collect();
        ranking::sort(&mut start);
        starts.push(start);
    }
    starts.dedup();
    Ok(starts)
}

/// The best offers that leave an item for everyone. They take one pass, so there is always time.
fn one_for_each_item(sale: &Sale, problem: &Problem) -> Vec<Candidate> {
    let room = sale.items.saturating_sub(problem.forced.len()).min(problem.slots);
    let surplus = |at: usize| {
        let is_open = !sale.rules.includes(at) && !sale.rules.excludes(at);
        let one = Candidate::at(sale, at);
        Some(one.surplus(0.0) - one.cost).filter(|&surplus| is_open && surplus > 0.0)
    };
    let highest = parallel::highest(sale.values.len(), room, surplus).into_iter();
    let mut chosen: Vec<_> = highest.map(|(_, at)| Candidate::at(&problem.sale, at)).collect();
    ranking::sort(&mut chosen);
    chosen
}

/// `plan`, with its accounts and verdict recomputed for the original `sale`. No `bound` means that
/// there was nothing to choose.
fn restated(sale: &Sale, plan: Plan, bound: Option<f64>, budget: &Budget) -> Plan {
    let costs = sale.rules.turn_away_cost;
    let members: Vec<_> = plan.offers.iter().map(|&(at, _)| Candidate::at(sale, at)).collect();
    let accounts = accounts(&members, &Tally::of(&members[..]), sale.items, &sale.rules);
    let exposed = |one: &Candidate| one.surplus(0.0).abs() + TRIMMED * costs.at(one.position);
    let size = accounts.size() + members.iter().map(exposed).sum::<f64>();
    let verdict =
        Verdict::of_net(accounts.net(), size, bound.unwrap_or(accounts.net()), budget.gap());
    Plan { verdict, accounts, ..plan }
}

/// α(k), β(k) and 1 − β(k) of the [backward tables](crate::evaluate::BackwardTables).
type Row = [f64; 3];

/// The best subset of the `ranked` candidates of `problem`, and a bound on what any nets in `sale`.
fn enumerate(sale: &Sale, problem: &Problem, ranked: &[Candidate]) -> (Vec<Candidate>, f64) {
    let everyone = || ranked.iter().chain(&problem.forced);
    let row = |count| [0.0, share(count, problem.items), share_turned_away(count, problem.items)];
    let mut rows: Vec<_> = (0..=everyone().count()).map(row).collect();
    for one in &problem.forced {
        rows = with(sale, one.position, &rows).collect();
    }
    let (net, set) =
        best(sale, ranked, problem.slots, &rows, &mut vec![[0.0; 3]; ranked.len().pow(2)]);
    // A set's costs are at most its worth less its net revenue.
    let worth: f64 =
        everyone().map(|one| Candidate::at(sale, one.position).surplus(0.0).abs()).sum();
    let chosen = (0..ranked.len()).filter(|rank| set >> rank & 1 == 1).map(|rank| ranked[rank]);
    (chosen.collect(), net + rounding_allowance(net.abs() + 2.0 * worth, 2 * everyone().count()))
}

/// The best subset of at most `slots` of the `open` candidates: its net revenue, and its bit mask.
fn best(
    sale: &Sale,
    open: &[Candidate],
    slots: usize,
    rows: &[Row],
    spare: &mut [Row],
) -> (f64, u64) {
    let Some((next, rest)) = open.split_first().filter(|_| slots > 0) else {
        return (rows[0][0], 0);
    };
    checkpoint();
    let without = best(sale, rest, slots, rows, spare);
    let (taken, spare) = spare.split_at_mut(open.len());
    taken.iter_mut().zip(with(sale, next.position, rows)).for_each(|(place, row)| *place = row);
    let with = best(sale, rest, slots - 1, taken, spare);
    if with.0 > without.0 { (with.0, with.1 << 1 | 1) } else { (without.0, without.1 << 1) }
}

/// The `rows` once the customer at `position` has the offer.
fn with(sale: &Sale, position: usize, rows: &[Row]) -> impl Iterator<Item = Row> {
    let Candidate { value, probability: p, cost, .. } = Candidate::at(sale, position);
    let turn_away = sale.rules.turn_away_cost.at(position);
    rows.windows(2).map(move |pair| {
        let [earned, wins, loses] =
            [0, 1, 2].map(|table| (1.0 - p) * pair[0][table] + p * pair[1][table]);
        [earned + p * (value * pair[1][1] - turn_away * pair[1][2]) - cost, wins, loses]
    })
}
