"""Costs and priorities at their edges: equal, vast, negligible or bad."""

from itertools import product

import numpy as np
import pytest

import lastcall
from benches.families import draw
from lastcall import InputError, bulk, pricing, rounds


def test_equal_priorities_are_no_priorities():
    values, chances = draw("upgrades", 500)
    assert lastcall.solve(values, chances, items=3, priority=np.full(500, 7)) == lastcall.solve(
        values, chances, items=3
    )


def test_priorities_too_large_for_floats_keep_their_order():
    stamps = np.array([1, 0, 2]) + 1_800_000_000_000_000_000
    assert lastcall.win_probabilities([1, 1, 1], items=2, priority=stamps).tolist() == [1, 0, 1]


def test_priorities_broadcast_as_the_other_arguments_do():
    revenues = lastcall.expected_revenue([30, 10], [0.5, 1], priority=[[1, 0], [0, 1], [2, 2]])
    assert revenues == pytest.approx([20, 10, 15])


def test_a_policy_keeps_its_costs_when_the_caller_changes_theirs():
    costs = np.array([0.0, 0.0, 99.0])
    policy = rounds.solve([30, 11, 10], [0.2, 0.6, 1.0], rounds=2, offer_cost=costs)
    costs[2] = 0
    assert policy.next_offer(items_left=3, rounds_left=1).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        ("turn_away_cost", -1),
        *product(["turn_away_cost", "priority"], [np.nan, np.inf, -np.inf, None, "high"]),
    ],
)
def test_a_bad_entry_is_named(name, bad):
    with pytest.raises(InputError, match=rf"^{name}\[1\] must be") as caught:
        lastcall.solve([3, 2], [0.5, 0.5], **{name: [1, bad]})
    assert (caught.value.argument, caught.value.positions) == (name, (1,))


@pytest.mark.parametrize("function", [lastcall.expected_revenue, lastcall.simulate, lastcall.solve])
@pytest.mark.parametrize("priority", [3, [1], [1, -np.inf], [1, np.nan]])
def test_bad_priorities_are_refused_everywhere(function, priority):
    with pytest.raises(InputError, match=r"^priority"):
        function([3, 2], [0.5, 0.5], priority=priority)


@pytest.mark.parametrize("method", ["threshold", "lp", "lp2", "hyperbolic"])
@pytest.mark.parametrize(
    "rule", [{"priority": [0, 0]}, {"turn_away_cost": [1, 2]}, {"turn_away_cost": 1}]
)
def test_a_prefix_method_refuses_by_name_what_it_cannot_honour(method, rule):
    if (method, rule) == ("threshold", {"turn_away_cost": 1}):
        assert lastcall.solve([3, 2], [0.5, 1], method=method, **rule).revenue == 1.75
        return
    with pytest.raises(InputError, match=f"'{method}' cannot honour {next(iter(rule))}"):
        lastcall.solve([3, 2], [0.5, 1], method=method, **rule)


def test_enumeration_with_priorities_says_its_limit():
    with pytest.raises(InputError, match=r"at most 24 customers .* not 25"):
        lastcall.solve(*draw("uniform", 25), method="exhaustive", priority=range(25))


@pytest.mark.parametrize(
    ("size", "cost", "revenue"), [(14, 1e9, 140 - 1e-5), (14, 1e18, 130), (16, 1e18, 150)]
)
def test_a_vast_cost_that_bulk_orders_seldom_pay_is_not_lost_in_rounding(size, cost, revenue):
    orders = [100] * size, [0.1] * size, [1, 2] * (size // 2)
    plan = bulk.solve(*orders, items=3 * size // 2 - 1, turn_away_cost=cost)
    assert plan.revenue == pytest.approx(revenue, rel=1e-12)


def test_an_order_that_is_too_large_can_close_the_sale_before_a_forced_loss():
    plan = bulk.solve([-100, 1], [1, 1], [1, 5], items=2, rule="stop", include=[True, False])
    assert (plan.revenue, plan.status) == (pytest.approx(-50), "optimal")


@pytest.mark.parametrize("cost", [1e9, 1e12, 1e18])
def test_a_vast_cost_in_a_lower_tier_leaves_the_bound_true(cost):
    values = [1, 108, 10, 50, 6, 28, 58, 59, 32, 15, 29, 75, 40, 76, 46, 90, 40, 85, 96]
    chances = np.array([5, 10, 5, 5, 3, 3, 6, 6, 5, 9, 6, 8, 1, 2, 3, 3, 3, 7, 5]) / 10
    rules = {"priority": [3, 2, 2, 1] + [0] * 15, "include": np.isin(range(19), [1, 3])}
    plan = lastcall.solve(
        values, chances, items=2, turn_away_cost=cost * (np.arange(19) == 3), **rules
    )
    assert (plan.revenue, plan.status) == (pytest.approx(174.12616667), "optimal")


def test_a_negligible_chance_of_a_vast_cost_is_no_fault():
    rules = {"priority": [3, 2, 0], "include": [True, True, False], "turn_away_cost": [0, 1e12, 0]}
    assert lastcall.solve([10, 5, 20], [1e-21, 0.5, 0.5], **rules).revenue == pytest.approx(7.5)


@pytest.mark.parametrize("time_limit", [0, 0.1])
def test_costs_that_dwarf_the_values_make_nobody_worthless_look_good(time_limit):
    sale = np.r_[1:31, 0, -5], np.r_[[0.5] * 30, 1, 1]
    costs = np.r_[np.arange(30) % 2 * 1e18, 1e18, 2e18]
    for found in (
        lastcall.solve(*sale, turn_away_cost=costs, time_limit=time_limit),
        rounds.solve(*sale, rounds=2, turn_away_cost=costs, time_limit=time_limit),
    ):
        assert found.revenue >= 15  # The best customer alone earns that.


@pytest.mark.parametrize("seed", [47, 685])
def test_prices_under_a_cost_earn_no_less_than_those_that_turn_nobody_away(seed):
    random = np.random.default_rng(seed)
    values, shares = random.uniform(1, 200, 20), random.random(20)
    demand = pricing.Logistic(values, values * (0.02 + shares / 2))
    safe = pricing.solve(demand, max_offers=1).revenue
    assert pricing.solve(demand, turn_away_cost=300).revenue >= safe * (1 - 1e-9)


@pytest.mark.parametrize("seed", [11, 39])
def test_waves_under_a_cost_find_the_sure_customers(seed):
    random = np.random.default_rng(seed)
    values, chances = random.uniform(1, 200, 100), random.random(100)
    sure = rounds.solve(values, chances, rounds=2, turn_away_cost=100, exclude=chances < 0.7)
    assert rounds.solve(values, chances, rounds=2, turn_away_cost=100).revenue >= sure.revenue * (
        1 - 1e-9
    )


def test_with_no_time_a_tight_cap_still_goes_to_the_richest():
    values, chances = draw("upgrades", 2000)
    plan = lastcall.solve(values, chances, items=50, priority=chances, max_offers=40, time_limit=0)
    assert plan.revenue == pytest.approx(np.sort(values * chances)[-40:].sum())


@pytest.mark.parametrize("size", [2000, 300_000])
def test_with_no_time_vast_costs_still_leave_an_offer_for_each_item(size):
    values, chances = draw("uniform", size)
    costs = 1000 * np.random.default_rng(1).random(size)
    plan = lastcall.solve(values, chances, items=10, turn_away_cost=costs, time_limit=0)
    assert plan.revenue >= np.sort(values * chances)[-10:].sum() * (1 - 1e-12)


def test_dates_are_refused_with_advice():
    with pytest.raises(InputError, match="not dates; give their ranks"):
        lastcall.solve([3], [0.5], priority=np.array(["2020-01-01"], "datetime64[D]"))


@pytest.mark.parametrize("size", [8, 60])
@pytest.mark.parametrize("shift", [-3, -100.5, -(2**62)])
def test_priorities_may_be_negative(size, shift):
    random = np.random.default_rng(size)
    sale, ranks = (random.uniform(1, 9, size), random.random(size)), random.integers(7, size=size)
    for function in lastcall.solve, lastcall.expected_revenue, lastcall.simulate:
        found, expected = (function(*sale, items=3, priority=ranks + by) for by in (shift, 0))
        assert np.all(found == expected)
