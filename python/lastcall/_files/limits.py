"""How large a file may be. Each limit is checked before the memory is spent."""

from typing import NamedTuple

from lastcall._errors import InputError


class Limit(NamedTuple):
    most: int
    unit: str

    def check(self, size: int, place: str) -> None:
        if size > self.most:
            raise InputError(f"{place}: is over the limit of {self.most:,} {self.unit}")


BYTES = Limit(4_000_000_000, "bytes")
UNPACKED_BYTES = Limit(2_000_000_000, "bytes, once unpacked")
ROWS = Limit(100_000_000, "rows")
COLUMNS = Limit(20_000, "columns")
CELLS = Limit(1_000_000_000, "cells")
SHEET_CELLS = Limit(200_000_000, "cells between a sheet's first and last")

HEADER_ROWS = 200
"""The header is looked for in this many rows."""
