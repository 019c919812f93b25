//! The question as the caller puts it, and its translation into curves or menus.

use super::curves::{Curves, Family};
use super::demand::{Demand, Terms};
use super::list::PriceList;
use super::long_menus::LongMenus;
use super::menus::Menus;
use super::search;
use crate::model::Selection;
use crate::run::Budget;

/// The form in which demand is given.
#[derive(Clone, Copy, Debug)]
pub enum Kind<'a> {
    /// A row for each customer, with the parameters of a curve.
    Curves(Family<'a>),
    /// A row for each customer, and a column for each price point. `prices` may be one row for
    /// all, and NaN in either table is a gap.
    Menus { shape: (usize, usize), prices: &'a [f64], probabilities: &'a [f64] },
    /// A row for each price of each customer.
    LongMenus(LongMenus<'a>),
}

/// Demand, items and rules. `terms` and `exclude` follow the rows of `demand`.
#[derive(Clone, Copy, Debug)]
pub struct Sale<'a> {
    pub demand: Kind<'a>,
    pub terms: Terms<'a>,
    pub exclude: Option<&'a [u8]>,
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
        let exclude = self.exclude.map(|mask| rows.of(mask));
        Self { demand, terms: self.terms.select(rows), exclude, ..self }
    }

    /// Whether pricing takes only milliseconds: so it does for a few curves on the same terms.
    pub fn is_brief(&self) -> bool {
        const FEW: usize = 128;
        let Kind::Curves(family) = self.demand else { return false };
        Curves { family, terms: self.terms }.count() <= FEW && self.terms.are_shared()
    }
}

/// Prices `sale`. The list has an entry for each of its rows.
pub fn solve(sale: Sale, budget: &mut Budget) -> PriceList {
    let Sale { demand, terms, exclude, items } = sale;
    if let Some(marks) = exclude {
        // The searches know nothing of this rule: they get the list without those rows.
        let kept: Vec<_> = (0..marks.len()).filter(|&row| marks[row] == 0).collect();
        let list = solve(Sale { exclude: None, ..sale }.select(&Selection::new(&kept)), budget);
        return list.spread(&kept, marks.len());
    }
    match demand {
        Kind::Curves(family) => search::solve(&Curves { family, terms }, items, budget),
        Kind::Menus { shape, prices, probabilities } => {
            search::solve(&Menus { shape, prices, probabilities, terms }, items, budget)
        }
        Kind::LongMenus(menus) => menus.solve(terms, |menus| search::solve(menus, items, budget)),
    }
}
