//! The extension module `lastcall._core`. It converts, releases the GIL, calls and maps errors.
//!
//! The package checks all input first, so arrays arrive contiguous, aligned and in range.
//! Each solver has one function, for one sale and for a table alike: [`sales`] runs it, and its
//! results go back by name, as [`plans`].

mod arguments;
mod bulk;
mod course;
mod evaluate;
mod exit;
mod forecast;
mod greedy;
mod history;
mod joint;
mod master;
mod plans;
mod pricing;
mod rounds;
mod run;
mod sales;
mod schedule;
mod single;
mod workbook;

use pyo3::prelude::*;

#[pymodule(gil_used = true)]
mod _core {
    #[pymodule_export]
    use super::bulk::{evaluate_bulk, score_bulk, simulate_items_sold, solve_bulk};
    #[pymodule_export]
    use super::course::{follow_policies, follow_ranking};
    #[pymodule_export]
    use super::evaluate::{
        first_outside, is_short_and_within, pmf, revenue_of_each_sale, revenues, simulate,
        win_probabilities,
    };
    #[pymodule_export]
    use super::forecast::{forecast_plans, pmf_under_spread};
    #[pymodule_export]
    use super::greedy::down_the_ranking;
    #[pymodule_export]
    use super::history::{fit_history, mean_chances, shared_variances};
    #[pymodule_export]
    use super::joint::{first_linked_sales, solve_joint};
    #[pymodule_export]
    use super::pricing::{chances_on_curves, peaks_of_curves, solve_pricing};
    #[pymodule_export]
    use super::rounds::{next_wave, solve_rounds};
    #[pymodule_export]
    use super::run::{Limits, environment};
    #[pymodule_export]
    use super::schedule::{score_schedule, solve_day, solve_schedule};
    #[pymodule_export]
    use super::single::solve_single;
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
