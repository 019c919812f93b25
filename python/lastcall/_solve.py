"""Who should get the offer."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lastcall import _checks, _core, _labels, _rules
from lastcall._checks import LARGEST_COUNT, Floats, Mask
from lastcall._limits import DEFAULT_GAP, Progress, limits
from lastcall._result import Result
from lastcall._rules import Method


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
        The value above which one more customer would be worth an offer, campaign rules aside.
        It is infinite with no items.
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
    offer_cost: ArrayLike = 0.0,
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
        customers. "threshold", "lp", "lp2" and "hyperbolic" offer to everyone above some value,
        the last two for one item only. "in_out" and "swap" are local searches.
    max_offers
        The most offers that may go out.
    offer_cost
        What an offer costs: one number, or one for each customer.
    include, exclude
        Boolean masks of who must, and who must not, get the offer.
    gap
        The relative gap between revenue and bound that counts as optimal.
    time_limit
        Seconds from the call after which a search returns what it has. Without one it stops after
        a fixed count of work, worth about two seconds, so the same input gives the same plan.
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
    amounts, chances = _checks.customers(values, probabilities)
    _labels.check_order(
        values=values,
        probabilities=probabilities,
        offer_cost=offer_cost,
        include=include,
        exclude=exclude,
    )
    items = _checks.count("items", items)
    rules = _rules.rules(len(amounts), offer_cost, include, exclude)
    _rules.check_method(method, rules, capped=max_offers is not None)
    if items > 1 and method in _rules.ONE_ITEM_METHODS:
        raise _rules.more_than_one_item(method, items)
    if max_offers is not None:
        max_offers = min(_checks.count("max_offers", max_offers), LARGEST_COUNT)
        if rules.include is not None and np.count_nonzero(rules.include) > max_offers:
            raise _rules.too_many_forced(np.flatnonzero(rules.include), max_offers)
    conclusion, offer, wins, outcomes = _core.solve(
        (amounts, chances, *rules), min(items, LARGEST_COUNT), max_offers, method, run
    )
    return Plan(*conclusion, offer, method, items, wins, *outcomes)
