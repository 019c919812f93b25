"""A price for each customer, who accepts less often the higher it is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lastcall import _checks, _core, _labels
from lastcall._checks import AMOUNT, Floats
from lastcall._demand import Demand, Exponential, Linear, Logistic, Menu, RisingDemandWarning
from lastcall._errors import bad_argument, bad_entry
from lastcall._limits import DEFAULT_GAP, Progress, limits
from lastcall._result import Result

__all__ = ["Exponential", "Linear", "Logistic", "Menu", "PriceList", "RisingDemandWarning", "solve"]

_NO_FLOOR, _NO_CEILING = np.array([-np.inf]), np.array([np.inf])
_FLOOR = AMOUNT._replace(low=-np.inf)
_CEILING = AMOUNT._replace(high=np.inf)


@dataclass(frozen=True, eq=False, repr=False)
class PriceList(Result):
    """The prices and what to expect, beside `revenue`, `upper_bound`, `gap` and `status`.

    Attributes
    ----------
    prices
        Each customer's price, in the caller's order; NaN where no offer goes.
    probabilities
        Each customer's chance of accepting that price; 0 where no offer goes.
    win_probabilities
        Each customer's chance of accepting and winning an item.
    expected_sold
        The mean number of items sold.
    expected_turned_away
        The mean number of customers who accept and get nothing.
    sellout_probability
        The chance that no item is left.
    single_price
        The best price for everyone alike, or NaN if none earns anything. It goes to every customer
        whose menu and limits allow it, and whose unit cost it exceeds.
    single_price_revenue
        What that price earns, net of unit costs.
    """

    prices: Floats
    probabilities: Floats
    win_probabilities: Floats
    expected_sold: float
    expected_turned_away: float
    sellout_probability: float
    single_price: float
    single_price_revenue: float


def solve(
    demand: Demand,
    *,
    items: int = 1,
    unit_cost: ArrayLike = 0.0,
    min_price: ArrayLike | None = None,
    max_price: ArrayLike | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> PriceList:
    """Chooses a price, or no offer, for each customer, and bounds what any prices could earn.

    A menu of up to a million combinations is solved exactly. Otherwise the prices are improved
    until no one customer's price can gain, and the bound comes from a relaxation.

    Parameters
    ----------
    demand
        A `Menu`, or `Logistic`, `Linear` or `Exponential` curves.
    items
        How many items there are to sell.
    unit_cost
        What a sale gives up: one number, or one for each customer. Revenue is net of it.
    min_price, max_price
        The lowest and the highest price allowed: one number, or one for each customer.
    gap, time_limit, threads, progress
        As in `lastcall.solve`.

    Raises
    ------
    InputError
        For input that cannot be used, such as a `min_price` above the `max_price`.

    Examples
    --------
    >>> result = solve(Linear(0, 1))
    >>> result.prices, result.revenue, result.status
    (array([0.5]), 0.25, 'optimal')
    """
    run = limits(gap, time_limit, threads, progress)
    items = _checks.items(items)
    given = unit_cost, min_price, max_price
    if isinstance(demand, Menu):
        size, points = demand.probabilities.shape
        tables = demand.prices.reshape(-1), demand.probabilities.reshape(-1)
        found = _core.price_menus(*tables, (size, points), _terms(size, *given), items, run)
    else:
        family, columns = _curves(demand)
        found = _core.price_curves(family, columns, _terms(len(columns[0]), *given), items, run)
    _labels.check_order(
        demand._labels, unit_cost=unit_cost, min_price=min_price, max_price=max_price
    )
    conclusion, each_customer, figures = found
    return PriceList(*conclusion, *each_customer, *figures)


def _curves(demand: object) -> tuple[str, list[Floats]]:
    match demand:
        case Logistic():
            return "logistic", [demand.midpoint, demand.scale]
        case Linear():
            return "linear", [demand.low, demand.high]
        case Exponential():
            return "exponential", [demand.mean]
    problem = f"must be a Menu, Logistic, Linear or Exponential, not {type(demand).__name__}"
    raise bad_argument("demand", problem)


def _terms(
    size: int, unit_cost: ArrayLike, min_price: ArrayLike | None, max_price: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    """The cost, floor and ceiling, each with one entry for all customers or one for each."""
    cost = _checks.each("unit_cost", unit_cost, AMOUNT, size)
    floor = _NO_FLOOR if min_price is None else _checks.each("min_price", min_price, _FLOOR, size)
    if max_price is None:
        return cost.reshape(-1), floor.reshape(-1), _NO_CEILING
    ceiling = _checks.each("max_price", max_price, _CEILING, size)
    if (crossed := floor > ceiling).any():
        at = tuple(np.argwhere(crossed)[0])
        low, high = (each[at] for each in np.broadcast_arrays(floor, ceiling))
        raise bad_entry("min_price", at, f"must not be above the highest price ({high}), not {low}")
    return cost.reshape(-1), floor.reshape(-1), ceiling.reshape(-1)
