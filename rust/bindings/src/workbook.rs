//! The cells of a workbook.

use std::sync::{Mutex, PoisonError};

use lastcall_core::run::checkpoint;
use lastcall_sheets::{self as sheets, Area, Format, Kind, Span, TooSparse};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::{PyOverflowError, PyValueError};
use pyo3::prelude::*;

use crate::run::Limits;

/// An open workbook. A damaged file is a `ValueError`, and one past a limit an `OverflowError`.
#[pyclass(frozen, module = "lastcall._core")]
pub struct Workbook(Mutex<sheets::Workbook>);

/// The fields of `lastcall_sheets::Cells`, as a dictionary.
#[derive(IntoPyObject)]
struct Cells<'py> {
    rows: Bound<'py, PyArray1<u32>>,
    columns: Bound<'py, PyArray1<u32>>,
    kinds: Bound<'py, PyArray1<u8>>,
    kind_list: [&'static str; Kind::NAMES.len()],
    numbers: Bound<'py, PyArray1<f64>>,
    texts: Vec<Option<String>>,
    formats: Bound<'py, PyArray1<u32>>,
    format_list: Vec<NumberOrCode>,
}

#[derive(IntoPyObject)]
enum NumberOrCode {
    Number(u32),
    Code(String),
}

/// The fields of `lastcall_sheets::Sheet`, as a dictionary.
#[derive(IntoPyObject)]
struct Sheet<'py> {
    cells: Cells<'py>,
    merges: Vec<Area>,
    hidden_rows: Option<Vec<Span>>,
    hidden_columns: Vec<Span>,
}

#[pymethods]
impl Workbook {
    #[new]
    fn new(py: Python, data: &[u8], limits: &Limits) -> PyResult<Self> {
        let book = limits
            .run(py, false, |_| sheets::Workbook::open(data, checkpoint))?
            .map_err(refusal)?;
        Ok(Self(Mutex::new(book)))
    }

    fn titles(&self) -> Vec<(String, bool)> {
        self.with(|book| book.titles())
    }

    fn top<'py>(
        &self,
        py: Python<'py>,
        title: &str,
        rows: u32,
        limits: &Limits,
    ) -> PyResult<Cells<'py>> {
        let cells = limits.run(py, false, |_| self.with(|book| book.top(title, rows)))?;
        Ok(convert(py, cells.map_err(refusal)?))
    }

    fn sheet<'py>(&self, py: Python<'py>, title: &str, limits: &Limits) -> PyResult<Sheet<'py>> {
        let sheets::Sheet { cells, merges, hidden_rows, hidden_columns } =
            limits.run(py, false, |_| self.with(|book| book.sheet(title)))?.map_err(refusal)?;
        Ok(Sheet { cells: convert(py, cells), merges, hidden_rows, hidden_columns })
    }
}

impl Workbook {
    fn with<T>(&self, read: impl FnOnce(&mut sheets::Workbook) -> T) -> T {
        read(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

fn refusal(why: sheets::Error) -> PyErr {
    if why.is::<TooSparse>() {
        PyOverflowError::new_err(why.to_string())
    } else {
        PyValueError::new_err(why.to_string())
    }
}

fn convert(py: Python, cells: sheets::Cells) -> Cells {
    let format = |format| match format {
        Format::BuiltIn(number) => NumberOrCode::Number(number),
        Format::Code(code) => NumberOrCode::Code(code),
    };
    Cells {
        rows: cells.rows.into_pyarray(py),
        columns: cells.columns.into_pyarray(py),
        kinds: cells.kinds.into_iter().map(|kind| kind as u8).collect::<Vec<_>>().into_pyarray(py),
        kind_list: Kind::NAMES,
        numbers: cells.numbers.into_pyarray(py),
        texts: cells.texts,
        formats: cells.formats.into_pyarray(py),
        format_list: cells.format_list.into_iter().map(format).collect(),
    }
}
