//! Who should get the offer in a plain sale.

use lastcall_core::model::{Accounts, Sale};
use lastcall_core::plain::{self, Method, Plan, TooMany};
use lastcall_core::run::Verdict;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::Vector;
use crate::arguments::{Given, GivenRules};
use crate::plans::{Answer, Column, Figure, name};
use crate::run::Limits;
use crate::sales::{Refusal, Sales};

/// With this few customers, even trying every subset takes only milliseconds.
const BRIEF: usize = 22;

#[pyfunction]
#[pyo3(signature = (sales, limits, *, values, probabilities, items, method, **rules))]
pub fn solve_single<'py>(
    sales: Sales,
    limits: &Limits,
    values: Vector<'py>,
    probabilities: Vector,
    items: Given<usize>,
    method: &str,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, rules, method) = (values.py(), GivenRules::new(rules)?, parse(method)?);
    let (values, probabilities) = (values.as_slice()?, probabilities.as_slice()?);
    let (items, rules) = (items.get()?, rules.get()?);
    let brief = values.len() <= BRIEF && rules.is_quick();
    sales.plan(py, limits, brief, |sale, rows, budget| {
        let sale =
            Sale { values, probabilities, items: items.at(sale), rules: rules.of_sale(sale) };
        plain::solve(sale.select(rows), method, budget).map_err(refusal)
    })
}

impl Answer for Plan {
    /// The chance of winning an item.
    type Offer = f64;

    const FIGURES: &[Figure<Self>] = &[
        (name!("expected_sold"), |plan| plan.turnout.expected_sold),
        (name!("expected_turned_away"), |plan| plan.turnout.expected_turned_away),
        (name!("sellout_probability"), |plan| plan.turnout.sellout_probability),
        (name!("bid_price"), |plan| plan.bid_price),
    ];
    const COLUMNS: &[Column<f64>] =
        &[Column { name: name!("win_probability"), read: |&chance| chance, blank: 0.0 }];

    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn accounts(&self) -> Accounts {
        self.accounts
    }

    fn offers(&self) -> impl Iterator<Item = (usize, f64)> {
        self.offers.iter().copied()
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

fn refusal(TooMany { candidates, most }: TooMany) -> Refusal {
    format!(
        "method 'exhaustive' takes at most {most} customers who could be worth an \
         offer, not {candidates}; use method 'auto', which also proves the optimum"
    )
}
