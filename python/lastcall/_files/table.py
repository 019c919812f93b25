"""A file's table, read a column at a time, with errors that name the line."""

import re
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from lastcall._files import currencies, numbers
from lastcall._files.grid import NUMBER_KINDS, Field, Grid, Mask, only_where
from lastcall._files.header import fold
from lastcall._files.marks import marked
from lastcall._files.numbers import CellError, Numbers
from lastcall._files.options import Column, DecimalMark, ReadOptions
from lastcall._files.rows import Rows
from lastcall._files.text import as_text
from lastcall._model import opt_outs
from lastcall._model.errors import InputError

Floats = NDArray[np.float64]

HIDDEN = Column(opt_outs.HIDDEN, "--skip-hidden")
"""The column that carries a workbook's hidden rows through a format that cannot hide any."""

_PERCENT_HEADER = re.compile(r"%|\b(pct|percent|percentage)\b")
_CLEARLY_ABOVE_ONE = 1.01
"""A model may round a probability to a little over 1, and that does not make it a percentage."""
_ROWS_TO_SHOW_MARK = 10_000
"""This many rows are enough to show which decimal mark to write."""


class Table(Rows):
    """The data rows of a file.

    Every method takes and gives one entry for each row that `skip_hidden` and `skip_blank` have not
    skipped. Skipped rows stay in the `grid`, so that they are written back.
    """

    def __init__(self, grid: Grid, columns: Sequence[Column], options: ReadOptions) -> None:
        super().__init__(grid)
        self.options = options
        self._currency: tuple[str, str] | None = None
        """The first currency that was met, and its column."""
        self._columns = columns
        self._whole: Table | None = None
        """The table that this one is cut from."""
        self._skippable, self._unless = columns, list[Column]()
        """The arguments of `skip_blank`, so that errors advise it only where it would help."""

    def unread(self) -> list[Field]:
        """The fields that nothing has been read from."""
        return [field for field in self.grid.fields if not field.was_read]

    def decimal_mark(self) -> DecimalMark:
        """The decimal mark of a CSV file: as given, or as its numbers show, or by its separator."""
        if self._whole is not None:
            return self._whole.decimal_mark()
        if self.options.decimal:
            return self.options.decimal
        for among in [field for field in self.grid.fields if field.parsed], self.unread():
            shown = [numbers.marks_shown(f.typed_text().head(_ROWS_TO_SHOW_MARK)) for f in among]
            if len(marks := set[DecimalMark]().union(*shown)) == 1:
                return marks.pop()
        # A spreadsheet separates by semicolons where the comma is its decimal mark.
        return "comma" if self.grid.dialect and self.grid.dialect.separator == ";" else "point"

    def skip_hidden(self) -> None:
        """Skip the hidden rows or keep them, as the user says. It cannot be guessed."""
        options, hidden = self.options, self.grid.hidden
        if options.skip_hidden and options.keep_hidden:
            raise InputError("--skip-hidden and --keep-hidden cannot be used together")
        if hidden is not None and hidden.any() and not (options.skip_hidden or options.keep_hidden):
            problem = "hidden in the workbook. Pass --skip-hidden to leave such rows out"
            raise self.error(f"{problem}, or --keep-hidden to plan them.", np.flatnonzero(hidden))
        if self.has(HIDDEN):
            # An earlier round was told to skip these rows, and that still holds.
            hidden = marked(self, HIDDEN, bars=True) | (False if hidden is None else hidden)
        elif hidden is None and options.skip_hidden:
            raise self.error("is not a workbook, so --skip-hidden does not apply")
        skips = options.skip_hidden or (self.has(HIDDEN) and not options.keep_hidden)
        self.grid = replace(self.grid, hidden=hidden if skips else None)
        if self.grid.hidden is not None:
            self.rows = np.flatnonzero(~self.grid.hidden)

    def skip_blank(self, columns: Sequence[Column], *, unless: Sequence[Column] = ()) -> None:
        """With `--skip-blank`, skip the rows that lack a number in any of these columns.

        Call it before reading other columns. A row with a yes in one of `unless` is never skipped.
        """
        self._skippable, self._unless = columns, list(unless)
        if not self.options.skip_blank:
            return
        blanks = [numbers.is_blank(self.in_play(self.field(each).cells)) for each in columns]
        skipped = np.flatnonzero(np.logical_or.reduce(blanks) & ~self.mask(*unless))
        if len(skipped):
            self.warn("skipped for a blank number", skipped)
            self.rows = np.delete(self.rows, skipped)

    def only(self, rows: ArrayLike, *, without: Sequence[Column] = ()) -> "Table":
        """A table of just these rows, without some columns. What was read as numbers stays so."""
        kept, dropped = self.rows[np.asarray(rows)], {self.field(each).name for each in without}
        fields = [field for field in self.grid.fields if field.name not in dropped]
        table = copy(self)
        table.grid, table.rows = replace(self.grid, fields=fields).take(kept), np.arange(len(kept))
        table._whole = self
        return table

    def numbers(self, column: Column, *, gaps: bool = False) -> Floats:
        """Money or counts. With `gaps`, a blank cell is NaN instead of an error."""
        read = self._parse(column, is_probability=False)
        self._check_currency(column, read.currency)
        return self._floats(read.values, column, gaps)

    def whole_numbers(self, column: Column, *, least: int = 0) -> NDArray[np.int64]:
        values = self.numbers(column)
        wrong = (values != np.floor(values)) | (values < least) | (values > 2**53)
        self.refuse(wrong, column, f"is not a whole number from {least} to {2**53:,}")
        return values.astype(np.int64)

    def probabilities(self, column: Column, *, gaps: bool = False) -> Floats:
        """Fractions or percentages, as fractions. With `gaps`, a blank cell is NaN."""
        field, read = self.field(column), self._parse(column, is_probability=True)
        values = self._floats(read.values, column, gaps)
        # A workbook stores the fraction whether or not it shows the sign, so only a sign that was
        # typed casts doubt on the cells without one.
        heading_says_percent = _PERCENT_HEADER.search(fold(column.name)) is not None
        expects_signs = heading_says_percent or read.is_percent is not None
        signed = field.is_kind("percent")
        if read.is_percent is not None:
            signed = signed | read.is_percent.to_numpy()
        unsigned = (values > 0) & ~signed[self.rows]

        if self.options.percent:
            are_fractions = 0 < values[unsigned].max(initial=0) < _CLEARLY_ABOVE_ONE
            if are_fractions and not (expects_signs or signed.any()):
                raise self.error(
                    "runs from 0 to 1, so --percent would make every chance about 1% or less. "
                    "Leave it out; or if they are so small, write them with a percent sign.",
                    (),
                    column,
                )
            values = np.where(unsigned, values / 100, values)
        elif self.options.percent is None and not (values > 100).any():
            advice = "If the column runs from 0 to 100, pass --percent"
            # A few stray numbers above 1 are more likely to be mistakes than percentages.
            too_high = unsigned & (values > 1)
            if too_high.any() and (
                expects_signs or np.median(values[unsigned]) >= _CLEARLY_ABOVE_ONE
            ):
                self.refuse(too_high, column, f"is not between 0 and 1. {advice}.")
            self.refuse(
                unsigned & expects_signs,
                column,
                f"has no percent sign, in a column of percentages. {advice}; "
                "if such numbers run from 0 to 1, pass --no-percent.",
            )
        scale = "0 and 100" if self.options.percent else "0 and 1, or 0% and 100%"
        self.refuse((values < 0) | (values > 1), column, f"is not between {scale}")

        field.parsed = read._replace(
            is_probability=True,
            is_percent=pl.Series(signed) if signed.any() else None,
            needs_signs=(heading_says_percent and self.options.percent is None)
            or bool(self.options.percent and not (100 * values >= _CLEARLY_ABOVE_ONE).any()),
        )
        return values

    def mask(self, *columns: Column) -> Mask:
        """Which rows say yes in any of these columns."""
        each = [marked(self, column)[self.rows] for column in columns]
        return np.logical_or.reduce(each) if each else np.zeros(len(self), dtype=bool)

    def text(self, column: Column) -> pl.Series:
        """Ids or names, as written but for spaces around them. None may be blank."""
        self.read_as_label(column)
        text = self.in_play(self.field(column).text)
        self.refuse(self.is_kind(column, "error"), column, "is an error, not a name")
        blank = np.flatnonzero((text == "").to_numpy())
        if len(blank):
            problem = f"is blank. Fill it in, or name another column with {column.option}."
            raise self.error(problem, blank, column)
        return text

    def keys(self, column: Column) -> pl.Series:
        """`text` for grouping, in which cells that look the same are equal."""
        self.text(column)  # This refuses a blank.
        return self.in_play(self.field(column).keys)

    def _check_currency(self, column: Column, written: str | None) -> None:
        """Refuse a second currency, either `written` in the text or shown by a number format."""
        first_rows = {written: 0} if written else {}
        if (stored := self.field(column).stored) is not None:
            is_number = self.field(column).is_kind(*NUMBER_KINDS)
            formats = self.in_play(only_where(is_number, stored["format"]))
            for row in formats.arg_unique().sort():
                code = "" if formats[row] is None else str(self.grid.formats[formats[row]])
                if sign := currencies.currency_of(code):
                    first_rows.setdefault(sign, row)
        if not currencies.are_one_currency(first_rows):
            problem = f"mixes the currencies {' and '.join(first_rows)}. Convert them to one."
            raise self.error(problem, list(first_rows.values()), column)
        for sign in first_rows:
            first, other = self._currency = self._currency or (sign, column.name)
            if not currencies.are_one_currency([sign, first]):
                problem = f"is in {sign}, but {other!r} is in {first}. Convert them to one."
                raise self.error(problem, (), column)

    def _parse(self, column: Column, *, is_probability: bool) -> Numbers:
        field = self.field(column)
        self.check_formulas(column)
        if field.cells.dtype.is_numeric() or field.cells.dtype == pl.Null:
            read = Numbers(field.cells.cast(pl.Float64))
        elif field.cells.dtype != pl.String:
            raise self.error(f"holds {field.cells.dtype}, where numbers are needed", (), column)
        elif (stored := field.stored_numbers()) is None:
            read = self._parse_text(field.cells, column, is_probability)
        else:
            read = self._parse_text(field.typed_text(), column, is_probability)
            read = read._replace(values=read.values.fill_null(stored))
        field.parsed = read
        return read

    def _parse_text(self, cells: pl.Series, column: Column, is_probability: bool) -> Numbers:
        def parse(cells: pl.Series) -> Numbers:
            if is_probability:
                return numbers.parse_probabilities(cells)
            decimal = self.options.decimal
            return numbers.parse_amounts(
                cells, decimal, lambda: self._marks_in_other_columns(column)
            )

        try:
            if self.grid.hidden is not None:
                # Hidden rows are read so as to be written back, but may hold anything.
                with suppress(CellError):
                    return parse(cells)
                cells = only_where(~self.grid.hidden, cells)
            return parse(cells)
        except CellError as error:
            raise self.error_in_grid(error.problem, error.rows, column) from None

    def _marks_in_other_columns(self, column: Column) -> set[DecimalMark]:
        others = [self.field(each) for each in self._columns if each != column and self.has(each)]
        return {mark for field in others for mark in numbers.marks_shown(field.typed_text())}

    def _floats(self, read: pl.Series, column: Column, gaps: bool) -> Floats:
        values: Floats = self.in_play(read).to_numpy()
        if np.isfinite(values).all():
            return values
        self.refuse(np.isinf(values), column, "is not a finite number")
        blank, advice = np.isnan(values), "Fill it in"
        could_skip = not gaps and not self.options.skip_blank and column in self._skippable
        if could_skip and not (blank & self.mask(*self._unless)).any():
            advice += ", or pass --skip-blank to leave such rows out of the plan"
        written = as_text(self.in_play(self.field(column).cells))
        is_error = numbers.is_error(written, even_lookups=not gaps).to_numpy()
        self.refuse(is_error, column, f"is an error, so the row has no number. {advice}.")
        if gaps:
            return values
        raise self.error(f"has no number. {advice}.", np.flatnonzero(blank), column)
