//! Letting the interpreter exit while a daemon thread is inside a call.
//!
//! Once Python is finalising, attaching to it can crash, and before 3.14 it ends any other thread
//! that asks for the GIL by unwinding its stack, which aborts the process at a Rust frame. PyO3
//! makes the return from `detach` safe. Every other way back into Python goes through
//! [`unless_begun`], a gate that closes at `atexit`, before finalising starts. For the same reason
//! arrays are allocated in Rust: numpy releases the GIL while it clears memory.

use std::hint::black_box;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

/// How long the exit waits for a `progress` callback, which is usually over in milliseconds.
const PATIENCE: Duration = Duration::from_secs(1);

static CLOSED: AtomicBool = AtomicBool::new(false);
/// The thread that is exiting. It may still plan, from a later `atexit` handler.
static EXITING: OnceLock<ThreadId> = OnceLock::new();
/// How many calls are inside the gate.
static INSIDE: AtomicUsize = AtomicUsize::new(0);

/// Closes the gate at exit, and loads numpy's C interface, whose first use runs Python code.
pub fn prepare(py: Python) -> PyResult<()> {
    vec![0.0].into_pyarray(py).try_readonly()?;
    py.import("atexit")?.call_method1("register", (wrap_pyfunction!(close, py)?,))?;
    if let Some(register) = py.import("os")?.getattr_opt("register_at_fork")? {
        let hooks = [("after_in_child", wrap_pyfunction!(forget_other_threads, py)?)];
        register.call((), Some(&hooks.into_py_dict(py)?))?;
    }
    Ok(())
}

/// Runs `call`, which enters Python, unless another thread has begun to exit.
pub fn unless_begun(call: &dyn Fn() -> PyResult<()>) -> PyResult<()> {
    // The count is raised before the flag is read, so `close` either waits for this call or is seen
    // by it.
    INSIDE.fetch_add(1, SeqCst);
    let mut inside = Inside { returned: false };
    let is_open = !CLOSED.load(SeqCst) || EXITING.get() == Some(&thread::current().id());
    // The compiler assumes that Python's functions never unwind, so it must not see that this calls
    // one.
    let result = if is_open { black_box(call)() } else { Ok(()) };
    inside.returned = true;
    result
}

/// A guard that counts a call as inside the gate until it is dropped.
struct Inside {
    returned: bool,
}

impl Drop for Inside {
    fn drop(&mut self) {
        // The call took longer than the exit waits, and Python is ending its thread. Stop here for
        // good, as Python itself does from 3.14 on.
        if !self.returned && !thread::panicking() {
            loop {
                thread::park();
            }
        }
        // The count is 0 already in a child that was forked from inside the call.
        _ = INSIDE.fetch_update(SeqCst, SeqCst, |count| count.checked_sub(1));
    }
}

#[pyfunction]
fn forget_other_threads() {
    INSIDE.store(0, SeqCst);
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
