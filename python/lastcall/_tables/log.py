"""The log: a row for each offer that was sent, and what has come of it by now."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files import dates
from lastcall._model import words
from lastcall._model.checks import LARGEST_COUNT, Floats, Mask
from lastcall._model.errors import InputError, bad_argument, listed
from lastcall._model.groups import Groups, Rows, first_repeat
from lastcall._model.opt_outs import tells_of_opt_out
from lastcall._model.times import Timing
from lastcall._tables import columns, marks
from lastcall._tables.clock import Clock
from lastcall._tables.columns import Table
from lastcall._tables.customers import Customers, Ids
from lastcall._tables.request import Request

Error: TypeAlias = Callable[[Any, Rows, str], InputError]
"""Makes the error for a column of the log, some of its rows, and a problem."""

NEEDED, OPTIONAL = ("sent_at", "outcome"), ("replied_at", "closed_at")
SALE = "sale"
OUTCOMES = ("accepted", "turned_away", "declined", "expired")
_OPTED_OUT = "opted_out"
"""The outcome of a customer who declined, and wants no more offers."""
_LONGEST_RUNNING = 6 * 3600.0
"""However late replies come, an offer keeps its sale from being history for only so many seconds.
That covers a night, and still ends yesterday's daytime sales before morning."""


class Source(NamedTuple):
    """A log that is yet to be read."""

    frame: Table
    request: Request
    """Names its ids and its keys."""
    error: Error
    words: Mapping[str, str] = {}
    """The outcome for each of the user's own words, in lower case."""

    @classmethod
    def of(cls, native: Any, request: Request) -> "Source":
        """A log that was given as a frame. Its ids may have the list's heading or the usual one."""
        frame = columns.with_index(columns.as_frame(native, "log"))
        ids = {request.customer, "customer"} & set(frame.columns)
        if len(ids) > 1:
            problem = f"has both {request.customer!r} and 'customer'. Keep the one with the ids"
            raise bad_argument("log", problem)
        return cls(frame, replace(request, customer=next(iter(ids), "customer")), _in_frame)


class Log:
    """A log whose rows have been checked against themselves. Its times count from now.

    With no `clock`, it has no times. With no keys, a column `sale` tells its sales apart.
    """

    def __init__(self, source: Source, clock: Clock | None, expires_after: float) -> None:
        frame, request, error, words = source
        self.frame, self.error, self.spell = frame, error, request.spell
        self.has_times, self.clock = clock is not None, clock or Clock(None)
        for name in (request.customer, *request.keys, *NEEDED[not self.has_times :]):
            if name not in frame.columns:
                present = ", ".join(map(repr, frame.columns))
                raise bad_argument("log", f"has no column {name!r}. Its columns are {present}")
        if request.allow_duplicates:
            switch = self.spell("allow_duplicates")
            raise bad_argument("log", f"knows customers by id, so it cannot be used with {switch}")
        if not request.keys and SALE in frame.columns and not columns.is_blank(frame[SALE]):
            request = replace(request, keys=[SALE])
        customers = Customers(frame, len(frame), request, error)
        assert customers.ids, "the request names them"
        self.ids, self.keys, self.exact_ids = customers.ids, customers.keys, request.exact_ids
        self.sales = customers.sales
        if self.ids.column.dtype.is_float():
            is_long = np.abs(self.ids.column.to_numpy()) >= LARGEST_COUNT
            self._refuse(self.ids.name, is_long, "has lost digits as a float. Store ids as text")

        # Results are to have the form of `sent_at`, so that is read last.
        self.replied, self.closed, self.sent = map(self._times, (*OPTIONAL, "sent_at"))
        says = self._outcomes(words)
        self.said_stop, self.has_won = says(_OPTED_OUT), says("accepted")
        self.said_yes, self.said_no = says("accepted", "turned_away"), says("declined", _OPTED_OUT)
        self.opted_out = _opted_out(frame, request.opted_out) | self.said_stop
        has_reply, is_expired = self.said_yes | self.said_no, says("expired")
        if self.has_times:
            self._check_times(has_reply, is_expired & np.isinf(expires_after))

        self.waited: Floats = -self.sent
        self.was_sent: Mask = self.sent <= 0
        self.is_answered: Mask = has_reply & self.was_sent & ~(self.replied > 0)
        self.is_accepted: Mask = self.is_answered & self.has_won
        is_closed = self.is_answered | (self.closed <= 0) | (self.waited >= expires_after)
        is_closed |= is_expired & self.clock.is_running
        self.is_open: Mask = self.was_sent & ~is_closed

    def _check_times(self, has_reply: Mask, needs_closing: Mask) -> None:
        clock, sent, replied = self.clock, self.sent, self.replied
        for row in np.flatnonzero(np.isnan(sent))[:1]:
            raise self.error(
                "sent_at", np.array([row]), "is missing, but every offer needs its time"
            )
        for name, later in zip(OPTIONAL, (replied, self.closed), strict=True):
            self._refuse(name, clock.is_before(later, sent), "is before the offer was sent")
        problem = "is the time of a reply, but the outcome says that there was none"
        self._refuse("replied_at", ~np.isnan(replied) & ~has_reply, problem)
        problem = f"has no time in closed_at. Add it, or pass {self.spell('expires_after=')}"
        self._refuse("outcome", needs_closing & np.isnan(self.closed), problem)
        if clock.is_running:
            # Such a row would be taken for one that has not happened, and be asked again.
            problem = f"is later than the clock, which shows {clock.exact(0)}. Correct it, or pass "
            problem += f"{self.spell('timezone=')} or {self.spell('now=')}"
            self._refuse("sent_at", sent > 0, problem)
            self._refuse("replied_at", replied > 0, problem)

    def refuse_repeats(self, offers: Rows, sale_of: NDArray[Any]) -> None:
        """Refuses a customer who has several of these `offers` in one sale."""
        pairs = sale_of[offers].astype(np.int64) << 32 | self.ids.groups.numbers[offers]
        if len(rows := offers[first_repeat(pairs)]):
            who, advice = columns.texts(self.ids.column, rows[:1])[0], "Keep one, with its outcome"
            which = (
                "the columns that tell the sales apart" if self.keys else "the column of the sales"
            )
            advice += f", or name {which} with {self.spell('by=')}"
            raise self.error(
                self.ids.name, rows, f"{who!r} has several rows for one sale. {advice}"
            )

    def places_in(
        self, table: Customers, ids: Ids, owners: Rows, is_ours: Mask | None
    ) -> tuple[Rows, Rows]:
        """For each offer, its sale in a `table` with these `ids`, and its row there; or −1.

        `owners` has the group of the `ids` that each offer went to. A table with no keys is one
        sale, and has the offers that are marked as ours.
        """
        planned = table.planned
        both, sale_of = self._beside(table.keys, planned, is_ours)
        both = both.split(_codes(self.ids, ids, owners, planned))
        row_of = both.firsts[both.numbers[planned:]]
        return sale_of, np.where(row_of < planned, row_of, -1)

    def first_offer_in(self, keys: list[Ids]) -> float:
        """When the first offer went out for any sale of a table with these `keys`, or else now."""
        _, sale_of = self._beside(keys, keys[0].groups.size, None)
        return float(self.sent[sale_of >= 0].min(initial=0))

    def _beside(self, keys: list[Ids], rows: int, is_ours: Mask | None) -> tuple[Groups, Rows]:
        """So many `rows` of a table and then the log's, by sale; and each offer's sale, or −1."""
        both = Groups(rows + len(self.frame))
        if is_ours is not None:
            both = both.split(np.r_[np.zeros(rows, np.intp), ~is_ours])
        for ours, theirs in zip(self.keys, keys, strict=False):
            both = both.split(_codes(ours, theirs, self._keys_in(ours, theirs), rows))
        sale_of = both.numbers[rows:].astype(np.intp)
        return both, np.where(both.firsts[sale_of] < rows, sale_of, -1)

    def current(self, began: float, timing: Timing) -> Mask:
        """The offers of the sales that are not history, beside a table whose first `began` then.

        Those are the sales that sent an offer today, or that may still have been running by then.
        """
        longest = min(timing.expires_after, timing.after[-1])
        longest = min(longest, _LONGEST_RUNNING) if self.clock.has_dates else longest
        ended = np.fmin(self.sent + longest, np.where(self.is_accepted, np.nan, self.closed))
        ended = np.where(self.said_no & self.is_answered, self.sent, ended)
        is_current = (ended > began - timing.every / 2) | (self.sent >= self.clock.midnight())
        return self.sales.spread(self.was_sent & is_current) & self.was_sent

    def offers_in(self, sale: str) -> Mask:
        """The rows of the sale with this name, where one column names them."""
        named = Ids(columns.as_frame(pl.DataFrame({SALE: [sale]})), "by", SALE)
        return self._keys_in(self.keys[0], named) >= 0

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

    def _times(self, name: str) -> Floats:
        if not (self.has_times and name in self.frame.columns):
            return np.full(len(self.frame), np.nan)
        column = columns.column_of(self.frame, name, name)
        return self.clock.read(column, partial(self._refuse, name))

    def _outcomes(self, own: Mapping[str, str]) -> Callable[..., Mask]:
        """A function that marks the rows with any of some outcomes."""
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
        return lambda *outcomes: np.isin(found, outcomes)[groups.numbers]

    def _refuse(self, name: str, wrong: Mask, problem: str) -> None:
        if len(rows := np.flatnonzero(wrong)[:1]):
            entry = columns.texts(columns.column_of(self.frame, "log", name), rows)[0]
            raise self.error(name, rows, f"{entry!r} {problem}")


def _in_frame(column: Any, rows: Rows, problem: str) -> InputError:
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
