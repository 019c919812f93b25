"""JSON for a long list of records, as `json.dumps` lays it out, without a dictionary for each."""

import io
import json
from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

Fields = dict[str, pl.Series | str]
"""For each key of a record, its JSON in every record, or the one JSON that they all have."""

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
    if (owners[1:] <= owners[:-1]).any():
        order = np.argsort(owners, kind="stable")
        in_order = pl.Series("owner", owners[order]).set_sorted()
        grouped = pl.DataFrame([in_order, entries[order].alias("entry")]).group_by("owner").all()
        entries, owners = grouped["entry"].list.join(", "), grouped["owner"].to_numpy()
    places = np.full(count, len(entries))
    places[owners] = np.arange(len(entries))
    return pl.concat(["[" + entries + "]", pl.Series(["[]"])]).gather(places)


def objects(fields: Fields) -> pl.Series:
    """The JSON object of each record."""
    parts = (part.cast(pl.String).fill_null("null") for part in _parts(fields, "{"))
    return _frame(fields).select(pl.concat_str(parts)).to_series()


def records(fields: Fields) -> Iterator[str]:
    """Pieces of the JSON list of the records."""
    parts = _parts(fields, ", {")
    yield "["
    for number, rows in enumerate(_frame(fields).iter_slices(_RECORDS_AT_ONCE)):
        # The CSV writer is Polars' quickest way to text. JSON has no raw tab of its own.
        text = io.BytesIO()
        rows.select(parts[:-1]).write_csv(
            text,
            include_header=False,
            separator="\t",
            line_terminator="}",
            quote_style="never",
            null_value="null",
        )
        yield text.getvalue().translate(None, b"\t").decode().removeprefix("" if number else ", ")
    yield "]"


def _frame(fields: Fields) -> pl.DataFrame:
    return pl.DataFrame({name: each for name, each in fields.items() if not isinstance(each, str)})


def _parts(fields: Fields, opening: str) -> list[pl.Expr]:
    """A record as columns, between texts that are the same in all records. The last is "}"."""
    parts, text = [], opening
    for name, each in fields.items():
        text += f"{json.dumps(name)}: "
        if isinstance(each, str):
            text += f"{each}, "
        else:
            parts += [pl.lit(text).alias(f"before {name}"), pl.col(name)]
            text = ", "
    return [*parts, pl.lit(text.removesuffix(", ")).alias("rest"), pl.lit("}")]
