"""Writing CSV and TSV."""

import codecs
import io
from collections.abc import Sequence
from typing import IO

import polars as pl

from lastcall._files import formulas
from lastcall._files.encoding import Encoding
from lastcall._files.grid import NUMBER_KINDS, Dialect, Field
from lastcall._files.numbers import Numbers
from lastcall._files.rereading import as_numbers
from lastcall._files.table import Table
from lastcall._files.text import as_text, has_no_text


def write_csv(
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

    def write(sink: IO[bytes]) -> None:
        if dialect.has_sep_line:
            sink.write(f"sep={dialect.separator}{dialect.line_end}".encode())
        for rows in head, body:
            rows.write_csv(
                sink,
                include_header=False,
                separator=dialect.separator,
                line_terminator=dialect.line_end,
            )

    from_spreadsheet = own.encoding != Encoding() if own else table.grid.sheet is not None
    if not same and not from_spreadsheet:
        write(file)  # Plain UTF-8 needs no copy of the whole file in memory.
        return
    write(buffer := io.BytesIO())
    text, (codec, byte_order_mark) = buffer.getvalue(), dialect.encoding
    if not same and not text.isascii():
        byte_order_mark = codecs.BOM_UTF8  # Without it, Excel takes UTF-8 for a code page.
    file.writelines([byte_order_mark, text if codec == "utf-8" else text.decode().encode(codec)])


def _column(table: Table, field: Field, commas: bool) -> pl.Series:
    """The cells as they were written, with no text that a spreadsheet would run as a formula."""
    cells = field.cells
    if field.parsed:
        return _numbers(table, field, field.parsed)
    if cells.dtype.is_float() and commas:
        return _with_commas(cells)
    if cells.dtype.is_float() and (field.stored is not None or field.is_label):
        return as_text(cells)
    if has_no_text(cells) or cells.dtype == pl.Time:
        cells = as_text(cells)
    return formulas.escape(cells) if cells.dtype == pl.String else cells


def _numbers(table: Table, field: Field, parsed: Numbers) -> pl.Series:
    """A column that was read as numbers, with the decimal mark that the options expect."""
    cells, is_read = field.cells, parsed.values.is_not_null()
    if cells.dtype == pl.String and not field.is_kind(*NUMBER_KINDS).any():
        # What was read as a number is no formula, and "+2" has to stay as it is.
        return cells if is_read.all() else cells.zip_with(is_read, formulas.escape(cells))

    # Beside text with another decimal mark, a stored number could be misread, so all are rewritten.
    numbers = as_numbers(table, field, keep_signs=True)
    numbers = cells if numbers is None else numbers
    if table.options.decimal == "comma" and not parsed.is_probability:
        numbers = _with_commas(numbers)
    if cells.dtype != pl.String:
        return numbers
    return numbers.cast(pl.String).zip_with(is_read, formulas.escape(cells))


def _with_commas(numbers: pl.Series) -> pl.Series:
    return as_text(numbers).str.replace(".", ",", literal=True)
