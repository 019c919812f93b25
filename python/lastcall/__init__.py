"""Who should get a last-minute offer, with a proof of how good the answer is."""

from lastcall import bulk, guarantees, history, pricing, relaxations, rounds, schedule
from lastcall._core import VERSION as _VERSION
from lastcall._evaluate import expected_revenue, poisson_binomial_pmf, simulate, win_probabilities
from lastcall._explain import report
from lastcall._model.errors import InputError
from lastcall._model.result import TableResult
from lastcall._solve import Plan, solve, solve_table
from lastcall._solvers.single import Method

__version__: str = _VERSION

__all__ = [
    "InputError",
    "Method",
    "Plan",
    "TableResult",
    "bulk",
    "expected_revenue",
    "guarantees",
    "history",
    "poisson_binomial_pmf",
    "pricing",
    "relaxations",
    "report",
    "rounds",
    "schedule",
    "simulate",
    "solve",
    "solve_table",
    "win_probabilities",
]
