"""`lastcall solve`: who should get the offer."""

import json
import math
import time
from dataclasses import replace

import click
import polars as pl

from lastcall._cli import bulk, choice, exhibits, flags, options, records, summary
from lastcall._cli.exhibits import Exhibits
from lastcall._cli.flags import Given
from lastcall._cli.listing import Listing
from lastcall._cli.options import Output, Source
from lastcall._cli.terminal import columns, proof, show
from lastcall._files import Column
from lastcall._model import baselines
from lastcall._model.limits import Search, limits
from lastcall._model.rules import ITEMS
from lastcall._model.solver import Plans
from lastcall._model.wording import amount
from lastcall._solvers.bulk import BULK
from lastcall._solvers.joint import JOINT
from lastcall._solvers.single import METHOD, SINGLE, Single

_GIVEN_FACTS = ("priority", "max_per_customer", "opted_out")
"""These are no rules that a seller could drop."""


@click.command(cls=options.Subcommand)
@flags.of(ITEMS)
@options.by
@flags.of(METHOD)
@options.output("Write every row with its result, as .csv, .tsv, .xlsx, .parquet, .json or .jsonl.")
@options.as_json
@exhibits.flags
@choice.orders
@choice.rules
@options.search
@flags.of(*SINGLE.inputs)
@options.source
def solve(
    *,
    source: Source,
    given: Given,
    by: tuple[Column, ...],
    search: Search,
    output: Output,
    as_json: bool,
    exhibits: Exhibits,
) -> None:
    """Say who should get the offer."""
    method = given["method"]
    solver = choice.solver_for(given, {f"--method {method}": method != "auto"})
    output.check_name(source)
    exhibits.check(source)
    listing = Listing.read(source, solver, given, by)
    output.check_table(listing.table)

    start = time.monotonic()
    plans = listing.plan(
        "Planning bulk orders" if solver is BULK else f"Planning with {method}", search
    )
    rest = search
    if search.time_limit is not None:
        rest = replace(search, time_limit=max(0, search.time_limit + start - time.monotonic()))

    output.write(source, listing.table, {name: plans.columns[name] for name in solver.columns})
    exhibits.write(source, listing, plans, search)
    if as_json:
        _print_json(listing, plans, method)
    elif isinstance(solver, Single):
        _summarise(solver, listing, plans, rest)
    else:
        bulk.summarise(listing, plans)


def _summarise(solver: Single, listing: Listing, plans: Plans, search: Search) -> None:
    sales, items, figures = listing.sales, listing.sales["items"], summary.figures(listing, plans)
    if listing.names is None and items and "priority" not in sales.arguments:
        figures.append(("Bid price", amount(plans.total("bid_price"))))

    top = f"the top {items:,}" if isinstance(items, int) else "one offer an item"
    lists = {
        "everyone": baselines.everyone(sales),
        f"{top} by value": baselines.top_by_value(sales),
    }
    cost_of_rules = []
    if rules := [rule for rule in sales.rules_in_force if rule not in _GIVEN_FACTS]:
        # Without the rules, a sale may be too large to enumerate.
        method = "auto" if sales["method"] == "exhaustive" else sales["method"]
        free = listing.plan(
            f"Planning with {method}", search, sales.changed(**dict.fromkeys(rules), method=method)
        )
        cost_of_rules = summary.cost_of_rules(plans, free)
        if sales.accounts and not {"max_offers", "include", "exclude"} & set(rules):
            lists["the plan that ignores the costs"] = free.offer
    others = {
        name: (int(offer.sum()), solver.revenue(sales, offer, limits()))
        for name, offer in lists.items()
        if baselines.keeps_rules(sales, offer)
    }
    if solver is JOINT and not math.isnan(assigned := plans.total("assignment_revenue")):
        others["one offer an item, at best"] = (int(plans.total("assignment_offers")), assigned)

    shown = ("items", "customers", "offers", "revenue", "sellout_probability")
    show(
        [*summary.headline(listing, plans), proof(plans.status, plans.revenue, plans.upper_bound)],
        columns(figures, "<>"),
        summary.gains(plans, others) if others else [],
        cost_of_rules,
        summary.who(listing, plans)
        if listing.names is None
        else summary.each_sale(listing.names, plans, *shown),
    )


def _print_json(listing: Listing, plans: Plans, method: str) -> None:
    fields = records.each_sale(plans, "items") | {"method": json.dumps(method)}
    fields |= records.each_sale(
        plans, *records.revenue_fields(plans), "upper_bound", "gap", "status"
    )
    totals = records.totals(plans)
    if (name := "assignment_revenue") in plans.figures:
        totals[name] = None if math.isnan(plans.total(name)) else plans.total(name)
        fields[name] = pl.Series(plans.each(name), nan_to_null=True)
    fields["offered"] = records.offered(listing, plans)
    records.print_json(totals, listing, fields)
