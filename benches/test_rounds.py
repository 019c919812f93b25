"""Offers in waves: the time to plan them, what they gain, and how tight their bound is."""

import numpy as np
import pytest

import lastcall
from benches.families import FAMILIES, draw, load


def best_blocks(values, probabilities, items, rounds, depth):
    """The best consecutive blocks of the `depth` highest values, in numpy."""
    top = np.lexsort((-probabilities, -values))[:depth]
    stock = np.arange(items + 1)
    shares = np.minimum(1, stock / np.arange(1, depth + 1)[:, None])
    # By where the queue starts, the rounds left and the items left.
    best = np.zeros((depth + 1, rounds + 1, items + 1))
    # A row for each end of a block, and a column for each number who accept.
    chances, takings = np.zeros((2, depth + 1, depth + 1))
    for start in reversed(range(depth)):
        v, p, ends = values[top[start]], probabilities[top[start]], slice(start + 1, None)
        chances[start + 1, 0] = 1
        takings[ends] = (1 - p) * takings[ends] + p * np.roll(takings + v * chances, 1, 1)[ends]
        chances[ends] = (1 - p) * chances[ends] + p * np.roll(chances[ends], 1, 1)
        worths = np.repeat((takings[ends, 1:] @ shares)[:, None], rounds, axis=1)
        for n in range(items):
            worths[..., n:] += chances[ends, n, None, None] * best[ends, :-1, : items + 1 - n]
        best[start, 1:] = worths.max(axis=0)
    return best[0, rounds, items]


def plan(benchmark, note, sale, items, rounds):
    options = {"items": items, "rounds": rounds}
    policy = benchmark.pedantic(lastcall.rounds.solve, sale, options, rounds=3)
    unhurried = lastcall.rounds.solve(*sale, items=items, rounds=len(sale[0]), time_limit=0)
    assert policy.revenue_by_rounds[0] <= policy.revenue <= unhurried.upper_bound
    note(
        seconds=benchmark.stats["min"],
        gain=policy.revenue / policy.revenue_by_rounds[0] - 1,
        gap=policy.gap,
        gap_to_one_by_one=1 - policy.revenue / unhurried.revenue,
    )
    return policy


@pytest.mark.parametrize(("items", "rounds"), [(1, 3), (4, 3), (10, 5), (30, 5)])
@pytest.mark.parametrize("name", ["bank", "hotel"])
def test_the_real_lists(benchmark, note, real_data, name, items, rounds):
    sale = load(real_data, name)
    policy = plan(benchmark, note, sale, items, rounds)
    blocks = best_blocks(*sale, items, rounds, depth=400)
    assert policy.revenue >= blocks * (1 - 1e-12)
    note(gain_on_blocks=policy.revenue / blocks - 1)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_million_customers(benchmark, note, family):
    plan(benchmark, note, draw(family, 10**6), items=10, rounds=5)


def test_twelve_customers(benchmark, note):
    assert plan(benchmark, note, draw("uniform", 12), items=4, rounds=4).status == "optimal"
