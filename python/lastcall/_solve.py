"""Who should get the offer."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from lastcall._model import labels
from lastcall._model.checks import Floats, Mask
from lastcall._model.limits import DEFAULT_GAP, Progress, limits
from lastcall._model.result import Result
from lastcall._model.rules import OFFER_COST, TURN_AWAY_COST
from lastcall._model.solver import Plans
from lastcall._solvers.single import SINGLE, Method


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """Who gets the offer and what to expect, beside `revenue`, `upper_bound`, `gap` and `status`.

    Attributes
    ----------
    offer
        Whether each customer gets the offer, in the caller's order.
    method, items
        As given to `solve`.
    win_probabilities
        Each customer's chance of accepting and winning an item.
    expected_sold
        The mean number of items sold.
    expected_turned_away
        The mean number of customers who accept and get nothing.
    sellout_probability
        The chance that no item is left.
    bid_price
        The value above which one more customer would be worth an offer that is free and within
        any cap, at the least cost of turning away. It is infinite with no items, and NaN where
        priorities differ.
    """

    __module__ = "lastcall"

    offer: Mask
    method: Method
    items: int
    win_probabilities: Floats
    expected_sold: float
    expected_turned_away: float
    sellout_probability: float
    bid_price: float


def solve(
    values: ArrayLike,
    probabilities: ArrayLike,
    *,
    items: int = 1,
    method: Method = "auto",
    max_offers: int | None = None,
    offer_cost: ArrayLike = OFFER_COST.default,
    turn_away_cost: ArrayLike = TURN_AWAY_COST.default,
    priority: ArrayLike | None = None,
    include: ArrayLike | None = None,
    exclude: ArrayLike | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Chooses who gets the offer, and proves how far that can be from the best choice.

    Parameters
    ----------
    values, probabilities
        What each customer pays, and their chance of accepting.
    items
        How many items there are to sell.
    method
        "auto" searches for the optimum and a proof. "exhaustive" tries every subset of up to 40
        customers, or 24 with priorities. "threshold", "lp", "lp2" and "hyperbolic" offer to
        everyone above some value, the last two for one item only. "in_out" and "swap" are local
        searches.
    max_offers
        The most offers that may go out.
    offer_cost
        What an offer costs: one number, or one for each customer.
    turn_away_cost
        What it costs when a customer accepts and gets nothing: one number, or one for each.
    priority
        A number for each customer. Of those who accept, the highest win, and among equal ones
        the first to reply. `values` gives the items to the best who accept.
    include, exclude
        Boolean masks of who must, and who must not, get the offer.
    gap
        The relative gap between revenue and bound that counts as optimal.
    time_limit
        Seconds from the call after which a search returns what it has. Without one it stops after
        a fixed count of work, so the same input gives the same plan. That takes one to five seconds
        on one thread, and about a third less on two.
    threads
        The most threads to use. The default is `LASTCALL_THREADS`, or one for each core.
    progress
        Called as ``progress(revenue, upper_bound, done)`` every 50 ms and once at the end, where
        `done` runs from 0 to 1. An exception that it raises stops the work and reaches the caller.

    Raises
    ------
    InputError
        For input that cannot be used, rules that contradict each other, or a rule that the method
        cannot honour.

    Examples
    --------
    >>> plan = solve([30, 11, 10], [0.2, 0.6, 1.0])
    >>> plan.offer, round(plan.revenue, 2), plan.status
    (array([ True, False,  True]), 12.0, 'optimal')
    """
    run = limits(gap, time_limit, threads, progress)
    given: dict[str, Any] = {
        "values": values,
        "probabilities": probabilities,
        "items": items,
        "method": method,
        "max_offers": max_offers,
        "offer_cost": offer_cost,
        "turn_away_cost": turn_away_cost,
        "priority": priority,
        "include": include,
        "exclude": exclude,
    }
    sale = SINGLE.check(given)
    labels.check_order(**given)
    return as_plan(sale.plan(run))


def as_plan(plans: Plans) -> Plan:
    """The public form of the plan of one sale."""
    sale, columns = plans.sales.arguments, plans.columns
    return plans.result(
        Plan,
        offer=columns["offer"],
        method=sale["method"],
        items=sale["items"],
        win_probabilities=columns["win_probability"],
    )
