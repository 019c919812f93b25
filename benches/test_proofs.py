"""The gaps that the default budget leaves under caps and costs, and for prices and bulk orders."""

from functools import partial

import numpy as np
import pytest

import lastcall
from benches import demands
from benches.campaigns import RULES, ruled
from benches.families import FAMILIES, REAL_LISTS, SHAPES, draw, load, parties


@pytest.mark.parametrize("rule", RULES)
def test_long_lists(survey, real_data, rule):
    lists = {name: draw(name, 10**4) for name in SHAPES}
    lists |= {name: load(real_data, name) for name in REAL_LISTS}
    stocks = (1, 3, 10, 30, 100)
    gaps = survey({(name, m): ruled(rule, *lists[name], items=m) for name in lists for m in stocks})
    assert gaps.max() <= 1e-3
    assert np.mean(gaps <= 1e-6) >= 0.75


@pytest.mark.parametrize("rule", RULES)
def test_short_lists(survey, rule):
    cases = [(name, n, m) for name in SHAPES for n in (30, 100, 300) for m in (1, 3, 10)]
    gaps = survey({(name, n, m): ruled(rule, *draw(name, n), items=m) for name, n, m in cases})
    assert gaps.max() <= 1e-3


@pytest.mark.parametrize(
    ("solver", "rules"),
    [
        ("solve", "cap+own_offer_costs+own_turn_away_costs"),
        ("solve", "priority"),
        ("solve", "tiers"),
        ("solve", "tiers+cap+turn_away_cost"),
        ("two rounds", ""),
        ("two rounds", "cap"),
        ("two rounds", "turn_away_cost"),
        ("three rounds", ""),
        ("three rounds", "cap"),
        ("three rounds", "turn_away_cost"),
        ("bulk", "cap"),
        ("bulk", "turn_away_cost"),
    ],
)
def test_short_lists_that_may_stay_open(survey, solver, rules):
    solve, make, stocks = {
        "solve": (lastcall.solve, draw, (1, 3, 10)),
        "two rounds": (partial(lastcall.rounds.solve, rounds=2), draw, (1, 3, 10)),
        "three rounds": (partial(lastcall.rounds.solve, rounds=3), draw, (1, 3, 10)),
        "bulk": (lastcall.bulk.solve, parties, (4, 12)),
    }[solver]
    cases = [(name, n, m) for name in FAMILIES for n in (30, 300) for m in stocks]
    survey({case: ruled(rules, *make(*case[:2]), items=case[2], solve=solve) for case in cases})


def priced(demand, items):
    return lambda: lastcall.pricing.solve(demand, items=items)


@pytest.mark.parametrize("size", [100, 3000, 100_000])
@pytest.mark.parametrize("kind", demands.KINDS)
def test_prices(survey, kind, size):
    demand = demands.draw(kind, size)
    assert survey({m: priced(demand, m) for m in (1, 3, 10, 30, 100)}).max() <= 1e-3


@pytest.mark.parametrize("size", [100, 3000, 100_000])
def test_curves_through_each_shape(survey, size):
    curves = {name: demands.through(*draw(name, size)) for name in SHAPES}
    gaps = survey({(name, m): priced(curves[name], m) for name in curves for m in (1, 10, 100)})
    assert gaps.max() <= 1e-3


def seated(name, seats, rule, seed=0):
    return lambda: lastcall.bulk.solve(*parties(name, 2000, seed=seed), items=seats, rule=rule)


@pytest.mark.parametrize("rule", ["skip", "stop"])
def test_bulk_orders(survey, rule):
    gaps = survey({(name, m): seated(name, m, rule) for name in SHAPES for m in (4, 12, 50)})
    assert gaps.max() <= 1e-2


def test_bulk_orders_where_very_many_offers_are_nearly_best(survey):
    cases = [(seed, m) for seed in range(20, 26) for m in (19, 31, 43, 50)]
    gaps = survey({(seed, m): seated("uniform", m, "stop", seed) for seed, m in cases})
    assert gaps.max() <= 1e-2
