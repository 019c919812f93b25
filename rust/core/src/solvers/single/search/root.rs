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
use crate::evaluate::Tally;
use crate::model::ranking::Candidate;
use crate::model::rivals::Rivals;
use crate::model::sum::total;
use crate::model::{Customer, OneOrEach};
use crate::run::work::single as work;
use crate::run::{Budget, parallel};
use crate::solvers::single::problem::Problem;

/// A search over more free candidates than this would get nowhere.
const MOST_FREE: usize = 1 << 18;
/// A margin must be this large a part of the value before it counts as positive. That is far more
/// than rounding can add to it.
const CLEARLY: f64 = 1e-11;
/// The bisection for a block stops within one in so many of the prefix. The next block gets the
/// rest.
const ROUGHLY: usize = 32;

/// The first optimum holds all of `settled` and at most `slots` of `free`, both in order of rank.
pub struct Root {
    pub settled: Vec<Candidate>,
    pub free: Vec<Candidate>,
    pub slots: usize,
    pub window: Option<Window>,
}

impl Root {
    /// With no cap and no cost: an optimum is nearly the best prefix, which has this `length`.
    /// Narrowing stops once only a `few` are in doubt. None means that too many are left to search,
    /// or that the budget is spent.
    pub fn around_prefix(
        problem: &mut Problem,
        length: usize,
        few: usize,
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
        let deficit = DeficitLimit::new(prefix.iter().chain(&problem.forced), problem.items, price);
        let in_doubt = |window: Window, one: &Candidate| {
            one.value > floor || (deficit.admits(one) && window.admits(price, one))
        };

        // No bid price exceeds the mean of the top values, so everyone above it is in.
        let mut settled = prefix.partition_point(|one| one.value > top);
        let window_past =
            |settled| Window::new(&problem.tally(&prefix[..settled]), problem.items, top, price);
        let mut window = window_past(settled);
        let mut rest = problem.ranking.filter(length, |one| in_doubt(window, &one));
        budget.spend(work::filter_root(size, length));
        while length - settled + rest.len() > few && !budget.is_spent() {
            let (known, unknown) = prefix.split_at(settled);
            let undecided = Undecided {
                problem,
                settled: known,
                tally: Tally::of(known),
                prefix: unknown,
                rest: &rest,
                window,
            };
            let more = undecided.surely_in(budget);
            if more == 0 {
                break;
            }
            settled += more;
            window = window_past(settled);
            rest.retain(|one| in_doubt(window, one));
        }
        if length - settled + rest.len() > MOST_FREE || budget.is_spent() {
            return None;
        }
        parallel::sort_by(&mut rest, &Candidate::rank);
        let free = [&prefix[settled..], &rest].concat();
        Some(Self {
            settled: prefix[..settled].to_vec(),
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
        let mut rivals = if shared_cost {
            Rivals::new(slots, most_mass(problem, revenue))
        } else {
            Rivals::new(usize::MAX, f64::INFINITY)
        };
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
                budget.spend(work::extend_ranking(
                    problem.sale.values.len(),
                    batch.len().min(3 * done),
                ));
            }
            let batch = if is_last {
                parallel::sort_by(&mut batch, &Candidate::rank);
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
                    free.push(one);
                    rivals.add(one.surplus(floor), one.probability);
                }
            }
            done += batch.len();
            (free.len() <= MOST_FREE).then_some(())?;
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

/// The settled part of the best prefix, the remainder, and those after it who might be in.
struct Undecided<'a> {
    problem: &'a Problem<'a>,
    settled: &'a [Candidate],
    tally: Tally,
    prefix: &'a [Candidate],
    rest: &'a [Candidate],
    window: Window,
}

impl Undecided<'_> {
    /// About how many more of the prefix can be settled.
    fn surely_in(&self, budget: &mut Budget) -> usize {
        let (mut sure, mut unsure) = (0, self.prefix.len() + 1);
        while unsure - sure > 1 + self.prefix.len() / ROUGHLY && !budget.is_spent() {
            let count = sure.midpoint(unsure);
            *(if self.all_in(count, budget) { &mut sure } else { &mut unsure }) = count;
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
        let (head, tail) = self.prefix.split_at(count);
        let price = head[count - 1].value;
        let weakest = head.iter().map(|one| one.surplus(0.0)).fold(f64::INFINITY, f64::min);
        let above = self.settled.iter().chain(head).chain(&self.problem.forced);
        let deficit = DeficitLimit::new(above, self.problem.items, price);
        let others = tail.iter().chain(self.rest).filter(|one| deficit.admits(one));
        // Whoever is dominated by the whole block is out once any of the block is.
        let others =
            others.filter(|one| one.surplus(0.0) > weakest && self.window.admits(price, one));
        let lifted = |one: &Candidate| Customer {
            value: one.value.max(price),
            probability: one.probability,
        };
        let crowd: Vec<_> =
            head.iter().chain(others).chain(&self.problem.forced).map(lifted).collect();
        let (undecided, width) = (tail.len() + self.rest.len(), self.tally.width());
        budget.spend(work::test_block(undecided, crowd.len(), self.settled.len(), width));
        let margin = self.tally.merge(&Tally::of(&crowd[..])).margin(self.problem.items);
        price * (1.0 - CLEARLY) > margin.bid_price()
    }
}
