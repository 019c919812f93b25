"""Many sales at once, from a frame."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lastcall._limits import DEFAULT_GAP, Progress, limits
from lastcall._rules import Method


@dataclass(frozen=True, eq=False)
class TableResult:
    """The plans of a table, as two frames of the kind that was given.

    Attributes
    ----------
    offers
        The table, in its own order, with the columns `offer` and `win_probability`.
    summary
        A row for each sale, in order of first appearance: its key, `items`, `customers`, `offers`,
        and the figures of a `Plan`.
    """

    __module__ = "lastcall"

    offers: Any
    summary: Any


def solve_table(
    frame: Any,
    *,
    value: str = "value",
    probability: str = "probability",
    by: str | Sequence[str] | None = None,
    items: int | str = 1,
    method: Method = "auto",
    max_offers: int | str | None = None,
    offer_cost: float | str = 0.0,
    include: str | None = None,
    exclude: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> TableResult:
    """Plans every sale in a pandas, Polars or Arrow table, in parallel.

    The options that are not listed here are those of `solve`.

    Parameters
    ----------
    frame
        A row for each customer of each sale. A Dask frame gives lazy Dask frames.
    value, probability
        The names of those columns.
    by
        The column, or columns, that say which sale a row is in. None makes it all one sale.
    items, max_offers
        A number, or a column that is constant within each sale.
    offer_cost
        A number, or a column.
    include, exclude
        Boolean columns.
    time_limit
        Seconds for the whole table. Without one, each sale has the count of work of a `solve`.
    progress
        Gets the totals of the sales that are done, and their share of the rows.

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
    """
    run = limits(gap, time_limit, threads, progress)
    if (dask := sys.modules.get("dask.dataframe")) and isinstance(frame, dask.DataFrame):
        from lastcall._dask import solve_lazily

        return solve_lazily(
            frame,
            by=by,
            threads=threads,
            progress=progress,
            value=value,
            probability=probability,
            items=items,
            method=method,
            max_offers=max_offers,
            offer_cost=offer_cost,
            include=include,
            exclude=exclude,
            gap=gap,
            time_limit=time_limit,
        )
    # Frames need narwhals, which `import lastcall` should not wait for.
    from lastcall._frames import Sales

    sales = Sales(frame, by)
    offers, summary = sales.solve(
        value, probability, items, method, max_offers, offer_cost, include, exclude, run
    )
    return TableResult(offers, summary)
