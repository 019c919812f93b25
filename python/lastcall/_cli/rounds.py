"""`lastcall rounds`: who gets the offer now, when there is time for more waves."""

from dataclasses import replace
from typing import Any

import click
import numpy as np
import polars as pl

from lastcall._cli import again, exhibits, flags, json_text, options, people, records, summary
from lastcall._cli.exhibits import Exhibits
from lastcall._cli.flags import Given
from lastcall._cli.listing import Listing
from lastcall._cli.options import Output, Source
from lastcall._cli.terminal import columns, proof, show
from lastcall._files import Column
from lastcall._files.header import fold
from lastcall._model.checks import Floats, Mask
from lastcall._model.limits import Search, limits
from lastcall._model.rules import ITEMS
from lastcall._model.solver import VERDICT, Plans
from lastcall._model.wording import amount, change, count
from lastcall._solvers.rounds import CONTACTED, ROUNDS, ROUNDS_LEFT, ROUNDS_WITH_POLICIES

# Every later release has to open these files, so their formats are kept few.
_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx")
_RECORD = Column(CONTACTED.name, flags.flag(CONTACTED))


@click.command(cls=options.Subcommand)
@flags.of(replace(ITEMS, help="The items still unsold in each sale."))
@click.option(
    "--rounds",
    "rounds_left",
    type=click.IntRange(min=ROUNDS_LEFT.least),
    required=True,
    metavar="NUMBER",
    help=ROUNDS_LEFT.help,
)
@options.by
@options.output("Write the list for the next round, as .csv, .tsv, .parquet or .xlsx.")
@options.as_json
@exhibits.flags
@options.column_option(_RECORD.option, f"{CONTACTED.help}  [default: contacted, if present]")
@flags.rules_of(ROUNDS)
@options.search
@flags.of(*ROUNDS.inputs)
@options.source
def rounds(
    *,
    source: Source,
    given: Given,
    rounds_left: int,
    by: tuple[Column, ...],
    contacted: Column | None,
    search: Search,
    output: Output,
    as_json: bool,
    exhibits: Exhibits,
) -> None:
    """Say who gets the offer now, in a sale of several waves.

    Send the offer to those marked `offer` in the --out file. Once they have answered, run the
    command on that file with the items and rounds that are left.
    """
    output.check_name(source, _SUFFIXES)
    exhibits.check(source)
    solver = ROUNDS_WITH_POLICIES if exhibits else ROUNDS
    table = source.read(*(given[each.name] for each in ROUNDS.inputs))
    record = contacted or _RECORD
    # A file that has been through a round must show who has had the offer, under whatever name.
    under_way = contacted is not None or table.has(record) or table.has(people.BARRED)
    given = {**given, "rounds": rounds_left, "contacted": (record,) * under_way}
    listing = Listing.of(table, source, solver, given, by)
    output.check_table(table, next_round=True)
    if output.out:
        _refuse_reading_offer(listing)
    plans = listing.plan("Planning", search)

    results = {"offer": plans.offer, record.name: _so_far(listing, "contacted", plans.offer)}
    # The next round could be run without these options, but not without the file.
    if given["exclude"] or contacted or table.has(people.BARRED):
        results[people.BARRED.name] = _so_far(listing, "exclude")
    output.write(source, table, results, updates=results.keys() - {"offer"}, next_round=True)
    exhibits.write(source, listing, plans, search)
    if as_json:
        _print_json(listing, plans)
    else:
        _summarise(listing, plans, _next_step(given, output, exhibits))


def _refuse_reading_offer(listing: Listing) -> None:
    """In the next round, the same option would find our own column under that name."""
    for column in listing.table.wanted:
        if fold(column.name) == "offer":
            problem = f"is read by {column.option}, but is the name of each wave. Rename it."
            raise listing.table.error(problem, (), column)


def _so_far(listing: Listing, name: str, more: Mask | bool = False) -> Mask:
    """All the rows that an option marks, and `more` of those in play.

    The record of a hidden row has to last, since the row may be shown again.
    """
    marks = listing.marks.get(name, np.zeros(len(listing.table.grid), np.bool_)).copy()
    marks[listing.table.rows] |= listing.sales.marked(name) | more
    return marks


def _print_json(listing: Listing, plans: Plans) -> None:
    revenues, sales = plans.lists["revenue_by_rounds"], plans.sales
    if listing.names is None:
        result: dict[str, Any] = {name: sales[name] for name in ("items", "rounds")}
        result |= plans.verdict()
        result["revenue_by_rounds"] = revenues.tolist()
        result["offered"] = listing.ids.filter(plans.offer).to_list()
        records.print_json(result, listing)
        return
    fields = records.each_sale(plans, "items", "rounds", *VERDICT, *sales.accounts)
    owners = np.repeat(np.arange(sales.groups.count), _by_sale(plans).shape[1])
    texts = pl.Series(revenues).cast(pl.String)
    fields["revenue_by_rounds"] = json_text.lists(texts, owners, sales.groups.count)
    fields["offered"] = records.offered(listing, plans)
    records.print_json(records.totals(plans), listing, fields)


def _by_sale(plans: Plans) -> Floats:
    """The revenue with one round, two and so on, with a row for each sale."""
    revenues, sales = plans.lists["revenue_by_rounds"], plans.sales.groups.count
    return revenues.reshape(sales, len(revenues) // max(sales, 1))


def _summarise(listing: Listing, plans: Plans, step: list[str]) -> None:
    sales, rounds_left = plans.sales, plans.sales["rounds"]
    if not plans.offers:
        why = "nobody who is left is worth an offer" if sales.total("items") else "no item is left"
        show([f"Send no offers: {why}.", *summary.opted_out(listing)])
        return
    wave, earlier = ROUNDS.score_wave(plans, limits()), int(sales.marked("contacted").sum())
    headline = [
        *summary.headline(listing, plans, " now,", f" with {count(rounds_left, 'round')} left"),
        *([f"That leaves out the {earlier:,} already contacted."] if earlier else []),
        proof(plans.status, plans.revenue, plans.upper_bound),
    ]
    figures = summary.figures(listing, wave)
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
        columns(figures, "<>"),
        _each_round(plans) if rounds_left > 1 else [],
        summary.who(listing, wave)
        if listing.names is None
        else summary.each_sale(listing.names, plans, "items", "customers", "offers", "revenue"),
        step,
    )


def _each_round(plans: Plans) -> list[str]:
    revenues = dict(enumerate(_by_sale(plans).sum(axis=0).tolist(), 1))
    revenues[plans.sales["rounds"]] = plans.revenue
    rows, before = [("Rounds", "Revenue", "Gain on the line above")], None
    for number, revenue in revenues.items():
        gain = "" if before is None else change(revenue, before)
        rows.append((f"{number:,}", amount(revenue), gain))
        before = revenue
    return columns(rows, ">><")


def _next_step(given: Given, output: Output, exhibits: Exhibits) -> list[str]:
    """The command for the next round, with every option of this one that applies to its file."""
    if given["rounds"] == 1:
        return []
    if output.out is None:
        return ["To record who has had the offer for the next round, pass --out FILE."]
    items = given["items"]
    changes = {"file": output.out, "rounds_left": given["rounds"] - 1, "sheet": None}
    changes |= {} if output.same_format else {"encoding": None}
    written = {"out": output.out, "report": exhibits.report, "plot": exhibits.plot}
    changes |= {name: again.following(path) for name, path in written.items() if path}
    if isinstance(items, Column):
        update = f"put the items still unsold in the column {items.name!r} of that file"
    else:
        changes["items"] = items
        update = "lower --items to the number still unsold"
        update += ", or name a column of them" * ("by" in again.typed())
    return [f"Once they have answered, {update}, and run:", f"  {again.command(changes)}"]
