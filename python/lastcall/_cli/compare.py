"""`lastcall compare`: every method that applies, side by side."""

import json
import time

import click
import numpy as np

from lastcall import Method
from lastcall._cli import options
from lastcall._cli.options import Rules, Search, Source
from lastcall._cli.sales import METHODS, Outcome, Sales
from lastcall._cli.terminal import amount, columns, count, note, show
from lastcall._files import Column

_MOST_SETS = 2.0**31
"""About a second of enumeration."""


@click.command(cls=options.Subcommand)
@options.items
@options.by
@options.as_json
@options.rules
@options.search
@options.value
@options.probability
@options.source
def compare(
    *,
    source: Source,
    value: Column,
    probability: Column,
    items: int | Column,
    by: tuple[Column, ...],
    rules: Rules,
    search: Search,
    as_json: bool,
) -> None:
    """Run every method that applies, side by side."""
    sales = Sales.read(source, value, probability, items, by, rules)
    outcomes: dict[str, Outcome] = {}
    skipped: dict[str, str] = {}
    for method in METHODS:
        if reason := _obstacle(method, sales):
            skipped[method] = reason
            continue
        start = time.perf_counter()
        outcomes[method] = sales.solve(method, search)
        note(f"{method} took {time.perf_counter() - start:.3f} s")

    if as_json:
        fields = ("offers", "revenue", "upper_bound", "status")
        methods = [
            {"method": method, **{field: getattr(outcome, field) for field in fields}}
            for method, outcome in outcomes.items()
        ]
        click.echo(json.dumps({"methods": methods}, allow_nan=False))
    else:
        _summarise(outcomes, skipped)


def _obstacle(method: Method, sales: Sales) -> str | None:
    """Why a method is not run on these sales."""
    if method == "exhaustive":
        sizes = [len(sales.values)] if sales.names is None else sales.names.unique_counts()
        if np.exp2(np.minimum(sizes, 64), dtype=float).sum() >= _MOST_SETS:
            return "too many customers to try every list quickly"
    if method in ("lp2", "hyperbolic") and np.any(sales.items > 1):
        return "for one item only"
    if method in ("threshold", "lp", "lp2", "hyperbolic") and sales.rules.keys() - {"exclude"}:
        return "cannot follow the rules"
    return None


def _summarise(outcomes: dict[str, Outcome], skipped: dict[str, str]) -> None:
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
            f"best: no plan earns more than {amount(bound, 6)}."
        ],
        columns([header, *rows], "<>>>><"),
        [f"Not run: {method} ({reason})." for method, reason in skipped.items()],
    )
