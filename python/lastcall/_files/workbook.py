"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import fastexcel
import numpy as np
import polars as pl

from lastcall._errors import InputError
from lastcall._files import limits
from lastcall._files.grid import Grid
from lastcall._files.header import (
    Likeness,
    find_header,
    positions_of,
    refuse_data_above,
    unique_names,
)

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


class _Sheet(NamedTuple):
    name: str
    visible: bool
    text: pl.DataFrame
    top: list[list[str]]
    likeness: Likeness
    header: int


def read_workbook(data: bytes, names: Sequence[str], sheet: str | None, place: str) -> Grid:
    try:
        if data.startswith(b"PK"):
            _check_size(data, place)
        book = fastexcel.read_excel(data)
        return _read_sheet(book, _choose_sheet(book, names, sheet, place), names, place)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{place}: is not a readable workbook: it may be damaged, have a password, "
            f"or be some other archive ({reason})"
        ) from None


def _check_size(data: bytes, place: str) -> None:
    """A small workbook can unpack to any size, and a sheet is loaded as a full rectangle."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in archive.infolist()), place)
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            with archive.open(name) as part:
                start = part.read(4096)
                # The declared size counts cells that have only a colour, so look before refusing.
                if _area(_DIMENSION.findall(start)) > limits.SHEET_CELLS.most:
                    filled = _FILLED_CELL.findall(start + part.read())
                    limits.SHEET_CELLS.check(_area(filled), place)


def _area(cells: list[tuple[bytes, bytes]]) -> int:
    """The size of the rectangle from A1 that holds these (column letters, row number) pairs."""
    width = 0
    for letter in max((column for column, _ in cells), key=lambda c: (len(c), c), default=b""):
        width = 26 * width + letter - ord("A") + 1
    return width * max((int(row) for _, row in cells), default=0)


def _choose_sheet(
    book: fastexcel.ExcelReader, names: Sequence[str], wanted: str | None, place: str
) -> _Sheet:
    titles = book.sheet_names
    if wanted is not None:
        found = positions_of(wanted, titles)
        if not found:
            raise InputError(
                f"{place}: has no sheet {wanted!r}. --sheet takes one of {_listed(titles)}."
            )
        titles = [titles[found[0]]]

    def rank(sheet: _Sheet) -> tuple[int, bool]:
        return sheet.likeness.names_found, sheet.visible

    sheets = [sheet for title in titles if (sheet := _survey(book, title, names))]
    if not sheets:
        raise InputError(f"{place}: is empty")
    best = max(sheets, key=lambda sheet: (rank(sheet), sheet.likeness))
    rivals = [sheet.name for sheet in sheets if rank(sheet) == rank(best)]
    if len(rivals) > 1 and best.likeness.names_found:
        raise InputError(
            f"{place}: the sheets {_listed(rivals)} each have such a table. Choose with --sheet."
        )
    return best


def _survey(book: fastexcel.ExcelReader, title: str, names: Sequence[str]) -> _Sheet | None:
    sheet = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width:
        return None
    text = sheet.to_polars()
    top = [[cell or "" for cell in row] for row in text.head(limits.HEADER_ROWS).iter_rows()]
    return _Sheet(title, sheet.visible == "visible", text, top, *find_header(top, names))


def _read_sheet(
    book: fastexcel.ExcelReader, sheet: _Sheet, names: Sequence[str], place: str
) -> Grid:
    place = f"{place}, sheet {sheet.name!r}"
    refuse_data_above(sheet.top, sheet.header, names, f"{place}, row")
    header, first = sheet.top[sheet.header], sheet.header + 1
    text = sheet.text.slice(first)
    text.columns = unique_names(header)

    def load(dtype: fastexcel.DType) -> pl.DataFrame:
        cells = book.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes=dtype)
        return cells.to_polars().slice(first)

    # As text, a number is rounded to nine decimals; as a float, the text "1.234" is parsed without
    # asking what its point means. Only real numbers and booleans load as booleans.
    columns, stored_numbers = [], {}
    for written, number, truth in zip(text, load("float"), load("boolean"), strict=True):
        is_number = truth.is_not_null() & ~written.is_in(["true", "false"]).fill_null(False)
        stored = pl.select(pl.when(is_number).then(number).alias(written.name)).to_series()
        if stored.null_count() == written.null_count() < len(written):
            whole = ((stored == stored.round()) & (stored.abs() < 2**53)).all()
            columns.append(stored.cast(pl.Int64) if whole else stored)
        elif is_number.any():
            exact = stored.cast(pl.String).str.strip_suffix(".0")
            columns.append(exact.zip_with(is_number, written))
            stored_numbers[written.name] = stored
        else:
            columns.append(written.str.replace(r"^(\d{4}-\d\d-\d\d) 00:00:00$", "${1}"))

    return Grid(
        pl.DataFrame(columns),
        header,
        np.arange(first + 1, first + 1 + text.height),
        place,
        header_line=first,
        stored_numbers=stored_numbers,
        from_spreadsheet=True,
    )


def _listed(titles: Sequence[str]) -> str:
    return ", ".join(map(repr, titles))
