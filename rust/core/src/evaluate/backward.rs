//! The backward tables of a set of customers.
//!
//! A [`Tally`] says how a set will answer. These say what any answer of some *other* customers is
//! then worth, so they start from the payoff and work back, as in any backward recursion.

use super::{Tally, shares};
use crate::kernel::convolve::correlate;

/// The revenue of a fixed set together with others: if k of the others accept, with total value x,
/// all of them earn α(k) + β(k) x.
#[derive(Clone, Debug)]
pub struct BackwardTables {
    /// α(k): what the fixed set earns.
    pub earnings: Vec<f64>,
    /// β(k): the chance of winning for each of the k others.
    pub shares: Vec<f64>,
}

impl BackwardTables {
    /// The tables of the set behind `tally`, for k from 0 to `most`.
    pub fn new(tally: &Tally, items: usize, most: usize) -> Self {
        let counts = tally.first()..tally.first() + tally.width() + most;
        let shares = shares(counts, items);
        Self {
            earnings: correlate(tally.accepted_values(), &shares, 0..most as isize + 1),
            shares: correlate(tally.chances(), &shares, 0..most as isize + 1),
        }
    }

    /// The same, where each customer who is turned away has this `cost`.
    pub fn at_cost(tally: &Tally, items: usize, cost: f64, most: usize) -> Self {
        let mut tables = Self::new(tally, items, most);
        if cost > 0.0 {
            let counts = tally.first()..tally.first() + tally.width() + most;
            let paid: Vec<_> = counts.map(|k| cost * k.saturating_sub(items) as f64).collect();
            let paid = correlate(tally.chances(), &paid, 0..most as isize + 1);
            tables.earnings.iter_mut().zip(paid).for_each(|(earned, paid)| *earned -= paid);
        }
        tables
    }
}
