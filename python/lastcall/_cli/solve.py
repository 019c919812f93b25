"""`lastcall solve`: who should get the offer."""

import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import polars as pl

from lastcall import InputError, Method
from lastcall._cli import bulk, options, summary
from lastcall._cli.options import Orders, Rules, Search, Source
from lastcall._cli.sales import METHODS, Outcome, Sales
from lastcall._cli.terminal import amount, columns, proof, show
from lastcall._files import TABLE_SUFFIXES, Column, check_destination, replacing, write_table

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


@click.command()
@options.items
@options.by
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    show_default=True,
    help="How to choose. auto searches for the best plan and proves it.",
)
@options.out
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
    by: Column | None,
    orders: Orders,
    rules: Rules,
    method: Method,
    search: Search,
    out: Path | None,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Say who should get the offer."""
    bulk.check_options(
        orders, rules, {f"--method {method}": method != "auto", "--plot": bool(plot)}
    )
    if out:
        check_destination(out, source.file, TABLE_SUFFIXES)
    if plot:
        _check_plot(plot, source, by)
    sales = Sales.read(source, value, probability, items, by, rules, quantity=orders.quantity)
    if orders.quantity:
        sales = bulk.BulkSales.of(sales, orders)

    start = time.monotonic()
    outcome = sales.solve(method, search)
    if search.time_limit is not None:
        search = replace(search, time_limit=max(0, search.time_limit + start - time.monotonic()))

    if out:
        results = {"offer": outcome.offer, "win_probability": outcome.win_probability}
        # Bulk plans have none, but those of an earlier plan must not stay beside the new offers.
        if orders.quantity and not sales.table.has(Column("win_probability", "--out")):
            del results["win_probability"]
        write_table(out, sales.table, results)
    if plot:
        _draw(plot, sales, outcome)
    if as_json:
        click.echo(json.dumps(_as_json(sales, outcome, method), allow_nan=False))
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
        name: (int(each.sum()), sales.revenue_of(each, search))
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


def _as_json(sales: Sales, outcome: Outcome, method: str) -> dict[str, Any]:
    ids = sales.ids.filter(outcome.offer)
    if sales.names is None:
        offered = {None: ids.to_list()}
    else:
        chosen = pl.DataFrame({"sale": sales.names.filter(outcome.offer), "id": ids})
        offered = dict(chosen.group_by("sale").agg("id").iter_rows())
    fields = ("revenue", *outcome.uncertainty, "upper_bound", "gap", "status")
    return {
        "revenue": outcome.revenue,
        **outcome.uncertainty,
        "upper_bound": outcome.upper_bound,
        "status": outcome.status,
        "sales": [
            {
                "sale": sale["sale"],
                "items": sale["items"],
                "method": method,
                **{field: sale[field] for field in fields},
                "offered": offered.get(sale["sale"], []),
            }
            for sale in outcome.summary.iter_rows(named=True)
        ],
    }


def _check_plot(path: Path, source: Source, by: Column | None) -> None:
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
