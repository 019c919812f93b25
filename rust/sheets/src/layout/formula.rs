//! Telling the formula of a total or an average from that of a customer's value.

use super::position;

/// Whether `formula`, in this `column`, sums up other cells of that column.
///
/// It does if it takes a range of them, or adds some up and uses no other cell. A sum along the
/// row, or a step from the cell above, is some customer's value. A formula that cells share was
/// `written_in` the column of the first, and its references move along unless `$` fixes them.
pub fn is_total(formula: &str, written_in: u32, column: u32) -> bool {
    let is_own = |cell: &str| {
        let own = if cell.starts_with('$') { column } else { written_in };
        position(&cell.replace('$', "")).is_some_and(|at| at.1 == own)
    };
    // A reference to another sheet keeps the sheet's name in front, and so is never its own.
    let is_in_word = |sign: char| sign.is_alphanumeric() || "$:!._[]".contains(sign);
    let outside_quotes = formula.split('"').step_by(2);
    let (mut own_cells, mut uses_others) = (0, false);
    for word in outside_quotes.flat_map(|part| part.split(|sign| !is_in_word(sign))) {
        match word.split_once(':') {
            Some((first, last)) if is_own(first) && is_own(last) => return true,
            None if is_own(word) => own_cells += 1,
            _ => {
                uses_others |=
                    word.contains(char::is_alphabetic) && word.ends_with(char::is_numeric)
            }
        }
    }
    // A table's row of totals has no range, but names its column. `@` and `#` name the own row.
    let is_subtotal = formula.starts_with("SUBTOTAL(") && !formula.contains(['@', '#']);
    is_subtotal || (own_cells > 1 && !uses_others && !formula.contains(['*', '-']))
}
