//! Columns of numbers, and loops over them that read as scalar code and run as vector code.
//!
//! A column is stored as rows of [`LANES`] entries. Each loop takes a closure from a place
//! [`At`] to some numbers. That closure must be marked `#[inline(always)]`, and should not branch
//! but to select one of two numbers.

use std::array::from_fn;
use std::ops::{Index, IndexMut, Range};

use super::vectorise;

/// With more lanes than this, the sums of a loop no longer fit in the registers of AVX2.
pub const LANES: usize = 4;

type Row = [f64; LANES];

/// A place in a [`Column`].
#[derive(Clone, Copy, Debug)]
pub struct At {
    pub row: usize,
    pub lane: usize,
}

#[derive(Clone, Debug)]
pub struct Column(Vec<Row>);

impl Column {
    pub fn zeros(rows: usize) -> Self {
        Self(vec![[0.0; LANES]; rows])
    }

    /// The `entries` in order, and zeros after them.
    pub fn of(entries: impl ExactSizeIterator<Item = f64>) -> Self {
        let mut column = Self::zeros(entries.len().div_ceil(LANES));
        column.0.as_flattened_mut().iter_mut().zip(entries).for_each(|(place, new)| *place = new);
        column
    }

    pub fn rows(&self) -> usize {
        self.0.len()
    }

    pub fn places(&self) -> impl Iterator<Item = At> {
        (0..self.rows()).flat_map(|row| (0..LANES).map(move |lane| At { row, lane }))
    }
}

impl Index<At> for Column {
    type Output = f64;

    #[inline(always)]
    fn index(&self, at: At) -> &f64 {
        &self.0[at.row][at.lane]
    }
}

impl IndexMut<At> for Column {
    #[inline(always)]
    fn index_mut(&mut self, at: At) -> &mut f64 {
        &mut self.0[at.row][at.lane]
    }
}

/// `yes` if the `condition` holds, and else `no`. The compiler cannot turn this into a branch.
#[inline(always)]
pub fn select(condition: bool, yes: f64, no: f64) -> f64 {
    let mask = u64::from(condition).wrapping_neg();
    f64::from_bits(yes.to_bits() & mask | no.to_bits() & !mask)
}

/// One row of each of `N` columns.
#[inline(always)]
fn row_of<const N: usize>(row: usize, entries: &impl Fn(At) -> [f64; N]) -> [Row; N] {
    let mut rows = [[0.0; LANES]; N];
    for lane in 0..LANES {
        for (row, entry) in rows.iter_mut().zip(entries(At { row, lane })) {
            row[lane] = entry;
        }
    }
    rows
}

/// `N` columns of this many `rows`, with these `entries`.
pub fn tabulate<const N: usize>(rows: usize, entries: impl Fn(At) -> [f64; N]) -> [Column; N] {
    let mut columns = from_fn(|_| Column::zeros(rows));
    let mut parts = columns.each_mut().map(|column| &mut column.0[..rows]);
    vectorise(
        #[inline(always)]
        || {
            for row in 0..rows {
                for (part, new) in parts.iter_mut().zip(row_of(row, &entries)) {
                    part[row] = new;
                }
            }
        },
    );
    columns
}

/// The sums of those columns.
pub fn total<const N: usize>(rows: usize, entries: impl Fn(At) -> [f64; N]) -> [f64; N] {
    add_lanes(vectorise(
        #[inline(always)]
        || {
            let mut sums = [[0.0; LANES]; N];
            for row in 0..rows {
                for (sums, row) in sums.iter_mut().zip(row_of(row, &entries)) {
                    for lane in 0..LANES {
                        sums[lane] += row[lane];
                    }
                }
            }
            sums
        },
    ))
}

fn add_lanes<const N: usize>(sums: [Row; N]) -> [f64; N] {
    sums.map(|lanes| lanes.iter().sum())
}

/// Some rows, each lane of which is one list, and how many times each list counts.
#[derive(Clone, Debug)]
pub struct Block {
    pub rows: Range<usize>,
    pub weights: Row,
}

/// From each list of the `blocks`, takes the place whose first entry is highest, if that is
/// positive. Returns the weighted sums of the `entries` at those places.
pub fn total_of_best<const N: usize>(
    blocks: &[Block],
    entries: impl Fn(At) -> [f64; N],
) -> [f64; N] {
    add_lanes(vectorise(
        #[inline(always)]
        || {
            let mut sums = [[0.0; LANES]; N];
            for block in blocks {
                let mut best = [[0.0; LANES]; N];
                for row in block.rows.clone() {
                    let (new, highest) = (row_of(row, &entries), best[0]);
                    for (best, entries) in best.iter_mut().zip(&new) {
                        for lane in 0..LANES {
                            let wins = new[0][lane] > highest[lane];
                            best[lane] = select(wins, entries[lane], best[lane]);
                        }
                    }
                }
                for (sums, best) in sums.iter_mut().zip(best) {
                    for lane in 0..LANES {
                        sums[lane] += block.weights[lane] * best[lane];
                    }
                }
            }
            sums
        },
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_path;

    /// Whole numbers add up exactly, in any order.
    #[test]
    fn each_loop_visits_each_place_once() {
        on_every_path(|| {
            for rows in [0, 1, 301] {
                let entry = |at: At| ((at.row * LANES + at.lane) * 7919 % 1009) as f64 - 500.0;
                let [column] = tabulate(rows, |at| [entry(at)]);
                assert!(column.places().all(|at| column[at] == entry(at)));
                assert_eq!(
                    total(rows, |at| [entry(at)]),
                    [column.places().map(entry).sum::<f64>()]
                );
                let block = |row| Block { rows: row..row + 1, weights: [2.0; LANES] };
                let positive = column.places().map(|at| 2.0 * entry(at).max(0.0)).sum::<f64>();
                let blocks: Vec<_> = (0..rows).map(block).collect();
                assert_eq!(total_of_best(&blocks, |at| [entry(at)]), [positive]);
            }
        });
    }
}
