"""Rows in groups: the sales of a table, or the customers of a menu."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lastcall._model.checks import Mask
from lastcall._model.errors import bad_entry

Rows: TypeAlias = NDArray[np.intp]
"""Positions of rows, or numbers of sales."""


@dataclass(slots=True)
class Groups:
    """`size` rows in `count` groups, which are numbered from 0 in order of first appearance.

    `Groups(size)` is one group, even of no rows, and keeps no arrays.
    """

    size: int
    count: int = 1
    group_of: NDArray[np.uint32] | None = None
    first_rows: Rows | None = None

    @classmethod
    def singletons(cls, size: int) -> "Groups":
        """A group for each row."""
        return cls(size, size, np.arange(size, dtype=np.uint32), np.arange(size))

    @property
    def numbers(self) -> NDArray[np.uint32]:
        """The group of each row."""
        return np.zeros(self.size, np.uint32) if self.group_of is None else self.group_of

    @property
    def firsts(self) -> Rows:
        """The first row of each group that has one."""
        return np.arange(min(self.size, 1)) if self.first_rows is None else self.first_rows

    def split(self, codes: NDArray[Any]) -> "Groups":
        """Smaller groups, whose rows also have equal `codes`, which are small whole numbers."""
        if self.group_of is not None:
            pairs = self.group_of.astype(np.uint64) << 32 | codes.astype(np.uint64)
            codes = np.unique(pairs, return_inverse=True)[1]
        rows = np.arange(self.size)
        first_with = np.full(int(codes.max()) + 1 if self.size else 0, self.size, np.intp)
        np.minimum.at(first_with, codes, rows)
        firsts = first_with[codes]
        is_first = firsts == rows
        first_rows = np.flatnonzero(is_first)
        group_of = (np.cumsum(is_first, dtype=np.uint32) - np.uint32(1))[firsts]
        return Groups(self.size, len(first_rows), group_of, first_rows)

    def tally(self, rows: Mask | Rows | None = None) -> NDArray[np.int64]:
        """How many rows each group has, or how many of these `rows`."""
        if self.group_of is None:
            if rows is None:
                return np.array([self.size])
            return np.array([np.count_nonzero(rows) if rows.dtype == np.bool_ else len(rows)])
        numbers = self.group_of if rows is None else self.group_of[rows]
        return np.bincount(numbers, minlength=self.count).astype(np.int64, copy=False)

    def head(self, size: int) -> "Groups":
        """The groups of the first `size` rows."""
        if self.group_of is None:
            return Groups(size)
        count = int(np.searchsorted(self.firsts, size))
        return Groups(size, count, self.group_of[:size], self.firsts[:count])

    def spread(self, marks: Mask) -> Mask:
        """All the rows of the groups that have a marked row."""
        reached: Mask = (self.tally(marks) > 0)[self.numbers]
        return reached

    def constant(self, name: str, entries: NDArray[Any], within: str) -> NDArray[Any]:
        """The one entry that each group has in all its rows. `within` says what a group is."""
        own = entries[self.firsts] if self.size else np.zeros(self.count, entries.dtype)
        for row in np.flatnonzero(entries != own[self.numbers])[:1]:
            both = f"{own[self.numbers[row]]} and {entries[row]}"
            raise bad_entry(name, (row,), f"must be the same {within}, not {both}")
        return own


def first_repeat(codes: NDArray[Any]) -> Rows:
    """The rows of the first code that comes more than once, if any does."""
    in_order = np.sort(codes)
    if not len(repeats := in_order[1:][in_order[1:] == in_order[:-1]]):
        return np.empty(0, np.intp)
    return np.flatnonzero(codes == codes[np.isin(codes, repeats).argmax()])
