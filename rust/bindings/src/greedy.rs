//! The offer lists of the greedy baselines.

use lastcall_core::batch::{self, Quota, Sharing};
use lastcall_core::model::OneOrEach;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Given, GivenRules};
use crate::run::Limits;
use crate::sales::Sales;
use crate::{Output, Vector};

/// The offers that go down the `ranked` rows until their `weights` meet each sale's `needs`.
/// `sharing` is the customer of each row, and the most offers to each customer.
#[pyfunction]
#[pyo3(signature = (sales, limits, ranked, weights, needs, sharing, **rules))]
pub fn down_the_ranking<'py>(
    sales: Sales,
    limits: &Limits,
    ranked: Vector<'py, usize>,
    weights: Given<f64>,
    needs: Vector,
    sharing: Option<(Vector<u32>, Vector<usize>)>,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Output<'py, bool>> {
    let (py, ranked, sale_of) = (ranked.py(), ranked.as_slice()?, sales.numbers()?);
    let rules = GivenRules::new(rules)?;
    let rules = rules.get()?;
    let caps = rules.max_offers.unwrap_or(OneOrEach::One(usize::MAX));
    let quota = Quota { weights: weights.get()?, needs: needs.as_slice()?, caps };
    let sharing = match &sharing {
        Some((owners, most)) => {
            Some(Sharing { customer_of: owners.as_slice()?, limits: most.as_slice()? })
        }
        None => None,
    };
    let job = |_: &mut _| batch::down_the_ranking(ranked, &sale_of, quota, rules.of_rows, sharing);
    Ok(limits.run(py, false, job)?.into_pyarray(py))
}
