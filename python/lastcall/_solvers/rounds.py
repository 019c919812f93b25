"""Offers in waves. The `offer` of a plan is the wave to send now."""

from dataclasses import replace

from lastcall import _core
from lastcall._model import rules
from lastcall._model.options import Count, Marks
from lastcall._model.solver import VERDICT, Plans, Sales, Solver
from lastcall._solvers.single import SINGLE

ROUNDS_LEFT = Count("rounds", "The rounds left, this one included.", 1, least=1)
CONTACTED = Marks("contacted", "Marks those who have had the offer.")

_CAP = replace(rules.MAX_OFFERS, help="The most offers to send in each wave of a sale.")
_NOT_TO_ASK = ("contacted", "exclude")


class Rounds(Solver):
    name = "rounds.solve_table"
    inputs = (rules.VALUES, rules.PROBABILITIES)
    settings = (rules.ITEMS, ROUNDS_LEFT, CONTACTED)
    rules = (_CAP, rules.OFFER_COST, rules.TURN_AWAY_COST, rules.EXCLUDE)
    columns = ("offer",)
    summary = ("items", "rounds", "customers", "offers", *VERDICT)

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        arguments = sales.for_core(*_NOT_TO_ASK)
        arguments["probabilities"] = sales.probabilities_without(*_NOT_TO_ASK)
        return Plans(sales, **_core.solve_rounds(sales.groups, run, **arguments))

    def score_wave(self, plans: Plans, run: _core.Limits) -> Plans:
        """The figures of the wave that goes out now, as if it were the last."""
        shared = plans.sales.arguments.keys() & {option.name for option in SINGLE.options}
        sales = Sales(SINGLE, plans.sales.groups, {name: plans.sales[name] for name in shared})
        return SINGLE.score(sales, plans.offer, run)


ROUNDS = Rounds()
