"""JSON for a long list of records, as `json.dumps` lays it out, without a dictionary for each."""

import json
from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

_RECORDS_AT_ONCE = 10_000
"""About 2 MB of text, which stays in the cache."""


def encoded(column: pl.Series) -> pl.Series:
    """The JSON of each string. Numbers stay as they are, since Polars writes them as JSON does."""
    if column.dtype.is_float() and not column.is_finite().all():
        raise ValueError(f"{column.name} is not finite, which JSON cannot say")
    if column.dtype != pl.String:
        return column
    # Most text is printable ASCII with no quote or backslash, and needs no escapes.
    rows = column.str.contains(r"[^ !#-\[\]-~]").arg_true()
    quoted = '"' + column + '"'
    if len(rows):
        quoted.scatter(rows, [json.dumps(text) for text in column.gather(rows)])
    return quoted


def lists(entries: pl.Series, owners: NDArray[np.int64], count: int) -> pl.Series:
    """For each of `count` owners, numbered from 0, the JSON list of its encoded `entries`."""
    order = np.argsort(owners, kind="stable")
    sorted_owners = pl.Series("owner", owners[order]).set_sorted()
    grouped = pl.DataFrame([sorted_owners, entries[order].alias("entry")]).group_by("owner").all()
    found = "[" + grouped["entry"].list.join(", ") + "]"
    places = np.full(count, len(found))
    places[grouped["owner"].to_numpy()] = np.arange(len(found))
    return pl.concat([found, pl.Series(["[]"])]).gather(places)


def objects(fields: dict[str, pl.Series]) -> pl.Series:
    """The JSON object of each record, whose `fields` are encoded already."""
    entries = (
        f"{json.dumps(name)}: " + pl.col(name).cast(pl.String).fill_null("null") for name in fields
    )
    joined = "{" + pl.concat_str(entries, separator=", ") + "}"
    return pl.DataFrame(fields).select(joined).to_series()


def records(fields: dict[str, pl.Series]) -> Iterator[str]:
    """Pieces of the JSON list of records whose `fields` are encoded already."""
    parts: list[pl.Expr] = []
    for name in fields:
        key = f"{', ' if parts else ', {'}{json.dumps(name)}: "
        parts += [pl.lit(key).alias(f"key of {name}"), pl.col(name)]
    yield "["
    for number, rows in enumerate(pl.DataFrame(fields).iter_slices(_RECORDS_AT_ONCE)):
        # The CSV writer is Polars' quickest way to text. JSON has no raw tab of its own.
        text = rows.select(parts).write_csv(
            include_header=False,
            separator="\t",
            line_terminator="}",
            quote_style="never",
            null_value="null",
        )
        yield text.encode().translate(None, b"\t").decode().removeprefix("" if number else ", ")
    yield "]"
