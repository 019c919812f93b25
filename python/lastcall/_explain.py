"""A plan of any kind, with the page that explains it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lastcall import _report
from lastcall._model.destination import check_destination
from lastcall._model.errors import bad_argument
from lastcall._model.limits import DEFAULT_GAP, Progress, SearchOptions
from lastcall._model.result import TableResult
from lastcall._solvers.choice import CHOOSING, OF_TIME, OPTIONS
from lastcall._solvers.rounds import with_policies
from lastcall._tables.request import KEYWORDS
from lastcall._tables.solve import is_dask, request_for


def report(
    frame: Any,
    path: str | os.PathLike[str],
    *,
    name: str | None = None,
    by: str | Sequence[str] | None = None,
    customer: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> TableResult:
    """Plans a table as a `solve_table` does, and writes one HTML page that explains the plan.

    It needs the `plot` extra. The page loads nothing from outside, and replaces an old file only
    once it is whole.

    Parameters
    ----------
    frame
        A pandas, Polars or Arrow frame, with a row for each customer of each sale.
    path
        The file to write, whose name ends in .html.
    name
        What the page calls the input.
    customer
        The column of ids. The default is "customer" if there is one, and otherwise the position.
    **options
        Those of `lastcall.solve_table`. With `quantity` they are those of `bulk.solve_table`, with
        `rounds` those of `rounds.solve_table`, with `demand` those of `pricing.solve_table`, and
        with `deadline` those of `schedule.solve_table`.
    by, gap, time_limit, threads, progress
        As in `solve_table`. The page plans up to five variants too, each under the same limits.

    Returns
    -------
    TableResult
        What that `solve_table` returns.

    Raises
    ------
    ImportError
        Before any work, if the `plot` extra is not installed.
    InputError
        For input that cannot be used, or a file that cannot be written.
    """
    _report.require(_report.FOR_PAGES, "lastcall.report", ImportError)
    from lastcall._report import page
    from lastcall._report.analysis import analysis_of
    from lastcall._tables.frame import Frame
    from lastcall._tables.results import result_of

    if not isinstance(path, str | os.PathLike):
        raise bad_argument("path", f"must name a file, not be a {type(path).__name__}")
    if is_dask(frame):
        raise bad_argument("frame", "must be in memory for a report; compute a Dask frame first")
    for keyword in options.keys() - {*OPTIONS, *OF_TIME, *KEYWORDS, "demand"}:
        raise TypeError(f"report() got an unexpected keyword argument {keyword!r}")
    check_destination(Path(path), None, _report.PAGE_SUFFIXES)
    search, keywords = SearchOptions(gap, time_limit, threads), {"by": by, "customer": customer}
    call = _call(Path(path).name, {"name": name, **keywords, **options, **vars(search)})
    run = search.start(progress)
    unset = {key for key in CHOOSING if options.get(key) is None}
    keywords |= {key: each for key, each in options.items() if key not in unset}
    table = Frame(frame, request_for(frame, keywords | {"threads": threads}))
    plans = table.plan(run, with_policies(table.sales))

    rows = {"Rows": f"{plans.sales.groups.size:,}"}
    whole_list = "the result of the call has them all"
    origin = page.Origin("a table" if name is None else str(name), call, rows, whole_list)
    page.write(Path(path), analysis_of(plans, threads, table), origin, search, progress)
    return result_of(table, plans)


def _call(path: str, named: dict[str, Any]) -> str:
    def written(key: str, given: Any) -> str:
        # Neither has a short form, and the rows of a log must not be copied onto the page.
        if key in ("log", "delays"):
            return key
        return repr(given.item() if isinstance(given, np.generic) else given)

    shown = (
        f"{key}={written(key, each)}"
        for key, each in named.items()
        if each is not None and not (key == "gap" and each is DEFAULT_GAP)
    )
    return f"lastcall.report({', '.join(['frame', repr(path), *shown])})"
