//! The pricing problem as the caller states it, and its translation into curves or menus.

use super::curves::{Curves, Family};
use super::demand::{Demand, Terms};
use super::list::PriceList;
use super::long_menus::LongMenus;
use super::menus::{Menus, Shape};
use super::search;
use crate::model::{Rules, Selection};
use crate::run::Budget;

/// The form in which demand is given.
#[derive(Clone, Copy, Debug)]
pub enum Kind<'a> {
    /// A row for each customer, with the parameters of a curve.
    Curves(Family<'a>),
    /// A row for each customer, and a column for each price point. `prices` may be one row for all,
    /// and NaN in either table marks a missing point.
    Menus { shape: (usize, usize), prices: &'a [f64], probabilities: &'a [f64] },
    /// A row for each price of each customer.
    LongMenus(LongMenus<'a>),
}

impl Kind<'_> {
    fn rows(self) -> usize {
        match self {
            Self::Curves(family) => Curves { family, terms: Terms::default() }.count(),
            Self::Menus { shape, .. } => shape.0,
            Self::LongMenus(menus) => menus.prices.len(),
        }
    }
}

/// Demand, items and terms. The `terms` follow the rows of `demand`.
#[derive(Clone, Copy, Debug)]
pub struct Sale<'a> {
    pub demand: Kind<'a>,
    pub terms: Terms<'a>,
    pub items: usize,
}

impl<'a> Sale<'a> {
    /// The sale of just these rows.
    pub fn select(self, rows: &'a Selection) -> Self {
        let demand = match self.demand {
            Kind::Curves(family) => Kind::Curves(family.select(rows)),
            Kind::Menus { shape: (customers, width), prices, probabilities } => Kind::Menus {
                shape: (rows.count(customers), width),
                prices: if prices.len() == width { prices } else { rows.of_wide(prices, width) },
                probabilities: rows.of_wide(probabilities, width),
            },
            Kind::LongMenus(menus) => Kind::LongMenus(menus.select(rows)),
        };
        Self { demand, terms: self.terms.select(rows), ..self }
    }
}

/// Prices `sale`. The list has an entry for each of its rows.
pub fn solve(sale: Sale, budget: &mut Budget) -> PriceList {
    let Sale { demand, terms, items } = sale;
    if let Some(marks) = terms.rules.exclude {
        // The searches know nothing of this rule: they get the list without those rows.
        let kept: Vec<_> = (0..marks.len()).filter(|&row| marks[row] == 0).collect();
        let terms = Terms { rules: Rules { exclude: None, ..terms.rules }, ..terms };
        let list = solve(Sale { terms, ..sale }.select(&Selection::new(&kept)), budget);
        return list.spread(&kept, marks.len());
    }
    let terms = Terms { rules: terms.rules.simplified(demand.rows()), ..terms };
    match demand {
        Kind::Curves(family) => search::solve(&Curves { family, terms }, items, budget),
        Kind::Menus { shape: (customers, points), prices, probabilities } => {
            let shape = Shape::Even { customers, points };
            search::solve(&Menus { shape, prices, probabilities, terms }, items, budget)
        }
        Kind::LongMenus(menus) => menus.solve(terms, |menus| search::solve(menus, items, budget)),
    }
}
