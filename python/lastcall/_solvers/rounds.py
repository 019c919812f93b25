"""Offers in waves. The `offer` of a plan is the wave to send now."""

from dataclasses import replace
from typing import Any

import numpy as np

from lastcall import _core
from lastcall._model import rules
from lastcall._model.checks import Floats
from lastcall._model.options import Count, Marks
from lastcall._model.solver import REVENUE_AND_BOUND, Plans, Sales, Solver
from lastcall._solvers.single import SINGLE

ROUNDS_LEFT = Count("rounds", "The rounds left, this one included.", 1, least=1)
CONTACTED = Marks("contacted", "Marks those who have had the offer.")

_LISTED = 10
"""The core gives the revenue of so many numbers of rounds."""
_NOT_TO_ASK = ("contacted", "exclude", "opted_out")


class Rounds(Solver):
    inputs = (rules.VALUES, rules.PROBABILITIES)
    settings = (rules.ITEMS, ROUNDS_LEFT, CONTACTED)
    rules = rules.OF_EVERY_SOLVER
    columns = ("offer",)
    summary = ("items", "rounds", "customers", "offers", *REVENUE_AND_BOUND)

    def __init__(self, *, keeps_policies: bool = False) -> None:
        self.keeps_policies = keeps_policies
        """Whether the plans of a table have their `waves`, as that of one sale always does.

        They can take many times the memory of the table.
        """

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        answer = _core.solve_rounds(sales.groups, run, self.keeps_policies, **_for_core(sales))
        return Plans(sales, **answer)

    def revenue_by_rounds(self, plans: Plans) -> Floats:
        """A row for each sale: its revenue if it had at most one round, two, and so on."""
        most = min(int(np.max(plans.sales["rounds"], initial=1)), _LISTED)
        listed = np.minimum(plans.sales.each("rounds"), _LISTED)[:, None]
        starts = np.cumsum(listed)[:, None] - listed
        places = starts + np.minimum(np.arange(most), listed - 1)
        return np.asarray(plans.lists["revenue_by_rounds"][places])

    def one_round(self, sales: Sales) -> Sales:
        """The plain sales of those who may still be asked."""
        shared = sales.arguments.keys() & {option.name for option in SINGLE.options}
        barred = sales.marked("contacted") | sales.barred
        arguments = {name: sales[name] for name in shared} | {"exclude": barred, "method": "auto"}
        return Sales(SINGLE, sales.groups, arguments)

    def score_wave(self, plans: Plans, run: _core.Limits) -> Plans:
        """The figures of the wave that goes out now, as if it were the last."""
        return SINGLE.score(self.one_round(plans.sales), plans.offer, run)

    def follow(self, plans: Plans, sales: Sales, run: _core.Limits) -> Plans:
        """What the policies of `plans` bring in `sales`, which may have other items or chances.

        The lists have the same figures for each of the first rounds, over all the sales.
        """
        customers, terms = _customers_and_rules(sales)
        policies = plans.lists["waves"], plans.lists["ends"]
        differ = sales is not plans.sales
        outcome = _core.follow_policies(sales.groups, run, customers, *policies, differ, **terms)
        return Plans(sales, outcome["figures"], plans.columns, outcome["lists"])

    def revenue_by_value(self, sales: Sales, run: _core.Limits, *, to_fill: bool) -> float | None:
        """What waves earn that go down the list by value, unless that is too long to work out.

        A wave is expected `to_fill` the items that are left, or else has one offer for each.
        """
        customers, terms = _customers_and_rules(sales)
        figures = _core.follow_ranking(sales.groups, run, customers, to_fill, **terms)
        return None if figures is None else Plans(sales, figures, {}).revenue


def _for_core(sales: Sales) -> dict[str, Any]:
    chances = sales.probabilities_without(*_NOT_TO_ASK)
    return sales.for_core(*_NOT_TO_ASK) | {"probabilities": chances}


def _customers_and_rules(sales: Sales) -> tuple[dict[str, Any], dict[str, Any]]:
    arguments = _for_core(sales)
    names = ("values", "probabilities", "items", "rounds")
    return {name: arguments.pop(name) for name in names}, arguments


ROUNDS, _WITH_POLICIES = Rounds(), Rounds(keeps_policies=True)


def with_policies(sales: Sales) -> Sales:
    """The same sales, set to keep all their waves if they have rounds, as a page needs."""
    return replace(sales, solver=_WITH_POLICIES) if sales.solver is ROUNDS else sales
