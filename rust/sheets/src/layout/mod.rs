//! What a sheet shows beyond its values, and which `calamine` does not report.

pub mod ods;
pub mod xls;
pub mod xlsx;
mod xml;

use rustc_hash::FxHashMap;

use crate::{Format, Position};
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

/// Whether `formula`, in this `column`, does nothing but add up cells of that column.
///
/// A sum along the row, or a running sum of another column, is some customer's value.
fn is_total(formula: &str, column: u32) -> bool {
    const SEPARATORS: [char; 2] = [',', ';'];
    let is_own = |cell: &str| {
        position(&cell.replace(['$', '[', ']', '.', ' '], "")).is_some_and(|at| at.1 == column)
    };
    // A table's own row of totals names its column. A `SUM` that names one may be of another table.
    let is_named = |range: &str| range.ends_with(']') && !range.contains(['@', '#', '(', '.', ':']);
    let are_own = |ranges: &str| ranges.split([',', ';', ':']).all(is_own);
    match formula.strip_suffix(')').and_then(|call| call.split_once('(')) {
        Some(("SUM", ranges)) => are_own(ranges),
        Some(("SUBTOTAL", rest)) => {
            rest.split_once(SEPARATORS).is_some_and(|(_, range)| are_own(range) || is_named(range))
        }
        Some(("ROUND", rest)) => rest
            .rsplit_once(SEPARATORS)
            .is_some_and(|(inner, _)| !inner.starts_with("ROUND") && is_total(inner, column)),
        Some(_) => false,
        None => formula.contains('+') && formula.split('+').all(is_own),
    }
}

/// The cell that a reference such as `B7` names.
fn position(reference: &str) -> Option<Position> {
    let (letters, digits) = reference.split_at(reference.find(|c: char| c.is_ascii_digit())?);
    let column = letters.chars().try_fold(0_u32, |number, letter| {
        number.checked_mul(26)?.checked_add(letter.to_digit(36)? - 9)
    });
    Some((digits.parse::<u32>().ok()?.checked_sub(1)?, column?.checked_sub(1)?))
}
