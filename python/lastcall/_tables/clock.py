"""From the times of a table, a log or a keyword to times that count from now, and back."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from lastcall._files import dates
from lastcall._model import times, words
from lastcall._model.checks import AMOUNT, Floats, Mask, number
from lastcall._model.errors import bad_argument
from lastcall._tables import columns
from lastcall._tables.columns import Column, Table

Refuse: TypeAlias = Callable[[Mask, str], None]
"""Raises an error if any row is marked: it quotes that row's entry, and then the problem."""

_EPOCH, _TICK = datetime(1970, 1, 1), timedelta(microseconds=1)
_SECOND, _MINUTE, _DAY = 1e6, 60e6, 86_400e6
_LATEST = 9e15
"""So many microseconds are still exact as a float. They reach from 1685 to 2255."""
_RECENT = 7 * _DAY
"""An offer that is older is hardly still open."""


class Clock:
    """Times that are plain numbers, in any one unit."""

    is_running = False
    """Whether `now` is the machine's time, so that nothing can have happened later."""
    has_dates = False

    def __init__(self, now: object) -> None:
        self.now = 0.0 if now is None else self._number("now", now)

    def settle(self) -> None:
        """Fixes the form of the times that are written, as that of the last that were read."""

    def read(self, column: Column, refuse: Refuse, *, of_deadlines: bool = False) -> Floats:
        """The times of a column, counted from now. A missing one is NaN."""
        if not column.dtype.is_numeric():
            text = _texts(column)
            numbers = text.cast(pl.Float64, strict=False)
            refuse((numbers.is_null() & text.is_not_null()).to_numpy(), times.mixed_kinds(True))
            column = nw.from_native(numbers, series_only=True)
        entries = columns.entries(column, gaps=True).astype(np.float64)
        refuse(np.abs(entries) > AMOUNT.high, f"is not {AMOUNT.description}")
        return entries - self.now

    def deadline(self, given: object) -> float:
        """How long is left until one deadline. Text that starts with + counts from now."""
        is_relative = isinstance(given, str) and given.lstrip().startswith("+")
        return self._number("deadline", given) - (0.0 if is_relative else self.now)

    def midnight(self) -> float:
        """When today began. Plain numbers have no days, so that no time is after it."""
        return math.inf

    def is_before(self, after: Floats, other: Floats) -> Mask:
        """Which times are surely earlier than the `other` ones."""
        return after < other

    def series(self, name: str, after: Floats, backend: Any) -> Column:
        """The times that lie so long `after` now, for a frame."""
        return nw.new_series(name, self.now + after, backend=backend)

    def exact(self, after: float) -> str | float:
        """Such a time, as it is written to be read again."""
        moment = self.now + after
        return int(moment) if moment.is_integer() and abs(moment) < 1e15 else moment

    def brief(self, after: float) -> str:
        """Such a time, for a person who knows what day it is."""
        return f"{self.now + after:,.12g}"

    def length(self, amount: float) -> str:
        return f"{amount:,.12g}"

    def _number(self, name: str, given: object) -> float:
        if (found := times.as_length(given)) is None or found.on_clock:
            raise bad_argument(name, times.mixed_kinds(True))
        return number(name, found.amount, AMOUNT)


class DatedClock(Clock):
    """Dates and times. They are held as microseconds since 1970 in UTC, and counted in seconds.

    A time with no zone is in the `zone` that was named, or else in this machine's. Unless one was
    named, such times cannot be mixed with those that have a zone.
    """

    has_dates = True

    def __init__(self, now: object, zone: object, spell: Callable[[str], str]) -> None:
        self.zone: tzinfo | None = None if zone is None else _zone(zone)
        self.may_mix, self.spell = zone is not None, spell
        self.has_zones: bool | None = None
        """Whether the dates that were read last have a zone."""
        self.writes_zones = True
        self.is_running = now is None
        # Rounding up keeps a reply of this very second from seeming to lie ahead.
        self.now = _SECOND * math.ceil(datetime.now(UTC).timestamp())
        if now is not None:
            self.now = self._moment("now", now, needs_time=False)
            self.zone = self.zone or _zone_of(now)

    def settle(self) -> None:
        self.writes_zones = self.has_zones is not False

    def read(self, column: Column, refuse: Refuse, *, of_deadlines: bool = False) -> Floats:
        if of_deadlines and column.dtype == nw.Duration:
            return times.in_seconds(column.to_numpy())
        moments = self._moments(column, refuse, needs_day=not of_deadlines, needs_time=of_deadlines)
        return (moments - self.now) / _SECOND

    def deadline(self, given: object) -> float:
        if (found := times.as_length(given)) is None:
            moment = self._moment("deadline", given, needs_time=True)
            if self.is_running:  # Beside the machine's own time, a date with no zone is clear.
                self.has_zones = None
            return (moment - self.now) / _SECOND
        if found.on_clock and isinstance(given, str) and given.strip()[0] not in "+-":
            problem = f"{given!r} could be a time of day. Write it as 14:00, or as +{given.strip()}"
            raise bad_argument("deadline", f"{problem} to count from now")
        return found.amount if found.amount <= 0 else times.length("deadline", given, True).amount

    def midnight(self) -> float:
        start = datetime.combine(self._local(self.now).date(), time(), self.zone)
        return start.timestamp() - self.now / _SECOND

    def is_before(self, after: Floats, other: Floats) -> Mask:
        # A time that is typed without its seconds stands for the whole minute.
        is_whole = np.round(self.now + _SECOND * after) % _MINUTE == 0
        return np.where(is_whole, after + 60 <= other, after < other)

    def series(self, name: str, after: Floats, backend: Any) -> Column:
        moments = self.now + np.round(_SECOND * after)
        if not self.writes_zones:
            moments += _for_each_minute(moments, lambda at: _ticks(self._local(at)) - at)
        series = nw.new_series(name, moments.astype("datetime64[us]"), backend=backend)
        zone = self.zone.key if isinstance(self.zone, ZoneInfo) else "UTC"
        in_utc = series.dt.replace_time_zone("UTC")
        return in_utc.dt.convert_time_zone(zone) if self.writes_zones else series

    def exact(self, after: float) -> str:
        moment = self._local(self.now + round(_SECOND * after))
        wall = moment.replace(tzinfo=None)
        comes_twice = len({wall.replace(tzinfo=self.zone, fold=n).timestamp() for n in (0, 1)}) > 1
        return (moment if self.writes_zones or comes_twice else wall).isoformat(" ")

    def brief(self, after: float) -> str:
        moment, now = self._local(self.now + round(_SECOND * after)), self._local(self.now)
        day = "" if moment.date() == now.date() else f"{moment.date()} "
        zone = "" if moment.utcoffset() == now.utcoffset() else f" {moment.tzname()}"
        return f"{day}{moment:%H:%M:%S}".removesuffix(":00") + zone

    def length(self, amount: float) -> str:
        minutes, seconds = divmod(amount, 60)
        hours, minutes = divmod(minutes, 60)
        parts = zip((*divmod(hours, 24), minutes, seconds), "dhms", strict=True)
        return "".join(f"{part:g}{unit}" for part, unit in parts if part) or "0s"

    def _local(self, moment: float) -> datetime:
        return (_EPOCH + moment * _TICK).replace(tzinfo=UTC).astimezone(self.zone)

    def _moment(self, name: str, given: object, *, needs_time: bool) -> float:
        def refuse(wrong: Mask, problem: str) -> None:
            if wrong.any():
                raise bad_argument(name, f"{str(given)!r} {problem}")

        if (found := times.as_length(given)) is not None and not found.on_clock:
            raise bad_argument(name, times.mixed_kinds(False))
        if not isinstance(given, str | date | time | np.datetime64):
            raise bad_argument(name, f"must be a date and a time, not {given!r}")
        column = nw.from_native(pl.Series([str(given)]), series_only=True)
        moments = self._moments(column, refuse, needs_day=False, needs_time=needs_time)
        refuse(np.isnan(moments), "is no time")
        return float(moments[0])

    def _moments(
        self, column: Column, refuse: Refuse, *, needs_day: bool, needs_time: bool
    ) -> Floats:
        """The moments of a column. A time of day alone is on the day of now, in its zone."""
        if column.dtype.is_numeric():
            refuse(~np.isnan(columns.entries(column, gaps=True) * 1.0), times.mixed_kinds(False))
            return np.full(len(column), np.nan)
        days, clocks, offsets = _parts(column, refuse)
        is_there, is_dated = ~np.isnan(days) | ~np.isnan(clocks), ~np.isnan(days)
        refuse(is_there & ~is_dated & needs_day, "has no date. Write it as 2027-01-05 14:00")
        refuse(np.isnan(clocks) & is_dated & needs_time, "has no time of day, such as 14:00")
        has_zone = ~np.isnan(offsets)
        if is_dated.any():
            self._check_zones(is_dated, has_zone, refuse)
        else:
            here = np.where(is_there, _ticks(self._local(self.now)), np.nan)
            days = np.where(has_zone, self.now + offsets, here) // _DAY
        walls = _DAY * days + np.nan_to_num(clocks)
        refuse(np.abs(walls) > _LATEST, "is not between the years 1685 and 2255")
        # In a log, an hour more or less does not matter to an offer of long ago.
        matters = (np.abs(walls - self.now) < _RECENT) | (not needs_day)
        own = self._offsets(np.where(has_zone, np.nan, walls), matters, refuse)
        return walls - np.where(has_zone, offsets, own)

    def _check_zones(self, is_dated: Mask, has_zone: Mask, refuse: Refuse) -> None:
        first = bool(has_zone[is_dated.argmax()])
        usual = first if self.has_zones is None else self.has_zones
        own = "has a time zone, but other times have none"
        own = "has no time zone, but other times have one" if usual else own
        advice = f"Name the zone of those that lack it with {self.spell('timezone=')}"
        refuse(is_dated & (has_zone != usual) & (not self.may_mix), f"{own}. {advice}")
        self.has_zones = first

    def _offsets(self, walls: Floats, matters: Mask, refuse: Refuse) -> Floats:
        """How far these times, as clocks in our zone show them, are ahead of UTC."""

        def offset(wall: float, fold: int) -> float:
            shown = (_EPOCH + wall * _TICK).replace(tzinfo=self.zone, fold=fold)
            return wall - _SECOND * shown.timestamp()

        before = _for_each_minute(walls, lambda wall: offset(wall, 0))
        after = _for_each_minute(walls, lambda wall: offset(wall, 1))
        advice = "Write its offset from UTC after it, such as +01:00"
        refuse(matters & (before > after), f"comes twice, since the clocks go back. {advice}")
        refuse(matters & (before < after), f"does not exist, since the clocks go forward. {advice}")
        return before


def clock_for(log: Table, now: object, zone: object, spell: Callable[[str], str]) -> Clock | None:
    """A clock that stands still, for the kind of times that a log has. It may have none."""
    named = (name for name in ("sent_at", "replied_at", "closed_at") if name in log.columns)
    firsts = (_texts(columns.column_of(log, "log", name).drop_nulls().head(1)) for name in named)
    if (first := next((each for each in firsts if each.count()), None)) is None:
        if now is not None or zone is not None:
            name = "timezone" if now is None else "now"
            raise bad_argument(name, "does not apply to a log with no times")
        return None
    clock = clock_of(first.cast(pl.Float64, strict=False).has_nulls(), now, zone, spell)
    clock.is_running = False
    return clock


def clock_of(has_dates: bool, now: object, zone: object, spell: Callable[[str], str]) -> Clock:
    if zone is not None and not has_dates:
        raise bad_argument("timezone", "does not apply to times that are plain numbers")
    return DatedClock(now, zone, spell) if has_dates else Clock(now)


def _texts(column: Column) -> pl.Series:
    """The entries as text, with null for any word that stands for none."""
    text = columns.polars_text(column, np.arange(len(column)))
    if text is None:
        text = pl.Series(list(map(str, column.to_list())), dtype=pl.String)
    text = text.str.strip_chars()
    return pl.Series(text.set(text.str.to_lowercase().is_in(words.MISSING).fill_null(True), None))


def _parts(column: Column, refuse: Refuse) -> tuple[Floats, Floats, Floats]:
    """Each entry's day since 1970, and its time and offset in microseconds. NaN is for none."""
    if isinstance(column.dtype, nw.Datetime):
        is_there = ~column.is_null().to_numpy()
        moments = np.full(len(column), np.nan)
        moments[is_there] = column.drop_nulls().dt.timestamp("us").to_numpy()
        days, clocks = np.divmod(moments, _DAY)
        return days, clocks, moments * (0.0 if column.dtype.time_zone else np.nan)

    # Many offers share their times, so each text is parsed once.
    text = _texts(column)
    distinct = text.drop_nulls().unique(maintain_order=True)
    places = text.replace_strict(
        distinct, np.arange(len(distinct)), default=-1, return_dtype=pl.Int64
    ).to_numpy()

    def refuse_distinct(wrong: pl.Series, problem: str) -> None:
        if wrong.any():
            refuse(np.append(wrong.fill_null(False).to_numpy(), False)[places], problem)

    parts = np.full((len(distinct) + 1, 3), np.nan)
    if len(distinct):
        parts[:-1] = dates.moments(distinct, refuse_distinct).cast(pl.Float64).to_numpy()
    parts = parts[places]
    return parts[:, 0], parts[:, 1], _SECOND * parts[:, 2]


def _for_each_minute(moments: Floats, offset: Callable[[float], float]) -> Floats:
    """An `offset` for each of the moments. Clocks change on the minute, and at most once a day."""

    def offsets(moments: Floats) -> Floats:
        return np.array([at if math.isnan(at) else offset(at) for at in moments.tolist()])

    days = np.floor(moments / _DAY) * _DAY
    distinct = np.unique(days)
    places, at_start = np.searchsorted(distinct, days), offsets(distinct)
    found, changes = at_start[places], (np.abs(offsets(distinct + _DAY) - at_start) > 0)[places]
    minutes, places = np.unique(moments[changes] // _MINUTE * _MINUTE, return_inverse=True)
    found[changes] = offsets(minutes)[places]
    return found


def _ticks(moment: datetime) -> float:
    """What a clock in the moment's own zone shows, as microseconds since 1970."""
    return (moment.replace(tzinfo=None) - _EPOCH) / _TICK


def _zone(name: object) -> ZoneInfo:
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(str(name))
    raise bad_argument("timezone", f"must name a zone such as Europe/Berlin or UTC, not {name!r}")


def _zone_of(now: object) -> tzinfo | None:
    """The zone that a valid `now` has, by its name if that is known."""
    if isinstance(now, datetime) and now.tzinfo:
        with suppress(ValueError):
            return _zone(now.tzinfo)
        return now.tzinfo
    offset = dates.moments(pl.Series([str(now).strip()]), lambda *_: None)["offset"][0]
    return None if offset is None else timezone(timedelta(seconds=offset))
