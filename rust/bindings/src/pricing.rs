//! A price for each customer.

use lastcall_core::solvers::pricing::{self, Curves, Demand, Each, Family, Menus, Terms};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::run::{Conclusion, Limits};
use crate::{Output, Vector};

/// So many curves, all on the same terms, are priced within milliseconds.
const BRIEF: usize = 128;

/// The costs, floors and ceilings: one for all customers, or one for each.
#[derive(FromPyObject)]
pub struct TermColumns<'py>(Vector<'py>, Vector<'py>, Vector<'py>);

impl TermColumns<'_> {
    fn terms(&self) -> PyResult<Terms<'_>> {
        let [cost, floor, ceiling] = [&self.0, &self.1, &self.2].map(|column| column.as_slice());
        Ok(Terms { cost: Each(cost?), floor: Each(floor?), ceiling: Each(ceiling?) })
    }
}

/// The prices, the chances of accepting and of winning, and five figures of the whole sale.
type Priced<'py> = (Conclusion, (Output<'py>, Output<'py>, Output<'py>), (f64, f64, f64, f64, f64));

#[pyfunction]
pub fn price_menus<'py>(
    py: Python<'py>,
    prices: Vector,
    probabilities: Vector,
    shape: (usize, usize),
    terms: TermColumns,
    items: usize,
    limits: &Limits,
) -> PyResult<Priced<'py>> {
    let (prices, probabilities) = (prices.as_slice()?, probabilities.as_slice()?);
    price(py, &Menus { shape, prices, probabilities, terms: terms.terms()? }, items, false, limits)
}

#[pyfunction]
pub fn price_curves<'py>(
    py: Python<'py>,
    family: &str,
    parameters: Vec<Vector>,
    terms: TermColumns,
    items: usize,
    limits: &Limits,
) -> PyResult<Priced<'py>> {
    let columns = parameters.iter().map(|column| column.as_slice());
    let family = match (family, &columns.collect::<Result<Vec<_>, _>>()?[..]) {
        ("logistic", &[midpoints, scales]) => Family::Logistic { midpoints, scales },
        ("linear", &[lows, highs]) => Family::Linear { lows, highs },
        ("exponential", &[means]) => Family::Exponential { means },
        _ => return Err(PyValueError::new_err(format!("unknown curve {family:?}"))),
    };
    let curves = Curves { family, terms: terms.terms()? };
    price(py, &curves, items, curves.count() <= BRIEF && curves.terms.are_shared(), limits)
}

fn price<'py>(
    py: Python<'py>,
    demand: &impl Demand,
    items: usize,
    brief: bool,
    limits: &Limits,
) -> PyResult<Priced<'py>> {
    let list = limits.run(py, brief, |budget| pricing::solve(demand, items, budget))?;
    let columns = [list.prices, list.probabilities, list.win_probabilities];
    let figures = [
        list.turnout.expected_sold,
        list.turnout.expected_turned_away,
        list.turnout.sellout_probability,
        list.single_price,
        list.single_price_revenue,
    ];
    Ok((
        limits.conclude(py, list.verdict)?,
        columns.map(|column| column.into_pyarray(py)).into(),
        figures.into(),
    ))
}
