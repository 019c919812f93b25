"""Writing CSV and TSV."""

import codecs
import io
from collections.abc import Sequence

import polars as pl

from lastcall._files import formulas
from lastcall._files.encoding import Encoding
from lastcall._files.grid import NUMBER_KINDS, Dialect, Field
from lastcall._files.rereading import as_numbers
from lastcall._files.table import Table
from lastcall._files.text import as_text, has_no_text


def write_text(
    file: io.BufferedWriter, table: Table, fields: Sequence[Field], separator: str, same: bool
) -> None:
    """Write the fields, in the `same` dialect as the table's or else in plain UTF-8."""
    own = table.grid.dialect
    dialect = own if own and same else Dialect(separator, Encoding())
    commas = same and table.decimal_mark() == "comma"
    header = formulas.escape(
        pl.Series([field.heading or None for field in fields], dtype=pl.String)
    )
    head = pl.DataFrame({str(i): header[i : i + 1] for i in range(len(fields))})
    body = pl.DataFrame({str(i): _column(table, field, commas) for i, field in enumerate(fields)})

    buffer = io.BytesIO()
    if dialect.declared:
        buffer.write(f"sep={dialect.separator}{dialect.line_end}".encode())
    for rows in head, body:
        rows.write_csv(
            buffer,
            include_header=False,
            separator=dialect.separator,
            line_terminator=dialect.line_end,
        )
    text, (codec, mark) = buffer.getvalue(), dialect.encoding
    from_spreadsheet = own.encoding != Encoding() if own else table.grid.sheet is not None
    if from_spreadsheet and not same and not text.isascii():
        mark = codecs.BOM_UTF8  # Excel takes UTF-8 for a code page unless it is marked.
    file.writelines([mark, text if codec == "utf-8" else text.decode().encode(codec)])


def _column(table: Table, field: Field, commas: bool) -> pl.Series:
    """The cells as they were written, but safe to open; or numbers with the right decimal mark."""
    cells, read = field.cells, table.parsed.get(field.name)
    if read is not None:
        if field.is_kind(*NUMBER_KINDS).any():
            # As text, a stored number could not be told from text with another decimal mark.
            numbers = as_numbers(table, field, keep_signs=True)
            cells = cells if numbers is None else numbers
        elif cells.dtype == pl.String:
            # What was read as a number is no formula, and "+2" has to stay as it is.
            if not read.values.has_nulls():
                return cells
            return cells.zip_with(read.values.is_not_null(), formulas.escape(cells))
        if table.options.decimal == "comma" and field.name not in table.shares:
            cells = _with_commas(cells).zip_with(read.values.is_not_null(), as_text(cells))
        if field.cells.dtype == pl.String:
            cells = cells.cast(pl.String).fill_null(field.cells)
    elif cells.dtype.is_float() and commas:
        return _with_commas(cells)
    elif cells.dtype.is_float() and (field.stored is not None or field.name in table.labels):
        return as_text(cells)
    elif has_no_text(cells) or cells.dtype == pl.Time:
        cells = as_text(cells)
    return formulas.escape(cells) if cells.dtype == pl.String else cells


def _with_commas(numbers: pl.Series) -> pl.Series:
    return as_text(numbers).str.replace(".", ",", literal=True)
