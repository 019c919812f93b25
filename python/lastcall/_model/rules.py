"""The arguments that mean the same in every solver: above all, the campaign rules.

This file declares each rule, says which solvers honour it, and knows what it forbids. From here a
rule reaches the checks, Dask, the commands and the page. Every other solver refuses it by name.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from lastcall._model import checks
from lastcall._model.errors import bad_argument, bad_customer, bad_customers
from lastcall._model.groups import Groups
from lastcall._model.options import Amount, Count, CustomerCount, Marks, Numbers, Ranks, SharedKey

VALUES = Numbers("values", "What the customer pays.", "value")
PROBABILITIES = Numbers(
    "probabilities",
    "The chance that the customer accepts.",
    "probability",
    allowed=checks.PROBABILITY,
)
CUSTOMER = SharedKey("customer", "The customer's id.", "customer")
ITEMS = Count("items", "The items on hand in each sale.", 1)

MAX_OFFERS = Count("max_offers", "The most offers to send in a sale, or in each of its waves.")
OFFER_COST = Amount("offer_cost", "What it costs to send an offer. Revenue is then net of it.", 0.0)
TURN_AWAY_COST = Amount(
    "turn_away_cost",
    "What it costs when a customer accepts and gets nothing. Revenue is then net of it.",
    0.0,
)
PRIORITY = Ranks(
    "priority", "Who wins when too many accept: the highest number, or the latest date."
)
INCLUDE = Marks("include", "Marks the customers who must get the offer.")
EXCLUDE = Marks("exclude", "Marks the customers who must not get the offer.")
OPTED_OUT = Marks("opted_out", "Marks those who must get no offer in any sale.")
"""Only a table knows ids, and it marks all the rows of whoever has opted out in one."""
MAX_PER_CUSTOMER = CustomerCount(
    "max_per_customer", "The most offers to one customer, over all the sales."
)
MAX_WINS = CustomerCount(
    "max_wins", "The most items that one customer can take. Their other offers are then void."
)

OF_CUSTOMERS = (MAX_PER_CUSTOMER, MAX_WINS)
"""The limits that link sales."""
OF_EVERY_SOLVER = (MAX_OFFERS, OFFER_COST, TURN_AWAY_COST, EXCLUDE, OPTED_OUT)
OF_BULK = (*OF_EVERY_SOLVER, INCLUDE)
OF_SINGLE = (*OF_BULK, PRIORITY)
OF_JOINT = (*OF_SINGLE, MAX_PER_CUSTOMER)
RULES = (*OF_JOINT, MAX_WINS)

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def refuses_other_rules(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Makes a rule that is not in the function's signature an `InputError` that names it.

    A rule at its default asks for nothing and is dropped, so one set of options can serve every
    solver.
    """
    parameters = inspect.signature(function).parameters
    others = {rule.name: rule for rule in RULES if rule.name not in parameters}
    own = ", ".join(rule.name for rule in RULES if rule.name in parameters)
    name = f"{function.__module__.replace('._solve', '')}.{function.__name__}"

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        for rule in others:
            if rule in keywords and others[rule].is_set(keywords.pop(rule)):
                problem = f"cannot be honoured by {name}, whose rules are: {own}"
                raise bad_argument(rule, problem + advice(rule, "lastcall.schedule.solve_table"))
        return function(*arguments, **keywords)

    return checked


def advice(rule: str, timetables: str) -> str:
    """What to add to the refusal of a rule, given the name of what plans `timetables`."""
    return f". It depends on who replies first, so use {timetables}" * (rule == MAX_WINS.name)


def limits_in(rules: Mapping[str, Any]) -> list[str]:
    """The names of the limits on each customer that are given."""
    return [limit.name for limit in OF_CUSTOMERS if rules.get(limit.name) is not None]


def are_shared(rules: Mapping[str, Any]) -> bool:
    """Whether a limit on each customer holds over all the sales."""
    return bool(limits_in(rules))


def check_together(rules: Mapping[str, Any], groups: Groups) -> None:
    """Refuses rules that contradict each other."""
    for name in limits_in(rules):
        _check_limits(rules, name)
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


def broken_by(
    offer: checks.Mask, rules: Mapping[str, Any], sales: Groups
) -> dict[str, checks.Mask]:
    """The rules that a list breaks, each with the sales in which it does."""
    rows = {name: rules[name] & offer for name in ("opted_out", "exclude") if name in rules}
    if "include" in rules:
        rows["include"] = rules["include"] & ~offer
    if "max_per_customer" in rules:
        is_over = rules["customer"].tally(offer) > limit_of_each(rules)
        rows["max_per_customer"] = is_over[rules["customer"].numbers] & offer
    broken = {name: sales.tally(wrong) > 0 for name, wrong in rows.items()}
    if "max_offers" in rules:
        caps = checks.per_sale(rules["max_offers"], sales.count)
        broken["max_offers"] = sales.tally(offer) > caps
    return {name: where for name, where in broken.items() if where.any()}


def limit_of_each(rules: Mapping[str, Any], name: str = "max_per_customer") -> checks.Counts:
    """The most offers or wins that each customer may get, over all the sales."""
    customers, limits = rules["customer"], rules.get(name, checks.LARGEST_COUNT)
    return checks.per_sale(limits[customers.firsts] if np.ndim(limits) else limits, customers.count)


def _check_limits(rules: Mapping[str, Any], name: str) -> None:
    customers: Groups = rules["customer"]
    given, limits, owners = rules[name], limit_of_each(rules, name), customers.numbers
    if np.ndim(given):
        for row in np.flatnonzero(given != limits[owners])[:1]:
            both = f"{limits[owners[row]]} and {given[row]}"
            problem = f"must be the same in all the rows of a customer, not {both}"
            raise bad_customer(name, (customers.firsts[owners[row]], row), problem)
    if (forced := rules.get("include")) is not None:
        for customer in np.flatnonzero(customers.tally(forced) > limits)[:1]:
            rows = np.flatnonzero(forced & (owners == customer)).tolist()
            offers = f"{len(rows)} offer{'s' * (len(rows) > 1)}"
            problem = f"forces {offers} on a customer whose limit is {limits[customer]}"
            raise bad_customer("include", rows, problem)
