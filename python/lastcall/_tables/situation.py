"""Where the sales of a timetable stand: what time it is, and what the log says has happened."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lastcall import _core
from lastcall._history.offers import NEARLY_ALL
from lastcall._model import times
from lastcall._model.checks import Floats, Mask
from lastcall._model.errors import InputError, bad_argument
from lastcall._model.solver import Plans, Sales
from lastcall._model.times import Timing
from lastcall._tables import columns, features, this_sale
from lastcall._tables.clock import clock_of
from lastcall._tables.columns import Table
from lastcall._tables.frame import Frame
from lastcall._tables.history import NO_DELAYS, History, Past
from lastcall._tables.log import Log, Source
from lastcall._tables.request import Request
from lastcall._tables.standing import Standing


class Situation:
    """The times and the log of a call, which are read once for all the partitions of a frame."""

    timing: Timing

    def __init__(self, given: Mapping[str, Any], spell: Callable[[str], str] = str) -> None:
        """Reads the keywords of time. A deadline that is not `given` is in a column."""
        self.spell, self.has_now = spell, given.get("now") is not None
        self.every, self.delays = times.length("every", given.get("every")), given.get("delays")
        self.expires_after = given.get("expires_after")
        if self.delays is not None:
            self.timing = Timing.of(self.delays, self.every, self.expires_after)
        self.features = features.checked(given.get("features"), (), spell)
        self.clock = clock_of(self.every.on_clock, given.get("now"), given.get("timezone"), spell)
        self.deadline = self.clock.deadline(given["deadline"]) if "deadline" in given else None
        if self.deadline is not None and self.deadline <= 0:
            raise bad_argument("deadline", f"{str(given['deadline'])!r} {self._has_passed}")
        self.log: Log | None = None
        self.history: History | None = None
        self.sale: str | None = None if given.get("sale") is None else str(given["sale"])
        """What the log calls the sale of a table that has no keys."""
        self._is_ours: Mask | None = None

    @property
    def _has_passed(self) -> str:
        return f"is not after now, which is {self.clock.exact(0)}"

    def complete(
        self, source: Source | None, listed: Iterable[str], run: _core.Limits, *, has_chances: bool
    ) -> None:
        """Reads the log if there is one, and learns from it whatever was not given.

        The table has these `listed` entries in its column `sale`, if any.
        """
        if source is None:
            needs = f"a {self.spell('log')} to learn from"
            if self.features:
                raise bad_argument("features", f"needs {needs}")
            if self.delays is None:
                raise bad_argument("delays", f"must be given, unless there is {needs}")
            return self.clock.settle()
        if len(source.frame) and not (self.has_now or self.clock.has_dates):
            problem = f"needs {self.spell('now=')}, since its times are plain numbers"
            raise bad_argument("log", problem)
        if self.sale is not None and source.request.keys:
            raise bad_argument("sale", f"cannot be used with {self.spell('by=')}")
        expiry = times.window("expires_after", self.expires_after, self.every.on_clock)
        self.log = log = Log(source, self.clock, expiry)
        self.clock.settle()
        if (estimates := bool(self.features) or not has_chances) or self.delays is None:
            self._learn(log, run, estimates=estimates)
        if log.keys and not source.request.keys:
            if self.sale is None and self.history:
                long_delay = float(np.interp(NEARLY_ALL, self.timing.share, self.timing.after))
                self.sale = this_sale.listed_name(log, listed)
                self.sale = self.sale or this_sale.new_name(log, self.deadline, long_delay)
            self.sale = self.sale or this_sale.only_name(log, listed)
            self._is_ours = log.offers_in(self.sale)

    def _learn(self, log: Log, run: _core.Limits, *, estimates: bool) -> None:
        past = Past.of(log, self.features)
        try:
            self.history = History(past, run, estimates=estimates)
        except InputError as error:
            lacking = ["a column of probabilities"] * estimates
            lacking += [self.spell("delays")] * (self.delays is None)
            advice = f"Until then, give {' and '.join(lacking)}"
            raise bad_argument("log", f"{error.problem}. {advice}") from None
        if self.delays is None:
            if self.history.fit.delays is None:
                raise bad_argument("delays", f"must be given, since {NO_DELAYS}")
            self.timing = Timing.of(self.history.fit.delays, self.every, self.expires_after)

    def applied(self, table: Frame, sales: Sales) -> Sales:
        """The `sales` of a table, with their times and with what has happened in them."""
        deadline = self._deadlines(table, sales) if self.deadline is None else self.deadline
        sales = sales.changed(timing=self.timing, deadline=deadline)
        if self.log is None:
            return sales
        table.standing = Standing(self.log, table, sales, self._is_ours)
        return sales.changed(**table.standing.arguments)

    def times_of(self, plans: Plans, backend: Any) -> dict[str, Any]:
        """The plans' columns of send times, in the form of now."""
        return {
            f"{kind}_at": self.clock.series(
                kind, plans.columns[f"{kind}_after"], backend
            ).to_native()
            for kind in ("send", "standby")
            if f"{kind}_after" in plans.columns
        }

    def _deadlines(self, table: Frame, sales: Sales) -> Floats:
        name, groups = table.request.given["deadline"], sales.groups
        column = columns.column_of(table.frame, "deadline", name)

        def refuse(wrong: Mask, problem: str) -> None:
            if len(rows := np.flatnonzero(wrong)[:1]):
                raise table.error(name, rows, f"{columns.texts(column, rows)[0]!r} {problem}")

        left = self.clock.read(column, refuse, of_deadlines=True)
        for row in np.flatnonzero(np.isnan(left))[:1]:
            raise table.error(name, np.array([row]), "is missing")
        if not table.request.keys:  # Among several, a sale that has ended is only closed.
            refuse(left <= 0, self._has_passed)
        refuse(left != left[groups.firsts[groups.numbers]], "differs from the sale's first row")
        return np.maximum(left, 0)


def with_situation(
    request: Request,
    keywords: Mapping[str, Any],
    table: Table,
    listed: Iterable[str],
    run: _core.Limits,
) -> Request:
    """The `request` of a timetable for a `table`, which for Dask has no rows.

    Its column `sale` has the `listed` entries.
    """
    given, deadline, names = dict(keywords), keywords["deadline"], columns.with_index(table).columns
    if isinstance(deadline, str) and deadline in names:
        del given["deadline"]
    elif isinstance(deadline, str) and not any(map(str.isdigit, deadline)):
        raise bad_argument("deadline", f"must be a time or name a column, not be {deadline!r}")
    situation, log = Situation(given), given.get("log")
    source = None if log is None else Source.of(log, request)
    has_chances = "probability" in names or given.get("probability", "probability") != "probability"
    situation.complete(source, listed, run, has_chances=has_chances)
    if source and request.opted_out in source.frame.columns and request.opted_out not in names:
        request = replace(request, opted_out="opted_out")
    return replace(request, situation=situation, log=situation.log, history=situation.history)
