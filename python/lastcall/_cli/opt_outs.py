"""The columns of a file that tell of opt-outs, and the record of them that `--out` keeps."""

import shlex
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import polars as pl

from lastcall._files import Column, Table
from lastcall._files.grid import Field
from lastcall._files.marks import marked
from lastcall._files.text import as_text
from lastcall._model import opt_outs
from lastcall._model.checks import Mask
from lastcall._model.words import yes_or_no


def read(table: Table, named: Sequence[Column]) -> dict[Column, Mask]:
    """The `named` columns and any others of opt-outs, each with the rows of the file it marks."""
    found = {column: marked(table, column, bars=True) for column in named}
    taken = {table.field(column).name for column in named if table.has(column)}
    for column in () if table.options.ignore_opt_outs else _by_heading(table, taken):
        rows = marked(table, column, bars=True)
        if not column.is_status and len(rows) > 1 and rows.all():
            entries = as_text(table.field(column).cells).unique().fill_null("")
            if not all(map(yes_or_no, entries)):
                advice = "Rename it, or pass --ignore-opt-outs and --opted-out COLUMN=WORD,WORD."
                raise table.error(f"would have everyone opted out. {advice}", (), column)
        if rows.any() or not column.is_status:
            found[column] = rows
    return found


def _by_heading(table: Table, taken: Collection[str]) -> Iterator[Column]:
    """The columns of opt-outs, and those of a status, whose entries may tell of some."""
    says_so: bool | None = False
    for field in table.grid.fields:
        # A heading that is merged over several columns is saved in the first alone.
        if says_so and not field.heading.strip() and any(map(yes_or_no, field.text.unique())):
            problem = "has no heading, and may mark opt-outs as the one before it does."
            raise table.error(f"{problem} Give it one.", (), field.column)
        says_so = opt_outs.names_opt_outs(field.heading)
        if says_so is None and field.name not in taken:
            yes, no = (f"--opted-out {shlex.quote(field.name + end)}" for end in ("", "=no"))
            problem = f"may mark opt-outs. Pass {yes} if yes is one, or {no} if no is"
            raise table.error(f"{problem}. If it marks none, rename it.", (), field.column)
        if says_so:
            yield field.column
        elif opt_outs.names_status(field.heading):
            table.check_formulas(field.column)
            if not field.cells.dtype.is_numeric():
                yield field.column._replace(is_status=True)


def record(table: Table, columns: Collection[Column], rows: Mask, *, always: bool) -> None:
    """Adds a column of these rows for --out, if a later run might not find them by itself."""
    lost = (c for c in columns if c.at is None or (c.is_status and table.field(c).hidden))
    if rows.any() and (always or any(lost)):
        fields = {field.name: field for field in table.grid.fields}
        if earlier := fields.get(opt_outs.RECORD):
            rows = rows | marked(table, earlier.column, bars=True)
        fields[opt_outs.RECORD] = Field(opt_outs.RECORD, opt_outs.RECORD, pl.Series(rows))
        table.grid = replace(table.grid, fields=list(fields.values()))
