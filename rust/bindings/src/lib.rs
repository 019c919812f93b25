//! The extension module `lastcall._core`. It converts, releases the GIL, calls and maps errors.
//!
//! The package checks all input first, so arrays arrive contiguous, aligned and in range.

mod bulk;
mod evaluate;
mod exit;
mod pricing;
mod rounds;
mod run;
mod solve;
mod workbook;

use pyo3::prelude::*;

#[pymodule(gil_used = true)]
mod _core {
    #[pymodule_export]
    use super::bulk::{bulk_evaluate, bulk_solve};
    #[pymodule_export]
    use super::evaluate::{first_outside, pmf, revenues, simulate, win_probabilities};
    #[pymodule_export]
    use super::pricing::{price_curves, price_menus};
    #[pymodule_export]
    use super::rounds::{next_wave, plan_rounds};
    #[pymodule_export]
    use super::run::Limits;
    #[pymodule_export]
    use super::solve::{solve, solve_table};
    #[pymodule_export]
    use super::workbook::Workbook;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &pyo3::Bound<pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        super::exit::prepare(module.py())
    }
}

/// A read-only vector from numpy.
type Vector<'py, T = f64> = numpy::PyReadonlyArray1<'py, T>;
/// A new vector for numpy.
type Output<'py, T = f64> = Bound<'py, numpy::PyArray1<T>>;

/// The entries of a vector that may be absent.
fn optional<'a, T: numpy::Element>(vector: &'a Option<Vector<T>>) -> PyResult<Option<&'a [T]>> {
    Ok(vector.as_ref().map(|vector| vector.as_slice()).transpose()?)
}
