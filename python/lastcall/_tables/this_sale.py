"""Which rows of a log of several sales are those of a list that has no keys."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from lastcall._model.errors import InputError, bad_argument
from lastcall._model.ids import folded
from lastcall._tables import columns
from lastcall._tables.log import Log

_UNTIL = "until "
_UNFINISHED = 3
"""A sale that has sold nothing, or has an open offer, is suspected for so many times as long."""
_LATEST = 20
"""Reading a date takes milliseconds, so only so many names are searched for their deadline."""


def only_name(log: Log, listed: Iterable[str]) -> str:
    """The one name that the log and the list have, where nothing asks for a history."""
    names = [*log.keys[0].texts, *filter(None, listed)]
    if len(set(folded(names))) > 1:
        advice = f"Name that with {log.spell('by=')}, or this sale with {log.spell('sale=')}"
        raise bad_argument("log", f"has other sales in its column 'sale'. {advice}")
    return names[0]


def listed_name(log: Log, listed: Iterable[str]) -> str | None:
    """The name that the list's own column `sale` has, if any."""
    if len(set(folded(names := list(filter(None, listed))))) > 1:
        problem = "and the list have several sales in their column 'sale'"
        raise bad_argument("log", f"{problem}. Name it with {log.spell('by=')}")
    return next(iter(names), None)


def new_name(log: Log, deadline: float | None, long_delay: float) -> str:
    """A name that the next run for this sale will choose too."""
    flag = log.spell("sale=")
    if deadline is None:
        raise bad_argument("log", f"has several sales, so name this one with {flag}")
    name = f"{_UNTIL}{log.clock.exact(deadline)}"
    key = log.keys[0]
    # If a sale that may be running were this one under another name, all would be asked again.
    recent = max(deadline, long_delay)
    is_unfinished = log.is_open | ~log.sales.spread(log.is_accepted)
    is_running = log.waited < recent * np.where(is_unfinished, _UNFINISHED, 1)
    for text, row in zip(key.texts[-_LATEST:], key.firsts[-_LATEST:], strict=True):
        with suppress(InputError):
            is_running[row] |= (
                text.startswith(_UNTIL) and log.clock.deadline(text[len(_UNTIL) :]) > 0
            )
    if (
        len(rows := np.flatnonzero(is_running & log.was_sent)[-1:])
        and not log.offers_in(name).any()
    ):
        problem = f"{columns.texts(key.column, rows)[0]!r} is recent, so it may be this sale"
        raise log.error(key.name, rows, f"{problem}. Pass {flag} with that name, or with a new one")
    return name
