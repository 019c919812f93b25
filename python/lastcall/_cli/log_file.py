"""The log as a file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from lastcall import InputError, _files
from lastcall._cli import opt_outs
from lastcall._cli.file_columns import feature, features_of, times
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.flags import Given, spell
from lastcall._files import Column, ReadOptions, Table
from lastcall._files.marks import with_words
from lastcall._model.groups import Rows
from lastcall._model.solver import Solver
from lastcall._solvers.single import SINGLE
from lastcall._tables import features, log
from lastcall._tables.columns import as_frame
from lastcall._tables.log import SALE, Log, Source
from lastcall._tables.request import Request

_OWN = (*log.NEEDED, *log.OPTIONAL)
_SALE = Column(SALE, "--by")


class LogFile:
    """The file of `--log`, or the layout of a new log if there is none."""

    def __init__(self, given: Given, reading: ReadOptions, *, needs_keys: bool) -> None:
        """Unless it `needs_keys` to be those of `--by`, a column `sale` comes before them."""
        self.given, self.reading = given, reading
        by = [column.name for column in given.get("by", ())]
        self.keys = {f"by {index}": name for index, name in enumerate(by)}
        own = (*_OWN, *[SALE] * (SALE not in by and not (by and needs_keys)))
        renamed = _pairs("--log-column", given.get("log_column", ()), ("customer", *by, *own))
        ids = given["customer"].name if "customer" in given else "customer"
        names = {**self.keys, "customer": ids, **{name: name for name in own}}
        usual = self.keys | {"customer": "customer"}
        self.columns = {
            role: Column(renamed.get(usual.get(role, role), name), "--log-column")
            for role, name in names.items()
        }
        """The log's column for each of our own names."""
        self.table: Table | None = None
        self.opt_outs: tuple[Column, ...] = ()
        """The columns in which it tells of opt-outs."""
        self.features = features_of(given)
        features.checked([column.name for column in self.features.values()], (), spell)
        if "log" in given:
            self.table = self._open(renamed)
        elif "sale" not in given:
            self.columns.pop(SALE, None)

    def _open(self, renamed: Collection[str]) -> Table:
        """Reads the file, and settles which of its columns are ours."""
        # A filter must not hide an offer, or its customer would be asked again.
        reading = replace(self.reading, skip_hidden=False, keep_hidden=True)
        usual = Column("customer", "--log-column")
        table = _files.read_table(self.given["log"], [*self.columns.values(), usual], reading)
        if "customer" not in renamed and table.has(usual):
            named, self.columns["customer"] = self.columns["customer"], usual
            if table.has(named) and table.field(named) is not table.field(usual):
                problem = f"has both {named.name!r} and 'customer'. Say which has the ids"
                raise table.error(f"{problem}, as with --log-column customer=customer")
        for name in (SALE, *log.OPTIONAL, *["sent_at"] * ("every" not in self.given)):
            if name in self.columns and name not in renamed and not table.has(self.columns[name]):
                del self.columns[name]
        if SALE in self.columns:  # It tells the log's sales apart, whatever the list's keys are.
            self.columns = {role: c for role, c in self.columns.items() if role not in self.keys}
            self.keys = {}
        table.wanted = [*self.columns.values(), *self.features.values()]
        table.sale_keys = [self.columns[key] for key in self.keys]
        taken = {table.field(column).name for column in self.columns.values()}
        for column in self.features.values():
            if table.field(column).name in taken:
                raise table.error(
                    "names or records the offer, so it cannot be a --feature", (), column
                )
        return table

    def source(self, others: Mapping[str, Any] | None = None) -> Source:
        """The log as a frame, with the `others` that were read from its file."""
        table = self.table
        assert table is not None, "only a log that was given is read"
        cells = {role: table.keys(self.columns[role]) for role in (*self.keys, "customer")}
        for role in self.columns.keys() & {"outcome", SALE}:
            table.read_as_label(self.columns[role])
            cells[role] = table.field(self.columns[role]).keys.replace("", None)
        for name in [name for name in self.columns if name not in cells]:
            cells[name] = times(table, self.columns[name])
        cells |= {name: feature(table, column) for name, column in self.features.items()}
        named = [with_words(table, each) for each in self.given.get("opted_out", ())]
        found = opt_outs.read(table, list(filter(table.has, named)))
        if marks := {column: rows for column, rows in found.items() if rows.any()}:
            cells["opted_out"], self.opt_outs = pl.Series(np.any([*marks.values()], 0)), (*marks,)

        switches = {name: getattr(self.reading, name) for name in ("allow_duplicates", "exact_ids")}
        request = Request(SINGLE, {}, list(self.keys), "customer", spell=spell, **switches)
        frame = as_frame(pl.DataFrame({**cells, **(others or {})}))
        return Source(frame, request, self._error, _words(self.given.get("outcome", ())))

    def frame_of(
        self, table: Table, solver: Solver, given: Given, read: Log | None, **learnt: Any
    ) -> FileFrame:
        """The sales of a list, given this log as it was `read`, and what was `learnt` from it."""
        given, history = dict(given), learnt["history"]
        if history and history.estimates:
            del given["probability"]
        # A column of opt-outs may be the log's alone.
        named = given.get("opted_out", ())
        given["opted_out"] = [
            c for c in named if table.has(with_words(table, c)) or not self._has(c)
        ]
        file = FileFrame(table, solver, given, log=read, **learnt)
        has_stops = read is not None and bool(read.said_stop.any())
        file.columns.sources["opted_out"] += (
            *self.opt_outs,
            *[self.columns["outcome"]] * has_stops,
        )
        return file

    def sale_names_in(self, listed: Table) -> list[str]:
        """What a list calls its sale, under the log's heading for that or the usual one."""
        named = filter(listed.has, {self.columns.get(SALE, _SALE), _SALE})
        return [name for column in named for name in listed.field(column).keys.unique()]

    def _has(self, column: Column) -> bool:
        """Whether the log has a column of marks, which may be written as `COLUMN=WORD`."""
        return self.table is not None and self.table.has(with_words(self.table, column))

    def _error(self, name: Any, rows: Rows, problem: str) -> InputError:
        assert self.table, "only a log that was read has rows"
        return self.table.error(
            problem, rows, (self.columns | self.features).get(name) or self.given[name]
        )


def _words(given: Sequence[str]) -> dict[str, str]:
    """The outcome that `--outcome` gives to each word. That of an open offer is a blank."""
    meanings: dict[str, str] = {}
    for name, words in _pairs("--outcome", given, (*log.OUTCOMES, "open")).items():
        for word in (each.strip().casefold() for each in words.split(",")):
            if not word or meanings.setdefault(word, name) != name:
                problem = f"gives {word!r} two meanings" if word else "has an empty word"
                raise InputError(f"--outcome {problem}")
    return {word: "" if name == "open" else name for word, name in meanings.items()}


def _pairs(flag: str, given: Sequence[str], names: Sequence[str]) -> Mapping[str, str]:
    """What a flag says that is repeated as `NAME=TEXT`."""
    found: dict[str, str] = {}
    for name, _, text in (each.partition("=") for each in given):
        if name not in names or not text or name in found:
            wanted = f"NAME=TEXT, at most once for each of {', '.join(names)}"
            raise InputError(f"{flag} must be written as {wanted}, not {f'{name}={text}'!r}")
        found[name] = text
    return found
