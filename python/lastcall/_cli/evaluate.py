"""`lastcall evaluate`: what the user's own list earns, beside the best."""

import numpy as np

from lastcall._cli import flags, forecast, json_output, options, summary
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.job import Job, command
from lastcall._cli.terminal import columns, show
from lastcall._files import ROW
from lastcall._model.checks import Mask
from lastcall._model.formatting import amount, change, count
from lastcall._model.limits import limits
from lastcall._model.rules import ITEMS
from lastcall._model.solver import Plans
from lastcall._solvers.bulk import BULK, QUANTITIES, RULE
from lastcall._solvers.joint import JOINT
from lastcall._solvers.single import SINGLE

_MOST_NAMES = 10


@command(
    options.column("--offer", "Marks the customers on your list.", default="offer"),
    *flags.of(ITEMS),
    options.BY,
    *options.output(
        "Write every row with the plan as best_offer, in any format that solve writes."
    ),
    *flags.of(QUANTITIES, RULE),
    *flags.rules_of(JOINT),
    *flags.of(*SINGLE.inputs),
    *options.HISTORY,
)
def evaluate(job: Job) -> None:
    """Score your own list beside the best one."""
    solver = flags.solver_for(job.given)
    file = job.read(solver)
    own = solver.score(file.sales, file.table.mask(job.given["offer"]), limits())
    best = job.plan(file, "Planning")
    job.write(file.table, {"best_offer": best.offer})
    if job.as_json:
        _print_json(file, own, best)
    else:
        _summarise(file, own, best)


def _print_json(file: FileFrame, own: Plans, best: Plans) -> None:
    yours, planned = (
        json_output.figures(plans, "offers")
        | json_output.revenue_figures(plans)
        | forecast.fields(file, plans)
        for plans in (own, best)
    )
    yours["breaks"] = json_output.names_that_apply(own, file.sales.rules_broken_by(own.offer))
    fields = {"yours": json_output.record(yours), "best": json_output.record(planned)}
    json_output.show(fields | json_output.figures(best, "upper_bound", "status"), file.names)


def _summarise(file: FileFrame, own: Plans, best: Plans) -> None:
    rows = [("", "Your list", "The plan"), ("Offers", f"{own.offers:,}", f"{best.offers:,}")]
    figures = [summary.figures(file, plans) for plans in (own, best)]
    pairs = list(zip(*figures, strict=True))
    if file.sales.solver is BULK:
        pairs.append((summary.standard_error(own), summary.standard_error(best)))
    rows += [(label, yours, planned) for (label, yours), (_, planned) in pairs]

    gain = change(best.revenue, own.revenue)
    verb = "changes that by" if gain.startswith("-") else "gains"
    headline = [
        f"Your list earns {amount(own.revenue)}. The plan from `lastcall solve` {verb} {gain}.",
        summary.proof(file, best),
        *summary.opted_out(file),
    ]
    if broken := file.sales.rules_broken_by(own.offer):
        named = ", ".join(map(flags.spell, broken))
        headline.append(f"Your list breaks the campaign rules, which the plan keeps: {named}.")
    changes = []
    if best.revenue > own.revenue or broken:
        changes += _named("adds", file, best.offer & ~own.offer)
        changes += _named("drops", file, own.offer & ~best.offer)
    ranges = forecast.paragraphs(file, own, " for your list")[:1]
    ranges += forecast.paragraphs(file, best, " for the plan")
    show(headline, *ranges, columns(rows, "<>>"), changes)


def _named(verb: str, file: FileFrame, customers: Mask) -> list[str]:
    rows = np.flatnonzero(customers)
    if not len(rows):
        return []
    shown = rows[np.argsort(-file.sales["values"][rows], kind="stable")[:_MOST_NAMES]]
    names = [f"row {each}" if file.ids.name == ROW else each for each in file.ids.gather(shown)]
    if file.names is not None:
        sales = file.names.gather(file.sales.groups.numbers[shown])
        names = [f"{name} ({sale})" for name, sale in zip(names, sales, strict=True)]
    more = ", ..." if len(rows) > _MOST_NAMES else "."
    noun = "offer" if "max_per_customer" in file.sales.arguments else "customer"
    return [f"The plan {verb} {count(len(rows), noun)}: {', '.join(names)}{more}"]
