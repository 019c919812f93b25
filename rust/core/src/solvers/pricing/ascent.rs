//! Coordinate ascent: each customer in turn gets their best price, given all the others. A *sweep*
//! is one pass over the customers, and a *climb* is a run of sweeps from one start.

use std::mem::replace;

use super::demand::{Demand, Quote, Quotes, tally};
use crate::evaluate::{TallyTree, margins_without_each};
use crate::model::sum::total;
use crate::model::{Customer, Margin};
use crate::run::{Budget, shortfall, work};
use crate::search::line::{Point, peak};

/// A bid price is raised by this factor, so that no offer goes out for a gain that is rounding.
const BID_ROUNDING: f64 = 1.0 + 1e-13;
/// Sweeps are slow if one adds more than this share of what the one before it did.
const SLOW: f64 = 0.3;

/// One climb, which can be paused and taken up again.
pub struct Ascent<'a, D> {
    demand: &'a D,
    items: usize,
    quotes: Quotes,
    /// The tallies of the customers' [stakes](crate::model::Recipient::stake).
    tree: TallyTree,
    /// For each customer, the least worth of an offer. It is 0 unless one has been withdrawn, or
    /// a cap leaves no room for it.
    min_worths: Vec<f64>,
    /// What the last sweep added.
    gained: f64,
}

impl<'a, D: Demand> Ascent<'a, D> {
    /// A climb from `customers`, who may stand for lotteries over prices. Until a sweep reaches
    /// them, they have their `quotes`.
    pub fn new(demand: &'a D, items: usize, quotes: Quotes, customers: Vec<Customer>) -> Self {
        let tree = TallyTree::new(customers, items);
        let is_capped = demand.terms().rules.cap() < demand.count();
        let min_worth =
            |quote: &Quote| if is_capped && !quote.is_offer() { f64::INFINITY } else { 0.0 };
        let min_worths = quotes.0.iter().map(min_worth).collect();
        Self { demand, items, quotes, tree, min_worths, gained: f64::INFINITY }
    }

    pub fn revenue(&self) -> f64 {
        self.tree.tally().revenue(self.items) - charges(self.demand, |index| self.quotes.0[index])
    }

    pub fn into_quotes(self) -> Quotes {
        self.quotes
    }

    pub fn quotes(&self) -> &Quotes {
        &self.quotes
    }

    /// Withdraws the offers at `positions`. Those customers get a new one only if it is worth at
    /// least `min_worth`. Returns the expected number who would have accepted.
    pub fn withdraw(&mut self, positions: &[usize], min_worth: f64) -> f64 {
        let mut accepted = 0.0;
        for &index in positions {
            accepted += replace(&mut self.quotes.0[index], Quote::NONE).customer.probability;
            self.min_worths[index] = min_worth;
        }
        if accepted > 0.0 {
            self.retally();
            self.gained = f64::INFINITY;
        }
        accepted
    }

    fn retally(&mut self) {
        self.tree = TallyTree::new(self.quotes.stakes(self.demand.terms()), self.items);
    }

    /// Sweeps until a sweep adds at most the share `settled` of the revenue, the gap to `bound`
    /// is closed, or the budget is gone. It reports no revenue below what is `known` already.
    pub fn climb(&mut self, settled: f64, known: f64, bound: f64, budget: &mut Budget) {
        let mut slow = false;
        while self.gained > settled * self.revenue().abs() && !budget.is_spent() {
            if slow {
                self.shift(budget);
            }
            let before = self.gained;
            self.sweep(budget);
            // A first sweep that was cut short has left lotteries, which no prices earn.
            if before == f64::INFINITY && budget.is_spent() {
                self.retally();
            }
            slow = self.gained > SLOW * before;
            budget.report(self.revenue().max(known), bound);
            if shortfall(self.revenue(), bound) <= budget.gap() {
                self.gained = 0.0;
            }
        }
    }

    /// Gives each customer their best price, as the [tree](TallyTree::revise) comes to them.
    fn sweep(&mut self, budget: &mut Budget) {
        let terms = self.demand.terms();
        self.gained = self.tree.revise(&mut self.quotes.0, budget, |index, quote, margin| {
            let before = replace(quote, respond(self.demand, &self.min_worths, index, margin, 0.0));
            let [before, after] = [before, *quote].map(|quote| terms.recipient(index, quote));
            (after.stake(), before.charge() - after.charge())
        });
        budget.spend(self.demand.count() * self.demand.work());
    }

    /// Changes all prices at once by a line search, if that earns more.
    ///
    /// With many items, sweeps zigzag, because each price responds to total demand and also changes
    /// it. Here all customers get their best price for their own bid price plus one common amount.
    /// Without that amount they would overshoot, and move the bid price of the whole set. The best
    /// amount lies between 0 and that move.
    pub fn shift(&mut self, budget: &mut Budget) {
        let (demand, items, count) = (self.demand, self.items, self.demand.count());
        if budget.is_spent() {
            return;
        }
        budget.spend(work::leave_one_out(count));
        let margins = margins_without_each(self.tree.customers(), items);
        let answer = |index: usize, amount: f64| {
            respond(demand, &self.min_worths, index, margins[index], amount)
        };
        let revenue_and_margin = |amount| {
            let stake = |index| demand.terms().recipient(index, answer(index, amount)).stake();
            let (gross, margin) = tally(count, stake).revenue_and_margin(items);
            (gross - charges(demand, |index| answer(index, amount)), margin)
        };
        let mut earned = |amount| {
            budget.spend(count * demand.work() + work::tally(count, 0));
            (!budget.is_spent()).then(|| revenue_and_margin(amount).0)
        };
        let (revenue, margin) = (self.revenue(), self.tree.tally().margin(items));
        let (height, moved) = revenue_and_margin(0.0);
        let costs = demand.terms().rules.turn_away_cost;
        let turn_away = total(costs.entries().iter().copied()) / costs.entries().len() as f64;
        let overshoot = bid_price(moved, turn_away) - bid_price(margin, turn_away);
        let tried = [overshoot / 2.0, overshoot].map(|at| Some(Point { at, height: earned(at)? }));
        let [Some(middle), Some(end)] = tried else { return };
        // The more items there are, the sharper the peak.
        let precision = 0.02 * overshoot.abs() / (items as f64).sqrt();
        let best = peak([Point { at: 0.0, height }, middle, end], precision, earned);
        if best.height > revenue {
            self.quotes = Quotes::of(count, |index| answer(index, best.at));
            self.retally();
        }
    }
}

/// The bid price for a customer who faces this `margin` of the others' stakes, and whom it costs
/// `turn_away` to turn away.
#[inline]
pub fn bid_price(margin: Margin, turn_away: f64) -> f64 {
    let risk = turn_away * (1.0 - margin.win_chance).max(0.0);
    Margin { displaced: margin.displaced + risk, ..margin }.bid_price()
}

/// A customer's best offer at their bid price plus some `amount`, unless it would not pay for
/// itself or is worth less than their entry of `min_worths`.
fn respond(
    demand: &impl Demand,
    min_worths: &[f64],
    index: usize,
    margin: Margin,
    amount: f64,
) -> Quote {
    if min_worths[index] == f64::INFINITY {
        return Quote::NONE;
    }
    let [cost, turn_away] = demand.terms().costs(index);
    let bid = (bid_price(margin, turn_away) + amount) * BID_ROUNDING;
    let quote = demand.best(index, bid);
    let pays = cost == 0.0 || quote.surplus(bid) * margin.win_chance > cost;
    if pays && quote.customer.worth() >= min_worths[index] { quote } else { Quote::NONE }
}

/// The total [charge](crate::model::Recipient::charge) of everyone's `quote`.
fn charges(demand: &impl Demand, quote: impl Fn(usize) -> Quote) -> f64 {
    let charge = |index| demand.terms().recipient(index, quote(index)).charge();
    if demand.terms().rules.bind() { total((0..demand.count()).map(charge)) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solvers::pricing::curves::{Curves, Family};
    use crate::solvers::pricing::demand::Terms;
    use crate::solvers::pricing::dual;
    use crate::testing::assert_close;

    #[test]
    fn a_climb_that_is_cut_short_knows_what_its_prices_earn() {
        let means: Vec<_> = (0..10_000).map(|index| 1.0 + f64::from(index % 7)).collect();
        let demand =
            Curves { family: Family::Exponential { means: &means }, terms: Terms::default() };
        let (quotes, lottery) = dual::solve(&demand, 1, &mut Budget::new(0.0, None)).start(1);
        let mut ascent = Ascent::new(&demand, 1, quotes, lottery);
        ascent.climb(0.0, 0.0, f64::MAX, &mut Budget::of_work(0.0, 500_000));
        assert_close(ascent.revenue(), ascent.quotes().tally().revenue(1), 1e-12);
    }
}
