//! The answers of any solver, gathered into named columns for Python.

use std::marker::PhantomData;

use lastcall_core::model::Accounts;
use lastcall_core::run::{Progress, Verdict};
use numpy::{Element, IntoPyArray};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use pyo3::{IntoPyObjectExt, intern};

/// A name, and how to read the number that has it.
pub type Figure<T> = (Name, fn(&T) -> f64);

/// Gives a Python string that is made only once. Making all of a plan's names afresh would add a
/// tenth to the time of a small sale.
pub type Name = for<'py> fn(Python<'py>) -> &'py Bound<'py, PyString>;

/// The [`Name`] with this text.
macro_rules! name {
    ($text:literal) => {
        |py| pyo3::intern!(py, $text)
    };
}
pub(crate) use name;

/// A number about each offer, and what stands in its place where no offer goes.
pub struct Column<Offer> {
    pub name: Name,
    pub read: fn(&Offer) -> f64,
    pub blank: f64,
}

/// What a solver tells Python of one sale.
pub trait Answer: Send + Sized + 'static {
    /// What is known of one offer.
    type Offer;

    /// The numbers about the whole sale, beside those of its verdict and its accounts.
    const FIGURES: &[Figure<Self>];
    const COLUMNS: &[Column<Self::Offer>] = &[];
    const HAS_LISTS: bool = false;

    fn verdict(&self) -> Verdict;

    fn accounts(&self) -> Accounts;

    /// Each offer, with the position of its customer in the sale.
    fn offers(&self) -> impl Iterator<Item = (usize, Self::Offer)>;

    /// Adds to `lists` whatever has no fixed length.
    fn append_to(self, _lists: &mut Lists) {}
}

/// Lists of all the sales, end to end. Only a sale in waves has any.
#[derive(Default)]
pub struct Lists {
    pub revenue_by_rounds: Vec<f64>,
    pub waves: Vec<usize>,
    /// Where the waves of each sale end.
    pub ends: Vec<usize>,
}

const VERDICT: &[Figure<Verdict>] = &[
    (name!("revenue"), |verdict| verdict.revenue),
    (name!("upper_bound"), |verdict| verdict.upper_bound),
    (name!("gap"), |verdict| verdict.gap),
];

pub const ACCOUNTS: &[Figure<Accounts>] = &[
    (name!("gross_revenue"), |accounts| accounts.gross),
    (name!("paid_for_offers"), |accounts| accounts.offers),
    (name!("paid_for_turn_aways"), |accounts| accounts.turn_aways),
];

/// The plans so far.
pub struct Plans<Plan: Answer> {
    verdicts: Vec<Verdict>,
    accounts: Vec<Accounts>,
    /// The figures of each sale in turn.
    figures: Vec<f64>,
    offer: Vec<bool>,
    columns: Vec<Vec<f64>>,
    lists: Lists,
    solver: PhantomData<Plan>,
}

impl<Plan: Answer> Plans<Plan> {
    /// No offers yet to any of this many `rows`, which are in this many `sales`.
    pub fn new(rows: usize, sales: usize) -> Self {
        Self {
            verdicts: Vec::with_capacity(sales),
            accounts: Vec::with_capacity(sales),
            figures: Vec::with_capacity(sales * Plan::FIGURES.len()),
            offer: vec![false; rows],
            columns: Plan::COLUMNS.iter().map(|column| vec![column.blank; rows]).collect(),
            lists: Lists::default(),
            solver: PhantomData,
        }
    }

    /// Adds the plan of the next sale. `row_of` finds its customers in the table.
    pub fn add(&mut self, plan: Plan, row_of: impl Fn(usize) -> usize) {
        self.verdicts.push(plan.verdict());
        self.accounts.push(plan.accounts());
        self.figures.extend(Plan::FIGURES.iter().map(|(_, read)| read(&plan)));
        for (position, offer) in plan.offers() {
            let row = row_of(position);
            self.offer[row] = true;
            for (entries, column) in self.columns.iter_mut().zip(Plan::COLUMNS) {
                entries[row] = (column.read)(&offer);
            }
        }
        plan.append_to(&mut self.lists);
    }

    /// The last report of the work.
    pub fn total(&self) -> Progress {
        let start = Progress { revenue: 0.0, upper_bound: 0.0, done: 1.0 };
        self.verdicts.iter().fold(start, |total, verdict| Progress {
            revenue: total.revenue + verdict.revenue,
            upper_bound: total.upper_bound + verdict.upper_bound,
            ..total
        })
    }

    /// The dictionaries `figures`, `columns` and `lists`. The figures of a table are arrays, and
    /// those of one sale are plain numbers.
    pub fn into_dict(self, py: Python<'_>, is_table: bool) -> PyResult<Bound<'_, PyDict>> {
        let [all, figures, columns, lists] = [(); 4].map(|()| PyDict::new(py));
        add_figures(&figures, is_table, VERDICT, &self.verdicts)?;
        add_figures(&figures, is_table, ACCOUNTS, &self.accounts)?;
        let optimal = self.verdicts.iter().map(|verdict| verdict.optimal);
        figures.set_item(intern!(py, "optimal"), each_sale(py, is_table, optimal)?)?;
        for (index, (name, _)) in Plan::FIGURES.iter().enumerate() {
            let numbers = self.figures.chunks(Plan::FIGURES.len()).map(|sale| sale[index]);
            figures.set_item(name(py), each_sale(py, is_table, numbers)?)?;
        }
        columns.set_item(intern!(py, "offer"), self.offer.into_pyarray(py))?;
        for (entries, column) in self.columns.into_iter().zip(Plan::COLUMNS) {
            columns.set_item((column.name)(py), entries.into_pyarray(py))?;
        }
        let Lists { revenue_by_rounds, waves, ends } = self.lists;
        if Plan::HAS_LISTS {
            lists.set_item("revenue_by_rounds", revenue_by_rounds.into_pyarray(py))?;
            lists.set_item("waves", waves.into_pyarray(py))?;
            lists.set_item("ends", ends.into_pyarray(py))?;
        }
        all.set_item(intern!(py, "figures"), figures)?;
        all.set_item(intern!(py, "columns"), columns)?;
        all.set_item(intern!(py, "lists"), lists)?;
        Ok(all)
    }
}

/// Adds to `figures` each that is `named`, read from the `sources` of all the sales.
pub fn add_figures<T>(
    figures: &Bound<PyDict>,
    is_table: bool,
    named: &[Figure<T>],
    sources: &[T],
) -> PyResult<()> {
    named.iter().try_for_each(|(name, read)| {
        figures.set_item(
            name(figures.py()),
            each_sale(figures.py(), is_table, sources.iter().map(read))?,
        )
    })
}

/// An array of `entries` for a table, or the only entry for one sale.
fn each_sale<'py, T: Element + IntoPyObject<'py>>(
    py: Python<'py>,
    is_table: bool,
    mut entries: impl Iterator<Item = T>,
) -> PyResult<Bound<'py, PyAny>> {
    if is_table {
        Ok(entries.collect::<Vec<_>>().into_pyarray(py).into_any())
    } else {
        entries.next().into_bound_py_any(py)
    }
}
