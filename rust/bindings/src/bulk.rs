//! Customers who want several items or none.

use lastcall_core::model::{Accounts, Selection};
use lastcall_core::run::Verdict;
use lastcall_core::solvers::bulk::{self, Outcome, Plan, Rule, Sale, Stock};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Given, GivenRules};
use crate::evaluate::{OfferArray, as_offer};
use crate::plans::{ACCOUNTS, Answer, Figure, add_figures, name};
use crate::run::Limits;
use crate::sales::Sales;
use crate::{Output, Vector};

/// With this few customers, either call takes well under a millisecond.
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

impl Orders<'_> {
    /// A function from the number of a sale to that sale, with the columns of the whole table.
    fn sales<'a>(&'a self, rules: &'a GivenRules) -> PyResult<impl Fn(usize) -> Sale<'a> + Sync> {
        let (values, probabilities) = (self.values.as_slice()?, self.probabilities.as_slice()?);
        let (quantities, items, rule) = (self.quantities.as_slice()?, self.items.get()?, self.rule);
        let (stock, rules) =
            (move |sale| Stock { items: items.at(sale) as u64, rule }, rules.get()?);
        Ok(move |sale| Sale {
            values,
            probabilities,
            quantities,
            stock: stock(sale),
            rules: rules.of_sale(sale),
        })
    }

    fn are_few(&self) -> bool {
        self.values.as_array().len() <= BRIEF
    }
}

#[pyfunction]
#[pyo3(signature = (sales, limits, orders, **rules))]
pub fn solve_bulk<'py>(
    py: Python<'py>,
    sales: Sales,
    limits: &Limits,
    orders: Orders,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let rules = GivenRules::new(rules)?;
    let sale_at = orders.sales(&rules)?;
    sales.plan(py, limits, orders.are_few(), |sale, rows, budget| {
        Ok(bulk::solve(sale_at(sale).select(rows), budget))
    })
}

/// The revenue of `offer` in one sale without rules, and its standard error.
#[pyfunction]
pub fn evaluate_bulk(
    py: Python,
    limits: &Limits,
    orders: Orders,
    offer: Option<OfferArray>,
) -> PyResult<(f64, f64)> {
    let rules = GivenRules::default();
    let (sale, offer) = (orders.sales(&rules)?(0), as_offer(&offer)?);
    let found = limits.run(py, orders.are_few(), |_| bulk::evaluate(sale, offer))?;
    Ok((found.revenue, found.standard_error))
}

/// The figures that `offer` would have as a plan, but for its bound.
#[pyfunction]
#[pyo3(signature = (sales, limits, orders, offer, **rules))]
pub fn score_bulk<'py>(
    py: Python<'py>,
    sales: Sales,
    limits: &Limits,
    orders: Orders,
    offer: Option<OfferArray>,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    const OUTCOME: &[Figure<Outcome>] = &[
        (name!("revenue"), |outcome| outcome.accounts.net()),
        (name!("standard_error"), |outcome| outcome.standard_error),
        (name!("expected_turned_away"), |outcome| outcome.expected_turned_away),
    ];
    let rules = GivenRules::new(rules)?;
    let (sale_at, offer) = (orders.sales(&rules)?, as_offer(&offer)?);
    let score =
        |sale, rows: &Selection| bulk::outcome(sale_at(sale).select(rows), offer.select(rows));
    let outcomes = sales.map(py, limits, orders.are_few(), score)?;
    let accounts: Vec<_> = outcomes.iter().map(|outcome| outcome.accounts).collect();
    let figures = PyDict::new(py);
    add_figures(&figures, sales.is_table(), OUTCOME, &outcomes)?;
    add_figures(&figures, sales.is_table(), ACCOUNTS, &accounts)?;
    Ok(figures)
}

/// The items that `offer` sells in this many `runs` of each sale in turn.
#[pyfunction]
pub fn simulate_items_sold<'py>(
    py: Python<'py>,
    sales: Sales,
    limits: &Limits,
    orders: Orders,
    offer: Option<OfferArray>,
    runs: usize,
) -> PyResult<Output<'py, u64>> {
    let rules = GivenRules::default();
    let (sale_at, offer) = (orders.sales(&rules)?, as_offer(&offer)?);
    let play = |sale, rows: &Selection| {
        bulk::items_sold(sale_at(sale).select(rows), offer.select(rows), runs, sale as u64)
    };
    Ok(sales.map(py, limits, false, play)?.concat().into_pyarray(py))
}

impl Answer for Plan {
    type Offer = ();

    const FIGURES: &[Figure<Self>] = &[
        (name!("standard_error"), |plan| plan.outcome.standard_error),
        (name!("expected_turned_away"), |plan| plan.outcome.expected_turned_away),
    ];

    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn accounts(&self) -> Accounts {
        self.outcome.accounts
    }

    fn offers(&self) -> impl Iterator<Item = (usize, ())> {
        (0..self.offer.len())
            .filter(|&position| self.offer[position])
            .map(|position| (position, ()))
    }
}
