"""Who should get the offer, in one sale or in every sale of a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from lastcall._model.checks import Floats, Mask
from lastcall._model.limits import DEFAULT_GAP, Progress
from lastcall._model.result import Result, TableResult
from lastcall._model.rules import refuses_other_rules
from lastcall._solvers.single import SINGLE, Method
from lastcall._tables.solve import solve_frame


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


@refuses_other_rules
def solve(
    values: ArrayLike,
    probabilities: ArrayLike,
    *,
    items: int = 1,
    method: Method = "auto",
    max_offers: int | None = None,
    offer_cost: ArrayLike = 0.0,
    turn_away_cost: ArrayLike = 0.0,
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
    plans = SINGLE.plan_arrays(locals())
    return plans.result(
        Plan,
        offer=plans.offer,
        method=method,
        items=plans.sales["items"],
        win_probabilities=plans.columns["win_probability"],
    )


@refuses_other_rules
def solve_table(
    frame: Any,
    *,
    value: str = "value",
    probability: str = "probability",
    by: str | Sequence[str] | None = None,
    customer: str | None = None,
    items: int | str = 1,
    method: Method = "auto",
    max_offers: int | str | None = None,
    offer_cost: float | str = 0.0,
    turn_away_cost: float | str = 0.0,
    priority: str | None = None,
    include: str | None = None,
    exclude: str | None = None,
    max_per_customer: int | str | None = None,
    opted_out: str | None = "opted_out",
    allow_duplicates: bool = False,
    exact_ids: bool = False,
    keep_totals: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> TableResult:
    """Plans every sale in a pandas, Polars or Arrow table, in parallel.

    Each sale gets the plan that `solve` would give it, unless `max_per_customer` links it to
    others. The rows gain the columns `offer` and `win_probability`. The options that are not listed
    here are those of `solve`.

    Parameters
    ----------
    frame
        A row for each customer of each sale. A Dask frame gives lazy Dask frames.
    value, probability
        The names of those columns.
    by
        The column, or columns, that say which sale a row is in. None makes it all one sale.
    customer
        The column of ids. The default is "customer", if the table has it.
    items
        A number, or a column that is constant within each sale.
    max_offers
        Given as `items` is.
    offer_cost, turn_away_cost
        A number or a column. With a cost of turning away, the summary also says what each sale
        earns and pays.
    priority
        A column of numbers.
    include, exclude
        A boolean column.
    max_per_customer
        The most offers that one customer may get over all the sales: a number, or a column that is
        constant for each customer. Sales that it links are planned together. They share one `gap`
        and `status`, and their `upper_bound`s only hold as a sum. The summary gains
        `assignment_revenue`: what each sale earns in the best plan with at most one offer for each
        item.
    opted_out
        Whoever is marked in a column such as "opted_out" or "unsubscribed" gets no offer in any
        sale. This names one more such column, and None has them all ignored.
    allow_duplicates, exact_ids, keep_totals
        An id is refused if it comes twice in a sale, if it looks like another (as "d1" does like
        "D1"), or if it reads like "Total". These allow each of those.
    time_limit
        Seconds for the whole table. Without one, each sale has the count of work of a `solve`,
        and each group of linked sales one that grows with its rows.
    progress
        Gets the totals of the sales that are done, and their share of the rows. Linked sales
        count from when they begin.

    Raises
    ------
    InputError
        Naming the column, the row (counted from 0) and the sale.

    Examples
    --------
    >>> import polars as pl
    >>> frame = pl.DataFrame({"flight": [7, 7, 9], "value": [30, 5, 8], "probability": [0.5, 1, 1]})
    >>> solve_table(frame, by="flight").offers["offer"].to_list()
    [True, False, True]
    >>> frame = frame.with_columns(customer=pl.Series(["Ada", "Bo", "Ada"]))
    >>> solve_table(frame, by="flight", max_per_customer=1).offers["offer"].to_list()
    [True, False, False]
    """
    return solve_frame(locals())
