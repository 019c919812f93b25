"""CSV and its dialects. Polars reads the well-formed files; Python's `csv` reads the rest."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files import formulas, limits
from lastcall._files.encoding import Encoding
from lastcall._files.grid import Dialect, Grid, fields_of
from lastcall._files.header import Row, find_header, headings, looks_like_number, refuse_data_above
from lastcall._model.errors import InputError

Rows = tuple[pl.DataFrame, NDArray[np.int64]]
"""Cells as text, null where empty, from the header on; and the line on which each row starts."""

_SEPARATORS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([ -~\t])"?[,;\s]*', re.IGNORECASE)
_SPACED_HEADER = re.compile(r'"[^"]*"(?: "[^"]*")+\s*')
_LINE_END = re.compile(rb"\r\n?|\n")
_RULE = re.compile(r"(?=.*[-=]{2})[-=+:\0 ]+")
_FOOTER = re.compile(
    r"|\(\d+ rows?(?:\(s\))?(?: affected)?\)|\d+ rows? selected\.|Completion time: .*"
)
_FOOTER_LINES = 10
_HEAD_BYTES = 1 << 20


class _Layout(NamedTuple):
    separator: str
    declared: bool
    skip: int
    """The number of lines above the header."""
    header: list[str]
    has_row_names: bool


def read_delimited(text: bytes, names: Sequence[str], encoding: Encoding, place: str) -> Grid:
    if not text or text.isspace():
        raise InputError(f"{place}: is empty")
    csv.field_size_limit(2**31 - 1)

    separator, declared, skip, header, has_row_names = _find_layout(text, names, place)
    width = has_row_names + len(header)
    _check_size(text, width, place)
    well_formed = read_well_formed(text, separator, skip, width)
    cells, lines = well_formed or _read_either_quoting(text, separator, skip, width, place)
    has_spaces = not well_formed or not text.isascii() or any(space in text for space in b" \t\v\f")
    if b"=" in text and b'="' in text:  # The search for one byte is many times as quick.
        # Exports write ="007" so that a spreadsheet keeps the zeros.
        cells = cells.select(pl.all().str.replace('^="([^"]*)"$', "${1}"))
    if b"'" in text:
        cells = pl.DataFrame([formulas.unescape(column) for column in cells])
    # The header was found before the quoting was known, so its own cells are taken afresh.
    pairs = zip(cells.row(0), header, strict=False)
    written = [found if not own or found.endswith(f" {own}") else own for own, found in pairs]
    body = _data_rows(cells)
    fields = fields_of([""] * has_row_names + written, cells[body])
    line_end = found[0].decode() if (found := _LINE_END.search(text)) else "\n"
    return Grid(
        [replace(field, has_spaces=has_spaces) for field in fields],
        lines[body],
        place,
        unit="line",
        header_line=skip + 1,
        dialect=Dialect(separator, encoding, line_end, declared),
    )


def _find_layout(text: bytes, names: Sequence[str], place: str) -> _Layout:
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

    present = [each for each in _SEPARATORS if any(each in line for line in lines)]
    separators = declared[1] if declared else "".join(present) or ","
    if not declared and _SPACED_HEADER.fullmatch(lines[0]):
        separators += " "
    splits = {each: rows_split_at(each) for each in separators}
    headers = {each: find_header(rows, names) for each, rows in splits.items()}
    separator = max(headers, key=lambda each: headers[each][0])
    rows, (likeness, skip) = splits[separator], headers[separator]
    if not likeness.cells_filled and not likeness.names_found:
        raise InputError(f"{place}: has no header row that names the columns {', '.join(names)}")
    refuse_data_above(rows, skip, names, f"{place}, line")
    has_row_names = _has_row_names(rows[skip:], lines[skip:], separator)
    header = [name if name.strip() else "" for name in headings(rows, skip)]
    return _Layout(separator, bool(declared), skip, header, has_row_names)


def _has_row_names(rows: Sequence[Row], lines: Sequence[str], separator: str) -> bool:
    """Whether each row starts with a number that has no heading, as R's `write.table` has it.

    The number has to be in quotes, or it could be the last column that has no heading. With commas
    the next cell has to be too, or the extra cell could come from a decimal comma.
    """
    header, *body = [row for row in rows if row]
    if not body or any(len(row) != len(header) + 1 or not row[-1] for row in body):
        return False
    numbers = [row[0] for row in body]
    if not all(map(str.isdecimal, numbers)) or len(set(numbers)) < len(numbers):
        return False
    return lines[1].startswith(f'"{numbers[0]}"' + ',"' * (separator == ","))


def _data_rows(cells: pl.DataFrame) -> slice:
    """The rows after the header, without the rule and the count that a database's shell adds."""

    def written(row: int) -> str:
        return "\0".join(cell.strip() for cell in cells.row(row) if cell and cell.strip())

    first, end = 1, cells.height
    if first < end and _RULE.fullmatch(written(first)):
        first += 1
    for row in range(end - 1, max(first, end - _FOOTER_LINES) - 1, -1):
        if not _FOOTER.fullmatch(written(row)):
            break
        end = row
    return slice(first, end)


def _check_size(text: bytes, width: int, place: str) -> None:
    # A row takes at least a byte, so the lines of a small file need no counting.
    is_small = len(text) <= limits.ROWS.most and width * len(text) <= limits.CELLS.most
    is_small = is_small and width <= limits.CELLS_PER_FILLED
    rows = 0 if is_small else max(text.count(b"\n"), text.count(b"\r"))
    limits.check_table(rows, width, place)
    limits.check_density(rows * width, len(text), place)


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


def _read_either_quoting(text: bytes, separator: str, skip: int, width: int, place: str) -> Rows:
    """Read a file whose quotes are doubled or, failing that, have a backslash in front."""
    try:
        return read_leniently(text, separator, skip, width, place)
    except InputError:
        if b'\\"' in text:
            doubled = re.sub(rb'\\([\\"])', lambda m: b'""' if m[1] == b'"' else m[1], text)
            with suppress(InputError):
                return read_leniently(doubled, separator, skip, width, place)
        raise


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
                    f"Give each column a heading, and put double quotes around a cell that "
                    f"contains {separator!r}."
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
