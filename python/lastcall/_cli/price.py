"""`lastcall price`: a price for each customer."""

import math
from dataclasses import replace
from typing import Any

import click
import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall import InputError
from lastcall._cli import demand, exhibits, flags, json_text, options, records, summary
from lastcall._cli.exhibits import Exhibits
from lastcall._cli.flags import Given
from lastcall._cli.listing import Listing
from lastcall._cli.options import Output, Source
from lastcall._cli.terminal import MOST_ROWS, columns, proof, show
from lastcall._files import Column
from lastcall._model.groups import Groups
from lastcall._model.limits import Search
from lastcall._model.solver import VERDICT, Plans
from lastcall._model.wording import amount, change, percent
from lastcall._solvers.pricing import DEMAND, Pricing

Rows = NDArray[np.intp]


@click.command(cls=options.Subcommand)
@flags.of(*Pricing.settings)
@options.by
@options.output(
    "Write the price list, a row a customer, as .csv, .tsv, .xlsx, .parquet, .json or .jsonl."
)
@options.as_json
@exhibits.flags
@flags.rules_of(Pricing())
@options.search
@flags.of(replace(DEMAND, help=f"{DEMAND.help}  [default: the one whose columns the file has]"))
@flags.of(*demand.ALL_PARAMETERS)
@options.source
def price(
    *,
    source: Source,
    given: Given,
    by: tuple[Column, ...],
    search: Search,
    output: Output,
    as_json: bool,
    exhibits: Exhibits,
) -> None:
    """Set a price for each customer, beside the best single price.

    FILE is a menu, with a row of customer, price and probability for each price that a customer
    could get. Or it has a row for each customer, with the parameters of a demand curve.
    """
    output.check_name(source)
    exhibits.check(source)
    floor, ceiling = given["min_price"], given["max_price"]
    if isinstance(floor, float) and isinstance(ceiling, float) and floor > ceiling:
        raise InputError(f"--min-price {floor} is above --max-price {ceiling}")
    listing = demand.read(source, given, by)
    table, menus = listing.table, listing.sales.arguments.get("customer")
    inputs = [given["price"], given["probability"]]
    output.check_table(table.only(menus.firsts, without=inputs) if menus else table)

    plans = listing.plan("Pricing", search)
    rows = _row_of_each(menus, plans) if menus else np.arange(len(table))
    if menus:
        table = table.only(rows, without=inputs)
    results = {name: plans.columns[name][rows] for name in Pricing.columns}
    output.write(source, table, results)
    offered = rows[results["offer"]]
    exhibits.write(source, listing, plans, search)
    if as_json:
        _print_json(listing, plans, offered)
    else:
        _summarise(listing, plans, offered)


def _row_of_each(customers: Groups, plans: Plans) -> Rows:
    """For each customer of a menu, the row of the price that they get, or else their first."""
    rows, offered = customers.firsts.copy(), np.flatnonzero(plans.offer)
    rows[customers.numbers[offered]] = offered
    return rows


def _summarise(listing: Listing, plans: Plans, offered: Rows) -> None:
    single_revenue = plans.total("single_price_revenue")
    if listing.names is None:
        single = [
            ("Best single price for everyone", amount(plans.total("single_price"))),
            ("Its expected revenue", amount(single_revenue)),
        ]
        listed = _who(listing, plans, offered)
    else:
        single = [("Revenue of each sale's best single price", amount(single_revenue))]
        shown = ("items", "customers", "offers", "revenue", "single_price")
        listed = summary.each_sale(listing.names, plans, *shown)
    single.append(("Personal prices gain", change(plans.revenue, single_revenue)))
    show(
        [
            *summary.headline(listing, plans),
            proof(plans.status, plans.revenue, plans.upper_bound),
        ],
        columns(summary.figures(listing, plans), "<>"),
        columns(single, "<>") if len(offered) else [],
        listed if len(offered) else [],
    )


def _who(listing: Listing, plans: Plans, offered: Rows) -> list[str]:
    """The offers, those likeliest to end in a sale first."""
    prices, chances, wins = (plans.columns[n] for n in ("price", "probability", "win_probability"))
    likeliest = offered[np.argsort(-wins[offered], kind="stable")[:MOST_ROWS]]
    rows = [
        (listing.ids[row], amount(prices[row]), percent(chances[row]), percent(wins[row]))
        for row in likeliest.tolist()
    ]
    header = (listing.ids.name, "Price", "Accepts", "Gets an item")
    return columns([header, *rows], "<>>>") + summary.rest(len(offered), "--out or --json")


def _print_json(listing: Listing, plans: Plans, offered: Rows) -> None:
    offers = {
        "customer": listing.ids.gather(offered),
        "price": pl.Series(plans.columns["price"][offered]),
    }
    single_revenue = {"single_price_revenue": plans.total("single_price_revenue")}
    if listing.names is None:
        single_price = plans.total("single_price")
        result: dict[str, Any] = plans.verdict() | {"items": plans.sales["items"]}
        result["single_price"] = None if math.isnan(single_price) else single_price
        result |= single_revenue | {"prices": pl.DataFrame(offers).to_dicts()}
        records.print_json(result, listing)
        return
    fields = records.each_sale(plans, *VERDICT, *plans.sales.accounts, "items")
    fields["single_price"] = pl.Series(plans.each("single_price")).fill_nan(None)
    fields |= records.each_sale(plans, "single_price_revenue")
    entries = json_text.objects({name: json_text.encoded(each) for name, each in offers.items()})
    fields["prices"] = records.of_rows(plans, offered, entries)
    records.print_json(records.totals(plans) | single_revenue, listing, fields)
