//! One sale or a table of them: every solver is run from here.

use std::borrow::Cow;

use lastcall_core::batch::{self, Allowance, Groups};
use lastcall_core::model::Selection;
use lastcall_core::run::Budget;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::plans::{Answer, Plans};
use crate::run::Limits;
use crate::{Vector, optional};

pyo3::import_exception!(lastcall, InputError);

/// Why a solver will not plan a sale, in words for the user.
pub type Refusal = String;

/// How the rows fall into sales. It is read from the package's `Groups`.
#[derive(FromPyObject)]
pub struct Sales<'py> {
    /// The number of rows.
    size: usize,
    /// The number of sales.
    pub count: usize,
    /// The sale of each row, or None if the rows are one sale and no table.
    #[pyo3(attribute("group_of"))]
    sale_of: Option<Vector<'py, u32>>,
}

/// The rows grouped by customer, and the offers and the wins that each customer may still get.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GivenSharing<'py> {
    customers: Sales<'py>,
    offers: Vector<'py, usize>,
    wins: Vector<'py, usize>,
}

impl GivenSharing<'_> {
    /// The customer of each row, and the allowance of each customer.
    pub fn get(&self) -> PyResult<(Cow<'_, [u32]>, Vec<Allowance>)> {
        let both = self.offers.as_slice()?.iter().zip(self.wins.as_slice()?);
        let allowances = both.map(|(&offers, &wins)| Allowance { offers, wins }).collect();
        Ok((self.customers.numbers()?, allowances))
    }
}

impl Sales<'_> {
    pub fn is_table(&self) -> bool {
        self.sale_of.is_some()
    }

    /// The sale of each row.
    pub fn numbers(&self) -> PyResult<Cow<'_, [u32]>> {
        Ok(optional(&self.sale_of)?.map_or_else(|| vec![0; self.size].into(), Cow::from))
    }

    /// Plans each sale by `solve`, which gets its number and its rows. One sale that is `brief`
    /// runs on the calling thread.
    pub fn plan<'py, Plan: Answer>(
        &self,
        py: Python<'py>,
        limits: &Limits,
        brief: bool,
        solve: impl Fn(usize, &Selection, &mut Budget) -> Result<Plan, Refusal> + Sync,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (sale_of, count) = (optional(&self.sale_of)?, self.count);
        let mut plans = Plans::new(self.size, count);
        let job = |budget: &mut Budget| match sale_of {
            Some(sale_of) => {
                let keep = |rows: &[usize], plan| plans.add(plan, |position| rows[position]);
                batch::plan(&Groups::new(sale_of, count), budget, &solve, Plan::verdict, keep)
            }
            None => solve(0, &Selection::all(), budget)
                .map(|plan| plans.add(plan, |position| position))
                .map_err(|why| (0, why)),
        };
        let planned = limits.run(py, brief && !self.is_table(), job)?;
        self.answer(py, limits, planned.map(|()| plans))
    }

    /// Makes the last report of progress, and hands over the plans. A refusal in a table has the
    /// number of its sale as `_sale`.
    pub fn answer<'py, Plan: Answer>(
        &self,
        py: Python<'py>,
        limits: &Limits,
        planned: Result<Plans<Plan>, (usize, Refusal)>,
    ) -> PyResult<Bound<'py, PyDict>> {
        match planned {
            Ok(plans) => {
                limits.watch(py, Some(plans.total()))?;
                plans.into_dict(py, self.is_table())
            }
            Err((sale, why)) => {
                let error = InputError::new_err(why);
                if self.is_table() {
                    error.value(py).setattr("_sale", sale)?;
                }
                Err(error)
            }
        }
    }

    /// Runs `task` on each sale, as [`plan`](Self::plan) runs a solver, but with no budget.
    pub fn map<T: Send>(
        &self,
        py: Python,
        limits: &Limits,
        brief: bool,
        task: impl Fn(usize, &Selection) -> T + Sync,
    ) -> PyResult<Vec<T>> {
        let (sale_of, count) = (optional(&self.sale_of)?, self.count);
        limits.run(py, brief && !self.is_table(), |_| match sale_of {
            Some(sale_of) => batch::map(&Groups::new(sale_of, count), &task),
            None => vec![task(0, &Selection::all())],
        })
    }
}
