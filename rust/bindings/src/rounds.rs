//! Offers sent in waves.

use lastcall_core::model::{Rules, Sale};
use lastcall_core::solvers::rounds;
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::run::{Conclusion, Limits};
use crate::{Output, Vector, optional};

/// Looking a state up among so many numbers takes only milliseconds.
const BRIEF: usize = 1 << 20;

/// Returns the revenue for each number of rounds, and the policy.
#[pyfunction]
pub fn plan_rounds<'py>(
    py: Python<'py>,
    values: Vector,
    probabilities: Vector,
    items: usize,
    rounds: usize,
    limits: &Limits,
) -> PyResult<(Conclusion, Output<'py>, Output<'py, usize>)> {
    let sale = Sale::new(values.as_slice()?, probabilities.as_slice()?, items);
    let rounds::Strategy { verdict, revenues, policy } =
        limits.run(py, false, |budget| rounds::solve(sale, rounds, budget))?;
    Ok((limits.conclude(py, verdict)?, revenues.into_pyarray(py), policy.into_pyarray(py)))
}

/// The positions of those who get the offer, given who has had it and the items and rounds left.
#[pyfunction]
pub fn next_wave<'py>(
    py: Python<'py>,
    values: Vector,
    probabilities: Vector,
    policy: Vector<usize>,
    state: (Option<Vector<u8>>, usize, usize),
    limits: &Limits,
) -> PyResult<Output<'py, usize>> {
    let ((contacted, items, rounds), policy) = (state, policy.as_slice()?);
    let rules = Rules { exclude: optional(&contacted)?, ..Rules::default() };
    let sale = Sale { rules, ..Sale::new(values.as_slice()?, probabilities.as_slice()?, items) };
    let brief = sale.values.len() + policy.len() <= BRIEF;
    let wave = match limits.run(py, brief, |_| rounds::look_up(policy, &sale, rounds))? {
        Some(wave) => wave,
        None => limits.run(py, false, |budget| rounds::first_wave(sale, rounds, budget))?,
    };
    Ok(wave.into_pyarray(py))
}
