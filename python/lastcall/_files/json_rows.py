"""JSON: a list of rows, or a row on each line.

Python reads it and not Polars, which gives each column one type. Beside the text "1.234,5", the
number 1.234 would become text too and be read as 1234, and beside a float a long id would be
rounded. Polars also names no line in an error.
"""

import json
import re
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from lastcall._files import limits
from lastcall._files.grid import Field, Grid
from lastcall._files.header import unique_names
from lastcall._model.errors import InputError

START = re.compile(rb'\s*(?:(?:#|//|```).*\n\s*)?(?:(?:\[\s*)?\{\s*"|\[\s*\]\s*$)')
"""How a file of JSON starts, even below a comment, which then gets an error about JSON."""

_MOST_NESTED_KEYS = 100
"""A column of records takes room for every key in every row, so one with more keys stays text."""
_LARGEST_EXACT = 2**53
"""A float would round a larger whole number, which is likely to be an id."""


def read_json(text: bytes, place: str) -> Grid:
    is_list = text.lstrip().startswith(b"[")
    try:
        rows, lines = _list_of_rows(text) if is_list else _row_on_each_line(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{place}, line {error.lineno}: is not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: is not readable JSON ({error})") from None

    unit = "row" if is_list else "line"
    for line, row in zip(lines, rows, strict=True):
        if type(row) is not dict:
            raise InputError(f"{place}, {unit} {line}: is not an object with a key for each column")
    header = list(dict.fromkeys(chain.from_iterable(rows)))
    if len(rows) == 1 and not is_list and _holds_columns(rows[0]):
        raise InputError(
            f"{place}: is one JSON object, where a list of rows or a row on each line is needed. "
            "From pandas, save it with orient='records'."
        )
    limits.check_table(len(rows), len(header), place)
    limits.check_density(len(rows) * len(header), sum(map(len, rows)), place)
    try:
        fields = [
            Field(name, key, *_column([row.get(key) for row in rows]))
            for name, key in zip(unique_names(header), header, strict=True)
        ]
    except UnicodeError:
        raise InputError(f"{place}: has half of a character, in an escape like \\ud83d") from None
    return Grid(fields, np.array(lines, dtype=np.int64), place, unit)


def _holds_columns(row: dict[str, Any]) -> bool:
    """Whether an object is a whole table, as pandas writes by default, and not one customer."""
    types = set(map(type, row.values()))
    return bool(types & {list, dict}) and not types & {int, float}


def _list_of_rows(text: bytes) -> tuple[list[Any], list[int]]:
    rows = json.loads(text)
    return rows, list(range(1, len(rows) + 1))


def _row_on_each_line(text: bytes) -> tuple[list[Any], list[int]]:
    lines = text.splitlines()
    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    # One call for all the lines takes a third off the time of a command.
    with suppress(json.JSONDecodeError):
        rows = json.loads(b"[%b]" % b",".join([lines[number - 1] for number in filled]))
        if len(rows) == len(filled):
            return rows, filled
    return _one_after_another(b"\n".join(lines).decode())


def _one_after_another(text: str) -> tuple[list[Any], list[int]]:
    """Values that may each take several lines, as `jq` prints them, and where each starts."""
    decoder, visible = json.JSONDecoder(), re.compile(r"\S")
    rows, lines, start, end = [], [1], 0, 0
    while found := visible.search(text, end):
        lines.append(lines[-1] + text.count("\n", start, found.start()))
        start = found.start()
        row, end = decoder.raw_decode(text, start)
        rows.append(row)
    return rows, lines[1:]


def _column(values: list[Any]) -> tuple[pl.Series, pl.DataFrame | None]:
    """The `cells` and `stored` of a `Field`: one type if that loses nothing, and otherwise text."""
    types = set(map(type, values)) - {type(None)}
    with suppress(TypeError, OverflowError, pl.exceptions.PolarsError):
        if types == {int, float} and not any(map(_is_too_long, values)):
            return pl.Series(values, dtype=pl.Float64), None
        if not types & {list, dict} and len(types) <= 1:
            return pl.Series(values, dtype=pl.Int64 if int in types else None), None
        if types <= {list, dict} and _width(values, _MOST_NESTED_KEYS) <= _MOST_NESTED_KEYS:
            column = json.dumps([{"": value} for value in values]).encode()
            cells = pl.read_json(column, infer_schema_length=None).to_series()
            if "Struct({})" not in str(cells.dtype):  # Parquet has no type for an empty record.
                return cells, None

    texts = [
        v if v is None or type(v) is str else json.dumps(v, ensure_ascii=False) for v in values
    ]
    kinds = [_kind(value) for value in values]
    numbers = [float(v) if kind != "text" else None for v, kind in zip(values, kinds, strict=True)]
    stored = pl.DataFrame({"kind": kinds, "number": pl.Series(numbers, dtype=pl.Float64)})
    return pl.Series(texts), stored.with_columns(format=0)


def _width(values: list[Any], most: int) -> int:
    """How many columns it takes to hold these lists and records. Counting ends past `most`."""
    inside: dict[str | None, list[Any]] = {}
    for value in values:
        if type(value) is list:
            inside.setdefault(None, []).extend(value)
        elif type(value) is dict:
            for key, entry in value.items():
                inside.setdefault(key, []).append(entry)
    width = 1
    for entries in inside.values():
        if width <= most:
            width += _width(entries, most - width)
    return width


def _is_too_long(value: object) -> bool:
    return type(value) is int and abs(value) > _LARGEST_EXACT


def _kind(value: object) -> str:
    if type(value) in (int, float) and not _is_too_long(value):
        return "number"
    return "boolean" if type(value) is bool else "text"
