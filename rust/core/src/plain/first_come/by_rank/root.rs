//! Presolve: fixes most candidates in or out, and leaves a few free for the search.
//!
//! With no cap and no cost, an optimum is nearly the best prefix of the value order:
//!
//! 1. One pass over the list keeps, of those after the prefix, the few who could be in an optimum.
//!    They lie above the prefix's [`floor`], or pass the two tests of the [window](super::window).
//! 2. The front of the prefix is fixed in, a block at a time, by bisection on its length.
//! 3. Each block that is fixed in narrows the window, which rules out more of those kept in step 1,
//!    and so allows another block.
//!
//! Under a cap or a cost, or if a forced customer has a negative value, none of that holds. Nobody
//! is fixed in. If all offers cost the same, a candidate is out when those who dominate them would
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
/// The relative tolerance of the tests here. A margin counts as positive only if it exceeds this
/// fraction of the value, which is far more than rounding can add to it.
const TOLERANCE: f64 = 1e-11;
/// The bisection for a block stops once its error is under the block's length divided by this. The
/// next block takes up the rest.
const BISECTION_DIVISOR: usize = 32;

/// The size of the first batch of a superset to be tallied. This many customers take about as long
/// to tally as to merge with the others.
const FIRST_BATCH: usize = 256;

/// The first optimum holds all of `fixed_in` and at most `slots` of `free`, both in order of rank.
pub struct Root {
    pub fixed_in: Vec<Candidate>,
    pub free: Vec<Candidate>,
    pub slots: usize,
    pub window: Option<Window>,
}

impl Root {
    /// With no cap and no cost: an optimum is nearly the best prefix, which has this `length`.
    /// Presolve stops once at most `few` candidates are free. If more than `many` are left after
    /// the prefix, it also counts who dominates them. None means that too many are left to search,
    /// or that the budget is spent.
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
        let in_doubt = |window: Window, least_worth: f64, one: &Candidate| {
            one.value > floor
                || (window.admits(price, one)
                    && deficit.admits(one)
                    && one.surplus(0.0) > least_worth)
        };

        // No bid price exceeds the mean of the top values, so everyone above it is in.
        let mut fixed_in = prefix.partition_point(|one| one.value > top);
        let window_past = |fixed_in| {
            let next = prefix.get(fixed_in).or(next.as_ref()).map_or(0.0, |one| one.value);
            Window::new(&problem.tally(&prefix[..fixed_in]), problem.items, [top, next, price])
        };
        let mut window = window_past(fixed_in);
        let least = least_worth(&prefix[fixed_in..]);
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
        while length - fixed_in + rest.len() > few && !budget.is_spent() {
            let undecided = Undecided { problem, prefix, fixed_in, rest: &rest, window };
            let more = undecided.surely_in(length - fixed_in + rest.len() - few, budget);
            if more == 0 {
                break;
            }
            fixed_in += more;
            window = window_past(fixed_in);
            let least = least_worth(&prefix[fixed_in..]);
            rest = parallel::filter(&rest, |one| in_doubt(window, least, one));
        }
        if length - fixed_in + rest.len() > MOST_FREE || budget.is_spent() {
            return None;
        }
        ranking::sort(&mut rest);
        let free = [&prefix[fixed_in..], &rest].concat();
        Some(Self {
            fixed_in: parallel::copy(&prefix[..fixed_in]),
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
        // Where costs differ, nobody is added to the rivals, so their threshold stays negative.
        let mut rivals = Rivals::new(slots, most_mass(problem, revenue));
        let mut free = Vec::new();
        let (mut done, mut is_last) = (0, false);
        while !is_last {
            // Under a cost of turning away the threshold rises early, and few of the rest are worth
            // sorting.
            let threshold = rivals.threshold();
            let mut batch = Vec::new();
            if done == problem.ranking.sorted().len() && problem.turn_away > 0.0 && threshold > 0.0
            {
                batch = problem.ranking.filter(done, |one| one.surplus(floor) > threshold);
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
                // Values only fall from here, so if even the likeliest could not exceed the
                // threshold, nobody can.
                if likeliest * (one.value - floor) <= rivals.threshold() {
                    is_last = true;
                    break;
                }
                if one.surplus(floor) > rivals.threshold() {
                    (free.len() < MOST_FREE).then_some(())?;
                    free.push(one);
                    if shared_cost {
                        rivals.add(one.surplus(floor), one.probability);
                    }
                }
            }
            done += batch.len();
        }
        Some(Self { fixed_in: Vec::new(), free, slots, window: None })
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
    most * (1.0 + TOLERANCE) - total(problem.forced.iter().map(|one| one.probability))
}

/// The least p v among `some` candidates. Whoever ranks after them and has no higher p v is
/// dominated by them all.
fn least_worth(some: &[Candidate]) -> f64 {
    parallel::least(some, |one| one.surplus(0.0))
}

/// Drops from the `rest` those who could join only with so many who dominate them that the plan
/// would earn less than the `revenue` of the best prefix, which has this `length`. It counts
/// dominating customers in the prefix and the next `many` after it.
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
    let needed = revenue * (1.0 - TOLERANCE) - level * stock;
    if needed > 0.0 {
        // By Theorem 9, a plan of mass μ earns at most level · m + surplus · m/(μ − 1).
        let mut rivals =
            Rivals::new(usize::MAX, (1.0 + stock * surplus / needed) * (1.0 + TOLERANCE));
        let top = &ranked[..ranked.len().min(length + many)];
        top.iter().for_each(|one| rivals.add(one.surplus(0.0), one.probability));
        let last = top[top.len() - 1];
        let threshold = rivals.threshold();
        *rest =
            parallel::filter(rest, |one| one.surplus(0.0) > threshold || one.rank(&last).is_le());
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

/// The best prefix, how much of it is fixed in, and those after it who might be in.
struct Undecided<'a> {
    problem: &'a Problem<'a>,
    prefix: &'a [Candidate],
    fixed_in: usize,
    rest: &'a [Candidate],
    window: Window,
}

impl Undecided<'_> {
    /// About how many more of the prefix can be fixed in. It stops early once it has found
    /// `enough`.
    fn surely_in(&self, enough: usize, budget: &mut Budget) -> usize {
        let (mut sure, mut unsure) = (0, self.prefix.len() - self.fixed_in + 1);
        // Nearly all of it usually can.
        let mut count = unsure - unsure.div_ceil(8);
        while unsure - sure > 1 + sure / BISECTION_DIVISOR && sure < enough && !budget.is_spent() {
            *(if self.all_in(count, budget) { &mut sure } else { &mut unsure }) = count;
            count = sure.midpoint(unsure);
        }
        sure
    }

    /// Whether the first `count` undecided candidates of the prefix are all in the first optimum.
    ///
    /// Suppose not, and take the first of them whom it leaves out. The optimum's bid price is then
    /// at least `price`, the lowest value in the block. Now build a `superset` of everyone who
    /// could be in that optimum, and raise any value below `price` to it. Neither step can bring
    /// the bid price below `price`. So if the superset's bid price is lower, the supposition is
    /// false.
    fn all_in(&self, count: usize, budget: &mut Budget) -> bool {
        let (head, tail) = self.prefix.split_at(self.fixed_in + count);
        let price = head[head.len() - 1].value;
        let least_worth = least_worth(&head[self.fixed_in..]);
        let mut tally = self.problem.unforced(head);
        let deficit = DeficitLimit::new(&tally, &self.problem.forced, self.problem.items, price);
        let others = tail.iter().chain(self.rest).filter(|one| deficit.admits(one));
        // Whoever is dominated by the whole block is out once any of the block is.
        let others =
            others.filter(|one| one.surplus(0.0) > least_worth && self.window.admits(price, one));
        let lifted = |one: &Candidate| Customer {
            value: one.value.max(price),
            probability: one.probability,
        };
        let mut superset = self.problem.forced.iter().chain(others).map(lifted);
        budget.spend(work::scan(tail.len() + self.rest.len()) + work::tally(count, tally.width()));
        // Once the bid price is high enough it stays so, and most supersets get there after a few
        // of their members.
        for size in (0..).map(|doublings| FIRST_BATCH << doublings) {
            let some: Vec<_> = superset.by_ref().take(size).collect();
            tally.extend(&some[..]);
            budget.spend(work::tally(some.len(), tally.width()));
            if price * (1.0 - TOLERANCE) <= tally.margin(self.problem.items).bid_price() {
                return false;
            }
            if some.len() < size {
                break;
            }
        }
        true
    }
}
