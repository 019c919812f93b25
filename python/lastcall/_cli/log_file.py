"""The log as a file: reading it, and writing rows that can be appended to it."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from lastcall import InputError, _files
from lastcall._cli import opt_outs
from lastcall._cli.file_columns import times
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.flags import spell
from lastcall._cli.job import Job
from lastcall._files import Column, ReadOptions, Table
from lastcall._files.grid import Field, Grid, fields_of
from lastcall._model.groups import Rows
from lastcall._model.solver import Plans
from lastcall._model.words import words_in
from lastcall._solvers.schedule import SCHEDULE
from lastcall._tables import log
from lastcall._tables.clock import Clock
from lastcall._tables.columns import as_frame
from lastcall._tables.request import Request
from lastcall._tables.situation import Situation

_OWN = (*log.NEEDED, *log.OPTIONAL)


class LogFile:
    """The file of `--log`, or the layout of a new log if there is none."""

    def __init__(self, job: Job, situation: Situation) -> None:
        given = job.given
        by = [column.name for column in given.get("by", ())]
        self.keys = {f"by {index}": name for index, name in enumerate(by)}
        renamed = _pairs("--log-column", given.get("log_column", ()), ("customer", *by, *_OWN))
        ids = given["customer"].name if "customer" in given else "customer"
        names = {**self.keys, "customer": ids, **{name: name for name in _OWN}}
        usual = self.keys | {"customer": "customer"}
        self.columns = {
            role: Column(renamed.get(usual.get(role, role), name), "--log-column")
            for role, name in names.items()
        }
        """The log's column for each of our own names."""
        self.table: Table | None = None
        self.opt_outs: tuple[Column, ...] = ()
        if "log" in given:
            self._read(job, situation, renamed)
        for name in () if "log" in given else {"log_sheet", "outcome"} & given.keys():
            raise InputError(f"{spell(name)} is for reading a log, so it needs --log")

    def _read(self, job: Job, situation: Situation, renamed: Collection[str]) -> None:
        # A filter must not hide an offer, or its customer would be asked again.
        reading = replace(job.reading, sheet=job.given.get("log_sheet"), skip_blank=False)
        reading = replace(reading, skip_hidden=False, keep_hidden=True)
        wanted = [*self.columns.values(), Column("customer", "")]
        self.table = table = _files.read_table(job.given["log"], wanted, reading)
        if "customer" not in renamed and not table.has(self.columns["customer"]):
            self.columns["customer"] = Column("customer", "--log-column")
        for name in log.OPTIONAL:
            if name not in renamed and not table.has(self.columns[name]):
                del self.columns[name]
        table.wanted, table.sale_keys = (
            [*self.columns.values()],
            [self.columns[k] for k in self.keys],
        )

        cells = {role: table.keys(self.columns[role]) for role in (*self.keys, "customer")}
        table.read_as_label(self.columns["outcome"])
        cells["outcome"] = table.field(self.columns["outcome"]).text
        cells |= {
            name: times(table, self.columns[name]) for name in self.columns.keys() - cells.keys()
        }
        if table.has(sale := Column("sale", "--by")):
            cells["sale"] = table.field(sale).keys
        named = [each for each in job.given.get("opted_out", ()) if table.has(each)]
        if marks := {c: rows for c, rows in opt_outs.read(table, named).items() if rows.any()}:
            cells["opted_out"], self.opt_outs = pl.Series(np.any([*marks.values()], 0)), (*marks,)

        switches = {name: getattr(reading, name) for name in ("allow_duplicates", "exact_ids")}
        request = Request(SCHEDULE, {}, list(self.keys), "customer", spell=spell, **switches)
        meanings = _pairs("--outcome", job.given.get("outcome", ()), log.OUTCOMES)
        words = {words_in(word): name for name in meanings for word in meanings[name].split(",")}
        situation.read_log(as_frame(pl.DataFrame(cells)), request, self._error, words)

    def _error(self, name: Any, rows: Rows, problem: str) -> InputError:
        assert self.table, "only a log that was read has rows"
        return self.table.error(problem, rows, self.columns[name])

    def write_offers(self, job: Job, file: FileFrame, plans: Plans, clock: Clock) -> None:
        """Writes the offers that go out now to `--out`, in the columns and form of the log."""
        assert job.out, "the caller has checked"
        rows, listed = file.table.rows[plans.offer], file.table
        known = {role: listed.field(file.sources[role]).cells for role in (*self.keys, "customer")}
        cells = {role: column.gather(rows) for role, column in known.items()}
        cells["sent_at"] = pl.Series([clock.exact(0)]).new_from_index(0, len(rows))
        blank = pl.Series(dtype=pl.String).clear(len(rows))

        if self.table is None:
            headings = [column.name for column in self.columns.values()]
            fields, dialect = fields_of(headings, [cells.get(r, blank) for r in self.columns]), None
        else:
            roles = {self.table.field(column).name: role for role, column in self.columns.items()}

            def filled(field: Field) -> Field:
                own = Column(field.heading.strip(), "")
                if field.name in roles:
                    entries = cells.get(roles[field.name], blank)
                else:  # Such a column may be a feature of the customer, which the list has.
                    entries = listed.field(own).cells.gather(rows) if listed.has(own) else blank
                if roles.get(field.name) == "sent_at" and field.cells.dtype == pl.Datetime:
                    entries = clock.series("", np.zeros(len(rows)), pl).to_native()
                return Field(field.name, field.heading, _like(entries, field.cells))

            fields, dialect = list(map(filled, self.table.grid.fields)), self.table.grid.dialect
        dialect = dialect and replace(dialect, has_sep_line=False)
        grid = Grid(fields, np.arange(len(rows)) + 2, str(job.out), dialect=dialect)
        is_same = dialect is not None and job.out.suffix.lower() == ".csv"
        table = Table(grid, (), ReadOptions())
        _files.write_table(job.out, table, {}, source=job.file, same_format=is_same)


def _like(entries: pl.Series, cells: pl.Series) -> pl.Series:
    """The `entries` in the type of the log's `cells`, if that has one and it changes none."""
    with suppress(pl.exceptions.PolarsError):
        typed = entries.cast(cells.dtype)
        if cells.dtype != pl.String and typed.cast(entries.dtype).equals(entries):
            return typed
    return entries


def _pairs(flag: str, given: Sequence[str], names: Sequence[str]) -> Mapping[str, str]:
    """What a flag says that is repeated as `NAME=TEXT`."""
    found: dict[str, str] = {}
    for name, _, text in (each.partition("=") for each in given):
        if name not in names or not text or name in found:
            wanted = f"NAME=TEXT, at most once for each of {', '.join(names)}"
            raise InputError(f"{flag} must be written as {wanted}, not {f'{name}={text}'!r}")
        found[name] = text
    return found
