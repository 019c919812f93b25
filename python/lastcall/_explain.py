"""A plan of any kind, with the page that explains it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lastcall import _report
from lastcall._batch import front
from lastcall._model.destination import check_destination
from lastcall._model.errors import bad_argument
from lastcall._model.limits import DEFAULT_GAP, Progress, Search
from lastcall._model.result import TableResult
from lastcall._model.solver import Plans, Solver
from lastcall._report.names import Names, Rows
from lastcall._solvers.bulk import BULK
from lastcall._solvers.joint import JOINT
from lastcall._solvers.pricing import DEMAND, PRICING
from lastcall._solvers.rounds import ROUNDS_WITH_POLICIES
from lastcall._solvers.single import SINGLE

if TYPE_CHECKING:
    from lastcall._batch.frames import Frame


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
        `rounds` those of `rounds.solve_table`, and with `demand` those of `pricing.solve_table`.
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
    from lastcall._report.studies import study_of

    if not isinstance(path, str | os.PathLike):
        raise bad_argument("path", f"must name a file, not be a {type(path).__name__}")
    if front.is_dask(frame):
        raise bad_argument("frame", "must be in memory for a report; compute a Dask frame first")
    check_destination(Path(path), None, _report.PAGE_SUFFIXES)
    search = Search(gap, time_limit, threads)
    named = {"name": name, "by": by, "customer": customer, **options, **vars(search)}
    call = _call(Path(path).name, named)
    solver, ids = _solver_for(options), "customer" if customer is None else customer
    own = {option.table_name for option in (*solver.inputs, *solver.settings)}
    given = {key: options.pop(key) for key in own & options.keys()}
    options["customer"] = customer

    def explain(table: "Frame", plans: Plans) -> None:
        rows = {"Rows": f"{table.groups.size:,}"}
        whole_list = "the result of the call has them all"
        origin = page.Origin("a table" if name is None else str(name), call, rows, whole_list)
        page.write(
            Path(path), study_of(plans, threads), _names(table, ids), origin, search, progress
        )

    return front.solve_table(solver, frame, by, given, options, search, progress, explain)


def _solver_for(options: dict[str, Any]) -> Solver:
    """The solver that the options ask for. Those that only choose it are taken out."""
    keys = ("quantity", "rounds", "demand")
    for key in keys:
        if options.get(key) is None:
            options.pop(key, None)
    match [key for key in keys if key in options]:
        case []:
            return SINGLE if options.get("max_per_customer") is None else JOINT
        case ["quantity"]:
            return BULK
        case ["rounds"]:
            return ROUNDS_WITH_POLICIES
        case ["demand"]:
            return PRICING[DEMAND.check(options.pop("demand"), None)]
        case several:
            raise bad_argument(several[0], f"cannot be used with {several[1]}")


def _call(path: str, named: dict[str, Any]) -> str:
    shown = (
        f"{key}={each.item() if isinstance(each, np.generic) else each!r}"
        for key, each in named.items()
        if each is not None and not (key == "gap" and each is DEFAULT_GAP)
    )
    return f"lastcall.report({', '.join(['frame', repr(path), *shown])})"


def _names(table: "Frame", ids: str) -> Names:
    def customers(rows: Rows) -> list[str]:
        if ids in table.frame.columns:
            return table.labels([ids], rows)
        return [f"Position {row}" for row in rows]

    def sales(numbers: Rows) -> list[str]:
        return table.labels(table.keys, table.groups.firsts[numbers])

    return Names(customers, sales if table.keys else None)
