"""How each customer's chance of accepting depends on the price."""

import math
import warnings
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lastcall._model import checks, labels
from lastcall._model.checks import AMOUNT, LARGEST, PROBABILITY, Floats, Range
from lastcall._model.errors import InputError, bad_argument, bad_customers, bad_entry, listed
from lastcall._model.result import Record

POSITIVE = Range(math.ulp(0.0), LARGEST, f"positive and no larger than {LARGEST:g}")
MOST_CELLS = 100_000_000
"""The prices and chances of a menu with so many cells take 1.6 GB."""


class RisingDemandWarning(UserWarning):
    """Some customers, those at `positions`, are likelier to accept a higher price."""

    __module__ = "lastcall.pricing"

    positions: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Menu(Record):
    """Price points, with the chance that each customer accepts each.

    Probabilities that rise with the price are solved as given, with a warning.

    Parameters
    ----------
    prices
        The price points, in any order: one row for all customers, or a row for each.
    probabilities
        A row for each customer, with an entry for each price point. NaN or None, here or in
        `prices`, is a gap: that price is not open to that customer.
    """

    __module__ = "lastcall.pricing"

    prices: Floats
    probabilities: Floats

    def __init__(self, prices: ArrayLike, probabilities: ArrayLike) -> None:
        points = _with_gaps("prices", prices, AMOUNT, (1, 2))
        chances = _with_gaps("probabilities", probabilities, PROBABILITY, (2,))
        if points.shape not in (chances.shape, chances.shape[1:], (1, chances.shape[1])):
            raise bad_argument(
                "prices",
                f"has shape {points.shape}, but probabilities has {chances.shape[0]} customers "
                f"and {chances.shape[1]} price points",
            )
        self.__setstate__({"prices": points, "probabilities": chances})
        # One row of prices is labelled by price point, and a table by customer too.
        labels.check_order({"prices": prices, "probabilities": probabilities})
        each_customer = {"prices": prices} if points.ndim == 2 else {}
        self._labelled(
            labels.check_order({**each_customer, "probabilities": probabilities}, axis="index")
        )
        _check_order(np.atleast_2d(points), chances)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Logistic(Record):
    """The curves p(r) = 1 / (1 + exp((r − midpoint) / scale)).

    Each parameter is one number for all customers, or one for each.

    Parameters
    ----------
    midpoint
        The price that the customer accepts half of the time.
    scale
        The rise in price that divides the odds of accepting by e. It is positive.
    """

    __module__ = "lastcall.pricing"

    midpoint: Floats
    scale: Floats

    def __init__(self, midpoint: ArrayLike, scale: ArrayLike) -> None:
        self.__setstate__(_parameters(midpoint=(midpoint, AMOUNT), scale=(scale, POSITIVE)))
        self._labelled(labels.check_order({"midpoint": midpoint, "scale": scale}))


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Linear(Record):
    """Curves that fall evenly from p = 1 at the price `low` to p = 0 at the price `high`.

    Each parameter is one number for all customers, or one for each. `high` is above `low`.
    """

    __module__ = "lastcall.pricing"

    low: Floats
    high: Floats

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.__setstate__(_parameters(low=(low, AMOUNT), high=(high, AMOUNT)))
        self._labelled(labels.check_order({"low": low, "high": high}))
        check_slopes(self.low, self.high)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Exponential(Record):
    """The curves p(r) = exp(−r / mean), where `mean` is what each customer would pay on average."""

    __module__ = "lastcall.pricing"

    mean: Floats

    def __init__(self, mean: ArrayLike) -> None:
        self.__setstate__(_parameters(mean=(mean, POSITIVE)))
        self._labelled(labels.check_order({"mean": mean}))


Demand: TypeAlias = Menu | Logistic | Linear | Exponential


def too_large(customers: int, prices: int) -> InputError:
    return InputError(
        f"{customers:,} customers with up to {prices:,} prices each are over the limit of "
        f"{MOST_CELLS:,} for the two multiplied"
    )


def check_slopes(low: Floats, high: Floats) -> None:
    """Refuses a linear curve that does not fall."""
    for at in np.flatnonzero(high <= low)[:1]:
        raise bad_entry("high", (at,), f"must be above low ({low[at]}), not {high[at]}")


def _parameters(**given: tuple[ArrayLike, Range]) -> dict[str, Floats]:
    """A copy of each parameter with an entry for each customer. Numbers alone are one customer."""
    checked = {name: checks.floats(name, *each, (0, 1)) for name, each in given.items()}
    size = next((len(entries) for entries in checked.values() if entries.ndim), 1)
    for name, entries in checked.items():
        if entries.ndim:
            checks.same_length(name, entries, size)
    return {name: np.full(size, entries) for name, entries in checked.items()}


def _with_gaps(name: str, data: ArrayLike, allowed: Range, dimensions: tuple[int, ...]) -> Floats:
    """A copy of `data` as floats in the `allowed` range, with NaN for whatever is missing."""
    data = checks.with_masks(name, data)
    masked = np.ma.getmask(data) if isinstance(data, np.ndarray) else False
    entries = checks.array(name, np.ma.getdata(data) if np.any(masked) else data, dimensions)
    if entries.size > MOST_CELLS:
        raise too_large(*np.atleast_2d(entries).shape)
    if entries.dtype.kind == "O":
        entries = np.where(np.frompyfunc(_is_none, 1, 1)(entries).astype(bool), np.nan, entries)
    try:
        table = np.where(masked, np.nan, checks.as_floats(name, entries))
        checks.floats(name, np.where(np.isnan(table), 0.0, table), allowed, dimensions)
    except InputError as error:
        # The last index is a price point here, and would be taken for a customer.
        error.positions = ()
        raise
    return np.ascontiguousarray(table)


def _is_none(entry: object) -> bool:
    return entry is None or type(entry).__name__ == "NAType"  # The second is pandas.NA.


def _check_order(prices: Floats, probabilities: Floats) -> None:
    """Refuses a price that a customer has twice, and warns of chances that rise with the price."""
    # Sorting takes more than twice the memory, and most menus are in order already.
    if not (prices[:, 1:] > prices[:, :-1]).all():
        prices = np.where(np.isnan(probabilities), np.nan, prices)
        order = np.argsort(prices, axis=1)
        prices = np.take_along_axis(prices, order, axis=1)
        probabilities = np.take_along_axis(probabilities, order, axis=1)
        probabilities[np.isnan(prices)] = np.nan
        rows, points = np.nonzero(prices[:, 1:] == prices[:, :-1])
        if len(rows):
            price = prices[rows[0], points[0]]
            raise bad_customers(
                "prices", np.unique(rows[prices[rows, points] == price]), f"has {price} twice"
            )
    least_so_far = np.fmin.accumulate(probabilities, axis=1)
    if len(rising := np.flatnonzero((probabilities > least_so_far).any(axis=1))):
        positions = tuple(rising.tolist())
        warning = RisingDemandWarning(
            f"probabilities rise with the price for the customers at positions {listed(positions)}"
            "; the menu is solved as given"
        )
        warning.positions = positions
        warnings.warn(warning, stacklevel=3)
