"""A column that says who comes before whom: numbers, dates or times."""

import numpy as np
import polars as pl

from lastcall._files import dates
from lastcall._files.options import Column
from lastcall._files.table import Floats, Table


def priorities(table: Table, column: Column, *, lowest_first: bool) -> Floats:
    """Numbers from 0 up that are in the order of the column, or with `lowest_first` the reverse."""
    ranks = _sort_keys(table, column).rank("dense", descending=lowest_first)
    return ranks.cast(pl.Float64).to_numpy()


def _sort_keys(table: Table, column: Column) -> pl.Series:
    cells = table.in_play(table.field(column).cells)
    if cells.dtype.is_temporal() or cells.dtype == pl.Boolean:
        table.text(column)  # This refuses a blank.
        return cells.to_physical().cast(pl.Int64)
    if cells.dtype == pl.String and dates.has_dates(cells.str.strip_chars()):

        def refuse(wrong: pl.Series, problem: str) -> None:
            table.refuse(wrong.fill_null(False).to_numpy(), column, problem)

        return dates.ranks(table.text(column), refuse)
    numbers = table.numbers(column)
    if np.any(abs(numbers) >= 2.0**53):
        # As floats, long integers such as timestamps could become equal.
        exact = cells.cast(pl.Int64 if np.any(numbers < 0) else pl.UInt64, strict=False)
        return pl.Series(numbers) if exact.has_nulls() else exact
    return pl.Series(numbers + 0.0)
