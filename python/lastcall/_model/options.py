"""The kinds of argument that a solver takes.

An argument is declared once, as one of these kinds. The kind says how it is checked, whether a
table may name a column for it, and what sort of flag it gets.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lastcall._model import checks
from lastcall._model.checks import LARGEST_COUNT, Floats, Mask, Range
from lastcall._model.errors import InputError, bad_argument, bad_entry
from lastcall._model.groups import Groups

_COUNT = Range(0, LARGEST_COUNT, f"a whole number from 0 to {LARGEST_COUNT}")
# No stock is so large, and the core can still add two such quantities in 64 bits.
_TOO_MANY = 3 * 2**61


@dataclass(frozen=True, eq=False, repr=False)
class Option(ABC):
    """An argument of a solver."""

    name: str
    help: str
    """One sentence, for the command line."""
    default: Any = None
    blank: float | None = None
    """What an empty cell of its column stands for. Without this, an empty cell is an error."""

    @property
    def table_name(self) -> str:
        """Its name in `solve_table` and, with dashes, on the command line."""
        return self.name

    def names_column(self, given: object) -> bool:
        """Whether `solve_table` takes what it was `given` for the name of a column."""
        return isinstance(given, str)

    def is_set(self, given: object) -> bool:
        """Whether what was `given` asks for anything. None and the default do not."""
        is_default = isinstance(given, int | float | str) and given == self.default
        return not (given is None or is_default)

    @abstractmethod
    def check(self, given: Any, size: int | None) -> Any:
        """The argument as a solver can trust it, for `size` customers if that is known yet."""

    def check_column(self, entries: NDArray[Any], groups: Groups) -> Any:
        """The same from a column of a table, whose sales are the `groups`."""
        return self.check(entries, groups.size)


class Input(Option):
    """A column that the solver cannot do without. Its `default` is the column's usual name."""

    @property
    def table_name(self) -> str:
        return str(self.default)

    def names_column(self, given: object) -> bool:
        return True


@dataclass(frozen=True, eq=False, repr=False)
class Numbers(Input):
    """A number for each customer."""

    allowed: Range = checks.AMOUNT

    def check(self, given: Any, size: int | None) -> Floats:
        entries = checks.floats(self.name, given, self.allowed)
        if size is not None and size != len(entries):
            checks.same_length(self.name, entries, size)
        return entries

    def check_column(self, entries: NDArray[Any], groups: Groups) -> Floats:
        return _column_of_numbers(self.name, entries, self.allowed, self.blank)


class Quantities(Input):
    """A whole number from 1 up for each customer. Any that a stock could meet is kept exactly."""

    def check(self, given: Any, size: int | None) -> NDArray[np.uint64]:
        entries = checks.array(self.name, given)
        if entries.dtype.kind in "iuf":
            counts = self._of_numbers(entries)
        else:
            counts = np.array([self._one(*each) for each in enumerate(entries)], dtype=np.uint64)
        if size is not None:
            checks.same_length(self.name, counts, size)
        return counts

    def _of_numbers(self, entries: NDArray[Any]) -> NDArray[np.uint64]:
        is_float = entries.dtype.kind == "f"
        valid = entries >= 1
        if is_float:
            valid &= np.isfinite(entries) & (entries == np.floor(entries))
        if not valid.all():
            first = int(np.argmin(valid))
            self._one(first, entries[first])
        wide = entries.astype(np.float64 if is_float else np.uint64)
        return np.ascontiguousarray(np.minimum(wide, _TOO_MANY), dtype=np.uint64)

    def _one(self, position: int, given: object) -> int:
        try:
            return min(checks.count(self.name, given, 1), _TOO_MANY)
        except InputError as error:
            raise bad_entry(self.name, (position,), error.problem) from None


class Key(Input):
    """Ids that group the rows of a sale. A table gives them as small whole numbers."""

    def check(self, given: Any, size: int | None) -> Groups:
        return self.check_column(given, Groups(len(given)))

    def check_column(self, entries: NDArray[Any], groups: Groups) -> Groups:
        return groups.split(entries)


class SharedKey(Key):
    """Ids that stand for the same customer in every sale."""

    def check_column(self, entries: NDArray[Any], groups: Groups) -> Groups:
        return Groups(groups.size).split(entries)


@dataclass(frozen=True, eq=False, repr=False)
class Count(Option):
    """A whole number for each sale. A column repeats it on all of the sale's rows."""

    least: int = 0

    def check(self, given: Any, size: int | None) -> int:
        return checks.count(self.name, given, self.least)

    def check_column(self, entries: NDArray[Any], groups: Groups) -> int | NDArray[np.uintp]:
        each = groups.constant(self.name, self._whole_numbers(entries), "throughout a sale")
        # One sale has one number, as if it were given so. With no rows, the least will do.
        return each if groups.group_of is not None else max(int(each[0]), self.least)

    def _whole_numbers(self, entries: NDArray[Any]) -> NDArray[np.uintp]:
        counts = checks.floats(self.name, entries, _COUNT)
        for row in np.flatnonzero(counts % 1)[:1]:
            raise bad_entry(self.name, (row,), f"must be a whole number, not {counts[row]}")
        whole = counts.astype(np.uintp)
        for row in np.flatnonzero(whole < self.least)[:1]:
            raise bad_entry(self.name, (row,), f"must be at least {self.least}, not {whole[row]}")
        return whole


class CustomerCount(Count):
    """A whole number for each customer. A column repeats it on their rows in all the sales."""

    def check_column(self, entries: NDArray[Any], groups: Groups) -> NDArray[np.uintp]:
        return self._whole_numbers(entries)


@dataclass(frozen=True, eq=False, repr=False)
class Amount(Option):
    """Money: one number for all customers, or one for each. At its default it has no effect."""

    allowed: Range = checks.COST

    def check(self, given: Any, size: int | None) -> float | Floats | None:
        if type(given) is float:
            number = checks.number(self.name, given, self.allowed)
        elif (entries := checks.each(self.name, given, self.allowed, size or 0)).ndim:
            return entries
        else:
            number = float(entries)
        return None if number == self.default else number

    def check_column(self, entries: NDArray[Any], groups: Groups) -> Floats:
        return _column_of_numbers(self.name, entries, self.allowed, self.blank)


class Ranks(Option):
    """A number for each customer, of which only the order matters."""

    def names_column(self, given: object) -> bool:
        return given is not None

    def check(self, given: Any, size: int | None) -> Floats:
        numbers = checks.priorities(self.name, given)
        checks.same_length(self.name, numbers, size or 0)
        return numbers


class Marks(Option):
    """Yes or no for each customer."""

    def names_column(self, given: object) -> bool:
        return given is not None

    def check(self, given: Any, size: int | None) -> Mask:
        return checks.mask(self.name, given, size or 0)

    def check_column(self, entries: NDArray[Any], groups: Groups) -> Mask:
        if entries.dtype.kind not in "bO" and len(entries):
            problem = f"so its column must hold True and False, not {entries.dtype}"
            raise bad_argument(self.name, f"must be a boolean mask, {problem}")
        return self.check(entries, groups.size)


@dataclass(frozen=True, eq=False, repr=False)
class Choice(Option):
    """One of a few words, for all the sales."""

    words: tuple[str, ...] = ()

    def names_column(self, given: object) -> bool:
        return False

    def check(self, given: Any, size: int | None) -> Any:
        if isinstance(given, str) and given in self.words:
            return given
        few = len(self.words) == 2
        wanted = " or ".join(map(repr, self.words)) if few else f"one of {', '.join(self.words)}"
        raise bad_argument(self.name, f"must be {wanted}, not {given!r}")


class Derived(Option):
    """What the package works out from other arguments, and so has checked already."""

    def names_column(self, given: object) -> bool:
        return False

    def check(self, given: Any, size: int | None) -> Any:
        return given


def _column_of_numbers(
    name: str, entries: NDArray[Any], allowed: Range, blank: float | None
) -> Floats:
    """Numbers in the `allowed` range. A NaN becomes `blank`, and without that is an error."""
    if blank is None:
        return checks.floats(name, entries, allowed)
    numbers = checks.as_floats(name, entries)
    missing = np.isnan(numbers)
    checks.floats(name, np.where(missing, 0.0, numbers), allowed)
    return np.where(missing, blank, numbers)
