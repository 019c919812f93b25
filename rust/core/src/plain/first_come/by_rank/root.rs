//! Narrowing a whole list to the few candidates whose fate is in doubt (presolve).
//!
//! With no cap and no cost, an optimum is nearly the best prefix of the value order:
//!
//! 1. One pass over the list keeps, of those after the prefix, the few who could be in an optimum.
//!    They lie above the prefix's [`floor`], or pass the two tests of the [window](super::window).
//! 2. The front of the prefix is *settled* as in, a block at a time, by bisection on its length.
//! 3. Each block that is settled narrows the window, which rules out more of those kept in step 1,
//!    and so allows another block.
//!
//! Under a cap or a cost, or if a forced customer has a negative value, none of that holds. Nobody
//! is settled. If all offers cost the same, a candidate is out when those who dominate them would
//! fill all the offers, or turn too many away; otherwise everyone stays.

use super::floor;
use super::window::{DeficitLimit, Window};
use crate::model::ranking::{self, Candidate};
use crate::model::rivals::Rivals;
use crate::model::sum::total;
use crate::model::{Customer, OneOrEach};
use crate::plain::first_come::problem::Problem;
use crate::run::{Budget, parallel, work};

/// A search over more free candidates than this would get nowhere.
const MOST_FREE: usize = 1 << 18;
/// A margin must be this large a part of the value before it counts as positive. That is far more
/// than rounding can add to it.
const CLEARLY: f64 = 1e-11;
/// The bisection for a block stops within one in so many of its length. The next gets the rest.
const ROUGHLY: usize = 32;

/// So many of a crowd take about as long to tally as to merge with the others.
const FIRST_OF_CROWD: usize = 256;

/// The first optimum holds all of `settled` and at most `slots` of `free`, both in order of rank.
pub struct Root {
    pub settled: Vec<Candidate>,
    pub free: Vec<Candidate>,
    pub slots: usize,
    pub window: Option<Window>,
}

impl Root {
    /// With no cap and no cost: an optimum is nearly the best prefix, which has this `length`.
    /// Narrowing stops once only a `few` are in doubt, and counts who dominates them if they are
    /// `many`. None means that too many are left to search, or that the budget is spent.
    pub fn around_prefix(
        problem: &mut Problem,
        length: usize,
        few: usize,
        many: usize,
        budget: &mut Budget,
    ) -> Option<Self> {
        if problem.lowest_price() < 0.0 {
            return Self::from_nobody(problem, f64::NEG_INFINITY, budget);
        }
        let top = mean_of_top(problem);
        let size = problem.sale.values.len();
        let next = problem.ranking.get(length);
        let prefix = &problem.ranking.sorted()[..length];

        // There are two cases. An optimum that holds the whole prefix has no other member at or
        // below `floor`. One that leaves out someone of the prefix does so because its bid price is
        // at least their value, and so at least `price`. Its members then pass the tests of both
        // the `DeficitLimit` and the `Window`.
        let tally = problem.tally(prefix);
        let floor = if next.is_none_or(|next| next.value <= problem.lowest_value(prefix)) {
            tally.margin(problem.items).bid_price()
        } else {
            floor::among_any(&tally, problem.items, size - length, budget)
        };
        let floor = floor::rounded_down(problem, floor, 0);
        let price = prefix.last().map_or(f64::INFINITY, |last| last.value);
        let deficit =
            DeficitLimit::new(&problem.unforced(prefix), &problem.forced, problem.items, price);
        let in_doubt = |window: Window, weakest: f64, one: &Candidate| {
            one.value > floor
                || (window.admits(price, one) && deficit.admits(one) && one.surplus(0.0) > weakest)
        };

        // No bid price exceeds the mean of the top values, so everyone above it is in.
        let mut settled = prefix.partition_point(|one| one.value > top);
        let window_past = |settled| {
            let next = prefix.get(settled).or(next.as_ref()).map_or(0.0, |one| one.value);
            Window::new(&problem.tally(&prefix[..settled]), problem.items, [top, next, price])
        };
        let mut window = window_past(settled);
        let least = weakest(&prefix[settled..]);
        let mut rest = problem.ranking.filter(length, |one| in_doubt(window, least, &one));
        if rest.len() > many {
            drop_outnumbered(
                problem,
                length,
                many,
                problem.revenue_and_margin(&tally).0,
                &mut rest,
            );
        }
        budget.spend(size + work::tally(length, 0));
        while length - settled + rest.len() > few && !budget.is_spent() {
            let undecided = Undecided { problem, prefix, settled, rest: &rest, window };
            let more = undecided.surely_in(length - settled + rest.len() - few, budget);
            if more == 0 {
                break;
            }
            settled += more;
            window = window_past(settled);
            let least = weakest(&prefix[settled..]);
            rest = parallel::filter(&rest, |one| in_doubt(window, least, one));
        }
        if length - settled + rest.len() > MOST_FREE || budget.is_spent() {
            return None;
        }
        ranking::sort(&mut rest);
        let free = [&prefix[settled..], &rest].concat();
        Some(Self {
            settled: parallel::copy(&prefix[..settled]),
            free,
            slots: usize::MAX,
            window: Some(window),
        })
    }

    /// Under any rules, for a search that must beat `revenue`.
    pub fn from_nobody(problem: &mut Problem, revenue: f64, budget: &mut Budget) -> Option<Self> {
        let (mut slots, mut shared_cost) = (problem.slots, !problem.costly);
        if let OneOrEach::One(cost) = problem.sale.rules.offer_cost
            && cost > 0.0
        {
            // More offers than this would cost more than they could ever bring in.
            let most = problem.gross_bound() - problem.base_cost - revenue;
            (slots, shared_cost) = (slots.min((most / cost + 1.0) as usize), true);
        }
        let (floor, likeliest) = (problem.lowest_price(), problem.likeliest());
        // Where costs differ, nobody is added to them, and their bar stays negative.
        let mut rivals = Rivals::new(slots, most_mass(problem, revenue));
        let mut free = Vec::new();
        let (mut done, mut is_last) = (0, false);
        while !is_last {
            // Under a cost of turning away the bar rises early, and few of the rest are worth
            // sorting.
            let bar = rivals.bar();
            let mut batch = Vec::new();
            if done == problem.ranking.sorted().len() && problem.turn_away > 0.0 && bar > 0.0 {
                batch = problem.ranking.filter(done, |one| one.surplus(floor) > bar);
                is_last = batch.len() <= 3 * done;
                budget.spend(problem.sale.values.len() + work::sort(batch.len().min(3 * done)));
            }
            let batch = if is_last {
                ranking::sort(&mut batch);
                &batch[..]
            } else {
                if done == problem.ranking.sorted().len() && !problem.ranking.advance(budget) {
                    problem.ranking.is_complete().then_some(())?;
                    break;
                }
                &problem.ranking.sorted()[done..]
            };
            for &one in batch {
                // Values only fall from here, so if even the likeliest could not clear the bar,
                // nobody can.
                if likeliest * (one.value - floor) <= rivals.bar() {
                    is_last = true;
                    break;
                }
                if one.surplus(floor) > rivals.bar() {
                    (free.len() < MOST_FREE).then_some(())?;
                    free.push(one);
                    if shared_cost {
                        rivals.add(one.surplus(floor), one.probability);
                    }
                }
            }
            done += batch.len();
        }
        Some(Self { settled: Vec::new(), free, slots, window: None })
    }
}

/// The most total probability that the unforced members of the first optimum can have, if it earns
/// `revenue` or more. There is no limit unless turning away has a cost (Lemma 7).
pub fn most_mass(problem: &mut Problem, revenue: f64) -> f64 {
    let (cost, stock) = (problem.turn_away, problem.items as f64);
    if cost == 0.0 {
        return f64::INFINITY;
    }
    let spare = problem.most_gross - problem.base_cost - revenue;
    let mut most = stock + (spare + problem.allowance(revenue, problem.base_cost, 1 << 16)) / cost;
    if let Some(top) = problem.ranking.get(0).filter(|_| problem.forced.is_empty()) {
        let odds = (top.value / cost).ln_1p();
        most = most.min(stock + odds + (odds * (odds + 2.0 * (stock - 1.0))).sqrt());
    }
    most * (1.0 + CLEARLY) - total(problem.forced.iter().map(|one| one.probability))
}

/// The least p v of `some`. Whoever ranks after them and has no more is dominated by them all.
fn weakest(some: &[Candidate]) -> f64 {
    parallel::least(some, |one| one.surplus(0.0))
}

/// Drops from the `rest` those who could join only with so many who dominate them that the plan
/// would earn less than the `revenue` of the best prefix, which has this `length`. It counts the
/// prefix and so `many` after it.
fn drop_outnumbered(
    problem: &Problem,
    length: usize,
    many: usize,
    revenue: f64,
    rest: &mut Vec<Candidate>,
) {
    let ranked = problem.ranking.sorted();
    let Some(level) = ranked[..length].last().map(|last| last.value) else { return };
    let above = ranked[..length].iter().chain(&problem.forced);
    let (surplus, stock) =
        (total(above.map(|one| one.surplus(level).max(0.0))), problem.items as f64);
    let needed = revenue * (1.0 - CLEARLY) - level * stock;
    if needed > 0.0 {
        // By Theorem 9, a plan of mass μ earns at most level · m + surplus · m/(μ − 1).
        let mut rivals =
            Rivals::new(usize::MAX, (1.0 + stock * surplus / needed) * (1.0 + CLEARLY));
        let top = &ranked[..ranked.len().min(length + many)];
        top.iter().for_each(|one| rivals.add(one.surplus(0.0), one.probability));
        let last = top[top.len() - 1];
        let bar = rivals.bar();
        *rest = parallel::filter(rest, |one| one.surplus(0.0) > bar || one.rank(&last).is_le());
    }
}

/// The mean of the m highest values among all who may accept, rounded up.
pub fn mean_of_top(problem: &mut Problem) -> f64 {
    let active = problem.forced.iter().filter(|one| one.probability > 0.0);
    let mut values: Vec<_> =
        active.chain(problem.ranking.top(problem.items)).map(|one| one.value).collect();
    if values.len() > problem.items {
        values.select_nth_unstable_by(problem.items, |a, b| b.total_cmp(a));
        values.truncate(problem.items);
    }
    total(values.iter().copied()) / values.len() as f64 * (1.0 + 4.0 * f64::EPSILON)
}

/// The best prefix, how much of it is settled, and those after it who might be in.
struct Undecided<'a> {
    problem: &'a Problem<'a>,
    prefix: &'a [Candidate],
    settled: usize,
    rest: &'a [Candidate],
    window: Window,
}

impl Undecided<'_> {
    /// About how many more of the prefix can be settled, or any number that is `enough`.
    fn surely_in(&self, enough: usize, budget: &mut Budget) -> usize {
        let (mut sure, mut unsure) = (0, self.prefix.len() - self.settled + 1);
        // Nearly all of it usually can.
        let mut count = unsure - unsure.div_ceil(8);
        while unsure - sure > 1 + sure / ROUGHLY && sure < enough && !budget.is_spent() {
            *(if self.all_in(count, budget) { &mut sure } else { &mut unsure }) = count;
            count = sure.midpoint(unsure);
        }
        sure
    }

    /// Whether the first `count` of the unsettled prefix are all in the first optimum.
    ///
    /// Suppose not, and take the first of them whom it leaves out. Its bid price is then at least
    /// `price`, the lowest value in the block. Now build a `crowd` of everyone who could be in that
    /// optimum, with values below `price` lifted to it. Both steps can only keep the bid price at
    /// `price` or above. So if the crowd's bid price is lower, the supposition is false.
    fn all_in(&self, count: usize, budget: &mut Budget) -> bool {
        let (head, tail) = self.prefix.split_at(self.settled + count);
        let price = head[head.len() - 1].value;
        let weakest = weakest(&head[self.settled..]);
        let mut tally = self.problem.unforced(head);
        let deficit = DeficitLimit::new(&tally, &self.problem.forced, self.problem.items, price);
        let others = tail.iter().chain(self.rest).filter(|one| deficit.admits(one));
        // Whoever is dominated by the whole block is out once any of the block is.
        let others =
            others.filter(|one| one.surplus(0.0) > weakest && self.window.admits(price, one));
        let lifted = |one: &Candidate| Customer {
            value: one.value.max(price),
            probability: one.probability,
        };
        let mut crowd = self.problem.forced.iter().chain(others).map(lifted);
        budget.spend(work::scan(tail.len() + self.rest.len()) + work::tally(count, tally.width()));
        // Once the bid price is high enough it stays so, which most crowds show early.
        for size in (0..).map(|doublings| FIRST_OF_CROWD << doublings) {
            let some: Vec<_> = crowd.by_ref().take(size).collect();
            tally.extend(&some[..]);
            budget.spend(work::tally(some.len(), tally.width()));
            if price * (1.0 - CLEARLY) <= tally.margin(self.problem.items).bid_price() {
                return false;
            }
            if some.len() < size {
                break;
            }
        }
        true
    }
}
