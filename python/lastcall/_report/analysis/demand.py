"""What customers would do at prices other than the plan's."""

import numpy as np

from lastcall import _core
from lastcall._model.checks import Floats, Mask
from lastcall._model.solver import Sales
from lastcall._solvers.pricing import Pricing


def is_menu(sales: Sales) -> bool:
    return "price" in sales.arguments


def limits(sales: Sales) -> tuple[Floats | float, Floats | float]:
    return sales.arguments.get("min_price", -np.inf), sales.arguments.get("max_price", np.inf)


def chances(sales: Sales, prices: Floats | float, run: _core.Limits) -> Floats:
    """The chance of each curve's accepting its price."""
    return _solver(sales).chances(sales, prices, run)


def best_offers(
    sales: Sales, bids: Floats | float, run: _core.Limits
) -> tuple[Floats, Floats, Mask]:
    """The prices that earn most above the unit cost and each row's bid price, and their chances.

    The mask has one row of each customer who has any price that is allowed.
    """
    floor, ceiling = limits(sales)
    costs = sales.arguments.get("unit_cost", 0.0) + bids
    if not is_menu(sales):
        prices = np.clip(_solver(sales).peaks(sales, costs, run), floor, ceiling)
        return prices, chances(sales, prices, run), np.ones(len(prices), np.bool_)
    prices, accepting, owners = (
        sales["price"],
        np.nan_to_num(sales["probability"]),
        sales["customer"],
    )
    rows = np.flatnonzero((accepting > 0) & (floor <= prices) & (prices <= ceiling))
    gains, best = (accepting * (prices - costs))[rows], np.full(owners.count, -np.inf)
    np.maximum.at(best, owners.numbers[rows], gains)
    rows = rows[gains == best[owners.numbers[rows]]]
    chosen = np.zeros(len(prices), np.bool_)
    chosen[rows[np.unique(owners.numbers[rows], return_index=True)[1]]] = True
    return prices, accepting, chosen


def at_one_price(sales: Sales, prices: Floats, run: _core.Limits) -> Floats:
    """How many would accept if all were asked one of these `prices`, for each of them.

    A customer whose menu lacks the price is asked their next higher one.
    """
    allowed = ~sales.barred
    if not is_menu(sales):
        return np.array([chances(sales, price, run).sum(where=allowed) for price in prices])
    rows = np.flatnonzero(allowed & ~np.isnan(sales["probability"]))
    rows = rows[np.lexsort((sales["price"][rows], sales["customer"].numbers[rows]))]
    accepting, points = sales["probability"][rows], sales["price"][rows]
    # What is lost once the price rises past each point.
    has_next = np.diff(sales["customer"].numbers[rows].astype(np.intp), append=-1) == 0
    drops = accepting - np.where(has_next, np.roll(accepting, -1), 0)
    return np.array([drops.sum(where=points >= price) for price in prices])


def _solver(sales: Sales) -> Pricing:
    assert isinstance(sales.solver, Pricing)
    return sales.solver
