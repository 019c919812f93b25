//! The cells of a workbook, as its user sees them.
//!
//! `calamine` reads the values of every format. What it leaves out, such as hidden rows and
//! formulas with no result, is a sheet's [`layout`], which takes a pass of its own. A [`Sheet`]
//! lists only the filled cells, so that one far from the rest costs no memory.

mod cell;
mod dates;
mod format;
mod layout;

use std::fmt;
use std::io::Cursor;
use std::sync::Arc;

use calamine::{
    Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError, XlsOptions, Xlsb, Xlsx,
};

pub use cell::{Cells, Kind};
pub use format::Format;
pub use layout::{Area, Span};
use layout::{Formula, Layout};

/// Why a workbook cannot be read.
pub type Error = Box<dyn std::error::Error + Send + Sync>;
type Result<T> = std::result::Result<T, Error>;
/// Called for each cell, so that the caller can abandon a long read by unwinding.
pub type Checkpoint = fn();
type Bytes = Cursor<Arc<[u8]>>;
/// A row and a column, counted from 0.
type Position = (u32, u32);

/// `calamine` loads `.xls` and `.ods` sheets as full rectangles, at 32 bytes a cell. They may have
/// this many cells, empty ones included, and a few more for each that is filled.
const SPARE_CELLS: usize = 1 << 22;
const CELLS_PER_FILLED: usize = 20;

pub struct Workbook {
    bytes: Bytes,
    reader: Sheets<Bytes>,
    /// The layout of each sheet, for the formats that are loaded whole.
    layouts: Vec<(String, Layout)>,
    checkpoint: Checkpoint,
}

pub struct Sheet {
    pub cells: Cells,
    pub merges: Vec<Area>,
    /// `None` if the format does not tell.
    pub hidden_rows: Option<Vec<Span>>,
    pub hidden_columns: Vec<Span>,
}

impl Workbook {
    /// Opens an `.xlsx`, `.xlsm`, `.xlsb`, `.xls` or `.ods` file, whichever `data` is.
    pub fn open(data: &[u8], checkpoint: Checkpoint) -> Result<Self> {
        let bytes = Cursor::new(Arc::from(data));
        let mut layouts = Vec::new();
        let reader = if !data.starts_with(b"PK") {
            let mut options = XlsOptions::default();
            // A filled cell takes at least six bytes of the file.
            options.max_cells = SPARE_CELLS + CELLS_PER_FILLED * data.len() / 6;
            let book = match Xls::new_with_options(bytes.clone(), options) {
                Err(XlsError::CellLimitExceeded { .. }) => return Err(TooSparse.into()),
                opened => opened?,
            };
            layouts = book.sheet_names().into_iter().zip(layout::xls::read(data)?).collect();
            Sheets::Xls(book)
        } else if layout::has_part(data, "content.xml")? {
            layouts = layout::ods::read(data, checkpoint)?;
            check_density(&layouts)?;
            Sheets::Ods(Ods::new(bytes.clone())?)
        } else if layout::has_part(data, "xl/workbook.bin")? {
            Sheets::Xlsb(Xlsb::new(bytes.clone())?)
        } else {
            Sheets::Xlsx(Xlsx::new(bytes.clone())?)
        };
        Ok(Self { bytes, reader, layouts, checkpoint })
    }

    /// The name of each sheet that has cells, and whether its tab is visible.
    pub fn titles(&self) -> Vec<(String, bool)> {
        let sheets = self.reader.sheets_metadata().iter();
        (sheets.filter(|sheet| sheet.typ == SheetType::WorkSheet))
            .map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible))
            .collect()
    }

    /// The first `rows` of a sheet without its layout, which is enough to tell what it holds.
    pub fn top(&mut self, title: &str, rows: u32) -> Result<Cells> {
        read_cells(&mut self.reader, title, rows, &Layout::default(), self.checkpoint)
    }

    pub fn sheet(&mut self, title: &str) -> Result<Sheet> {
        let (cells, mut layout) = if let Sheets::Xlsx(_) = self.reader {
            // Each of the two passes inflates the sheet, which is most of the work.
            let (cells, layout) = rayon::join(
                || {
                    read_cells(
                        &mut self.reader,
                        title,
                        u32::MAX,
                        &Layout::default(),
                        self.checkpoint,
                    )
                },
                || layout::xlsx::read(self.bytes.get_ref(), title, self.checkpoint),
            );
            (cells?, layout?)
        } else {
            let known = self.layouts.iter().find(|(name, _)| name == title);
            let layout = known.map(|(_, layout)| layout.clone()).unwrap_or_default();
            (read_cells(&mut self.reader, title, u32::MAX, &layout, self.checkpoint)?, layout)
        };
        if let Sheets::Xls(book) = &mut self.reader {
            // This format stores its formulas as tokens, which `calamine` spells out.
            let formulas = book.worksheet_formula(title)?;
            let (top, left) = formulas.start().unwrap_or_default();
            for (row, column, formula) in formulas.used_cells() {
                let (row, column) = (top + row as u32, left + column as u32);
                if layout::is_total(formula, column, column) {
                    layout.formulas.entry((row, column)).or_insert(Formula::Total);
                }
            }
        }
        let merges = match &mut self.reader {
            Sheets::Xls(book) => book.merge_cells_by_sheet_name(title)?,
            Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(title)?,
            _ => Vec::new(),
        };
        let merges = merges.iter().map(|area| [area.start, area.end]);
        Ok(Sheet {
            cells: cells.with_formulas(layout.formulas),
            merges: merges.chain(layout.merges).collect(),
            hidden_rows: (!matches!(self.reader, Sheets::Xlsb(_))).then_some(layout.hidden_rows),
            hidden_columns: layout.hidden_columns,
        })
    }
}

/// The filled cells in the first `rows` of a sheet.
fn read_cells(
    reader: &mut Sheets<Bytes>,
    title: &str,
    rows: u32,
    layout: &Layout,
    checkpoint: Checkpoint,
) -> Result<Cells> {
    let mut cells = Cells::default();
    let mut add = |position: Position, value: Data, format: Option<&Format>| {
        checkpoint();
        let wanted = position.0 < rows;
        if wanted {
            cells.add(position, value, format);
        }
        wanted
    };
    match reader {
        Sheets::Xlsx(book) => {
            let mut stream = book.worksheet_cells_reader(title)?;
            let formats: Vec<_> = stream.styles().iter().map(Format::of_style).collect();
            while let Some((cell, style)) = stream.next_cell_with_style_id()?
                && add(cell.get_position(), cell.get_value().clone().into(), formats.get(style))
            {
            }
        }
        Sheets::Xlsb(book) => {
            let mut stream = book.worksheet_cells_reader(title)?;
            while let Some(cell) = stream.next_cell()?
                && add(cell.get_position(), cell.get_value().clone().into(), None)
            {}
        }
        Sheets::Xls(_) | Sheets::Ods(_) => {
            let range = reader.worksheet_range(title)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                let position = (top + row as u32, left + column as u32);
                let text = layout.texts.get(&position).cloned().map(Data::String);
                if !add(
                    position,
                    text.unwrap_or_else(|| value.clone()),
                    layout.formats.get(&position),
                ) {
                    break;
                }
            }
        }
    }
    Ok(cells)
}

/// Refuses sheets whose rectangles are nearly all empty, before they are loaded.
fn check_density(layouts: &[(String, Layout)]) -> Result<()> {
    let mut spare = SPARE_CELLS;
    for (_, Layout { corner, filled, .. }) in layouts {
        let area = (corner.0 as usize + 1).saturating_mul(corner.1 as usize + 1);
        let allowed = spare.saturating_add(CELLS_PER_FILLED.saturating_mul(*filled));
        spare = allowed.checked_sub(area).ok_or(TooSparse)?;
    }
    Ok(())
}

/// A sheet that is nearly all empty cells, in a format that would have to load them.
#[derive(Debug)]
pub struct TooSparse;

impl fmt::Display for TooSparse {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(
            "a sheet reaches over millions of cells, but is nearly empty. Delete the stray cells \
             at its end, or save it as .xlsx.",
        )
    }
}

impl std::error::Error for TooSparse {}
