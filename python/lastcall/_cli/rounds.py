"""`lastcall rounds`: who gets the offer now, when there is time for more waves."""

from dataclasses import replace

import click
import numpy as np
import polars as pl

from lastcall._cli import flags, forecast, json_output, options, rerun, summary
from lastcall._cli.file_columns import BARRED_EARLIER, inputs_of
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.job import Job, command
from lastcall._cli.terminal import columns, show
from lastcall._files import Column
from lastcall._files.header import fold
from lastcall._model.formatting import amount, change, count
from lastcall._model.limits import limits
from lastcall._model.rules import ITEMS
from lastcall._model.solver import Plans
from lastcall._solvers.rounds import CONTACTED, ROUNDS, ROUNDS_LEFT, with_policies

# Every later release has to open these files, so their formats are kept few.
_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx")
_RECORD = Column(CONTACTED.name, "--contacted")


@command(
    *flags.of(replace(ITEMS, help="The items still unsold in each sale.")),
    options.option(
        "--rounds", ROUNDS_LEFT.help, type=click.IntRange(min=1), required=True, metavar="NUMBER"
    ),
    options.BY,
    *options.output("Write the list for the next round, as .csv, .tsv, .parquet or .xlsx."),
    *options.REPORTS,
    options.column(_RECORD.option, f"{CONTACTED.help}  [default: contacted, if present]"),
    *flags.rules_of(ROUNDS),
    *flags.of(*ROUNDS.inputs),
    *options.HISTORY,
    out_suffixes=_SUFFIXES,
)
def rounds(job: Job) -> None:
    """Say who gets the offer now, in a sale of several waves.

    Send the offer to those marked `offer` in the --out file. Once they have answered, run the
    command on that file with the items and rounds that are left.
    """
    given, contacted = job.given, job.given.get("contacted")
    table = job.read_table(*inputs_of(ROUNDS, given))
    record = contacted or _RECORD
    # A file that has been through a round must show who has had the offer, under whatever name.
    under_way = contacted is not None or table.has(record) or table.has(BARRED_EARLIER)
    file = job.frame(table, ROUNDS, {**given, "contacted": (record,) * under_way})
    job.check_writable(table, next_round=True)
    if job.out:
        _refuse_reading_offer(file)
    is_followed = bool(job.reports) or "log" in given
    plans = job.plan(file, "Planning", with_policies(file.sales) if is_followed else None)

    # The record of a hidden row has to last, since the row may be shown again.
    contacted_so_far = file.marked_in_file("contacted")
    contacted_so_far[table.rows] |= plans.offer
    results = {"offer": plans.offer, record.name: contacted_so_far}
    # The next round could be run without these options, but not without the file.
    if "exclude" in given or contacted or table.has(BARRED_EARLIER):
        results[BARRED_EARLIER.name] = file.marked_in_file("exclude")
    job.write(table, results, updates=results.keys() - {"offer"}, next_round=True)
    job.write_reports(file, plans)
    if job.as_json:
        _print_json(file, plans)
    else:
        _summarise(file, plans, _next_step(job))


def _refuse_reading_offer(file: FileFrame) -> None:
    """In the next round, the same option would find our own column under that name."""
    for column in file.table.wanted:
        if fold(column.name) == "offer":
            problem = f"is read by {column.option}, but is the name of each wave. Rename it."
            raise file.table.error(problem, (), column)


def _print_json(file: FileFrame, plans: Plans) -> None:
    fields = json_output.plan_figures(plans) | json_output.figures(plans, "rounds")
    fields |= forecast.fields(file, plans)
    revenues = ROUNDS.revenue_by_rounds(plans)
    fields["revenue_by_rounds"] = pl.Series(np.vstack([revenues.sum(axis=0), revenues]))
    json_output.show(fields | {"offered": json_output.offers(plans, file.ids)}, file.names)


def _summarise(file: FileFrame, plans: Plans, step: list[str]) -> None:
    sales, rounds_left = plans.sales, plans.sales["rounds"]
    if not plans.offers:
        why = "nobody who is left is worth an offer" if sales.total("items") else "no item is left"
        show([f"Send no offers: {why}.", *summary.opted_out(file)])
        return
    wave, earlier = ROUNDS.score_wave(plans, limits()), int(sales.marked("contacted").sum())
    headline = [
        *summary.headline(file, plans, " now,", f" with {count(rounds_left, 'round')} left"),
        *([f"That leaves out the {earlier:,} already contacted."] if earlier else []),
        summary.proof(file, plans),
    ]
    figures = summary.figures(file, wave)
    if rounds_left > 1:
        later = summary.money(plans)
        if sales.accounts:
            later.append(summary.turned_away(plans))
        figures = [
            *((f"{label} from here on", figure) for label, figure in later),
            *((f"{label} in this round", figure) for label, figure in figures),
        ]
    show(
        headline,
        *forecast.paragraphs(file, plans, " from here on"),
        columns(figures, "<>"),
        _each_round(plans) if rounds_left > 1 else [],
        summary.each_sale(file, plans, "items", "customers", "offers", "revenue")
        or summary.who(file, wave),
        step,
    )


def _each_round(plans: Plans) -> list[str]:
    revenues = dict(enumerate(ROUNDS.revenue_by_rounds(plans).sum(axis=0).tolist(), 1))
    revenues[plans.sales["rounds"]] = plans.revenue
    rows, before = [("Rounds", "Revenue", "Gain on the line above")], None
    for number, revenue in revenues.items():
        gain = "" if before is None else change(revenue, before)
        rows.append((f"{number:,}", amount(revenue), gain))
        before = revenue
    return columns(rows, ">><")


def _next_step(job: Job) -> list[str]:
    """The command for the next round, with every option of this one that applies to its file."""
    given = job.given
    if given["rounds"] == 1:
        return []
    if job.out is None:
        return ["To record who has had the offer for the next round, pass --out FILE."]
    items = given["items"]
    changes = {"file": job.out, "rounds": given["rounds"] - 1, "sheet": None}
    changes |= {} if job.same_format else {"encoding": None}
    written = {"out": job.out, **job.reports}
    changes |= {name: rerun.following(path) for name, path in written.items()}
    if isinstance(items, Column):
        update = f"put the items still unsold in the column {items.name!r} of that file"
    else:
        changes["items"] = items
        update = "lower --items to the number still unsold"
        update += ", or name a column of them" * ("by" in rerun.typed())
    return [f"Once they have answered, {update}, and run:", f"  {rerun.command(changes)}"]
