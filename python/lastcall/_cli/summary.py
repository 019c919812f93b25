"""A plan, told to an analyst. Each function gives the lines of one paragraph."""

from collections.abc import Callable

import numpy as np

from lastcall._cli.sales import Outcome, Sales
from lastcall._cli.terminal import MOST_ROWS, amount, change, columns, count, percent


def headline(sales: Sales, outcome: Outcome) -> str:
    where = "" if sales.names is None else f" in {count(outcome.summary.height, 'sale')}"
    return (
        f"Send {count(outcome.offers, 'offer')} for {count(int(outcome.total('items')), 'item')}"
        f"{where}, from a list of {count(len(sales.values), 'customer')}."
    )


def figures(sales: Sales, outcome: Outcome) -> list[tuple[str, str]]:
    """What to expect of a plan, as labels and figures."""
    net = ", net of costs" if "offer_cost" in sales.rules else ""
    rows = [
        (f"Expected revenue{net}", amount(outcome.revenue, 6)),
        ("Expected items sold", amount(outcome.total("expected_sold"))),
        ("Expected people turned away", amount(outcome.total("expected_turned_away"))),
    ]
    sellouts = outcome.total("sellout_probability")
    if sales.names is None:
        return [*rows, ("Chance of selling out", percent(sellouts))]
    return [*rows, ("Expected sales that sell out", amount(sellouts))]


def gains(outcome: Outcome, others: dict[str, tuple[int, float]]) -> list[str]:
    """The plan against other lists, each given as its offers and revenue."""
    rows = [
        (name, f"{offers:,}", amount(revenue), change(outcome.revenue, revenue))
        for name, (offers, revenue) in others.items()
    ]
    return columns([("Instead of", "Offers", "Revenue", "The plan gains"), *rows], "<>><")


def cost_of_rules(outcome: Outcome, unrestricted: Outcome) -> list[str]:
    cost = unrestricted.revenue - outcome.revenue
    free = f"{amount(unrestricted.revenue)} with {count(unrestricted.offers, 'offer')}"
    proved = outcome.status == unrestricted.status == "optimal"
    if cost <= 1e-9 * abs(unrestricted.revenue):
        verdict = "nothing" if proved else "nothing that the search could find"
    else:
        share = f" ({percent(cost / unrestricted.revenue)})" if unrestricted.revenue > 0 else ""
        verdict = f"{'' if proved else 'about '}{amount(cost)}{share}"
    return [f"The rules cost {verdict}: the unrestricted plan earns {free}."]


def who(
    sales: Sales, outcome: Outcome, last: tuple[str, Callable[[int], str]] | None = None
) -> list[str]:
    """The customers who get the offer, highest value first. `last` replaces the last column."""
    title, cell = last or ("Gets an item", lambda row: percent(outcome.win_probability[row]))
    offered = np.flatnonzero(outcome.offer)
    if not len(offered):
        return []
    shown = offered[np.argsort(-sales.values[offered], kind="stable")[:MOST_ROWS]]
    rows = [
        (
            sales.ids[row],
            amount(sales.values[row]),
            percent(sales.probabilities[row]),
            cell(row),
        )
        for row in shown.tolist()
    ]
    header = (sales.ids.name, "Value", "Accepts", title)
    return columns([header, *rows], "<>>>") + rest(len(offered), "--out or --json")


def each_sale(outcome: Outcome) -> list[str]:
    rows = [
        (
            sale["sale"],
            *(f"{sale[field]:,}" for field in ("items", "customers", "offers")),
            amount(sale["revenue"]),
            percent(sale["sellout_probability"]),
            "yes" if sale["status"] == "optimal" else f"within {percent(sale['gap'])}",
        )
        for sale in outcome.summary.head(MOST_ROWS).iter_rows(named=True)
    ]
    header = ("Sale", "Items", "Customers", "Offers", "Revenue", "Sells out", "Proved best")
    return columns([header, *rows], "<>>>>><") + rest(outcome.summary.height, "--json")


def rest(rows: int, options: str) -> list[str]:
    if rows <= MOST_ROWS:
        return []
    return [f"  ... and {rows - MOST_ROWS:,} more; {options} lists them all."]
