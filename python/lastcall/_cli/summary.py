"""A plan, told to an analyst. Each function gives the lines of one paragraph."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from lastcall._cli.listing import Listing
from lastcall._cli.terminal import MOST_ROWS, columns
from lastcall._files.text import composed
from lastcall._model.solver import Plans
from lastcall._model.wording import amount, change, count, percent

_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "items": ("Items", "{:,}".format),
    "customers": ("Customers", "{:,}".format),
    "offers": ("Offers", "{:,}".format),
    "revenue": ("Revenue", amount),
    "sellout_probability": ("Sells out", percent),
    "single_price": ("Single price", lambda price: "none" if math.isnan(price) else amount(price)),
}
"""The heading of each figure in a list of sales, and how it is written."""


def headline(listing: Listing, plans: Plans, when: str = "", left: str = "") -> list[str]:
    where = "" if listing.names is None else f" in {count(len(listing.names), 'sale')}"
    items, customers = plans.sales.total("items"), int(plans.each("customers").sum())
    if "max_per_customer" in plans.sales.arguments:
        customers = plans.sales["customer"].count
    return [
        f"Send {count(plans.offers, 'offer')}{when} for {count(items, 'item')}{where}{left}, "
        f"from a list of {count(customers, 'customer')}.",
        *opted_out(listing),
    ]


def opted_out(listing: Listing) -> list[str]:
    """How many were left out for an opt-out, and by which columns."""
    rows = listing.sales.marked("opted_out")
    if not rows.any():
        return []
    who = count(composed(listing.ids.filter(rows)).n_unique(), "customer")
    names = dict.fromkeys(repr(column.name) for column in listing.opt_out_columns)
    where = f"column{'s' * (len(names) > 1)} {' and '.join(names)}"
    return [f"Left out: {who} who opted out, by the {where}."]


def money(plans: Plans) -> list[tuple[str, str]]:
    """The revenue and, where turning away has a cost, what is earned and what is paid."""
    given = plans.sales.arguments
    net = ", net of costs" if {"offer_cost", "turn_away_cost", "unit_cost"} & given.keys() else ""
    parts = {"gross_revenue": "Earned from sales"}
    parts |= {"paid_for_offers": "Paid for offers"} if "offer_cost" in given else {}
    parts |= {"paid_for_turn_aways": "Paid for turning away"}
    return [
        (f"Expected revenue{net}", amount(plans.revenue, 6)),
        *(
            (f"  {parts[name]}", amount(plans.total(name)))
            for name in plans.sales.accounts
            if name in parts
        ),
    ]


def turned_away(plans: Plans) -> tuple[str, str]:
    return "Expected people turned away", amount(plans.total("expected_turned_away"))


def figures(listing: Listing, plans: Plans) -> list[tuple[str, str]]:
    """What to expect of a plan, as labels and figures."""
    rows = [
        *money(plans),
        ("Expected items sold", amount(plans.total("expected_sold"))),
        turned_away(plans),
    ]
    sellouts = plans.total("sellout_probability")
    if listing.names is None:
        return [*rows, ("Chance of selling out", percent(sellouts))]
    return [*rows, ("Expected sales that sell out", amount(sellouts))]


def gains(plans: Plans, others: dict[str, tuple[int, float]]) -> list[str]:
    """The plan against other lists, each given as its offers and revenue."""
    rows = [
        (name, f"{offers:,}", amount(revenue), change(plans.revenue, revenue))
        for name, (offers, revenue) in others.items()
    ]
    return columns([("Instead of", "Offers", "Revenue", "The plan gains"), *rows], "<>><")


def cost_of_rules(plans: Plans, unrestricted: Plans) -> list[str]:
    cost = unrestricted.revenue - plans.revenue
    free = f"{amount(unrestricted.revenue)} with {count(unrestricted.offers, 'offer')}"
    shared = "max_per_customer" in plans.sales.arguments
    other = "the plan with only the limit on each customer" if shared else "the unrestricted plan"
    proved = plans.status == unrestricted.status == "optimal"
    if cost <= 1e-9 * abs(unrestricted.revenue):
        verdict = "nothing" if proved else "nothing that the search could find"
    else:
        share = f" ({percent(cost / unrestricted.revenue)})" if unrestricted.revenue > 0 else ""
        verdict = f"{'' if proved else 'about '}{amount(cost)}{share}"
    return [f"The {'other ' * shared}rules cost {verdict}: {other} earns {free}."]


def who(
    listing: Listing, plans: Plans, last: tuple[str, Callable[[int], str]] | None = None
) -> list[str]:
    """The customers who get the offer, highest value first. `last` replaces the last column."""
    values, probabilities = listing.sales["values"], listing.sales["probabilities"]
    title, cell = last or (
        "Gets an item",
        lambda row: percent(plans.columns["win_probability"][row]),
    )
    offered = np.flatnonzero(plans.offer)
    if not len(offered):
        return []
    shown = offered[np.argsort(-values[offered], kind="stable")[:MOST_ROWS]]
    rows = [
        (
            listing.ids[row],
            amount(values[row]),
            percent(probabilities[row]),
            cell(row),
        )
        for row in shown.tolist()
    ]
    header = (listing.ids.name, "Value", "Accepts", title)
    return columns([header, *rows], "<>>>") + rest(len(offered), "--out or --json")


def each_sale(names: pl.Series, plans: Plans, *shown: str) -> list[str]:
    """The first few sales, with the figures that are to be `shown` and what is proved."""
    first = {name: plans.each(name)[:MOST_ROWS].tolist() for name in (*shown, *plans.figures)}

    def proved(sale: int) -> str:
        if "standard_error" in first and first["standard_error"][sale]:
            return "no, simulated"
        return "yes" if first["optimal"][sale] else f"within {percent(first['gap'][sale])}"

    rows = [
        (title, *(_COLUMNS[name][1](first[name][sale]) for name in shown), proved(sale))
        for sale, title in enumerate(names.head(MOST_ROWS))
    ]
    header = ("Sale", *(_COLUMNS[name][0] for name in shown), "Proved best")
    return columns([header, *rows], f"<{'>' * len(shown)}<") + rest(len(names), "--json")


def rest(rows: int, options: str) -> list[str]:
    if rows <= MOST_ROWS:
        return []
    return [f"  ... and {rows - MOST_ROWS:,} more; {options} lists them all."]
