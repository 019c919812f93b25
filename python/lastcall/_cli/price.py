"""`lastcall price`: a price for each customer."""

from dataclasses import replace

import numpy as np
import polars as pl

from lastcall import InputError
from lastcall._cli import flags, forecast, json_output, options, summary
from lastcall._cli.file_columns import features_of
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.job import Job, command
from lastcall._cli.terminal import columns, show
from lastcall._files.header import fold
from lastcall._model.formatting import amount, change
from lastcall._model.groups import Groups, Rows
from lastcall._model.solver import Plans
from lastcall._solvers.pricing import DEMAND, PARAMETERS, Pricing

_PARAMETERS = [parameter for each in PARAMETERS.values() for parameter in each]


@command(
    *flags.of(*Pricing.settings),
    options.BY,
    *options.output(
        "Write the price list, a row a customer, as .csv, .tsv, .xlsx, .parquet, .json or .jsonl."
    ),
    *options.REPORTS,
    *flags.rules_of(Pricing()),
    *flags.of(
        replace(DEMAND, help=f"{DEMAND.help}  [default: the one whose columns the file has]")
    ),
    *flags.of(*_PARAMETERS),
    *options.HISTORY,
)
def price(job: Job) -> None:
    """Set a price for each customer, beside the best single price.

    FILE is a menu, with a row of customer, price and probability for each price that a customer
    could get. Or it has a row for each customer, with the parameters of a demand curve. With
    --log, it is a menu whose chances are learnt from the prices of past offers.
    """
    given: flags.Given = {"demand": None, **job.given}
    if "log" in given:
        if given["demand"] not in (None, "menu"):
            raise InputError("--log gives the chances of a menu, so it needs --demand menu")
        others = [c for c in given.get("feature", ()) if fold(c.name) != fold(given["price"].name)]
        given = {**given, "demand": "menu", "feature": (given["price"], *others)}
    floor, ceiling = given.get("min_price"), given.get("max_price")
    if isinstance(floor, float) and isinstance(ceiling, float) and floor > ceiling:
        raise InputError(f"--min-price {floor} is above --max-price {ceiling}")
    table = job.read_table(
        *(given[each.name] for each in PARAMETERS.get(given["demand"], _PARAMETERS))
    )
    file = job.frame(table, flags.solver_for(given, table), given)
    if "log" in given:
        _check_prices(file)
    menus = file.sales.arguments.get("customer")
    inputs = list(filter(table.has, [given["price"], given["probability"]]))
    job.check_writable(table.only(menus.firsts, without=inputs) if menus else table)

    plans = job.plan(file, "Pricing")
    rows = _row_of_each(menus, plans) if menus else np.arange(len(table))
    if menus:
        table = table.only(rows, without=inputs)
    results = {name: plans.columns[name][rows] for name in Pricing.columns}
    job.write(table, results)
    job.write_reports(file, plans)
    offered = rows[results["offer"]]
    if job.as_json:
        _print_json(file, plans, offered)
    else:
        _summarise(file, plans, offered)


def _check_prices(file: FileFrame) -> None:
    """Refuses prices of which the log says nothing, since the highest would seem to lose nobody."""
    fit, name = file.request.history.fit, next(iter(features_of(file.request.given)))
    if "knots" not in fit.terms.get(name, ()) or fit.slope(name) >= 0:
        raise InputError("--log does not show that fewer accept a higher price, so none can be set")
    (low, high), prices = fit.terms[name]["span"], file.sales["price"]
    problem = f"is outside the prices of the log, from {amount(low)} to {amount(high)}. Remove it."
    file.table.refuse((prices < low) | (prices > high), file.sources["price"], problem)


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
        [*summary.headline(file, plans), summary.proof(file, plans)],
        *forecast.paragraphs(file, plans),
        columns(summary.figures(file, plans), "<>"),
        columns(single, "<>") if plans.offers else [],
        listed if plans.offers else [],
    )


def _print_json(file: FileFrame, plans: Plans, offered: Rows) -> None:
    fields = json_output.plan_figures(plans) | forecast.fields(file, plans)
    fields |= json_output.figures(plans, "single_price", "single_price_revenue")
    prices = json_output.record({"customer": file.ids, "price": pl.Series(plans.columns["price"])})
    json_output.show(fields | {"prices": json_output.offers(plans, prices, offered)}, file.names)
