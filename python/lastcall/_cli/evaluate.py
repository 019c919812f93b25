"""`lastcall evaluate`: what the user's own list earns, beside the best."""

import click
import numpy as np
import polars as pl

from lastcall._cli import bulk, choice, flags, json_text, options, records, summary
from lastcall._cli.flags import Given
from lastcall._cli.listing import Listing
from lastcall._cli.options import Output, Source
from lastcall._cli.terminal import columns, proof, show
from lastcall._files import Column
from lastcall._model import baselines
from lastcall._model.checks import Mask
from lastcall._model.limits import Search, limits
from lastcall._model.rules import ITEMS
from lastcall._model.solver import Plans
from lastcall._model.wording import amount, change, count
from lastcall._solvers.bulk import BULK
from lastcall._solvers.single import SINGLE

_MOST_NAMES = 10


@click.command(cls=options.Subcommand)
@options.column_option("--offer", "Marks the customers on your list.", default="offer")
@flags.of(ITEMS)
@options.by
@options.output("Write every row with the plan as best_offer, in any format that solve writes.")
@options.as_json
@choice.orders
@choice.rules
@options.search
@flags.of(*SINGLE.inputs)
@options.source
def evaluate(
    *,
    source: Source,
    offer: Column,
    given: Given,
    by: tuple[Column, ...],
    search: Search,
    output: Output,
    as_json: bool,
) -> None:
    """Score your own list beside the best one."""
    solver = choice.solver_for(given, {})
    output.check_name(source)
    listing = Listing.read(source, solver, given, by, listed=offer)
    output.check_table(listing.table)
    own = solver.score(listing.sales, listing.table.mask(offer), limits())
    best = listing.plan("Planning", search)
    output.write(source, listing.table, {"best_offer": best.offer})
    if as_json:
        _print_json(listing, own, best)
    else:
        _summarise(listing, own, best)


def _print_json(listing: Listing, own: Plans, best: Plans) -> None:
    amounts, lists = records.revenue_fields(best), {"yours": own, "best": best}
    totals: dict[str, dict[str, object]] = {
        name: {"offers": plans.offers} | {each: plans.total(each) for each in amounts}
        for name, plans in lists.items()
    }
    broken = baselines.broken_rules(listing.sales, own.offer)
    totals["yours"]["breaks"] = list(broken)
    fields: json_text.Fields | None = None
    if listing.names is not None:
        each = {name: records.each_sale(plans, "offers", *amounts) for name, plans in lists.items()}
        each["yours"]["breaks"] = _breaks(broken, len(listing.names))
        fields = {name: json_text.objects(figures) for name, figures in each.items()}
        fields |= records.each_sale(best, "upper_bound", "status")
    verdict = {"upper_bound": best.upper_bound, "status": best.status}
    records.print_json(totals | verdict, listing, fields)


def _breaks(broken: dict[str, Mask], sales: int) -> pl.Series:
    """For each sale, the JSON list of the rules that are broken in it."""
    rules, owners = np.nonzero(np.reshape(list(broken.values()), (len(broken), sales)))
    names = json_text.encoded(pl.Series(list(broken), dtype=pl.String).gather(rules))
    return json_text.lists(names, owners, sales)


def _summarise(listing: Listing, own: Plans, best: Plans) -> None:
    rows = [("", "Your list", "The plan"), ("Offers", f"{own.offers:,}", f"{best.offers:,}")]
    in_bulk = listing.sales.solver is BULK
    figures = (
        bulk.figures(one) if in_bulk else summary.figures(listing, one) for one in (own, best)
    )
    pairs = zip(*figures, strict=True)
    rows += [(label, yours, planned) for (label, yours), (_, planned) in pairs]

    gain = change(best.revenue, own.revenue)
    verb = "changes that by" if gain.startswith("-") else "gains"
    verdict = [
        f"Your list earns {amount(own.revenue)}. The plan from `lastcall solve` {verb} {gain}.",
        bulk.verdict(best) if in_bulk else proof(best.status, best.revenue, best.upper_bound),
        *summary.opted_out(listing),
    ]
    if broken := baselines.broken_rules(listing.sales, own.offer):
        named = ", ".join(f"--{name.replace('_', '-')}" for name in broken)
        verdict.append(f"Your list breaks the campaign rules, which the plan keeps: {named}.")
    changes = []
    if best.revenue > own.revenue or broken:
        changes += _named("adds", listing, best.offer & ~own.offer)
        changes += _named("drops", listing, own.offer & ~best.offer)
    show(verdict, columns(rows, "<>>"), changes)


def _named(verb: str, listing: Listing, customers: Mask) -> list[str]:
    rows = np.flatnonzero(customers)
    if not len(rows):
        return []
    shown = rows[np.argsort(-listing.sales["values"][rows], kind="stable")[:_MOST_NAMES]]
    names = listing.labels(shown.tolist())
    more = ", ..." if len(rows) > _MOST_NAMES else "."
    noun = "offer" if "max_per_customer" in listing.sales.arguments else "customer"
    return [f"The plan {verb} {count(len(rows), noun)}: {', '.join(names)}{more}"]
