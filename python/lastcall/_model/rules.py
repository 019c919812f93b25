"""The arguments that mean the same in every solver, and the checks between the campaign rules.

A solver lists the rules that it honours. From that list they reach its `solve_table`, Dask and its
command, and any other rule is refused by name.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lastcall._model import checks
from lastcall._model.errors import bad_customer, bad_customers
from lastcall._model.groups import Groups
from lastcall._model.options import Amount, Count, CustomerCount, Marks, Numbers, Standing

VALUES = Numbers("values", "What the customer pays.", "value")
PROBABILITIES = Numbers(
    "probabilities",
    "The chance that the customer accepts.",
    "probability",
    allowed=checks.PROBABILITY,
)
ITEMS = Count("items", "The items on hand in each sale.", 1)

MAX_OFFERS = Count("max_offers", "The most offers to send in a sale.")
OFFER_COST = Amount("offer_cost", "What it costs to send an offer. Revenue is then net of it.", 0.0)
TURN_AWAY_COST = Amount(
    "turn_away_cost",
    "What it costs when a customer accepts and gets nothing. Revenue is then net of it.",
    0.0,
)
PRIORITY = Standing(
    "priority", "Who wins when too many accept: the highest number, or the latest date."
)
INCLUDE = Marks("include", "Marks the customers who must get the offer.")
EXCLUDE = Marks("exclude", "Marks the customers who must not get the offer.")
OPTED_OUT = Marks("opted_out", "Marks those who must get no offer in any sale.")
"""Every solver honours it. A front marks all the rows of whoever has opted out in one."""
MAX_PER_CUSTOMER = CustomerCount(
    "max_per_customer", "The most offers to one customer, over all the sales."
)

WITHIN_A_SALE = (MAX_OFFERS, OFFER_COST, TURN_AWAY_COST, PRIORITY, INCLUDE, EXCLUDE)
RULES = (*WITHIN_A_SALE, MAX_PER_CUSTOMER)


def check_together(rules: Mapping[str, Any], groups: Groups) -> None:
    """Refuses rules that contradict each other."""
    if "max_per_customer" in rules:
        _check_limits(rules)
    if (forced := rules.get("include")) is None:
        return
    for name, who in ("opted_out", "have opted out"), ("exclude", "are also excluded"):
        if name in rules and (both := forced & rules[name]).any():
            problem = f"forces an offer to customers who {who}"
            raise bad_customers("include", np.flatnonzero(both).tolist(), problem)
    if "max_offers" in rules:
        caps = checks.per_sale(rules["max_offers"], groups.count)
        for sale in np.flatnonzero(groups.tally(forced) > caps)[:1]:
            rows = np.flatnonzero(forced & (groups.numbers == sale)).tolist()
            problem = f"forces {len(rows)} offers, but at most {caps[sale]} are allowed"
            raise bad_customers("include", rows, problem)


def limit_of_each(rules: Mapping[str, Any]) -> checks.Counts:
    """The most offers that each customer may get, over all the sales."""
    customers, limits = rules["customer"], rules["max_per_customer"]
    return checks.per_sale(limits[customers.firsts] if np.ndim(limits) else limits, customers.count)


def _check_limits(rules: Mapping[str, Any]) -> None:
    customers: Groups = rules["customer"]
    given, limits, owners = rules["max_per_customer"], limit_of_each(rules), customers.numbers
    if np.ndim(given):
        for row in np.flatnonzero(given != limits[owners])[:1]:
            both = f"{limits[owners[row]]} and {given[row]}"
            problem = f"must be the same in all the rows of a customer, not {both}"
            raise bad_customer("max_per_customer", (customers.firsts[owners[row]], row), problem)
    if (forced := rules.get("include")) is not None:
        for customer in np.flatnonzero(customers.tally(forced) > limits)[:1]:
            rows = np.flatnonzero(forced & (owners == customer)).tolist()
            offers = f"{len(rows)} offer{'s' * (len(rows) > 1)}"
            problem = f"forces {offers} on a customer whose limit is {limits[customer]}"
            raise bad_customer("include", rows, problem)
