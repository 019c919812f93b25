//! A price for each customer.

use lastcall_core::model::Accounts;
use lastcall_core::run::{Verdict, parallel};
use lastcall_core::solvers::pricing::{self, Family, Kind, LongMenus, PriceList, Sale, Terms};
use numpy::{IntoPyArray, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Given, GivenRules, optional_numbers};
use crate::plans::{Answer, Column, Figure, name};
use crate::run::Limits;
use crate::sales::Sales;
use crate::{Output, Vector};

/// The arrays of each kind of demand.
enum Demand<'py> {
    Logistic { midpoints: Vector<'py>, scales: Vector<'py> },
    Linear { lows: Vector<'py>, highs: Vector<'py> },
    Exponential { means: Vector<'py> },
    Menus { prices: Vector<'py>, probabilities: PyReadonlyArray2<'py, f64> },
    LongMenus { customers: Vector<'py, u32>, prices: Vector<'py>, probabilities: Vector<'py> },
}

impl<'py> Demand<'py> {
    fn new(kind: &str, arrays: &Bound<'py, PyAny>) -> PyResult<Self> {
        let floats = |name| -> PyResult<Vector> { arrays.get_item(name)?.extract() };
        Ok(match kind {
            "logistic" => {
                Self::Logistic { midpoints: floats("midpoint")?, scales: floats("scale")? }
            }
            "linear" => Self::Linear { lows: floats("low")?, highs: floats("high")? },
            "exponential" => Self::Exponential { means: floats("mean")? },
            "wide menu" => Self::Menus {
                prices: floats("prices")?,
                probabilities: arrays.get_item("probabilities")?.extract()?,
            },
            "menu" => Self::LongMenus {
                customers: arrays.get_item("customer")?.extract()?,
                prices: floats("price")?,
                probabilities: floats("probability")?,
            },
            _ => return Err(PyValueError::new_err(format!("unknown demand {kind:?}"))),
        })
    }

    fn get(&self) -> PyResult<Kind<'_>> {
        Ok(match self {
            Self::Logistic { midpoints, scales } => Kind::Curves(Family::Logistic {
                midpoints: midpoints.as_slice()?,
                scales: scales.as_slice()?,
            }),
            Self::Linear { lows, highs } => {
                Kind::Curves(Family::Linear { lows: lows.as_slice()?, highs: highs.as_slice()? })
            }
            Self::Exponential { means } => {
                Kind::Curves(Family::Exponential { means: means.as_slice()? })
            }
            Self::Menus { prices, probabilities } => Kind::Menus {
                shape: (probabilities.shape()[0], probabilities.shape()[1]),
                prices: prices.as_slice()?,
                probabilities: probabilities.as_slice()?,
            },
            Self::LongMenus { customers, prices, probabilities } => Kind::LongMenus(LongMenus {
                customers: customers.as_slice()?,
                prices: prices.as_slice()?,
                probabilities: probabilities.as_slice()?,
            }),
        })
    }
}

/// `demand` has the arrays of this `kind` of demand, by name.
#[pyfunction]
#[pyo3(signature = (
    sales, limits, kind, demand, *, items, unit_cost=None, min_price=None, max_price=None,
    **rules
))]
#[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
pub fn solve_pricing<'py>(
    sales: Sales,
    limits: &Limits,
    kind: &str,
    demand: &Bound<'py, PyAny>,
    items: Given<usize>,
    unit_cost: Option<Given<f64>>,
    min_price: Option<Given<f64>>,
    max_price: Option<Given<f64>>,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, demand, items) = (demand.py(), Demand::new(kind, demand)?, items.get()?);
    let free = Terms::default();
    let terms = Terms {
        cost: optional_numbers(&unit_cost)?.unwrap_or(free.cost),
        floor: optional_numbers(&min_price)?.unwrap_or(free.floor),
        ceiling: optional_numbers(&max_price)?.unwrap_or(free.ceiling),
        ..free
    };
    let (demand, rules) = (demand.get()?, GivenRules::new(rules)?);
    let rules = rules.get()?;
    let sale_at =
        |sale, items| Sale { demand, terms: Terms { rules: rules.of_sale(sale), ..terms }, items };
    sales.plan(py, limits, false, |sale, rows, budget| {
        Ok(pricing::solve(sale_at(sale, items.at(sale)).select(rows), budget))
    })
}

/// For each demand curve, the chance of accepting at its entry of `prices`.
#[pyfunction]
pub fn chances_on_curves<'py>(
    limits: &Limits,
    kind: &str,
    demand: &Bound<'py, PyAny>,
    prices: Vector,
) -> PyResult<Output<'py>> {
    along_curves(limits, kind, demand, prices, |family, at, price| family.probability(at, price))
}

/// For each demand curve, the price that maximises the expected profit over its entry of `costs`.
#[pyfunction]
pub fn peaks_of_curves<'py>(
    limits: &Limits,
    kind: &str,
    demand: &Bound<'py, PyAny>,
    costs: Vector,
) -> PyResult<Output<'py>> {
    along_curves(limits, kind, demand, costs, |family, at, cost| family.peak(at, cost))
}

fn along_curves<'py>(
    limits: &Limits,
    kind: &str,
    demand: &Bound<'py, PyAny>,
    amounts: Vector,
    of: impl Fn(Family, usize, f64) -> f64 + Sync,
) -> PyResult<Output<'py>> {
    let (py, demand, amounts) = (demand.py(), Demand::new(kind, demand)?, amounts.as_slice()?);
    let Kind::Curves(family) = demand.get()? else {
        return Err(PyValueError::new_err(format!("{kind:?} demand has no curves")));
    };
    let job = |_: &mut _| parallel::map(amounts.len(), |at| of(family, at, amounts[at]));
    Ok(limits.run(py, false, job)?.into_pyarray(py))
}

pub struct PricedOffer {
    price: f64,
    probability: f64,
    win_probability: f64,
}

impl Answer for PriceList {
    type Offer = PricedOffer;

    const FIGURES: &[Figure<Self>] = &[
        (name!("expected_sold"), |list| list.turnout.expected_sold),
        (name!("expected_turned_away"), |list| list.turnout.expected_turned_away),
        (name!("sellout_probability"), |list| list.turnout.sellout_probability),
        (name!("single_price"), |list| list.single_price),
        (name!("single_price_revenue"), |list| list.single_price_revenue),
    ];
    const COLUMNS: &[Column<PricedOffer>] = &[
        Column { name: name!("price"), read: |offer| offer.price, blank: f64::NAN },
        Column { name: name!("probability"), read: |offer| offer.probability, blank: 0.0 },
        Column { name: name!("win_probability"), read: |offer| offer.win_probability, blank: 0.0 },
    ];

    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn accounts(&self) -> Accounts {
        self.accounts
    }

    fn offers(&self) -> impl Iterator<Item = (usize, PricedOffer)> {
        let priced = self.prices.iter().enumerate().filter(|(_, price)| !price.is_nan());
        priced.map(|(position, &price)| {
            let (probability, win_probability) =
                (self.probabilities[position], self.win_probabilities[position]);
            (position, PricedOffer { price, probability, win_probability })
        })
    }
}
