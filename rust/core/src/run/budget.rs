//! When a search should settle for what it has.

use std::time::{Duration, Instant};

use super::{Progress, Verdict, checkpoint, parallel};

/// A unit of work takes one core a nanosecond or two, so this is a few seconds of one thread.
const DEFAULT_WORK: u64 = 2_000_000_000;
/// The clock is read once in this much work.
const WORK_BETWEEN_LOOKS: u64 = 50_000;

#[derive(Clone, Copy, Debug)]
enum Limit {
    Work(u64),
    Time { started: Instant, allowed: Duration },
}

/// The gap that is good enough, and the effort that may be spent on reaching it.
///
/// Without a time limit, effort is a count of work, so the same input gives the same answer.
#[derive(Clone, Debug)]
pub struct Budget {
    gap: f64,
    limit: Limit,
    /// Where a count of work is a [`piece`](Self::piece) of a time limit, the end of that.
    deadline: Option<Instant>,
    spent: u64,
    next_look: u64,
    done: f64,
    /// The share at which the present stage ends.
    end: f64,
    reports: bool,
}

impl Budget {
    /// A budget whose clock, if it has one, starts now.
    pub fn new(gap: f64, time_limit: Option<Duration>) -> Self {
        let timed = |allowed| Limit::Time { started: Instant::now(), allowed };
        let limit = time_limit.map_or(Limit::Work(DEFAULT_WORK), timed);
        let deadline = None;
        Self { gap, limit, deadline, spent: 0, next_look: 0, done: 0.0, end: 1.0, reports: true }
    }

    /// A budget of so many units of work.
    pub fn of_work(gap: f64, work: u64) -> Self {
        Self { limit: Limit::Work(work), ..Self::new(gap, None) }
    }

    /// Sets the count of work to what a task of known size needs. A time limit stands.
    pub fn allow(&mut self, work: u64) {
        if let Limit::Work(allowed) = &mut self.limit {
            *allowed = self.spent.saturating_add(work);
        }
    }

    /// Makes do with this `gap`, and lowers the count to so much more `work`. It is for a loan that
    /// pays for one of many small searches, and so holds under a time limit too.
    pub fn at_most(&mut self, gap: f64, work: u64) -> &mut Self {
        let allowed = match self.limit {
            Limit::Work(allowed) => allowed,
            Limit::Time { .. } => {
                if self.is_spent() {
                    0
                } else {
                    u64::MAX
                }
            }
        };
        (self.gap, self.limit) = (gap, Limit::Work(allowed.min(self.spent.saturating_add(work))));
        self
    }

    /// Whether a task of so much `work` fits in the count. Under a time limit, any may be tried.
    pub fn affords(&self, work: usize) -> bool {
        work as u64 <= self.left()
    }

    /// Whether a step of so much `work`, which cannot be cut short, should be begun. Only a time
    /// limit forbids it, since a count of work may be overdrawn.
    pub fn has_time_for(&mut self, work: usize) -> bool {
        !self.is_spent() && (!self.is_timed() || work as f64 <= self.work_left())
    }

    /// The units of work that are left, which is all there are under a time limit.
    pub fn left(&self) -> u64 {
        match self.limit {
            Limit::Work(allowed) => allowed.saturating_sub(self.spent),
            Limit::Time { .. } => u64::MAX,
        }
    }

    pub fn is_timed(&self) -> bool {
        matches!(self.limit, Limit::Time { .. })
    }

    /// The units of work that have been charged.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// The relative gap that counts as optimal.
    pub fn gap(&self) -> f64 {
        self.gap
    }

    /// Records `work`, as [priced](super::work). This is also a [`checkpoint`].
    #[inline]
    pub fn spend(&mut self, work: usize) {
        checkpoint();
        self.spent = self.spent.saturating_add(work as u64);
    }

    /// Whether the search should stop.
    #[inline]
    pub fn is_spent(&mut self) -> bool {
        self.done() >= self.end
    }

    /// The share of the budget that is gone, from 0 to 1.
    pub fn done(&mut self) -> f64 {
        let share = |part: f64, whole: f64| if part < whole { part / whole } else { 1.0 };
        if let Some(deadline) = self.deadline
            && self.spent >= self.next_look
        {
            self.next_look = self.spent.saturating_add(WORK_BETWEEN_LOOKS);
            if Instant::now() >= deadline {
                self.limit = Limit::Work(0);
            }
        }
        match self.limit {
            Limit::Work(allowed) => self.done = share(self.spent as f64, allowed as f64),
            Limit::Time { started, allowed } if self.spent >= self.next_look => {
                self.next_look = self.spent.saturating_add(WORK_BETWEEN_LOOKS);
                self.done = share(started.elapsed().as_secs_f64(), allowed.as_secs_f64());
            }
            Limit::Time { .. } => {}
        }
        self.done
    }

    /// The share of the budget that the present stage has left.
    pub fn share_left(&mut self) -> f64 {
        (self.end - self.done()).max(0.0)
    }

    /// Runs `task` on a `share`, from 0 to 1, of what is left, and records what it spends.
    ///
    /// The task's own reports go nowhere, since it may be solving some other problem.
    pub fn lend<T>(&mut self, share: f64, task: impl FnOnce(&mut Budget) -> T) -> T {
        let mut loan = self.part(share);
        let result = task(&mut loan);
        self.spent = self.spent.saturating_add(loan.spent);
        self.next_look = 0;
        result
    }

    /// Like [`lend`](Self::lend), for `jobs` that run side by side on such a `share` each. Unlike
    /// a [`piece`](Self::piece), a loan of time is itself a time limit.
    pub fn lend_each<Job: Send, T: Send>(
        &mut self,
        share: f64,
        jobs: &mut [Job],
        task: impl Fn(&mut Job, &mut Budget) -> T + Sync,
    ) -> Vec<T> {
        let results = parallel::map_mut(jobs, |_, job| {
            let mut loan = self.part(share);
            (task(job, &mut loan), loan.spent)
        });
        results.iter().for_each(|&(_, spent)| self.spend(spent as usize));
        self.next_look = 0;
        results.into_iter().map(|(result, _)| result).collect()
    }

    /// Like [`lend`](Self::lend), while `meanwhile` goes on with this budget. The loan is charged
    /// once both have ended, so together they can spend more than was left.
    pub fn lend_while<A: Send, B: Send>(
        &mut self,
        share: f64,
        task: impl FnOnce(&mut Budget) -> A + Send,
        meanwhile: impl FnOnce(&mut Budget) -> B + Send,
    ) -> (A, B) {
        let (mut lender, before) = (self.clone(), self.spent);
        self.next_look = 0;
        let results = parallel::join(|| lender.lend(share, task), || meanwhile(self));
        self.spent = self.spent.saturating_add(lender.spent - before);
        self.next_look = 0;
        results
    }

    /// Runs `task`, which works on this very problem, until a `share` of what is left is spent.
    pub fn stage<T>(&mut self, share: f64, task: impl FnOnce(&mut Budget) -> T) -> T {
        let (done, end) = (self.done(), self.end);
        self.end = done + (end - done) * share;
        let result = task(self);
        self.end = end;
        result
    }

    /// The budget for one of several tasks that run side by side, and which is a `share` of those
    /// not yet done. It has the whole count of work, or its share of the time on every thread.
    pub fn beside(&self, share: f64, reports: bool) -> Self {
        let share = match self.limit {
            Limit::Work(_) => 1.0,
            Limit::Time { .. } => (share * parallel::threads() as f64).min(1.0),
        };
        Self { reports, ..self.part(share) }
    }

    /// The work that the present stage has left. Under a time limit it is an estimate.
    pub fn work_left(&mut self) -> f64 {
        self.share_left()
            * match self.limit {
                Limit::Work(allowed) => allowed as f64,
                Limit::Time { allowed, .. } => allowed.as_nanos() as f64,
            }
    }

    /// A budget of so much `work`, with its own `gap`, for one of many tasks that run side by side.
    /// Under a time limit it also ends with the present stage. Whoever asks for it must
    /// [`spend`](Self::spend) what it has spent.
    pub fn piece(&self, gap: f64, work: f64) -> Self {
        let deadline = match self.limit {
            Limit::Work(_) => self.deadline,
            Limit::Time { started, allowed } => Some(started + allowed.mul_f64(self.end)),
        };
        Self { deadline, reports: false, ..Self::of_work(gap, work as u64) }
    }

    /// Runs `task` on each of the `jobs` side by side, each with an equal [`piece`](Self::piece) of
    /// what is left, and records what they spend.
    pub fn side_by_side<Job: Send, T: Send>(
        &mut self,
        jobs: Vec<Job>,
        task: impl Fn(Job, &mut Budget) -> T + Sync,
    ) -> Vec<T> {
        let work = if self.is_timed() { f64::MAX } else { self.work_left() / jobs.len() as f64 };
        self.in_pieces(work, jobs, task)
    }

    /// Like [`side_by_side`](Self::side_by_side), but each job may spend a `share` of what is left,
    /// however many they are.
    pub fn each_with<Job: Send, T: Send>(
        &mut self,
        share: f64,
        jobs: Vec<Job>,
        task: impl Fn(Job, &mut Budget) -> T + Sync,
    ) -> Vec<T> {
        let work = share * self.work_left();
        self.in_pieces(work, jobs, task)
    }

    fn in_pieces<Job: Send, T: Send>(
        &mut self,
        work: f64,
        jobs: Vec<Job>,
        task: impl Fn(Job, &mut Budget) -> T + Sync,
    ) -> Vec<T> {
        let piece = self.piece(self.gap, work.ceil());
        let mut states: Vec<_> = jobs.into_iter().map(|job| (Some(job), piece.clone())).collect();
        let results = parallel::map_mut(&mut states, |_, (job, piece)| {
            task(job.take().expect("each job runs once"), piece)
        });
        states.iter().for_each(|(_, piece)| self.spend(piece.spent as usize));
        results
    }

    fn part(&self, share: f64) -> Self {
        let limit = match self.limit {
            Limit::Work(allowed) => {
                Limit::Work((allowed.saturating_sub(self.spent) as f64 * share) as u64)
            }
            Limit::Time { started, allowed } => {
                let left = allowed.saturating_sub(started.elapsed());
                Limit::Time { started: Instant::now(), allowed: left.mul_f64(share) }
            }
        };
        Self { limit, deadline: self.deadline, reports: false, ..Self::new(self.gap, None) }
    }

    /// Tells whoever is watching the best revenue and the best bound so far.
    pub fn report(&mut self, revenue: f64, upper_bound: f64) {
        if self.reports {
            Progress { revenue, upper_bound: upper_bound.max(revenue), done: self.done() }
                .publish();
        }
    }

    /// Judges a revenue against a proved bound, which must allow for its own rounding.
    pub fn verdict(&self, revenue: f64, upper_bound: f64) -> Verdict {
        Verdict::new(revenue, upper_bound, self.gap)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loan_is_a_share_of_what_is_left_and_is_charged_to_the_lender() {
        let mut budget = Budget::of_work(0.0, 100);
        budget.spend(20);
        budget.lend(0.5, |loan| {
            loan.spend(39);
            assert!(!loan.is_spent());
            loan.spend(1);
            assert!(loan.is_spent());
        });
        assert_eq!(budget.done(), 0.6);
    }

    #[test]
    fn loans_side_by_side_have_a_share_each_and_are_all_charged() {
        let use_up = |loan: &mut Budget| loan.spend(loan.left() as usize);
        let mut budget = Budget::of_work(0.0, 1000);
        budget.lend_while(0.25, use_up, |budget| budget.lend(0.25, use_up));
        assert_eq!(budget.spent(), 500);
        budget.lend_each(0.1, &mut [(); 4], |(), loan| use_up(loan));
        assert_eq!(budget.spent(), 700);
        let mut timed = Budget::new(0.0, Some(Duration::from_secs(3600)));
        assert_eq!(timed.lend_each(0.1, &mut [()], |(), loan| loan.is_timed()), [true]);
    }

    #[test]
    fn a_piece_and_its_loans_end_with_their_work_or_with_the_time() {
        let mut piece = Budget::new(0.0, Some(Duration::from_secs(3600))).piece(0.0, 10.0);
        piece.spend(9);
        assert!(!piece.is_spent());
        piece.spend(1);
        assert!(piece.is_spent());
        let mut late = Budget::new(0.0, Some(Duration::ZERO)).piece(0.0, 1e9);
        assert!(late.lend(0.5, Budget::is_spent) && late.is_spent());
    }

    #[test]
    fn a_time_limit_replaces_the_count_of_work() {
        assert!(Budget::new(0.0, Some(Duration::ZERO)).is_spent());
        let mut budget = Budget::new(0.0, Some(Duration::from_secs(3600)));
        budget.spend(usize::MAX);
        assert!(!budget.is_spent());
    }
}
