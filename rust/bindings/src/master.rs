//! The master problem of a joint plan, which the package solves with HiGHS.
//!
//! This is the one place where a worker thread calls Python. It holds the GIL only while the
//! arrays cross, since HiGHS releases it.

use std::cell::RefCell;
use std::sync::{Mutex, PoisonError};

use lastcall_core::solvers::joint::{Changes, Master, Solution};
use numpy::{PyArrayMethods, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::{Vector, exit};

pub struct PythonMaster<'a> {
    class: &'a Py<PyAny>,
    sales: usize,
    limits: Vec<usize>,
    /// It is made on the first call.
    instance: RefCell<Option<Py<PyAny>>>,
    /// Where an exception waits for the calling thread.
    failure: &'a Mutex<Option<PyErr>>,
}

/// The package's `Solution`.
#[derive(FromPyObject)]
struct Reply<'py> {
    pivots: usize,
    optimum: Option<(Vector<'py>, Vector<'py>)>,
}

impl<'a> PythonMaster<'a> {
    pub fn new(
        class: &'a Py<PyAny>,
        sales: usize,
        limits: &[usize],
        failure: &'a Mutex<Option<PyErr>>,
    ) -> Self {
        Self { class, sales, limits: limits.to_vec(), instance: RefCell::new(None), failure }
    }

    fn call(&self, py: Python, changes: &Changes, pivots: usize) -> PyResult<Option<Solution>> {
        let mut instance = self.instance.borrow_mut();
        let instance = match &mut *instance {
            Some(instance) => instance,
            none => none.insert(self.class.call1(py, (self.sales, self.limits.to_pyarray(py)))?),
        };
        let named = PyDict::new(py);
        named.set_item("revenues", changes.revenues.to_pyarray(py))?;
        named.set_item("starts", changes.starts.to_pyarray(py))?;
        named.set_item("rows", changes.rows.to_pyarray(py))?;
        named.set_item("allowed", changes.allowed.to_pyarray(py))?;
        let reply = instance.bind(py).call_method("solve", (pivots,), Some(&named))?;
        let Some(Reply { pivots, optimum }) = reply.extract()? else { return Ok(None) };
        let optimum = match optimum {
            Some((weights, duals)) => Some((weights.to_vec()?, duals.to_vec()?)),
            None => None,
        };
        Ok(Some(Solution { pivots, optimum }))
    }
}

impl Master for PythonMaster<'_> {
    fn solve(&mut self, changes: &Changes, pivots: usize) -> Option<Solution> {
        let solution = RefCell::new(None);
        let called = exit::unless_begun(&|| {
            solution.replace(Python::attach(|py| self.call(py, changes, pivots))?);
            Ok(())
        });
        if let Err(error) = called {
            self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            // Abandon the job by unwinding, in the same way as an interruption does.
            std::panic::resume_unwind(Box::new("the master problem raised an exception"));
        }
        solution.into_inner()
    }
}
