"""Who should get the offer, in every sale of a table."""

from collections.abc import Sequence
from typing import Any

from lastcall._batch import front
from lastcall._model.limits import DEFAULT_GAP, Progress, Search
from lastcall._model.result import TableResult
from lastcall._solvers.joint import JOINT
from lastcall._solvers.single import SINGLE, Method


@front.takes_rules_of(JOINT)
def solve_table(
    frame: Any,
    *,
    value: str = "value",
    probability: str = "probability",
    by: str | Sequence[str] | None = None,
    customer: str | None = None,
    items: int | str = 1,
    method: Method = "auto",
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **rules: Any,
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
    **rules
        The campaign rules of `solve`. A count, such as `max_offers`, is given as `items` is. A
        cost is a number or a column, a mask is a boolean column, and `priority` is a column. With
        `turn_away_cost`, the summary also says what each sale earns and pays.

        `max_per_customer` is the most offers that one customer may get over all the sales: a
        number, or a column that is constant for each customer. Sales that it links are planned
        together. They share one `gap` and `status`, and their `upper_bound`s only hold as a sum.
        The summary gains `assignment_revenue`: what each sale earns in the best plan with at most
        one offer for each item.

        Whoever is marked in a column such as "opted_out" or "unsubscribed" gets no offer in any
        sale. `opted_out` names one more such column, and None has them all ignored.

        An id is refused if it comes twice in a sale, if it looks like another (as "d1" does like
        "D1"), or if it reads like "Total". `allow_duplicates`, `exact_ids` and `keep_totals`
        allow each of those.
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
    given = {"value": value, "probability": probability, "items": items, "method": method}
    solver = SINGLE if rules.get("max_per_customer") is None else JOINT
    rules["customer"] = customer
    search = Search(gap, time_limit, threads)
    return front.solve_table(solver, frame, by, given, rules, search, progress)
