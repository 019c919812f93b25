"""`lastcall solve`: who should get the offer."""

import time
from dataclasses import replace
from functools import partial

from lastcall._cli import flags, forecast, json_output, options, summary
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.job import Job, command
from lastcall._cli.terminal import columns, show
from lastcall._model.formatting import amount
from lastcall._model.limits import limits
from lastcall._model.rules import ITEMS
from lastcall._model.solver import Plans
from lastcall._solvers import baselines
from lastcall._solvers.bulk import BULK, QUANTITIES, RULE
from lastcall._solvers.joint import JOINT
from lastcall._solvers.single import METHOD, SINGLE

_IF_TOO_LARGE = {"skip": "is declined, and the sale goes on", "stop": "closes the sale"}


@command(
    *flags.of(ITEMS),
    options.BY,
    *options.output(
        "Write every row with its result, as .csv, .tsv, .xlsx, .parquet, .json or .jsonl."
    ),
    *options.REPORTS,
    *flags.of(METHOD, QUANTITIES, RULE),
    *flags.rules_of(JOINT),
    *flags.of(*SINGLE.inputs),
    *options.HISTORY,
)
def solve(job: Job) -> None:
    """Say who should get the offer."""
    solver, method = flags.solver_for(job.given), job.given["method"]
    file = job.read(solver)
    label = "Planning bulk orders" if solver is BULK else f"Planning with {method}"
    start = time.monotonic()
    plans = job.plan(file, label)
    spent = time.monotonic() - start

    estimates = (
        {"estimated_probability": plans.sales["probabilities"]} if "log" in job.given else {}
    )
    job.write(file.table, {name: plans.columns[name] for name in solver.columns} | estimates)
    job.write_reports(file, plans)
    if job.as_json:
        fields = json_output.plan_figures(plans) | forecast.fields(file, plans)
        fields["method"] = json_output.same(plans, method)
        if "assignment_revenue" in plans.figures:
            fields |= json_output.figures(plans, "assignment_revenue")
        json_output.show(fields | {"offered": json_output.offers(plans, file.ids)}, file.names)
    elif solver is BULK:
        _summarise_orders(file, plans)
    else:
        if (seconds := job.search.time_limit) is not None:  # The two plans share one limit.
            job.search = replace(job.search, time_limit=max(0, seconds - spent))
        unrestricted = baselines.without_rules(plans, partial(job.plan, file, label))
        _summarise(file, plans, unrestricted)


def _summarise(file: FileFrame, plans: Plans, unrestricted: Plans | None) -> None:
    figures = summary.figures(file, plans)
    if file.names is None and plans.sales["items"] and "priority" not in plans.sales.arguments:
        figures.append(("Bid price", amount(plans.total("bid_price"))))
    shown = ("items", "customers", "offers", "revenue", "sellout_probability")
    show(
        [*summary.headline(file, plans), summary.proof(file, plans)],
        *forecast.paragraphs(file, plans),
        columns(figures, "<>"),
        summary.gains(plans, baselines.in_brief(plans, unrestricted, limits())),
        summary.cost_of_rules(plans, unrestricted) if unrestricted else [],
        summary.each_sale(file, plans, *shown) or summary.who(file, plans),
    )


def _summarise_orders(file: FileFrame, plans: Plans) -> None:
    rule = f"An order that does not fit {_IF_TOO_LARGE[plans.sales['rule']]}."
    errors = [summary.standard_error(plans)] * plans.is_simulated
    show(
        [*summary.headline(file, plans), rule, summary.proof(file, plans)],
        *forecast.paragraphs(file, plans),
        columns(summary.figures(file, plans) + errors, "<>"),
        summary.gains(plans, baselines.in_brief(plans, None, limits())),
        summary.each_sale(file, plans, "items", "offers", "revenue") or summary.who(file, plans),
    )
