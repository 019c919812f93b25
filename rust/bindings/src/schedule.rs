//! Whom to ask when.

use lastcall_core::batch::day;
use lastcall_core::model::{self, Accounts, OneOrEach};
use lastcall_core::run::Verdict;
use lastcall_core::solvers::schedule::{self, Delays, Outcome, Plan, Sale, Sending, Timing};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Given, GivenRules, TableRules};
use crate::joint::too_large;
use crate::plans::{Answer, Column, Figure, Plans, name};
use crate::run::Limits;
use crate::sales::{GivenSharing, Sales};
use crate::{Vector, optional};

/// Evaluating so many offers takes only milliseconds, whatever their times.
const BRIEF: usize = 256;

/// The customers and the times of the sales, which count from now.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GivenSales<'py> {
    values: Vector<'py>,
    probabilities: Vector<'py>,
    /// The items that are left.
    items: Given<'py, usize>,
    after: Vector<'py>,
    share: Vector<'py>,
    declining: f64,
    deadline: Given<'py, f64>,
    expires_after: f64,
    waited: Option<Vector<'py>>,
}

/// The same as slices, with the rules.
struct Table<'a> {
    all: Sale<'a>,
    items: OneOrEach<'a, usize>,
    deadlines: OneOrEach<'a>,
    rules: TableRules<'a>,
}

impl GivenSales<'_> {
    fn get<'a>(&'a self, rules: &'a GivenRules) -> PyResult<Table<'a>> {
        let (after, share) = (self.after.as_slice()?, self.share.as_slice()?);
        let delays = Delays { after, share, declining: self.declining };
        let all = Sale {
            list: model::Sale::new(self.values.as_slice()?, self.probabilities.as_slice()?, 0),
            timing: Timing { delays, deadline: 0.0, expires_after: self.expires_after },
            waited: optional(&self.waited)?,
        };
        let (items, deadlines) = (self.items.get()?, self.deadline.get()?);
        Ok(Table { all, items, deadlines, rules: rules.get()? })
    }
}

impl<'a> Table<'a> {
    /// One sale, with the columns of the whole table.
    fn sale(&self, number: usize) -> Sale<'a> {
        let (items, rules) = (self.items.at(number), self.rules.of_sale(number));
        Sale {
            list: model::Sale { items, rules, ..self.all.list },
            timing: Timing { deadline: self.deadlines.at(number), ..self.all.timing },
            ..self.all
        }
    }
}

/// When the offers of each sale may be sent.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GivenSending<'py> {
    every: f64,
    order: Option<Vector<'py>>,
    already_sent: Vector<'py, usize>,
}

impl GivenSending<'_> {
    fn get<'a>(&'a self) -> PyResult<impl Fn(usize) -> Sending<'a> + Sync> {
        let (every, order, sent) =
            (self.every, optional(&self.order)?, self.already_sent.as_slice()?);
        Ok(move |sale: usize| Sending { every, order, already_sent: sent[sale] })
    }
}

/// The offers are those of the whole timetable. Its times are counted in units of `every`.
#[pyfunction]
#[pyo3(signature = (sales, limits, given, sending, **rules))]
pub fn solve_schedule<'py>(
    sales: Sales,
    limits: &Limits,
    given: GivenSales<'py>,
    sending: GivenSending,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let rules = GivenRules::new(rules)?;
    let (table, sending) = (given.get(&rules)?, sending.get()?);
    sales.plan(given.values.py(), limits, false, |sale, rows, budget| {
        Ok(schedule::solve(table.sale(sale).select(rows), sending(sale).select(rows), budget))
    })
}

/// The same for sales that share customers. If the `slots` are given, it only scores those.
#[pyfunction]
#[pyo3(signature = (sales, limits, given, sending, sharing, slots, **rules))]
pub fn solve_day<'py>(
    sales: Sales,
    limits: &Limits,
    given: GivenSales<'py>,
    sending: GivenSending,
    sharing: GivenSharing,
    slots: Option<Vector>,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, rules) = (given.values.py(), GivenRules::new(rules)?);
    let (table, sending, slots) = (given.get(&rules)?, sending.get()?, optional(&slots)?);
    let ((customer_of, allowances), sale_of) = (&sharing.get()?, &sales.numbers()?);
    let rows = day::Table { sales: sales.count, sale_of, customer_of, allowances };
    let mut plans = Plans::new(sale_of.len(), sales.count);
    let planned = limits.run(py, false, |budget| {
        let keep = |rows: &[usize], plan| plans.add(plan, |position| rows[position]);
        day::plan(rows, |sale| (table.sale(sale), sending(sale)), slots, budget, keep)
    })?;
    sales.answer(py, limits, planned.map(|()| plans).map_err(too_large))
}

/// The figures of the timetable `send_at`. Its revenue stands for its bound.
#[pyfunction]
#[pyo3(signature = (sales, limits, given, send_at, **rules))]
pub fn score_schedule<'py>(
    sales: Sales,
    limits: &Limits,
    given: GivenSales<'py>,
    send_at: Vector,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let rules = GivenRules::new(rules)?;
    let (table, send_at) = (given.get(&rules)?, send_at.as_slice()?);
    sales.plan(given.values.py(), limits, send_at.len() <= BRIEF, |sale, rows, _| {
        Ok(schedule::evaluate(table.sale(sale).select(rows), rows.of(send_at)))
    })
}

impl Answer for Outcome {
    type Offer = ();

    const FIGURES: &[Figure<Self>] = &[
        (name!("expected_offers"), |outcome| outcome.expected_offers),
        (name!("expected_sold"), |outcome| outcome.turnout.expected_sold),
        (name!("expected_turned_away"), |outcome| outcome.turnout.expected_turned_away),
        (name!("sellout_probability"), |outcome| outcome.turnout.sellout_probability),
    ];

    fn verdict(&self) -> Verdict {
        Verdict::new(self.accounts.net(), self.accounts.net(), 0.0)
    }

    fn accounts(&self) -> Accounts {
        self.accounts
    }

    fn offers(&self) -> impl Iterator<Item = (usize, ())> {
        std::iter::empty()
    }
}

impl Answer for Plan {
    /// The number of the send time.
    type Offer = usize;

    const FIGURES: &[Figure<Self>] = &[
        (name!("expected_offers"), |plan| plan.outcome.expected_offers),
        (name!("expected_sold"), |plan| plan.outcome.turnout.expected_sold),
        (name!("expected_turned_away"), |plan| plan.outcome.turnout.expected_turned_away),
        (name!("sellout_probability"), |plan| plan.outcome.turnout.sellout_probability),
        (name!("batch_size"), |plan| plan.batches.size as f64),
        (name!("batch_interval"), |plan| plan.batches.interval as f64),
        (name!("batch_revenue"), |plan| plan.batches.revenue),
    ];
    const COLUMNS: &[Column<usize>] =
        &[Column { name: name!("send_at"), read: |&slot| slot as f64, blank: f64::NAN }];

    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn accounts(&self) -> Accounts {
        self.outcome.accounts
    }

    fn offers(&self) -> impl Iterator<Item = (usize, usize)> {
        self.offers.iter().copied()
    }
}

impl Answer for day::Plan {
    type Offer = usize;

    const FIGURES: &[Figure<Self>] = &[
        (name!("expected_sold"), |plan| plan.outcome.turnout.expected_sold),
        (name!("expected_turned_away"), |plan| plan.outcome.turnout.expected_turned_away),
        (name!("sellout_probability"), |plan| plan.outcome.turnout.sellout_probability),
        (name!("standard_error"), |plan| plan.standard_error),
        (name!("share_of_error"), |plan| plan.share_of_error),
    ];
    const COLUMNS: &[Column<usize>] = Plan::COLUMNS;

    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn accounts(&self) -> Accounts {
        self.outcome.accounts
    }

    fn offers(&self) -> impl Iterator<Item = (usize, usize)> {
        self.offers.iter().copied()
    }
}
