"""What a ranked list loses against the optimum on the real lists, even at its best length."""

import numpy as np
import pytest

import lastcall
from benches.families import REAL_LISTS, load
from benches.reference import NEGLIGIBLE, shares


def best_prefix(values, probabilities, items):
    """The highest revenue of any prefix. In an arbitrary order, every length must be tried."""
    chances, takings = np.zeros((2, len(values) + 2))
    w, best, low, high = shares(len(chances), items), 0.0, 0, 1
    chances[0] = 1
    for v, p in zip(values, probabilities, strict=True):
        moved, earned = p * chances[low:high], p * takings[low:high]
        chances[low:high] -= moved
        takings[low:high] -= earned
        chances[low + 1 : high + 1] += moved
        takings[low + 1 : high + 1] += earned + v * moved
        high += chances[high] > NEGLIGIBLE
        low += chances[low] <= NEGLIGIBLE
        best = max(best, w[low:high] @ takings[low:high])
    return best


@pytest.mark.parametrize("items", [1, 4, 10, 100])
@pytest.mark.parametrize("name", REAL_LISTS)
def test_what_a_ranking_loses(benchmark, note, real_data, name, items):
    v, p = load(real_data, name)
    optimum = benchmark.pedantic(lastcall.solve, (v, p), {"items": items}).revenue
    keys = {"by_worth": (-v, -v * p), "by_value": (-p, -v), "by_probability": (-v, -p)}
    orders = {by: np.lexsort(keys[by]) for by in keys}
    losses = {by: 1 - best_prefix(v[at], p[at], items) / optimum for by, at in orders.items()}
    assert min(losses.values()) >= -1e-9
    note(optimum=f"{optimum:,.2f}", **{by: f"{max(loss, 0):.3%}" for by, loss in losses.items()})
