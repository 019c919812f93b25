//! Iterated local search over timetables.
//!
//! A *descent* makes [`sweep`]s and moves [runs](move_run) until neither gains. Each iteration
//! [`kick`]s the current timetable and descends. The result becomes the current one unless it is
//! clearly worse than the best so far.
//!
//! The search goes in stages. Each starts from the best timetable, with a new [`Pool`].

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::kick::kick;
use super::pool::Pool;
use super::problem::{Entry, Problem};
use super::runs::move_run;
use super::scorer::Scorer;
use super::sweep::sweep;
use super::timeline::Accuracy;
use crate::evaluate::generator;
use crate::run::{Budget, shortfall};
use crate::search::local::Scored;

/// For each stage, its share of the budget that is left. A last descent gets the rest.
const STAGES: [f64; 3] = [0.15, 0.5, 0.85];
/// The tolerance of the quadrature in those stages, and in the last descent. At 1e-2 the search is
/// led astray by its errors.
const TOLERANCES: [f64; 2] = [1e-3, 1e-5];
/// A descent within an iteration ends at a sweep that gains less than this share of the revenue.
const SETTLED: f64 = 1e-4;
/// An iteration or a run that gains less than this share of the revenue counts as a failure.
const SLIGHT: f64 = 1e-6;
/// A sweep ignores a gain below this share of the bound, which is about the rounding of a margin.
const NOISE: f64 = 1e-10;
/// A stage ends after so many failed iterations in a row, by default and under a time limit.
const PATIENCE: [usize; 2] = [200, 5000];
/// Neighbours in a sweep try an exchange. So that they differ each time, the order of time is
/// blurred by this many slots. From 3 to 12 makes no difference.
const BLUR: usize = 6;

/// What depends on the kind of sale. The local optima differ more where offers expire, and most
/// under an order, which also leaves a sweep little freedom.
struct Tuning {
    /// The default work, for each customer and slot.
    work: usize,
    /// So many searches share that work side by side. The best ends each stage.
    searches: usize,
    /// A timetable that is worse than the best by up to this share may become the current one.
    threshold: f64,
    /// A descent stops moving runs after so many failures in a row.
    run_failures: usize,
}

/// The work brings at least 99 test sales in 100 within 0.1% of far longer searches.
const FREE: Tuning = Tuning { work: 1750, searches: 1, threshold: 1e-3, run_failures: 0 };
const EXPIRING: Tuning = Tuning { work: 5000, searches: 2, ..FREE };
const ORDERED: Tuning = Tuning { work: 7500, searches: 2, threshold: 5e-3, run_failures: 6 };

type Timetable = Scored<Entry>;

fn tuning(problem: &Problem) -> Tuning {
    let timing = problem.open.timing;
    match (problem.is_ordered(), timing.expires_after < timing.deadline) {
        (true, _) => ORDERED,
        (false, true) => EXPIRING,
        (false, false) => FREE,
    }
}

/// The work that the search gets by default, from a start with so many `offers`. It was tuned for
/// 100 customers, 36 slots and 4 items, and grows with a larger sale.
pub fn default_work(problem: &Problem, offers: usize) -> u64 {
    // A sweep is linear in the customers, and more of them need more sweeps too. But most of a
    // long list is never asked.
    let customers = problem.candidates.len().clamp(100, 600);
    let customers = (customers * (100 * customers).isqrt() / 100).max(offers / 2);
    let twelfths = match problem.open.items {
        // The local optima differ most where one acceptance changes everything.
        ..3 => 20,
        // A third of the work for 4 items is in proportion to their number.
        items => 8 + items.clamp(4, customers),
    };
    let work = tuning(problem).work * customers * problem.slots().max(36) * twelfths / 12;
    work.min(1_500_000_000) as u64
}

/// A good timetable, found from the `start`. No timetable earns more than the `bound`.
pub fn improve(
    problem: &Problem,
    start: Vec<Entry>,
    bound: f64,
    budget: &mut Budget,
) -> Vec<Entry> {
    let (mut best, searches) = (start, tuning(problem).searches);
    for (stage, share) in STAGES.into_iter().enumerate() {
        if budget.is_spent() {
            return best;
        }
        let streams = (stage * searches..(stage + 1) * searches).collect();
        let found = budget.stage(share, |budget| {
            budget.side_by_side(streams, |stream, budget| {
                let (mut search, start) =
                    Search::new(problem, &best, TOLERANCES[0], stream, bound, budget);
                search.iterate(start, budget)
            })
        });
        let found = found.into_iter().reduce(Scored::or).expect("there is a search");
        budget.report(found.revenue.min(bound), bound);
        best = found.choice;
    }
    if budget.is_spent() {
        return best;
    }
    let (mut search, start) = Search::new(problem, &best, TOLERANCES[1], 0, bound, budget);
    search.descend(start, 0.0, f64::NEG_INFINITY, budget).choice
}

/// How hard to try in a [`touch_up`].
#[derive(Clone, Copy)]
pub enum Effort {
    /// One sweep, which takes some tens of microseconds.
    Sweep,
    /// One stage of the search.
    Search,
}

/// A timetable that is no worse than the `start`, for a caller who comes back many times.
pub fn touch_up(
    problem: &Problem,
    start: &[Entry],
    effort: Effort,
    budget: &mut Budget,
) -> Vec<Entry> {
    let open = problem.open.offers.iter().map(|offer| offer.recipient);
    let everyone = open.chain(problem.candidates.iter().map(|one| one.recipient));
    let bound = everyone.map(|one| one.worth().max(0.0)).sum();
    // The work so far differs from call to call, and so gives each its own random numbers.
    let stream = budget.spent() as usize;
    let (mut search, mut start) = Search::new(problem, start, TOLERANCES[0], stream, bound, budget);
    search.is_backwards = search.random.random();
    match effort {
        Effort::Sweep => search.sweep(&mut start, budget),
        Effort::Search => start = search.iterate(start, budget),
    }
    start.choice
}

struct Search<'a> {
    scorer: Scorer<'a>,
    pool: Pool,
    random: Xoshiro256PlusPlus,
    bound: f64,
    /// The direction of the last sweep.
    is_backwards: bool,
}

impl<'a> Search<'a> {
    /// A search that is fitted to its `start`, and that start with its revenue.
    fn new(
        problem: &'a Problem,
        start: &[Entry],
        tolerance: f64,
        stream: usize,
        bound: f64,
        budget: &mut Budget,
    ) -> (Self, Timetable) {
        let mut scorer = Scorer::new(problem, start, Accuracy::of(tolerance));
        let pool = Pool::around(start, &mut scorer, budget);
        let start =
            Scored { revenue: scorer.tables(start, budget).total(), choice: start.to_vec() };
        let random = generator(0, stream as u64);
        (Self { scorer, pool, random, bound, is_backwards: false }, start)
    }

    fn iterate(&mut self, start: Timetable, budget: &mut Budget) -> Timetable {
        let problem = self.scorer.problem;
        let mut best = self.descend(start, SETTLED, f64::NEG_INFINITY, budget);
        let (mut current, mut failures) = (best.clone(), 0);
        while failures < PATIENCE[usize::from(budget.is_timed())]
            && shortfall(best.revenue, self.bound) > budget.gap()
            && !budget.is_spent()
        {
            let outsiders = self.pool.outsiders(&current.choice);
            let choice = kick(problem, &current.choice, &outsiders, &mut self.random);
            let kicked = Scored { choice, revenue: f64::NEG_INFINITY };
            let tried = self.descend(kicked, SETTLED, current.revenue, budget);
            let has_gained = tried.revenue > best.revenue + SLIGHT * best.revenue.abs();
            failures = if has_gained { 0 } else { failures + 1 };
            if tried.revenue > best.revenue + NOISE * self.bound {
                best = tried.clone();
            }
            let allowed = tuning(problem).threshold * self.random.random::<f64>();
            if tried.revenue > current.revenue.min(best.revenue - allowed * best.revenue.abs()) {
                current = tried;
            }
        }
        best
    }

    /// Improves a `timetable`. Sweeps end with one that gains less than a `settled` share of the
    /// revenue, or so little that two more like it would not reach the `target`.
    fn descend(
        &mut self,
        mut timetable: Timetable,
        settled: f64,
        target: f64,
        budget: &mut Budget,
    ) -> Timetable {
        loop {
            while !budget.is_spent() {
                let before = timetable.revenue;
                self.sweep(&mut timetable, budget);
                let (after, gain) = (timetable.revenue, timetable.revenue - before);
                if gain <= settled * after.abs() + NOISE * self.bound || after + 2.0 * gain < target
                {
                    break;
                }
            }
            if !self.move_runs(&mut timetable, budget) {
                return timetable;
            }
        }
    }

    fn sweep(&mut self, timetable: &mut Timetable, budget: &mut Budget) {
        let (problem, entries) = (self.scorer.problem, &mut timetable.choice);
        entries.sort_by_cached_key(|entry| {
            let blurred = (entry.slot << 8) + self.random.random_range(0..BLUR << 8);
            (problem.tier(entry.rank), blurred)
        });
        self.is_backwards ^= true;
        if self.is_backwards {
            entries.reverse();
        }
        let outsiders = self.pool.outsiders(entries);
        timetable.revenue = sweep(entries, outsiders, NOISE * self.bound, &mut self.scorer, budget);
    }

    /// Moves runs until several in a row have failed. Returns whether any gained.
    fn move_runs(&mut self, timetable: &mut Timetable, budget: &mut Budget) -> bool {
        let (before, mut failures) = (timetable.revenue, 0);
        while failures < tuning(self.scorer.problem).run_failures && !budget.is_spent() {
            let outsiders = self.pool.outsiders(&timetable.choice);
            let to_beat = timetable.revenue + SLIGHT * timetable.revenue.abs() + NOISE * self.bound;
            let Self { scorer, random, .. } = self;
            match move_run(&timetable.choice, &outsiders, scorer, random, budget) {
                Some(moved) if moved.revenue > to_beat => (*timetable, failures) = (moved, 0),
                _ => failures += 1,
            }
        }
        timetable.revenue > before
    }
}
