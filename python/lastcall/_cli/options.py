"""The options that commands share and no solver declares."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lastcall._files import Column
from lastcall._model.limits import DEFAULT_GAP

# Only newer versions of click take the type as a parameter.
if TYPE_CHECKING:
    ParamType = click.ParamType[Any]
else:
    ParamType = click.ParamType


class ColumnName(ParamType):
    name = "column"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return Column(value, param.opts[0] if param else "") if isinstance(value, str) else value


def option(name: str, help: str, **settings: Any) -> click.Option:
    return click.Option([name], help=help, **settings)


def switch(name: str, help: str) -> click.Option:
    return option(name, help, is_flag=True)


def column(name: str, help: str, **settings: Any) -> click.Option:
    """An option that reaches the command as a `Column`, or as a tuple of them if `multiple`."""
    help += " May be repeated." * ("multiple" in settings)
    return option(name, help, type=ColumnName(), show_default=True, **settings)


def destination(name: str, help: str) -> click.Option:
    return option(name, help, type=click.Path(path_type=Path, readable=False), metavar="FILE")


def _limit_threads(ctx: click.Context, _: click.Parameter, threads: int | None) -> int | None:
    """Hold the evaluations, which have no such argument, to `--threads` as well."""
    if threads:
        before = os.environ.get("LASTCALL_THREADS", "")
        os.environ["LASTCALL_THREADS"] = str(threads)
        ctx.call_on_close(lambda: os.environ.update(LASTCALL_THREADS=before))
    return threads


def output(help: str, *, same_format: bool = True) -> list[click.Option]:
    """`--out`, with what it writes, and the other options for the results."""
    dialect = "Write CSV with the input's separator, decimal mark and encoding."
    return [
        destination("--out", help),
        *[switch("--same-format", dialect)] * same_format,
        switch("--json", "Print JSON instead of a summary."),
    ]


BY = column("--by", "Plan a separate sale for each entry of this column.", multiple=True)

FEATURES = [
    column("--feature", "A column of numbers or labels that tells who accepts.", multiple=True),
    column(
        "--label", "A feature of labels that look like numbers, as postcodes do.", multiple=True
    ),
]
LAYOUT_OF_LOG = [
    option(
        "--timezone", "The zone of times that have none.  [default: this machine's]", metavar="NAME"
    ),
    option(
        "--log-column",
        "The log's own name for a column, as in sent_at=Sent. May be repeated.",
        multiple=True,
        metavar="NAME=COLUMN",
    ),
    option(
        "--outcome",
        "The log's own words for an outcome, as in accepted=yes,ok or open=sent. May be repeated.",
        multiple=True,
        metavar="NAME=WORD,WORD",
    ),
]
READING_OF_LOG = [
    *LAYOUT_OF_LOG,
    option("--log-sheet", "The sheet of a workbook that holds the log.", metavar="NAME"),
    option("--log-encoding", "The log's code page, if it is not UTF-8.", metavar="NAME"),
]
END_OF_LOG = option(
    "--now", "Ignore what the log has after this.  [default: its end]", metavar="TIME"
)
HISTORY = [
    option("--log", "Past offers, from which to learn the probabilities.", metavar="FILE"),
    *FEATURES,
    option(
        "--expires-after",
        "With --log, how long an offer stays open.  [default: as long as the log's usually did]",
        metavar="LENGTH",
    ),
    END_OF_LOG,
    *READING_OF_LOG,
]
"""The options of a command that plans one wave at a time."""

REPORTS = [
    destination("--report", "Write one page that explains the plan, as .html."),
    destination("--plot", "Draw the plan, as .png, .svg or .pdf."),
]

SEARCH = [
    option(
        "--gap",
        "Stop once at most this share of the revenue could be missing.",
        type=click.FloatRange(0, 1),
        default=DEFAULT_GAP,
        metavar="SHARE",
        show_default=True,
    ),
    option(
        "--time-limit",
        "Search for at most this long.  [default: a fixed amount of work]",
        type=click.FloatRange(min=0),
        metavar="SECONDS",
    ),
    option(
        "--threads",
        "The number of threads.  [default: LASTCALL_THREADS, or one a core]",
        type=click.IntRange(min=1),
        metavar="NUMBER",
        callback=_limit_threads,
    ),
]

READING = [
    click.Argument(["file"]),
    column("--customer", "The customer's id.  [default: customer, if present]"),
    option("--sheet", "The sheet of a workbook to read.", metavar="NAME"),
    option("--encoding", "A code page such as cp1252, if the text is not UTF-8.", metavar="NAME"),
    option(
        "--decimal",
        "The decimal mark of amounts, where 1.234 or 1,234 could be read either way.",
        type=click.Choice(["point", "comma"]),
    ),
    option(
        "--percent/--no-percent",
        "Probabilities without a percent sign run from 0 to 100, or from 0 to 1.",
        default=None,
    ),
    switch("--skip-blank", "Leave rows that lack a number out of the plan."),
    switch("--skip-hidden", "Leave rows that a workbook hides out of the plan."),
    switch("--keep-hidden", "Plan hidden rows like any other."),
    switch("--keep-totals", "Plan rows that look like a total or an average."),
    switch(
        "--allow-duplicates", "Count each row as a customer of its own, even if its id comes again."
    ),
    switch(
        "--exact-ids", "Ids and sale names that only look alike, as D1 and d1 do, are different."
    ),
    switch("--ignore-opt-outs", "Take no column for one of opt-outs unless --opted-out names it."),
]
