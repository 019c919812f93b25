"""What every file format is read into: named columns of cells, and where each row stood."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files.encoding import Encoding
from lastcall._files.header import unique_names
from lastcall._files.numbers import Numbers
from lastcall._files.options import Column
from lastcall._files.text import as_text, composed

Mask: TypeAlias = NDArray[np.bool_]
NumberFormat: TypeAlias = str | int
"""A workbook's format code, or the number of a built-in format. 0 is "General"."""

NUMBER_KINDS = ["number", "percent", "total", "stale"]
"""The kinds of cell that hold a number. `rust/sheets/src/cell.rs` describes every kind."""


@dataclass
class Field:
    """One column of a file, and what a `Table` has read from it, which the writers need to know."""

    name: str
    """Its heading, made unique."""
    heading: str
    """As written, so it may be blank or repeated."""
    cells: pl.Series
    """As written: text, unless the format stores one type for the whole column.

    The series has no name, since Polars would take `*` or `^x$` for a pattern.
    """
    stored: pl.DataFrame | None = None
    """In a workbook or mixed JSON, each cell's own `kind`, `number` and number `format`."""
    original: pl.Series | None = None
    """What a Parquet file held, if `cells` had to be turned into text."""
    hidden: bool = False
    parsed: Numbers | None = None
    """Its numbers, once it has been read as numbers."""
    is_label: bool = False
    """Whether it has been read as ids, as names, or as yes and no."""

    @property
    def was_read(self) -> bool:
        return self.is_label or self.parsed is not None

    @property
    def column(self) -> Column:
        """A `Column` that finds this field, even if another has the same heading."""
        return Column(self.name, "", at=self.name)

    @cached_property
    def text(self) -> pl.Series:
        """The cells as ids or names, without spaces around them. A missing one is empty."""
        return as_text(self.cells).str.strip_chars().fill_null("")

    @cached_property
    def keys(self) -> pl.Series:
        """`text` for grouping, in which cells that look the same are equal."""
        return composed(self.text)

    def is_empty(self) -> Mask:
        """Which cells hold nothing, or only spaces."""
        return (
            self.text == "" if self.cells.dtype == pl.String else self.cells.is_null()
        ).to_numpy()

    def repeats_heading(self) -> Mask:
        """Which cells hold the heading. In joined files it may follow a byte-order mark."""
        if self.cells.dtype != pl.String:
            return np.zeros(len(self.cells), dtype=bool)
        text, heading = self.text, self.heading.strip()
        after_mark = (text == f"\ufeff{heading}") | (text == f'\ufeff"{heading}"')
        return ((text == heading) | after_mark).to_numpy()

    def is_kind(self, *kinds: str) -> Mask:
        if self.stored is None:
            return np.zeros(len(self.cells), dtype=bool)
        return self.stored["kind"].is_in(kinds).fill_null(False).to_numpy()

    def stored_numbers(self) -> pl.Series | None:
        """The cells that are stored as numbers, and null for the others."""
        if self.stored is None:
            return None
        return only_where(self.is_kind(*NUMBER_KINDS), self.stored["number"])

    def typed_text(self) -> pl.Series:
        """The cells that someone wrote as text, and null for the others."""
        if self.cells.dtype != pl.String:
            return pl.Series(dtype=pl.String).clear(len(self.cells))
        return only_where(~self.is_kind(*NUMBER_KINDS, "error", "uncomputed"), self.cells)

    def take(self, rows: NDArray[np.intp]) -> Self:
        return replace(
            self,
            cells=self.cells.gather(rows),
            stored=None if self.stored is None else self.stored[rows],
            original=None if self.original is None else self.original.gather(rows),
            parsed=None if self.parsed is None else self.parsed.take(rows),
        )


@dataclass(frozen=True)
class Dialect:
    """How a CSV file was saved."""

    separator: str
    encoding: Encoding
    line_end: str = "\n"
    has_sep_line: bool = False
    """Whether a first line, such as `sep=;`, names the separator."""


@dataclass(frozen=True)
class Grid:
    """The rows below a file's header."""

    fields: list[Field]
    lines: NDArray[np.int64]
    """The number that the user's editor shows beside each row."""
    place: str
    """The file, and the sheet if there is one."""
    unit: str = "row"
    """What messages call a row: "row" or "line"."""
    header_line: int | None = None
    dialect: Dialect | None = None
    sheet: str | None = None
    formats: Sequence[NumberFormat] = (0,)
    """The number formats of a workbook. The `format` of a stored cell is a position in these."""
    hidden: Mask | None = None
    """Which rows a workbook hides. In a `Table`, it is None unless those rows are skipped."""

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: NDArray[np.intp]) -> Self:
        return replace(
            self,
            fields=[field.take(rows) for field in self.fields],
            lines=self.lines[rows],
            hidden=None if self.hidden is None else self.hidden[rows],
        )

    def tidied(self) -> Self:
        """Drop empty columns with no heading, empty rows, and repeats of the header."""
        fields = [f for f in self.fields if f.heading.strip() or not f.is_empty().all()]
        grid = replace(self, fields=fields)
        return grid._without_rows(Field.is_empty)._without_rows(Field.repeats_heading)

    def _without_rows(self, test: Callable[[Field], Mask]) -> Self:
        """Drop the rows in which every cell passes the `test`."""
        # Only the rows that have passed so far are tested, so most files need one column read.
        rows = np.arange(len(self))
        for field in self.fields:
            rows = rows[test(field if len(rows) == len(self) else field.take(rows))]
        return self.take(np.delete(np.arange(len(self)), rows)) if len(rows) else self


def fields_of(header: Sequence[str], columns: Iterable[pl.Series]) -> list[Field]:
    named = zip(unique_names(header), header, columns, strict=True)
    return [Field(name, heading, cells.alias("")) for name, heading, cells in named]


def only_where(kept: Mask, cells: pl.Series) -> pl.Series:
    """`cells`, with null in place of those that are not `kept`."""
    return cells if kept.all() else cells.zip_with(pl.Series(kept), cells.clear(len(cells)))
