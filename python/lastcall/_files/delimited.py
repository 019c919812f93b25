"""CSV and its dialects: finding the separator, the header and the rows below it."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import polars as pl

from lastcall._files import formulas, limits
from lastcall._files.csv_cells import read_cells
from lastcall._files.encoding import Encoding
from lastcall._files.grid import Dialect, Grid, fields_of
from lastcall._files.header import Row, checked_header, find_header, headings
from lastcall._model.errors import InputError

_SEPARATORS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([ -~\t])"?[,;\s]*', re.IGNORECASE)
_SPACED_HEADER = re.compile(r'"[^"]*"(?: "[^"]*")+\s*')
"""R's `write.table` separates by spaces, and quotes every heading."""
_DASHES = re.compile(r"(?=.*[-=]{2})[-=+:\0 ]+")
_FOOTER = re.compile(
    r"|\(\d+ rows?(?:\(s\))?(?: affected)?\)|\d+ rows? selected\.|Completion time: .*"
)
_MOST_FOOTER_LINES = 10
_MOST_HEADER_LINES = 10
"""Headings with line breaks in them may spread the header over this many lines."""
_HEAD_BYTES = 1 << 20
"""The header is looked for in this many bytes, which hold even the widest one."""


class _Layout(NamedTuple):
    separator: str
    has_sep_line: bool
    title_lines: list[str]
    above_header: Row
    columns: int
    has_row_names: bool


def read_delimited(text: bytes, names: Sequence[str], encoding: Encoding, place: str) -> Grid:
    """Read UTF-8 `text`, whose header is the row with the most of these column `names`."""
    if not text or text.isspace():
        raise InputError(f"{place}: is empty")
    csv.field_size_limit(2**31 - 1)
    layout = _find_layout(text, names, place)
    header_line = len(layout.title_lines) + 1
    body = text[len("".join(layout.title_lines).encode()) :]
    width = layout.has_row_names + layout.columns
    cells, lines = read_cells(body, layout.separator, width, header_line, place)
    if b"=" in text or b"'" in text:
        cells = pl.DataFrame([formulas.unescape(_without_text_formulas(each)) for each in cells])

    header = [cell or "" for cell in cells.row(0)[: layout.columns]]
    header = [""] * layout.has_row_names + headings(layout.above_header, header)
    rows = _data_rows(cells)
    line_end = found[0].decode() if (found := re.search(rb"\r\n?|\n", text)) else "\n"
    return Grid(
        fields_of(header, cells[rows]),
        lines[rows],
        place,
        unit="line",
        header_line=header_line,
        dialect=Dialect(layout.separator, encoding, line_end, layout.has_sep_line),
    )


def _find_layout(text: bytes, names: Sequence[str], place: str) -> _Layout:
    """Try each separator on the first lines, and take the one that gives the likeliest header."""
    head = io.StringIO(text[:_HEAD_BYTES].decode(errors="ignore"), newline="")
    lines = list(islice(head, limits.HEADER_ROWS))
    sep_line = _SEP_LINE.fullmatch(lines[0])

    def rows_split_at(separator: str) -> list[list[str]]:
        # Each line starts afresh, so that a stray quote in a title cannot hide the header.
        starts = (lines[i : i + _MOST_HEADER_LINES] for i in range(len(lines)))
        rows = [next(csv.reader(s, delimiter=separator, skipinitialspace=True)) for s in starts]
        return [[], *rows[1:]] if sep_line else rows

    present = [each for each in _SEPARATORS if any(each in line for line in lines)]
    separators = sep_line[1] if sep_line else "".join(present) or ","
    if _SPACED_HEADER.fullmatch(lines[0]):
        separators += " "
    splits = {each: rows_split_at(each) for each in separators}
    separator = max(splits, key=lambda each: find_header(splits[each], names)[0])
    rows = splits[separator]
    at = checked_header(rows, names, place, "line")
    has_row_names = _has_row_names(rows[at:], lines[at:], separator)
    above = rows[at - 1] if at else []
    return _Layout(separator, bool(sep_line), lines[:at], above, len(rows[at]), has_row_names)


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


def _without_text_formulas(cells: pl.Series) -> pl.Series:
    """Exports write `="007"` for `007`, so that a spreadsheet keeps the zeros."""
    if not cells.str.starts_with('="').any():
        return cells  # This check is many times as quick as the replacement.
    return cells.str.replace('^="([^"]*)"$', "${1}")


def _data_rows(cells: pl.DataFrame) -> slice:
    """The rows after the header, without the dashes and the count that a database's shell adds."""

    def written(row: int) -> str:
        return "\0".join(cell.strip() for cell in cells.row(row) if cell and cell.strip())

    first, end = 1, cells.height
    if first < end and _DASHES.fullmatch(written(first)):
        first += 1
    earliest_end = max(first, end - _MOST_FOOTER_LINES)
    while end > earliest_end and _FOOTER.fullmatch(written(end - 1)):
        end -= 1
    return slice(first, end)
