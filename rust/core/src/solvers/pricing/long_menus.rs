//! Menus as a table or a file holds them, with a row for each price of each customer.

use rustc_hash::FxHashMap;

use super::demand::Terms;
use super::list::PriceList;
use super::menus::{Menus, Shape};
use crate::model::Selection;
use crate::run::checkpoint;

/// The rows between two checks for an interruption, which take about a millisecond.
const CHECKPOINT_ROWS: usize = 1 << 16;

/// The customer, the price and the probability of each row. A probability of NaN marks a missing
/// point, and no customer has a price twice.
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
        let [mut prices, mut probabilities] = [(); 2].map(|()| vec![f64::NAN; cells.len()]);
        for (row, &(line, point)) in cells.iter().enumerate() {
            prices[starts[line] + point] = self.prices[row];
            probabilities[starts[line] + point] = self.probabilities[row];
        }
        let list = solve(&Menus {
            shape: Shape::Ragged { starts: &starts },
            prices: &prices,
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
            if row % CHECKPOINT_ROWS == 0 {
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
}
