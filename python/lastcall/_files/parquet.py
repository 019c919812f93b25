"""Parquet. Polars reads it, and what pandas and Arrow add is turned into plain columns."""

import io
import json
import os
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from lastcall._files import limits
from lastcall._files.grid import Field, Grid, fields_of, only_where
from lastcall._files.text import as_text
from lastcall._model.errors import InputError

_OFFSET = re.compile(r"(?:UTC|GMT)?(([+-])(\d\d):(\d\d))")
_MOST_DAYS = 90_000_000
"""Polars handles dates up to this many days from 1970. A database's "infinity" is further out."""
_PERIOD = re.compile(r"\d*([A-Za-z]+)(?:-(\w+))?")
_NUMPY_UNITS = {"Y": "Y", "A": "Y", "M": "M", "D": "D", "h": "h", "H": "h", "min": "m", "s": "s"}
"""For each frequency of a pandas period, the unit in which it counts from 1970."""
_WEEKDAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]

# Before version 2, Polars warns of a type that it was not told of, and reads only its storage.
for _name in "pandas.period", "arrow.uuid":
    with suppress(pl.exceptions.PolarsError):  # Another package has told it already.
        pl.register_extension_type(_name, pl.Extension)


def read_parquet(data: bytes, place: str) -> Grid:
    # Polars otherwise panics at a zone that is only an offset, such as +05:30.
    os.environ["POLARS_IGNORE_TIMEZONE_PARSE_ERROR"] = "1"
    try:
        metadata = pl.read_parquet_metadata(io.BytesIO(data))
        scan = pl.scan_parquet(io.BytesIO(data))
        width, rows = scan.collect_schema().len(), scan.select(pl.len()).collect().item()
        limits.check_table(rows, width, place)
        cells = scan.collect()
        for labels in (each for each in cells if each.dtype in (pl.Categorical, pl.Enum)):
            # As text, a long label takes its room again in every row.
            limits.UNPACKED_BYTES.check(int(labels.cat.len_bytes().cast(pl.Int64).sum()), place)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{place}: is not a readable Parquet file ({error})") from None

    indexes = _range_indexes(metadata.get("pandas", ""), rows)
    columns = [each for each in indexes if each.name not in cells.columns] + cells.get_columns()
    fields = fields_of([column.name for column in columns], columns)
    return Grid([_in_a_plain_type(field) for field in fields], np.arange(1, rows + 1), place)


def _range_indexes(pandas_metadata: str, rows: int) -> list[pl.Series]:
    """The named indexes that pandas stored only as a range, and not as a column."""
    try:
        indexes = [
            (str(index["name"]), range(index["start"], index["stop"], index["step"]))
            for index in json.loads(pandas_metadata)["index_columns"]
            if isinstance(index, dict) and index["name"] is not None
        ]
    except (ValueError, KeyError, TypeError):
        return []
    # Another program may have dropped rows and kept the metadata.
    return [pl.Series(name, labels) for name, labels in indexes if len(labels) == rows]


def _in_a_plain_type(field: Field) -> Field:
    """The field in a type that every function of Polars can work on."""
    cells, dtype = field.cells, field.cells.dtype
    if isinstance(dtype, pl.BaseExtension):
        cells = cells.ext.storage()
        if dtype.ext_name() == "pandas.period":
            cells = _periods(cells, json.loads(dtype.ext_metadata() or "")["freq"])
    elif isinstance(dtype, pl.Categorical | pl.Enum):
        cells = cells.cast(pl.String)
    elif (far := _far_dates(cells)) is not None:
        cells = far
    elif isinstance(dtype, pl.Datetime) and (offset := _OFFSET.fullmatch(dtype.time_zone or "")):
        minutes = int(f"{offset[2]}1") * (60 * int(offset[3]) + int(offset[4]))
        utc = cells.to_physical().cast(pl.Datetime(dtype.time_unit))
        cells = as_text(utc.dt.offset_by(f"{minutes}m")) + offset[1]
    else:
        return field
    return replace(field, cells=cells, original=field.cells)


def _far_dates(cells: pl.Series) -> pl.Series | None:
    """A column of dates as text, if some are out of Polars' range."""
    if cells.dtype not in (pl.Date, pl.Datetime):
        return None
    unit, counts = getattr(cells.dtype, "time_unit", "D"), cells.to_physical().fill_null(0)
    dates = counts.to_numpy().astype(f"datetime64[{unit}]")
    if (abs(dates.astype("datetime64[D]").astype(np.int64)) <= _MOST_DAYS).all():
        return None
    return only_where(cells.is_not_null().to_numpy(), pl.Series(dates.astype(str)))


def _periods(ordinals: pl.Series, frequency: str) -> pl.Series:
    """Periods as pandas shows them, such as `2026-05`. Rare frequencies stay numbers."""
    found = _PERIOD.fullmatch(frequency)
    unit, anchor = found.groups() if found else ("", None)
    counts = ordinals.fill_null(0).to_numpy()

    def dates(counts: Any, unit: str) -> pl.Series:
        return pl.Series(counts.astype(f"datetime64[{unit}]").astype(str))

    if unit in _NUMPY_UNITS:
        text = dates(counts, _NUMPY_UNITS[unit])
    elif unit == "Q":
        text = dates(counts // 4, "Y") + "Q" + pl.Series(counts % 4 + 1).cast(pl.String)
    elif unit == "W" and anchor in _WEEKDAYS:
        # The week numbered 0 ends on Sunday, 28 December 1969, or on the next such weekday.
        last = 7 * counts - 4 + _WEEKDAYS.index(anchor)
        text = dates(last - 6, "D") + "/" + dates(last, "D")
    else:
        return ordinals
    return only_where(ordinals.is_not_null().to_numpy(), text)
