//! What to expect of each round of a sale in waves.

use lastcall_core::model::{Sale, Selection};
use lastcall_core::solvers::rounds::course::{self, Course, Expected, Length, Unplanned};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::Vector;
use crate::arguments::{Given, GivenRules};
use crate::plans::{Figure, add_figures, name};
use crate::run::Limits;
use crate::sales::Sales;

const EXPECTED: &[Figure<Expected>] = &[
    (name!("revenue"), |expected| expected.accounts.net()),
    (name!("expected_offers"), |expected| expected.offers),
    (name!("expected_sold"), |expected| expected.sold),
    (name!("expected_turned_away"), |expected| expected.turned_away),
    (name!("sellout_probability"), |expected| expected.sellout),
    (name!("stranded"), |expected| expected.stranded),
];

/// The customers of every sale, and what is for sale.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Customers<'py> {
    values: Vector<'py>,
    probabilities: Vector<'py>,
    items: Given<'py, usize>,
    rounds: Given<'py, usize>,
}

impl Customers<'_> {
    /// Runs `task` on each sale, with its number and its rounds.
    fn map<T: Send>(
        &self,
        sales: &Sales,
        limits: &Limits,
        rules: Option<&Bound<PyDict>>,
        task: impl Fn(usize, &Sale, usize) -> T + Sync,
    ) -> PyResult<Vec<T>> {
        let (values, probabilities) = (self.values.as_slice()?, self.probabilities.as_slice()?);
        let (items, rounds) = (self.items.get()?, self.rounds.get()?);
        let rules = GivenRules::new(rules)?;
        let rules = rules.get()?;
        sales.map(self.values.py(), limits, false, |number, rows: &Selection| {
            let (items, rules) = (items.at(number), rules.of_sale(number));
            let sale = Sale { values, probabilities, items, rules }.select(rows);
            task(number, &sale, rounds.at(number))
        })
    }
}

/// Follows the policies in `waves`, of which each sale's ends at its entry of `ends`. Gives the
/// `figures` of each sale, and the `lists` of each round over all the sales.
#[pyfunction]
#[pyo3(signature = (sales, limits, customers, waves, ends, nearest, **rules))]
pub fn follow_policies<'py>(
    sales: Sales,
    limits: &Limits,
    customers: Customers<'py>,
    waves: Vector<usize>,
    ends: Vector<usize>,
    nearest: bool,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (waves, ends) = (waves.as_slice()?, ends.as_slice()?);
    let unplanned = if nearest { Unplanned::Nearest } else { Unplanned::Stop };
    let courses = customers.map(&sales, limits, rules, |number, sale, _| {
        let start = ends[..number].last().copied().unwrap_or(0);
        course::of_policy(&waves[start..ends[number]], sale, unplanned)
    })?;
    let totals: Vec<_> = courses.iter().map(|course| course.total).collect();
    let [all, figures, lists] = [(); 3].map(|()| PyDict::new(customers.values.py()));
    add_figures(&figures, sales.is_table(), EXPECTED, &totals)?;
    add_figures(&lists, true, EXPECTED, &Course::each_round(&courses))?;
    all.set_item("figures", figures)?;
    all.set_item("lists", lists)?;
    Ok(all)
}

/// The figures of each sale if its waves go down the list by value, or None if any is too long to
/// work out. A wave is expected `to_fill` the items left, or else has one offer for each.
#[pyfunction]
#[pyo3(signature = (sales, limits, customers, to_fill, **rules))]
pub fn follow_ranking<'py>(
    sales: Sales,
    limits: &Limits,
    customers: Customers<'py>,
    to_fill: bool,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Option<Bound<'py, PyDict>>> {
    let length = if to_fill { Length::ToFill } else { Length::OnePerItem };
    let follow = |_, sale: &Sale, rounds| course::by_value(sale, rounds, length);
    let totals = customers.map(&sales, limits, rules, follow)?;
    let Some(totals) = totals.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
    let figures = PyDict::new(customers.values.py());
    add_figures(&figures, sales.is_table(), EXPECTED, &totals)?;
    Ok(Some(figures))
}
