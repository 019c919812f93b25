"""Lengths of time, and how soon customers reply.

The times of one call are either all numbers, in a unit of the user's, or all *clock times*:
datetimes, timedeltas or their text. The core gets the latter as seconds.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall._model import checks
from lastcall._model.checks import PROBABILITY, Floats, Range
from lastcall._model.errors import InputError, bad_argument, bad_entry
from lastcall._model.result import Record

Duration: TypeAlias = float | timedelta | np.timedelta64 | str

_SECOND = np.timedelta64(1, "s")
_LENGTH = Range(1e-100, 1e100, "a positive length of time")
"""The ratio of any two such lengths is still a finite number."""
_CLOCK_LENGTH = Range(1e-6, 1e10, "from a microsecond to 300 years")
"""Frames hold times in microseconds, and pandas holds no longer ones in nanoseconds."""
_WITH_UNITS = re.compile(r"[+-]?(?: ?\d{1,12}(?:\.\d{1,9})? ?[a-z]{1,7}){1,5}")
"""The parser would also take `1:30`, for seconds, and a capital M may stand for months."""


class Length(NamedTuple):
    """A length of time, which is in seconds if it is `on_clock`."""

    amount: float
    on_clock: bool


def as_length(given: object) -> Length | None:
    """A number, a timedelta, or text such as `5` or `1h30m`. Anything else gives None."""
    if isinstance(given, str):
        with suppress(ValueError):
            return Length(float(given), False)
        from pytimeparse2 import parse  # type: ignore[import-untyped]

        seconds = parse(given) if _WITH_UNITS.fullmatch(given.strip()) else None
        return None if seconds is None else Length(float(seconds), True)
    if isinstance(given, timedelta):
        return Length(given.total_seconds(), True)
    if isinstance(given, np.timedelta64):
        has_fixed_unit = np.datetime_data(given.dtype)[0] not in ("Y", "M", "generic")
        return Length(float(given / _SECOND), True) if has_fixed_unit else None
    number = None if isinstance(given, bool | np.bool_) else checks.real(given)
    return None if number is None else Length(number, False)


def length(name: str, given: object, on_clock: bool | None = None) -> Length:
    """A positive length, of the kind that `on_clock` says if that is known."""
    if (found := as_length(given)) is None:
        problem = f"must be a number, or a length of time such as 5m or 1h30m, not {given!r}"
        raise bad_argument(name, problem)
    if on_clock not in (None, found.on_clock):
        raise bad_argument(name, mixed_kinds(found.on_clock))
    allowed = _CLOCK_LENGTH if found.on_clock else _LENGTH
    if not allowed.low <= found.amount <= allowed.high:
        raise bad_argument(name, f"must be {allowed.description}, not {given!r}")
    return found


def window(name: str, given: object, on_clock: bool | None) -> float:
    """How long an offer stays open. By default that is for ever."""
    is_endless = given is None or as_length(given) == (math.inf, False)
    return math.inf if is_endless else length(name, given, on_clock).amount


def mixed_kinds(on_clock: bool) -> str:
    """The problem with a time that is `on_clock`, or is not, unlike the others."""
    own = "has a date or a unit, but other times are plain numbers"
    own = own if on_clock else "is a plain number, but other times have a date or a unit"
    return f"{own}. Write them all as numbers in one unit, or all as 14:00 and 5m are"


def as_timedeltas(seconds: Floats) -> NDArray[np.timedelta64]:
    """NaN becomes NaT."""
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def in_seconds(lengths: NDArray[Any]) -> Floats:
    """Timedeltas in seconds, or numbers as they are."""
    return lengths / _SECOND if lengths.dtype.kind == "m" else lengths


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Delays(Record):
    """How soon customers reply.

    Parameters
    ----------
    after, share
        Of those who will accept, ``share[k]`` have done so ``after[k]``. The curve is straight
        between those points, from (0, 0), and its last share is 1. The delays are numbers,
        timedeltas, or text such as "5m".
    declining
        The share of the others who say no aloud, after the same delays. It matters only for open
        offers: the more would have said no by now, the more hopeful a silence is.

    Examples
    --------
    >>> Delays(after=[1, 5, 60, 360], share=[0.47, 0.61, 0.81, 1.0])
    Delays(after=<4 numbers>, share=<4 numbers>, declining=0)
    """

    __module__ = "lastcall.schedule"

    after: NDArray[Any]
    share: Floats
    declining: float

    def __init__(self, after: Any, share: ArrayLike, declining: float = 0.0) -> None:
        delays, shares = _delays(after), checks.floats("share", share, PROBABILITY).copy()
        if len(shares) != len(delays):
            problem = f"has {len(shares)} entries, but there are {len(delays)} delays"
            raise bad_argument("share", problem)
        for at in np.flatnonzero(shares[1:] < shares[:-1])[:1] + 1:
            problem = f"falls from {shares[at - 1]:g} to {shares[at]:g}"
            raise bad_entry("share", (at,), f"{problem}, but each counts all the replies so far")
        if not math.isclose(shares[-1], 1):
            problem = f"must end at 1, not {shares[-1]:g}: it counts only those who will accept"
            raise bad_argument("share", f"{problem}. Add the delay by which they all have")
        shares[-1] = 1
        declining = checks.number("declining", declining, PROBABILITY)
        self.__setstate__({"after": delays, "share": shares, "declining": declining})


def replied(after: NDArray[Any], share: Floats, within: Floats | float) -> Floats:
    """The share of the replies that come in so many seconds, or units of plain numbers."""
    return np.asarray(np.interp(within, np.r_[0, in_seconds(after)], np.r_[0, share]))


def _delays(given: Any) -> NDArray[Any]:
    entries = checks.array("after", given)
    if not len(entries):
        raise bad_argument("after", "must have at least one delay")
    amounts, on_clock = np.empty(len(entries)), None
    for at, entry in enumerate(entries if entries.dtype.kind == "m" else entries.tolist()):
        try:
            amounts[at], on_clock = length("after", entry, on_clock)
        except InputError as error:
            raise bad_entry("after", (at,), error.problem) from None
    delays: NDArray[Any] = as_timedeltas(amounts) if on_clock else amounts
    for at in np.flatnonzero(delays[1:] <= delays[:-1])[:1] + 1:
        raise bad_entry("after", (at,), "must be longer than the delay before it")
    return delays


@dataclass(frozen=True)
class Timing:
    """The lengths of time that hold for all the sales of a call, as the core takes them."""

    on_clock: bool
    every: float
    expires_after: float
    after: Floats
    share: Floats
    declining: float

    @classmethod
    def of(cls, delays: object, every: Length, expires_after: object) -> Self:
        if not isinstance(delays, Delays):
            problem = "must say how soon customers reply, as a lastcall.schedule.Delays"
            raise bad_argument("delays", f"{problem}, not be {type(delays).__name__}")
        if (on_clock := delays.after.dtype.kind == "m") != every.on_clock:
            raise bad_argument("delays", mixed_kinds(on_clock))
        expiry, after = window("expires_after", expires_after, on_clock), in_seconds(delays.after)
        return cls(on_clock, every.amount, expiry, after, delays.share, delays.declining)

    def replied(self, within: Floats | float) -> Floats:
        """The share of the replies that an offer gets, if it can be answered for so long."""
        return replied(self.after, self.share, np.minimum(within, self.expires_after))

    def after_silence(self, chances: Floats, passed: Floats) -> Floats:
        """The chances by Bayes' rule, once a share of the replies has `passed` without one.

        They apply to the whole curve, so they can exceed 1.
        """
        silent = 1 - passed * (chances + self.declining * (1 - chances))
        return np.divide(chances, silent, out=np.zeros(len(chances)), where=silent > 0)

    def as_given(self, lengths: Floats) -> NDArray[Any]:
        """Lengths of the kind that the user gave."""
        return as_timedeltas(lengths) if self.on_clock else lengths
