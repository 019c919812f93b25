"""Customers who want several items or none, such as a family that needs three seats.

A customer's value is what they pay for the whole order. Those who accept come in random order,
and each order that fits is served. One that does not is declined under the rule "skip", and
closes the sale under "stop".
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall import _checks, _core, _labels
from lastcall._checks import Floats, Mask
from lastcall._errors import InputError, bad_argument, bad_entry
from lastcall._limits import DEFAULT_GAP, Progress, limits
from lastcall._result import Record, Result

__all__ = ["Evaluation", "Plan", "Rule", "evaluate", "solve"]

Rule: TypeAlias = Literal["skip", "stop"]

# The core counts items in 64 bits, and needs room to add two counts.
_MOST_ITEMS = 2**62
_TOO_MANY = 3 * 2**61


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Record):
    """What an offer earns.

    Attributes
    ----------
    revenue
        The expected revenue.
    standard_error
        0 if `revenue` is exact, and positive if it is simulated.
    """

    revenue: float
    standard_error: float


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """Who gets the offer, beside `revenue`, `upper_bound`, `gap` and `status`.

    Attributes
    ----------
    standard_error
        0 if `revenue` is exact. Otherwise it is simulated, and `status` is "feasible".
    offer
        Whether each customer gets the offer, in the caller's order.
    items, rule
        As given to `solve`.
    """

    standard_error: float
    offer: Mask
    items: int
    rule: Rule


def solve(
    values: ArrayLike,
    probabilities: ArrayLike,
    quantities: ArrayLike,
    *,
    items: int,
    rule: Rule = "skip",
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Chooses who gets the offer, and proves how far that can be from the best choice.

    Up to 14 customers, every offer is tried. If all quantities are equal this is `lastcall.solve`,
    and if all probabilities are 1 it is a knapsack. Otherwise the knapsack relaxation is rounded
    and improved by additions, removals and swaps. The plan never earns less than the best offer
    to orders of one quantity. No order larger than the stock gets the offer.

    Parameters
    ----------
    values, probabilities, quantities
        What each customer pays for their whole order, their chance of accepting, and how many
        items they want: a whole number from 1 up.
    items
        How many items there are to sell.
    rule
        "skip" declines an order that does not fit and goes on. "stop" closes the sale.
    gap, time_limit, threads, progress
        As in `lastcall.solve`. Trying every offer, and scoring the plan, always finish.

    Examples
    --------
    >>> plan = solve([100, 150, 330], [0.5, 0.5, 0.9], [1, 2, 3], items=3)
    >>> plan.offer, round(plan.revenue, 2), plan.status
    (array([False, False,  True]), 297.0, 'optimal')
    """
    run = limits(gap, time_limit, threads, progress)
    items = _checks.count("items", items)
    orders = _orders(values, probabilities, quantities, items, rule)
    _labels.check_order(values=values, probabilities=probabilities, quantities=quantities)
    conclusion, standard_error, offer = _core.bulk_solve(orders, run)
    return Plan(*conclusion, standard_error, offer, items, rule)


def evaluate(
    values: ArrayLike,
    probabilities: ArrayLike,
    quantities: ArrayLike,
    offer: ArrayLike | None = None,
    *,
    items: int,
    rule: Rule = "skip",
) -> Evaluation:
    """The expected revenue of an offer: exact where that is affordable, and otherwise simulated.

    It is always exact for up to 20 offers; under "stop", for up to 1,000 offers and 1,000 items;
    and under "skip", for up to four quantities, 20 items and 40 expected acceptances. A
    simulation has a fixed seed, so the same input gives the same result.

    Parameters
    ----------
    values, probabilities, quantities, items, rule
        As in `solve`.
    offer
        For each customer a boolean, or the chance that the offer is sent. None is everyone. It is
        scored as given, so under "stop" an order larger than the stock closes the sale.

    Examples
    --------
    >>> evaluate([100, 150, 330], [0.5, 0.5, 0.5], [1, 2, 3], items=3)
    Evaluation(revenue=195.208333, standard_error=0)
    """
    run = limits()
    orders = _orders(values, probabilities, quantities, _checks.count("items", items), rule)
    _labels.check_order(
        values=values, probabilities=probabilities, quantities=quantities, offer=offer
    )
    return Evaluation(*_core.bulk_evaluate(orders, _checks.sent(offer, len(orders[0])), run))


def _orders(
    values: ArrayLike, probabilities: ArrayLike, quantities: ArrayLike, items: int, rule: Rule
) -> tuple[Floats, Floats, NDArray[np.uint64], int, bool]:
    """The sale, as the core takes it."""
    amounts, chances = _checks.customers(values, probabilities)
    counts = _quantities(quantities)
    _checks.same_length("quantities", counts, len(amounts))
    if not isinstance(rule, str) or rule not in get_args(Rule):
        raise bad_argument("rule", f"must be 'skip' or 'stop', not {rule!r}")
    if items > _MOST_ITEMS and sum(counts.tolist()) > _MOST_ITEMS:
        problem = f"must be at most {_MOST_ITEMS:,} when the quantities add up to more than that"
        raise bad_argument("items", problem)
    return amounts, chances, counts, min(items, _MOST_ITEMS), rule == "stop"


def _quantities(data: ArrayLike) -> NDArray[np.uint64]:
    """Whole numbers from 1 up. Integers stay exact, unless no stock could be as large."""
    entries = _checks.array("quantities", data)
    if entries.dtype.kind not in "iuf":
        return np.array([_quantity(*each) for each in enumerate(entries)], dtype=np.uint64)
    is_float = entries.dtype.kind == "f"
    valid = entries >= 1
    if is_float:
        valid &= np.isfinite(entries) & (entries == np.floor(entries))
    if not valid.all():
        first = int(np.argmin(valid))
        _quantity(first, entries[first])
    wide = entries.astype(np.float64 if is_float else np.uint64)
    return np.ascontiguousarray(np.minimum(wide, _TOO_MANY), dtype=np.uint64)


def _quantity(position: int, given: object) -> int:
    try:
        return min(_checks.count("quantities", given, 1), _TOO_MANY)
    except InputError as error:
        raise bad_entry("quantities", (position,), error.problem) from None
