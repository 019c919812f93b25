"""What every file format is read into: named columns of cells, and where each row stood."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray


@dataclass(frozen=True)
class Grid:
    """The rows below a file's header."""

    cells: pl.DataFrame
    """As written: text, unless the format stores types. Column names are made unique."""
    header: list[str]
    """The name of each column of `cells` in the file, where it may be blank or repeated."""
    lines: NDArray[np.int64]
    """The number that the user's editor shows beside each row."""
    place: str
    """The file, and the sheet if there is one."""
    unit: str = "row"
    header_line: int | None = None
    stored_numbers: dict[str, pl.Series] = field(default_factory=dict)
    """For a sheet's columns that mix text and numbers: the numbers, null where a cell is text."""
    from_spreadsheet: bool = False

    def without_empty(self) -> Self:
        """Drop the rows with nothing in them, and the columns with not even a name."""
        spare = [
            column.name
            for column, name in zip(self.cells, self.header, strict=True)
            if not name.strip() and is_empty(column).all()
        ]
        header = [
            name
            for column, name in zip(self.cells.columns, self.header, strict=True)
            if column not in spare
        ]
        grid = replace(self, cells=self.cells.drop(spare), header=header)

        # Each column narrows the suspects, so a clean file costs one pass over one column.
        empty = np.arange(grid.cells.height)
        for column in grid.cells:
            suspects = column if len(empty) == len(column) else column.gather(empty)
            empty = empty[is_empty(suspects).to_numpy()]
        if not len(empty):
            return grid
        rows = np.delete(np.arange(grid.cells.height), empty)
        return replace(
            grid,
            cells=grid.cells[rows],
            lines=grid.lines[rows],
            stored_numbers={name: stored[rows] for name, stored in grid.stored_numbers.items()},
        )


def is_empty(cells: pl.Series) -> pl.Series:
    """Which cells hold nothing, or only spaces."""
    if cells.dtype == pl.String:
        if not cells.has_nulls() and cells.is_between(pl.lit("!"), pl.lit("~")).all():
            return cells.is_null()  # Each cell starts with a visible character.
        return (cells.str.strip_chars() == "").fill_null(True)
    return cells.is_null()
