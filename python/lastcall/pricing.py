"""A price for each customer, who accepts less often the higher it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lastcall._model import labels
from lastcall._model.checks import Floats, Mask
from lastcall._model.limits import DEFAULT_GAP, Progress, limits
from lastcall._model.result import Result, TableResult, read_only
from lastcall._model.rules import refuses_other_rules
from lastcall._solvers import pricing as _solver
from lastcall._solvers.demand import (
    Demand,
    Exponential,
    Linear,
    Logistic,
    Menu,
    RisingDemandWarning,
)
from lastcall._tables.solve import solve_frame

__all__ = [
    "Exponential",
    "Linear",
    "Logistic",
    "Menu",
    "PriceList",
    "RisingDemandWarning",
    "solve",
    "solve_table",
]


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
        whose menu and limits allow it, and whose unit cost it exceeds. Under a cap or a cost, it
        goes to as many of those as pay.
    single_price_revenue
        What that price earns, net of all costs.
    """

    prices: Floats
    probabilities: Floats
    win_probabilities: Floats
    expected_sold: float
    expected_turned_away: float
    sellout_probability: float
    single_price: float
    single_price_revenue: float

    @cached_property
    def offer(self) -> Mask:
        """Whether each customer gets an offer, in the caller's order."""
        return read_only(~np.isnan(self.prices))


@refuses_other_rules
def solve(
    demand: Demand,
    *,
    items: int = 1,
    unit_cost: ArrayLike = 0.0,
    min_price: ArrayLike | None = None,
    max_price: ArrayLike | None = None,
    max_offers: int | None = None,
    offer_cost: ArrayLike = 0.0,
    turn_away_cost: ArrayLike = 0.0,
    exclude: ArrayLike | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> PriceList:
    """Chooses a price, or no offer, for each customer, and bounds what any prices could earn.

    A menu of up to a million combinations is solved exactly. Otherwise the prices are improved
    until no one customer's price can gain, and a search brings the bound within 0.1% of their
    revenue. It goes on to a `gap` of 1e-8 or more, and to any gap under a `time_limit`.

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
    max_offers, offer_cost, turn_away_cost
        As in `lastcall.solve`. They hold for the single price too.
    exclude
        A boolean mask of who must get no offer, not even at the single price.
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
    given = dict(locals())
    run = limits(gap, time_limit, threads, progress)
    labels.check_order(given, getattr(demand, "_labels", None))
    plans = _solver.plan_demand(demand, given, run)
    return plans.result(
        PriceList,
        prices=plans.columns["price"],
        probabilities=plans.columns["probability"],
        win_probabilities=plans.columns["win_probability"],
    )


@refuses_other_rules
def solve_table(
    frame: Any,
    *,
    demand: _solver.Kind | None = None,
    customer: str = "customer",
    price: str = "price",
    probability: str = "probability",
    midpoint: str = "midpoint",
    scale: str = "scale",
    low: str = "low",
    high: str = "high",
    mean: str = "mean",
    by: str | Sequence[str] | None = None,
    items: int | str = 1,
    unit_cost: float | str = 0.0,
    min_price: float | str | None = None,
    max_price: float | str | None = None,
    max_offers: int | str | None = None,
    offer_cost: float | str = 0.0,
    turn_away_cost: float | str = 0.0,
    exclude: str | None = None,
    opted_out: str | None = "opted_out",
    allow_duplicates: bool = False,
    exact_ids: bool = False,
    keep_totals: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> TableResult:
    """Prices every sale in a table, as `solve` would price it alone.

    Curves have a row for each customer, which gains the columns `offer`, `price`, `probability` and
    `win_probability`. Menus have a row for each price that a customer could get. Those rows gain
    `offer`, which marks the price that is chosen, and `win_probability`. The summary has the other
    figures of a `PriceList`. All else is as in `lastcall.solve_table`.

    Parameters
    ----------
    demand
        "menu", "logistic", "linear" or "exponential". By default, the one whose columns are there.
    customer
        The column of ids. Menus need it, and curves have it read if it is there.
    price, probability
        The columns of a menu. A missing probability is a gap. A customer is excluded if any of
        their rows in the sale is, and has the same costs and limits in all of them.
    midpoint, scale, low, high, mean
        The columns of curves, named as the parameters of `Logistic`, `Linear` and `Exponential`.
    unit_cost, min_price, max_price
        A number or a column. A missing limit is no limit.

    Examples
    --------
    >>> import polars as pl
    >>> frame = pl.DataFrame({"flight": [7, 9], "low": [0, 0], "high": [100, 300]})
    >>> solve_table(frame, by="flight").offers["price"].to_list()
    [50.0, 150.0]
    """
    # At its default, the column of ids need not be there.
    return solve_frame(locals() | {"customer": None if customer == "customer" else customer})
