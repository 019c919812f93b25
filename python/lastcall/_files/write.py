"""Writing a table back with its results, so that the same options read it again."""

import io
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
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
from lastcall._files.write_csv import write_csv
from lastcall._model.destination import replacing
from lastcall._model.errors import InputError
from lastcall._model.opt_outs import BARRED, names_opt_outs
from lastcall._model.result_columns import make_way
from lastcall._model.words import TRUTH_VALUES

TEXT_SUFFIXES = (".csv", ".tsv")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".parquet", ".json", ".jsonl")


def check_table(
    path: Path, table: Table, *, same_format: bool = False, next_round: bool = False
) -> None:
    """Refuse, before it is planned, a table that could not be written to `path` as it is."""
    dialect = table.grid.dialect
    if same_format and dialect is None:
        raise table.error("is not a CSV file, so --same-format does not apply")
    if same_format and path.suffix.lower() == ".tsv" and dialect and dialect.separator != "\t":
        raise InputError(
            f"{path}: with --same-format it would have no tabs between cells. Name it .csv."
        )
    if path.suffix.lower() == ".xlsx":
        limits.SHEET_ROWS.check(len(table.grid), str(path))
        limits.SHEET_COLUMNS.check(len(table.grid.fields), str(path))
    for field in table.grid.fields:
        if _stays_hidden(field, path, next_round):
            continue
        # Looking up every column by its name would take quadratic time in a wide table.
        if field.is_kind("uncomputed", "stale").any():
            table.check_formulas(field.column)
        if path.suffix.lower() == ".xlsx":
            _check_lengths(path, table, field)


def write_table(
    path: Path,
    table: Table,
    results: Mapping[str, NDArray[Any] | pl.Series],
    *,
    source: str | None = None,
    updates: Collection[str] = (),
    same_format: bool = False,
    next_round: bool = False,
) -> None:
    """Write every row of the table, followed by `results`, in the format that the name ends in.

    A result may lack entries for the skipped rows, which then get false in a boolean column and a
    blank in any other. NaN is a blank. A result replaces that of an earlier run, and the columns
    that it `updates`. The file for the `next_round` also keeps what a format would lose: which rows
    are hidden, and percent signs.
    """
    check_table(path, table, same_format=same_format, next_round=next_round)
    suffix, hidden = path.suffix.lower(), table.grid.hidden
    fields = [field for field in table.grid.fields if not _stays_hidden(field, path, next_round)]
    if left_out := [repr(f.name) for f in table.grid.fields if _stays_hidden(f, path, next_round)]:
        warnings.warn(f"{path}: leaves out hidden columns: {', '.join(left_out)}", stacklevel=2)
    if hidden is not None and suffix == ".xlsx":
        # A workbook hides the rows themselves, so that unhiding one brings it back into the plan.
        fields = [field for field in fields if field.name != HIDDEN.name]
    elif hidden is not None and next_round:
        results, updates = {**results, HIDDEN.name: hidden}, [*updates, HIDDEN.name]
    fields, results = _make_room(path, fields, results, len(table), updates)
    fields += [Field(name, name, _for_every_row(table, each)) for name, each in results.items()]
    try:
        with replacing(path, source) as file:
            if suffix in TEXT_SUFFIXES:
                write_csv(file, table, fields, "\t" if suffix == ".tsv" else ",", same_format)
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
        # A sheet counts in UTF-16, where a character such as an emoji takes two units.
        for row in (field.cells.str.len_bytes() > limits.CELL_CHARACTERS.most).arg_true():
            place = f"{path}: {table.grid.unit} {table.grid.lines[row]}, column {field.name!r}"
            limits.CELL_CHARACTERS.check(len(field.cells[row].encode("utf-16-le")) // 2, place)


def _stays_hidden(field: Field, path: Path, next_round: bool) -> bool:
    """Whether a hidden column is left out, since the format would show it and no run needs it."""
    if not field.hidden or path.suffix.lower() == ".xlsx" or (next_round and field.was_read):
        return False
    return field.name != BARRED and not names_opt_outs(field.name)


def _make_room(
    path: Path, fields: list[Field], results: Mapping[str, Any], rows: int, updates: Iterable[str]
) -> tuple[list[Field], Mapping[str, Any]]:
    """The fields with none named as a result, and the results to add to them."""
    named, updated = {field.name: field for field in fields}, set(map(fold, updates))

    def heading(name: str) -> str:
        return fold(named[name].heading if name in named else name)

    def is_boolean(name: str) -> bool:
        return bool(as_text(named[name].cells).str.to_lowercase().is_in(TRUTH_VALUES).all())

    inputs = [field.name for field in fields if field.parsed]
    added, renamed = make_way(
        list(named), results, rows, is_boolean=is_boolean, inputs=inputs, heading=heading
    )
    if list(named)[-1:] == list(results) == ["offer"] and "offer" not in renamed:
        problem = "replaces the last column, 'offer', which looks like an earlier plan"
        warnings.warn(f"{path}: {problem}", stacklevel=3)
    kept, taken = [], set(map(fold, added))
    for name, field in named.items():
        if heading(name) not in taken:
            kept.append(field)
        elif name in renamed and heading(name) not in updated:
            warnings.warn(f"{path}: keeps your column {name!r} as {renamed[name]!r}", stacklevel=3)
            kept.append(replace(field, name=renamed[name], heading=renamed[name]))
    return kept, added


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
