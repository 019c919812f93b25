//! What a sheet shows beyond its values, and which `calamine` does not report.

mod formula;
pub mod ods;
pub mod xls;
pub mod xlsx;
mod xml;

use rustc_hash::FxHashMap;

use crate::{Format, Position};
pub use formula::is_total;
pub use xml::has_part;

/// The first and the last cell of a rectangle.
pub type Area = [Position; 2];
/// The first and the last of some rows or columns.
pub type Span = (u32, u32);

/// Each format fills in only the fields that `calamine` lacks for it.
#[derive(Clone, Default)]
pub struct Layout {
    pub merges: Vec<Area>,
    pub hidden_rows: Vec<Span>,
    pub hidden_columns: Vec<Span>,
    pub formulas: FxHashMap<Position, Formula>,
    pub formats: FxHashMap<Position, Format>,
    /// The text of the cells in which `calamine` would add that of a drawing.
    pub texts: FxHashMap<Position, String>,
    /// How many cells are filled, and the last row and column that have one.
    pub filled: usize,
    pub corner: Position,
}

/// A formula whose result is not simply the value of its cell. `Kind` describes each.
#[derive(Clone)]
pub enum Formula {
    Total,
    Stale,
    Uncomputed(String),
}

/// The cell that a reference such as `B7` names.
fn position(reference: &str) -> Option<Position> {
    let (letters, digits) = reference.split_at(reference.find(|c: char| c.is_ascii_digit())?);
    let column = letters.chars().try_fold(0_u32, |number, letter| {
        number.checked_mul(26)?.checked_add(letter.to_digit(36)? - 9)
    });
    Some((digits.parse::<u32>().ok()?.checked_sub(1)?, column?.checked_sub(1)?))
}
