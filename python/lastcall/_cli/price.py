"""`lastcall price`: a price for each customer."""

import json
import math
from dataclasses import asdict
from typing import Any

import click
import numpy as np
import polars as pl

from lastcall import InputError, pricing
from lastcall._cli import options
from lastcall._cli.demand import PARAMETERS, Customers
from lastcall._cli.options import NumberOrColumn, Output, Search, Source, column_option
from lastcall._cli.progress import progress_bar
from lastcall._cli.summary import rest
from lastcall._cli.terminal import MOST_ROWS, amount, change, columns, count, percent, proof, show
from lastcall._files import Column
from lastcall.pricing import PriceList

_AMOUNT = NumberOrColumn(whole=False)


@click.command(cls=options.Subcommand)
@click.option(
    "--items",
    type=click.IntRange(min=0),
    default=1,
    metavar="NUMBER",
    help="The items on hand.  [default: 1]",
)
@click.option("--unit-cost", type=_AMOUNT, help="What a sale gives up. Revenue is then net of it.")
@click.option("--min-price", type=_AMOUNT, help="The lowest price allowed.")
@click.option("--max-price", type=_AMOUNT, help="The highest price allowed.")
@options.output(
    "Write the price list, a row a customer, as .csv, .tsv, .xlsx, .parquet, .json or .jsonl."
)
@options.as_json
@options.search
@click.option(
    "--demand",
    "kind",
    type=click.Choice(list(PARAMETERS)),
    help="The kind of demand.  [default: the one whose columns the file has]",
)
@column_option("--price", "Menu: a price that the customer could get.", default="price")
@column_option("--probability", "Menu: the chance of accepting it.", default="probability")
@column_option("--midpoint", "Logistic: the price accepted half of the time.", default="midpoint")
@column_option("--scale", "Logistic: the rise that divides the odds by e.", default="scale")
@column_option("--low", "Linear: the highest price that is sure to sell.", default="low")
@column_option("--high", "Linear: the lowest price that never sells.", default="high")
@column_option("--mean", "Exponential: what the customer would pay on average.", default="mean")
@options.source
def price(
    *,
    source: Source,
    items: int,
    unit_cost: float | Column | None,
    min_price: float | Column | None,
    max_price: float | Column | None,
    kind: str | None,
    search: Search,
    output: Output,
    as_json: bool,
    **parameters: Column,
) -> None:
    """Set a price for each customer, beside the best single price.

    FILE is a menu, with a row of customer, price and probability for each price that a customer
    could get. Or it has a row for each customer, with the parameters of a demand curve.
    """
    output.check_name(source)
    if isinstance(min_price, float) and isinstance(max_price, float) and min_price > max_price:
        raise InputError(f"--min-price {min_price} is above --max-price {max_price}")
    given = {"unit_cost": unit_cost, "min_price": min_price, "max_price": max_price}
    terms = {name: each for name, each in given.items() if each is not None}
    customers = Customers.read(source, kind, parameters, terms)
    output.check_table(customers.table)

    if isinstance(max_price, Column) and min_price is not None:
        crossed = np.greater(customers.terms["min_price"], customers.terms["max_price"])
        customers.table.refuse(crossed, max_price, "is below --min-price")

    origins = {name: each for name, each in terms.items() if isinstance(each, Column)}
    with progress_bar("Pricing") as progress, customers.table.locating(origins, customers.ids):
        arguments: dict[str, Any] = customers.terms | asdict(search)
        result = pricing.solve(customers.demand, items=items, progress=progress, **arguments)

    results = {
        "offer": ~np.isnan(result.prices),
        "price": result.prices,
        "probability": result.probabilities,
        "win_probability": result.win_probabilities,
    }
    output.write(customers.table, results)
    if as_json:
        click.echo(json.dumps(_as_json(customers.ids, items, result), allow_nan=False))
    else:
        _summarise(customers.ids, items, result, net=bool(unit_cost))


def _summarise(ids: pl.Series, items: int, result: PriceList, *, net: bool) -> None:
    offered = np.flatnonzero(~np.isnan(result.prices))
    figures = [
        (f"Expected revenue{', net of costs' * net}", amount(result.revenue, 6)),
        ("Expected items sold", amount(result.expected_sold)),
        ("Expected people turned away", amount(result.expected_turned_away)),
        ("Chance of selling out", percent(result.sellout_probability)),
    ]
    single = [
        ("Best single price for everyone", amount(result.single_price)),
        ("Its expected revenue", amount(result.single_price_revenue)),
        ("Personal prices gain", change(result.revenue, result.single_price_revenue)),
    ]
    likeliest = offered[np.argsort(-result.win_probabilities[offered], kind="stable")[:MOST_ROWS]]
    rows = [
        (
            ids[row],
            amount(result.prices[row]),
            percent(result.probabilities[row]),
            percent(result.win_probabilities[row]),
        )
        for row in likeliest.tolist()
    ]
    listed = columns([(ids.name, "Price", "Accepts", "Gets an item"), *rows], "<>>>")
    show(
        [
            f"Send {count(len(offered), 'offer')} for {count(items, 'item')}, "
            f"from a list of {count(len(ids), 'customer')}.",
            proof(result.status, result.revenue, result.upper_bound),
        ],
        columns(figures, "<>"),
        columns(single, "<>") if rows else [],
        listed + rest(len(offered), "--out or --json") if rows else [],
    )


def _as_json(ids: pl.Series, items: int, result: PriceList) -> dict[str, Any]:
    offers = pl.DataFrame({"customer": ids, "price": result.prices})
    return {
        **{field: getattr(result, field) for field in ("revenue", "upper_bound", "gap", "status")},
        "items": items,
        "single_price": None if math.isnan(result.single_price) else result.single_price,
        "single_price_revenue": result.single_price_revenue,
        "prices": offers.drop_nans("price").to_dicts(),
    }
