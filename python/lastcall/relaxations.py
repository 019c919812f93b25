"""The relaxations of Cominetti, Correa, Rothvoss and San Martín, with their randomised offers.

`lastcall.solve` rounds them to plans, by the methods of the same names.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall._model import checks, labels
from lastcall._model.checks import Floats
from lastcall._model.result import Record

__all__ = ["Relaxation", "hyperbolic", "lp", "lp2"]

# Below this many customers, sorting beats selecting.
_FEW = 256


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation(Record):
    """The optimum of a relaxation.

    Attributes
    ----------
    value
        Its objective: an upper bound on revenue for `lp` and `lp2`, a lower one for `hyperbolic`.
    offer
        The chance that each customer gets the offer. At most one is neither 0 nor 1.
    """

    value: float
    offer: Floats


def lp(values: ArrayLike, probabilities: ArrayLike, *, items: int = 1) -> Relaxation:
    """Maximises Σ v y subject to Σ y ≤ items and 0 ≤ y ≤ p, by selection, in linear time.

    Examples
    --------
    >>> relaxed = lp([30, 11, 10], [0.2, 0.6, 1.0])
    >>> round(relaxed.value, 2), relaxed.offer.round(2)
    (14.6, array([1. , 1. , 0.2]))
    """
    v, p = checks.customers(values, probabilities)
    labels.check_order({"values": values, "probabilities": probabilities})
    whole, last, room = _fill(v, p, checks.items(items))
    offer = np.zeros(len(v))
    offer[whole] = 1.0
    offer[last] = room / p[last]
    return Relaxation(float(np.sum(v[whole] * p[whole]) + np.sum(v[last] * room)), offer)


def lp2(values: ArrayLike, probabilities: ArrayLike) -> Relaxation:
    """For one item, maximises Σ v z subject to x + Σ z = 1 and 0 ≤ z ≤ p/2 · (1 + x/(1 − p)).

    A basic optimum is a prefix of the value order with every cap tight, or the knapsack with caps
    p/2 at x = 0. For p = 1 the cap is its limit, which is no cap at all.

    Examples
    --------
    >>> round(lp2([30, 11, 10], [0.2, 0.6, 1.0]).value, 2)
    12.3
    """
    v, p = checks.customers(values, probabilities)
    labels.check_order({"values": values, "probabilities": probabilities})
    whole, last, _ = _fill(v, p, 2)
    order = _ranked(v, p, np.concatenate([whole, last]))
    # The first customer who is sure, or who does not fit, takes all the room that is left.
    tight = order[: np.argmax(np.append(p[order[: len(whole)]] == 1.0, True))]
    half, odds = p[tight] / 2, p[tight] / 2 / (1 - p[tight])
    worth, room = _running(v[tight] * half), np.maximum(1 - _running(half), 0.0)
    by_length = worth + room / (1 + _running(odds)) * _running(v[tight] * odds)
    length = int(np.argmax(by_length))
    value, offer = by_length[length], np.zeros(len(v))
    for closer in order[len(tight) : len(tight) + 1]:
        if (filled := worth[-1] + v[closer] * room[-1]) > value:
            value, length = filled, len(tight)
            offer[closer] = min(2 * room[-1] / p[closer], 1.0)
    offer[order[:length]] = 1.0
    return Relaxation(float(value), offer)


def hyperbolic(values: ArrayLike, probabilities: ArrayLike) -> Relaxation:
    """For one item, maximises Σ v y / (1 + Σ y) subject to 0 ≤ y ≤ p.

    The optimum offers to exactly those whose value exceeds it, which bisection on the median finds
    in linear time.

    Examples
    --------
    >>> round(hyperbolic([30, 11, 10], [0.2, 0.6, 1.0]).value, 2)
    8.07
    """
    v, p = checks.customers(values, probabilities)
    labels.check_order({"values": values, "probabilities": probabilities})
    undecided, offer = _candidates(v, p), np.zeros(len(v))
    worth, mass = 0.0, 1.0
    while len(undecided):
        above, level, below = _split(undecided, v[undecided])
        if v[level[0]] * (mass + p[above].sum()) > worth + np.sum(v[above] * p[above]):
            taken, undecided = np.concatenate([above, level]), below
            offer[taken] = 1.0
            worth, mass = worth + np.sum(v[taken] * p[taken]), mass + p[taken].sum()
        else:
            undecided = above
    return Relaxation(float(worth / mass), offer)


_Positions = NDArray[np.intp]


def _candidates(v: Floats, p: Floats) -> _Positions:
    return np.flatnonzero((v > 0) & (p > 0))


def _ranked(v: Floats, p: Floats, positions: _Positions) -> _Positions:
    return positions[np.lexsort((positions, -p[positions], -v[positions]))]


def _running(terms: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(terms)])


def _split(positions: _Positions, keys: Floats) -> tuple[_Positions, _Positions, _Positions]:
    """Those whose key is above, at and below the median."""
    median = np.partition(keys, len(keys) // 2)[len(keys) // 2]
    return positions[keys > median], positions[keys == median], positions[keys < median]


def _fill(v: Floats, p: Floats, room: float) -> tuple[_Positions, _Positions, float]:
    """Fills `room` with probability in rank order: who fits, who is next, and the room left."""
    undecided, whole = _candidates(v, p), []
    # Ties in value go to the probability, and ties in both stay in the caller's order.
    for key in (v, p):
        while len(undecided) > _FEW:
            above, level, below = _split(undecided, key[undecided])
            for part in (above, level, below):
                undecided, mass = part, float(p[part].sum())
                if part is below or mass > room:
                    break
                whole.append(part)
                room -= mass
            if undecided is level:
                break
    undecided = _ranked(v, p, undecided)
    masses = _running(p[undecided])
    fits = int(np.searchsorted(masses, room, side="right")) - 1
    whole.append(undecided[:fits])
    return np.concatenate(whole), undecided[fits : fits + 1], float(room - masses[fits])
