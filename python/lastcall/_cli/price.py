"""`lastcall price`: a price for each customer."""

from dataclasses import replace
from typing import Any

import click
import numpy as np
import polars as pl

from lastcall import InputError
from lastcall._cli import flags, json_output, options, report_files, summary
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.flags import Given
from lastcall._cli.options import Output, Source
from lastcall._cli.report_files import ReportFiles
from lastcall._cli.terminal import columns, show
from lastcall._model.formatting import amount, change
from lastcall._model.groups import Groups, Rows
from lastcall._model.limits import SearchOptions
from lastcall._model.solver import Plans
from lastcall._solvers.pricing import DEMAND, PARAMETERS, Pricing

_PARAMETERS = [parameter for each in PARAMETERS.values() for parameter in each]


@click.command(cls=options.Subcommand)
@flags.of(*Pricing.settings)
@options.output(
    "Write the price list, a row a customer, as .csv, .tsv, .xlsx, .parquet, .json or .jsonl."
)
@options.as_json
@report_files.flags
@flags.rules_of(Pricing())
@options.search
@flags.of(replace(DEMAND, help=f"{DEMAND.help}  [default: the one whose columns the file has]"))
@flags.of(*_PARAMETERS)
@options.source
def price(
    *,
    source: Source,
    given: Given,
    search: SearchOptions,
    output: Output,
    as_json: bool,
    reports: ReportFiles,
) -> None:
    """Set a price for each customer, beside the best single price.

    FILE is a menu, with a row of customer, price and probability for each price that a customer
    could get. Or it has a row for each customer, with the parameters of a demand curve.
    """
    output.check_name(source)
    reports.check(source)
    floor, ceiling = given.get("min_price"), given.get("max_price")
    if isinstance(floor, float) and isinstance(ceiling, float) and floor > ceiling:
        raise InputError(f"--min-price {floor} is above --max-price {ceiling}")
    kind: Any = given.get("demand")
    table = source.read(*(given[each.name] for each in PARAMETERS.get(kind, _PARAMETERS)))
    file = FileFrame(table, source, flags.solver_for({**given, "demand": kind}, table), given)
    menus = file.sales.arguments.get("customer")
    inputs = [given["price"], given["probability"]]
    output.check_table(table.only(menus.firsts, without=inputs) if menus else table)

    plans = file.plan_with_bar("Pricing", search)
    rows = _row_of_each(menus, plans) if menus else np.arange(len(table))
    if menus:
        table = table.only(rows, without=inputs)
    results = {name: plans.columns[name][rows] for name in Pricing.columns}
    output.write(source, table, results)
    reports.write(source, file, plans, search)
    offered = rows[results["offer"]]
    if as_json:
        _print_json(file, plans, offered)
    else:
        _summarise(file, plans, offered)


def _row_of_each(customers: Groups, plans: Plans) -> Rows:
    """For each customer of a menu, the row of the price that they get, or else their first."""
    rows, offered = customers.firsts.copy(), np.flatnonzero(plans.offer)
    rows[customers.numbers[offered]] = offered
    return rows


def _summarise(file: FileFrame, plans: Plans, offered: Rows) -> None:
    single_revenue = plans.total("single_price_revenue")
    if file.names is None:
        single = [
            ("Best single price for everyone", amount(plans.total("single_price"))),
            ("Its expected revenue", amount(single_revenue)),
        ]
    else:
        single = [("Revenue of each sale's best single price", amount(single_revenue))]
    single.append(("Personal prices gain", change(plans.revenue, single_revenue)))
    shown = ("items", "customers", "offers", "revenue", "single_price")
    listed = summary.each_sale(file, plans, *shown) or summary.prices(file, plans, offered)
    show(
        [
            *summary.headline(file, plans),
            summary.proof(plans),
        ],
        columns(summary.figures(file, plans), "<>"),
        columns(single, "<>") if plans.offers else [],
        listed if plans.offers else [],
    )


def _print_json(file: FileFrame, plans: Plans, offered: Rows) -> None:
    fields = json_output.plan_figures(plans)
    fields |= json_output.figures(plans, "single_price", "single_price_revenue")
    prices = json_output.record({"customer": file.ids, "price": pl.Series(plans.columns["price"])})
    json_output.show(fields | {"prices": json_output.offers(plans, prices, offered)}, file.names)
