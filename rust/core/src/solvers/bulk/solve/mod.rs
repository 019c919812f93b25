//! Who should get the offer.
//!
//! 1. Where all orders are of one size, this is a plain sale.
//! 2. Where all fit, or there are few, or all are sure to accept, it is solved exactly: by offering
//!    to all, by [`exhaustive`] search, or as a [`knapsack`].
//! 3. Otherwise the plan comes from [`local`] search, and the bound is the least of the knapsack's,
//!    the [`prophet`]'s and the [`online`] seller's. Those know no rules, so the list is
//!    [`relaxed`] first.
//! 4. Where the quantities are few and small, the search by [`counts`] tightens the bound, and
//!    [`refine`] shares the budget between it and the local search.
//! 5. Last, the plan is compared with the best offer to orders of [`one_size`], and the better
//!    wins.

mod answer;
mod counts;
mod evaluator;
mod exhaustive;
mod knapsack;
mod list;
mod local;
mod mass_constraint;
mod one_size;
mod online;
mod prophet;
mod refine;
mod relaxed;
mod scorer;
mod shortlist;
#[cfg(test)]
mod tests;

use super::{Order, Outcome, Sale, Stock, common_divisor, only_quantity, outcome};
use crate::model::sum::total;
use crate::model::{self, Accounts, Offer, Rules, Selection};
use crate::plain;
use crate::run::{Budget, Verdict, rounding_allowance};
use answer::Answer;
use list::List;
use one_size::OneSize;
use refine::Bound;
use relaxed::Relaxed;

/// Revenues that differ by less than this share differ by rounding.
const TIE: f64 = 1e-12;
/// A simulated revenue is trusted to beat an exact one only by so many standard errors.
const STANDARD_ERRORS: f64 = 3.0;
/// Under rules a plain sale may spend its whole budget on a proof, long after it has its plan. So
/// each quantity gets only this much work.
const ONE_SIZE_WORK: u64 = 100_000_000;

/// Who gets the offer, and what it earns.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// Never optimal if the revenue is simulated.
    pub verdict: Verdict,
    pub outcome: Outcome,
    pub offer: Vec<bool>,
}

/// Plans `sale`. No order larger than the stock gets the offer, unless it is included, or
/// keeps out a forced loss.
pub fn solve(sale: Sale, budget: &mut Budget) -> Plan {
    let mut list = List::new(sale);
    if let Some(quantity) = only_quantity(&list.orders) {
        return solve_one_quantity(sale, &list, quantity, budget);
    }
    // Items that no choice of orders can reach would only loosen the bounds.
    let unit = common_divisor(list.orders.iter().map(|order| order.quantity));
    list.orders.iter_mut().for_each(|order| order.quantity /= unit);
    let stock = Stock { items: sale.stock.items / unit, ..sale.stock };

    let alone = budget.left() as u64;
    let mut unspent = budget.clone();
    let multiplier = if list.rules.bind() {
        budget.stage(0.1, |budget| list.discount(stock.items, budget))
    } else {
        0.0
    };
    let List { positions, orders, independent, independent_cost, .. } = &list;
    let selection = Selection::new(positions);
    let rules = &list.rules.select(&selection);
    let mut one_size = OneSize::new(orders, rules, stock.items);
    let Answer { chosen, bound } = choose(orders, rules, multiplier, stock, &mut one_size, budget);
    let plan_for = |chosen: &[usize]| {
        let mut offer = vec![false; sale.values.len()];
        chosen
            .iter()
            .map(|&place| &positions[place])
            .chain(independent)
            .for_each(|&at| offer[at] = true);
        let outcome = outcome(sale, Offer::Mask(bytemuck::cast_slice(&offer)));
        let (revenue, bound) = (
            outcome.accounts.net(),
            bound - independent_cost + rounding_allowance(*independent_cost, 0),
        );
        // What is paid for turning away is a difference, whose terms are the stakes.
        let stake = |&place: &usize| {
            orders[place].worth().abs() + rules.recipient(place, orders[place].into()).charge()
        };
        let size =
            if rules.bind() { independent_cost + total(chosen.iter().map(stake)) } else { revenue };
        let verdict = if outcome.standard_error > 0.0 {
            Verdict::of_estimate(revenue, bound)
        } else {
            Verdict::of_net(revenue, size.max(outcome.accounts.size()), bound, budget.gap())
        };
        Plan { verdict, outcome, offer }
    };
    let plan = plan_for(&chosen);

    // The plan must be no worse than the best one for a single quantity. So each quantity that
    // could still win gets the work that it would have alone, or a share of the time that is left.
    let revenue = plan.verdict.revenue + independent_cost;
    let certain = revenue + TIE * revenue.abs() - STANDARD_ERRORS * plan.outcome.standard_error;
    if !(rules.bind() && plan.verdict.optimal) {
        let gap = budget.gap();
        one_size.search(certain, |sale| {
            unspent.stage(0.5, |own| {
                let own = own.quiet().allow(alone);
                plain::best(
                    sale,
                    if rules.bind() { own.subproblem(gap, ONE_SIZE_WORK) } else { own },
                )
            })
        });
    }
    if one_size.revenue > certain { plan_for(&one_size.chosen) } else { plan }
}

/// Plans a sale in which every candidate wants the same `quantity`. Then `Skip` and `Stop` agree,
/// and each lot of that quantity is one item of a plain sale.
fn solve_one_quantity(sale: Sale, list: &List, quantity: u64, budget: &mut Budget) -> Plan {
    let is_out = |at: usize| {
        (sale.quantities[at] != quantity || quantity > sale.stock.items || sale.rules.excludes(at))
            && !sale.rules.includes(at)
    };
    let others: Vec<_> = (0..sale.values.len()).map(|at| u8::from(is_out(at))).collect();
    // A forced order that never fits takes an offer, and is turned away whenever it comes.
    let mut probabilities = std::borrow::Cow::from(sale.probabilities);
    list.independent.iter().for_each(|&at| probabilities.to_mut()[at] = 0.0);
    let never_served = |owed: &dyn Fn(usize) -> f64| {
        total(list.independent.iter().map(|&at| owed(at) * sale.probabilities[at]))
    };
    let paid = never_served(&|at| sale.rules.turn_away_cost.at(at));

    let lots = (sale.stock.items / quantity).min(sale.values.len() as u64) as usize;
    let rules = Rules { exclude: others.contains(&1).then_some(&others), ..sale.rules };
    let plan = plain::best(
        model::Sale { values: sale.values, probabilities: &probabilities, items: lots, rules },
        budget,
    );
    let mut offer = vec![false; sale.values.len()];
    plan.offers.iter().for_each(|&(position, _)| offer[position] = true);
    let outcome = Outcome {
        accounts: Accounts { turn_aways: plan.accounts.turn_aways + paid, ..plan.accounts },
        expected_turned_away: plan.turnout.expected_turned_away + never_served(&|_| 1.0),
        standard_error: 0.0,
    };
    let Verdict { revenue, upper_bound, .. } = plan.verdict;
    Plan { verdict: Verdict::new(revenue - paid, upper_bound - paid, budget.gap()), outcome, offer }
}

/// Chooses among `orders`. The bounds relax the cap with this Lagrange `multiplier`.
fn choose(
    orders: &[Order],
    rules: &Rules,
    multiplier: f64,
    stock: Stock,
    one_size: &mut OneSize,
    budget: &mut Budget,
) -> Answer {
    if let Some(answer) = exhaustive::solve(orders, rules, stock, budget) {
        return answer;
    }
    // The bounds hold for a seller who may turn orders down, and who has no use for the others.
    let Relaxed { places, orders: paying, constant } =
        Relaxed::new(orders, rules, stock.items, 0.0);
    let forced = rules.forced().count();
    if paying.iter().all(|order| order.probability == 1.0) && forced == 0 {
        let Answer { chosen, bound } = knapsack::solve(&paying, stock.items, rules.slots(), budget);
        return Answer { chosen: chosen.iter().map(|&rank| places[rank]).collect(), bound };
    }

    let packed = budget
        .stage(0.05, |part| knapsack::solve(&paying, stock.items, rules.cap(), part.quiet()))
        .bound;
    let (discounted, discounted_constant) = if multiplier > 0.0 {
        let relaxed = Relaxed::new(orders, rules, stock.items, multiplier);
        (relaxed.orders, relaxed.constant)
    } else {
        (paying, constant)
    };
    let mut bound = prophet::bound(&discounted, stock.items, budget);
    bound = if multiplier > 0.0 { bound } else { bound.min(packed) };
    let net = |bound: f64| (bound + discounted_constant).min(packed + constant);
    let online = |budget: &mut Budget| {
        net(if bound > 0.0 {
            online::bound(&discounted, stock.items, bound, budget)
        } else {
            bound
        })
    };
    let (start, known) = (
        one_size.start(0.05, budget),
        Bound { bound: net(bound), multiplier, constant: discounted_constant },
    );
    refine::solve(orders, rules, stock, start, known, online, budget)
}
