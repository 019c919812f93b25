"""From the filled cells of a sheet to the table that its user sees."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files import limits
from lastcall._files.grid import NUMBER_KINDS, Field, Grid, Mask
from lastcall._files.header import checked_header, headings, positions_of, unique_names
from lastcall._files.text import as_text
from lastcall._model.errors import InputError

if TYPE_CHECKING:
    from lastcall._core import _Area, _Cells, _Sheet, _Span

_Block = tuple[slice, slice]


class Sheet:
    """The rectangle of the rows and columns that have a filled cell. All others are left out."""

    def __init__(self, cells: _Cells, place: str) -> None:
        self.place = place
        self.formats = cells["format_list"]
        self.rows, row_of = np.unique(cells["rows"].astype(np.int64), return_inverse=True)
        self.columns, column_of = np.unique(cells["columns"].astype(np.int64), return_inverse=True)
        count, area = len(row_of), len(self.rows) * len(self.columns)
        limits.check_density(area, count, place)

        kinds = pl.Series(cells["kind_list"], dtype=pl.Enum(cells["kind_list"]))
        filled = pl.DataFrame(
            {
                "kind": kinds.gather(cells["kinds"]),
                "number": cells["numbers"],
                "format": cells["formats"],
                "text": pl.Series(cells["texts"], dtype=pl.String),
            }
        )
        self.cells = pl.concat([filled, filled.clear(1)], rechunk=True)
        """The filled cells, followed by an empty one at the position `empty`."""
        self.empty = count
        self.index = np.full((len(self.rows), len(self.columns)), self.empty, dtype=np.uint32)
        """For each place in the rectangle, the position in `cells` of what is seen there."""
        self.index[row_of, column_of] = np.arange(count)

    def top(self) -> list[list[str]]:
        """The text of each row among which the header is looked for, empty ones included."""
        rows: list[list[str]] = [[""] * len(self.columns)] * limits.HEADER_ROWS
        numbers = self.rows[self.rows < limits.HEADER_ROWS]
        cells = self.cells[self.index[: len(numbers)].reshape(-1)]
        texts = cells["text"].fill_null(as_text(cells["number"])).fill_null("").to_list()
        for at, number in enumerate(numbers):
            rows[number] = texts[at * len(self.columns) : (at + 1) * len(self.columns)]
        return rows

    def table(self, layout: _Sheet, names: Sequence[str], title: str) -> Grid:
        """The rows below the header, with each merged cell repeated wherever it reaches."""
        if not self.index.size:
            raise InputError(f"{self.place}: is empty")
        blocks = [block for area in layout["merges"] if (block := self._merge_down(area))]
        top = self.top()
        header_row = checked_header(top, names, self.place, "row")

        # If the headings are merged down over more rows, those belong to the header too.
        wanted = [at for name in names for at in positions_of(name, top[header_row])]
        repeats = self._merged_with_row_above(wanted)
        first = int(np.searchsorted(self.rows, header_row)) + 1
        while first < len(repeats) and repeats[first] and self.rows[first] < len(top):
            header_row, first = int(self.rows[first]), first + 1
        self._merge_across([block for block in blocks if block[0].start >= first])
        # A row whose numbers all belong to the row above is not a second customer.
        self.index[np.flatnonzero(repeats)[:, None], wanted] = self.empty

        header = headings(top[header_row - 1] if header_row else [], top[header_row])
        hidden = _within(self.columns, layout["hidden_columns"])
        fields = [
            Field(name, header[at], *self._column(self.index[first:, at]), hidden=bool(hidden[at]))
            for at, name in enumerate(unique_names(header))
        ]
        return Grid(
            fields,
            self.rows[first:] + 1,
            self.place,
            header_line=header_row + 1,
            sheet=title,
            formats=self.formats,
            hidden=_within(self.rows[first:], layout["hidden_rows"] or []),
        )

    def _merge_down(self, area: _Area) -> _Block | None:
        """Repeat a merged cell down its first column, and clear what else it covers."""
        (top, left), (bottom, right) = area
        rows = slice(*self.rows.searchsorted([top, bottom + 1]))
        columns = slice(*self.columns.searchsorted([left, right + 1]))
        covered = self.index[rows, columns]
        if not covered.size:
            return None
        is_filled = (self.rows[rows.start], self.columns[columns.start]) == (top, left)
        cell = covered[0, 0] if is_filled else self.empty
        covered[:] = self.empty
        covered[:, 0] = cell
        return rows, columns

    def _merge_across(self, blocks: Sequence[_Block]) -> None:
        """Repeat merged cells to the right, unless one is a heading with a row to itself."""
        for rows, columns in blocks:
            if np.count_nonzero(self.index[rows.start] != self.empty) > 1:
                self.index[rows, columns] = self.index[rows.start, columns.start]

    def _merged_with_row_above(self, columns: list[int]) -> Mask:
        """Which rows have nothing in these columns but merged cells from the row above."""
        cells = self.index[:, columns]
        repeats = (cells[1:] == cells[:-1]).all(axis=1) & (cells[1:] != self.empty).any(axis=1)
        return np.append(False, repeats)

    def _column(self, positions: NDArray[np.uint32]) -> tuple[pl.Series, pl.DataFrame]:
        """The `cells` and `stored` of a `Field`: numbers if all are numbers, and otherwise text."""
        cells = self.cells[np.ascontiguousarray(positions)]
        text, numbers = cells["text"].alias(""), cells["number"].alias("")
        stored = cells.drop("text")
        if not cells["kind"].is_in(NUMBER_KINDS).any():
            return text, stored
        if text.null_count() < len(text):
            return text.fill_null(as_text(numbers)), stored
        is_whole = ((numbers == numbers.round()) & (numbers.abs() < 2**53)).all()
        return numbers.cast(pl.Int64) if is_whole else numbers, stored


def _within(numbers: NDArray[np.int64], spans: Sequence[_Span]) -> Mask:
    """Which `numbers` lie in one of the `spans`."""
    firsts, lasts = np.sort(np.array(spans, dtype=np.int64).reshape(-1, 2), axis=0).T
    return np.asarray(firsts.searchsorted(numbers, side="right") > lasts.searchsorted(numbers))
