"""How far each solver falls short of the optimum, just past the size at which it enumerates.

Each optimum comes from a slow method of its own.
"""

import numpy as np
import pytest
from scipy.special import expit

import lastcall
from benches import demands
from lastcall import bulk, pricing, rounds


def rounded_list(random, size):
    """Values in tens and probabilities in tenths, so that ties and sure customers are common."""
    return 10.0 * random.integers(10, 30, size), random.integers(1, 11, size) / 10


def tables(values, probabilities):
    """P[N = k] and E[v(R); N = k], with a row for each combination of the customers' choices."""
    chances, takings = np.ones((1, 1)), np.zeros((1, 1))
    for own_values, own_chances in zip(values, probabilities, strict=True):
        v, p = np.reshape(own_values, (-1, 1, 1)), np.reshape(own_chances, (-1, 1, 1))
        same = [np.pad(table, ((0, 0), (0, 1))) for table in (chances, takings)]
        more = [np.pad(table, ((0, 0), (1, 0))) for table in (chances, takings)]
        chances = np.concatenate((1 - p) * same[0] + p * more[0])
        takings = np.concatenate((1 - p) * same[1] + p * (more[1] + v * more[0]))
    return chances, takings


def earnings(takings, items):
    return takings @ np.minimum(1, items / np.maximum(np.arange(takings.shape[1]), 1))


def best_of_two_rounds(values, probabilities, items):
    """Every first wave, each followed by the best subset of the rest."""
    chances, takings = tables([[0, v] for v in values], [[0, p] for p in probabilities])
    total = earnings(takings, items)
    for sold in range(items):
        later = earnings(takings, items - sold).reshape((2,) * len(values))
        for axis in range(len(values)):
            later = np.maximum.accumulate(later, axis)
        total += chances[:, sold] * later.ravel()[::-1]
    return total.max()


def two_rounds(random):
    values, probabilities = rounded_list(random, 17)
    items = int(random.integers(2, 5))
    found = rounds.solve(values, probabilities, items=items, rounds=2)
    return found.revenue, best_of_two_rounds(values, probabilities, items)


def best_on_grids(demand, grids, items):
    """The best combination of prices from each customer's grid, and what it earns."""
    chances = np.array([demands.chances(demand, column) for column in grids.T]).T
    revenues = earnings(tables(grids, chances)[1], items)
    chosen = np.unravel_index(revenues.argmax(), (grids.shape[1],) * len(grids), order="F")
    return grids[np.arange(len(grids)), chosen], revenues.max()


def linear_curves(random):
    """Three curves. Each grid is finer than the last, and lies around its best prices."""
    lows = 10.0 * random.integers(10, 20, 3)
    highs = lows + 10.0 * random.integers(1, 10, 3)
    demand, items = pricing.Linear(lows, highs), int(random.integers(1, 3))
    prices, radii = (lows + highs) / 2, (highs - lows) / 2
    for _ in range(4):
        grids = np.linspace(np.maximum(prices - radii, lows), prices + radii, 61).T
        (prices, optimum), radii = best_on_grids(demand, grids, items), radii / 10
    return pricing.solve(demand, items=items).revenue, optimum


def menus(random):
    """24 menus of five prices are too many to enumerate, so this is held against its own bound."""
    prices = np.linspace(100, 300, 5)
    midpoints, scales = random.uniform(80, 220, (24, 1)), random.uniform(10, 60, (24, 1))
    demand = pricing.Menu(prices, expit((midpoints - prices) / scales))
    items = int(random.integers(1, 7))
    slowly = pricing.solve(demand, items=items, time_limit=60)
    return pricing.solve(demand, items=items).revenue, slowly.upper_bound


def own_costs(random):
    values, probabilities = rounded_list(random, 24)
    costs = {"offer_cost": 10 * random.random(24), "turn_away_cost": 200 * random.random(24)}
    sale = {"items": int(random.integers(1, 7)), **costs}
    best = lastcall.solve(values, probabilities, method="exhaustive", **sale)
    return lastcall.solve(values, probabilities, **sale).revenue, best.revenue


def priorities(random):
    values, probabilities = rounded_list(random, 18)
    sale = {"items": int(random.integers(2, 6)), "priority": random.integers(0, 6, 18)}
    best = lastcall.solve(values, probabilities, method="exhaustive", **sale)
    return lastcall.solve(values, probabilities, **sale).revenue, best.revenue


def parties(random):
    """Fifteen orders."""
    prices, probabilities = rounded_list(random, 15)
    quantities = random.integers(1, 5, 15)
    columns = (prices * quantities, probabilities, quantities)
    stock = {"items": int(random.integers(4, 13)), "rule": random.choice(["skip", "stop"])}
    # Whoever the optimum leaves out, the list without them is short enough to enumerate.
    without = (np.delete(columns, place, axis=1) for place in range(15))
    optima = [bulk.solve(*rest, **stock).revenue for rest in without]
    optimum = max(*optima, bulk.evaluate(*columns, **stock).revenue)
    return bulk.solve(*columns, **stock).revenue, optimum


@pytest.mark.parametrize("case", [two_rounds, linear_curves, menus, own_costs, priorities, parties])
def test_just_past_enumeration(benchmark, note, case):
    draws = map(np.random.default_rng, range(200))
    found, optima = np.transpose(benchmark.pedantic(lambda: list(map(case, draws))))
    losses = 1 - found / optima
    assert losses.max() <= 1e-2
    note(short=int((losses > 1e-8).sum()), worst=losses.max())
