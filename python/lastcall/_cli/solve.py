"""`lastcall solve`: who should get the offer."""

import time
from dataclasses import replace
from functools import partial

import click

from lastcall._cli import flags, json_output, options, report_files, summary
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.flags import Given
from lastcall._cli.options import Output, Source
from lastcall._cli.report_files import ReportFiles
from lastcall._cli.terminal import columns, show
from lastcall._model.formatting import amount
from lastcall._model.limits import SearchOptions, limits
from lastcall._model.rules import ITEMS, RULES
from lastcall._model.solver import Plans
from lastcall._solvers import baselines
from lastcall._solvers.bulk import BULK
from lastcall._solvers.single import METHOD, SINGLE

_IF_TOO_LARGE = {"skip": "is declined, and the sale goes on", "stop": "closes the sale"}


@click.command(cls=options.Subcommand)
@flags.of(ITEMS)
@flags.of(METHOD)
@options.output("Write every row with its result, as .csv, .tsv, .xlsx, .parquet, .json or .jsonl.")
@options.as_json
@report_files.flags
@flags.orders
@flags.of(*RULES)
@options.search
@flags.of(*SINGLE.inputs)
@options.source
def solve(
    *,
    source: Source,
    given: Given,
    search: SearchOptions,
    output: Output,
    as_json: bool,
    reports: ReportFiles,
) -> None:
    """Say who should get the offer."""
    solver = flags.solver_for(given)
    output.check_name(source)
    reports.check(source)
    file = FileFrame.read(source, solver, given)
    output.check_table(file.table)

    label = "Planning bulk orders" if solver is BULK else f"Planning with {given['method']}"
    start = time.monotonic()
    plans = file.plan_with_bar(label, search)
    spent = time.monotonic() - start

    output.write(source, file.table, {name: plans.columns[name] for name in solver.columns})
    reports.write(source, file, plans, search)
    if as_json:
        fields = json_output.plan_figures(plans)
        fields["method"] = json_output.same(plans, given["method"])
        if "assignment_revenue" in plans.figures:
            fields |= json_output.figures(plans, "assignment_revenue")
        json_output.show(fields | {"offered": json_output.offers(plans, file.ids)}, file.names)
    elif solver is BULK:
        _summarise_orders(file, plans)
    else:
        if search.time_limit is not None:  # The two plans share one limit.
            search = replace(search, time_limit=max(0, search.time_limit - spent))
        unrestricted = baselines.without_rules(plans, partial(file.plan_with_bar, label, search))
        _summarise(file, plans, unrestricted)


def _summarise(file: FileFrame, plans: Plans, unrestricted: Plans | None) -> None:
    figures = summary.figures(file, plans)
    if file.names is None and plans.sales["items"] and "priority" not in plans.sales.arguments:
        figures.append(("Bid price", amount(plans.total("bid_price"))))
    shown = ("items", "customers", "offers", "revenue", "sellout_probability")
    show(
        [*summary.headline(file, plans), summary.proof(plans)],
        columns(figures, "<>"),
        summary.gains(plans, baselines.in_brief(plans, unrestricted, limits())),
        summary.cost_of_rules(plans, unrestricted) if unrestricted else [],
        summary.each_sale(file, plans, *shown) or summary.who(file, plans),
    )


def _summarise_orders(file: FileFrame, plans: Plans) -> None:
    rule = f"An order that does not fit {_IF_TOO_LARGE[plans.sales['rule']]}."
    errors = [summary.standard_error(plans)] * plans.is_simulated
    show(
        [*summary.headline(file, plans), rule, summary.proof(plans)],
        columns(summary.figures(file, plans) + errors, "<>"),
        summary.gains(plans, baselines.in_brief(plans, None, limits())),
        summary.each_sale(file, plans, "items", "offers", "revenue") or summary.who(file, plans),
    )
