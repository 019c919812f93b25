//! The progress of a table, which the tasks that plan its parts add to.

use std::sync::{Mutex, MutexGuard};

use crate::run::{Budget, Progress, parallel};

/// The progress before any work.
pub const NOTHING: Progress = Progress { revenue: 0.0, upper_bound: 0.0, done: 0.0 };

pub struct Ledger(Mutex<Progress>);

impl Ledger {
    pub fn new() -> Self {
        Self(Mutex::new(NOTHING))
    }

    /// Runs the `task` for a `share` of the table. It has the whole count of work of the `budget` to
    /// itself, or else its share of the time that is left on all threads.
    pub fn run<T>(&self, share: f64, budget: &Budget, task: impl FnOnce(&mut Budget) -> T) -> T {
        let time = share * parallel::threads() as f64 / (1.0 - self.total().done).max(share);
        budget.clone().stage(if budget.is_timed() { time.min(1.0) } else { 1.0 }, task)
    }

    /// Counts a task's `new` progress in place of its `old`, and publishes the total.
    pub fn update(&self, old: Progress, new: Progress) {
        let mut total = self.total();
        total.revenue += new.revenue - old.revenue;
        total.upper_bound += new.upper_bound - old.upper_bound;
        total.done = (total.done + (new.done - old.done)).min(1.0);
        total.publish();
    }

    fn total(&self) -> MutexGuard<'_, Progress> {
        self.0.lock().expect("adding cannot panic")
    }
}
