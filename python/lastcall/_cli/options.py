"""The options that commands share. Each group reaches a command as one argument."""

import dataclasses
import functools
import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import click
import polars as pl

from lastcall._files import Column, ReadOptions, Table, read_table
from lastcall.bulk import Rule

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


@dataclass(frozen=True)
class Source:
    """A file, and how to read it."""

    file: str
    customer: str | None
    reading: ReadOptions

    def read(self, *columns: Column) -> Table:
        return read_table(self.file, columns, self.reading)

    @property
    def customer_column(self) -> Column:
        return Column(self.customer or "customer", "--customer")

    def ids(self, table: Table) -> pl.Series | None:
        """The customer column, which only has to be there if the user named it."""
        column = self.customer_column
        return table.text(column) if self.customer or table.has(column) else None


@dataclass(frozen=True)
class Rules:
    """The campaign rules; the defaults restrict nothing."""

    max_offers: int | Column | None = None
    offer_cost: float | Column = 0.0
    include: Column | None = None
    exclude: Column | None = None


@dataclass(frozen=True)
class Orders:
    """Who wants how many items, and what happens if they do not fit. By default, all want one."""

    quantity: Column | None
    rule: Rule | None


@dataclass(frozen=True)
class Search:
    """When a solver stops, and on how many threads it runs."""

    gap: float
    time_limit: float | None
    threads: int | None


class ColumnName(click.ParamType[Any]):
    name = "column"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return Column(value, param.opts[0] if param else "") if isinstance(value, str) else value


class NumberOrColumn(ColumnName):
    """One number from 0 up, for every row; or the name of a column of them."""

    name = "number|column"

    def __init__(self, *, whole: bool) -> None:
        self.whole = whole

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            number = float(value)
        except (TypeError, ValueError):
            return super().convert(value, param, ctx)
        if not 0 <= number < math.inf:
            self.fail(f"{value} is not a number from 0 up.", param, ctx)
        if self.whole and not (number.is_integer() and number <= 2**53):
            self.fail(f"{value} is not a whole number from 0 to {2**53:,}.", param, ctx)
        return int(number) if self.whole else number


def column_option(name: str, help: str, **settings: Any) -> Decorator:
    """An option that names a column, and reaches the command as a `Column`."""
    return click.option(name, type=ColumnName(), help=help, show_default=True, **settings)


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


def _group(argument: str, kind: Any, *options: Decorator) -> Decorator:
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


source = _group(
    "source",
    Source,
    click.argument("file"),
    click.option(
        "--customer", metavar="COLUMN", help="The customer's id.  [default: customer, if present]"
    ),
    _group(
        "reading",
        ReadOptions,
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook to read."),
        click.option("--encoding", metavar="NAME", help="A text file's code page, such as cp1250."),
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
            "--allow-duplicates",
            is_flag=True,
            help="Count each row as a customer of its own, even if its id comes again.",
        ),
    ),
)

rules = _group(
    "rules",
    Rules,
    click.option(
        "--max-offers", type=NumberOrColumn(whole=True), help="The most offers to send in a sale."
    ),
    click.option(
        "--offer-cost",
        type=NumberOrColumn(whole=False),
        default=0.0,
        help="What it costs to send an offer. Revenue is then net of it.",
    ),
    column_option("--include", "Marks the customers who must get the offer."),
    column_option("--exclude", "Marks the customers who must not get the offer."),
)

orders = _group(
    "orders",
    Orders,
    column_option("--quantity", "How many items the customer wants. The value is for all of them."),
    click.option(
        "--rule",
        type=click.Choice(get_args(Rule)),
        help="Decline an order that does not fit, or close the sale.  [default: skip]",
    ),
)

search = _group(
    "search",
    Search,
    click.option(
        "--gap",
        type=click.FloatRange(0, 1),
        default=1e-9,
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

items = click.option(
    "--items",
    type=NumberOrColumn(whole=True),
    default=1,
    show_default=True,
    help="The items on hand in each sale.",
)
by = column_option("--by", "Plan a separate sale for each entry of this column.")
value = column_option("--value", "What the customer pays.", default="value")
probability = column_option(
    "--probability", "The chance that the customer accepts.", default="probability"
)
out = destination_option(
    "--out", "Write every row with its result, as .csv, .tsv, .parquet or .json."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a summary.")
