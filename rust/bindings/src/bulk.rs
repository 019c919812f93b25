//! Customers who want several items or none.

use lastcall_core::solvers::bulk::{self, Rule, Sale, Stock};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::evaluate::{OfferArray, as_offer};
use crate::run::{Conclusion, Limits};
use crate::{Output, Vector};

/// With so few customers, either call takes well under a millisecond.
const BRIEF: usize = 8;

/// Values, probabilities, quantities, items, and whether an order that does not fit stops the sale.
#[derive(FromPyObject)]
pub struct Orders<'py>(Vector<'py>, Vector<'py>, Vector<'py, u64>, u64, bool);

impl Orders<'_> {
    fn sale(&self) -> PyResult<Sale<'_>> {
        let Self(values, probabilities, quantities, items, stops) = self;
        Ok(Sale {
            values: values.as_slice()?,
            probabilities: probabilities.as_slice()?,
            quantities: quantities.as_slice()?,
            stock: Stock { items: *items, rule: if *stops { Rule::Stop } else { Rule::Skip } },
        })
    }
}

/// Returns the revenue and its standard error.
#[pyfunction]
pub fn bulk_evaluate(
    py: Python,
    orders: Orders,
    offer: Option<OfferArray>,
    limits: &Limits,
) -> PyResult<(f64, f64)> {
    let (sale, offer) = (orders.sale()?, as_offer(&offer)?);
    let score = limits.run(py, sale.values.len() <= BRIEF, |_| bulk::evaluate(sale, offer))?;
    Ok((score.revenue, score.standard_error))
}

/// Returns the conclusion, the standard error of its revenue, and the offer.
#[pyfunction]
pub fn bulk_solve<'py>(
    py: Python<'py>,
    orders: Orders,
    limits: &Limits,
) -> PyResult<(Conclusion, f64, Output<'py, bool>)> {
    let sale = orders.sale()?;
    let plan = limits.run(py, sale.values.len() <= BRIEF, |budget| bulk::solve(sale, budget))?;
    Ok((limits.conclude(py, plan.verdict)?, plan.standard_error, plan.offer.into_pyarray(py)))
}
