//! The layout of OpenDocument sheets (OpenDocument 1.3, part 3, section 9.1).

use rustc_hash::FxHashSet;

use super::xml::{Attributes, Step, walk};
use super::{Formula, Layout, Span, is_total};
use crate::{Checkpoint, Format, Result};

/// A run of equal cells, which may also repeat down the rows.
#[derive(Default)]
struct Run {
    rows: Span,
    columns: Span,
    value_type: Option<String>,
    value: Option<f64>,
    currency: Option<String>,
    formula: Option<String>,
    /// The text that the cell showed when it was saved.
    paragraphs: Vec<String>,
    has_drawing: bool,
    /// How many elements are open inside the cell, and whether the outermost is a paragraph.
    depth: usize,
    in_paragraph: bool,
}

/// The layout of each sheet, with its name.
pub fn read(data: &[u8], checkpoint: Checkpoint) -> Result<Vec<(String, Layout)>> {
    let mut sheets: Vec<(String, Layout)> = Vec::new();
    let (mut next_row, mut next_column, mut rows) = (0, 0, (0, 0));
    let mut run: Option<Run> = None;
    // The latest style, and those that give a row no height or a column no width.
    let (mut style, mut flat_styles) = (String::new(), FxHashSet::default());
    walk(data, "content.xml", checkpoint, |step| {
        if let Some(open) = &mut run
            && open.goes_on_with(&step)
        {
            return;
        }
        match &step {
            Step::Open("style", tag) => style = tag.text("name").unwrap_or_default().into(),
            Step::Open("table-row-properties" | "table-column-properties", tag)
                if tag.is_zero("row-height") || tag.is_zero("column-width") =>
            {
                flat_styles.insert(style.clone());
            }
            Step::Open("table", tag) => {
                sheets.push((tag.text("name").unwrap_or_default().into(), Layout::default()));
                (next_row, next_column) = (0, 0);
            }
            _ => {}
        }
        let Some((_, layout)) = sheets.last_mut() else { return };
        let is_hidden = |tag: &Attributes| {
            matches!(tag.text("visibility").as_deref(), Some("collapse" | "filter"))
                || tag.text("style-name").is_some_and(|name| flat_styles.contains(&*name))
        };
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
                    currency: tag.text("currency").map(String::from),
                    formula: tag.text("formula").map(String::from),
                    ..Run::default()
                });
            }
            Step::Close(_) => run.take().into_iter().for_each(|run| run.add_to(layout)),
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

impl Run {
    /// A run of more equal cells than this is no list of customers, and its format is not kept.
    const LONGEST: usize = 1 << 14;

    /// Takes in a step, unless it is the end of the cell. Comments and drawings are not its text.
    fn goes_on_with(&mut self, step: &Step) -> bool {
        let shown = self.paragraphs.last_mut().filter(|_| self.in_paragraph && self.depth > 0);
        match (step, shown) {
            (Step::Close(_), _) if self.depth == 0 => return false,
            (Step::Close(_), _) => self.depth -= 1,
            (Step::Open(name, _), _) if self.depth == 0 => {
                (self.depth, self.in_paragraph) = (1, *name == "p");
                self.paragraphs.extend(self.in_paragraph.then(String::new));
                self.has_drawing |= !matches!(*name, "p" | "annotation");
            }
            (Step::Open("s", tag), Some(shown)) => {
                shown.extend((0..tag.number("c").unwrap_or(1) as u8).map(|_| ' '));
                self.depth += 1;
            }
            (Step::Open(..), _) => self.depth += 1,
            (Step::Text(text), Some(shown)) => shown.push_str(text),
            (Step::Text(_), None) => {}
        }
        true
    }

    fn add_to(self, layout: &mut Layout) {
        let Self { rows, columns, .. } = self;
        if self.value_type.is_none() && self.formula.is_none() {
            return;
        }
        let size = (rows.0..=rows.1).count().saturating_mul((columns.0..=columns.1).count());
        layout.filled = layout.filled.saturating_add(size);
        layout.corner = (layout.corner.0.max(rows.1), layout.corner.1.max(columns.1));
        let (first, shown) = ((rows.0, columns.0), self.paragraphs.join("\n"));
        if let Some((_, formula)) = self.formula.as_deref().and_then(|all| all.split_once('=')) {
            // This format writes the range B2:B4 as [.B2:.B4].
            let plain = formula.replace("[.", "").replace(":.", ":").replace(']', "");
            // A formula that gives empty text has no type either, but has its paragraph.
            if self.value_type.is_none() && self.paragraphs.is_empty() {
                layout.formulas.insert(first, Formula::Uncomputed(formula.into()));
            } else if is_total(&plain, columns.0, columns.0) {
                layout.formulas.insert(first, Formula::Total);
            }
        }
        if let Some(format) = self.format(shown.trim()).filter(|_| size <= Self::LONGEST) {
            for row in rows.0..=rows.1 {
                let cells = (columns.0..=columns.1).map(|column| ((row, column), format.clone()));
                layout.formats.extend(cells);
            }
        }
        if self.has_drawing && self.value_type.as_deref() == Some("string") {
            layout.texts.insert(first, shown);
        }
    }

    /// A format that gives the number the meaning that it was `shown` with.
    fn format(&self, shown: &str) -> Option<Format> {
        if self.value_type.as_deref() == Some("percentage") {
            let has_decimals = shown.contains(['.', ',']);
            return Some(Format::Code(if has_decimals { "0.00%" } else { "0%" }.into()));
        }
        match &self.currency {
            Some(currency) => Some(Format::Code(format!("#,##0.00 [${currency}]"))),
            None => Format::showing(self.value?, shown),
        }
    }
}
