"""What every `solve_table` does with its arguments."""

import sys
from collections.abc import Mapping
from typing import Any

from lastcall._model.errors import bad_argument
from lastcall._model.limits import SearchOptions, limits
from lastcall._model.result import TableResult
from lastcall._solvers.choice import solver_for
from lastcall._solvers.schedule import Schedule
from lastcall._tables.request import Request


def solve_frame(arguments: Mapping[str, Any]) -> TableResult:
    """Runs a call of any `solve_table`, given all its `arguments` by name."""
    frame, progress = arguments["frame"], arguments["progress"]
    gap, time_limit, threads = arguments["gap"], arguments["time_limit"], arguments["threads"]
    run = SearchOptions(gap, time_limit, threads).start(progress)
    request = request_for(frame, arguments)
    if is_dask(frame):
        if progress is not None:
            raise bad_argument("progress", "cannot follow a Dask frame; use Dask's dashboard")
        from lastcall._tables.on_dask import solve_lazily

        # A worker already runs as many tasks at once as it has cores.
        return solve_lazily(frame, request, SearchOptions(gap, time_limit, threads or 1))

    # Frames need narwhals, which `import lastcall` should not wait for.
    from lastcall._tables.frame import Frame
    from lastcall._tables.results import result_of

    table = Frame(frame, request)
    return result_of(table, table.plan(run))


def request_for(frame: Any, keywords: Mapping[str, Any]) -> Request:
    from lastcall._tables.columns import as_frame

    table = as_frame(frame._meta if is_dask(frame) else frame)
    request = Request.of(solver_for(keywords, table.columns.__contains__), keywords)
    if not isinstance(request.solver, Schedule):
        return request
    from lastcall._tables.situation import with_situation

    # Every partition may need any row of the log.
    log = computed(keywords.get("log"))
    is_unnamed = log is not None and not request.keys and "sale" in table.columns
    names = (
        as_frame(frame[["sale"]].drop_duplicates().compute())
        if is_unnamed and is_dask(frame)
        else table
    )
    listed = map(str, names["sale"].drop_nulls().unique().to_list()) if is_unnamed else ()
    run = limits(threads=keywords.get("threads"))
    return with_situation(request, {**keywords, "log": log}, table, listed, run)


def computed(frame: Any) -> Any:
    return frame.compute() if is_dask(frame) else frame


def is_dask(frame: object) -> bool:
    dask = sys.modules.get("dask.dataframe")
    return dask is not None and isinstance(frame, dask.DataFrame)
