"""Pricing: long lists, exact menus, and the race against SciPy's L-BFGS-B."""

import numpy as np
import pytest

import lastcall
from benches import demands
from benches.families import REAL_LISTS, load
from benches.pricing_reference import by_tables, by_transform, lbfgsb
from lastcall import pricing


def check(demand, result, items):
    values, chances = np.nan_to_num(result.prices), demands.chances(demand, result.prices)
    assert result.revenue == pytest.approx(
        lastcall.expected_revenue(values, chances, items=items), rel=1e-11
    )
    assert result.single_price_revenue * (1 - 1e-9) <= result.revenue <= result.upper_bound


def time_long_list(benchmark, note, demand, items):
    result = benchmark.pedantic(lambda: pricing.solve(demand, items=items), rounds=3)
    check(demand, result, items)
    gain = result.revenue / result.single_price_revenue - 1
    note(seconds=benchmark.stats["min"], gap=result.gap, gain_over_single_price=gain)


@pytest.mark.parametrize("items", [1, 10, 1000])
@pytest.mark.parametrize("kind", demands.KINDS)
def test_a_hundred_thousand_customers(benchmark, note, kind, items):
    time_long_list(benchmark, note, demands.draw(kind, 100_000), items)


@pytest.mark.parametrize("kind", ["logistic", "linear", "exponential"])
def test_a_million_customers(benchmark, note, kind):
    """The default budget ends during the climb, so its prices are held against a longer one."""
    demand = demands.draw(kind, 10**6)
    result = benchmark.pedantic(lambda: pricing.solve(demand, items=10))
    check(demand, result, 10)
    patient = pricing.solve(demand, items=10, time_limit=20, gap=1e-3)
    short = 1 - result.revenue / patient.revenue
    note(seconds=benchmark.stats["min"], gap=result.gap, short=short, patient_gap=patient.gap)
    assert short < 0.01


@pytest.mark.parametrize("name", REAL_LISTS)
def test_curves_through_a_real_list(benchmark, note, real_data, name):
    time_long_list(benchmark, note, demands.through(*load(real_data, name)), 10)


def test_a_million_combinations(benchmark, note):
    """Six customers, each with no offer or one of nine prices, none of which can be ruled out."""
    prices = np.linspace(0.5, 0.9, 9)
    menu = pricing.Menu(prices, np.outer(np.linspace(0.5, 1, 6), 1 - prices))
    result = benchmark(pricing.solve, menu)
    check(menu, result, 1)
    assert result.status == "optimal"
    note(ms=1e3 * benchmark.stats["min"])


@pytest.mark.parametrize("items", [1, 10])
@pytest.mark.parametrize("objective", [by_tables, by_transform])
def test_against_lbfgsb(race, note, objective, items):
    """Our time includes the bound and the best single price, which L-BFGS-B does not give."""
    midpoints, scales = demands.logistic_parameters(100)
    result, ours, theirs = race(
        lambda: pricing.solve(pricing.Logistic(midpoints, scales), items=items),
        lambda: lbfgsb(midpoints, scales, items, objective),
    )
    revenue, prices = lbfgsb(midpoints, scales, items, objective)
    chances = demands.chances(pricing.Logistic(midpoints, scales), prices)
    assert revenue == pytest.approx(lastcall.expected_revenue(prices, chances, items=items))
    assert revenue <= result.revenue <= revenue * (1 + 1e-4)
    note(
        times_as_fast=theirs / ours,
        ms=1e3 * ours,
        their_ms=1e3 * theirs,
        more_revenue=result.revenue / revenue - 1,
    )
