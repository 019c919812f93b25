"""`lastcall rounds`: who gets the offer now, when there is time for more waves."""

import shlex
from dataclasses import replace
from typing import Any

import click
import numpy as np
import polars as pl

from lastcall._cli import exhibits, flags, json_text, options, records, summary
from lastcall._cli.exhibits import Exhibits
from lastcall._cli.flags import Given
from lastcall._cli.listing import Listing
from lastcall._cli.options import Output, Source
from lastcall._cli.terminal import columns, proof, show
from lastcall._files import Column
from lastcall._model.checks import Floats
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
    record = contacted or _RECORD
    listing = Listing.read(source, solver, {**given, "rounds": rounds_left}, by, listed=record)
    table = listing.table
    output.check_table(table)
    under_way = contacted is not None or table.has(record)
    # The record of a hidden row has to last, since the row may be shown again.
    so_far = table.with_every_row().mask(*[record] * under_way)
    plans = listing.plan("Planning", search, listing.sales.changed(contacted=so_far[table.rows]))

    so_far[table.rows] |= plans.offer
    results = {"offer": plans.offer, record.name: so_far}
    output.write(table, results, updates=results if under_way else (), next_round=True)
    exhibits.write(source, listing, plans, search)
    if as_json:
        _print_json(listing, plans)
    else:
        repeated = [(each.option, each.name) for each in (*by, contacted) if each]
        repeated += flags.as_typed(ROUNDS.rules, given)
        _summarise(listing, plans, _next_step(rounds_left, source, output, repeated, bool(by)))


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
        show([f"Send no offers: {why}."])
        return
    wave, earlier = ROUNDS.score_wave(plans, limits()), int(sales.marked("contacted").sum())
    headline = [
        summary.headline(listing, plans, " now,", f" with {count(rounds_left, 'round')} left"),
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


def _next_step(
    rounds_left: int, source: Source, output: Output, repeated: list[tuple[str, str]], many: bool
) -> list[str]:
    """The next command. It has the `repeated` options, whose absence would not be noticed."""
    if rounds_left == 1:
        return []
    if output.out is None:
        return ["To record who has had the offer for the next round, pass --out FILE."]
    left = rounds_left - 1
    command = f"lastcall rounds {shlex.quote(str(output.out))} --items UNSOLD --rounds {left}"
    command += "".join(f" {flag} {shlex.quote(text)}" for flag, text in repeated)
    command += " --skip-hidden" * source.reading.skip_hidden
    if left > 1:
        command += " --out ANOTHER_FILE" + " --same-format" * output.same_format
    return [
        "Once they have answered, run this with any other options that you used:",
        f"  {command}",
        *(["UNSOLD is a column that you fill with the items left in each sale."] if many else []),
    ]
