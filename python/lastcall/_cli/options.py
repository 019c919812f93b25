"""The options that commands share and no solver declares. A group of them is one argument."""

import dataclasses
import functools
import os
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lastcall import InputError, _files
from lastcall._files import Column, ReadOptions, Table
from lastcall._model.destination import check_destination
from lastcall._model.limits import DEFAULT_GAP, SearchOptions

TYPED = "lastcall.typed"
"""The key, in the `meta` of a command's context, of what was typed for each parameter."""

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

# Only newer versions of click take the type as a parameter.
if TYPE_CHECKING:
    ParamType = click.ParamType[Any]
else:
    ParamType = click.ParamType


@dataclass(frozen=True)
class Source:
    """A file, and how to read it."""

    file: str
    by: tuple[Column, ...]
    customer: str | None
    reading: ReadOptions

    def read(self, *columns: Column) -> Table:
        return _files.read_table(self.file, columns, self.reading)

    @property
    def customer_column(self) -> Column:
        return Column(self.customer or "customer", "--customer")


@dataclass(frozen=True)
class Output:
    """The file for the results, if there is to be one."""

    out: Path | None
    same_format: bool

    def check_name(self, source: Source, suffixes: Collection[str] = _files.TABLE_SUFFIXES) -> None:
        """Refuse, before the input is read, a file that must not or cannot be written."""
        if self.same_format and not (self.out and self.out.suffix.lower() in _files.TEXT_SUFFIXES):
            raise InputError("--same-format is for CSV, so it needs --out FILE.csv or FILE.tsv")
        if self.out:
            check_destination(self.out, source.file, suffixes)

    def check_table(self, table: Table, **settings: Any) -> None:
        if self.out:
            _files.check_table(self.out, table, same_format=self.same_format, **settings)

    def write(self, source: Source, table: Table, results: Mapping[str, Any], **rest: Any) -> None:
        if self.out:
            rest |= {"source": source.file, "same_format": self.same_format}
            _files.write_table(self.out, table, results, **rest)


class Subcommand(click.Command):
    """Refuses an option that is given twice, where click would keep the last without a word."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given, _, order = self.make_parser(ctx).parse_args(list(args))
        ctx.meta[TYPED] = {param.name: given.get(str(param.name)) for param in order}
        for param, times in Counter(order).items():
            is_switch = getattr(param, "is_flag", True) and not param.secondary_opts
            if times > 1 and not param.multiple and not is_switch:
                name = " or ".join(param.opts + param.secondary_opts)
                raise InputError(f"{name} is given {times} times. Give it once.")
        return super().parse_args(ctx, args)


class ColumnName(ParamType):
    name = "column"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return Column(value, param.opts[0] if param else "") if isinstance(value, str) else value


def column_option(name: str, help: str, **settings: Any) -> Decorator:
    """An option that names a column, and reaches the command as a `Column`."""
    return click.option(name, type=ColumnName(), help=help, show_default=True, **settings)


def columns_option(name: str, help: str) -> Decorator:
    """An option that may be repeated, and reaches the command as a tuple of `Column`s."""
    return column_option(name, f"{help} May be repeated.", multiple=True)


def destination_option(name: str, help: str) -> Decorator:
    """An option that names a file to write, and reaches the command as a `Path`."""
    path = click.Path(path_type=Path, readable=False)
    return click.option(name, type=path, metavar="FILE", help=help)


def _limit_threads(ctx: click.Context, _: click.Parameter, threads: int | None) -> int | None:
    """Hold the evaluations, which have no such argument, to `--threads` as well."""
    if threads:
        before = os.environ.get("LASTCALL_THREADS", "")
        os.environ["LASTCALL_THREADS"] = str(threads)
        ctx.call_on_close(lambda: os.environ.update(LASTCALL_THREADS=before))
    return threads


def group(argument: str, kind: Any, *options: Decorator) -> Decorator:
    """Add `options` to a command, and pass them to it as one dataclass `kind`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def grouped(**given: Any) -> None:
            fields = {field.name: given.pop(field.name) for field in dataclasses.fields(kind)}
            command(**given, **{argument: kind(**fields)})

        decorated: Command = grouped
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def output(help: str) -> Decorator:
    """`--out` and how to write it, which reach the command as an `Output`."""
    same = "Write CSV with the input's separator, decimal mark and encoding."
    flag = click.option("--same-format", is_flag=True, help=same)
    return group("output", Output, destination_option("--out", help), flag)


source = group(
    "source",
    Source,
    click.argument("file"),
    columns_option("--by", "Plan a separate sale for each entry of this column."),
    click.option(
        "--customer", metavar="COLUMN", help="The customer's id.  [default: customer, if present]"
    ),
    group(
        "reading",
        ReadOptions,
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook to read."),
        click.option(
            "--encoding",
            metavar="NAME",
            help="A code page such as cp1252, if the text is not UTF-8.",
        ),
        click.option(
            "--decimal",
            type=click.Choice(["point", "comma"]),
            help="The decimal mark of amounts, where 1.234 or 1,234 could be read either way.",
        ),
        click.option(
            "--percent/--no-percent",
            default=None,
            help="Probabilities without a percent sign run from 0 to 100, or from 0 to 1.",
        ),
        click.option(
            "--skip-blank", is_flag=True, help="Leave rows that lack a number out of the plan."
        ),
        click.option(
            "--skip-hidden", is_flag=True, help="Leave rows that a workbook hides out of the plan."
        ),
        click.option("--keep-hidden", is_flag=True, help="Plan hidden rows like any other."),
        click.option(
            "--keep-totals", is_flag=True, help="Plan rows that look like a total or an average."
        ),
        click.option(
            "--allow-duplicates",
            is_flag=True,
            help="Count each row as a customer of its own, even if its id comes again.",
        ),
        click.option(
            "--exact-ids",
            is_flag=True,
            help="Ids and sale names that only look alike, as D1 and d1 do, are different.",
        ),
        click.option(
            "--ignore-opt-outs",
            is_flag=True,
            help="Take no column for one of opt-outs unless --opted-out names it.",
        ),
    ),
)

search = group(
    "search",
    SearchOptions,
    click.option(
        "--gap",
        type=click.FloatRange(0, 1),
        default=DEFAULT_GAP,
        metavar="SHARE",
        show_default=True,
        help="Stop once at most this share of the revenue could be missing.",
    ),
    click.option(
        "--time-limit",
        type=click.FloatRange(min=0),
        metavar="SECONDS",
        help="Search for at most this long.  [default: a fixed amount of work]",
    ),
    click.option(
        "--threads",
        type=click.IntRange(min=1),
        metavar="NUMBER",
        callback=_limit_threads,
        help="The number of threads.  [default: LASTCALL_THREADS, or one a core]",
    ),
)

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a summary.")
