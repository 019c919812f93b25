"""Writing a table back with its results, so that the same options read it again."""

import io
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files import limits
from lastcall._files.grid import Field
from lastcall._files.header import fold
from lastcall._files.rereading import as_numbers
from lastcall._files.table import HIDDEN, Table
from lastcall._files.text import as_text
from lastcall._files.write_text import write_text
from lastcall._model.destination import replacing
from lastcall._model.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".parquet", ".json", ".jsonl")


def check_table(path: Path, table: Table, *, same_format: bool = False) -> None:
    """Refuse, before it is planned, a table that could not be written to `path`."""
    dialect = table.grid.dialect
    if same_format and dialect is None:
        raise table.error("is not a CSV file, so --same-format does not apply")
    if same_format and path.suffix.lower() == ".tsv" and dialect and dialect.separator != "\t":
        raise InputError(f"{path}: with --same-format it would have no tabs. Name it .csv.")
    if path.suffix.lower() == ".xlsx":
        limits.SHEET_ROWS.check(len(table.grid), str(path))
        limits.SHEET_COLUMNS.check(len(table.grid.fields), str(path))
        for field in table.grid.fields:
            _check_lengths(path, table, field)


def write_table(
    path: Path,
    table: Table,
    results: Mapping[str, NDArray[Any] | pl.Series],
    *,
    updates: Collection[str] = (),
    same_format: bool = False,
    next_round: bool = False,
) -> None:
    """Write every row of the table, followed by `results`, in the format that the name ends in.

    A result has an entry for each row in play, or for every row. A skipped row gets false in a
    mask, and a blank elsewhere, as does NaN. A result replaces the user's column of that name,
    with a warning unless it is one of the `updates` that the user expects. The file for the
    `next_round` also keeps what a format would lose: which rows are hidden, and percent signs.
    """
    check_table(path, table, same_format=same_format)
    suffix, hidden = path.suffix.lower(), table.grid.hidden
    if table.options.skip_hidden and hidden is not None:
        if suffix == ".xlsx":
            # The rows themselves are hidden there, and showing one has to be enough.
            table = table.without([HIDDEN.name])
        elif next_round:
            results, updates = {**results, HIDDEN.name: hidden}, [*updates, HIDDEN.name]
    table = table.without(_replaced(path, table, results, updates))
    fields = table.grid.fields.copy()
    fields += [Field(name, name, _for_every_row(table, each)) for name, each in results.items()]
    try:
        with replacing(path) as file:
            if suffix in TEXT_SUFFIXES:
                write_text(file, table, fields, "\t" if suffix == ".tsv" else ",", same_format)
            elif suffix == ".xlsx":
                from lastcall._files.write_workbook import write_workbook

                write_workbook(file, table, fields)
            else:
                _write_typed(file, table, fields, suffix, next_round)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = str(error).partition("\n")[0]
        raise InputError(f"{path}: cannot be written: {reason}") from None


def _check_lengths(path: Path, table: Table, field: Field) -> None:
    if field.cells.dtype == pl.String:
        too_long = (field.cells.str.len_chars() > limits.CELL_CHARACTERS.most).arg_true()
        if len(too_long):
            line = f"{table.grid.unit} {table.grid.lines[too_long[0]]}"
            place = f"{path}: {line}, column {field.name!r}"
            limits.CELL_CHARACTERS.check(len(field.cells[too_long[0]]), place)


def _replaced(
    path: Path, table: Table, results: Collection[str], updates: Collection[str]
) -> list[str]:
    """The user's columns that a result replaces, with a warning of whatever is lost."""
    added, replaced = {fold(name): name for name in results}, []
    for field in table.grid.fields:
        column = f"{path}: the input's column {field.name!r}"
        if fold(field.name) in added:
            replaced.append(field.name)
            if added[fold(field.name)] not in updates:
                warnings.warn(f"{column} is replaced", stacklevel=3)
        elif field.is_kind("uncomputed", "stale").any() and field.name not in table.parsed:
            problem = "has formulas that were saved without their results"
            warnings.warn(f"{column} {problem}, so it does not show those", stacklevel=3)
    return replaced


def _for_every_row(table: Table, result: NDArray[Any] | pl.Series) -> pl.Series:
    column = pl.Series("", result)
    if column.dtype.is_float():
        column = column.fill_nan(None)
    if len(column) == len(table.grid):
        return column
    spread = column.clear(len(table.grid)).scatter(table.rows.astype(np.uint32), column)
    return spread.fill_null(False) if column.dtype == pl.Boolean else spread


def _write_typed(
    file: io.BufferedWriter, table: Table, fields: Sequence[Field], suffix: str, next_round: bool
) -> None:
    """Parquet or JSON, where a column has one type."""

    def column(field: Field) -> pl.Series:
        if (numbers := as_numbers(table, field, keep_signs=next_round)) is not None:
            return numbers
        if suffix == ".parquet":
            return field.cells if field.original is None else field.original
        return as_text(field.cells) if "Binary" in str(field.cells.dtype) else field.cells

    frame = pl.DataFrame({field.name: column(field) for field in fields})
    if suffix == ".parquet":
        frame.write_parquet(file)
    elif suffix == ".json":
        frame.write_json(file)
    else:
        frame.write_ndjson(file)
