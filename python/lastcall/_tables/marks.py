"""Columns of a frame that say yes or no in any spelling, and those among them of opt-outs."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from lastcall._model import opt_outs
from lastcall._model.checks import Mask, check_name
from lastcall._model.errors import InputError, bad_argument
from lastcall._model.groups import Groups
from lastcall._tables import columns
from lastcall._tables.columns import Column, Table

Parser: TypeAlias = Callable[[str], bool | None]
"""Whether an entry says yes, or None if that is unclear."""


def read(column: Column, parse: Parser) -> tuple[Mask, Mask]:
    """Which rows do not say no, and which of those are unclear. A missing entry is no."""
    try:
        groups, missing = columns.grouped(column, column.name)
    except InputError:  # Lists and records cannot be grouped, so each is parsed.
        groups, missing = Groups.singletons(len(column)), column.is_null().to_numpy()
    is_filled = ~missing[groups.firsts]
    entries = columns.texts(column, groups.firsts[is_filled])
    answers = np.zeros(groups.count)
    answers[is_filled] = np.array([parse(entry) for entry in entries], float)  # None becomes NaN.
    return (answers != 0)[groups.numbers], np.isnan(answers)[groups.numbers]


def opt_out_columns(frame: Table, named: Any) -> dict[Any, Parser]:
    """The columns that may tell of opt-outs, each with the way to read its entries."""
    if named is None:
        return {}
    check_name("opted_out", named)
    found: dict[Any, Parser] = {} if named == "opted_out" else {named: opt_outs.has_opted_out}
    for name in (name for name in frame.columns if name not in found):
        if (says_so := opt_outs.names_opt_outs(name)) is None:
            raise bad_argument(
                "frame",
                f"has a column {name!r}, in which yes may or may not be an opt-out. Rename it, "
                "and mark those who have opted out in a column 'opted_out'.",
            )
        if says_so:
            found[name] = opt_outs.has_opted_out
        elif opt_outs.names_status(name) and not frame.schema[name].is_numeric():
            found[name] = opt_outs.tells_of_opt_out
    return found


def opted_out(frame: Table, named: Any) -> Mask:
    """The rows that tell of an opt-out, or may, in any of the `opt_out_columns`."""
    found = np.zeros(len(frame), np.bool_)
    for name, parse in opt_out_columns(frame, named).items():
        found |= read(columns.column_of(frame, "opted_out", name), parse)[0]
    return found
