"""The one error that bad input raises."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import SupportsInt

_MOST_NAMED = 10


class InputError(ValueError):
    """Input that `lastcall` cannot use. The message names the argument, position and value.

    Attributes
    ----------
    argument
        The argument or column at fault, or None.
    positions
        The customers at fault, counted from 0. Empty if the fault is nobody's in particular.
    problem
        What is wrong, without the argument and the positions.
    """

    __module__ = "lastcall"

    _sale: int | None = None
    """The number of the sale at fault, where no row is. A table adds its name."""
    _is_one_customer = False
    """Whether the rows at fault are those of one customer, whom a table then names."""

    def __init__(
        self,
        message: str,
        *,
        argument: str | None = None,
        positions: Iterable[int] = (),
        problem: str | None = None,
    ) -> None:
        super().__init__(message)
        self.argument = argument
        self.positions = tuple(map(int, positions))
        self.problem = message if problem is None else problem


class Problems:
    """Gathers errors, so that the user hears of them all at once."""

    def __init__(self) -> None:
        self.errors: dict[str, InputError] = {}

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors.setdefault(str(error), error)

    def raise_any(self) -> None:
        """Raises the first error, with the others as its notes."""
        if self.errors:
            first, *others = self.errors.values()
            for other in others:
                first.add_note(str(other))
            raise first


def bad_argument(argument: str, problem: str) -> InputError:
    """The error for an argument as a whole: "items must be ..."."""
    return InputError(f"{argument} {problem}", argument=argument, problem=problem)


def bad_entry(argument: str, index: tuple[int, ...], problem: str) -> InputError:
    """The error for one entry of an array: "values[3] must be ..."."""
    place = f"[{', '.join(str(int(axis)) for axis in index)}]" if index else ""
    return InputError(
        f"{argument}{place} {problem}", argument=argument, positions=index[-1:], problem=problem
    )


def bad_customers(argument: str, positions: Iterable[int], problem: str) -> InputError:
    """The error for several customers together."""
    positions = tuple(positions)
    message = f"{argument} {problem}: the customers at positions {listed(positions)}"
    return InputError(message, argument=argument, positions=positions, problem=problem)


def bad_customer(argument: str, rows: Iterable[int], problem: str) -> InputError:
    """The error for some rows of one customer who is in several sales."""
    error = bad_customers(argument, rows, problem)
    error._is_one_customer = True
    return error


def in_sale(error: InputError, sale: SupportsInt) -> InputError:
    """The same error, as the fault of one sale of a table."""
    error._sale = int(sale)
    return error


def warn(warning: Warning) -> None:
    """Gives a warning at the line where the user's code called this package."""
    ours = ("lastcall", "functools")  # A cached property is called through the second.
    caller, level = sys._getframe(), 1
    while caller.f_back and caller.f_globals.get("__name__", "").split(".")[0] in ours:
        caller, level = caller.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def listed(positions: tuple[int, ...]) -> str:
    """The first few positions, and how many more there are."""
    more = len(positions) - _MOST_NAMED
    return ", ".join(map(str, positions[:_MOST_NAMED])) + (f" and {more} more" if more > 0 else "")
