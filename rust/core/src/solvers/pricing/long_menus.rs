//! Menus as a table or a file holds them, with a row for each price of each customer.

use rustc_hash::FxHashMap;

use super::demand::Terms;
use super::list::PriceList;
use super::menus::{Menus, Shape};
use crate::model::Selection;
use crate::run::{checkpoint, parallel};

/// Rows between two looks for an interruption: about a millisecond's worth.
const STRETCH: usize = 1 << 16;

/// Whose price each row is, and its chance. A chance of NaN is a gap, and no customer has a
/// price twice.
#[derive(Clone, Copy, Debug)]
pub struct LongMenus<'a> {
    pub customers: &'a [u32],
    pub prices: &'a [f64],
    pub probabilities: &'a [f64],
}

/// Where the rows go in a table with a line for each customer, in order of first appearance.
struct Layout {
    first_rows: Vec<usize>,
    /// For each row: its customer's line, and how many earlier rows that customer has.
    cells: Vec<(usize, usize)>,
    /// How many rows each customer has.
    lengths: Vec<usize>,
}

impl<'a> LongMenus<'a> {
    /// Just these rows.
    pub fn select(self, rows: &'a Selection) -> Self {
        Self {
            customers: rows.of(self.customers),
            prices: rows.of(self.prices),
            probabilities: rows.of(self.probabilities),
        }
    }

    /// Prices the same demand as [`Menus`], by `solve`, and puts each offer on the row of its
    /// price. A customer has the `terms` of their first row.
    pub(super) fn solve(self, terms: Terms, solve: impl FnOnce(&Menus) -> PriceList) -> PriceList {
        let Layout { first_rows, cells, lengths } = self.layout();
        let mut starts = vec![0];
        lengths.iter().for_each(|length| starts.push(starts[starts.len() - 1] + length));
        let shared = self.shared_prices(&lengths);
        let mut own_prices = vec![f64::NAN; if shared.is_some() { 0 } else { cells.len() }];
        let mut probabilities = vec![f64::NAN; cells.len()];
        for (row, &(line, point)) in cells.iter().enumerate() {
            let price = self.prices[row];
            let point = if let Some(shared) = &shared {
                shared.partition_point(|&other| other < price)
            } else {
                own_prices[starts[line] + point] = price;
                point
            };
            probabilities[starts[line] + point] = self.probabilities[row];
        }
        let list = solve(&Menus {
            shape: match &shared {
                Some(prices) => Shape::Even { customers: lengths.len(), points: prices.len() },
                None => Shape::Ragged { starts: &starts },
            },
            prices: shared.as_ref().unwrap_or(&own_prices),
            probabilities: &probabilities,
            terms: terms.select(&Selection::new(&first_rows)),
        });

        let mut chosen_rows = first_rows;
        for (row, &(line, _)) in cells.iter().enumerate() {
            if self.prices[row] == list.prices[line] {
                chosen_rows[line] = row;
            }
        }
        list.spread(&chosen_rows, cells.len())
    }

    fn layout(&self) -> Layout {
        let (mut first_rows, mut lengths) = (Vec::new(), Vec::new());
        let mut lines = FxHashMap::default();
        let place = |(row, customer): (usize, &u32)| {
            if row % STRETCH == 0 {
                checkpoint();
            }
            let line = *lines.entry(*customer).or_insert_with(|| {
                first_rows.push(row);
                lengths.push(0);
                lengths.len() - 1
            });
            lengths[line] += 1;
            (line, lengths[line] - 1)
        };
        let cells = self.customers.iter().enumerate().map(place).collect();
        Layout { first_rows, cells, lengths }
    }

    /// The prices in rising order, if every customer has them all. Such menus take half the
    /// memory, and their single price needs no sort.
    fn shared_prices(&self, lengths: &[usize]) -> Option<Vec<f64>> {
        let mut prices = self.prices.to_vec();
        parallel::sort_by(&mut prices, &f64::total_cmp);
        prices.dedup();
        lengths.iter().all(|&length| length == prices.len()).then_some(prices)
    }
}
