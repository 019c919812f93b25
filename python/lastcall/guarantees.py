"""How much of the LP bound its randomised offer is sure to earn.

Throughout, y holds each customer's chance of getting the offer and accepting it, S is the number
who do, and σ² = Σ y (1 − y) is its variance.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from lastcall._evaluate import poisson_binomial_pmf
from lastcall._model import checks
from lastcall._model.errors import bad_argument

__all__ = ["M", "asymptotic_bound", "rho", "sharper_bound"]


def _peak_of_mode() -> float:
    """The maximum of f(u) = √(2u) exp(−2u) Σ (u^k/k!)², by bisection on its slope."""
    low, high = 0.1, 1.0
    while (u := (low + high) / 2) not in (low, high):
        terms = [(u**k / math.factorial(k)) ** 2 for k in range(16)]
        rising = math.fsum((0.5 + 2 * k - 2 * u) * term for k, term in enumerate(terms)) > 0
        low, high = (u, high) if rising else (low, u)
    return math.sqrt(2 * u) * math.exp(-2 * u) * math.fsum(terms)


M: float = _peak_of_mode()
"""The least constant with σ · P[S = k] ≤ M for every y and k."""


def rho(y: ArrayLike, *, items: int = 1) -> float:
    """ρ(y) = E[min(1, items / (1 + S))]. Everyone who accepts wins with at least this chance.

    Examples
    --------
    >>> rho([1.0])
    0.5
    """
    pmf = poisson_binomial_pmf(checks.floats("y", y, checks.PROBABILITY))
    return float(np.sum(pmf * np.minimum(1.0, checks.items(items) / np.arange(1, len(pmf) + 1))))


def asymptotic_bound(items: int) -> float:
    """1 − 1/√(items + 1), which ρ(y) is never below when Σ y ≤ items.

    Examples
    --------
    >>> asymptotic_bound(99)
    0.9
    """
    return 1 - 1 / math.sqrt(checks.items(items) + 1)


def sharper_bound(y: ArrayLike, *, items: int = 1, proved: bool = True) -> float:
    """A lower bound on ρ(y) that uses the variance, for Σ y = items.

    With c = min(1, 1/2 + M/σ), it is 1 − √((1 + σ²) c) / (items + 1). With ``proved=False`` it is
    the talk's 1 − c √(1 + σ²) / (items + 1), which is higher and has held in every trial, but
    does not follow from the talk's argument.

    Examples
    --------
    >>> y = [0.5] * 20
    >>> [round(x, 3) for x in (sharper_bound(y, items=10), rho(y, items=10))]
    [0.812, 0.888]
    """
    chances, stock = checks.floats("y", y, checks.PROBABILITY), checks.items(items)
    if not math.isclose(total := float(chances.sum()), stock, rel_tol=1e-9):
        raise bad_argument("y", f"must sum to items, which is {stock}, not to {total}")
    variance = float(np.sum(chances * (1 - chances)))
    tail = min(1.0, 0.5 + M / math.sqrt(variance)) if variance else 1.0
    return 1 - math.sqrt(1 + variance) * (math.sqrt(tail) if proved else tail) / (stock + 1)
