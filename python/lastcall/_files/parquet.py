"""Parquet files, with what pandas and Arrow keep beside the columns."""

import base64
import io
import json
import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from lastcall._files import limits
from lastcall._files.grid import Field, Grid, fields_of, only_where
from lastcall._files.text import as_text
from lastcall._model.errors import InputError

_EXTENSION: Any = getattr(pl, "BaseExtension", None)
_OFFSET = re.compile(r"(?:UTC|GMT)?(([+-])(\d\d):(\d\d))")
_DAYS = 90_000_000
"""So many days either side of 1970 are dates to Polars. A database's "infinity" is not."""
_PERIOD = re.compile(r"\d*([A-Za-z]+)(?:-(\w+))?")
# The units of numpy in which a pandas period counts from 1970.
_UNITS = {"Y": "Y", "A": "Y", "M": "M", "D": "D", "h": "h", "H": "h", "min": "m", "s": "s"}
_WEEK_ENDS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]


def read_parquet(data: bytes, place: str) -> Grid:
    # Polars otherwise panics at a zone that is only an offset, such as +05:30.
    os.environ["POLARS_IGNORE_TIMEZONE_PARSE_ERROR"] = "1"
    try:
        notes = pl.read_parquet_metadata(io.BytesIO(data))
        scan = pl.scan_parquet(io.BytesIO(data if _EXTENSION else _without_extensions(data, notes)))
        width, rows = scan.collect_schema().len(), scan.select(pl.len()).collect().item()
        limits.check_table(rows, width, place)
        cells = scan.collect()
        for labels in (each for each in cells if each.dtype in (pl.Categorical, pl.Enum)):
            # As text, a long label takes its room again in every row.
            limits.UNPACKED_BYTES.check(int(labels.cat.len_bytes().cast(pl.Int64).sum()), place)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{place}: is not a readable Parquet file ({error})") from None

    indexes, frequencies = _from_pandas(notes.get("pandas", ""), rows)
    columns = [each for each in indexes if each.name not in cells.columns] + cells.get_columns()
    fields = fields_of([column.name for column in columns], columns)
    readable = [_readable(field, frequencies.get(field.heading)) for field in fields]
    return Grid(readable, np.arange(1, rows + 1), place)


def _without_extensions(data: bytes, notes: dict[str, str]) -> bytes:
    """The file with Arrow's extension types unmarked, for a Polars that would panic at them."""
    written = notes.get("ARROW:schema", "").encode()
    schema = base64.b64decode(written)
    unmarked = base64.b64encode(schema.replace(b"ARROW:extension:", b"ARROW:extension_"))
    return data.replace(written, unmarked) if b"ARROW:extension:" in schema else data


def _from_pandas(note: str, rows: int) -> tuple[list[pl.Series], dict[str, str]]:
    """The named indexes that pandas stored only as a range, and the frequency of each period."""
    try:
        stored = json.loads(note)
        ranges = {
            str(index["name"]): range(index["start"], index["stop"], index["step"])
            for index in stored["index_columns"]
            if isinstance(index, dict) and index["name"] is not None
        }
        frequencies = {
            column["field_name"]: found[1]
            for column in stored["columns"]
            if (found := re.fullmatch(r"period\[(.+)\]", column["numpy_type"]))
        }
    except (ValueError, KeyError, TypeError):
        return [], {}
    # Another program may have dropped rows and kept the note.
    indexes = [
        pl.Series(name, np.arange(labels.start, labels.stop, labels.step))
        for name, labels in ranges.items()
        if len(labels) == rows
    ]
    return indexes, frequencies


def _readable(field: Field, frequency: str | None) -> Field:
    """The field in a type that all of Polars can work on."""
    cells, dtype, original = field.cells, field.cells.dtype, None
    if _EXTENSION and isinstance(dtype, _EXTENSION):
        cells, original = cells.ext.storage(), cells
        if dtype.ext_name() == "pandas.period":
            frequency = json.loads(dtype.ext_metadata())["freq"]
    if frequency and cells.dtype == pl.Int64:
        cells = _periods(cells, frequency)
    elif isinstance(dtype, pl.Categorical | pl.Enum):
        cells, original = cells.cast(pl.String), cells
    elif (far := _far_dates(cells)) is not None:
        cells, original = far, cells
    elif isinstance(dtype, pl.Datetime) and (offset := _OFFSET.fullmatch(dtype.time_zone or "")):
        minutes = int(f"{offset[2]}1") * (60 * int(offset[3]) + int(offset[4]))
        utc = cells.to_physical().cast(pl.Datetime(dtype.time_unit))
        cells, original = as_text(utc.dt.offset_by(f"{minutes}m")) + offset[1], cells
    return replace(field, cells=cells, original=original)


def _far_dates(cells: pl.Series) -> pl.Series | None:
    """A column of dates as text, if some are out of Polars' range."""
    if cells.dtype not in (pl.Date, pl.Datetime):
        return None
    unit, counts = getattr(cells.dtype, "time_unit", "D"), cells.to_physical().fill_null(0)
    dates = counts.to_numpy().astype(f"datetime64[{unit}]")
    if (abs(dates.astype("datetime64[D]").astype(np.int64)) <= _DAYS).all():
        return None
    return only_where(cells.is_not_null().to_numpy(), pl.Series(dates.astype(str)))


def _periods(ordinals: pl.Series, frequency: str) -> pl.Series:
    """Periods as pandas shows them, such as `2026-05`. Rare frequencies stay numbers."""
    found = _PERIOD.fullmatch(frequency)
    unit, anchor = found.groups() if found else ("", None)
    counts = ordinals.fill_null(0).to_numpy()

    def dates(counts: Any, unit: str) -> pl.Series:
        return pl.Series(counts.astype(f"datetime64[{unit}]").astype(str))

    if unit in _UNITS:
        text = dates(counts, _UNITS[unit])
    elif unit == "Q":
        text = dates(counts // 4, "Y") + "Q" + pl.Series(counts % 4 + 1).cast(pl.String)
    elif unit == "W" and anchor in _WEEK_ENDS:
        # The week numbered 0 ends on Sunday, 28 December 1969, or on the next such weekday.
        last = 7 * counts - 4 + _WEEK_ENDS.index(anchor)
        text = dates(last - 6, "D") + "/" + dates(last, "D")
    else:
        return ordinals
    return only_where(ordinals.is_not_null().to_numpy(), text)
