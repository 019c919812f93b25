"""What every command does around its plan: take its flags, read the file, and write the results."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from lastcall import InputError, _files
from lastcall._cli import flags, options, report_files, rerun
from lastcall._cli.file_columns import inputs_of
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.flags import naming_flags
from lastcall._cli.log_file import LogFile
from lastcall._cli.progress import progress_bar
from lastcall._files import Column, ReadOptions, Table
from lastcall._model.destination import check_destination, refuse_same
from lastcall._model.limits import SearchOptions, limits
from lastcall._model.solver import Plans, Sales, Solver
from lastcall._tables.history import History, Past

_NEED_A_LOG = [str(each.name) for each in options.HISTORY]


class Job:
    """One run of a command. An output that cannot be written is refused before any work."""

    def __init__(self, parameters: Mapping[str, Any], out_suffixes: Collection[str]) -> None:
        rest = dict(parameters)
        self.file: str = rest.pop("file")
        self.reading = ReadOptions(
            **{f.name: rest.pop(f.name, f.default) for f in fields(ReadOptions)}
        )
        self.search = SearchOptions(**{f.name: rest.pop(f.name) for f in fields(SearchOptions)})
        self.as_json: bool = rest.pop("json")
        self.out: Path | None = rest.pop("out")
        self.same_format: bool = rest.pop("same_format", False)
        self.reports: dict[str, Path] = {
            name: path for name in ("report", "plot") if (path := rest.pop(name, None))
        }
        self.given = flags.as_keywords(rest)

        if self.same_format and not (self.out and self.out.suffix.lower() in _files.TEXT_SUFFIXES):
            raise InputError("--same-format is for CSV, so it needs --out FILE.csv or FILE.tsv")
        if self.out:
            check_destination(self.out, self.file, out_suffixes)
        report_files.check(self.reports, self.file)
        for path in filter(None, [self.out, *self.reports.values()]) if "log" in self.given else ():
            refuse_same(path, self.given["log"], "the log")

    def read_table(self, *columns: Column) -> Table:
        return _files.read_table(self.file, columns, self.reading)

    def read(self, solver: Solver) -> FileFrame:
        """The sales in the file, which is going to be written back whole."""
        file = self.frame(self.read_table(*inputs_of(solver, self.given)), solver, self.given)
        self.check_writable(file.table)
        return file

    def frame(self, table: Table, solver: Solver, given: flags.Given) -> FileFrame:
        """The sales of a table, with their chances from `--log` if there is one."""
        log = self.open_log(given, _NEED_A_LOG, needs_keys=False)
        if log.table is None:
            return FileFrame(table, solver, given)
        if "probability" in rerun.typed():
            raise InputError("--log takes the place of --probability. Name that as a --feature.")
        with naming_flags():
            past = Past.read(log.source(), {**given, "features": list(log.features)})
            history = History(past, limits())
            history.set_window("expires_after", given.get("expires_after"))
            return log.frame_of(table, solver, given, past.log, history=history)

    def open_log(
        self, given: flags.Given, flags_of_log: Collection[str], *, needs_keys: bool
    ) -> LogFile:
        for name in () if "log" in given else filter(given.__contains__, flags_of_log):
            raise InputError(f"{flags.spell(name)} is for reading a log, so it needs --log")
        sheet, encoding = given.get("log_sheet"), given.get("log_encoding")
        try:
            return LogFile(
                given, replace(self.reading, sheet=sheet, encoding=encoding), needs_keys=needs_keys
            )
        except InputError as error:
            raise InputError(re.sub(r"--(encoding|sheet)\b", r"--log-\1", str(error))) from None

    def check_writable(self, table: Table, **settings: Any) -> None:
        if self.out:
            _files.check_table(self.out, table, same_format=self.same_format, **settings)

    def plan(self, file: FileFrame, label: str, variant: Sales | None = None) -> Plans:
        with progress_bar(label) as progress:
            return file.plan(self.search.start(progress), variant)

    def write(self, table: Table, results: Mapping[str, Any], **settings: Any) -> None:
        if self.out:
            settings |= {"source": self.file, "same_format": self.same_format}
            _files.write_table(self.out, table, results, **settings)

    def write_reports(self, file: FileFrame, plans: Plans) -> None:
        if self.reports:
            report_files.write(self.reports, self.file, file, plans, self.search)


def command(
    *parameters: click.Parameter,
    out_suffixes: Collection[str] = _files.TABLE_SUFFIXES,
    name: str | None = None,
    reading: Sequence[click.Parameter] = options.READING,
) -> Callable[[Callable[[Job], None]], click.Command]:
    """Makes a subcommand with these `parameters`, and with those that all of them have."""
    return lambda run: _Subcommand(
        name or run.__name__,
        params=[*parameters, *options.SEARCH, *reading],
        callback=lambda **given: run(Job(given, out_suffixes)),
        help=run.__doc__,
    )


class _Subcommand(click.Command):
    """Refuses an option that is given twice, where click would keep the last without a word."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given, _, order = self.make_parser(ctx).parse_args(list(args))
        ctx.meta[rerun.TYPED] = {param.name: given.get(str(param.name)) for param in order}
        for param, times in Counter(order).items():
            is_switch = getattr(param, "is_flag", True) and not param.secondary_opts
            if times > 1 and not param.multiple and not is_switch:
                name = " or ".join(param.opts + param.secondary_opts)
                raise InputError(f"{name} is given {times} times. Give it once.")
        return super().parse_args(ctx, args)
