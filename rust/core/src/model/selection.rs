//! Some of the customers of a list: one sale of a table, or those who are not excluded.

use bumpalo::Bump;

/// Rows to take from each column of a list.
///
/// A solver wants a sale's columns as slices, so the rows are copied. The selection owns the
/// copies, which lets a whole [`Sale`](super::Sale) be selected by one call.
#[derive(Default)]
pub struct Selection<'a> {
    /// None is every row, which needs no copy.
    rows: Option<&'a [usize]>,
    copies: Bump,
}

impl<'a> Selection<'a> {
    pub fn all() -> Self {
        Self::default()
    }

    pub fn new(rows: &'a [usize]) -> Self {
        Self { rows: Some(rows), copies: Bump::new() }
    }

    /// How many rows are taken from a list of this `size`.
    pub fn count(&self, size: usize) -> usize {
        self.rows.map_or(size, <[usize]>::len)
    }

    /// The selected entries of `column`.
    pub fn of<'b, T: Copy>(&'b self, column: &'b [T]) -> &'b [T] {
        let Some(rows) = self.rows else { return column };
        self.copies.alloc_slice_fill_iter(rows.iter().map(|&row| column[row]))
    }

    /// The selected rows of a `table` with `width` entries in each.
    pub fn of_wide<'b, T: Copy>(&'b self, table: &'b [T], width: usize) -> &'b [T] {
        let Some(rows) = self.rows else { return table };
        let entry = |place: usize| table[rows[place / width] * width + place % width];
        self.copies.alloc_slice_fill_with(rows.len() * width, entry)
    }
}
