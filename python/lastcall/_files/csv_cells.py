"""Splitting CSV into cells, with the line on which each row starts.

Polars does the splitting. It can lose rows at a quote that breaks the standard (RFC 4180), so text
with such quotes is first rewritten to follow it, or refused if it has no clear reading.
"""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files import limits
from lastcall._files.header import looks_like_number
from lastcall._model.errors import InputError

CellsAndLines = tuple[pl.DataFrame, NDArray[np.int64]]

_LINE_END = r"\r\n?|\n"


def read_cells(
    text: bytes, separator: str, width: int, first_line: int, place: str
) -> CellsAndLines:
    """The cells as text, null where empty, in `width` columns; and the line of each row."""
    # A blank row on top tells Polars the width, and keeps it from taking the first bytes for a sign
    # of compression.
    blank_row = separator.encode() * (width - 1)
    text = b"".join([blank_row, b"\n", text, b"" if text.endswith(b"\n") else b"\n"])
    try:
        return _read(text, separator, width, first_line - 1, place)
    except InputError:
        if b'\\"' in text:  # Some programs write a quote inside quotes as \" and not as "".
            doubled = re.sub(rb'\\([\\"])', lambda m: b'""' if m[1] == b'"' else m[1], text)
            with suppress(InputError):
                return _read(doubled, separator, width, first_line - 1, place)
        raise


def _read(text: bytes, separator: str, width: int, first_line: int, place: str) -> CellsAndLines:
    """Read `text`, which ends with a line end, and leave out its blank first row."""
    is_standard = _is_standard(text, separator)
    if not is_standard:
        text = _standardised(text, separator, first_line, place)
    line_count = int(np.count_nonzero(np.frombuffer(text, dtype=np.uint8) == ord("\n")))
    limits.check_table(line_count - 1, width, place)
    limits.check_density(line_count * width, len(text), place)

    def split(*, drop_extra_cells: bool) -> pl.DataFrame:
        return pl.read_csv(
            text,
            has_header=False,
            separator=separator,
            schema={str(i): pl.String for i in range(width)},
            null_values=[""] if b'"' in text else None,  # Without quotes, that is the default.
            truncate_ragged_lines=drop_extra_cells,
        )

    try:
        cells = split(drop_extra_cells=False)
    except pl.exceptions.PolarsError:
        _refuse_extra_cells(text, separator, width, first_line, place)
        cells = split(drop_extra_cells=True)

    lines = np.arange(first_line, first_line + cells.height)
    if cells.height < line_count or not is_standard:
        # A cell with a line break in it moves all later rows down.
        counts = cells.select(pl.sum_horizontal(pl.all().str.count_matches(_LINE_END)))
        breaks = counts.to_series().cast(pl.Int64).to_numpy()
        lines += breaks.cumsum() - breaks
        _refuse_joined_rows(cells, lines, separator, place)
    return cells[1:], lines[1:]


def _is_standard(text: bytes, separator: str) -> bool:
    """Whether quotes only enclose whole cells or are doubled, and no line ends in a lone CR."""
    codes = np.frombuffer(text, dtype=np.uint8)

    def positions(byte: bytes) -> NDArray[np.intp]:
        return np.flatnonzero(codes == ord(byte)) if byte in text else np.zeros(0, dtype=np.intp)

    # Quotes open and close in turn. A doubled one closes the cell and at once opens it again.
    quotes = positions(b'"')
    outside = np.append(codes[quotes[0::2] - 1], codes[quotes[1::2] + 1])
    return bool(
        len(quotes) % 2 == 0
        and np.isin(outside, list(f'"\r\n{separator}'.encode())).all()
        and (codes[positions(b"\r") + 1] == ord("\n")).all()
    )


def _standardised(text: bytes, separator: str, first_line: int, place: str) -> bytes:
    """`text` with no spaces around quoted cells, with `5" screen` quoted, and with LF for CR."""
    ends = re.escape(separator) + r"\r\n"
    padding = "" if separator == " " else " *"
    pattern = (
        rf'(?<![^{ends}])(?:{padding}(?P<quoted>(?:"[^"]*")+){padding}(?=[{ends}])'
        rf'|(?P<stray>[^"{ends}]*+"[^{ends}]*))|\r(?!\n)'
    )

    def rewrite(found: re.Match[bytes]) -> bytes:
        if not found["stray"]:
            return found["quoted"] or b"\n"
        if found["stray"].startswith(b'"'):
            line = first_line + len(re.findall(_LINE_END.encode(), text[: found.start()]))
            raise InputError(
                f"{place}, line {line}: a cell opens with a double quote, but does not end with "
                'one. Inside quotes, write a quote as "".'
            )
        return b'"' + found["stray"].replace(b'"', b'""') + b'"'

    return re.sub(pattern.encode(), rewrite, text)


def _refuse_extra_cells(
    text: bytes, separator: str, width: int, first_line: int, place: str
) -> None:
    """Polars does not say which row is too long, nor whether its extra cells are only blank."""
    reader = csv.reader(io.StringIO(text.decode(), newline=""), delimiter=separator)
    line = first_line
    for row in reader:
        if "".join(row[width:]).strip():
            raise InputError(
                f"{place}, line {line}: has {len(row)} cells, but the header has {width}. Give "
                f"each column a heading, and put double quotes around a cell that contains "
                f"{separator!r}."
            )
        line = first_line + reader.line_num


def _refuse_joined_rows(
    cells: pl.DataFrame, lines: NDArray[np.int64], separator: str, place: str
) -> None:
    """Two stray quotes, such as ditto marks, are valid CSV that joins the rows between them."""
    in_doubt = pl.all().str.contains(_LINE_END) & pl.all().str.contains(separator, literal=True)
    rows = cells.select(pl.any_horizontal(in_doubt)).to_series().arg_true()
    for line, row in zip(lines[rows], cells[rows].fill_null("").iter_rows(), strict=True):
        if _is_several_rows(row, separator):
            raise InputError(
                f"{place}, line {line}: a quoted cell runs on over what looks like a row of its "
                "own. Remove the stray quote, or the line break in the cell."
            )


def _is_several_rows(row: Sequence[str], separator: str) -> bool:
    """Whether two of the lines of `row` look like whole rows, or one inside a cell does."""
    numbers = [at for at, cell in enumerate(row) if looks_like_number(cell)]
    last_filled = max(at for at, cell in enumerate(row) if cell)

    def is_like_row(line: str) -> bool:
        cells = line.split(separator)
        return len(cells) > last_filled and all(looks_like_number(cells[at]) for at in numbers)

    # Only the quotes around a line break are in doubt, so any other cell stays one cell.
    cells = [cell if "\n" in cell or "\r" in cell else cell.replace(separator, "") for cell in row]
    lines = separator.join(cells).splitlines()
    inside = [line for cell in row for line in cell.splitlines()[1:]]
    return len(numbers) >= 2 and (
        sum(map(is_like_row, lines)) >= 2 or any(map(is_like_row, inside))
    )
