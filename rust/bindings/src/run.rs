//! Running a job without the GIL, open to Ctrl-C, and safe across a fork.

use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use lastcall_core::run::{Budget, Pool, Progress};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::exit;

/// Pools kept for later calls. Each call has a pool to itself, so that it can be interrupted alone.
const MOST_IDLE: usize = 4;
/// Longer time limits are cut to this one, which is over thirty years.
const LONGEST_SECONDS: f64 = 1e9;

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));

/// How one call may run and when it must stop. Its clock starts when it is made.
#[pyclass(frozen, module = "lastcall._core")]
pub struct Limits {
    budget: Budget,
    threads: usize,
    progress: Option<Py<PyAny>>,
}

#[pymethods]
impl Limits {
    #[new]
    fn new(
        gap: f64,
        time_limit: Option<f64>,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> Self {
        let time_limit =
            time_limit.map(|seconds| Duration::from_secs_f64(seconds.clamp(0.0, LONGEST_SECONDS)));
        let threads = threads.unwrap_or(*CORES).clamp(1, *CORES);
        Self { budget: Budget::new(gap, time_limit), threads, progress }
    }
}

impl Limits {
    /// Runs `job` without the GIL. A `brief` job, one sure to end within milliseconds, runs on
    /// this thread. Any other runs on a pool while this thread handles signals and progress.
    pub fn run<T: Send>(
        &self,
        py: Python,
        brief: bool,
        job: impl FnOnce(&mut Budget) -> T + Send,
    ) -> PyResult<T> {
        let mut budget = self.budget.clone();
        let job = move || job(&mut budget);
        if brief {
            return py.detach(|| without_panic(|| Ok(job())));
        }
        let mut pool = take_pool(py, self.threads)?;
        let watch =
            |progress| exit::unless_begun(&|| Python::attach(|py| self.watch(py, progress)));
        let result = py.detach(|| without_panic(|| pool.run(job, watch)));
        let mut idle = idle_pools(py);
        if idle.len() < MOST_IDLE {
            idle.push(pool);
        }
        result
    }

    /// Handles signals, and tells the caller of any `progress`.
    pub fn watch(&self, py: Python, progress: Option<Progress>) -> PyResult<()> {
        py.check_signals()?;
        if let (Some(callback), Some(Progress { revenue, upper_bound, done })) =
            (&self.progress, progress)
        {
            // The last report comes with the GIL held, and so has not passed the gate yet.
            exit::unless_begun(&|| callback.call1(py, (revenue, upper_bound, done)).map(drop))?;
        }
        Ok(())
    }
}

/// An environment variable, or "". `os.environ` takes a microsecond to find that one is not set.
#[pyfunction]
pub fn environment(name: &str) -> String {
    std::env::var_os(name).map(|text| text.to_string_lossy().into_owned()).unwrap_or_default()
}

fn without_panic<T>(job: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let why = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no reason given");
        Err(PyRuntimeError::new_err(format!("a fault in lastcall: {why}")))
    })
}

/// The idle pools of this process. The lock is only taken under the GIL, so no fork finds it held.
fn idle_pools(_: Python) -> MutexGuard<'static, Vec<Pool>> {
    static OWNER: Mutex<u32> = Mutex::new(0);
    static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    let mut owner = OWNER.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if std::mem::replace(&mut *owner, process) != process {
        // A forked child has the pools but not their threads, and could hang in dropping them.
        std::mem::forget(std::mem::take(&mut *idle));
    }
    idle
}

fn take_pool(py: Python, threads: usize) -> PyResult<Pool> {
    let mut idle = idle_pools(py);
    match idle.iter().position(|pool| pool.threads() == threads) {
        Some(index) => Ok(idle.swap_remove(index)),
        None => Pool::new(threads)
            .map_err(|why| PyRuntimeError::new_err(format!("cannot start threads: {why}"))),
    }
}
