"""Dates and times written as text, read only as far as to put them in order."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files.options import Column
from lastcall._files.rows import Rows

_TIME = (
    r"(?<hour>\d{1,6}):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?"
    r"(?: ?(?<half>[AP])M)?"
)
_ZONE = r"(?<zone>Z|UTC|(?<sign>[+-])(?<zone_hour>\d\d):?(?<zone_minute>\d\d)?)"
_DATE = r"(?<first>\d{4}|\d{1,2})(?<mark>[-/.]) ?(?<middle>\d{1,2})[-/.] ?(?<last>\d{4}|\d{1,2})"
_MOMENT = rf"(?i-u)^(?:{_DATE})?(?:(?:^|T|,? ){_TIME} ?{_ZONE}?)?$"
_LOOKS_LIKE_ONE = (
    r"(?i-u)^(\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d|\d+:\d\d|\d{1,2}[- ][a-z]{3}|[a-z]{3,9} \d{1,2},? \d)"
)
_NAMES = "january february march april may june july august september october november december"
_NUMBER_OF = {
    f"-{name[:length]}-": f"-{number}-"
    for number, name in enumerate(_NAMES.split(), 1)
    for length in (3, 4, None)
}
_MONTH = (
    r"(?-u)^(?:(?<month>0?[1-9]|1[0-2])[-/.](?<year>(?:19|20)\d\d)"
    r"|(?<head>\d{4})[-/](?<tail>\d\d))$"
)
_ADVICE = "Write dates as 2026-05-31 or 2026-05-31 09:30."


def has_dates(text: pl.Series) -> bool:
    return bool(text.str.contains(_LOOKS_LIKE_ONE).any()) or _are_months(text)


def _are_months(text: pl.Series) -> bool:
    """Whether every cell is a month. One alone, such as 12.2019, could as well be a number."""
    return text.null_count() < len(text) and bool(text.str.contains(_MONTH).all())


def _in_digits(text: pl.Series) -> pl.Series:
    """`text` with plain spaces, and with year, month and day for a month or an English date."""
    if _are_months(text):
        return text.str.replace(_MONTH, "${year}${head}-${month}${tail}-01")
    return (
        text.str.replace_all(r"\s+", " ")
        .str.to_lowercase()
        .str.replace(r"^(\d{1,2})[- ]([a-z]+)[- ](\d{4})", "${3}-${2}-${1}")
        .str.replace(r"^([a-z]+) (\d{1,2}),? (\d{4})", "${3}-${1}-${2}")
        .str.replace_many(list(_NUMBER_OF), list(_NUMBER_OF.values()))
    )


def instants(rows: Rows, column: Column, text: pl.Series) -> pl.Series:
    """For each cell of `text`, something that sorts as its date and time do."""
    parts = _in_digits(text).str.extract_groups(_MOMENT).struct.unnest()

    def has(name: str) -> NDArray[np.bool_]:
        return parts[name].is_not_null().to_numpy()

    def number(name: str) -> NDArray[np.int64]:
        return parts[name].cast(pl.Int64).fill_null(0).to_numpy()

    dated, zoned = has("first"), has("zone")
    year_first, year_last = (
        (parts[end].str.len_bytes() == 4).fill_null(False).to_numpy() for end in ("first", "last")
    )
    whole = (year_first != year_last) if dated.any() else has("hour")
    rows.refuse(
        ~whole, column, f"is not a date in a known form, with a year of four digits. {_ADVICE}"
    )
    rows.refuse(~zoned & zoned.any(), column, "has no time zone, though other rows have one")

    hour, minute, second = number("hour"), number("minute"), number("second")
    half = parts["half"].str.to_uppercase().fill_null("").to_numpy()
    # Without a date, the hours may be those of a duration.
    is_off_clock = (
        (hour > np.where(half == "", np.where(dated, 23, hour), 12)) | (minute > 59) | (second > 60)
    )
    rows.refuse(is_off_clock, column, "is not a time of day")
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "P"))
    east = np.where((parts["sign"] == "-").fill_null(False).to_numpy(), -1, 1)
    minute = minute - east * (60 * number("zone_hour") + number("zone_minute"))
    fraction = parts["fraction"].fill_null("").str.pad_end(9, "0")

    def moments(days: NDArray[np.int64]) -> pl.Series:
        seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
        return pl.DataFrame({"seconds": seconds, "fraction": fraction}).to_struct().rank("dense")

    if not dated.any():
        return moments(np.zeros(len(text), np.int64))
    first, middle, last = number("first"), number("middle"), number("last")
    year, day = np.where(year_first, first, last), np.where(year_first, last, first)
    # Dates with points have the day first. For the others, the column has to show which it is.
    could_swap = ~year_first & (parts["mark"] != ".").to_numpy()
    readings = [
        _days(year, np.where(swap, day, middle), np.where(swap, middle, day))
        for swap in (could_swap & False, could_swap)
    ]
    sound = [moments(days) for days, exists in readings if exists.all()]
    if not sound:
        _, exists = max(readings, key=lambda reading: reading[1].sum())
        rows.refuse(~exists, column, f"is no date, if read as the other rows are. {_ADVICE}")
    unclear = could_swap & (day != middle) & (not sound[0].equals(sound[-1]))
    rows.refuse(unclear, column, f"could have the day or the month first. {_ADVICE}")
    return sound[0]


def _days(
    year: NDArray[np.int64], month: NDArray[np.int64], day: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The days since 1970, and which of these dates exist."""
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    return dates.astype(np.int64), exists
