"""The offers to send now, written as rows that can be appended to the log."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from lastcall import InputError, _files
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.job import Job
from lastcall._cli.log_file import LogFile
from lastcall._files import Column, ReadOptions, Table
from lastcall._files.grid import Field, Grid, fields_of
from lastcall._model.solver import Plans
from lastcall._tables.log import NEEDED, OPTIONAL, SALE
from lastcall._tables.situation import Situation


def write_offers(
    job: Job, log: LogFile, file: FileFrame, plans: Plans, situation: Situation
) -> None:
    """Writes the offers that go out now to `--out`, in the columns and form of the log."""
    assert job.out, "the caller has checked"
    rows, listed, clock = file.table.rows[plans.offer], file.table, situation.clock
    known = {role: listed.field(file.sources[role]).cells for role in (*log.keys, "customer")}
    cells = {role: column.gather(rows) for role, column in known.items()}
    cells["sent_at"] = pl.Series([clock.exact(0)]).new_from_index(0, len(rows))
    if situation.sale is not None and SALE in log.columns:
        cells[SALE] = pl.Series([situation.sale]).new_from_index(0, len(rows))
    blank = pl.Series(dtype=pl.String).clear(len(rows))

    if log.table is None:
        headings = [column.name for column in log.columns.values()]
        fields, dialect = fields_of(headings, [cells.get(r, blank) for r in log.columns]), None
    else:
        roles = {log.table.field(column).name: role for role, column in log.columns.items()}

        def filled(field: Field) -> Field:
            own = Column(field.heading.strip(), "")
            if (role := roles.get(field.name)) in (*cells, *NEEDED, *OPTIONAL):
                entries = cells.get(role, blank)
            else:  # Such a column may be a feature of the customer, which the list has.
                entries = listed.field(own).cells.gather(rows) if listed.has(own) else blank
            if roles.get(field.name) == "sent_at" and field.cells.dtype == pl.Datetime:
                entries = clock.series("", np.zeros(len(rows)), pl).to_native()
            return Field(field.name, field.heading, _like(entries, field.cells))

        fields, dialect = list(map(filled, log.table.grid.fields)), log.table.grid.dialect
    dialect = dialect and replace(dialect, has_sep_line=False)
    grid = Grid(fields, np.arange(len(rows)) + 2, str(job.out), dialect=dialect)
    is_same = dialect is not None and job.out.suffix.lower() == ".csv"
    table = Table(grid, (), ReadOptions())
    _files.write_table(job.out, table, {}, source=job.file, same_format=is_same)
    if dialect and len(rows) and _lacks_line_end(Path(job.given["log"])):
        problem = "does not end with a line break. Add one before you append to it."
        warnings.warn(f"{job.given['log']}: {problem}", stacklevel=2)


def check_destination(log: LogFile, path: Path) -> None:
    """Refuses to write over replies, as repeating the first command of a sale would."""
    outcome = log.columns["outcome"]
    try:
        # Any bytes are text in this encoding, and only blanks matter here.
        table = _files.read_table(
            path, [outcome], ReadOptions(encoding="latin-1", keep_hidden=True)
        )
        has_replies = not table.field(outcome).is_empty().all()
    except InputError:
        return
    if has_replies:
        problem = "has outcomes, so it is a log and is not replaced"
        raise InputError(f"{path}: {problem}. Pass it as --log, and use another name.")


def _lacks_line_end(path: Path) -> bool:
    """Whether a text file does. A pipe cannot be read again, and nor can it be appended to."""
    is_text = path.is_file() and path.suffix.lower() in _files.TEXT_SUFFIXES
    return is_text and not path.read_bytes().rstrip(b"\0").endswith((b"\n", b"\r"))


def _like(entries: pl.Series, cells: pl.Series) -> pl.Series:
    """The `entries` in the type of the log's `cells`, if that has one and it changes none."""
    with suppress(pl.exceptions.PolarsError):
        typed = entries.cast(cells.dtype)
        if cells.dtype != pl.String and typed.cast(entries.dtype).equals(entries):
            return typed
    return entries
