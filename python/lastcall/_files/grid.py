"""What every file format is read into: named columns of cells, and where each row stood."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files.encoding import Encoding
from lastcall._files.header import unique_names
from lastcall._files.options import Column
from lastcall._files.text import as_text, composed

Mask: TypeAlias = NDArray[np.bool_]
NumberFormat: TypeAlias = str | int
"""A workbook's format code, or the number of a built-in format. 0 is "General"."""

NUMBER_KINDS = ["number", "percent", "total", "stale"]
"""The kinds of cell that hold a number. `rust/sheets/src/cell.rs` describes every kind."""


@dataclass(frozen=True)
class Field:
    """One column of a file."""

    name: str
    """Its heading, made unique."""
    heading: str
    """As written, so it may be blank or repeated."""
    cells: pl.Series
    """As written: text, unless the format stores one type for the whole column.

    The series has no name, since Polars would take `*` or `^x$` for a pattern.
    """
    stored: pl.DataFrame | None = None
    """Where each cell has a type of its own: its `kind`, its `number` and its `format`."""
    original: pl.Series | None = None
    """What a Parquet file held, if `cells` had to be turned into text."""
    hidden: bool = False
    has_spaces: bool = True
    """False if no cell can have white space, which spares a clean file the search for it."""

    @property
    def column(self) -> Column:
        """What finds this very field, whatever others have its heading."""
        return Column(self.name, "", at=self.name)

    @cached_property
    def text(self) -> pl.Series:
        """The cells as ids or names, without spaces around them. A missing one is empty."""
        text = as_text(self.cells)
        return (text.str.strip_chars() if self.has_spaces else text).fill_null("")

    @cached_property
    def keys(self) -> pl.Series:
        """Like `text`, for grouping: the ways to store an ë, or a space, become one."""
        return composed(self.text)

    def is_empty(self, rows: NDArray[np.intp] | None = None) -> Mask:
        """Which cells, or which of those in these `rows`, hold nothing or only spaces."""
        cells = self.cells if rows is None or len(rows) == len(self.cells) else self.cells[rows]
        if cells.dtype != pl.String or not self.has_spaces:
            return cells.is_null().to_numpy()
        if not cells.has_nulls() and cells.is_between(pl.lit("!"), pl.lit("~")).all():
            return cells.is_null().to_numpy()  # Each cell starts with a visible character.
        return (cells.str.strip_chars() == "").fill_null(True).to_numpy()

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
        )


@dataclass(frozen=True)
class Dialect:
    """How a CSV file was saved."""

    separator: str
    encoding: Encoding
    line_end: str = "\n"
    declared: bool = False
    """Whether a first line names the separator."""


@dataclass(frozen=True)
class Grid:
    """The rows below a file's header."""

    fields: list[Field]
    lines: NDArray[np.int64]
    """The number that the user's editor shows beside each row."""
    place: str
    """The file, and the sheet if there is one."""
    unit: str = "row"
    header_line: int | None = None
    dialect: Dialect | None = None
    sheet: str | None = None
    formats: Sequence[NumberFormat] = (0,)
    """What the `format` of a stored cell points into."""
    hidden: Mask | None = None
    """Which rows the file hides, if it has a way to. In a `Table`, None unless they are skipped."""

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: NDArray[np.intp]) -> Self:
        return replace(
            self,
            fields=[field.take(rows) for field in self.fields],
            lines=self.lines[rows],
            hidden=None if self.hidden is None else self.hidden[rows],
        )

    def without_empty(self) -> Self:
        """Drop the rows with nothing in them, and the columns with not even a name."""
        fields = [f for f in self.fields if f.heading.strip() or not f.is_empty().all()]
        grid = replace(self, fields=fields)

        # Each column narrows the suspects, so a clean file costs one pass over one column.
        empty = np.arange(len(grid))
        for field in fields:
            empty = empty[field.is_empty(empty)]
        return grid.take(np.delete(np.arange(len(grid)), empty)) if len(empty) else grid

    def without_repeated_header(self) -> Self:
        """Drop the header where it comes again, as it does in files that were joined."""
        repeats = np.arange(len(self))
        for field in self.fields:
            if field.cells.dtype != pl.String:
                return self
            cells = field.cells if len(repeats) == len(self) else field.cells.gather(repeats)
            if field.has_spaces:
                cells = cells.str.strip_chars().str.strip_chars('\ufeff"')
            is_same = (cells == field.heading.strip()).fill_null(not field.heading.strip())
            repeats = repeats[is_same.arg_true().to_numpy()]
        return self.take(np.delete(np.arange(len(self)), repeats)) if len(repeats) else self


def fields_of(header: Sequence[str], columns: Iterable[pl.Series]) -> list[Field]:
    named = zip(unique_names(header), header, columns, strict=True)
    return [Field(name, heading, cells.alias("")) for name, heading, cells in named]


def only_where(kept: Mask, cells: pl.Series) -> pl.Series:
    """`cells`, with null in place of those that are not `kept`."""
    return cells if kept.all() else cells.zip_with(pl.Series(kept), cells.clear(len(cells)))
