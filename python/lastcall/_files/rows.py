"""Finding a file's columns, and naming its rows in messages."""

import warnings
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from lastcall._files.grid import Field, Grid, Mask
from lastcall._files.header import positions_of
from lastcall._files.options import Column
from lastcall._files.text import as_text, quoted
from lastcall._model.errors import InputError

ROW = "Row"
"""The name of a series of ids that are only row numbers."""
KEY_SEPARATOR = " / "
"""What stands between the keys in the name of a sale."""


class Rows:
    """The rows of a grid that are in play, which means that they are not skipped.

    Methods count those rows from 0, and messages give the lines of the file.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.rows = np.arange(len(grid))
        """The position in `grid` of each row in play."""
        self.sale_keys: Sequence[Column] = ()
        """The columns that name a row's sale, which an error then names too."""
        self.wanted: Sequence[Column] = ()
        """The columns that are going to be read."""

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: Column) -> bool:
        return bool(self._found(column))

    def field(self, column: Column) -> Field:
        """The one field that `column` names. An error names all that are `wanted` and missing."""
        grid, found = self.grid, self._found(column)
        if len(found) == 1:
            return found[0]
        where = grid.place + (f", {grid.unit} {grid.header_line}" if grid.header_line else "")
        if found:
            raise InputError(
                f"{where}: has {len(found)} columns called {column.name!r}. "
                f"Rename one, and name the right one with {column.option}."
            )
        missing = {each.name: each.option for each in (*self.wanted, column) if not self.has(each)}
        names = [quoted(field.name) for field in grid.fields[:30]]
        raise InputError(
            f"{where}: has no column {' or '.join(map(repr, missing))}. Name the right "
            f"one{'s' * (len(missing) > 1)} with {' and '.join(dict.fromkeys(missing.values()))}; "
            f"the columns are {', '.join(names)}{', ...' * (len(grid.fields) > 30)}."
        )

    def _found(self, column: Column) -> list[Field]:
        fields = self.grid.fields
        if column.at is not None:
            return [field for field in fields if field.name == column.at]
        return [fields[at] for at in positions_of(column.name, [each.heading for each in fields])]

    def check_formulas(self, column: Column) -> None:
        """Refuse a formula with no result, or with a 0 that may stand in for one."""
        advice = "Recalculate the workbook in a spreadsheet, and save it."
        problem = f"is a formula with no saved result. {advice}"
        self.refuse(self.is_kind(column, "uncomputed"), column, problem)
        problem = f"is the saved result of a formula that may never have been computed. {advice}"
        self.refuse(self.is_kind(column, "stale"), column, problem)

    def read_as_label(self, column: Column) -> None:
        """Note that a column is read as text, so that it is never written back as numbers."""
        self.check_formulas(column)
        self.field(column).is_label = True

    def row_numbers(self) -> pl.Series:
        """The id of a row that has no other: its number among the data rows, from 1."""
        return pl.Series(ROW, self.rows + 1).cast(pl.String)

    def refuse(self, wrong: Mask, column: Column, problem: str) -> None:
        """If any row is `wrong`, raise an error that quotes the first, followed by `problem`."""
        if wrong.any():
            row = int(wrong.argmax())
            cell = self.field(column).cells[int(self.rows[row])]
            raise self.error(f"{quoted(cell)} {problem}", [row], column)

    def error(self, problem: str, rows: ArrayLike = (), column: Column | None = None) -> InputError:
        """An error that starts with the file, the lines of these rows, and the column."""
        return self.error_in_grid(problem, self.rows[np.asarray(rows, dtype=np.intp)], column)

    def warn(self, problem: str, rows: ArrayLike = (), column: Column | None = None) -> None:
        """A warning that starts as an `error` does."""
        where = self._where(self.rows[np.asarray(rows, dtype=np.intp)], column)
        warnings.warn(f"{where}: {problem}", stacklevel=3)

    def error_in_grid(self, problem: str, rows: ArrayLike, column: Column | None) -> InputError:
        """Like `error`, for positions in the whole grid, which include the skipped rows."""
        return InputError(f"{self._where(rows, column)}: {problem}{self._sale_of(rows)}")

    def _sale_of(self, rows: ArrayLike) -> str:
        """The sale that these rows of the grid are in, if they are all in one that has a name."""
        try:
            fields = {each.name: each for each in map(self.field, self.sale_keys)}.values()
        except InputError:
            return ""  # A missing column must not hide the error that is being raised.
        rows = np.asarray(rows, dtype=np.intp)
        keys = [as_text(each.cells.gather(rows)).str.strip_chars().unique() for each in fields]
        if not keys or any(len(key) != 1 or not key[0] for key in keys):
            return ""
        return f" (sale {quoted(KEY_SEPARATOR.join(key[0] for key in keys))})"

    def _where(self, rows: ArrayLike, column: Column | None) -> str:
        parts = [self.grid.place]
        lines = np.sort(self.grid.lines[np.asarray(rows, dtype=np.intp)])
        if len(lines) == 1:
            parts.append(f"{self.grid.unit} {lines[0]}")
        elif len(lines) > 1:
            shown = [str(line) for line in lines[:5]]
            last = f"{len(lines) - 5:,} more" if len(lines) > 5 else shown.pop()
            parts.append(f"{self.grid.unit}s {', '.join(shown)} and {last}")
        if column:
            parts.append(f"column {quoted(self.field(column).name)}")
        return ", ".join(parts)

    def in_play(self, cells: pl.Series) -> pl.Series:
        """`cells`, which has an entry for every row of the grid, without the skipped rows."""
        return cells if len(cells) == len(self) else cells.gather(self.rows)

    def is_kind(self, column: Column, *kinds: str) -> Mask:
        """Which rows have a stored cell of one of these kinds."""
        found = self.field(column).is_kind(*kinds)
        return found if len(found) == len(self) else found[self.rows]
