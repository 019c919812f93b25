"""The plain sale: one offer, and one item for each customer who wins."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from lastcall import _core
from lastcall._model import rules
from lastcall._model.checks import Mask
from lastcall._model.errors import bad_argument, in_sale
from lastcall._model.options import Choice, Input, Option
from lastcall._model.solver import TURNOUT, VERDICT, Plans, Sales, Solver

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
_NEVER_IDLE = ("max_offers", "priority")
_QUICK_SUBSETS, _QUICK_WITH_PRIORITIES = 2.0**31, 2.0**21
"""About a second of enumeration."""


class Single(Solver):
    name = "solve_table"
    inputs: tuple[Input, ...] = (rules.VALUES, rules.PROBABILITIES)
    settings = (rules.ITEMS, METHOD)
    rules: tuple[Option, ...] = (*rules.WITHIN_A_SALE, rules.OPTED_OUT)
    columns = ("offer", "win_probability")
    summary: tuple[str, ...] = ("items", "customers", "offers", *VERDICT, *TURNOUT, "bid_price")

    def check_together(self, sales: Sales) -> None:
        method = sales.arguments["method"]
        if method in _PREFIX_METHODS and (ignored := _beyond(method, sales, even_idle=False)):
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
        """The figures of this very list, net of costs, whatever the other rules say."""
        only_this = sales.changed(
            include=offer, exclude=~offer, opted_out=None, max_offers=None, method="auto"
        )
        return self.plan(only_this, run)

    def revenue(self, sales: Sales, offer: Mask, run: _core.Limits) -> float:
        """The total revenue of `score`, without the time that its other figures take."""
        if {"turn_away_cost", "priority"} & sales.arguments.keys():
            return self.score(sales, offer, run).revenue
        # These have no bearing on what a given list brings in. The core must know all the others.
        arguments = sales.for_core("method", "max_offers", "offer_cost", "include", "exclude")
        gross = _core.revenue_of_each_sale(
            sales.groups, run, offer=offer.view(np.uint8), **arguments
        )
        costs = np.broadcast_to(sales.arguments.get("offer_cost", 0.0), offer.shape)
        return float(gross.sum() - costs[offer].sum())


SINGLE = Single()
_NOT_BY_PREFIX = [rule.name for rule in rules.WITHIN_A_SALE if rule is not rules.EXCLUDE]


def obstacle(method: str, sales: Sales) -> str | None:
    """Why a comparison of all the methods should leave this one out."""
    if method == "exhaustive":
        subsets = np.exp2(np.minimum(sales.groups.tally(), 64), dtype=float).sum()
        if subsets >= (_QUICK_WITH_PRIORITIES if "priority" in sales.arguments else _QUICK_SUBSETS):
            return "too many customers to try every list quickly"
    if method in _ONE_ITEM_METHODS and np.any(sales["items"] > 1):
        return "for one item only"
    if method in _PREFIX_METHODS and _beyond(method, sales, even_idle=True):
        return "cannot follow the rules"
    return None


def _beyond(method: str, sales: Sales, *, even_idle: bool) -> list[str]:
    """The rules given that a method cannot honour, since it offers to everyone above some value.

    A column of no costs, or a list of nobody, is an idle rule. A cap never is, not even one of 0,
    and nor are priorities. The best such offer is known under one cost of turning away for all.
    """
    given = [rule for rule in _NOT_BY_PREFIX if rule in sales.arguments]
    if method == "threshold" and type(sales.arguments.get("turn_away_cost")) is float:
        given.remove("turn_away_cost")
    return [rule for rule in given if even_idle or rule in _NEVER_IDLE or np.any(sales[rule])]
