"""Where the sales of a timetable stand: what time it is, and what the log says has happened."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lastcall._model import times
from lastcall._model.checks import Floats, Mask
from lastcall._model.errors import InputError, bad_argument, warn
from lastcall._model.formatting import count
from lastcall._model.ids import folded
from lastcall._model.solver import Plans, Sales
from lastcall._model.times import Timing
from lastcall._tables import columns
from lastcall._tables.clock import Clock, DatedClock
from lastcall._tables.columns import Column, Table
from lastcall._tables.customers import Ids
from lastcall._tables.frame import Frame
from lastcall._tables.log import Error, Log, in_frame
from lastcall._tables.request import Request


class Situation:
    """The times and the log of a call, which are read once for all the partitions of a frame."""

    def __init__(self, given: Mapping[str, Any], spell: Callable[[str], str] = str) -> None:
        """Reads the keywords of time. A deadline that is not `given` is in a column."""
        self.spell, self.has_now = spell, given.get("now") is not None
        every = times.length("every", given.get("every"))
        self.timing = Timing.of(given.get("delays"), every, given.get("expires_after"))
        now, zone = given.get("now"), given.get("timezone")
        if zone is not None and not every.on_clock:
            raise bad_argument("timezone", "does not apply to times that are plain numbers")
        self.clock = DatedClock(now, zone, spell) if every.on_clock else Clock(now)
        self.deadline = self.clock.deadline(given["deadline"]) if "deadline" in given else None
        if self.deadline is not None and self.deadline <= 0:
            raise bad_argument("deadline", f"{str(given['deadline'])!r} {self._has_passed}")
        self.log: Log | None = None

    @property
    def _has_passed(self) -> str:
        return f"is not after now, which is {self.clock.exact(0)}"

    def read_log(
        self,
        frame: Table,
        request: Request,
        error: Error,
        listed: Iterable[str],
        words: Mapping[str, str] | None = None,
    ) -> None:
        """Reads a `Log`. The table has these `listed` entries in its column `sale`, if any."""
        if len(frame) and not (self.has_now or self.timing.on_clock):
            problem = f"needs {self.spell('now=')}, since its times are plain numbers"
            raise bad_argument("log", problem)
        if request.allow_duplicates:
            problem = (
                f"knows customers by id, so it cannot be used with {self.spell('allow_duplicates')}"
            )
            raise bad_argument("log", problem)
        self.log = Log(frame, request, self.clock, self.timing.expires_after, error, words)
        # Without keys, all of the log would count as this sale's.
        if not request.keys and "sale" in frame.columns:
            names = {*listed, *map(str, frame["sale"].unique().to_list())}
            if len(set(folded(list(names)))) > 1 and len(frame):
                problem = f"has other sales in its column 'sale'. Name it with {self.spell('by=')}"
                raise bad_argument("log", problem)

    def applied(self, table: Frame, sales: Sales) -> Sales:
        """The `sales` of a table, with their times and with what has happened in them."""
        deadline = self._deadlines(table, sales) if self.deadline is None else self.deadline
        sales = sales.changed(timing=self.timing, deadline=deadline)
        if self.log is None:
            return sales
        if (ids := table.customers.ids) is None:
            problem = f"needs the customers' ids. Name their column with {self.spell('customer=')}"
            raise InputError(f"{self.spell('log')} {problem}", argument="log", problem=problem)
        return sales.changed(**self._state(self.log, table, ids, sales))

    def send_at(self, plans: Plans, backend: Any) -> Column:
        return self.clock.series("send_at", plans.columns["send_after"], backend)

    def _deadlines(self, table: Frame, sales: Sales) -> Floats:
        name, groups = table.request.given["deadline"], sales.groups
        column = columns.column_of(table.frame, "deadline", name)

        def refuse(wrong: Mask, problem: str) -> None:
            if len(rows := np.flatnonzero(wrong)[:1]):
                raise table.error(name, rows, f"{columns.texts(column, rows)[0]!r} {problem}")

        left = self.clock.read(column, refuse, of_deadlines=True)
        for row in np.flatnonzero(np.isnan(left))[:1]:
            raise table.error(name, np.array([row]), "is missing")
        refuse(left <= 0, self._has_passed)
        refuse(left != left[groups.firsts[groups.numbers]], "differs from the sale's first row")
        return left

    def _state(self, log: Log, table: Frame, ids: Ids, sales: Sales) -> dict[str, Any]:
        groups, who = sales.groups, log.ids.name
        sale_of, row_of = log.places_in(table.customers, ids)
        is_ours = (sale_of >= 0) & log.was_sent

        def in_each_sale(offers: Mask) -> Any:
            return np.bincount(sale_of[is_ours & offers], minlength=groups.count).astype(np.uintp)

        offers = np.flatnonzero(is_ours)
        pairs = sale_of[offers] << 32 | log.ids.groups.numbers[offers]
        distinct, counts = np.unique(pairs, return_counts=True)
        for pair in distinct[counts > 1][:1]:
            rows = offers[pairs == pair]
            problem = (
                f"{columns.texts(log.ids.column, rows[:1])[0]!r} has several rows for one sale"
            )
            advice = "Keep one, with its outcome"
            if not table.request.keys:
                advice += f", or name the column of the sales with {self.spell('by=')}"
            raise log.error(who, rows, f"{problem}. {advice}")
        for offer in np.flatnonzero(is_ours & log.is_open & (row_of < 0))[:1]:
            rows = np.array([offer])
            problem = f"{columns.texts(log.ids.column, rows)[0]!r} has an open offer, but is not on"
            advice = "Keep their row there, or give the offer an outcome or a time in closed_at"
            raise log.error(who, rows, f"{problem} the list, so its chance is unknown. {advice}")
        sold, items = in_each_sale(log.is_accepted), sales.each("items")
        for sale in np.flatnonzero(sold > items)[:1]:
            rows = np.flatnonzero((sale_of == sale) & log.is_accepted)
            problem = f"has {sold[sale]:,} accepted, but the sale began with "
            problem += f"{count(items[sale], 'item')}. Whoever said yes too late is turned_away"
            raise log.error("outcome", rows, problem)

        if len(offers) and (row_of[offers] < 0).all():
            problem = "nobody who has had the offer is on the list. Check that the ids are the same"
            warn(UserWarning(str(log.error(who, offers[:1], problem))))

        asked, waited = np.zeros(groups.size, np.bool_), np.full(groups.size, np.nan)
        asked[row_of[is_ours & (row_of >= 0)]] = True
        waited[row_of[is_ours & log.is_open]] = log.waited[is_ours & log.is_open]
        opted_out = sales.marked("opted_out") | log.opted_out_in(ids)[: groups.size]
        return {
            "asked": asked,
            "waited": waited,
            "sold": sold,
            # A timer is never quite on time, so an offer belongs to the batch that is nearest.
            "already_sent": in_each_sale(log.waited < self.timing.every / 2),
            "opted_out": opted_out if opted_out.any() else None,
        }


def with_situation(request: Request, keywords: Mapping[str, Any], table: Table) -> Request:
    """The `request` of a timetable for a `table`, which for Dask has no rows."""
    given, deadline, names = dict(keywords), keywords["deadline"], columns.with_index(table).columns
    if isinstance(deadline, str) and deadline in names:
        del given["deadline"]
    elif isinstance(deadline, str) and not any(map(str.isdigit, deadline)):
        raise bad_argument("deadline", f"must be a time or name a column, not be {deadline!r}")
    situation = Situation(given)
    if (log := given.get("log")) is not None:
        frame = columns.with_index(columns.as_frame(log, "log"))
        ids = {request.customer, "customer"} & set(frame.columns)
        if len(ids) > 1:
            problem = f"has both {request.customer!r} and 'customer'. Keep the one with the ids"
            raise bad_argument("log", problem)
        listed = map(str, table["sale"].unique().to_list()) if "sale" in table.columns else ()
        of_log = replace(request, customer=next(iter(ids), "customer"))
        situation.read_log(frame, of_log, in_frame, listed)
        if request.opted_out in frame.columns and request.opted_out not in names:
            request = replace(request, opted_out="opted_out")
    situation.clock.settle()
    return replace(request, situation=situation)
