"""Dates and times written as text.

Polars knows the calendar. What is checked here is that the column has only one reading, since
Polars, left to itself, takes the format from the first row and always puts the day first.
"""

from collections.abc import Callable
from typing import TypeAlias

import polars as pl

Refuse: TypeAlias = Callable[[pl.Series, str], None]
"""Raises an error if any cell is marked true: it quotes the cell, and then the problem."""

_LOOKS_LIKE_A_DATE = (
    r"(?i-u)^(\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d|\d+:\d\d|\d{1,2}[- ][a-z]{3}|[a-z]{3,9} \d{1,2},? \d)"
)
_MONTH = r"(?-u)^(?:(0?[1-9]|1[0-2])[-/.]((?:19|20)\d\d)|(\d{4})[-/](\d\d))$"
_MONTH_NAME = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = (
    r"\d{4}[-/.] ?\d\d?[-/.] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{4}"
    rf"|\d\d?[- ]{_MONTH_NAME}[- ]\d{{4}}|{_MONTH_NAME} \d\d?,? \d{{4}}"
)
_TIME = (
    r"(?<hour>\d{1,6}):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?"
    r"(?: ?(?<half>[ap])m)?"
)
_ZONE = r"(?<zone>z|utc|(?<sign>[+-])(?<zone_hour>\d\d):?(?<zone_minute>\d\d)?)"
_DATE_AND_TIME = rf"(?-u)^(?<date>{_DATE})?(?:(?:^|t|,? ){_TIME} ?{_ZONE}?)?$"
_ADVICE = "Write dates as 2026-05-31 or 2026-05-31 09:30, and times as 09:30."
_EITHER_WAY = f"could have the day or the month first. {_ADVICE}"


def has_dates(text: pl.Series) -> bool:
    return bool(text.str.contains(_LOOKS_LIKE_A_DATE).any()) or _are_months(text)


def _are_months(text: pl.Series) -> bool:
    """Whether every cell is a month. One alone, such as 12.2019, could as well be a number."""
    return text.null_count() < len(text) and bool(text.str.contains(_MONTH).all())


def ranks(text: pl.Series, refuse: Refuse) -> pl.Series:
    """For each cell of `text`, its place in the order of time. Equal times share a place."""
    if _are_months(text):
        text = text.str.replace(_MONTH, "${2}${3}-${1}${4}-01")
    parts, day_first, month_first = _parsed(text, refuse)
    has_zone = parts["zone"].is_not_null()
    refuse(~has_zone & has_zone.any(), "has no time zone, though other rows have one")

    def ranked(days: pl.Series) -> pl.Series:
        seconds = _since_1970(days.cast(pl.Int64).fill_null(0), parts)
        return parts.select(seconds.alias("seconds"), "fraction").to_struct().rank("dense")

    order = ranked(day_first)
    if not day_first.equals(month_first) and not order.equals(ranked(month_first)):
        refuse(day_first != month_first, _EITHER_WAY)
    return order


def moments(text: pl.Series, refuse: Refuse) -> pl.DataFrame:
    """What each cell of `text` says, with null for what it leaves out.

    That is its `day` since 1970, its `time` of day in microseconds, and its zone's `offset` from
    UTC in seconds. Either all the cells have a day, or none has.
    """
    parts, day_first, month_first = _parsed(text, refuse)
    refuse(day_first != month_first, _EITHER_WAY)
    refuse(parts["seconds"] > 86_400, "is not a time of day")
    time = 10**6 * pl.col("seconds") + pl.col("fraction") // 1000
    return parts.select(
        day=day_first.cast(pl.Int64),
        time=pl.when(pl.col("hour").is_not_null()).then(time),
        offset=pl.when(pl.col("zone").is_not_null()).then("offset"),
    )


def meanings(text: pl.Series) -> list[set[int] | None]:
    """For each cell, the seconds since 1970 that it may stand for, or None if it is no date.

    A date in no known form has none, and one that may have the day or the month first has two.
    """
    parts, *readings = _parsed(text, lambda *_: None)
    seconds = zip(*(_since_1970(days.cast(pl.Int64), parts) for days in readings), strict=True)
    is_date = text.str.contains(_LOOKS_LIKE_A_DATE)
    return [set(two) - {None} if date else None for two, date in zip(seconds, is_date, strict=True)]


def _since_1970(days: pl.Series, parts: pl.DataFrame) -> pl.Series:
    return 86_400 * days + parts["seconds"] - parts["offset"]


def _parsed(text: pl.Series, refuse: Refuse) -> tuple[pl.DataFrame, pl.Series, pl.Series]:
    """The parts of each cell, and its date by each of the two readings that fit every cell."""
    text = text.str.replace_all(r"\s{2,}|[^\S ]", " ").str.to_lowercase()
    parts = text.str.extract_groups(_DATE_AND_TIME).struct.unnest()
    dates = parts["date"]
    is_dated = dates.is_not_null().any()
    unknown = (dates if is_dated else parts["hour"]).is_null()
    refuse(unknown, f"is not a date in a known form, with a year of four digits. {_ADVICE}")
    parts = _with_times(parts)
    refuse(parts["seconds"].is_null(), "is not a time of day")

    day_first, month_first = _readings(dates)
    # The reading that fits more rows is the one that is meant.
    if day_first.null_count() != month_first.null_count():
        day_first = month_first = min(day_first, month_first, key=pl.Series.null_count)
    invalid = day_first.is_null() & is_dated
    refuse(invalid, f"is not a valid date, if read as the other rows are. {_ADVICE}")
    return parts, day_first, month_first


def _readings(dates: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The dates if `01/02/2026` has the day first, and if it has the month first; or null."""
    dashed = dates.str.replace_all("[-/., ]+", "-").str.replace("sept-", "sep-", literal=True)

    def read(date_format: str) -> pl.Series:
        return dashed.str.to_date(date_format, strict=False)

    # `%Y` takes a year of any length, so it comes first only where four digits do.
    clear = read("%Y-%m-%d").set(~dashed.str.contains(r"^\d{4}"), None)
    clear = clear.fill_null(read("%d-%B-%Y")).fill_null(read("%B-%d-%Y"))
    day_first = clear.fill_null(read("%d-%m-%Y"))
    # A date with points always has the day first.
    has_points = dates.str.contains(r"^\d+\.")
    return day_first, day_first.zip_with(has_points, clear.fill_null(read("%m-%d-%Y")))


def _with_times(parts: pl.DataFrame) -> pl.DataFrame:
    """Adds the `seconds` since midnight, null for a time that does not exist, and their `offset`.

    The `fraction` of a second becomes nanoseconds.
    """
    hour, minute, second, zone_hour, zone_minute = (
        pl.col(name).cast(pl.Int64).fill_null(0)
        for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    is_12_hour, is_pm = pl.col("half").is_not_null(), pl.col("half") == "p"
    may_be_duration = pl.col("date").is_null()
    has_hour = pl.when(is_12_hour).then(hour <= 12).otherwise((hour <= 23) | may_be_duration)
    exists = has_hour & (minute <= 59) & (second <= 60)
    hour = pl.when(is_12_hour).then(hour % 12 + 12 * is_pm).otherwise(hour)
    offset = pl.when(pl.col("sign") == "-").then(-1).otherwise(1) * (60 * zone_hour + zone_minute)
    return parts.with_columns(
        seconds=pl.when(exists).then(60 * (60 * hour + minute) + second),
        offset=60 * offset,
        fraction=pl.col("fraction").fill_null("").str.pad_end(9, "0").cast(pl.Int64),
    )
