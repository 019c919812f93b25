"""Opening a file, and telling its format from its content."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from lastcall._files import archives, json_rows, limits
from lastcall._files.delimited import read_delimited
from lastcall._files.encoding import to_utf8
from lastcall._files.grid import Grid
from lastcall._files.options import Column, ReadOptions
from lastcall._files.table import Table
from lastcall._model.destination import STANDARD_INPUT
from lastcall._model.errors import InputError

_WORKBOOK_STARTS = (archives.ZIP, b"\xd0\xcf\x11\xe0")  # The second is that of .xls.
# Many systems export these under the name of a workbook, since a spreadsheet opens them.
_MARKUP = {
    "HTML": re.compile(
        rb"\s*(?:<\?xml[^>]*>\s*)?(?:<!--|<!doctype html|mime-version:"
        rb"|<(?:html|head|body|meta|style|table|div)[\s>])",
        re.IGNORECASE,
    ),
    "XML": re.compile(rb"\s*<(?:\?xml|Workbook)\s"),
}


def read_table(
    path: str | Path, columns: Sequence[Column], options: ReadOptions | None = None
) -> Table:
    """Read the table in a file, or on standard input if `path` is `-`.

    The header is the row that names the most of `columns`, which should hold the columns of
    numbers. One that is missing is an error only once the `Table` is asked for it.
    """
    options = options or ReadOptions()
    place = "standard input" if path == STANDARD_INPUT else str(path)
    try:
        if path == STANDARD_INPUT:
            data = _read_bytes(sys.stdin.buffer, place)
        else:
            with Path(path).open("rb") as file:
                data = _read_bytes(file, place)
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror}") from None
    # Twice, since a workbook inside an archive is an archive too, whose size has to be checked.
    data = archives.unpacked(archives.unpacked(data, place), place)
    grid = _read_grid(data, [column.name for column in columns], options, place)
    if not grid.fields:
        raise InputError(f"{place}: is empty")
    table = Table(grid.tidied(), columns, options)
    table.skip_hidden()
    return table


def _read_bytes(file: BinaryIO, place: str) -> bytes:
    """The whole file. One that knows its size, as a pipe does not, has that checked first."""
    if file.seekable() and file.tell() == 0:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        limits.BYTES.check(size, place)
        if size:
            return file.read()
    return limits.BYTES.read(file, place)


def _read_grid(data: bytes, names: Sequence[str], options: ReadOptions, place: str) -> Grid:
    if data.startswith(_WORKBOOK_STARTS):
        from lastcall._files.workbook import read_workbook

        return read_workbook(data, names, options, place)
    if data.startswith(b"PAR1") and b"\0" in data[:1000]:
        from lastcall._files.parquet import read_parquet

        _refuse_sheet(options, place)
        return read_parquet(data, place)

    text, encoding = to_utf8(data, options.encoding, place)
    for language, start in _MARKUP.items():
        if start.match(text):
            raise InputError(
                f"{place}: is {language}, whatever its name says. Open it in a spreadsheet, "
                "and save it as .xlsx or CSV."
            )
    _refuse_sheet(options, place)
    if json_rows.START.match(text):
        return json_rows.read_json(text, place)
    return read_delimited(text, names, encoding, place)


def _refuse_sheet(options: ReadOptions, place: str) -> None:
    if options.sheet is not None:
        raise InputError(f"{place}: is not a workbook, so --sheet does not apply")
