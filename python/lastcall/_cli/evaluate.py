"""`lastcall evaluate`: what the user's own list earns, beside the best."""

import click
import numpy as np

from lastcall._cli import flags, json_output, options, summary
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.flags import Given
from lastcall._cli.options import Output, Source
from lastcall._cli.terminal import columns, show
from lastcall._files import ROW, Column
from lastcall._model.checks import Mask
from lastcall._model.formatting import amount, change, count
from lastcall._model.limits import SearchOptions, limits
from lastcall._model.rules import ITEMS, RULES
from lastcall._model.solver import Plans
from lastcall._solvers.bulk import BULK
from lastcall._solvers.single import SINGLE

_MOST_NAMES = 10


@click.command(cls=options.Subcommand)
@options.column_option("--offer", "Marks the customers on your list.", default="offer")
@flags.of(ITEMS)
@options.output("Write every row with the plan as best_offer, in any format that solve writes.")
@options.as_json
@flags.orders
@flags.of(*RULES)
@options.search
@flags.of(*SINGLE.inputs)
@options.source
def evaluate(
    *,
    source: Source,
    offer: Column,
    given: Given,
    search: SearchOptions,
    output: Output,
    as_json: bool,
) -> None:
    """Score your own list beside the best one."""
    solver = flags.solver_for(given)
    output.check_name(source)
    file = FileFrame.read(source, solver, given, own_list=offer)
    output.check_table(file.table)
    own = solver.score(file.sales, file.table.mask(offer), limits())
    best = file.plan_with_bar("Planning", search)
    output.write(source, file.table, {"best_offer": best.offer})
    if as_json:
        _print_json(file, own, best)
    else:
        _summarise(file, own, best)


def _print_json(file: FileFrame, own: Plans, best: Plans) -> None:
    yours, planned = (
        json_output.figures(plans, "offers") | json_output.revenue_figures(plans)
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
    verdict = [
        f"Your list earns {amount(own.revenue)}. The plan from `lastcall solve` {verb} {gain}.",
        summary.proof(best),
        *summary.opted_out(file),
    ]
    if broken := file.sales.rules_broken_by(own.offer):
        named = ", ".join(map(flags.spell, broken))
        verdict.append(f"Your list breaks the campaign rules, which the plan keeps: {named}.")
    changes = []
    if best.revenue > own.revenue or broken:
        changes += _named("adds", file, best.offer & ~own.offer)
        changes += _named("drops", file, own.offer & ~best.offer)
    show(verdict, columns(rows, "<>>"), changes)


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
