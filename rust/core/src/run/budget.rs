//! The stopping rule of a search: a gap tolerance, and a limit on work or time.
//!
//! A budget can be divided in two ways: a [`stage`](Budget::stage) gets a share of what is left,
//! and jobs that run [`side_by_side`](Budget::side_by_side) split all of it. Either way a task gets
//! a *part*, which is a budget of its own that it may adjust. What the task spends is then added to
//! what the whole budget has spent.

use std::time::{Duration, Instant};

use super::{Progress, checkpoint, parallel};

/// A unit of work takes one core a nanosecond or two, so this is a few seconds of one thread.
const DEFAULT_WORK: u64 = 2_000_000_000;
/// The units of work between two readings of the clock.
const WORK_BETWEEN_READINGS: u64 = 50_000;

/// The gap that is good enough, and the effort that may be spent on reaching it.
///
/// Without a time limit, effort is a count of work, so the same input gives the same answer.
#[derive(Clone, Debug)]
pub struct Budget {
    gap: f64,
    /// The units of work that are allowed. A time limit needs no such count, but may have one too.
    work: Option<u64>,
    spent: u64,
    timer: Option<Timer>,
    /// The share of the whole job that is done when this budget is begun, and when it is spent.
    span: [f64; 2],
    reports: bool,
}

impl Budget {
    /// A budget whose clock, if it has one, starts now.
    pub fn new(gap: f64, time_limit: Option<Duration>) -> Self {
        let (work, timer) =
            (time_limit.is_none().then_some(DEFAULT_WORK), time_limit.map(Timer::new));
        Self { gap, work, spent: 0, timer, span: [0.0, 1.0], reports: true }
    }

    /// A budget of `work` units, with no time limit.
    pub fn of_work(gap: f64, work: u64) -> Self {
        Self { work: Some(work), ..Self::new(gap, None) }
    }

    /// The relative gap that counts as optimal.
    pub fn gap(&self) -> f64 {
        self.gap
    }

    /// Whether time alone limits the search.
    pub fn is_timed(&self) -> bool {
        self.work.is_none()
    }

    /// Records `work` units as spent. [`work`](super::work) has the estimate for each kind of step.
    /// This is also a [`checkpoint`].
    #[inline]
    pub fn spend(&mut self, work: usize) {
        checkpoint();
        self.spent = self.spent.saturating_add(work as u64);
    }

    /// The units of work that have been spent.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// The units of work that are left. Under a time limit, a nanosecond stands for a unit.
    #[inline]
    pub fn left(&mut self) -> f64 {
        let time = self.timer.as_mut().map_or(f64::INFINITY, |timer| timer.left(self.spent));
        match self.work {
            Some(work) if time > 0.0 => work.saturating_sub(self.spent) as f64,
            _ => time,
        }
    }

    /// Whether the search should stop.
    #[inline]
    pub fn is_spent(&mut self) -> bool {
        self.left() == 0.0
    }

    /// Whether `work` more units fit within the work limit. It is always true if time is the only
    /// limit.
    pub fn affords(&self, work: usize) -> bool {
        self.work.is_none_or(|allowed| work as u64 <= allowed.saturating_sub(self.spent))
    }

    /// Whether to begin a step that takes `work` units and cannot be cut short. While any budget is
    /// left, only a time limit can forbid it, since a work limit may be exceeded.
    pub fn has_time_for(&mut self, work: usize) -> bool {
        !self.is_spent() && (!self.is_timed() || work as f64 <= self.left())
    }

    /// Sets the work limit to `work` more units, whether that raises or lowers it. A time limit
    /// still applies as well.
    pub fn limit(&mut self, work: u64) -> &mut Self {
        self.work = Some(self.spent.saturating_add(work));
        self
    }

    /// Like [`limit`](Self::limit), but does nothing if time is the only limit.
    pub fn allow(&mut self, work: u64) -> &mut Self {
        if self.is_timed() { self } else { self.limit(work) }
    }

    /// Turns off progress reports, for a task that solves some other problem than the caller's.
    pub fn quiet(&mut self) -> &mut Self {
        self.reports = false;
        self
    }

    /// Prepares the budget for a subproblem: turns off progress reports, sets the `gap` tolerance,
    /// and allows at most `work` more units.
    pub fn subproblem(&mut self, gap: f64, work: u64) -> &mut Self {
        let left = self.work.map_or(u64::MAX, |allowed| allowed.saturating_sub(self.spent));
        self.gap = gap;
        self.quiet().limit(work.min(left))
    }

    /// Runs `task` on a `share`, from 0 to 1, of what is left.
    pub fn stage<T>(&mut self, share: f64, task: impl FnOnce(&mut Budget) -> T) -> T {
        let mut part = self.part(share);
        let result = task(&mut part);
        self.add_spent(&part);
        result
    }

    /// Runs `task` on each of the `jobs`, on all threads and without reports. They get equal shares
    /// of any work limit, and all have the same deadline if there is one.
    pub fn side_by_side<Job: Send, T: Send>(
        &mut self,
        jobs: Vec<Job>,
        task: impl Fn(Job, &mut Budget) -> T + Sync,
    ) -> Vec<T> {
        let share = if self.is_timed() { 1.0 } else { (jobs.len().max(1) as f64).recip() };
        let part = Self { reports: false, ..self.part(share) };
        let mut states: Vec<_> = jobs.into_iter().map(|job| (Some(job), part.clone())).collect();
        let results = parallel::map_mut(&mut states, |_, (job, part)| {
            task(job.take().expect("each job runs once"), part)
        });
        states.iter().for_each(|(_, part)| self.add_spent(part));
        results
    }

    fn part(&mut self, share: f64) -> Self {
        let (work, timer) = match (self.work, self.timer) {
            (None, Some(timer)) => (None, Some(Timer::new(timer.remaining().mul_f64(share)))),
            (_, timer) => (
                Some((share * self.left()).ceil() as u64),
                timer.map(|timer| Timer { next_reading: 0, ..timer }),
            ),
        };
        let done = self.done();
        Self { work, spent: 0, timer, span: [done, done + share * (self.span[1] - done)], ..*self }
    }

    fn add_spent(&mut self, part: &Self) {
        self.spend(part.spent as usize);
        self.timer.iter_mut().for_each(|timer| timer.next_reading = 0);
    }

    /// The share of the whole job that is done, from 0 to 1.
    pub fn done(&mut self) -> f64 {
        let time = self.timer.map_or(0.0, |timer| timer.allowed.as_nanos() as f64);
        let (whole, [start, end]) = (self.work.map_or(time, |work| work as f64), self.span);
        if self.is_spent() { end } else { start + (end - start) * (1.0 - self.left() / whole) }
    }

    /// Tells whoever is watching the best revenue and the best bound so far.
    pub fn report(&mut self, revenue: f64, upper_bound: f64) {
        if self.reports {
            Progress { revenue, upper_bound: upper_bound.max(revenue), done: self.done() }
                .publish();
        }
    }
}

/// A deadline, for which the clock is read only now and then.
#[derive(Clone, Copy, Debug)]
struct Timer {
    deadline: Instant,
    allowed: Duration,
    /// The nanoseconds that were left at the last reading, and the work at which the next is due.
    left: f64,
    next_reading: u64,
}

impl Timer {
    fn new(allowed: Duration) -> Self {
        Self { deadline: Instant::now() + allowed, allowed, left: 0.0, next_reading: 0 }
    }

    fn remaining(self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    /// About how many nanoseconds are left, given the units of work `spent` so far.
    #[inline]
    fn left(&mut self, spent: u64) -> f64 {
        if spent >= self.next_reading {
            self.left = self.remaining().as_nanos() as f64;
            self.next_reading = spent.saturating_add(WORK_BETWEEN_READINGS);
        }
        self.left
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    #[test]
    fn a_stage_has_a_share_of_what_is_left_and_counts_towards_the_whole() {
        let mut budget = Budget::of_work(0.0, 128);
        budget.spend(32);
        budget.stage(0.5, |stage| {
            stage.spend(24);
            assert_eq!((stage.left(), stage.done()), (24.0, 56.0 / 128.0));
            stage.spend(24);
            assert!(stage.is_spent());
        });
        assert_eq!(budget.done(), 80.0 / 128.0);
    }

    #[test]
    fn jobs_side_by_side_split_the_work_and_have_the_time_in_common() {
        let mut budget = Budget::of_work(0.0, 1000);
        let use_half = |(), part: &mut Budget| {
            let left = part.left();
            part.spend(left as usize / 2);
            left
        };
        assert_eq!(budget.side_by_side(vec![(); 4], use_half), [250.0; 4]);
        assert_eq!(budget.spent(), 500);
        let times = Budget::new(0.0, Some(HOUR)).side_by_side(vec![(); 4], use_half);
        assert!(times.iter().all(|&time| time > 0.9 * HOUR.as_nanos() as f64));
    }

    #[test]
    fn a_count_under_a_time_limit_ends_with_its_work_or_with_the_time() {
        let mut budget = Budget::new(0.0, Some(HOUR));
        budget.limit(10).spend(9);
        assert!(!budget.is_spent());
        budget.spend(1);
        assert!(budget.is_spent());
        let mut late = Budget::new(0.0, Some(Duration::ZERO));
        assert!(late.limit(1 << 30).stage(0.5, Budget::is_spent) && late.is_spent());
    }

    #[test]
    fn a_subproblem_never_gets_more_than_is_left() {
        let mut budget = Budget::of_work(0.0, 100);
        assert_eq!(budget.subproblem(0.5, 1000).left(), 100.0);
        assert_eq!((budget.subproblem(0.25, 10).left(), budget.gap()), (10.0, 0.25));
    }

    #[test]
    fn a_time_limit_replaces_the_count_of_work() {
        assert!(Budget::new(0.0, Some(Duration::ZERO)).is_spent());
        let mut budget = Budget::new(0.0, Some(HOUR));
        budget.allow(0).spend(usize::MAX);
        assert!(!budget.is_spent());
    }
}
