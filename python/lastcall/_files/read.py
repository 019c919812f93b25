"""Opening a file, and telling its format from its content."""

import io
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl

from lastcall._errors import InputError
from lastcall._files import limits
from lastcall._files.delimited import read_delimited
from lastcall._files.grid import Grid
from lastcall._files.options import Column, ReadOptions
from lastcall._files.table import Table

STANDARD_INPUT = "-"

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON_ROWS = re.compile(rb'\s*\[\s*\{\s*"')


def read_table(
    path: str | Path, columns: Sequence[Column], options: ReadOptions | None = None
) -> Table:
    """Read the table in a file, or on standard input if `path` is `-`.

    The header is the row that names the most of `columns`, which should hold the columns of
    numbers. One that is missing is an error only once the `Table` is asked for it.
    """
    options = options or ReadOptions()
    place = "standard input" if path == STANDARD_INPUT else str(path)
    names = [column.name for column in columns]
    try:
        if path == STANDARD_INPUT:
            data = _read_bytes(sys.stdin.buffer, place)
        else:
            with Path(path).open("rb") as file:
                data = _read_bytes(file, place)
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror}") from None

    if data.startswith(_WORKBOOK_MARKS):
        from lastcall._files.workbook import read_workbook

        grid = read_workbook(data, names, options.sheet, place)
    elif options.sheet is not None:
        raise InputError(f"{place}: is not a workbook, so --sheet does not apply")
    elif data.startswith(b"PAR1") and b"\0" in data[:1000]:
        grid = _read_parquet(data, place)
    elif _JSON_ROWS.match(data):
        grid = _read_json(data, place)
    else:
        grid = read_delimited(data, names, options.encoding, place)
    return Table(grid.without_empty(), columns, options)


def _read_bytes(file: BinaryIO, place: str) -> bytes:
    if file.seekable() and file.tell() == 0:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        limits.BYTES.check(size, place)
        if size:
            return file.read()
    # A pipe does not say how long it is.
    buffer = io.BytesIO()
    while block := file.read(1 << 24):
        buffer.write(block)
        limits.BYTES.check(buffer.tell(), place)
    return buffer.getvalue()


def _read_parquet(data: bytes, place: str) -> Grid:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        width, rows = scan.collect_schema().len(), scan.select(pl.len()).collect().item()
        limits.COLUMNS.check(width, place)
        limits.ROWS.check(rows, place)
        limits.CELLS.check(width * rows, place)
        return _typed_grid(scan.collect(), place)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{place}: is not a readable Parquet file ({error})") from None


def _read_json(data: bytes, place: str) -> Grid:
    """A list of rows, as `write_table` writes it."""
    try:
        return _typed_grid(pl.read_json(data, infer_schema_length=None), place)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{place}: is not a JSON list of rows ({error})") from None


def _typed_grid(cells: pl.DataFrame, place: str) -> Grid:
    cells = cells.with_columns(pl.selectors.categorical().cast(pl.String))
    cells = cells.with_columns(pl.selectors.enum().cast(pl.String))
    return Grid(cells, cells.columns, np.arange(1, cells.height + 1), place)
