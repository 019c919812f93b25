"""`lastcall rounds`: who gets the offer now, when there is time for more waves."""

import json
import shlex
from dataclasses import asdict

import click
import numpy as np

import lastcall
from lastcall._cli import options, summary
from lastcall._cli.options import Output, Rules, Search, Source
from lastcall._cli.progress import progress_bar
from lastcall._cli.sales import Mask, Sales
from lastcall._cli.terminal import amount, change, columns, count, proof, show
from lastcall._files import Column
from lastcall.rounds import Policy

# Every later release has to open these files, so their formats are kept few.
_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx")
_CONTACTED = Column("contacted", "--contacted")


@click.command(cls=options.Subcommand)
@click.option(
    "--items",
    type=click.IntRange(min=0),
    default=1,
    show_default=True,
    metavar="NUMBER",
    help="The items still unsold.",
)
@click.option(
    "--rounds",
    "rounds_left",
    type=click.IntRange(min=1),
    required=True,
    metavar="NUMBER",
    help="The rounds left, this one included.",
)
@options.output("Write the list for the next round, as .csv, .tsv, .parquet or .xlsx.")
@options.as_json
@options.column_option(
    "--contacted", "Marks those who have had the offer.  [default: contacted, if present]"
)
@options.exclude
@options.search
@options.value
@options.probability
@options.source
def rounds(
    *,
    source: Source,
    value: Column,
    probability: Column,
    contacted: Column | None,
    exclude: tuple[Column, ...],
    items: int,
    rounds_left: int,
    search: Search,
    output: Output,
    as_json: bool,
) -> None:
    """Say who gets the offer now, in a sale of several waves.

    Send the offer to those marked `offer` in the --out file. Once they have answered, run the
    command on that file with the items and rounds that are left.
    """
    output.check_name(source, _SUFFIXES)
    record = contacted or _CONTACTED
    rules = Rules(exclude=exclude)
    sales = Sales.read(source, value, probability, items, (), rules, listed=record, has_by=False)
    output.check_table(sales.table)
    under_way = contacted is not None or sales.table.has(record)
    # The record of a hidden row has to last, since the row may be shown again.
    so_far = sales.table.with_every_row().mask(*[record] * under_way)
    earlier = so_far[sales.table.rows]

    # Someone who cannot be asked is someone who never accepts, and keeps their row that way.
    chances = np.where(earlier | sales.marked("exclude"), 0.0, sales.probabilities)
    with progress_bar("Planning") as progress, sales.table.locating(sales.origins, sales.ids):
        policy = lastcall.rounds.solve(
            sales.values,
            chances,
            items=items,
            rounds=rounds_left,
            progress=progress,
            **asdict(search),
        )
    offer = policy.next_offer()

    so_far[sales.table.rows] |= offer
    results = {"offer": offer, record.name: so_far}
    output.write(sales.table, results, updates=results if under_way else (), next_round=True)
    if as_json:
        fields = ("items", "rounds", "revenue", "upper_bound", "gap", "status")
        result = {field: getattr(policy, field) for field in fields}
        result["revenue_by_rounds"] = policy.revenue_by_rounds.tolist()
        result["offered"] = sales.ids.filter(offer).to_list()
        click.echo(json.dumps(result, allow_nan=False))
    else:
        step = _next_step(policy, source, output, [contacted, *exclude])
        _summarise(sales, policy, offer, int(earlier.sum()), step)


def _summarise(sales: Sales, policy: Policy, offer: Mask, earlier: int, step: list[str]) -> None:
    if not offer.any():
        why = "nobody who is left is worth an offer" if policy.items else "no item is left"
        show([f"Send no offers: {why}."])
        return
    wave = sales.score(offer, Search(0.0, None, None))
    headline = [
        f"Send {count(wave.offers, 'offer')} now, for {count(policy.items, 'item')} with "
        f"{count(policy.rounds, 'round')} left, from a list of {count(len(offer), 'customer')}.",
        *([f"That leaves out the {earlier:,} already contacted."] if earlier else []),
        proof(policy.status, policy.revenue, policy.upper_bound),
    ]
    figures = summary.figures(sales, wave)
    if policy.rounds > 1:
        figures = [(f"{label} in this round", figure) for label, figure in figures]
        figures.insert(0, ("Expected revenue from here on", amount(policy.revenue, 6)))
    show(
        headline,
        columns(figures, "<>"),
        _each_round(policy),
        summary.who(sales, wave),
        step,
    )


def _each_round(policy: Policy) -> list[str]:
    if policy.rounds == 1:
        return []
    revenues = dict(enumerate(policy.revenue_by_rounds.tolist(), 1))
    revenues[policy.rounds] = policy.revenue
    rows, before = [("Rounds", "Revenue", "Gain on the line above")], None
    for number, revenue in revenues.items():
        gain = "" if before is None else change(revenue, before)
        rows.append((f"{number:,}", amount(revenue), gain))
        before = revenue
    return columns(rows, ">><")


def _next_step(
    policy: Policy, source: Source, output: Output, masks: list[Column | None]
) -> list[str]:
    """The next command. It repeats the options whose absence would not be noticed."""
    if policy.rounds == 1:
        return []
    if output.out is None:
        return ["To record who has had the offer for the next round, pass --out FILE."]
    left = policy.rounds - 1
    command = f"lastcall rounds {shlex.quote(str(output.out))} --items UNSOLD --rounds {left}"
    command += "".join(f" {mask.option} {shlex.quote(mask.name)}" for mask in masks if mask)
    command += " --skip-hidden" * source.reading.skip_hidden
    if left > 1:
        command += " --out ANOTHER_FILE" + " --same-format" * output.same_format
    return [
        "Once they have answered, run this with any other options that you used:",
        f"  {command}",
    ]
