"""The log as a file: reading it, and writing rows that can be appended to it."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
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
from lastcall._files.marks import with_words
from lastcall._model.groups import Rows
from lastcall._model.solver import Plans
from lastcall._solvers.schedule import SCHEDULE
from lastcall._tables import log
from lastcall._tables.clock import Clock
from lastcall._tables.columns import as_frame
from lastcall._tables.request import Request
from lastcall._tables.situation import Situation

_OWN = (*log.NEEDED, *log.OPTIONAL)
_SALE = Column("sale", "--by")


class LogFile:
    """The file of `--log`, or the layout of a new log if there is none."""

    def __init__(self, job: Job, listed: Table, situation: Situation) -> None:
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
        """The columns in which it tells of opt-outs."""
        if "log" in given:
            self.table = self._open(job, renamed)
            self._read(job, self.table, listed, situation)
        for name in () if "log" in given else {"log_sheet", "log_encoding", "outcome"} & {*given}:
            raise InputError(f"{spell(name)} is for reading a log, so it needs --log")

    def _open(self, job: Job, renamed: Collection[str]) -> Table:
        """Reads the file, and settles which of its columns are ours."""
        sheet, encoding = job.given.get("log_sheet"), job.given.get("log_encoding")
        reading = replace(job.reading, sheet=sheet, encoding=encoding)
        # A filter must not hide an offer, or its customer would be asked again.
        reading = replace(reading, skip_hidden=False, keep_hidden=True)
        usual = Column("customer", "--log-column")
        try:
            table = _files.read_table(job.given["log"], [*self.columns.values(), usual], reading)
        except InputError as error:
            raise InputError(re.sub(r"--(encoding|sheet)\b", r"--log-\1", str(error))) from None
        if "customer" not in renamed and table.has(usual):
            named, self.columns["customer"] = self.columns["customer"], usual
            if table.has(named) and table.field(named) is not table.field(usual):
                problem = f"has both {named.name!r} and 'customer'. Say which has the ids"
                raise table.error(f"{problem}, as with --log-column customer=customer")
        for name in log.OPTIONAL:
            if name not in renamed and not table.has(self.columns[name]):
                del self.columns[name]
        table.wanted = list(self.columns.values())
        table.sale_keys = [self.columns[key] for key in self.keys]
        return table

    def _read(self, job: Job, table: Table, listed: Table, situation: Situation) -> None:
        cells = {role: table.keys(self.columns[role]) for role in (*self.keys, "customer")}
        table.read_as_label(self.columns["outcome"])
        cells["outcome"] = table.field(self.columns["outcome"]).text
        for name in [name for name in self.columns if name not in cells]:
            cells[name] = times(table, self.columns[name])
        if table.has(_SALE):
            cells["sale"] = table.field(_SALE).keys
        named = [with_words(table, each) for each in job.given.get("opted_out", ())]
        found = opt_outs.read(table, list(filter(table.has, named)))
        if marks := {column: rows for column, rows in found.items() if rows.any()}:
            cells["opted_out"], self.opt_outs = pl.Series(np.any([*marks.values()], 0)), (*marks,)

        switches = {name: getattr(job.reading, name) for name in ("allow_duplicates", "exact_ids")}
        request = Request(SCHEDULE, {}, list(self.keys), "customer", spell=spell, **switches)
        sales = listed.field(_SALE).keys.unique() if listed.has(_SALE) else ()
        words = _words(job.given.get("outcome", ()))
        situation.read_log(as_frame(pl.DataFrame(cells)), request, self._error, sales, words)
        if situation.log and situation.log.said_stop.any():
            self.opt_outs += (self.columns["outcome"],)

    def has(self, column: Column) -> bool:
        """Whether the log has a column of marks, which may be written as `COLUMN=WORD`."""
        return self.table is not None and self.table.has(with_words(self.table, column))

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
        if dialect and len(rows) and _lacks_line_end(Path(job.given["log"])):
            problem = "does not end with a line break. Add one before you append to it."
            warnings.warn(f"{job.given['log']}: {problem}", stacklevel=2)

    def check_destination(self, path: Path) -> None:
        """Refuses to write over replies, as repeating the first command of a sale would."""
        outcome = self.columns["outcome"]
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


def _words(given: Sequence[str]) -> dict[str, str]:
    """The outcome that `--outcome` gives to each word. That of an open offer is a blank."""
    meanings: dict[str, str] = {}
    for name, words in _pairs("--outcome", given, (*log.OUTCOMES, "open")).items():
        for word in (each.strip().casefold() for each in words.split(",")):
            if not word or meanings.setdefault(word, name) != name:
                problem = f"gives {word!r} two meanings" if word else "has an empty word"
                raise InputError(f"--outcome {problem}")
    return {word: "" if name == "open" else name for word, name in meanings.items()}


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
