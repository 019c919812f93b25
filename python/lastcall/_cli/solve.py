"""`lastcall solve`: who should get the offer."""

import json
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click
import polars as pl

from lastcall import InputError, Method
from lastcall._cli import bulk, json_text, options, summary
from lastcall._cli.options import Orders, Output, Rules, Search, Source
from lastcall._cli.sales import METHODS, Outcome, Sales
from lastcall._cli.terminal import amount, columns, proof, show
from lastcall._files import Column, check_destination, replacing

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


@click.command(cls=options.Subcommand)
@options.items
@options.by
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    show_default=True,
    help="How to choose. auto searches for the best plan and proves it.",
)
@options.output("Write every row with its result, as .csv, .tsv, .xlsx, .parquet, .json or .jsonl.")
@options.as_json
@options.destination_option("--plot", "Draw the plan of one sale, as .png, .svg or .pdf.")
@options.orders
@options.rules
@options.search
@options.value
@options.probability
@options.source
def solve(
    *,
    source: Source,
    value: Column,
    probability: Column,
    items: int | Column,
    by: tuple[Column, ...],
    orders: Orders,
    rules: Rules,
    method: Method,
    search: Search,
    output: Output,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Say who should get the offer."""
    bulk.check_options(
        orders, rules, {f"--method {method}": method != "auto", "--plot": bool(plot)}
    )
    output.check_name(source)
    if plot:
        _check_plot(plot, source, by)
    sales = Sales.read(source, value, probability, items, by, rules, quantity=orders.quantity)
    output.check_table(sales.table)
    if orders.quantity:
        sales = bulk.BulkSales.of(sales, orders)

    start = time.monotonic()
    outcome = sales.solve(method, search)
    if search.time_limit is not None:
        search = replace(search, time_limit=max(0, search.time_limit + start - time.monotonic()))

    results = {"offer": outcome.offer, "win_probability": outcome.win_probability}
    # Bulk plans have none, but those of an earlier plan must not stay beside the new offers.
    if orders.quantity and not sales.table.has(Column("win_probability", "--out")):
        del results["win_probability"]
    output.write(sales.table, results)
    if plot:
        _draw(plot, sales, outcome)
    if as_json:
        sys.stdout.writelines(_as_json(sales, outcome, method))
        click.echo()
    elif isinstance(sales, bulk.BulkSales):
        bulk.summarise(sales, outcome, search)
    else:
        _summarise(sales, outcome, method, search)


def _summarise(sales: Sales, outcome: Outcome, method: Method, search: Search) -> None:
    figures = summary.figures(sales, outcome)
    if outcome.plan and outcome.plan.items:
        figures.append(("Bid price", amount(outcome.plan.bid_price)))

    top = f"the top {sales.items:,}" if isinstance(sales.items, int) else "one offer an item"
    lists = {"everyone": ~sales.marked("exclude"), f"{top} by value": sales.top()}
    lists = {name: offer | sales.marked("include") for name, offer in lists.items()}
    others = {
        name: (int(each.sum()), sales.revenue_of(each))
        for name, each in lists.items()
        if sales.allows(each)
    }

    cost_of_rules = []
    if sales.rules:
        # Without the rules, a sale may be too large to enumerate.
        free = sales.solve("auto" if method == "exhaustive" else method, search, with_rules=False)
        cost_of_rules = summary.cost_of_rules(outcome, free)

    show(
        [
            summary.headline(sales, outcome),
            proof(outcome.status, outcome.revenue, outcome.upper_bound),
        ],
        columns(figures, "<>"),
        summary.gains(outcome, others) if others else [],
        cost_of_rules,
        summary.who(sales, outcome) if sales.names is None else summary.each_sale(outcome),
    )


def _as_json(sales: Sales, outcome: Outcome, method: str) -> Iterator[str]:
    """Pieces of one line of JSON, which for a million sales is 200 MB."""
    totals = {
        "revenue": outcome.revenue,
        **outcome.uncertainty,
        "upper_bound": outcome.upper_bound,
        "status": outcome.status,
    }
    each, fields = outcome.summary, {}
    if each.height:
        for name in "sale", "items":
            fields[name] = json_text.encoded(each[name])
        fields["method"] = pl.repeat(json.dumps(method), each.height, eager=True)
        for name in "revenue", *outcome.uncertainty, "upper_bound", "gap", "status":
            fields[name] = json_text.encoded(each[name])
        ids, owners = sales.ids.filter(outcome.offer), sales.sale_of[outcome.offer]
        fields["offered"] = json_text.lists(json_text.encoded(ids), owners, each.height)
    yield json.dumps(totals, allow_nan=False).removesuffix("}") + ', "sales": '
    yield from json_text.records(fields)
    yield "}"


def _check_plot(path: Path, source: Source, by: tuple[Column, ...]) -> None:
    if by:
        raise InputError("--plot draws one sale, so it cannot be used with --by")
    check_destination(path, source.file, _PICTURE_SUFFIXES)
    try:
        import lastcall.plot  # noqa: F401
    except ImportError as error:
        raise InputError(f"--plot: {error}") from None


def _draw(path: Path, sales: Sales, outcome: Outcome) -> None:
    from lastcall.plot import draw

    assert outcome.plan, "only one sale is drawn"
    cost = sales.rules.get("offer_cost", 0.0)
    figure = draw(sales.values, sales.probabilities, outcome.plan, offer_cost=cost)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())
