"""The gaps that the default budget leaves under caps and costs, and for prices and bulk orders."""

from functools import partial

import numpy as np
import pytest

import lastcall
from benches import demands
from benches.families import REAL_LISTS, SHAPES, draw, load, parties

RULES = ("cap", "offer_cost", "turn_away_cost", "own_offer_costs", "own_turn_away_costs")


def ruled(rule, values, probabilities, items):
    """A call under one rule, which is sized by the plan without any."""
    blind = lastcall.solve(values, probabilities, items=items)
    offers, spread = blind.offer.sum(), 2 * np.random.default_rng(5).random(len(values))
    offer_cost, turn_away_cost = 0.05 * blind.revenue / offers, blind.revenue / items / 2
    options = {
        "cap": {"max_offers": max(items + 1, offers // 2)},
        "offer_cost": {"offer_cost": offer_cost},
        "turn_away_cost": {"turn_away_cost": turn_away_cost},
        "own_offer_costs": {"offer_cost": offer_cost * spread},
        "own_turn_away_costs": {"turn_away_cost": turn_away_cost * spread},
    }[rule]
    return partial(lastcall.solve, values, probabilities, items=items, **options)


@pytest.mark.parametrize("rule", RULES)
def test_long_lists(survey, real_data, rule):
    lists = {name: draw(name, 10**4) for name in SHAPES}
    lists |= {name: load(real_data, name) for name in REAL_LISTS}
    stocks = (1, 3, 10, 30, 100)
    gaps = survey({(name, m): ruled(rule, *lists[name], m) for name in lists for m in stocks})
    assert gaps.max() <= 1e-3
    assert np.mean(gaps <= 1e-6) >= 0.75


@pytest.mark.parametrize("rule", RULES)
def test_short_lists(survey, rule):
    cases = [(name, n, m) for name in SHAPES for n in (30, 100, 300) for m in (1, 3, 10)]
    gaps = survey({(name, n, m): ruled(rule, *draw(name, n), m) for name, n, m in cases})
    assert gaps.max() <= 1e-3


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
