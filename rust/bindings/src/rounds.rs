//! Offers sent in waves.

use lastcall_core::model::{Accounts, Sale};
use lastcall_core::run::Verdict;
use lastcall_core::solvers::rounds::{self, Strategy};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Given, GivenRules};
use crate::plans::{Answer, Figure, Lists, name};
use crate::run::Limits;
use crate::sales::Sales;
use crate::{Output, Vector};

/// Looking up a state in a policy of this many numbers takes only milliseconds.
const BRIEF: usize = 1 << 20;

/// A strategy, and the wave that it sends now.
struct Opening {
    strategy: Strategy,
    wave: Vec<usize>,
}

/// The offer is the first wave. The policies of a table take much memory, so they are in `waves`
/// only with `keep_policies`.
#[pyfunction]
#[pyo3(signature = (sales, limits, keep_policies, *, values, probabilities, items, rounds, **rules))]
#[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
pub fn solve_rounds<'py>(
    sales: Sales,
    limits: &Limits,
    keep_policies: bool,
    values: Vector<'py>,
    probabilities: Vector,
    items: Given<usize>,
    rounds: Given<usize>,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, items, rounds, is_table) =
        (values.py(), items.get()?, rounds.get()?, sales.is_table());
    let (values, probabilities) = (values.as_slice()?, probabilities.as_slice()?);
    let rules = GivenRules::new(rules)?;
    let rules = rules.get()?;
    sales.plan(py, limits, false, |sale, rows, budget| {
        let (items, rounds) = (items.at(sale), rounds.at(sale));
        let sale = Sale { values, probabilities, items, rules: rules.of_sale(sale) }.select(rows);
        let mut strategy = rounds::solve(sale, rounds, budget);
        let wave = rounds::opening(&strategy.policy, &sale, rounds);
        if is_table && !keep_policies {
            strategy.policy = Vec::new();
        }
        Ok(Opening { strategy, wave })
    })
}

impl Answer for Opening {
    type Offer = ();

    const FIGURES: &[Figure<Self>] =
        &[(name!("expected_turned_away"), |opening| opening.strategy.expected_turned_away)];
    const HAS_LISTS: bool = true;

    fn verdict(&self) -> Verdict {
        self.strategy.verdict
    }

    fn accounts(&self) -> Accounts {
        self.strategy.accounts
    }

    fn offers(&self) -> impl Iterator<Item = (usize, ())> {
        self.wave.iter().map(|&position| (position, ()))
    }

    fn append_to(self, lists: &mut Lists) {
        lists.revenue_by_rounds.extend(self.strategy.revenues);
        lists.waves.extend(self.strategy.policy);
        lists.ends.push(lists.waves.len());
    }
}

/// The positions of those who get the offer, given the items and rounds left. The rule `exclude`
/// marks who has had it.
#[pyfunction]
#[pyo3(signature = (limits, *, values, probabilities, waves, items, rounds, **rules))]
pub fn next_wave<'py>(
    limits: &Limits,
    values: Vector<'py>,
    probabilities: Vector,
    waves: Vector<usize>,
    items: usize,
    rounds: usize,
    rules: Option<&Bound<PyDict>>,
) -> PyResult<Output<'py, usize>> {
    let (py, policy) = (values.py(), waves.as_slice()?);
    let rules = GivenRules::new(rules)?;
    let rules = rules.get()?.of_sale(0);
    let sale = Sale { rules, ..Sale::new(values.as_slice()?, probabilities.as_slice()?, items) };
    let brief = sale.values.len() + policy.len() <= BRIEF;
    let wave = match limits.run(py, brief, |_| rounds::look_up(policy, &sale, rounds))? {
        Some(wave) => wave,
        None => limits.run(py, false, |budget| rounds::first_wave(sale, rounds, budget))?,
    };
    Ok(wave.into_pyarray(py))
}
