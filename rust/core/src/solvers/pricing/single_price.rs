//! The best single price for customers with curves.
//!
//! Its revenue can have a peak for each kind of customer, and it jumps where the price passes
//! somebody's cost, floor or ceiling. So a best-first branch and bound splits the range of prices,
//! until each interval is ruled out or is too narrow to hide a peak. A line search then locates
//! every peak that is left.

use super::curves::Curves;
use super::demand::{Demand, Terms, tally};
use super::dual::Dual;
use super::recipients;
use crate::model::{Customer, OneOrEach};
use crate::run::{Budget, parallel, work};
use crate::search::line::{Point, peak};

/// An interval is ruled out if it cannot beat the revenue of the best price by this factor.
const WORTHWHILE: f64 = 1.0 + 1e-4;
/// A peak is located to this share of its margin over cost.
const PRECISION: f64 = 1e-7;

/// The prices between two that have been tried, and the most that any of them could earn.
#[derive(Clone, Copy)]
struct Interval {
    low: Point,
    high: Point,
    bound: f64,
}

struct SinglePriceSearch<'a> {
    curves: &'a Curves<'a>,
    items: usize,
    least_cost: f64,
    /// Whether all customers have the same cost, floor and ceiling.
    same_terms: bool,
    /// Every cost, floor, ceiling and corner, in rising order.
    breaks: Vec<f64>,
    /// With no break inside, an interval this narrow has one peak at most.
    narrow: f64,
}

/// The best single price that the budget finds, or NaN if none earns anything.
pub fn search(curves: &Curves, items: usize, dual: &Dual, budget: &mut Budget) -> f64 {
    let (guess, top) = (dual.mean_price(), dual.top_price);
    if top.is_nan() {
        return f64::NAN;
    }
    let search = SinglePriceSearch::new(curves, items);
    let mut guess = search.point(guess, budget);
    if guess.height <= 0.0 {
        // The mean can lie between two kinds of customer, or by rounding just past a limit that
        // they all share. The top price is somebody's own, and so earns something.
        guess = search.point(top, budget);
    }
    let intervals = budget.stage(0.7, |budget| search.subdivide(guess, top, budget));
    let best = search.climb(&intervals, budget);
    if best.height > 0.0 { best.at } else { f64::NAN }
}

impl<'a> SinglePriceSearch<'a> {
    fn new(curves: &'a Curves, items: usize) -> Self {
        let Terms { cost, floor, ceiling, .. } = &curves.terms;
        let terms = [cost, floor, ceiling].map(OneOrEach::entries);
        let mut breaks = curves.family.corners();
        breaks.extend(terms.into_iter().flatten().filter(|price| price.is_finite()));
        parallel::sort_by(&mut breaks, &f64::total_cmp);
        let scales = (0..curves.count()).map(|index| curves.family.scale(index));
        Self {
            curves,
            items,
            least_cost: least(terms[0].iter().copied()),
            same_terms: curves.terms.are_shared(),
            breaks,
            narrow: least(scales) / 2.0,
        }
    }

    fn revenue(&self, customer: impl Fn(usize) -> Customer + Sync, budget: &mut Budget) -> f64 {
        let (terms, count) = (&self.curves.terms, self.curves.count());
        if terms.rules.bind() {
            budget.spend(work::SUBPROBLEM + work::sort(count) + 4 * work::tally(count, 0));
            let offers = (0..count).map(|index| terms.candidate(index, customer(index)));
            return recipients::at_one_price(offers.collect(), terms, self.items).0;
        }
        let tally = tally(self.curves.count(), customer);
        budget.spend(
            work::tally(self.curves.count(), tally.width())
                + work::scan(3 * self.curves.count())
                + tally.width().pow(2),
        );
        tally.revenue(self.items)
    }

    fn point(&self, at: f64, budget: &mut Budget) -> Point {
        Point { at, height: self.revenue(|index| self.curves.at_price(index, at).customer, budget) }
    }

    /// Splits the range of prices, and returns its intervals in rising order.
    fn subdivide(&self, guess: Point, top: f64, budget: &mut Budget) -> Vec<Interval> {
        let floor = least(self.curves.terms.floor.entries().iter().copied());
        let bottom = self.point(floor.max(self.least_cost).min(guess.at), budget);
        let top = self.point(self.beyond(top.max(guess.at), guess.height, budget), budget);
        let mut best = guess.height.max(bottom.height).max(top.height);
        let mut open =
            vec![self.interval(bottom, guess, budget), self.interval(guess, top, budget)];
        let mut intervals = Vec::new();
        open.sort_by(|a, b| a.bound.total_cmp(&b.bound));
        while let Some(interval) = open.pop() {
            let promising = interval.bound > best * WORTHWHILE && !budget.is_spent();
            let Some(at) = promising.then(|| self.cut(interval)).flatten() else {
                intervals.push(interval);
                continue;
            };
            let middle = self.point(at, budget);
            best = best.max(middle.height);
            for half in [
                self.interval(interval.low, middle, budget),
                self.interval(middle, interval.high, budget),
            ] {
                open.insert(open.partition_point(|other| other.bound < half.bound), half);
            }
        }
        intervals
            .sort_by(|a, b| a.low.at.total_cmp(&b.low.at).then(a.high.at.total_cmp(&b.high.at)));
        intervals
    }

    /// A price from `price` up, above which even unlimited items would not earn `revenue`.
    fn beyond(&self, mut price: f64, revenue: f64, budget: &mut Budget) -> f64 {
        let ceiling = -least(self.curves.terms.ceiling.entries().iter().map(|ceiling| -ceiling));
        let worth = |index, price| self.curves.at_price(index, price).customer.worth();
        while price < ceiling
            && (0..self.curves.count()).map(|index| worth(index, price)).sum::<f64>() > revenue
        {
            budget.spend(work::tally(self.curves.count(), 0));
            price += price - self.least_cost;
        }
        price.min(ceiling)
    }

    /// Where to split `interval`: at the middle one of its breaks, or else in half if it is wide.
    fn cut(&self, interval: Interval) -> Option<f64> {
        let (low, high) = (interval.low.at, interval.high.at);
        let above = &self.breaks[self.breaks.partition_point(|&at| at <= low)..];
        let inside = &above[..above.partition_point(|&at| at < high)];
        let middle = low.midpoint(high);
        // A jump at either end would hide from the climb a peak that lies next to it.
        let wide = high - low > self.narrow || !self.same_terms;
        let halves = wide && low < middle && middle < high;
        inside.get(inside.len() / 2).copied().or(halves.then_some(middle))
    }

    fn interval(&self, low: Point, high: Point, budget: &mut Budget) -> Interval {
        let margins = [low.at, high.at].map(|price| price - self.least_cost);
        let bound = if !self.same_terms || self.curves.terms.rules.bind() {
            self.revenue(|index| self.at_best_and_worst(index, low.at, high.at), budget)
        } else if margins[0] > 0.0 {
            // Sales only fall as the price rises.
            low.height / margins[0] * margins[1]
        } else {
            f64::INFINITY
        };
        Interval { low, high, bound: bound.min(self.items as f64 * margins[1]) }
    }

    /// An optimistic stand-in for a customer, which gives a bound. It earns as much as the customer
    /// does at any price between `low` and `high`, and yet competes with the others no more often
    /// than at any of those prices.
    fn at_best_and_worst(&self, index: usize, low: f64, high: f64) -> Customer {
        let Curves { family, terms } = self.curves;
        let cost = terms.cost.at(index);
        let (from, to) = (terms.floor.at(index).max(cost), terms.ceiling.at(index));
        if from >= high || to <= low || to <= cost {
            return Customer::default();
        }
        let most = family.probability(index, low.max(from));
        let always = from <= low && high <= to;
        // A probability of 0 would earn nothing, so a tiny one takes its place.
        let fewest = if always { family.probability(index, high) } else { 0.0 }.max(1e-18 * most);
        let boost = if fewest > 0.0 { most / fewest } else { 0.0 };
        Customer { value: (high.min(to) - cost) * boost, probability: fewest }
    }

    /// Climbs each peak that could be the highest, in order of height, and returns the best.
    fn climb(&self, intervals: &[Interval], budget: &mut Budget) -> Point {
        // An empty interval at each end lets the ends be peaks too.
        let end = |point: Point| [Interval { low: point, high: point, bound: point.height }];
        let intervals =
            [&end(intervals[0].low), intervals, &end(intervals[intervals.len() - 1].high)].concat();
        let mut brackets: Vec<_> = (intervals.iter().zip(&intervals[1..]))
            .map(|(left, right)| ([left.low, right.low, right.high], left.bound.max(right.bound)))
            .filter(|([left, middle, right], _)| middle.height >= left.height.max(right.height))
            .collect();
        brackets.sort_by(|a, b| b.0[1].height.total_cmp(&a.0[1].height));
        let mut best = brackets[0].0[1];
        for (rank, (bracket, bound)) in brackets.into_iter().enumerate() {
            if rank == 0 || bound > best.height * WORTHWHILE {
                let precision = PRECISION * (bracket[2].at - self.least_cost);
                let height = |at| (!budget.is_spent()).then(|| self.point(at, budget).height);
                let top = peak(bracket, precision, height);
                best = if top.height > best.height { top } else { best };
            }
        }
        best
    }
}

fn least(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.fold(f64::INFINITY, f64::min)
}
