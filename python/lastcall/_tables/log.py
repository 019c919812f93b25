"""The log: a row for each offer that was sent, and what has come of it by now."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from lastcall._files import dates
from lastcall._model import words
from lastcall._model.checks import LARGEST_COUNT, Floats, Mask
from lastcall._model.errors import InputError, bad_argument, listed
from lastcall._model.groups import Groups, Rows
from lastcall._model.opt_outs import tells_of_opt_out
from lastcall._tables import columns, marks
from lastcall._tables.clock import Clock
from lastcall._tables.columns import Table
from lastcall._tables.customers import Customers, Ids
from lastcall._tables.request import Request

Error: TypeAlias = Callable[[Any, Rows, str], InputError]
"""Makes the error for a column of the log, some of its rows, and a problem."""

NEEDED, OPTIONAL = ("sent_at", "outcome"), ("replied_at", "closed_at")
REPLIES = ("accepted", "turned_away", "declined")
OUTCOMES = (*REPLIES, "expired")
_OPTED_OUT = "opted_out"
"""The outcome of a customer who declined, and wants no more offers."""


class Log:
    """A log whose rows have been checked against themselves, and cut at `now`.

    The `request` names its ids and its keys. `words` gives the outcome for each of the user's own
    words, in lower case.
    """

    def __init__(
        self,
        frame: Table,
        request: Request,
        clock: Clock,
        expires_after: float,
        error: Error,
        words: Mapping[str, str] | None = None,
    ) -> None:
        self.frame, self.error, self.spell = frame, error, request.spell
        for name in (request.customer, *request.keys, *NEEDED):
            if name not in frame.columns:
                present = ", ".join(map(repr, frame.columns))
                raise bad_argument("log", f"has no column {name!r}. Its columns are {present}")
        customers = Customers(frame, len(frame), request, error)
        assert customers.ids, "the request names them"
        self.ids, self.keys, self.exact_ids = customers.ids, customers.keys, request.exact_ids
        if self.ids.column.dtype.is_float():
            is_long = np.abs(self.ids.column.to_numpy()) >= LARGEST_COUNT
            self._refuse(self.ids.name, is_long, "has lost digits as a float. Store ids as text")

        # Results are to have the form of `sent_at`, so that is read last.
        replied, closed, sent = (self._times(name, clock) for name in (*OPTIONAL, "sent_at"))
        outcomes = self._outcomes(words or {})
        self.said_stop: Mask = outcomes == _OPTED_OUT
        self.opted_out = _opted_out(frame, request.opted_out) | self.said_stop
        has_reply, is_expired = np.isin(outcomes, [*REPLIES, _OPTED_OUT]), outcomes == "expired"
        for row in np.flatnonzero(np.isnan(sent))[:1]:
            raise error("sent_at", np.array([row]), "is missing, but every offer needs its time")
        for name, later in zip(OPTIONAL, (replied, closed), strict=True):
            self._refuse(name, clock.is_before(later, sent), "is before the offer was sent")
        problem = "is the time of a reply, but the outcome says that there was none"
        self._refuse("replied_at", ~np.isnan(replied) & ~has_reply, problem)
        problem = f"has no time in closed_at. Add it, or pass {self.spell('expires_after=')}"
        self._refuse("outcome", is_expired & np.isnan(closed) & np.isinf(expires_after), problem)
        if clock.is_running:
            # Such a row would be taken for one that has not happened, and be asked again.
            problem = f"is later than the clock, which shows {clock.exact(0)}. Correct it, or pass "
            problem += f"{self.spell('timezone=')} or {self.spell('now=')}"
            self._refuse("sent_at", sent > 0, problem)
            self._refuse("replied_at", replied > 0, problem)

        self.waited: Floats = -sent
        self.was_sent: Mask = sent <= 0
        is_answered = has_reply & self.was_sent & ~(replied > 0)
        self.is_accepted: Mask = is_answered & (outcomes == "accepted")
        is_closed = is_answered | (closed <= 0) | (self.waited >= expires_after)
        is_closed |= is_expired & clock.is_running
        self.is_open: Mask = self.was_sent & ~is_closed

    def places_in(self, table: Customers, ids: Ids) -> tuple[Rows, Rows]:
        """For each offer, its sale in a `table` with these `ids`, and its row there; or −1."""
        size, sales = len(self.frame), table.sales.head(table.planned)
        # The table's rows and then the log's are grouped together, one key after the other.
        both = Groups(table.planned + size)
        for ours, theirs in zip(self.keys, table.keys, strict=True):
            both = both.split(_codes(ours, theirs, self._keys_in(ours, theirs), table.planned))
        sale_of = both.numbers[table.planned :].astype(np.intp)
        found = self.ids.groups_in(ids, exactly=self.exact_ids)
        both = both.split(_codes(self.ids, ids, found, table.planned))
        row_of = both.firsts[both.numbers[table.planned :]]
        is_known = sale_of < (sales.count if table.planned else 0)
        return np.where(is_known, sale_of, -1), np.where(row_of < table.planned, row_of, -1)

    def opted_out_in(self, ids: Ids) -> Mask:
        """The rows with these `ids` whose customer has opted out anywhere in the log."""
        rows = np.flatnonzero(self.opted_out)
        return ids.rows_of(set(columns.texts(self.ids.column, rows)), exactly=self.exact_ids)

    def _keys_in(self, ours: Ids, theirs: Ids) -> Rows:
        """For each offer, the group of a table's key that has its own, or −1.

        A spreadsheet writes dates in its own way whenever it saves, so they match by their meaning.
        """
        found = ours.groups_in(theirs, exactly=self.exact_ids)
        if self.exact_ids or (found >= 0).all():
            return found
        texts = (pl.Series(each.texts, dtype=pl.String) for each in (theirs, ours))
        listed, logged = map(dates.meanings, texts)
        places = {day: place for place, days in enumerate(listed) for day in days or ()}
        of_group, has_dates = found[ours.firsts], any(days is not None for days in listed)
        for group, days in enumerate(logged if has_dates else ()):
            if of_group[group] >= 0 or days is None:
                continue
            matches = [places[day] for day in days if day in places]
            is_unsure = matches and len(days | (listed[matches[0]] or days)) > 1
            if is_unsure or bool(days) != bool(places):
                problem = "may be a date of the list in another form. Write both as 2027-01-05"
                self._refuse(ours.name, ours.groups.numbers == group, problem)
            if matches:
                of_group[group] = theirs.groups.numbers[theirs.firsts[matches[0]]]
        return of_group[ours.groups.numbers]

    def _times(self, name: str, clock: Clock) -> Floats:
        if name not in self.frame.columns:
            return np.full(len(self.frame), np.nan)
        return clock.read(columns.column_of(self.frame, name, name), partial(self._refuse, name))

    def _outcomes(self, own: Mapping[str, str]) -> Any:
        """The outcome of each row, which is empty if there has been no reply."""
        column = columns.column_of(self.frame, "outcome", "outcome")
        groups, missing = columns.grouped(column, "outcome")

        def meaning(entry: str) -> str:
            word = entry.strip().casefold()
            if word == "stop" or tells_of_opt_out(entry):
                return _OPTED_OUT
            usual = "" if word in words.MISSING else re.sub("[ -]", "_", word)
            return own.get(word, usual if usual in ("", *OUTCOMES) else "?")

        is_filled = ~missing[groups.firsts]
        found = np.full(groups.count, "", f"U{max(map(len, OUTCOMES))}")
        found[is_filled] = list(map(meaning, columns.texts(column, groups.firsts[is_filled])))
        problem = f"is none of {', '.join(OUTCOMES)}, or a blank for no reply"
        self._refuse("outcome", (found == "?")[groups.numbers], problem)
        return found[groups.numbers]

    def _refuse(self, name: str, wrong: Mask, problem: str) -> None:
        if len(rows := np.flatnonzero(wrong)[:1]):
            entry = columns.texts(columns.column_of(self.frame, "log", name), rows)[0]
            raise self.error(name, rows, f"{entry!r} {problem}")


def in_frame(column: Any, rows: Rows, problem: str) -> InputError:
    """The `Error` of a log that was given as a frame."""
    place = f"row{'s' * (len(rows) > 1)} {listed(tuple(rows.tolist()))}"
    message = f"log, column {str(column)!r}, {place}: {problem}"
    return InputError(message, argument="log", positions=rows.tolist(), problem=problem)


def _codes(ours: Ids, theirs: Ids, found: Rows, rows: int) -> Rows:
    """Codes for so many `rows` of a table and then for the log, equal where an id was `found`."""
    unknown = theirs.groups.count + ours.groups.numbers.astype(np.intp)
    return np.concatenate([theirs.groups.numbers[:rows], np.where(found < 0, unknown, found)])


def _opted_out(frame: Table, named: Any) -> Mask:
    """The rows that tell of an opt-out, or may. The column that a table names need not be here."""
    named = named if named is None or named in frame.columns else "opted_out"
    return marks.opted_out(frame, named)
