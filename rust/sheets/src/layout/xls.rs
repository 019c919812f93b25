//! The layout of Excel 97–2003 sheets ([MS-XLS], section 2.4).
//!
//! The workbook is one stream of records, each with a type and a length. The global records come
//! first, and give the place at which each sheet's records start.

use std::io::{Cursor, Read};

use rustc_hash::FxHashMap;

use super::{Formula, Layout};
use crate::{Format, Result};

const FORMULA: u16 = 0x0006;
const END: u16 = 0x000A;
const COLUMNS: u16 = 0x007D;
const SHEET: u16 = 0x0085;
const SHORT_NUMBERS: u16 = 0x00BD;
const STYLE: u16 = 0x00E0;
const LAST_CALCULATION: u16 = 0x01C1;
const NUMBER: u16 = 0x0203;
const ROW: u16 = 0x0208;
const SHORT_NUMBER: u16 = 0x027E;
const FORMAT: u16 = 0x041E;

/// The last word of a formula's result, and the first, where the result is empty text.
const EMPTY_TEXT: (u32, u32) = (0xFFFF, 3);
const ROW_IS_HIDDEN: u32 = 0x20;
const COLUMNS_ARE_HIDDEN: u32 = 0x01;
/// Half a point, in twentieths. A lower row shows nothing.
const LEAST_HEIGHT: u32 = 10;

/// The layout of each sheet, in the order of their tabs.
pub fn read(data: &[u8]) -> Result<Vec<Layout>> {
    let mut file = cfb::CompoundFile::open(Cursor::new(data))?;
    // Excel 5 and 95 call the stream "Book", and store their format codes in another way.
    let is_old = !file.is_stream("Workbook");
    let mut stream = Vec::new();
    file.open_stream(if is_old { "Book" } else { "Workbook" })?.read_to_end(&mut stream)?;

    let (mut starts, mut styles, mut codes) = (Vec::new(), Vec::new(), FxHashMap::default());
    let mut is_calculated = is_old;
    for (kind, body) in records(&stream) {
        match kind {
            LAST_CALCULATION => is_calculated = true,
            SHEET => starts.push((word(body, 0) | word(body, 1) << 16) as usize),
            STYLE => styles.push(word(body, 1)),
            FORMAT if !is_old => _ = codes.insert(word(body, 0), code(body)),
            _ => {}
        }
    }
    let format = |id: &u32| match codes.get(id) {
        Some(code) if code.eq_ignore_ascii_case("General") => Format::GENERAL,
        Some(code) => Format::Code(code.clone()),
        None if is_old && *id >= Format::FIRST_CUSTOM => Format::GENERAL,
        None => Format::BuiltIn(*id),
    };
    let formats: Vec<_> = styles.iter().map(format).collect();
    Ok(starts
        .iter()
        .map(|&at| sheet(stream.get(at..).unwrap_or_default(), &formats, is_calculated))
        .collect())
}

fn sheet(stream: &[u8], formats: &[Format], mut is_calculated: bool) -> Layout {
    let mut layout = Layout::default();
    for (kind, body) in records(stream) {
        let (first, second) = (word(body, 0), word(body, 1));
        if kind == FORMULA {
            is_calculated |= (word(body, 6), word(body, 3) & 0xFF) != EMPTY_TEXT;
            if !is_calculated {
                layout.formulas.insert((first, second), Formula::Uncomputed("...".into()));
            }
        }
        let mut note = |column: u32, style: u32| {
            if let Some(format) = formats.get(style as usize).filter(|&f| *f != Format::GENERAL) {
                layout.formats.insert((first, column), format.clone());
            }
        };
        match kind {
            NUMBER | SHORT_NUMBER | FORMULA => note(second, word(body, 2)),
            // The row and the first column, then a style and two words for each number.
            SHORT_NUMBERS => (0..body.len().saturating_sub(6) / 6)
                .for_each(|index| note(second + index as u32, word(body, 2 + 3 * index))),
            ROW if word(body, 6) & ROW_IS_HIDDEN != 0 || word(body, 3) < LEAST_HEIGHT => {
                layout.hidden_rows.push((first, first));
            }
            COLUMNS if word(body, 4) & COLUMNS_ARE_HIDDEN != 0 || word(body, 2) == 0 => {
                layout.hidden_columns.push((first, second));
            }
            _ => {}
        }
    }
    // A program that writes formulas without computing them saves empty text for every result.
    if is_calculated {
        layout.formulas.clear();
    }
    layout
}

/// The type and the body of each record, up to the end of the globals or of a sheet.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (kind, length) = (word(stream, 0) as u16, word(stream, 1) as usize);
        let body;
        (body, stream) = stream.get(4..)?.split_at_checked(length)?;
        (kind != END).then_some((kind, body))
    })
}

/// The 16-bit word at `index`, or 0 past the end.
fn word(bytes: &[u8], index: usize) -> u32 {
    bytes.as_chunks().0.get(index).map_or(0, |&pair| u16::from_le_bytes(pair).into())
}

/// The code in a format record, after its number, its length, and a flag for wide characters.
fn code(body: &[u8]) -> String {
    match body.get(4..) {
        Some([flags, text @ ..]) if flags & 1 == 1 => {
            let units: Vec<_> = text.as_chunks().0.iter().map(|&u| u16::from_le_bytes(u)).collect();
            String::from_utf16_lossy(&units)
        }
        Some([_, text @ ..]) => text.iter().map(|&byte| char::from(byte)).collect(),
        _ => String::new(),
    }
}
