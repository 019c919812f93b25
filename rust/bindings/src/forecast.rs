//! What to expect where a sale moves everyone's chance at once.

use lastcall_core::batch::play::{Game, Offer};
use lastcall_core::batch::{Allowance, Groups, linked_by_allowances};
use lastcall_core::evaluate::spread;
use lastcall_core::history::forecast;
use lastcall_core::solvers::rounds::Waves;
use lastcall_core::solvers::schedule::Delays;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Given, GivenRules};
use crate::run::Limits;
use crate::sales::{GivenSharing, Sales};
use crate::{Output, Vector};

/// The offer of each row, with a `sent` of NaN where there is none, and the terms of each sale.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Plans<'py> {
    values: Vector<'py>,
    quantities: Given<'py, u64>,
    probabilities: Vector<'py>,
    sent: Vector<'py>,
    open: Vector<'py, u8>,
    passed: Given<'py, f64>,
    reached: Given<'py, f64>,
    items: Vector<'py, u64>,
    spreads: Vector<'py>,
    stops: bool,
    after: Vec<f64>,
    share: Vec<f64>,
    /// The policies of sales in rounds, and where that of each sale ends.
    policies: Option<(Vector<'py, usize>, Vector<'py, usize>)>,
    sharing: Option<GivenSharing<'py>>,
}

/// The mean, the low end and the high end of the revenue, the items sold and the people turned
/// away, for all the sales together and then for each.
#[pyfunction]
#[pyo3(signature = (sales, limits, plans, common, runs, **rules))]
pub fn forecast_plans<'py>(
    sales: Sales,
    limits: &Limits,
    plans: Plans<'py>,
    common: f64,
    runs: usize,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Output<'py>> {
    let (py, sale_of, count) = (plans.values.py(), sales.numbers()?, sales.count);
    let (values, probabilities) = (plans.values.as_slice()?, plans.probabilities.as_slice()?);
    let (sent, passed, reached) =
        (plans.sent.as_slice()?, plans.passed.get()?, plans.reached.get()?);
    let (items, spreads, stops) = (plans.items.as_slice()?, plans.spreads.as_slice()?, plans.stops);
    let (quantities, rules) = (plans.quantities.get()?, GivenRules::new(rules)?);
    let (rules, delays) =
        (rules.get()?, Delays { after: &plans.after, share: &plans.share, declining: 0.0 });
    let policies = match &plans.policies {
        Some((waves, ends)) => Some((waves.as_slice()?, ends.as_slice()?)),
        None => None,
    };
    let open = plans.open.as_slice()?;
    let (customer_of, allowances) = match &plans.sharing {
        Some(sharing) => sharing.get()?,
        None => (vec![0; values.len()].into(), vec![Allowance::UNLIMITED]),
    };
    let offer = |sale: usize, row: usize| Offer {
        sale,
        customer: customer_of[row] as usize,
        value: values[row],
        quantity: quantities.at(row),
        probability: probabilities[row],
        priority: rules.of_rows.priority.map_or(0.0, |priority| priority[row]),
        offer_cost: rules.of_rows.offer_cost.at(row),
        turn_away_cost: rules.of_rows.turn_away_cost.at(row),
        sent: sent[row],
        is_open: open[row] != 0,
        from: passed.at(row),
        until: reached.at(row),
    };
    let job = |_: &mut _| {
        let has_offer = |row: &usize| !sent[*row].is_nan();
        let offers = (0..sent.len()).filter(has_offer);
        let offers = offers.map(|row| (sale_of[row], customer_of[row], open[row] != 0));
        let group_of = linked_by_allowances(offers, count, &allowances);
        let by_sale = Groups::new(&sale_of, count);
        let game = |sales: &[usize]| {
            let first = sales[0];
            let waves = policies.map(|(waves, ends)| {
                let start = ends[..first].last().copied().unwrap_or(0);
                Waves::new(&waves[start..ends[first]], rules.of_sale(first).cap())
            });
            let offers = match &waves {
                Some(waves) => {
                    waves.order.iter().map(|&at| offer(0, by_sale.rows(first)[at])).collect()
                }
                None => Vec::from_iter(sales.iter().enumerate().flat_map(|(place, &sale)| {
                    by_sale
                        .rows(sale)
                        .iter()
                        .copied()
                        .filter(has_offer)
                        .map(move |row| offer(place, row))
                })),
            };
            let (items, spreads) = sales.iter().map(|&sale| (items[sale], spreads[sale])).unzip();
            (Game { stops, waves, ..Game::new(offers, items, &allowances, delays) }, spreads)
        };
        forecast::forecast(&group_of, game, common, runs)
    };
    let estimates = limits.run(py, false, job)?.into_iter().flatten();
    Ok(Vec::from_iter(estimates.flat_map(|each| [each.mean, each.low, each.high])).into_pyarray(py))
}

#[pyfunction]
pub fn pmf_under_spread<'py>(
    probabilities: Vector<'py>,
    reach: f64,
    spread: f64,
    limits: &Limits,
) -> PyResult<Output<'py>> {
    let (py, probabilities) = (probabilities.py(), probabilities.as_slice()?);
    let job = |_: &mut _| spread::pmf_under_spread(probabilities, reach, spread);
    Ok(limits.run(py, false, job)?.into_pyarray(py))
}
