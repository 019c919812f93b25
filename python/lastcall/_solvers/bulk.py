"""Orders of several items."""

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from lastcall import _core
from lastcall._model import rules
from lastcall._model.checks import Mask
from lastcall._model.errors import bad_argument, in_sale
from lastcall._model.options import Choice, Quantities
from lastcall._model.solver import REVENUE_AND_BOUND, Plans, Sales, Solver

Rule: TypeAlias = Literal["skip", "stop"]

QUANTITIES = Quantities(
    "quantities", "How many items the customer wants. The value is for all of them.", "quantity"
)
RULE = Choice(
    "rule", "Decline an order that does not fit, or close the sale.", "skip", words=get_args(Rule)
)

# The core counts items in 64 bits, and needs room to add two counts.
_MOST_ITEMS = 2**62


class Bulk(Solver):
    inputs = (rules.VALUES, rules.PROBABILITIES, QUANTITIES)
    settings = (rules.ITEMS, RULE)
    rules = rules.OF_BULK
    columns = ("offer",)
    summary = ("items", "customers", "offers", *REVENUE_AND_BOUND, "standard_error")
    largest_count = _MOST_ITEMS

    def check_together(self, sales: Sales) -> None:
        if type(sales["items"]) is int and sales["items"] > _MOST_ITEMS:
            totals = np.zeros(sales.groups.count, object)  # Python's integers cannot overflow.
            np.add.at(totals, sales.groups.numbers, sales["quantities"].astype(object))
            for sale in np.flatnonzero(totals > _MOST_ITEMS)[:1]:
                problem = f"must be at most {_MOST_ITEMS:,} when the quantities add up to more"
                raise in_sale(bad_argument("items", f"{problem} than that"), sale)

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        orders, others = _orders_and_rules(sales)
        return Plans(sales, **_core.solve_bulk(sales.groups, run, orders, **others))

    def score(self, sales: Sales, offer: Mask, run: _core.Limits) -> Plans:
        orders, others = _orders_and_rules(sales)
        figures = _core.score_bulk(sales.groups, run, orders, offer.view(np.uint8), **others)
        return Plans(sales, figures, {"offer": offer})

    def items_sold(self, plans: Plans, runs: int, run: _core.Limits) -> NDArray[np.uint64]:
        """The items sold in so many simulated `runs`, with a row for each sale."""
        groups, orders = plans.sales.groups, _orders_and_rules(plans.sales)[0]
        sold = _core.simulate_items_sold(groups, run, orders, plans.offer.view(np.uint8), runs)
        return sold.reshape(groups.count, runs)


def _orders_and_rules(sales: Sales) -> tuple[dict[str, Any], dict[str, Any]]:
    arguments = sales.for_core()
    return {each.name: arguments.pop(each.name) for each in _ORDERS}, arguments


_ORDERS = (*Bulk.inputs, *Bulk.settings)
BULK = Bulk()
