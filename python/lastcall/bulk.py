"""Customers who want several items or none, such as a family that needs three seats.

A customer's value is what they pay for the whole order. Those who accept come in random order,
and each order that fits is served. One that does not is declined under the rule "skip", and
closes the sale under "stop".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from lastcall import _core
from lastcall._model import checks, labels
from lastcall._model.checks import Mask
from lastcall._model.limits import DEFAULT_GAP, Progress, limits
from lastcall._model.result import Record, Result, TableResult, optional_figure
from lastcall._model.rules import refuses_other_rules
from lastcall._solvers.bulk import BULK, Rule
from lastcall._tables.solve import solve_frame

__all__ = ["Evaluation", "Plan", "Rule", "evaluate", "solve", "solve_table"]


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
    expected_turned_away
        The mean number of customers who accept and get nothing. It is simulated if `revenue` is.
    """

    standard_error: float
    offer: Mask
    items: int
    rule: Rule
    expected_turned_away: float = optional_figure()


@refuses_other_rules
def solve(
    values: ArrayLike,
    probabilities: ArrayLike,
    quantities: ArrayLike,
    *,
    items: int,
    rule: Rule = "skip",
    max_offers: int | None = None,
    offer_cost: ArrayLike = 0.0,
    turn_away_cost: ArrayLike = 0.0,
    include: ArrayLike | None = None,
    exclude: ArrayLike | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Chooses who gets the offer, and proves how far that can be from the best choice.

    Up to 14 customers, every offer is tried. If all quantities are equal this is `lastcall.solve`,
    and if all probabilities are 1 it is a knapsack. Otherwise the knapsack relaxation is rounded
    and improved by additions, removals and swaps. Without rules, the plan never earns less than
    the best offer to orders of one quantity. No order larger than the stock gets the offer, unless
    it is included or closes the sale before a forced loss.

    Parameters
    ----------
    values, probabilities, quantities
        What each customer pays for their whole order, their chance of accepting, and how many
        items they want: a whole number from 1 up.
    items
        How many items there are to sell.
    rule
        "skip" declines an order that does not fit and goes on. "stop" closes the sale.
    max_offers, offer_cost, turn_away_cost, include, exclude
        As in `lastcall.solve`. A cost is for the whole order.
    gap, time_limit, threads, progress
        As in `lastcall.solve`. Trying every offer, and scoring the plan, always finish.

    Examples
    --------
    >>> plan = solve([100, 150, 330], [0.5, 0.5, 0.9], [1, 2, 3], items=3)
    >>> plan.offer, round(plan.revenue, 2), plan.status
    (array([False, False,  True]), 297.0, 'optimal')
    """
    plans = BULK.plan_arrays(locals())
    return plans.result(Plan, offer=plans.offer, items=plans.sales["items"], rule=rule)


@refuses_other_rules
def solve_table(
    frame: Any,
    *,
    value: str = "value",
    probability: str = "probability",
    quantity: str = "quantity",
    by: str | Sequence[str] | None = None,
    items: int | str,
    rule: Rule = "skip",
    max_offers: int | str | None = None,
    offer_cost: float | str = 0.0,
    turn_away_cost: float | str = 0.0,
    include: str | None = None,
    exclude: str | None = None,
    customer: str | None = None,
    opted_out: str | None = "opted_out",
    allow_duplicates: bool = False,
    exact_ids: bool = False,
    keep_totals: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> TableResult:
    """Plans every sale in a table, as `solve` would plan it alone.

    The rows gain the column `offer`, and the summary has the `standard_error` of each revenue.
    `quantity` names a column. All else is as in `solve` and `lastcall.solve_table`.

    Examples
    --------
    >>> import polars as pl
    >>> frame = pl.DataFrame(
    ...     {"flight": [7, 7, 9], "value": [10, 33, 9], "probability": 0.9, "quantity": [1, 3, 2]}
    ... )
    >>> solve_table(frame, by="flight", items=3).offers["offer"].to_list()
    [False, True, True]
    """
    return solve_frame(locals())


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
    orders = {"values": values, "probabilities": probabilities, "quantities": quantities}
    sale = BULK.check({**orders, "items": items, "rule": rule})
    labels.check_order({**orders, "offer": offer})
    sent = checks.sent(offer, sale.groups.size)
    return Evaluation(*_core.evaluate_bulk(run, sale.for_core(), sent))
