"""Writing `.xlsx`. Cells are written by type, so that no text becomes a formula or a link."""

import datetime
import io
import re
import tempfile
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import xlsxwriter  # type: ignore[import-untyped]
from xlsxwriter import exceptions

from lastcall._files import limits
from lastcall._files.grid import NUMBER_KINDS, Field, NumberFormat, only_where
from lastcall._files.numbers import Numbers
from lastcall._files.table import Table
from lastcall._files.text import as_text
from lastcall._model.errors import InputError

_GENERAL = 0
_DIGITS = 15
"""A spreadsheet keeps this many digits, so a longer id or decimal is written as text."""
_LARGEST_EXACT = 10.0**_DIGITS
_LONGEST_GENERAL = 1e11
"""The format "General" shows a larger number with an exponent."""
_FIRST_DAY, _LAST_DAY = 61, 2_958_465
"""The days from 1 March 1900 to the end of 9999, which every spreadsheet counts alike."""
_DAYS_TO_1970 = 25_569
_MICROSECONDS_A_DAY = datetime.timedelta(days=1) / datetime.timedelta(microseconds=1)
_NEEDS_RICH_TEXT = re.compile(
    r"^<r>.*</r>$|_x[0-9A-Fa-f]{4}(?:_x[0-9A-Fa-f]{4}|[\0-\x1f])", re.DOTALL
)
"""XlsxWriter takes such text for markup, or escapes it wrongly, unless it is written in pieces."""
_WIDTH_SAMPLE, _NARROWEST, _WIDEST = 1000, 10, 50
"""A column is as wide as its first cells need, within these numbers of characters."""


class _Column(NamedTuple):
    """A cell is its number if it has one, and otherwise its text."""

    text: pl.Series
    numbers: pl.Series | None = None
    formats: Sequence[NumberFormat] | None = None
    booleans: pl.Series | None = None

    def cells(self) -> list[Any]:
        cells = self.text.to_list()
        for typed in self.numbers, self.booleans:
            if typed is not None:
                pairs = zip(typed.to_list(), cells, strict=True)
                cells = [other if cell is None else cell for cell, other in pairs]
        return cells


def write_workbook(file: io.BufferedWriter, table: Table, fields: Sequence[Field]) -> None:
    """Write one sheet, with the header in its first row. Rows skipped as hidden stay hidden."""
    limits.SHEET_COLUMNS.check(len(fields), "the table with its results")
    mark = "," if table.grid.dialect and table.decimal_mark() == "comma" else "."
    columns = [_column(table, field, mark) for field in fields]
    buffer = io.BytesIO()
    with tempfile.TemporaryDirectory(prefix="lastcall-", ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(
            buffer,
            {
                "constant_memory": True,
                "tmpdir": folder,
                "strings_to_formulas": False,
                "strings_to_urls": False,
                "use_zip64": True,
            },
        )
        _fill(book, table, fields, columns)
        try:
            book.close()
        except exceptions.XlsxFileError as error:
            raise OSError(str(error)) from None
    file.write(buffer.getbuffer())


def _fill(book: Any, table: Table, fields: Sequence[Field], columns: Sequence[_Column]) -> None:
    try:
        sheet = book.add_worksheet(table.grid.sheet or "Plan")
    except exceptions.InvalidWorksheetName:
        sheet = book.add_worksheet("Plan")
    bold = book.add_format({"bold": True})

    @cache
    def style(number_format: NumberFormat, is_quoted: bool = False) -> Any:
        # A quoted cell stays text even after someone has edited it.
        settings = {"num_format": number_format or "General", "quote_prefix": is_quoted}
        return book.add_format(settings) if number_format or is_quoted else None

    def write_text(row: int, at: int, text: str, cell_format: Any) -> None:
        is_intact = len(text.encode("utf-16-le")) <= 2 * limits.CELL_CHARACTERS.most
        if _NEEDS_RICH_TEXT.search(text):
            # In pieces, it would escape a control character twice.
            is_intact &= not re.search("[\0-\b\v-\x1f]", text)
            pieces = [text[0], text[1], *filter(None, re.split("(?<=_)", text[2:]))]
            formats = [cell_format] if cell_format else []
            is_intact &= not sheet.write_rich_string(row, at, *pieces, *formats)
        elif text:
            is_intact &= not sheet.write_string(row, at, text, cell_format)
        if not is_intact:
            problem = "has text that a sheet would cut or change. Use .csv or .parquet."
            raise InputError(f"row {row + 1}, column {fields[at].name!r}: {problem}")

    sheet.freeze_panes(1, 0)
    for at, (field, column) in enumerate(zip(fields, columns, strict=True)):
        sheet.set_column(at, at, _width(field, column), None, {"hidden": field.hidden})
        write_text(0, at, field.heading, bold)

    height, hidden = len(table.grid), table.grid.hidden
    formats = zip(*(column.formats or [_GENERAL] * height for column in columns), strict=True)
    cells = zip(*(column.cells() for column in columns), strict=True)
    for row, (values, row_formats) in enumerate(zip(cells, formats, strict=True), 1):
        if hidden is not None and hidden[row - 1]:
            sheet.set_row(row, None, None, {"hidden": True})
        for at, (value, number_format) in enumerate(zip(values, row_formats, strict=True)):
            if type(value) is float:
                sheet.write_number(row, at, value, style(number_format))
            elif type(value) is bool:
                sheet.write_boolean(row, at, value)
            elif value is not None:
                write_text(row, at, value, style(number_format, value.startswith(tuple("=+-@"))))


def _width(field: Field, column: _Column) -> int:
    """Wide enough that no number shows as ####, even with a currency and thousands."""
    longest = max(map(len, column.text.head(_WIDTH_SAMPLE).drop_nulls()), default=0)
    if column.numbers is not None:
        # "General" shows 11 characters. A format adds about 6, and a date is as long as its code.
        codes = set((column.formats or [])[:_WIDTH_SAMPLE]) - {_GENERAL}
        longest = max(longest + 6, *(len(str(code)) for code in codes)) if codes else 11
        longest = min(longest, 28)
    return min(max(longest + 2, len(field.heading) + 2, _NARROWEST), _WIDEST)


def _column(table: Table, field: Field, mark: str) -> _Column:
    cells, text = field.cells, as_text(field.cells)
    if field.stored is not None and table.grid.sheet is not None:
        return _from_stored_cells(field, field.stored, text, table.grid.formats)
    if cells.dtype == pl.Boolean:
        return _Column(text, booleans=cells)
    if cells.dtype.is_decimal():
        digits = text.str.replace_all("[-.]", "").str.strip_chars("0").str.len_bytes()
        kept = only_where((digits <= _DIGITS).fill_null(False).to_numpy(), cells.cast(pl.Float64))
        return _from_numbers(text, kept, exact=True)
    if cells.dtype.is_numeric():
        return _from_numbers(text, cells.cast(pl.Float64), exact=not cells.dtype.is_float())
    if cells.dtype.is_temporal():
        return _from_times(text, cells)
    if field.parsed:
        return _from_parsed_text(text, field.parsed)
    if field.stored is not None:
        return _from_stored_cells(field, field.stored, text, table.grid.formats)
    if table.grid.dialect is not None and not field.is_label:
        return _from_csv_text(text, mark)
    return _Column(text)


def _from_stored_cells(
    field: Field, stored: pl.DataFrame, text: pl.Series, formats: Sequence[NumberFormat]
) -> _Column:
    """A column of a workbook, with the type and the number format of each cell."""
    numbers = stored["number"].fill_nan(None)
    # Excel shows no date or time below 0, which OpenDocument has.
    is_date = field.is_kind("date") & (numbers >= 0).fill_null(False).to_numpy()
    is_number = (
        field.is_kind(*NUMBER_KINDS, "points") & numbers.is_finite().fill_null(False).to_numpy()
    )
    return _Column(
        text,
        only_where(is_number | is_date, numbers),
        [_GENERAL if at is None else formats[at] for at in stored["format"].to_list()],
        only_where(field.is_kind("boolean"), numbers != 0),
    )


def _from_numbers(text: pl.Series, numbers: pl.Series, *, exact: bool) -> _Column:
    """Numbers, but text for those that a sheet cannot hold, or with `exact` would have to round."""
    size = numbers.abs().fill_nan(None)
    fits = (size < (_LARGEST_EXACT if exact else np.inf)).fill_null(False).to_numpy()
    is_long = size.is_between(_LONGEST_GENERAL, _LARGEST_EXACT) & (size == size.round())
    formats = ["0" if each else _GENERAL for each in is_long] if is_long.any() else None
    return _Column(text, only_where(fits, numbers), formats)


def _from_times(text: pl.Series, cells: pl.Series) -> _Column:
    """Dates, times and durations as such, but text for a time zone or a date out of range."""
    if isinstance(cells.dtype, pl.Datetime) and cells.dtype.time_zone:
        return _Column(text)
    is_duration = cells.dtype in (pl.Time, pl.Duration)
    unit = pl.Duration("us") if is_duration else pl.Datetime("us")
    microseconds = cells.cast(unit, strict=False).to_physical()
    days = microseconds / _MICROSECONDS_A_DAY + (0 if is_duration else _DAYS_TO_1970)
    fits = days.is_between(0 if is_duration else _FIRST_DAY, _LAST_DAY).fill_null(False)
    has_time = (days != days.round()).any()
    code = "[hh]:mm:ss" if is_duration else "yyyy-mm-dd" + " hh:mm:ss" * has_time
    return _Column(text, only_where(fits.to_numpy(), days), [code] * len(cells))


def _from_parsed_text(text: pl.Series, read: Numbers) -> _Column:
    """Text that was read as numbers, which keep their percent sign or their currency."""
    if read.is_percent is not None:
        code = "0.00%" if text.str.contains("[.,]").any() else "0%"
        return _Column(text, read.values, [code if has else _GENERAL for has in read.is_percent])
    if read.currency is None:
        return _from_numbers(text, read.values, exact=False)
    sign = f'"{read.currency}"'
    leads = text.str.contains("^[^0-9]*" + pl.escape_regex(read.currency)).any()
    return _Column(
        text, read.values, [f"{sign}#,##0.00" if leads else f"#,##0.00 {sign}"] * len(text)
    )


def _from_csv_text(text: pl.Series, mark: str) -> _Column:
    """A column of CSV: numbers if every cell would look the same as one, and otherwise text."""
    pattern = rf"^-?(?:0|[1-9][0-9]*)(?:[{mark}][0-9]+)?$"
    digits = text.str.count_matches("[0-9]")
    if not (text.str.contains(pattern) & (digits <= _DIGITS) & (text != "-0")).all():
        return _Column(text)
    decimals = text.str.extract(f"[{mark}](.*)").str.len_chars().fill_null(0)
    formats = ["0." + "0" * count if count else "0" for count in decimals]
    return _Column(text, text.str.replace(",", ".").cast(pl.Float64), formats)
