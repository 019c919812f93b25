//! The layout of an Office Open XML sheet (ECMA-376, part 1, section 18.3).

use rustc_hash::FxHashMap;

use super::xml::{Attributes, Step, walk};
use super::{Formula, Layout, is_total, position};
use crate::{Checkpoint, Position, Result};

/// The formulas that cells share, by number, each with the column that it was written in.
type Shared = FxHashMap<u32, (String, u32)>;

/// The cell that is being read.
#[derive(Default)]
struct Cell {
    position: Position,
    /// Its result is text, which may rightly be empty.
    is_text: bool,
    has_formula: bool,
    formula: String,
    /// The number of the formula that it shares with other cells. Only the first spells it out.
    shared: Option<u32>,
    result: Option<String>,
}

pub fn read(data: &[u8], title: &str, checkpoint: Checkpoint) -> Result<Layout> {
    let book = target(data, "", |link| {
        link.text("Type").is_some_and(|kind| kind.ends_with("/officeDocument"))
    })?;
    let (mut id, mut recalculates) = (None, false);
    walk(data, &book, checkpoint, |step| match step {
        Step::Open("sheet", tag) if tag.text("name").as_deref() == Some(title) => {
            id = tag.text("id").map(String::from);
        }
        Step::Open("calcPr", tag) => recalculates = tag.is_true("fullCalcOnLoad"),
        _ => {}
    })?;
    let sheet = target(data, &book, |link| link.text("Id").as_deref() == id.as_deref())?;

    let (mut layout, mut cell) = (Layout::default(), Cell::default());
    // Rows and cells that do not give their place follow the one before.
    let (mut row, mut column) = (0, 0);
    let (mut in_formula, mut shared) = (false, Shared::default());
    walk(data, &sheet, checkpoint, |step| match step {
        Step::Open("row", tag) => {
            (row, column) = (tag.number("r").map_or(row, |number| number.saturating_sub(1)), 0);
            if tag.is_true("hidden") || tag.is_zero("ht") {
                layout.hidden_rows.push((row, row));
            }
        }
        Step::Close("row") => row = row.saturating_add(1),
        Step::Open("c", tag) => {
            let position = tag.text("r").and_then(|at| position(&at)).unwrap_or((row, column));
            let is_text = matches!(tag.text("t").as_deref(), Some("str" | "inlineStr"));
            column = position.1.saturating_add(1);
            cell = Cell { position, is_text, ..Cell::default() };
        }
        Step::Open("f", tag) => {
            (cell.has_formula, cell.shared, in_formula) = (true, tag.number("si"), true);
        }
        Step::Close("f") => in_formula = false,
        Step::Open("v" | "is", _) => cell.result = Some(String::new()),
        Step::Text(text) if in_formula => cell.formula.push_str(text),
        Step::Text(text) if cell.has_formula => {
            cell.result.iter_mut().for_each(|result| result.push_str(text.trim()));
        }
        Step::Close("c") if cell.has_formula => {
            let cell = std::mem::take(&mut cell);
            let position = cell.position;
            let formula = cell.judge(recalculates, &mut shared);
            layout.formulas.extend(formula.map(|formula| (position, formula)));
        }
        Step::Open("col", tag) if tag.is_true("hidden") || tag.is_zero("width") => {
            let end = |name| tag.number(name)?.checked_sub(1);
            layout.hidden_columns.extend(end("min").zip(end("max")));
        }
        Step::Open("mergeCell", tag) => {
            let area = |ends: &str| {
                let (first, last) = ends.split_once(':')?;
                Some([position(first)?, position(last)?])
            };
            layout.merges.extend(tag.text("ref").and_then(|ends| area(&ends)));
        }
        _ => {}
    })?;
    Ok(layout)
}

impl Cell {
    fn judge(self, recalculates: bool, shared: &mut Shared) -> Option<Formula> {
        let (column, own) = (self.position.1, (self.formula, self.position.1));
        let (formula, written_in) = match self.shared {
            Some(number) => &*shared.entry(number).or_insert(own),
            None => &own,
        };
        match self.result.as_deref() {
            Some("") if self.is_text => None,
            Some("") | None => Some(Formula::Uncomputed(formula.clone())),
            Some("0" | "0.0") if recalculates => Some(Formula::Stale),
            _ if is_total(formula, *written_in, column) => Some(Formula::Total),
            _ => None,
        }
    }
}

/// The path of the part to which `part` has the `wanted` link. The package itself is the part "".
fn target(data: &[u8], part: &str, wanted: impl Fn(&Attributes) -> bool) -> Result<String> {
    let (folder, name) = part.split_at(part.rfind('/').map_or(0, |slash| slash + 1));
    let mut found = None;
    walk(
        data,
        &format!("{folder}_rels/{name}.rels"),
        || (),
        |step| match step {
            Step::Open("Relationship", link) if wanted(&link) => {
                found = link.text("Target").map(String::from);
            }
            _ => {}
        },
    )?;
    let found = found.ok_or("a link between its parts is missing")?;
    Ok(found.strip_prefix('/').map_or_else(|| format!("{folder}{found}"), String::from))
}
