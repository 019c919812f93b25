"""The plain sale: one offer, and one item for each customer who wins."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from lastcall import _core
from lastcall._model import rules
from lastcall._model.checks import Mask
from lastcall._model.errors import bad_argument, in_sale
from lastcall._model.options import Choice, Input, Option
from lastcall._model.solver import FORECAST, REVENUE_AND_BOUND, Plans, Sales, Solver

Method: TypeAlias = Literal[
    "auto", "exhaustive", "threshold", "lp", "lp2", "hyperbolic", "in_out", "swap"
]

METHOD = Choice(
    "method",
    "How to choose. auto searches for the best plan and proves it.",
    "auto",
    words=get_args(Method),
)

_PREFIX_METHODS = ("threshold", "lp", "lp2", "hyperbolic")
_ONE_ITEM_METHODS = ("lp2", "hyperbolic")
_NEVER_EMPTY = ("max_offers", "priority")
_LEAVE_PAYMENTS_ALONE = {"max_offers", "offer_cost", "include", "exclude", "opted_out"}
"""These rules have no bearing on what the customers of a given list are expected to pay."""
_QUICK_SUBSETS, _QUICK_WITH_PRIORITIES = 2.0**31, 2.0**21
"""About a second of enumeration."""


class Single(Solver):
    inputs: tuple[Input, ...] = (rules.VALUES, rules.PROBABILITIES)
    settings = (rules.ITEMS, METHOD)
    rules: tuple[Option, ...] = rules.OF_SINGLE
    columns = ("offer", "win_probability")
    summary: tuple[str, ...] = (
        "items",
        "customers",
        "offers",
        *REVENUE_AND_BOUND,
        *FORECAST,
        "bid_price",
    )

    def check_together(self, sales: Sales) -> None:
        method = sales.arguments["method"]
        if method in _PREFIX_METHODS and (
            ignored := _ignored_rules(method, sales, even_if_empty=False)
        ):
            problem = f"{method!r} cannot honour {' or '.join(ignored)}"
            if method == "threshold" and ignored == ["turn_away_cost"]:
                problem += " unless it is one number for all"
            raise bad_argument("method", f"{problem}; use auto, exhaustive, in_out or swap")
        if method in _ONE_ITEM_METHODS and (type(sales["items"]) is not int or sales["items"] > 1):
            for sale in np.flatnonzero(sales.each("items") > 1)[:1]:
                items = sales["items"] if np.ndim(sales["items"]) == 0 else sales["items"][sale]
                problem = f"must be at most 1 for method {method!r}, not {items}"
                raise in_sale(bad_argument("items", problem), sale)

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        return Plans(sales, **_core.solve_single(sales.groups, run, **sales.for_core()))

    def score(self, sales: Sales, offer: Mask, run: _core.Limits) -> Plans:
        only_this = sales.changed(
            include=offer, exclude=~offer, opted_out=None, max_offers=None, method="auto"
        )
        return self.plan(only_this, run)

    def earnings(self, sales: Sales, offer: Mask, run: _core.Limits) -> Plans:
        if not _LEAVE_PAYMENTS_ALONE.issuperset(sales.rules_in_force):
            return self.score(sales, offer, run)
        given = sales.for_core()
        customers = {name: given[name] for name in ("values", "probabilities", "items")}
        revenues = _core.revenue_of_each_sale(
            sales.groups, run, offer=offer.view(np.uint8), **customers
        )
        if "offer_cost" in given:
            costs = np.broadcast_to(given["offer_cost"], offer.shape)[offer]
            revenues -= np.bincount(sales.groups.numbers[offer], costs, sales.groups.count)
        return Plans(sales, {"revenue": revenues}, {"offer": offer})


SINGLE = Single()
_NOT_BY_PREFIX = [
    rule.name for rule in rules.OF_SINGLE if rule.name not in ("exclude", "opted_out")
]


def reason_to_skip(method: str, sales: Sales) -> str | None:
    """Why a comparison of all the methods should leave this one out."""
    if method == "exhaustive":
        subsets = np.exp2(np.minimum(sales.groups.tally(), 64), dtype=float).sum()
        if subsets >= (_QUICK_WITH_PRIORITIES if "priority" in sales.arguments else _QUICK_SUBSETS):
            return "too many customers to try every list quickly"
    if method in _ONE_ITEM_METHODS and np.any(sales["items"] > 1):
        return "for one item only"
    if method in _PREFIX_METHODS and _ignored_rules(method, sales, even_if_empty=True):
        return "cannot follow the rules"
    return None


def _ignored_rules(method: str, sales: Sales, *, even_if_empty: bool) -> list[str]:
    """The rules given that a method cannot honour, since it offers to everyone above some value.

    A column of zero costs, or a list of nobody, is an empty rule. A cap or a priority never is.
    The method "threshold" does honour a cost of turning away that is the same for everyone.
    """
    given = [rule for rule in _NOT_BY_PREFIX if rule in sales.arguments]
    if method == "threshold" and type(sales.arguments.get("turn_away_cost")) is float:
        given.remove("turn_away_cost")
    return [rule for rule in given if even_if_empty or rule in _NEVER_EMPTY or np.any(sales[rule])]
