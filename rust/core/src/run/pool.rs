//! Threads that run one job at a time, while the calling thread watches for progress and
//! interruption.

use std::cell::OnceCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

const WATCH_INTERVAL: Duration = Duration::from_millis(50);

/// How far a search has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    pub revenue: f64,
    pub upper_bound: f64,
    /// The share of the work or time that is spent, from 0 to 1.
    pub done: f64,
}

impl Progress {
    /// Makes this progress available to the watching thread. Outside a pool it does nothing.
    pub fn publish(self) {
        with_signals(|signals| signals.swap_progress(Some(self)));
    }
}

/// What the watching thread and the workers tell each other.
#[derive(Default)]
struct Signals {
    interrupted: AtomicBool,
    progress: Mutex<Option<Progress>>,
}

impl Signals {
    fn swap_progress(&self, new: Option<Progress>) -> Option<Progress> {
        std::mem::replace(&mut self.progress.lock().expect("a swap cannot panic"), new)
    }
}

thread_local! {
    static SIGNALS: OnceCell<Arc<Signals>> = const { OnceCell::new() };
}

fn with_signals<T>(read: impl FnOnce(&Signals) -> T) -> Option<T> {
    SIGNALS.with(|signals| signals.get().map(|signals| read(signals)))
}

pub(super) fn on_pool() -> bool {
    with_signals(|_| ()).is_some()
}

/// Abandons the job if it has been interrupted. Call it at least every few milliseconds.
///
/// The job is left by unwinding, silently, to [`Pool::run`]. That spares every function between
/// here and there an error type that it could do nothing about.
#[inline]
pub fn checkpoint() {
    if with_signals(|signals| signals.interrupted.load(Relaxed)) == Some(true) {
        panic::resume_unwind(Box::new("interrupted"));
    }
}

/// Worker threads. They are our own because rayon's global pool hangs in a forked child.
pub struct Pool {
    workers: ThreadPool,
    signals: Arc<Signals>,
}

impl Pool {
    pub fn new(threads: usize) -> Result<Self, ThreadPoolBuildError> {
        let signals = Arc::<Signals>::default();
        let shared = Arc::clone(&signals);
        let workers = ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|index| format!("lastcall-{index}"))
            .stack_size(16 << 20)
            .start_handler(move |_| {
                SIGNALS.with(|signals| _ = signals.set(Arc::clone(&shared)));
            })
            .build()?;
        Ok(Self { workers, signals })
    }

    pub fn threads(&self) -> usize {
        self.workers.current_num_threads()
    }

    /// Runs `job` on the workers, and calls `watch` on this thread every 50 ms until it ends.
    ///
    /// `watch` gets the latest progress, if the job has published any. If it fails, the job is
    /// interrupted and the failure returned. A panic in the job continues on this thread.
    pub fn run<T: Send, E>(
        &mut self,
        job: impl FnOnce() -> T + Send,
        mut watch: impl FnMut(Option<Progress>) -> Result<(), E>,
    ) -> Result<T, E> {
        self.signals.interrupted.store(false, Relaxed);
        self.signals.swap_progress(None);
        let (sender, receiver) = mpsc::sync_channel(1);
        self.workers.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(panic::catch_unwind(AssertUnwindSafe(job))));
            let mut latest = None;
            loop {
                match receiver.recv_timeout(WATCH_INTERVAL) {
                    Ok(ended) => return Ok(ended.unwrap_or_else(|why| panic::resume_unwind(why))),
                    Err(RecvTimeoutError::Disconnected) => unreachable!("the job always reports"),
                    Err(RecvTimeoutError::Timeout) => {
                        latest = self.signals.swap_progress(None).or(latest);
                        watch(latest)
                            .inspect_err(|_| self.signals.interrupted.store(true, Relaxed))?;
                    }
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::parallel;

    #[test]
    fn a_failed_watch_interrupts_every_worker_and_the_pool_lives_on() {
        let mut pool = Pool::new(2).unwrap();
        let progress = Progress { revenue: 1.0, upper_bound: 2.0, done: 0.5 };
        let endless = || loop {
            progress.publish();
            checkpoint();
        };
        let ended = pool.run(|| parallel::join(endless, endless), |seen| seen.map_or(Ok(()), Err));
        assert_eq!(ended.map(|((), ())| ()), Err(progress));
        assert_eq!(
            pool.run(|| parallel::map(3, |index| index), |_| Ok::<_, ()>(())),
            Ok(vec![0, 1, 2])
        );
    }

    #[test]
    #[should_panic(expected = "a fault")]
    fn a_panic_reaches_the_caller() {
        _ = Pool::new(1).unwrap().run(|| panic!("a fault"), |_| Ok::<_, ()>(()));
    }
}
