"""How large a file may be. Each limit is checked before the memory is spent."""

import io
from typing import Any, NamedTuple

from lastcall._model.errors import InputError


class Limit(NamedTuple):
    most: int
    unit: str

    def check(self, size: int, place: str) -> None:
        if size > self.most:
            raise InputError(f"{place}: is over the limit of {self.most:,} {self.unit}")

    def read(self, stream: Any, place: str) -> bytes:
        """All of a stream that does not say how long it is."""
        buffer = io.BytesIO()
        while block := stream.read(1 << 24):
            buffer.write(block)
            self.check(buffer.tell(), place)
        return buffer.getvalue()


BYTES = Limit(4_000_000_000, "bytes")
UNPACKED_BYTES = Limit(2_000_000_000, "bytes, once unpacked")
ROWS = Limit(100_000_000, "rows")
COLUMNS = Limit(20_000, "columns")
CELLS = Limit(1_000_000_000, "cells")
EMPTY_CELLS = Limit(20_000_000, "empty cells in the rows and columns that it uses")
CELLS_PER_FILLED = 50
"""Each filled cell allows this many cells on top of `EMPTY_CELLS`."""

# What an .xlsx sheet can hold, below its header.
SHEET_ROWS = Limit(1_048_575, "rows in a sheet. Use .csv or .parquet.")
SHEET_COLUMNS = Limit(16_384, "columns in a sheet. Use .csv or .parquet.")
CELL_CHARACTERS = Limit(32_767, "characters in a sheet's cell. Use .csv or .parquet.")

HEADER_ROWS = 200
"""The header is looked for in this many rows."""


def check_table(rows: int, columns: int, place: str) -> None:
    COLUMNS.check(columns, place)
    ROWS.check(rows, place)
    CELLS.check(rows * columns, place)


def check_density(cells: int, filled: int, place: str) -> None:
    """Refuse a small file whose scattered cells would make a vast table."""
    EMPTY_CELLS.check(cells - CELLS_PER_FILLED * filled, place)
