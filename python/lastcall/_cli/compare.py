"""`lastcall compare`: every method that applies, side by side."""

import time

from lastcall._cli import flags, forecast, json_output, options, summary
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.job import Job, command
from lastcall._cli.terminal import columns, note, show
from lastcall._model.formatting import amount, count
from lastcall._model.rules import ITEMS
from lastcall._model.solver import Plans
from lastcall._solvers.single import METHOD, SINGLE, reason_to_skip

_FIELDS = ("offers", "revenue", "upper_bound", "status")


@command(
    *flags.of(ITEMS),
    options.BY,
    *options.output(
        "Write every row with a column for each method, in any format that solve writes."
    ),
    *flags.rules_of(SINGLE),
    *flags.of(*SINGLE.inputs),
    *options.HISTORY,
)
def compare(job: Job) -> None:
    """Run every method that applies, side by side."""
    file = job.read(SINGLE)
    outcomes: dict[str, Plans] = {}
    skipped: dict[str, str] = {}
    for method in METHOD.words:
        if reason := reason_to_skip(method, file.sales):
            skipped[method] = reason
            continue
        start, sales = time.perf_counter(), file.sales.changed(method=method)
        outcomes[method] = job.plan(file, f"Planning with {method}", sales)
        note(f"{method} took {time.perf_counter() - start:.3f} s")

    offers = {f"offer_{name}": plans.offer for name, plans in outcomes.items()}
    job.write(file.table, offers)
    best = max(outcomes.values(), key=lambda plans: plans.revenue)
    if job.as_json:
        methods = [
            {"method": json_output.same(plans, method), **json_output.figures(plans, *_FIELDS)}
            for method, plans in outcomes.items()
        ]
        fields = {"methods": json_output.list_of_records(methods)}
        json_output.show(fields | forecast.fields(file, best), file.names)
    else:
        _summarise(file, best, outcomes, skipped)


def _summarise(
    file: FileFrame, best: Plans, outcomes: dict[str, Plans], skipped: dict[str, str]
) -> None:
    bound = min(outcome.upper_bound for outcome in outcomes.values())
    is_optimal = any(outcome.status == "optimal" for outcome in outcomes.values())
    rows = [
        (
            method,
            f"{outcome.offers:,}",
            amount(outcome.revenue),
            f"{outcome.revenue / best.revenue:.4%}" if best.revenue > 0 else "",
            amount(outcome.upper_bound),
            outcome.status,
        )
        for method, outcome in outcomes.items()
    ]
    header = ("Method", "Offers", "Revenue", "Of the best", "Upper bound", "Status")
    show(
        [
            f"The best of {count(len(rows), 'method')} earns {amount(best.revenue)}.",
            summary.proof_of(
                best.revenue, bound, is_optimal=is_optimal, given=summary.premise(file)
            ),
            *summary.opted_out(file),
        ],
        *forecast.paragraphs(file, best, " for the best"),
        columns([header, *rows], "<>>>><"),
        [f"Not run: {method} ({reason})." for method, reason in skipped.items()],
    )
