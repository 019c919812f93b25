//! Who should get the offer, in one sale or in a table of them.

use lastcall_core::evaluate::Turnout;
use lastcall_core::model::{OneOrEach, Rules, Sale};
use lastcall_core::run::Progress;
use lastcall_core::solvers::single::{
    self as core, MOST_TO_ENUMERATE, Method, Plan, Table, TooMany,
};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::run::{Conclusion, Limits};
use crate::{Output, Vector, optional};

/// With so few customers, even trying every subset takes only milliseconds.
const BRIEF: usize = 22;

pyo3::import_exception!(lastcall, InputError);

/// Values, probabilities, a flat cost, a cost for each customer, and the masks of those included
/// and excluded.
#[derive(FromPyObject)]
pub struct Columns<'py>(
    Vector<'py>,
    Vector<'py>,
    f64,
    Option<Vector<'py>>,
    Option<Vector<'py, u8>>,
    Option<Vector<'py, u8>>,
);

impl Columns<'_> {
    fn sale(&self, items: usize, max_offers: Option<usize>) -> PyResult<Sale<'_>> {
        let Self(values, probabilities, flat_cost, costs, include, exclude) = self;
        let cost = optional(costs)?.map_or(OneOrEach::One(*flat_cost), OneOrEach::Each);
        let rules = Rules {
            max_offers,
            offer_cost: cost,
            include: optional(include)?,
            exclude: optional(exclude)?,
        };
        Ok(Sale { rules, ..Sale::new(values.as_slice()?, probabilities.as_slice()?, items) })
    }
}

fn parse(method: &str) -> PyResult<Method> {
    Ok(match method {
        "auto" => Method::Auto,
        "exhaustive" => Method::Exhaustive,
        "threshold" => Method::Threshold,
        "lp" => Method::Lp,
        "lp2" => Method::Lp2,
        "hyperbolic" => Method::Hyperbolic,
        "in_out" => Method::InOut,
        "swap" => Method::Swap,
        _ => return Err(PyValueError::new_err(format!("unknown method {method:?}"))),
    })
}

fn refusal(TooMany(count): TooMany) -> PyErr {
    InputError::new_err(format!(
        "method 'exhaustive' takes at most {MOST_TO_ENUMERATE} customers who could be worth an \
         offer, not {count}; use method 'auto', which also proves the optimum"
    ))
}

fn outcomes(plan: &Plan) -> (f64, f64, f64, f64) {
    let Turnout { expected_sold, expected_turned_away, sellout_probability } = plan.turnout;
    (expected_sold, expected_turned_away, sellout_probability, plan.bid_price)
}

type Solved<'py> = (Conclusion, Output<'py, bool>, Output<'py>, (f64, f64, f64, f64));

#[pyfunction]
pub fn solve<'py>(
    py: Python<'py>,
    columns: Columns,
    items: usize,
    max_offers: Option<usize>,
    method: &str,
    limits: &Limits,
) -> PyResult<Solved<'py>> {
    let (sale, method) = (columns.sale(items, max_offers)?, parse(method)?);
    let size = sale.values.len();
    let plan = limits
        .run(py, size <= BRIEF, |budget| core::solve(sale, method, budget))?
        .map_err(refusal)?;
    let (mut offer, mut wins) = (vec![false; size], vec![0.0; size]);
    for &(position, chance) in &plan.offers {
        (offer[position], wins[position]) = (true, chance);
    }
    let conclusion = limits.conclude(py, plan.verdict)?;
    Ok((conclusion, offer.into_pyarray(py), wins.into_pyarray(py), outcomes(&plan)))
}

/// Returns the offer and win probability of each row, and nine figures for each sale, end to end.
/// A refusal has the number of its sale as `sale`.
#[pyfunction]
pub fn solve_table<'py>(
    py: Python<'py>,
    columns: Columns,
    sale_of: Vector<u32>,
    items: Vector<usize>,
    max_offers: Option<Vector<usize>>,
    method: &str,
    limits: &Limits,
) -> PyResult<(Output<'py, bool>, Output<'py>, Output<'py>)> {
    let (sale_of, items, max_offers) =
        (sale_of.as_slice()?, items.as_slice()?, optional(&max_offers)?);
    let (table, method) =
        (Table { rows: columns.sale(0, None)?, sale_of, items, max_offers }, parse(method)?);
    let solved = limits.run(py, false, |budget| core::solve_table(table, method, budget))?;
    let solved = solved.map_err(|(sale, why)| {
        let error = refusal(why);
        error.value(py).setattr("sale", sale).err().unwrap_or(error)
    })?;
    let mut total = Progress { revenue: 0.0, upper_bound: 0.0, done: 1.0 };
    let mut figures = Vec::with_capacity(9 * solved.sales.len());
    for (offers, plan) in &solved.sales {
        let verdict = plan.verdict;
        total.revenue += verdict.revenue;
        total.upper_bound += verdict.upper_bound;
        figures.extend([
            *offers as f64,
            verdict.revenue,
            verdict.upper_bound,
            verdict.gap,
            verdict.optimal.into(),
        ]);
        figures.extend(<[f64; 4]>::from(outcomes(plan)));
    }
    limits.watch(py, Some(total))?;
    Ok((
        solved.offer.into_pyarray(py),
        solved.win_probabilities.into_pyarray(py),
        figures.into_pyarray(py),
    ))
}
