//! Letting the interpreter exit while a daemon thread is inside a call.
//!
//! Once Python is finalising, attaching to it can crash, and before 3.14 it ends any other thread
//! that asks for the GIL by unwinding its stack, which aborts the process at a Rust frame. PyO3
//! makes the return from `detach` safe. Every other way back into Python goes through
//! [`unless_begun`], a gate that closes at `atexit`, before finalising starts. For the same reason
//! arrays are allocated in Rust: numpy releases the GIL while it clears memory.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;

/// How long the exit waits for a `progress` callback. One that takes longer is probably blocked
/// for good, and so will not ask for the GIL again.
const PATIENCE: Duration = Duration::from_secs(2);

static CLOSED: AtomicBool = AtomicBool::new(false);
/// The thread that is exiting. It may still plan, from a later `atexit` handler.
static EXITING: OnceLock<ThreadId> = OnceLock::new();
/// How many calls are inside the gate.
static INSIDE: AtomicUsize = AtomicUsize::new(0);

/// Closes the gate at exit, and loads numpy's C interface, whose first use runs Python code.
pub fn prepare(py: Python) -> PyResult<()> {
    vec![0.0].into_pyarray(py).try_readonly()?;
    py.import("atexit")?.call_method1("register", (wrap_pyfunction!(close, py)?,))?;
    Ok(())
}

/// Runs `call`, which enters Python, unless another thread has begun to exit.
pub fn unless_begun<T>(call: impl FnOnce() -> T) -> Option<T> {
    struct Inside;
    impl Drop for Inside {
        fn drop(&mut self) {
            INSIDE.fetch_sub(1, SeqCst);
        }
    }
    // Counting comes before looking, so `close` either waits for this call or is seen by it.
    INSIDE.fetch_add(1, SeqCst);
    let _inside = Inside;
    (!CLOSED.load(SeqCst) || EXITING.get() == Some(&thread::current().id())).then(call)
}

#[pyfunction]
fn close(py: Python) {
    EXITING.get_or_init(|| thread::current().id());
    CLOSED.store(true, SeqCst);
    let start = Instant::now();
    py.detach(|| {
        while INSIDE.load(SeqCst) > 0 && start.elapsed() < PATIENCE {
            thread::sleep(Duration::from_millis(1));
        }
    });
}
