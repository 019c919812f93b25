"""Bounds under caps and costs and for prices: how close they come, and that they hold."""

import numpy as np
import pytest

import lastcall
from benches import demands
from benches import test_shortfalls as shortfalls
from benches.campaigns import RULES, ruled
from benches.families import FAMILIES, OTHER_SHAPES, draw
from lastcall import pricing, rounds


@pytest.mark.parametrize(
    ("size", "options"), [(100, {"offer_cost": 3}), (50, {"items": 3, "max_offers": 9})]
)
def test_evenly_spaced_values_are_proved(size, options):
    values = np.linspace(100, 200, size)
    plan = lastcall.solve(values, 1 / (1 + np.exp((values - 120) / 25)), **options)
    assert plan.status == "optimal"


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", [*FAMILIES, *OTHER_SHAPES])
def test_a_list_is_proved_under_each_rule(name, rule):
    assert ruled(rule, *draw(name, 150), items=6)().status == "optimal"


@pytest.mark.parametrize("case", [shortfalls.own_costs, shortfalls.linear_curves])
@pytest.mark.parametrize("seed", range(8))
def test_plans_are_the_best_just_past_enumeration(case, seed):
    found, optimum = case(np.random.default_rng(seed))
    assert found >= optimum * (1 - 1e-8)


def test_a_better_peak_of_the_prices_is_found():
    """Asking 150, 150 and 185 beats the sure 160."""
    result = pricing.solve(pricing.Linear([150, 130, 160], [160, 150, 220]))
    assert result.revenue == pytest.approx(160 + 5 / 24)
    assert result.gap <= 1e-3


@pytest.mark.parametrize("seed", range(10))
def test_a_menu_too_large_to_enumerate_is_proved(seed):
    found, bound = shortfalls.menus(np.random.default_rng(seed))
    assert found == pytest.approx(bound, rel=1e-9)


def test_two_rounds_may_keep_a_sure_customer_back():
    values = [200, 230, 230, 150, 170, 240, 190, 120, 130, 270, 160, 100, 240, 200, 280, 100, 170]
    chances = np.array([10, 9, 10, 10, 9, 2, 1, 8, 2, 3, 3, 7, 1, 5, 1, 1, 9]) / 10
    optimum = shortfalls.best_of_two_rounds(values, chances, 2)
    assert optimum == pytest.approx(475.979893, abs=1e-6)
    assert rounds.solve(values, chances, items=2, rounds=2).revenue == pytest.approx(optimum)


@pytest.mark.parametrize("items", [1, 3, 20])
@pytest.mark.parametrize("kind", demands.KINDS)
def test_prices_are_within_a_thousandth(kind, items):
    assert pricing.solve(demands.draw(kind, 400), items=items).gap <= 1e-3


@pytest.mark.parametrize(
    "rules", [{}, {"max_offers": 6}, {"offer_cost": 2.0}, {"turn_away_cost": np.arange(30) * 9.0}]
)
@pytest.mark.parametrize("kind", demands.KINDS)
def test_a_smaller_gap_is_reached_on_request_and_no_bound_is_below_its_prices(kind, rules):
    sale = {"demand": demands.draw(kind, 30), "items": 4, **rules}
    close = pricing.solve(**sale, gap=1e-4)
    assert close.status == "optimal"
    for limits in [{}, {"gap": 0.02}, {"time_limit": 0.001}, {"time_limit": 0.004}]:
        assert pricing.solve(**sale, **limits).upper_bound >= close.revenue


@pytest.mark.parametrize("seed", range(12))
def test_groups_and_outlines_hide_no_better_prices(seed):
    """A grid of prices on each curve makes a menu, which can earn no more than the curves."""
    random = np.random.default_rng(seed)
    curves = demands.draw(demands.KINDS[seed % 3], 120, seed)
    prices = np.geomspace(150, 3000, 60)
    chances = np.transpose([demands.chances(curves, np.full(120, price)) for price in prices])
    terms = {
        "items": int(random.integers(1, 9)),
        "unit_cost": random.uniform(0, 100, 120),
        "max_price": random.uniform(500, 3000, 120),
        "offer_cost": seed % 2 * random.random(120),
    }
    on_grid = pricing.solve(pricing.Menu(prices, chances), **terms)
    result = pricing.solve(curves, **terms)
    assert on_grid.revenue <= result.upper_bound <= result.revenue * 1.0011


def test_progress_shows_no_revenue_that_the_prices_do_not_earn():
    reports = []
    demand = demands.draw("logistic", 3000)
    result = pricing.solve(demand, items=3, gap=1e-4, progress=lambda *now: reports.append(now))
    revenues, bounds, _ = np.transpose(reports)
    assert revenues.max() <= result.revenue * (1 + 1e-9) <= bounds.min()
