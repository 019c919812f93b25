"""`lastcall compare`: every method that applies, side by side."""

import time

import click

from lastcall._cli import flags, json_output, options, summary
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.flags import Given
from lastcall._cli.options import Output, Source
from lastcall._cli.terminal import columns, note, show
from lastcall._model.formatting import amount, count, rounded_up
from lastcall._model.limits import DEFAULT_GAP, SearchOptions
from lastcall._model.rules import ITEMS
from lastcall._model.solver import Plans
from lastcall._solvers.single import METHOD, SINGLE, reason_to_skip

_FIELDS = ("offers", "revenue", "upper_bound", "status")


@click.command(cls=options.Subcommand)
@flags.of(ITEMS)
@options.output("Write every row with a column for each method, in any format that solve writes.")
@options.as_json
@flags.rules_of(SINGLE)
@options.search
@flags.of(*SINGLE.inputs)
@options.source
def compare(
    *,
    source: Source,
    given: Given,
    search: SearchOptions,
    output: Output,
    as_json: bool,
) -> None:
    """Run every method that applies, side by side."""
    output.check_name(source)
    file = FileFrame.read(source, SINGLE, given)
    output.check_table(file.table)
    outcomes: dict[str, Plans] = {}
    skipped: dict[str, str] = {}
    for method in METHOD.words:
        if reason := reason_to_skip(method, file.sales):
            skipped[method] = reason
            continue
        start, sales = time.perf_counter(), file.sales.changed(method=method)
        outcomes[method] = file.plan_with_bar(f"Planning with {method}", search, sales)
        note(f"{method} took {time.perf_counter() - start:.3f} s")

    offers = {f"offer_{name}": plans.offer for name, plans in outcomes.items()}
    output.write(source, file.table, offers)
    if as_json:
        methods = [
            {"method": json_output.same(plans, method), **json_output.figures(plans, *_FIELDS)}
            for method, plans in outcomes.items()
        ]
        json_output.show({"methods": json_output.list_of_records(methods)}, file.names)
    else:
        _summarise(file, outcomes, skipped, search)


def _summarise(
    file: FileFrame, outcomes: dict[str, Plans], skipped: dict[str, str], search: SearchOptions
) -> None:
    best = max(outcome.revenue for outcome in outcomes.values())
    bound = min(outcome.upper_bound for outcome in outcomes.values())
    proved = any(outcome.status == "optimal" for outcome in outcomes.values())
    rows = [
        (
            method,
            f"{outcome.offers:,}",
            amount(outcome.revenue),
            f"{outcome.revenue / best:.4%}" if best > 0 else "",
            amount(outcome.upper_bound),
            outcome.status,
        )
        for method, outcome in outcomes.items()
    ]
    header = ("Method", "Offers", "Revenue", "Of the best", "Upper bound", "Status")
    verdict = f"not proved best: no plan earns more than {amount(rounded_up(bound))}"
    if proved:
        verdict = verdict.removeprefix("not ") if search.gap > DEFAULT_GAP else "proved best"
    show(
        [
            f"The best of {count(len(rows), 'method')} earns {amount(best)}, and is {verdict}.",
            *summary.opted_out(file),
        ],
        columns([header, *rows], "<>>>><"),
        [f"Not run: {method} ({reason})." for method, reason in skipped.items()],
    )
