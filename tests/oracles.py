"""Slow and obvious answers to test the fast ones against, and the sales to try them on."""

from fractions import Fraction
from itertools import product
from math import prod

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from benches.families import FAMILIES, draw

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

_values = st.one_of(st.sampled_from([-2.0, 0.0, 1.0, 2.0, 5.0]), st.floats(1e-3, 1e3))
_probabilities = st.one_of(st.sampled_from([0.0, 1e-300, 1e-9, 0.5, 1.0]), st.floats(1e-3, 1))


def customers(most):
    """A strategy for values and probabilities, with ties and extremes."""
    pairs = st.lists(st.tuples(_values, _probabilities), max_size=most)
    return pairs.map(lambda pairs: tuple(np.array(pairs).reshape(-1, 2).T))


def sales(count, most, most_items=4):
    """Seeded sales of each family in turn: values, probabilities and items."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        size, items = random.integers(1, most + 1), random.integers(1, most_items + 1)
        yield *draw(FAMILIES[seed % len(FAMILIES)], size, seed), int(items)


def outcomes(probabilities):
    """Each set of respondents, as a tuple of flags, with its exact chance."""
    chances = [Fraction(p) for p in probabilities]
    for accepts in product([False, True], repeat=len(chances)):
        yield accepts, prod(p if yes else 1 - p for p, yes in zip(chances, accepts, strict=True))


def win_chances(probabilities, items):
    """Each customer's exact chance of winning."""
    wins = [Fraction(0)] * len(probabilities)
    for accepts, chance in outcomes(probabilities):
        for winner in np.flatnonzero(accepts):
            wins[winner] += chance * min(1, Fraction(items, sum(accepts)))
    return wins


def revenue(values, probabilities, items):
    """The talk's sum over all sets of respondents, in exact fractions."""
    wins = win_chances(probabilities, items)
    return sum(Fraction(v) * win for v, win in zip(values, wins, strict=True))


def every_offer(size):
    """All 2^size masks, one a row."""
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)


def revenue_of_each(values, probabilities, offers, items):
    """The revenue of each row of `offers`, by untrimmed tables."""
    chances, takings = np.zeros((2, len(offers), len(values) + 1))
    chances[:, 0] = 1
    for value, y in zip(values, (offers * probabilities).T[:, :, None], strict=True):
        takings = (1 - y) * takings + y * np.roll(takings + value * chances, 1, axis=1)
        chances = (1 - y) * chances + y * np.roll(chances, 1, axis=1)
    return takings[:, 1:] @ np.minimum(1, items / np.arange(1, len(values) + 1))


def optimum(values, probabilities, items, max_offers=None, offer_cost=0.0, include=0, exclude=0):
    """The best net revenue of any offer that obeys the rules."""
    offers = every_offer(len(values))
    obeys = ((offers >= include) & ~(offers & np.bool_(exclude))).all(axis=1)
    offers = offers[obeys & (offers.sum(axis=1) <= (np.inf if max_offers is None else max_offers))]
    net = revenue_of_each(values, probabilities, offers, items) - (offers * offer_cost).sum(axis=1)
    return net.max()
