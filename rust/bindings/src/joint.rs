//! Sales that share customers.

use std::sync::{Mutex, PoisonError};

use lastcall_core::batch::{self, Sharing, TooLarge};
use lastcall_core::model::{Accounts, Sale, components};
use lastcall_core::plain::Plan;
use lastcall_core::run::Verdict;
use lastcall_core::solvers::joint::{Master, SalePlan};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Given, GivenRules};
use crate::master::PythonMaster;
use crate::plans::{Answer, Column, Figure, Plans, name};
use crate::run::Limits;
use crate::sales::{Refusal, Sales};
use crate::{Output, Vector};

/// `customers` groups the rows by customer, and `master` is the class that solves master problems.
#[pyfunction]
#[pyo3(signature = (sales, limits, master, customers, *, values, probabilities, items, max_per_customer, **rules))]
#[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
pub fn solve_joint<'py>(
    sales: Sales,
    limits: &Limits,
    master: Py<PyAny>,
    customers: Sales,
    values: Vector<'py>,
    probabilities: Vector,
    items: Given<usize>,
    max_per_customer: Vector<usize>,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, rules) = (values.py(), GivenRules::new(rules)?);
    let (values, probabilities) = (values.as_slice()?, probabilities.as_slice()?);
    let (items, rules) = (items.get()?, rules.get()?);
    let whole =
        |sale| Sale { values, probabilities, items: items.at(sale), rules: rules.of_sale(sale) };
    let (customer_of, sale_of, count) = (customers.numbers()?, sales.numbers()?, sales.count);
    let sharing = Sharing { customer_of: &customer_of, limits: max_per_customer.as_slice()? };

    let failure = Mutex::new(None);
    let new_master = |sales: usize, limits: &[usize]| -> Box<dyn Master> {
        Box::new(PythonMaster::new(&master, sales, limits, &failure))
    };
    let mut plans = Plans::new(values.len(), count);
    let planned = limits.run(py, false, |budget| {
        let keep = |rows: &[usize], plan| plans.add(plan, |position| rows[position]);
        batch::plan_shared((&sale_of, count), whole, sharing, &new_master, budget, keep)
    });
    if let Some(error) = failure.lock().unwrap_or_else(PoisonError::into_inner).take() {
        return Err(error);
    }
    sales.answer(py, limits, planned?.map(|()| plans).map_err(too_large))
}

pub fn too_large(TooLarge { sale, rows, most }: TooLarge) -> (usize, Refusal) {
    let [rows, most] = [rows, most].map(with_commas);
    let why = format!(
        "at most {most} rows of sales that customers link can be planned, not {rows}; \
         split the table, or keep fewer customers for each sale"
    );
    (sale, why)
}

fn with_commas(number: usize) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", with_commas(number / 1000), number % 1000),
    }
}

/// For each sale, the first sale to which a chain of shared customers links it.
#[pyfunction]
pub fn first_linked_sales<'py>(
    py: Python<'py>,
    sales: Sales,
    customers: Sales,
) -> PyResult<Output<'py, u32>> {
    let (sale_of, customer_of) = (sales.numbers()?, customers.numbers()?);
    let (pairs, counts) =
        (sale_of.iter().copied().zip(customer_of.iter().copied()), (sales.count, customers.count));
    Ok(py.detach(|| components(pairs, counts.0, counts.1)).into_pyarray(py))
}

impl Answer for SalePlan {
    type Offer = f64;

    const FIGURES: &[Figure<Self>] = &[
        (name!("expected_sold"), |own| own.plan.turnout.expected_sold),
        (name!("expected_turned_away"), |own| own.plan.turnout.expected_turned_away),
        (name!("sellout_probability"), |own| own.plan.turnout.sellout_probability),
        (name!("bid_price"), |own| own.plan.bid_price),
        (name!("assignment_revenue"), |own| own.assignment_revenue),
        (name!("assignment_offers"), |own| own.assignment_offers as f64),
    ];
    const COLUMNS: &[Column<f64>] = Plan::COLUMNS;

    fn verdict(&self) -> Verdict {
        self.plan.verdict
    }

    fn accounts(&self) -> Accounts {
        self.plan.accounts
    }

    fn offers(&self) -> impl Iterator<Item = (usize, f64)> {
        self.plan.offers()
    }
}
