"""A file's table, read a column at a time, with errors that name the line."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from lastcall._errors import InputError
from lastcall._files import numbers
from lastcall._files.grid import Grid
from lastcall._files.header import fold, positions_of
from lastcall._files.numbers import CellError, Numbers, quoted
from lastcall._files.options import Column, DecimalMark, ReadOptions

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_YES = ["true", "t", "yes", "y", "x", "1", "1.0", "wahr", "ja", "vrai", "oui", "verdadero", "sí"]
_NO = ["false", "f", "no", "n", "", "0", "0.0", "falsch", "nein", "faux", "non", "falso"]
_PERCENT_HEADER = re.compile(r"%|\b(pct|percent|percentage)\b")
_TOTAL_LABEL = re.compile(r"\W*((grand |sub)?totals?|totaa?le?|sum(me|a)?|gesamt\w*)\b.*")


class Table:
    """The data rows of a file.

    Every method takes and gives one entry for each row in play, which is each row until
    `skip_blank` sets some aside. Rows count from 0; messages turn them into the file's lines.
    """

    def __init__(self, grid: Grid, columns: Sequence[Column], options: ReadOptions) -> None:
        self.grid = grid
        self.options = options
        self.rows = np.arange(grid.cells.height)
        """The position in `grid` of each row in play."""
        self.parsed: dict[str, pl.Series] = {}
        """The columns of `grid` that have been read as numbers."""
        self._columns = columns

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: Column) -> bool:
        return bool(positions_of(column.name, self.grid.header))

    def name_of(self, column: Column) -> str:
        """The column's name as the file spells it."""
        grid = self.grid
        found = positions_of(column.name, grid.header)
        if len(found) == 1:
            return grid.cells.columns[found[0]]
        where = grid.place + (f", {grid.unit} {grid.header_line}" if grid.header_line else "")
        if found:
            raise InputError(
                f"{where}: has {len(found)} columns called {column.name!r}. "
                f"Rename one, and name the right one with {column.option}."
            )
        names = ", ".join(map(quoted, grid.cells.columns[:30])) + ", ..." * (grid.cells.width > 30)
        raise InputError(
            f"{where}: has no column {column.name!r}. "
            f"Name the right one with {column.option}; the columns are {names}."
        )

    def skip_blank(self, columns: Sequence[Column], *, unless: Sequence[Column] = ()) -> None:
        """With `--skip-blank`, set aside the rows that lack a number in any of these columns.

        Call it before reading other columns. A row marked in a mask of `unless` is never skipped.
        """
        if not self.options.skip_blank:
            return
        blank = np.logical_or.reduce(
            [self._in_play(numbers.is_blank(self._cells(each))).to_numpy() for each in columns]
        )
        for column in unless:
            blank &= ~self.mask(column)
        skipped = np.flatnonzero(blank)
        if len(skipped):
            warnings.warn(f"{self._where(skipped)}: skipped for a blank number", stacklevel=2)
            self.rows = np.delete(self.rows, skipped)

    def only(self, rows: ArrayLike, *, without: Sequence[Column] = ()) -> "Table":
        """A table of just these rows, without some columns. What was read as numbers stays so."""
        kept, dropped = self.rows[np.asarray(rows)], [self.name_of(each) for each in without]
        named = zip(self.grid.cells.columns, self.grid.header, strict=True)

        def cut(columns: dict[str, pl.Series]) -> dict[str, pl.Series]:
            return {name: each[kept] for name, each in columns.items() if name not in dropped}

        grid = replace(
            self.grid,
            cells=self.grid.cells.drop(dropped)[kept],
            header=[written for name, written in named if name not in dropped],
            lines=self.grid.lines[kept],
            stored_numbers=cut(self.grid.stored_numbers),
        )
        table = Table(grid, self._columns, self.options)
        table.parsed = cut(self.parsed)
        return table

    def numbers(self, column: Column, *, gaps: bool = False) -> Floats:
        """Money or counts. With `gaps`, a blank cell is NaN instead of an error."""
        read = self._parse(column, shares=False)
        return self._floats(read.values, column, gaps)

    def whole_numbers(self, column: Column, *, least: int = 0) -> NDArray[np.int64]:
        values = self.numbers(column)
        wrong = (values != np.floor(values)) | (values < least) | (values > 2**53)
        self.refuse(wrong, column, f"is not a whole number from {least} to {2**53:,}")
        return values.astype(np.int64)

    def probabilities(self, column: Column, *, gaps: bool = False) -> Floats:
        """Fractions or percentages, as fractions. With `gaps`, a blank cell is NaN."""
        read = self._parse(column, shares=True)
        values = self._floats(read.values, column, gaps)
        bare = values > 0
        if read.is_percent is not None:
            bare &= ~self._in_play(read.is_percent).to_numpy()

        if self.options.percent:
            if read.is_percent is None and bare.any() and not (values > 1).any():
                where = self._where((), column)
                warnings.warn(
                    f"{where}: --percent makes every probability 1% or less", stacklevel=2
                )
            values = np.where(bare, values / 100, values)
        elif self.options.percent is None and not (values > 100).any():
            advice = "If the column runs from 0 to 100, pass --percent"
            self.refuse(bare & (values > 1), column, f"is not between 0 and 1. {advice}.")
            if read.is_percent is not None or _PERCENT_HEADER.search(fold(column.name)):
                self.refuse(
                    bare,
                    column,
                    f"has no percent sign, in a column of percentages. {advice}; "
                    "if such numbers run from 0 to 1, pass --no-percent.",
                )
        scale = "0 and 100" if self.options.percent else "0 and 1, or 0% and 100%"
        self.refuse((values < 0) | (values > 1), column, f"is not between {scale}")
        return values

    def mask(self, column: Column) -> Mask:
        """Yes or no, in the usual spellings. A blank cell is no."""
        words = self._as_text(column).str.to_lowercase()
        self.refuse(
            ~words.is_in(_YES + _NO).to_numpy(),
            column,
            "is not yes or no. Write true or false, yes or no, or 1 or 0.",
        )
        return words.is_in(_YES).to_numpy()

    def text(self, column: Column) -> pl.Series:
        """Ids or names, as written but for spaces around them. None may be blank."""
        text = self._as_text(column)
        blank = np.flatnonzero((text == "").to_numpy())
        if len(blank):
            raise self.error(
                f"is blank. Fill it in, or name another column with {column.option}.", blank, column
            )
        return text

    def keys(self, column: Column) -> pl.Series:
        """Like `text`, for grouping: the ways to store an ë, or a space, become one."""
        return _composed(self.text(column))

    def row_numbers(self) -> pl.Series:
        """The id of a row that has no other: its number among the data rows, from 1."""
        return pl.Series(self.rows + 1).cast(pl.String)

    def refuse_duplicates(
        self, ids: pl.Series, column: Column, *, within: Sequence[pl.Series] = (), advice: str = ""
    ) -> None:
        """Refuse an id that comes twice with the same entries in `within`, unless allowed."""
        if self.options.allow_duplicates:
            return
        keys = pl.DataFrame({str(i): key for i, key in enumerate([_composed(ids), *within])})
        # Sorting hashes clears a clean file several times as fast as comparing its text would.
        hashes = np.sort(keys.hash_rows().to_numpy())
        if (hashes[1:] != hashes[:-1]).all():
            return
        repeats = keys.with_row_index().filter(keys.is_duplicated())
        if repeats.height:
            rows = repeats.join(repeats.head(1), on=keys.columns, how="semi")["index"].sort()
            raise self.error(
                f"{quoted(ids[rows[0]])} comes more than once. {advice}"
                "To count each row as a customer of its own, pass --allow-duplicates.",
                rows.to_numpy(),
                column,
            )

    def refuse_totals(self, values: Floats, column: Column) -> None:
        """Refuse a last row that is labelled as a total, and is the sum of the `values` above."""
        if len(values) < 2 or not np.isclose(values[-1], values[:-1].sum(), rtol=1e-3, atol=0):
            return
        last = self.grid.cells.row(int(self.rows[-1]))
        if any(isinstance(cell, str) and _TOTAL_LABEL.fullmatch(fold(cell)) for cell in last):
            problem = "is the total of the rows above, not a customer. Delete the row."
            raise self.error(problem, [len(self) - 1], column)

    def refuse(self, wrong: Mask, column: Column, problem: str) -> None:
        """If any row is `wrong`, raise an error that quotes the first, followed by `problem`."""
        if wrong.any():
            row = int(wrong.argmax())
            cell = self._cells(column)[int(self.rows[row])]
            raise self.error(f"{quoted(cell)} {problem}", [row], column)

    def error(self, problem: str, rows: ArrayLike = (), column: Column | None = None) -> InputError:
        """An error that starts with the file, the lines of these rows, and the column."""
        return InputError(f"{self._where(rows, column)}: {problem}")

    @contextmanager
    def locating(
        self, columns: Mapping[str, Column], ids: pl.Series | None = None
    ) -> Iterator[None]:
        """Restate the library's errors about rows in the file's terms.

        `columns` says which column each of the library's arguments came from. With `ids`, the
        message names the customers too.
        """
        try:
            yield
        except InputError as error:
            if not error.positions:
                raise
            column = columns.get(error.argument or "")
            problem = error.problem if column else f"{error.argument} {error.problem}"
            if ids is not None:
                named = ", ".join(map(quoted, ids.gather(list(error.positions[:5]))))
                problem += f" (id {named}{', ...' * (len(error.positions) > 5)})"
            raise self.error(problem, error.positions, column) from None

    def _where(self, rows: ArrayLike, column: Column | None = None) -> str:
        return self._where_in_grid(self.rows[np.asarray(rows, dtype=np.intp)], column)

    def _where_in_grid(self, rows: ArrayLike, column: Column | None) -> str:
        parts = [self.grid.place]
        lines = np.sort(self.grid.lines[np.asarray(rows, dtype=np.intp)])
        if len(lines) == 1:
            parts.append(f"{self.grid.unit} {lines[0]}")
        elif len(lines) > 1:
            shown = [str(line) for line in lines[:5]]
            last = f"{len(lines) - 5:,} more" if len(lines) > 5 else shown.pop()
            parts.append(f"{self.grid.unit}s {', '.join(shown)} and {last}")
        if column:
            parts.append(f"column {quoted(self.name_of(column))}")
        return ", ".join(parts)

    def _cells(self, column: Column) -> pl.Series:
        return self.grid.cells.get_column(self.name_of(column))

    def _in_play(self, cells: pl.Series) -> pl.Series:
        return cells if len(cells) == len(self) else cells.gather(self.rows)

    def _as_text(self, column: Column) -> pl.Series:
        cells = self._in_play(self._cells(column))
        if cells.dtype.is_float():
            cells = cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        elif cells.dtype == pl.Datetime:
            cells = cells.cast(pl.String).str.replace(r"( 00:00:00)?\.0+$", "")
        try:
            return cells.cast(pl.String).str.strip_chars().fill_null("")
        except pl.exceptions.PolarsError:
            raise self.error(f"holds {cells.dtype}, where text is needed", (), column) from None

    def _parse(self, column: Column, *, shares: bool) -> Numbers:
        cells = self._cells(column)
        if cells.dtype.is_numeric() or cells.dtype == pl.Null:
            return Numbers(cells.cast(pl.Float64))
        if cells.dtype != pl.String:
            raise self.error(f"holds {cells.dtype}, where numbers are needed", (), column)

        stored = self.grid.stored_numbers.get(cells.name)
        if stored is not None:
            cells = pl.select(pl.when(stored.is_null()).then(cells)).to_series()
        try:
            if shares:
                read = numbers.parse_shares(cells)
            else:
                read = numbers.parse_amounts(
                    cells, self.options.decimal, lambda: self._marks_beside(column)
                )
        except CellError as error:
            where = self._where_in_grid(error.rows, column)
            raise InputError(f"{where}: {error.problem}") from None
        if stored is not None:
            read = read._replace(values=read.values.fill_null(stored))
        self.parsed[self.name_of(column)] = read.values
        return read

    def _marks_beside(self, column: Column) -> set[DecimalMark]:
        others = [self._cells(each) for each in self._columns if each != column and self.has(each)]
        text = [cells for cells in others if cells.dtype == pl.String]
        return {mark for cells in text for mark in numbers.marks_shown(cells)}

    def _floats(self, read: pl.Series, column: Column, gaps: bool) -> Floats:
        values: Floats = self._in_play(read).to_numpy()
        if np.isfinite(values).all():
            return values
        self.refuse(np.isinf(values), column, "is not a finite number")
        if gaps:
            return values
        problem = "has no number. Fill it in"
        if not self.options.skip_blank:
            problem += ", or pass --skip-blank to leave such rows out of the plan"
        raise self.error(f"{problem}.", np.flatnonzero(np.isnan(values)), column)


def _composed(text: pl.Series) -> pl.Series:
    is_ascii = text.str.len_bytes().sum() == text.str.len_chars().sum()
    return text if is_ascii else text.str.normalize("NFC").str.replace_all("\u00a0", " ")
