//! What a given offer earns.

use lastcall_core::evaluate::{self, OfferRows, Rows};
use lastcall_core::kernel;
use lastcall_core::model::{Offer, Offered};
use numpy::{IntoPyArray, PyArray1, PyArrayMethods};
use pyo3::prelude::*;

use crate::arguments::Given;
use crate::run::Limits;
use crate::sales::Sales;
use crate::{Output, Vector, optional};

/// Up to this many customers take less time to evaluate than a thread pool would save.
const BRIEF: usize = 4096;

/// A mask, viewed as bytes, or the chance of each offer.
#[derive(FromPyObject)]
pub enum OfferArray<'py> {
    Mask(Vector<'py, u8>),
    Chances(Vector<'py>),
}

pub fn as_offer<'a>(offer: &'a Option<OfferArray>) -> PyResult<Offer<'a>> {
    Ok(match offer {
        None => Offer::Everyone,
        Some(OfferArray::Mask(mask)) => Offer::Mask(mask.as_slice()?),
        Some(OfferArray::Chances(chances)) => Offer::Chances(chances.as_slice()?),
    })
}

#[pyfunction]
pub fn first_outside(py: Python, entries: Vector, low: f64, high: f64) -> PyResult<Option<usize>> {
    const STRETCH: usize = 1 << 24;
    for (index, stretch) in entries.as_slice()?.chunks(STRETCH).enumerate() {
        let scan = || kernel::sums::first_outside(stretch, low, high);
        if let Some(position) = if stretch.len() <= BRIEF { scan() } else { py.detach(scan) } {
            return Ok(Some(index * STRETCH + position));
        }
        py.check_signals()?;
    }
    Ok(None)
}

/// Whether `given` is a short, plain, contiguous vector of floats, all from `low` to `high`. That
/// is the usual argument, and checking that in Python takes as long as planning a small sale.
#[pyfunction]
pub fn is_short_and_within(given: &Bound<PyAny>, low: f64, high: f64) -> bool {
    let entries =
        given.cast_exact::<PyArray1<f64>>().ok().and_then(|array| array.try_readonly().ok());
    entries.as_ref().and_then(|entries| entries.as_slice().ok()).is_some_and(|entries| {
        entries.len() <= BRIEF && kernel::sums::first_outside(entries, low, high).is_none()
    })
}

#[pyfunction]
pub fn revenues<'py>(
    values: Vector<'py>,
    probabilities: Vector,
    offer: Option<OfferArray>,
    priority: Option<Vector>,
    shape: (usize, usize),
    items: usize,
    limits: &Limits,
) -> PyResult<Output<'py>> {
    let (py, priorities) = (values.py(), optional(&priority)?.map(Rows));
    let (values, probabilities) = (Rows(values.as_slice()?), Rows(probabilities.as_slice()?));
    let offers = match as_offer(&offer)? {
        Offer::Everyone => OfferRows::Everyone,
        Offer::Mask(masks) => OfferRows::Masks(Rows(masks)),
        Offer::Chances(chances) => OfferRows::Chances(Rows(chances)),
    };
    let brief = shape.0.saturating_mul(shape.1 + 1) <= BRIEF;
    let job =
        |_: &mut _| evaluate::revenues(values, probabilities, offers, priorities, shape, items);
    Ok(limits.run(py, brief, job)?.into_pyarray(py))
}

#[pyfunction]
#[pyo3(signature = (sales, limits, *, values, probabilities, offer, items))]
pub fn revenue_of_each_sale<'py>(
    sales: Sales,
    limits: &Limits,
    values: Vector<'py>,
    probabilities: Vector,
    offer: Option<OfferArray>,
    items: Given<usize>,
) -> PyResult<Output<'py>> {
    let (py, offer, items) = (values.py(), as_offer(&offer)?, items.get()?);
    let (values, probabilities) = (values.as_slice()?, probabilities.as_slice()?);
    let revenues = sales.map(py, limits, values.len() <= BRIEF, |sale, rows| {
        let (values, probabilities) = (rows.of(values), rows.of(probabilities));
        let customers = Offered { values, probabilities, offer: offer.select(rows) };
        evaluate::revenue(&customers, items.at(sale))
    })?;
    Ok(revenues.into_pyarray(py))
}

#[pyfunction]
pub fn win_probabilities<'py>(
    py: Python<'py>,
    probabilities: Vector,
    offer: Option<OfferArray>,
    priority: Option<Vector>,
    items: usize,
    limits: &Limits,
) -> PyResult<Output<'py>> {
    let probabilities = probabilities.as_slice()?;
    // Values have no bearing on who wins, so any will do.
    let sale = Offered { values: probabilities, probabilities, offer: as_offer(&offer)? };
    let priority = optional(&priority)?;
    let job = |_: &mut _| match priority {
        Some(priority) => evaluate::priority::win_probabilities(&sale, priority, items),
        None => evaluate::win_probabilities(&sale, items),
    };
    Ok(limits.run(py, probabilities.len() <= BRIEF, job)?.into_pyarray(py))
}

#[pyfunction]
pub fn pmf<'py>(py: Python<'py>, probabilities: Vector, limits: &Limits) -> PyResult<Output<'py>> {
    let probabilities = probabilities.as_slice()?;
    let mut chances = vec![0.0; probabilities.len() + 1];
    limits.run(py, probabilities.len() <= BRIEF, |_| evaluate::pmf(probabilities, &mut chances))?;
    Ok(chances.into_pyarray(py))
}

#[pyfunction]
pub fn simulate<'py>(
    values: Vector<'py>,
    probabilities: Vector,
    offer: Option<OfferArray>,
    priority: Option<Vector>,
    items: usize,
    draws: (f64, usize, u64),
    limits: &Limits,
) -> PyResult<Output<'py>> {
    let (py, priority) = (values.py(), optional(&priority)?);
    let (values, probabilities) = (values.as_slice()?, probabilities.as_slice()?);
    let sale = Offered { values, probabilities, offer: as_offer(&offer)? };
    let (spread, runs, seed) = draws;
    Ok(limits
        .run(py, false, |_| evaluate::simulate(sale, priority, items, spread, runs, seed))?
        .into_pyarray(py))
}
