"""`lastcall compare`: every method that applies, side by side."""

import json
import time

import click
import polars as pl

from lastcall._cli import flags, json_text, options, records, summary
from lastcall._cli.flags import Given
from lastcall._cli.listing import Listing
from lastcall._cli.options import Output, Source
from lastcall._cli.terminal import columns, note, show
from lastcall._files import Column
from lastcall._model.limits import Search
from lastcall._model.rules import ITEMS
from lastcall._model.solver import Plans
from lastcall._model.wording import amount, count
from lastcall._solvers.single import METHOD, SINGLE, obstacle

_FIELDS = ("offers", "revenue", "upper_bound", "status")


@click.command(cls=options.Subcommand)
@flags.of(ITEMS)
@options.by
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
    by: tuple[Column, ...],
    search: Search,
    output: Output,
    as_json: bool,
) -> None:
    """Run every method that applies, side by side."""
    output.check_name(source)
    listing = Listing.read(source, SINGLE, given, by)
    output.check_table(listing.table)
    outcomes: dict[str, Plans] = {}
    skipped: dict[str, str] = {}
    for method in METHOD.words:
        if reason := obstacle(method, listing.sales):
            skipped[method] = reason
            continue
        start, sales = time.perf_counter(), listing.sales.changed(method=method)
        outcomes[method] = listing.plan(f"Planning with {method}", search, sales)
        note(f"{method} took {time.perf_counter() - start:.3f} s")

    offers = {f"offer_{name}": plans.offer for name, plans in outcomes.items()}
    output.write(source, listing.table, offers)
    if as_json:
        _print_json(listing, outcomes)
    else:
        _summarise(listing, outcomes, skipped)


def _print_json(listing: Listing, outcomes: dict[str, Plans]) -> None:
    methods = [
        {"method": method, **{field: getattr(plans, field) for field in _FIELDS}}
        for method, plans in outcomes.items()
    ]
    fields: json_text.Fields | None = None
    if listing.names is not None:
        entries = {
            method: json_text.objects(
                {"method": json.dumps(method), **records.each_sale(plans, *_FIELDS)}
            )
            for method, plans in outcomes.items()
        }
        joined = "[" + pl.concat_str(pl.all(), separator=", ") + "]"
        fields = {"methods": pl.DataFrame(entries).select(joined).to_series()}
    records.print_json({"methods": methods}, listing, fields)


def _summarise(listing: Listing, outcomes: dict[str, Plans], skipped: dict[str, str]) -> None:
    best = max(outcome.revenue for outcome in outcomes.values())
    bound = min(outcome.upper_bound for outcome in outcomes.values())
    proved = any(outcome.status == "optimal" for outcome in outcomes.values())
    rows = [
        (
            method,
            f"{outcome.offers:,}",
            amount(outcome.revenue, 6),
            f"{outcome.revenue / best:.4%}" if best > 0 else "",
            amount(outcome.upper_bound, 6),
            outcome.status,
        )
        for method, outcome in outcomes.items()
    ]
    header = ("Method", "Offers", "Revenue", "Of the best", "Upper bound", "Status")
    verdict = "proved" if proved else "not proved"
    show(
        [
            f"The best of {count(len(rows), 'method')} earns {amount(best, 6)}, and is {verdict} "
            f"best: no plan earns more than {amount(bound, 6)}.",
            *summary.opted_out(listing),
        ],
        columns([header, *rows], "<>>>><"),
        [f"Not run: {method} ({reason})." for method, reason in skipped.items()],
    )
