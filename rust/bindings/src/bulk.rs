//! Customers who want several items or none.

use lastcall_core::model::Selection;
use lastcall_core::run::Verdict;
use lastcall_core::solvers::bulk::{self, Plan, Rule, Sale, Stock};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::Vector;
use crate::arguments::Given;
use crate::evaluate::{OfferArray, as_offer};
use crate::plans::{Answer, Figure, each_sale};
use crate::run::Limits;
use crate::sales::Sales;

/// With so few customers, either call takes well under a millisecond.
const BRIEF: usize = 8;

/// The orders of every sale, and what is for sale.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Orders<'py> {
    values: Vector<'py>,
    probabilities: Vector<'py>,
    quantities: Vector<'py, u64>,
    items: Given<'py, usize>,
    #[pyo3(from_py_with = parse)]
    rule: Rule,
}

fn parse(rule: &Bound<PyAny>) -> PyResult<Rule> {
    match rule.extract()? {
        "skip" => Ok(Rule::Skip),
        "stop" => Ok(Rule::Stop),
        other => Err(PyValueError::new_err(format!("unknown rule {other:?}"))),
    }
}

impl<'py> Orders<'py> {
    /// Reads keyword arguments. One that is unknown here is an error, so that no rule can be lost.
    fn new(keywords: Option<&Bound<'py, PyDict>>) -> PyResult<Self> {
        const KNOWN: [&str; 5] = ["values", "probabilities", "quantities", "items", "rule"];
        let keywords = keywords.ok_or_else(|| PyTypeError::new_err("no orders"))?;
        for (name, _) in keywords {
            if !KNOWN.contains(&name.extract()?) {
                return Err(PyTypeError::new_err(format!("unknown rule \"{name}\"")));
            }
        }
        keywords.extract()
    }

    /// A function from the number of a sale to that sale, with the columns of the whole table.
    fn sales<'a>(&'a self) -> PyResult<impl Fn(usize) -> Sale<'a> + Sync> {
        let (values, probabilities) = (self.values.as_slice()?, self.probabilities.as_slice()?);
        let (quantities, items, rule) = (self.quantities.as_slice()?, self.items.get()?, self.rule);
        let stock = move |sale| Stock { items: items.at(sale) as u64, rule };
        Ok(move |sale| Sale { values, probabilities, quantities, stock: stock(sale) })
    }

    fn are_few(&self) -> bool {
        self.values.as_array().len() <= BRIEF
    }
}

#[pyfunction]
#[pyo3(signature = (sales, limits, **orders))]
pub fn solve_bulk<'py>(
    py: Python<'py>,
    sales: Sales,
    limits: &Limits,
    orders: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let orders = Orders::new(orders)?;
    let sale_at = orders.sales()?;
    sales.plan(py, limits, orders.are_few(), |sale, rows, budget| {
        Ok(bulk::solve(sale_at(sale).select(rows), budget))
    })
}

/// Returns the figures `revenue` and `standard_error`.
#[pyfunction]
#[pyo3(signature = (sales, limits, offer, **orders))]
pub fn evaluate_bulk<'py>(
    py: Python<'py>,
    sales: Sales,
    limits: &Limits,
    offer: Option<OfferArray>,
    orders: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let orders = Orders::new(orders)?;
    let (sale_at, offer) = (orders.sales()?, as_offer(&offer)?);
    let score =
        |sale, rows: &Selection| bulk::evaluate(sale_at(sale).select(rows), offer.select(rows));
    let scores = sales.map(py, limits, orders.are_few(), score)?;
    let revenues = scores.iter().map(|score| score.revenue);
    let errors = scores.iter().map(|score| score.standard_error);
    let figures = PyDict::new(py);
    figures.set_item("revenue", each_sale(py, sales.is_table(), revenues)?)?;
    figures.set_item("standard_error", each_sale(py, sales.is_table(), errors)?)?;
    Ok(figures)
}

impl Answer for Plan {
    type Offer = ();

    const FIGURES: &[Figure<Self>] = &[("standard_error", |plan| plan.standard_error)];

    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn offers(&self) -> impl Iterator<Item = (usize, ())> {
        (0..self.offer.len())
            .filter(|&position| self.offer[position])
            .map(|position| (position, ()))
    }
}
