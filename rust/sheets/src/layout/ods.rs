//! The layout of OpenDocument sheets (OpenDocument 1.3, part 3, section 9.1).

use super::xml::{Attributes, Step, walk};
use super::{Formula, Layout, Span, is_total};
use crate::{Format, Result};

/// A run of equal cells, which may also repeat down the rows.
struct Run {
    rows: Span,
    columns: Span,
    value_type: Option<String>,
    value: Option<f64>,
    formula: Option<String>,
    /// The text that the cell showed when it was saved.
    shown: String,
    has_paragraph: bool,
}

/// The layout of each sheet, with its name.
pub fn read(data: &[u8]) -> Result<Vec<(String, Layout)>> {
    let mut sheets: Vec<(String, Layout)> = Vec::new();
    let (mut next_row, mut next_column, mut rows) = (0, 0, (0, 0));
    let mut run: Option<Run> = None;
    let mut in_comment = false;
    walk(data, "content.xml", |step| {
        if let Step::Open("table", tag) = &step {
            sheets.push((tag.text("name").unwrap_or_default().into(), Layout::default()));
            (next_row, next_column) = (0, 0);
        }
        if let Step::Open("annotation", _) | Step::Close("annotation") = step {
            in_comment = matches!(step, Step::Open(..));
        }
        let Some((_, layout)) = sheets.last_mut().filter(|_| !in_comment) else { return };
        match step {
            Step::Open("table-column", tag) => {
                let columns = advance(&mut next_column, &tag, "number-columns-repeated");
                layout.hidden_columns.extend(is_hidden(&tag).then_some(columns));
            }
            Step::Open("table-row", tag) => {
                (rows, next_column) = (advance(&mut next_row, &tag, "number-rows-repeated"), 0);
                layout.hidden_rows.extend(is_hidden(&tag).then_some(rows));
            }
            Step::Open("table-cell" | "covered-table-cell", tag) => {
                let columns = advance(&mut next_column, &tag, "number-columns-repeated");
                let last = |first: u32, name| {
                    first.saturating_add(tag.number(name).unwrap_or(1).saturating_sub(1))
                };
                let first = (rows.0, columns.0);
                let end =
                    (last(first.0, "number-rows-spanned"), last(first.1, "number-columns-spanned"));
                layout.merges.extend((end != first).then_some([first, end]));
                run = Some(Run {
                    rows,
                    columns,
                    value_type: tag.text("value-type").map(String::from),
                    value: tag.text("value").and_then(|value| value.parse().ok()),
                    formula: tag.text("formula").map(String::from),
                    shown: String::new(),
                    has_paragraph: false,
                });
            }
            Step::Open("p", _) => run.iter_mut().for_each(|run| run.has_paragraph = true),
            Step::Text(text) => run.iter_mut().for_each(|run| run.shown.push_str(text.trim())),
            Step::Close("table-cell" | "covered-table-cell") => {
                run.take().into_iter().for_each(|run| run.add_to(layout));
            }
            _ => {}
        }
    })?;
    Ok(sheets)
}

/// The rows or columns, from `next` on, that `tag` stands for.
fn advance(next: &mut u32, tag: &Attributes, repeats: &str) -> Span {
    let first = *next;
    *next = first.saturating_add(tag.number(repeats).unwrap_or(1).max(1));
    (first, *next - 1)
}

fn is_hidden(tag: &Attributes) -> bool {
    matches!(tag.text("visibility").as_deref(), Some("collapse" | "filter"))
}

impl Run {
    /// A run of more equal cells than this is no list of customers, and its format is not kept.
    const LONGEST: usize = 1 << 14;

    fn add_to(self, layout: &mut Layout) {
        let Self { rows, columns, .. } = self;
        if self.value_type.is_none() && self.formula.is_none() {
            return;
        }
        let size = (rows.0..=rows.1).count().saturating_mul((columns.0..=columns.1).count());
        layout.filled = layout.filled.saturating_add(size);
        layout.corner = (layout.corner.0.max(rows.1), layout.corner.1.max(columns.1));
        if let Some((_, formula)) = self.formula.as_deref().and_then(|all| all.split_once('=')) {
            let position = (rows.0, columns.0);
            // A formula that gives empty text has no type either, but has its paragraph.
            if self.value_type.is_none() && !self.has_paragraph {
                layout.formulas.insert(position, Formula::Uncomputed(formula.into()));
            } else if is_total(formula, columns.0) {
                layout.formulas.insert(position, Formula::Total);
            }
        }
        if let Some(format) = self.format().filter(|_| size <= Self::LONGEST) {
            for row in rows.0..=rows.1 {
                let cells = (columns.0..=columns.1).map(|column| ((row, column), format.clone()));
                layout.formats.extend(cells);
            }
        }
    }

    /// A format that shows the number as the cell did, if that is a percentage or has padding.
    fn format(&self) -> Option<Format> {
        let (value, digits) = (self.value?, self.shown.matches(|c: char| c.is_ascii_digit()));
        if self.value_type.as_deref() == Some("percentage") {
            let has_decimals = self.shown.contains(['.', ',']);
            return Some(Format::Code(if has_decimals { "0.00%" } else { "0%" }.into()));
        }
        let digits: String = digits.collect();
        let is_padded = value >= 1.0 && digits.starts_with('0') && digits.parse() == Ok(value);
        let part = |c: char| if c.is_ascii_digit() { "0".into() } else { format!("\\{c}") };
        is_padded.then(|| Format::Code(self.shown.chars().map(part).collect()))
    }
}
