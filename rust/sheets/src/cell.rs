//! The filled cells of a sheet.

use calamine::Data;
use rustc_hash::FxHashMap;

use crate::Position;
use crate::dates::Moment;
use crate::format::{Format, Meaning};
use crate::layout::Formula;

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    Number,
    /// A number that is shown as a percentage.
    Percent,
    /// A number that is shown as it is, with a percent sign after it. Its text says what it means.
    Points,
    /// A formula that sums up its own column, as a total or an average does.
    Total,
    /// A formula whose saved result is 0, in a workbook that asks to be recalculated. Programs that
    /// write formulas without computing them leave that.
    Stale,
    Boolean,
    /// A date, a time of day or a duration.
    Date,
    Error,
    /// A formula with no saved result.
    Uncomputed,
}

impl Kind {
    /// The name of each kind, in their order.
    pub const NAMES: [&str; 10] = [
        "text",
        "number",
        "percent",
        "points",
        "total",
        "stale",
        "boolean",
        "date",
        "error",
        "uncomputed",
    ];
}

/// Cells, with an entry for each in the first six lists.
#[derive(Default)]
pub struct Cells {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub kinds: Vec<Kind>,
    /// What a workbook stores for a number, a boolean or a date; NaN for any other cell.
    pub numbers: Vec<f64>,
    /// `None` for a number that reads as the float does.
    pub texts: Vec<Option<String>>,
    /// Places in `format_list`.
    pub formats: Vec<u32>,
    pub format_list: Vec<Format>,
    known: FxHashMap<Format, (u32, Meaning)>,
}

impl Cells {
    pub(crate) fn add(&mut self, position: Position, value: Data, format: Option<&Format>) {
        let moment = match &value {
            Data::DateTime(stored) => Moment::of_serial(*stored),
            Data::DateTimeIso(text) => Moment::of_iso_date(text),
            Data::DurationIso(text) => Moment::of_iso_duration(text),
            _ => None,
        };
        let format = format.unwrap_or(&Format::GENERAL);
        if let Some(Moment { text, serial, code }) = moment {
            let usual = (*format == Format::GENERAL).then(|| Format::Code(code.into()));
            let format = usual.as_ref().unwrap_or(format);
            return self.push(position, Kind::Date, serial, Some(text), format);
        }
        let (kind, number, text) = match value {
            Data::Empty => return,
            Data::Int(whole) => (Kind::Number, whole as f64, None),
            Data::Float(number) => (Kind::Number, number, None),
            Data::DateTime(no_date) => (Kind::Number, no_date.as_f64(), None),
            Data::Bool(truth) => (Kind::Boolean, truth.into(), Some(truth.to_string())),
            Data::Error(error) => (Kind::Error, f64::NAN, Some(error.to_string())),
            Data::String(text) if text.is_empty() => return,
            Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
                (Kind::Text, f64::NAN, Some(text))
            }
        };
        self.push(position, kind, number, text, format);
    }

    fn push(
        &mut self,
        (row, column): Position,
        mut kind: Kind,
        number: f64,
        mut text: Option<String>,
        format: &Format,
    ) {
        if !self.known.contains_key(format) {
            self.known.insert(format.clone(), (self.format_list.len() as u32, Meaning::of(format)));
            self.format_list.push(format.clone());
        }
        let (place, meaning) = &self.known[format];
        if kind == Kind::Number {
            text = meaning.text(number);
            kind = match meaning {
                Meaning::Percent => Kind::Percent,
                Meaning::Points => Kind::Points,
                Meaning::Plain | Meaning::Identifier(_) => Kind::Number,
            };
        }
        self.rows.push(row);
        self.columns.push(column);
        self.kinds.push(kind);
        self.numbers.push(number);
        self.texts.push(text);
        self.formats.push(*place);
    }

    /// These cells, with what the layout knows of their formulas.
    pub(crate) fn with_formulas(mut self, mut formulas: FxHashMap<Position, Formula>) -> Self {
        for (index, kind) in self.kinds.iter_mut().enumerate() {
            match (formulas.remove(&(self.rows[index], self.columns[index])), *kind) {
                (Some(Formula::Total), Kind::Number) => *kind = Kind::Total,
                (
                    Some(Formula::Stale),
                    Kind::Number | Kind::Percent | Kind::Points | Kind::Date,
                ) => {
                    *kind = Kind::Stale;
                }
                _ => {}
            }
        }
        for (position, formula) in formulas {
            if let Formula::Uncomputed(text) = formula {
                let text = Some(format!("={text}"));
                self.push(position, Kind::Uncomputed, f64::NAN, text, &Format::GENERAL);
            }
        }
        self
    }
}
