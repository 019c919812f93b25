"""`lastcall evaluate`: what the user's own list earns, beside the best."""

import json

import click
import numpy as np

from lastcall._cli import bulk, options, summary
from lastcall._cli.options import Orders, Rules, Search, Source
from lastcall._cli.sales import Mask, Outcome, Sales
from lastcall._cli.terminal import amount, change, columns, count, proof, show
from lastcall._files import ROW, Column

_MOST_NAMES = 10


@click.command(cls=options.Subcommand)
@options.column_option("--offer", "Marks the customers on your list.", default="offer")
@options.items
@options.by
@options.as_json
@options.orders
@options.rules
@options.search
@options.value
@options.probability
@options.source
def evaluate(
    *,
    source: Source,
    offer: Column,
    value: Column,
    probability: Column,
    items: int | Column,
    by: tuple[Column, ...],
    orders: Orders,
    rules: Rules,
    search: Search,
    as_json: bool,
) -> None:
    """Score your own list beside the best one."""
    bulk.check_options(orders, rules, {})
    sales = Sales.read(
        source, value, probability, items, by, rules, listed=offer, quantity=orders.quantity
    )
    if orders.quantity:
        sales = bulk.BulkSales.of(sales, orders)
    sales.table.refuse_hidden([offer])
    own = sales.score(sales.table.mask(offer), search)
    best = sales.solve("auto", search)
    if as_json:
        result = {
            "yours": {"offers": own.offers, "revenue": own.revenue, **own.uncertainty},
            "best": {"offers": best.offers, "revenue": best.revenue, **best.uncertainty},
            "upper_bound": best.upper_bound,
            "status": best.status,
        }
        click.echo(json.dumps(result, allow_nan=False))
    else:
        _summarise(sales, own, best)


def _summarise(sales: Sales, own: Outcome, best: Outcome) -> None:
    rows = [("", "Your list", "The plan"), ("Offers", f"{own.offers:,}", f"{best.offers:,}")]
    in_bulk = isinstance(sales, bulk.BulkSales)
    figures = (bulk.figures(one) if in_bulk else summary.figures(sales, one) for one in (own, best))
    pairs = zip(*figures, strict=True)
    rows += [(label, yours, planned) for (label, yours), (_, planned) in pairs]

    gain = change(best.revenue, own.revenue)
    verb = "changes that by" if gain.startswith("-") else "gains"
    verdict = [
        f"Your list earns {amount(own.revenue)}. The plan from `lastcall solve` {verb} {gain}.",
        bulk.verdict(best) if in_bulk else proof(best.status, best.revenue, best.upper_bound),
    ]
    allowed = sales.allows(own.offer)
    if not allowed:
        verdict.append("Your list breaks the campaign rules, which the plan keeps.")
    changes = []
    if best.revenue > own.revenue or not allowed:
        changes += _listing("adds", sales, best.offer & ~own.offer)
        changes += _listing("drops", sales, own.offer & ~best.offer)
    show(verdict, columns(rows, "<>>"), changes)


def _listing(verb: str, sales: Sales, customers: Mask) -> list[str]:
    rows = np.flatnonzero(customers)
    if not len(rows):
        return []
    shown = rows[np.argsort(-sales.values[rows], kind="stable")[:_MOST_NAMES]]
    names = sales.ids.gather(shown)
    if names.name == ROW:
        names = "row " + names
    if sales.names is not None:
        names = names + " (" + sales.names.gather(shown) + ")"
    more = ", ..." if len(rows) > _MOST_NAMES else "."
    return [f"The plan {verb} {count(len(rows), 'customer')}: {', '.join(names)}{more}"]
