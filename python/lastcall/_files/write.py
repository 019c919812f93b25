"""Writing results: whole or not at all, and never over the input."""

import codecs
import io
import os
import shutil
import sys
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl
from numpy.typing import NDArray

from lastcall._errors import InputError
from lastcall._files import formulas
from lastcall._files.header import fold
from lastcall._files.read import STANDARD_INPUT
from lastcall._files.table import Table

TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".json")


def check_destination(path: Path, source: str | Path, suffixes: Collection[str]) -> None:
    """Refuse, before any work is done, a file that must not or cannot be written."""
    with suppress(OSError):
        read = os.fstat(sys.stdin.fileno()) if source == STANDARD_INPUT else Path(source).stat()
        if os.path.samestat(path.stat(), read):
            raise InputError(f"{path}: is the input, which is never overwritten. Use another name.")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    with suppress(OSError):  # Whatever else is wrong with the name, writing will say.
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file")


@contextmanager
def replacing(path: Path) -> Iterator[io.BufferedWriter]:
    """A file that becomes `path` only once the block has written all of it."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".lastcall-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_table(
    path: Path,
    table: Table,
    results: Mapping[str, NDArray[Any] | pl.Series],
    *,
    updates: Collection[str] = (),
) -> None:
    """Write every row of the table, followed by `results`, in the format that the name ends in.

    A result has an entry for each row in play. A skipped row gets false in a mask, and a blank
    elsewhere, as does NaN. A result replaces the user's column of that name, with a warning
    unless it is one of the `updates` that the user expects.
    """
    added = {fold(name): name for name in results}
    replaced = [name for name in table.grid.cells.columns if fold(name) in added]
    for name in replaced:
        if added[fold(name)] not in updates:
            warnings.warn(f"{path}: the input's column {name!r} is replaced", stacklevel=2)
    # As text, a sheet's numbers could not be told from text beside them with another decimal mark.
    mixed = table.grid.stored_numbers.keys() & table.parsed.keys()
    own = table.grid.cells.with_columns(**{name: table.parsed[name] for name in mixed}).drop(
        replaced
    )
    new = [_for_every_row(table, name, result) for name, result in results.items()]

    suffix = path.suffix.lower()
    for name, dtype in own.schema.items():
        nested_in_text = dtype.is_nested() and suffix != ".json"
        if suffix != ".parquet" and (dtype == pl.Binary or nested_in_text):
            raise InputError(f"{path}: cannot hold the column {name!r} of {dtype}. Use .parquet.")
    try:
        with replacing(path) as file:
            if suffix in (".csv", ".tsv"):
                _write_text(file, own.hstack(new), "\t" if suffix == ".tsv" else ",", table)
            else:
                typed = [table.parsed.get(each.name, each).alias(each.name) for each in own]
                frame = pl.DataFrame(typed + new)
                frame.write_json(file) if suffix == ".json" else frame.write_parquet(file)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{path}: cannot be written: {reason}") from None


def _for_every_row(table: Table, name: str, result: NDArray[Any] | pl.Series) -> pl.Series:
    column = pl.Series(name, result)
    if column.dtype.is_float():
        column = column.fill_nan(None)
    if len(table) == table.grid.cells.height:
        return column
    spread = column.clear(table.grid.cells.height).scatter(table.rows, column)
    return spread.fill_null(False) if column.dtype == pl.Boolean else spread


def _write_text(file: io.BufferedWriter, frame: pl.DataFrame, separator: str, table: Table) -> None:
    """Write cells as they were read, so that the same options read them again."""
    safe = pl.DataFrame(
        formulas.escape(each) if each.dtype == pl.String and each.name not in table.parsed else each
        for each in frame
    )
    safe.columns = formulas.escape(pl.Series(frame.columns)).to_list()
    if not table.grid.from_spreadsheet:
        safe.write_csv(file, separator=separator)
        return
    # The file is likely to go back to Excel, which takes UTF-8 for a code page unless it is marked.
    buffer = io.BytesIO()
    safe.write_csv(buffer, separator=separator)
    text = buffer.getvalue()
    file.writelines([b"" if text.isascii() else codecs.BOM_UTF8, text])
