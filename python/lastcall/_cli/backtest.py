"""`lastcall backtest`: whether the forecasts would have come true."""

import json
from dataclasses import replace

import click
import numpy as np
import polars as pl

from lastcall._cli import flags, options, report_files
from lastcall._cli.job import Job, command
from lastcall._cli.log_file import LogFile
from lastcall._cli.terminal import MOST_ROWS, columns, show
from lastcall._files import Column
from lastcall._files.names import sale_names
from lastcall._model.formatting import amount, count, percent
from lastcall._model.rules import ITEMS
from lastcall._tables.backtest import Trial
from lastcall._tables.log import SALE

_OF_ANY_FILE = ("file", "customer", "sheet", "encoding", "decimal", "percent", "exact_ids")
_AMONG = {"all": "All offers", "chosen": "Those a plan would choose"}


@command(
    options.column("--by", "Tells the sales apart.  [default: sale]", multiple=True),
    *options.FEATURES,
    options.column("--value", "What the customer pays. With it, the plans are replayed."),
    *flags.of(
        replace(ITEMS, help="The stock of each sale in that replay.  [default: 1]", default=None)
    ),
    *options.output(
        "Write a row for each sale, in any format that solve writes.", same_format=False
    ),
    options.destination(
        "--report", "Write one page with the ranges and the calibration, as .html."
    ),
    options.END_OF_LOG,
    options.option(
        "--expires-after",
        "Confirms that offers which expired with no closed_at all ran their full time.",
        metavar="LENGTH",
    ),
    *options.LAYOUT_OF_LOG,
    reading=[each for each in options.READING if each.name in _OF_ANY_FILE],
)
def backtest(job: Job) -> None:
    """Forecast each past sale from what came before it, and compare.

    FILE is the log, with a row for each offer that was sent.
    """
    given = job.given
    log = LogFile(
        {**given, "log": job.file}, replace(job.reading, ignore_opt_outs=True), needs_keys=True
    )
    table = log.table
    assert table is not None, "the log was given"
    others = {
        n: table.numbers(given[n]) for n in ("value", "items") if type(given.get(n)) is Column
    }
    keywords = {**given, **{name: name for name in others}, "features": list(log.features)}
    with flags.naming_flags(log=f"{table.grid.place}:"):
        trial = Trial(log.source(others), keywords, job.search.start())

    keys = table.sale_keys or [log.columns[SALE]]
    sales = pl.DataFrame({"sale": sale_names(table, keys).gather(trial.firsts), **trial.figures})
    if job.out:
        kept = {table.field(key).name for key in keys}
        others_of = [field.column for field in table.grid.fields if field.name not in kept]
        job.write(table.only(trial.firsts, without=others_of), trial.figures)
    if path := job.reports.get("report"):
        report_files.write_backtest(path, job.file, table, trial, sales, job.search)
    if job.as_json:
        _print_json(trial, sales)
    else:
        _summarise(trial, sales)


def _print_json(trial: Trial, sales: pl.DataFrame) -> None:
    tested = trial.tested
    found = {
        "coverage": tested.is_inside.mean(),
        "log_loss": tested.log_loss,
        "baseline_log_loss": tested.baseline_log_loss,
        "left_out": trial.left_out,
        "calibration": {n: [b._asdict() for b in bands] for n, bands in trial.calibration.items()},
        "replay": [each._asdict() for each in trial.replays],
        "sales": sales.to_dicts(),
    }
    click.echo(json.dumps(found, separators=(",", ":")))


def _summarise(trial: Trial, sales: pl.DataFrame) -> None:
    tested, inside = trial.tested, trial.tested.is_inside
    headline = [
        f"{inside.sum():,} of {count(len(sales), 'sale')} lay in their 90% range "
        f"({percent(inside.mean())}).",
        f"The log-loss is {tested.log_loss:.3f}, against {tested.baseline_log_loss:.3f} "
        "for the rate so far. Lower is better.",
        *trial.notes,
    ]

    calibration = [("In the time that they were open", "Offers", "Expected", "Accepted")]
    for among, bands in trial.calibration.items():
        offers, expected, accepted = np.reshape(bands, (-1, 3)).sum(axis=0)
        label = _AMONG[among] if trial.has_values or among == "all" else "The likeliest fifth"
        calibration.append((label, f"{offers:,.0f}", f"{expected:,.1f}", f"{accepted:,.0f}"))
    replays = [
        (rule, f"{offers:,}", amount(revenue), f"{sold:,}", f"{turned_away:,}")
        for rule, offers, revenue, sold, turned_away in trial.replays
    ]
    rows = [("Sale", "Offers", "Expected", "90% range", "Accepted", "")]
    last = sales.tail(MOST_ROWS)
    for name, offers, mean, low, high, accepted in last.rows():
        side = "above" if accepted > high else "below" if accepted < low else ""
        rows.append(
            (name, f"{offers:,}", f"{mean:,.1f}", f"{low:,} to {high:,}", f"{accepted:,}", side)
        )
    earlier = len(sales) - len(last)
    show(
        headline,
        columns(calibration, "<>>>"),
        columns([("Replayed", "Offers", "Revenue", "Sold", "Turned away"), *replays], "<>>>>")
        if replays
        else [],
        columns(rows, "<>>>><")
        + [f"  ... and {earlier:,} earlier; --out or --json lists them all."] * (earlier > 0),
    )
