"""JSON: a list of rows, or a row on each line.

Python reads it and not Polars, which would turn a column of mixed types into one of them, round
long ids, and name no line in an error.
"""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from lastcall._files import limits
from lastcall._files.grid import Field, Grid, fields_of
from lastcall._model.errors import InputError

START = re.compile(rb'\s*(?:(?:#|//|```).*\n\s*)?(?:(?:\[\s*)?\{\s*"|\[\s*\]\s*$)')
"""How a file of JSON starts, even below a comment, which then gets an error about JSON."""

_ONE_TYPE: dict[type, Any] = {str: pl.String, bool: pl.Boolean, int: pl.Int64, float: pl.Float64}
_KINDS = {int: "number", float: "number", bool: "boolean"}
_WIDEST = 100
"""A typed column holds every key in every row. One with more keys stays JSON text."""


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
        fields = fields_of(header, [pl.Series()] * len(header))
        fields = [_filled(field, [row.get(field.heading) for row in rows]) for field in fields]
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
    # One call is several times as fast as one for each line.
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


def _filled(field: Field, values: list[Any]) -> Field:
    """The field with these values: in one type if that loses nothing, and otherwise as text."""
    types = set(map(type, values)) - {type(None)}
    if not types:
        return replace(field, cells=pl.Series(values))
    with suppress(TypeError, OverflowError, pl.exceptions.PolarsError):
        if types == {int, float} and all(abs(v) <= 2**53 for v in values if type(v) is int):
            types = {float}
        if types <= {list, dict} and _width(values, _WIDEST) <= _WIDEST:
            column = json.dumps([{"": value} for value in values]).encode()
            cells = pl.read_json(column, infer_schema_length=None).to_series()
            # Parquet has no type for a record with no fields.
            if "Struct({})" not in str(cells.dtype):
                return replace(field, cells=cells)
        elif len(types) == 1 and types <= _ONE_TYPE.keys():
            return replace(field, cells=pl.Series(values, dtype=_ONE_TYPE[types.pop()]))

    texts = [
        v if v is None or type(v) is str else json.dumps(v, ensure_ascii=False) for v in values
    ]
    kinds = [_kind(value) for value in values]
    numbers = [float(v) if kind != "text" else None for v, kind in zip(values, kinds, strict=True)]
    stored = pl.DataFrame({"kind": kinds, "number": pl.Series(numbers, dtype=pl.Float64)})
    return replace(field, cells=pl.Series(texts), stored=stored.with_columns(format=0))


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


def _kind(value: object) -> str:
    # A float would round a longer whole number, which is likely to be an id.
    is_long = type(value) is int and abs(value) > 2**53
    return "text" if is_long else _KINDS.get(type(value), "text")
