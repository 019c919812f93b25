//! The total progress of a table of sales, to which each task adds its own.

use std::sync::{Mutex, MutexGuard};

use crate::run::{Budget, Progress, parallel};

/// The progress before any work.
pub const NO_PROGRESS: Progress = Progress { revenue: 0.0, upper_bound: 0.0, done: 0.0 };

pub struct TotalProgress(Mutex<Progress>);

impl TotalProgress {
    pub fn new() -> Self {
        Self(Mutex::new(NO_PROGRESS))
    }

    /// Runs a `task` that plans this `share` of the table. Under a work limit it gets the whole of
    /// that limit. Under a time limit it gets its share of the time that is left on all threads.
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
