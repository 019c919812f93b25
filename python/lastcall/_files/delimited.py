"""CSV and its dialects. Polars reads the well-formed files; Python's `csv` reads the rest."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._errors import InputError
from lastcall._files import formulas, limits
from lastcall._files.encoding import to_utf8
from lastcall._files.grid import Grid
from lastcall._files.header import find_header, looks_like_number, refuse_data_above, unique_names

Rows = tuple[pl.DataFrame, NDArray[np.int64]]
"""Cells as text, null where empty, from the header on; and the line on which each row starts."""

_SEPARATORS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([ -~\t])"?[,;\s]*', re.IGNORECASE)
_HEAD_BYTES = 1 << 20


def read_delimited(data: bytes, names: Sequence[str], encoding: str | None, place: str) -> Grid:
    text = to_utf8(data, encoding, place)
    if not text or text.isspace():
        raise InputError(f"{place}: is empty")
    csv.field_size_limit(2**31 - 1)

    separator, skip, width = _find_layout(text, names, place)
    _check_size(text, width, place)
    cells, lines = read_well_formed(text, separator, skip, width) or read_leniently(
        text, separator, skip, width, place
    )
    if b"'" in text:
        cells = pl.DataFrame([formulas.unescape(column) for column in cells])
    header = [name or "" for name in cells.row(0)]
    cells.columns = unique_names(header)
    return Grid(
        cells.slice(1),
        header,
        lines[1:],
        place,
        unit="line",
        header_line=skip + 1,
        from_spreadsheet=text is not data,
    )


def _find_layout(text: bytes, names: Sequence[str], place: str) -> tuple[str, int, int]:
    """The separator, the number of lines above the header, and the number of columns."""
    head = io.StringIO(text[:_HEAD_BYTES].decode(errors="ignore"), newline="")
    lines = list(islice(head, limits.HEADER_ROWS))
    declared = _SEP_LINE.fullmatch(lines[0])
    if declared:
        lines[0] = "\n"

    def rows_split_at(separator: str) -> list[list[str]]:
        # Each line starts afresh, so that a stray quote in a title cannot hide the header.
        return [
            next(csv.reader(lines[i : i + 10], delimiter=separator, skipinitialspace=True))
            for i in range(len(lines))
        ]

    splits = {each: rows_split_at(each) for each in (declared[1] if declared else _SEPARATORS)}
    headers = {each: find_header(rows, names) for each, rows in splits.items()}
    separator = max(headers, key=lambda each: headers[each][0])
    rows, (likeness, skip) = splits[separator], headers[separator]
    if not likeness.cells_filled and not likeness.names_found:
        raise InputError(f"{place}: has no header row that names the columns {', '.join(names)}")
    refuse_data_above(rows, skip, names, f"{place}, line")
    return separator, skip, len(rows[skip])


def _check_size(text: bytes, width: int, place: str) -> None:
    limits.COLUMNS.check(width, place)
    # A row takes at least a byte, so the lines of a small file need no counting.
    if len(text) > limits.ROWS.most or width * len(text) > limits.CELLS.most:
        rows = max(text.count(b"\n"), text.count(b"\r"))
        limits.ROWS.check(rows, place)
        limits.CELLS.check(width * rows, place)


def read_well_formed(text: bytes, separator: str, skip: int, width: int) -> Rows | None:
    """Read a file with a row on each line and regular quotes; `None` for any other file."""
    if b"\r" in text and text.count(b"\r") != text.count(b"\r\n"):
        return None
    if has_quotes := b'"' in text:
        # Polars' behaviour on irregular quotes is undefined, and could lose rows.
        mark = f"\\x{ord(separator):02x}"
        cell = rf'(?:"(?:[^"\n]|"")*"|[^"\n{mark}]*)'
        if not pl.Series([text.decode()]).str.contains(rf"\A(?:{cell}(?:{mark}|\r?\n))*{cell}\z")[
            0
        ]:
            return None
    try:
        cells = pl.read_csv(
            text,
            has_header=False,
            separator=separator,
            skip_lines=skip,
            schema={str(i): pl.String for i in range(width)},
            null_values=[""] if has_quotes else None,
        )
    except (pl.exceptions.PolarsError, OSError):
        return None
    return cells, np.arange(skip + 1, skip + 1 + cells.height)


def read_leniently(text: bytes, separator: str, skip: int, width: int, place: str) -> Rows:
    """Read any file that has one reading, or name the line where that ends."""
    body = io.StringIO(text.decode(), newline="")
    for _ in range(skip):
        body.readline()
    mark = re.escape(separator)
    padded = re.compile(rf'(?<![^{mark}\r\n]) *+("(?:[^"]++|"")*+") *(?![^{mark}\r\n])')
    unpadded = body.read() if separator == " " else padded.sub(r"\1", body.read())
    reader = csv.reader(io.StringIO(unpadded, newline=""), delimiter=separator, strict=True)

    columns: list[list[str | None]] = [[] for _ in range(width)]
    lines = [skip + 1]
    try:
        for row in reader:
            if any(cell.strip() for cell in row[width:]):
                raise InputError(
                    f"{place}, line {lines[-1]}: has {len(row)} cells, but the header has {width}. "
                    f"A cell that contains {separator!r} needs double quotes around it."
                )
            if skip + reader.line_num > lines[-1] and _hides_a_row(row, separator):
                raise InputError(
                    f"{place}, line {lines[-1]}: a quoted cell runs on over what looks like a row "
                    "of its own. Remove the stray quote, or the line break in the cell."
                )
            row += [""] * (width - len(row))
            for column, cell in zip(columns, row, strict=False):
                column.append(cell or None)
            lines.append(skip + reader.line_num + 1)
    except csv.Error:
        raise InputError(
            f"{place}, line {lines[-1]}: a cell opens with a double quote, but does not end with "
            'one. Inside quotes, write a quote as "".'
        ) from None
    cells = [pl.Series(str(i), column, pl.String) for i, column in enumerate(columns)]
    return pl.DataFrame(cells), np.array(lines[:-1], dtype=np.int64)


def _hides_a_row(row: list[str], separator: str) -> bool:
    """Whether a later line of some cell has as many cells as `row`, and numbers where it has.

    Two stray quotes, such as ditto marks, make valid CSV of which the rows between are one cell.
    """
    numbers = [i for i, cell in enumerate(row) if looks_like_number(cell)]
    later = (line.split(separator) for cell in row for line in cell.splitlines()[1:])
    return len(numbers) >= 2 and any(
        len(cells) == len(row) and all(looks_like_number(cells[i]) for i in numbers)
        for cells in later
    )
