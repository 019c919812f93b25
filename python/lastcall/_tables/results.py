"""From the plans of a frame to the two frames that `solve_table` returns."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from lastcall._model.errors import warn
from lastcall._model.result import TableResult
from lastcall._model.result_columns import make_way
from lastcall._model.solver import Plans
from lastcall._tables import columns
from lastcall._tables.frame import Frame


def result_of(table: Frame, plans: Plans) -> TableResult:
    offers, renamed = with_results(table, plans, table.frame.columns)
    for old, new in renamed.items():
        warn(UserWarning(f"the column {old!r} is kept as {new!r}, since a result has its name"))
    return TableResult(offers, summary_of(table, plans))


def with_results(table: Frame, plans: Plans, names: Sequence[Any]) -> tuple[Any, dict[str, str]]:
    """The frame with the results, and the new names of those of the user's columns in their way."""
    frame = table.frame
    found: dict[str, Any] = dict(plans.columns)
    if table.request.situation:
        found |= table.request.situation.times_of(plans, frame.implementation)
    results, renamed = make_way(
        names,
        {name: found[name] for name in table.request.solver.columns},
        len(frame),
        is_boolean=lambda name: frame.get_column(name).dtype == nw.Boolean,
        inputs={name for name in table.origins.values() if name != "offer"},
    )
    added = (nw.new_series(*each, backend=frame.implementation) for each in results.items())
    return (frame.rename(renamed) if renamed else frame).with_columns(*added).to_native(), renamed


def summary_of(table: Frame, plans: Plans) -> Any:
    backend = table.frame.implementation
    figures = {
        name: plans.each("optimal" if name == "status" else name)
        for name in (*table.request.solver.summary, *plans.sales.accounts)
    }
    # Taking from two words is far quicker than converting an array of them.
    statuses = nw.new_series("status", np.array(["feasible", "optimal"]), backend=backend)
    summary = nw.from_dict(figures, backend=backend).with_columns(
        nw.maybe_reset_index(statuses[figures["status"].astype(np.intp)])
    )
    return columns.with_keys(table.frame, table.request.keys, plans.sales.groups.firsts, summary)
