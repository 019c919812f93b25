"""A plan, told to an analyst. Each function gives the lines of one paragraph."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from lastcall._cli.file_frame import FileFrame
from lastcall._cli.terminal import MOST_ROWS, columns
from lastcall._files.text import composed
from lastcall._model.checks import Floats
from lastcall._model.formatting import amount, change, count, percent, rounded_up
from lastcall._model.groups import Rows
from lastcall._model.solver import Plans
from lastcall._report.basis import estimates
from lastcall._solvers.baselines import Baseline

_Cells: TypeAlias = tuple[Any, Callable[[Any], str]]
"""An entry for each row, and how one is written."""

_NEGLIGIBLE_GAP = 1e-6
"""A cent in ten thousand. A wider gap is told, even if `--gap` allows it."""

_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "items": ("Items", "{:,}".format),
    "sold": ("Sold", "{:,}".format),
    "open": ("Open", "{:,}".format),
    "customers": ("Customers", "{:,}".format),
    "offers": ("Offers", "{:,}".format),
    "revenue": ("Revenue", amount),
    "sellout_probability": ("Sells out", percent),
    "single_price": ("Single price", lambda price: "none" if math.isnan(price) else amount(price)),
}
"""The heading of each figure in a list of sales, and how it is written."""


def headline(file: FileFrame, plans: Plans, when: str = "", left: str = "") -> list[str]:
    where = "" if file.names is None else f" in {count(len(file.names), 'sale')}"
    items, customers = plans.sales.total("items"), plans.customers
    return [
        f"Send {count(plans.offers, 'offer')}{when} for {count(items, 'item')}{where}{left}, "
        f"from a list of {count(customers, 'customer')}.",
        *opted_out(file),
    ]


def proof(file: FileFrame, plans: Plans, noun: str = "plan") -> str:
    """Says either that a plan is the best, or how much it could be missing."""
    if plans.is_simulated:
        claim, bound = f"not proved best{premise(file)}", _no_more_than(plans.upper_bound, noun)
        return f"This {noun} is {claim}: {bound}, and its own revenue is simulated."
    words = {"given": premise(file), "noun": noun}
    return proof_of(plans.revenue, plans.upper_bound, is_optimal=plans.status == "optimal", **words)


def proof_of(
    revenue: float, upper_bound: float, *, is_optimal: bool, given: str = "", noun: str = "plan"
) -> str:
    missing = upper_bound - revenue
    share = missing / (max(abs(upper_bound), abs(revenue)) or 1)
    if is_optimal and share <= _NEGLIGIBLE_GAP:
        return f"This {noun} is proved best{given}."
    claim = ("proved best to within --gap" if is_optimal else "not proved best") + given
    at_most = f"at most {amount(rounded_up(missing))} ({percent(share)})"
    return f"This {noun} is {claim}: {_no_more_than(upper_bound, noun)}, so {at_most} is missing."


def premise(file: FileFrame) -> str:
    """What a proof rests on, if that was learnt from a log."""
    return f" for {estimates(file)}" if file.request.history else ""


def _no_more_than(upper_bound: float, noun: str) -> str:
    return f"no {noun} earns more than {amount(rounded_up(upper_bound))}"


def opted_out(file: FileFrame) -> list[str]:
    """How many were left out for an opt-out, and by which columns."""
    rows = file.sales.marked("opted_out")
    if not rows.any():
        return []
    who = count(composed(file.ids.filter(rows)).n_unique(), "customer")
    names = dict.fromkeys(repr(column.name) for column in file.columns.sources["opted_out"])
    where = f"column{'s' * (len(names) > 1)} {' and '.join(names)}"
    return [f"Left out: {who} who opted out, by the {where}."]


def net(plans: Plans) -> str:
    """What follows the word revenue, where the plans have costs."""
    costs = {"offer_cost", "turn_away_cost", "unit_cost"} & plans.sales.arguments.keys()
    return ", net of costs" if costs else ""


def money(plans: Plans) -> list[tuple[str, str]]:
    """The revenue and, where turning away has a cost, what is earned and what is paid."""
    given = plans.sales.arguments
    parts = {"gross_revenue": "Earned from sales"}
    parts |= {"paid_for_offers": "Paid for offers"} if "offer_cost" in given else {}
    parts |= {"paid_for_turn_aways": "Paid for turning away"}
    return [
        (f"Expected revenue{net(plans)}", amount(plans.revenue)),
        *(
            (f"  {parts[name]}", amount(plans.total(name)))
            for name in plans.sales.accounts
            if name in parts
        ),
    ]


def turned_away(plans: Plans) -> tuple[str, str]:
    return "Expected people turned away", amount(plans.total("expected_turned_away"))


def standard_error(plans: Plans) -> tuple[str, str]:
    return "Standard error", amount(plans.standard_error)


def figures(file: FileFrame, plans: Plans) -> list[tuple[str, str]]:
    """What to expect of a plan, as labels and figures."""
    if "quantities" in plans.sales.arguments:
        return money(plans) + [turned_away(plans)] * bool(plans.sales.accounts)
    rows = [
        *money(plans),
        ("Expected items sold", amount(plans.total("expected_sold"))),
        turned_away(plans),
    ]
    sellouts = plans.total("sellout_probability")
    if file.names is None:
        return [*rows, ("Chance of selling out", percent(sellouts))]
    return [*rows, ("Expected sales that sell out", amount(sellouts))]


def gains(plans: Plans, others: list[Baseline]) -> list[str]:
    """The plan against other lists."""
    rows = [
        (
            name + " (simulated)" * simulated,
            f"{offers:,}",
            amount(revenue),
            change(plans.revenue, revenue),
        )
        for name, offers, revenue, simulated in others
    ]
    return (
        columns([("Instead of", "Offers", "Revenue", "The plan gains"), *rows], "<>><")
        if rows
        else []
    )


def cost_of_rules(plans: Plans, unrestricted: Plans) -> list[str]:
    cost = unrestricted.revenue - plans.revenue
    free = f"{amount(unrestricted.revenue)} with {count(unrestricted.offers, 'offer')}"
    shared = "max_per_customer" in plans.sales.arguments
    other = "the plan with only the limit on each customer" if shared else "the unrestricted plan"
    proved = plans.status == unrestricted.status == "optimal"
    if cost <= 1e-9 * abs(unrestricted.revenue):
        cost_in_words = "nothing" if proved else "nothing that the search could find"
    else:
        share = f" ({percent(cost / unrestricted.revenue)})" if unrestricted.revenue > 0 else ""
        cost_in_words = f"{'' if proved else 'about '}{amount(cost)}{share}"
    return [f"The {'other ' * shared}rules cost {cost_in_words}: {other} earns {free}."]


def who(file: FileFrame, plans: Plans) -> list[str]:
    """The customers who get the offer, highest value first."""
    given = plans.sales.arguments
    shown: dict[str, _Cells] = {
        "Value": (given["values"], amount),
        "Accepts": (given["probabilities"], percent),
    }
    if "quantities" in given:
        shown["Quantity"] = given["quantities"], "{:,}".format
    elif "win_probability" in plans.columns:
        shown["Gets an item"] = plans.columns["win_probability"], percent
    return _offers(file, np.flatnonzero(plans.offer), given["values"], shown)


def prices(file: FileFrame, plans: Plans, offered: Rows) -> list[str]:
    """The prices, those likeliest to end in a sale first."""
    wins = plans.columns["win_probability"]
    shown: dict[str, _Cells] = {
        "Price": (plans.columns["price"], amount),
        "Accepts": (plans.columns["probability"], percent),
        "Gets an item": (wins, percent),
    }
    return _offers(file, offered, wins, shown)


def _offers(file: FileFrame, offered: Rows, order: Floats, shown: dict[str, _Cells]) -> list[str]:
    first = offered[np.argsort(-order[offered], kind="stable")[:MOST_ROWS]]
    rows = [
        (file.ids[row], *(write(entries[row]) for entries, write in shown.values()))
        for row in first.tolist()
    ]
    header, align = (file.ids.name, *shown), "<>>>"
    if file.names is not None:
        sales = file.names.gather(file.sales.groups.numbers[first])
        rows = [(sale, *row) for sale, row in zip(sales, rows, strict=True)]
        header, align = ("Sale", *header), f"<{align}"
    table = columns([header, *rows], align) if rows else []
    return table + rest(len(offered), "--out or --json")


def each_sale(file: FileFrame, plans: Plans, *shown: str) -> list[str]:
    """The first few sales, with the figures to be `shown`, or nothing if the file is one sale."""
    if (names := file.names) is None:
        return []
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
