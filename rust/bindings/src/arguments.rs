//! The arguments that solvers share, as they come from Python.

use lastcall_core::model::{OneOrEach, Rules};
use numpy::Element;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt};

use crate::{Vector, optional};

/// One number for all, or an array with one for each customer or each sale.
pub enum Given<'py, T: Element> {
    One(T),
    Each(Vector<'py, T>),
}

impl<T: Element + Copy> Given<'_, T> {
    pub fn get(&self) -> PyResult<OneOrEach<'_, T>> {
        Ok(match self {
            Self::One(number) => OneOrEach::One(*number),
            Self::Each(numbers) => OneOrEach::Each(numbers.as_slice()?),
        })
    }
}

// A derived conversion would try each form in turn, and a failure costs more than a small sale.
impl<'py, T: Element + FromPyObjectOwned<'py>> FromPyObject<'_, 'py> for Given<'py, T> {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if given.is_instance_of::<PyFloat>() || given.is_instance_of::<PyInt>() {
            Ok(Self::One(given.extract().map_err(Into::into)?))
        } else {
            Ok(Self::Each(given.extract()?))
        }
    }
}

/// The campaign rules in force.
#[derive(Default)]
pub struct GivenRules<'py> {
    max_offers: Option<Given<'py, usize>>,
    offer_cost: Option<Given<'py, f64>>,
    turn_away_cost: Option<Given<'py, f64>>,
    priority: Option<Vector<'py>>,
    include: Option<Vector<'py, u8>>,
    exclude: Option<Vector<'py, u8>>,
}

/// The rules of every sale of a table.
#[derive(Clone, Copy)]
pub struct TableRules<'a> {
    /// The rules that apply to single customers, with an entry for every row.
    pub of_rows: Rules<'a>,
    pub max_offers: Option<OneOrEach<'a, usize>>,
}

impl<'py> GivenRules<'py> {
    /// Reads keyword arguments. A rule that is unknown here is an error, so that none can be lost.
    /// The package sends only those that the solver honours.
    pub fn new(keywords: Option<&Bound<'py, PyDict>>) -> PyResult<Self> {
        let mut rules = Self::default();
        for (name, given) in keywords.into_iter().flatten() {
            let name = name.extract()?;
            match name {
                "max_offers" => rules.max_offers = Some(given.extract()?),
                "offer_cost" => rules.offer_cost = Some(given.extract()?),
                "turn_away_cost" => rules.turn_away_cost = Some(given.extract()?),
                "priority" => rules.priority = Some(given.extract()?),
                "include" => rules.include = Some(given.extract()?),
                "exclude" => rules.exclude = Some(given.extract()?),
                _ => return Err(PyTypeError::new_err(format!("unknown rule {name:?}"))),
            }
        }
        Ok(rules)
    }

    pub fn get(&self) -> PyResult<TableRules<'_>> {
        let of_rows = Rules {
            max_offers: None,
            offer_cost: optional_numbers(&self.offer_cost)?.unwrap_or_default(),
            turn_away_cost: optional_numbers(&self.turn_away_cost)?.unwrap_or_default(),
            priority: optional(&self.priority)?,
            include: optional(&self.include)?,
            exclude: optional(&self.exclude)?,
        };
        Ok(TableRules { of_rows, max_offers: optional_numbers(&self.max_offers)? })
    }
}

impl<'a> TableRules<'a> {
    /// Whether the vector code for subsets knows all of them, so that a short list is solved at
    /// once.
    pub fn is_quick(&self) -> bool {
        self.of_rows.priority.is_none() && self.of_rows.turn_away_cost.is_zero()
    }

    /// The rules of one sale, with the columns of the whole table.
    pub fn of_sale(self, sale: usize) -> Rules<'a> {
        Rules { max_offers: self.max_offers.map(|caps| caps.at(sale)), ..self.of_rows }
    }
}

/// The numbers of an argument that may be absent.
pub fn optional_numbers<'a, T: Element + Copy>(
    given: &'a Option<Given<T>>,
) -> PyResult<Option<OneOrEach<'a, T>>> {
    given.as_ref().map(Given::get).transpose()
}
