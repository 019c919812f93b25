//! Fitting a log, and predicting from the fit.

use lastcall_core::batch::Groups;
use lastcall_core::evaluate::spread::mean_chance;
use lastcall_core::history::{self, Design, Factor, Log, Matrix};
use lastcall_core::run::parallel;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::run::Limits;
use crate::sales::Sales;
use crate::{Output, Vector};

/// The features of some rows. It is read from the package's `Design`.
#[derive(FromPyObject)]
pub struct GivenDesign<'py> {
    scores: Vec<Vec<f64>>,
    positions: Vector<'py, f32>,
}

impl GivenDesign<'_> {
    fn get(&self) -> PyResult<Design<'_>> {
        Ok(Design::new(&self.scores, self.positions.as_slice()?))
    }
}

/// Each of the `factors` has the level of each offer, the number of levels, and its prior.
#[pyfunction]
#[pyo3(signature = (limits, design, *, outcomes, positions, priors, factors, shares))]
pub fn fit_history<'py>(
    limits: &Limits,
    design: GivenDesign,
    outcomes: Vector<'py, u8>,
    positions: Vector,
    priors: Vec<f64>,
    factors: Vec<(Vector<u32>, usize, f64)>,
    shares: Vec<f64>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = outcomes.py();
    let factors = factors.iter().map(|&(ref level_of, levels, prior)| {
        Ok(Factor { level_of: level_of.as_slice()?, levels, prior })
    });
    let log = Log {
        outcomes: outcomes.as_slice()?,
        positions: positions.as_slice()?,
        design: design.get()?,
        priors: &priors,
        factors: factors.collect::<PyResult<_>>()?,
    };
    let fit = limits.run(py, false, |_| history::fit(&log, shares))?;
    let effects = fit.factors.into_iter().map(|mut effects| {
        // The last level is for any that the log has not seen.
        effects.levels.push((0.0, effects.variance.of_new()));
        let (means, variances): (Vec<_>, Vec<_>) = effects.levels.into_iter().unzip();
        (means.into_pyarray(py), variances.into_pyarray(py))
    });
    let found = PyDict::new(py);
    found.set_item("effects", effects.collect::<Vec<_>>())?;
    found.set_item("coefficients", fit.coefficients.means.into_pyarray(py))?;
    found.set_item("covariance", fit.coefficients.covariance.entries.into_pyarray(py))?;
    found.set_item("shares", fit.curve.shares.into_pyarray(py))?;
    found.set_item("declining", fit.curve.declining)?;
    Ok(found)
}

/// The mean chance of each row. The effects of its factors have these `means` and `variances`.
#[pyfunction]
pub fn mean_chances<'py>(
    limits: &Limits,
    design: GivenDesign,
    coefficients: Vector<'py>,
    covariance: Vector,
    means: Vector,
    variances: Vector,
) -> PyResult<Output<'py>> {
    let (py, design, coefficients) = (coefficients.py(), design.get()?, coefficients.as_slice()?);
    let covariance = Matrix { size: design.width(), entries: covariance.as_slice()?.to_vec() };
    let (means, variances) = (means.as_slice()?, variances.as_slice()?);
    let job = |_: &mut _| {
        parallel::in_stretches(means.len(), 1 << 12, |row| {
            let (mean, variance) = design.log_odds(row, coefficients, &covariance);
            mean_chance(mean + means[row], (variance + variances[row]).sqrt())
        })
    };
    Ok(limits.run(py, false, job)?.into_pyarray(py))
}

/// For each sale, the variance of the error that its rows share through the coefficients.
#[pyfunction]
pub fn shared_variances<'py>(
    sales: Sales,
    limits: &Limits,
    design: GivenDesign,
    covariance: Vector<'py>,
) -> PyResult<Output<'py>> {
    let (py, design, sale_of, count) =
        (covariance.py(), design.get()?, sales.numbers()?, sales.count);
    let covariance = Matrix { size: design.width(), entries: covariance.as_slice()?.to_vec() };
    let job = |_: &mut _| {
        let groups = Groups::new(&sale_of, count);
        parallel::map(count, |sale| design.shared_variance(groups.rows(sale), &covariance))
    };
    Ok(limits.run(py, false, job)?.into_pyarray(py))
}
