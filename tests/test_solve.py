import dataclasses
import pickle
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import lastcall
from benches import reference
from benches.families import FAMILIES, draw, load
from lastcall import relaxations
from tests import oracles

METHODS = get_args(lastcall.Method)
EXAMPLE = [30, 11, 10], [0.2, 0.6, 1.0]


@oracles.seeded
@given(oracles.customers(9), st.integers(0, 4))
def test_every_method_is_honest_and_the_exact_ones_are_optimal(customers, items):
    best = oracles.optimum(*customers, items)
    for method in METHODS:
        if items > 1 and method in ("lp2", "hyperbolic"):
            continue
        plan = lastcall.solve(*customers, items=items, method=method)
        revenue = lastcall.expected_revenue(*customers, plan.offer, items=items)
        assert plan.revenue == pytest.approx(revenue, rel=1e-13, abs=0)
        assert plan.upper_bound >= best
        assert plan.status == ("optimal" if plan.gap <= 1e-9 else "feasible")
        assert plan.status == "optimal" or method not in ("auto", "exhaustive")
        assert not plan.offer[(customers[0] <= 0) | (customers[1] == 0)].any()


def test_the_best_offer_need_not_be_a_prefix():
    plan = lastcall.solve(*EXAMPLE)
    assert (plan.offer.tolist(), plan.status) == ([True, False, True], "optimal")
    assert plan.revenue == pytest.approx(12)
    assert lastcall.solve(*EXAMPLE, method="threshold").revenue == pytest.approx(11.88)


def test_a_plan_says_what_to_expect():
    for values, probabilities, items in oracles.sales(30, 9):
        plan = lastcall.solve(values, probabilities, items=items)
        sent = probabilities * plan.offer
        pmf, counts = lastcall.poisson_binomial_pmf(sent), np.arange(len(sent) + 1)
        assert_allclose(plan.win_probabilities, np.array(oracles.win_chances(sent, items), float))
        assert plan.expected_sold == pytest.approx(pmf @ np.minimum(counts, items))
        assert plan.expected_turned_away == pytest.approx(sent.sum() - plan.expected_sold)
        assert plan.sellout_probability == pytest.approx(pmf[items:].sum())
        with_newcomer = np.append(values, plan.bid_price), np.append(sent, 0.5)
        assert lastcall.expected_revenue(*with_newcomer, items=items) == pytest.approx(plan.revenue)


@pytest.mark.parametrize("method", METHODS)
def test_a_sale_with_nothing_to_gain(method):
    for plan in (
        lastcall.solve([], [], method=method),
        lastcall.solve([-1, 0, 5], [0.5, 0.5, 0], method=method),
        lastcall.solve(*EXAMPLE, items=0, method=method),
    ):
        assert (plan.revenue, plan.upper_bound, plan.gap, plan.status) == (0, 0, 0, "optimal")
        assert not plan.offer.any()
        assert plan.bid_price == (0 if plan.items else np.inf)


@pytest.mark.parametrize("items", [3, 4, 10**30])
def test_with_an_item_for_everyone_all_get_the_offer(items):
    plan = lastcall.solve(*EXAMPLE, items=items)
    assert (plan.offer.all(), plan.status, plan.items) == (True, "optimal", items)
    assert plan.revenue == pytest.approx(22.6)
    assert plan.sellout_probability == pytest.approx(0.12 if items == 3 else 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_scaling_the_values_only_scales_the_answer(method, scale):
    for values, probabilities, _ in oracles.sales(12, 18):
        plain = lastcall.solve(values, probabilities, method=method)
        scaled = lastcall.solve(scale * values, probabilities, method=method)
        assert_array_equal(scaled.offer, plain.offer)
        assert scaled.revenue / scale == pytest.approx(plain.revenue, rel=1e-12)
        assert scaled.status == plain.status


@pytest.mark.parametrize("scale", [2.0**-332, 2.0**332])
def test_scaling_does_not_change_a_long_search(scale):
    values, probabilities = draw("upgrades", 5000)
    plain, scaled = (lastcall.solve(s * values, probabilities, items=40) for s in (1, scale))
    assert_array_equal(scaled.offer, plain.offer)
    assert scaled.upper_bound / scale == plain.upper_bound


@pytest.mark.parametrize("method", METHODS)
def test_equal_customers_are_taken_in_the_callers_order(method):
    plan = lastcall.solve([7] * 12 + [20], [0.5] * 12 + [0.3], method=method)
    taken = plan.offer[:12].sum()
    assert 0 < taken < 12 or method == "hyperbolic"
    assert plan.offer[:taken].all()


def test_auto_sends_no_offer_that_it_need_not():
    plan = lastcall.solve(np.ones(100_000), np.full(100_000, 0.5))
    assert plan.status == "optimal"
    assert_array_equal(np.flatnonzero(plan.offer), np.arange(30))  # 2^-30 < 1e-9 < 2^-29
    assert lastcall.solve([9, 5], [1e-300, 0.5]).offer.tolist() == [False, True]
    assert lastcall.solve([9, 5], [1e-300, 1e-300]).offer.all()


@pytest.mark.parametrize("method", ["threshold", "lp", "lp2", "hyperbolic"])
def test_the_prefix_methods_follow_their_definitions(method):
    for values, probabilities, items in oracles.sales(60, 150):
        items = items if method in ("threshold", "lp") else 1
        if method == "threshold":
            ranks = np.argsort(np.lexsort((-probabilities, -values)))
            offers = ranks <= np.arange(len(values))[:, None]
        else:
            options = {"items": items} if method == "lp" else {}
            relaxed = getattr(relaxations, method)(values, probabilities, **options).offer
            offers = np.array([relaxed == 1, relaxed > 0])
        best = oracles.revenue_of_each(values, probabilities, offers, items).max()
        plan = lastcall.solve(values, probabilities, items=items, method=method)
        assert plan.revenue == pytest.approx(best, rel=1e-11)


@pytest.mark.parametrize("method", ["in_out", "swap"])
@pytest.mark.parametrize("family", ["uniform", "upgrades", "opposed"])
def test_local_search_makes_the_best_move_each_time(method, family):
    values, probabilities = draw(family, 600)
    expected = reference.local_search(values, probabilities, 3, exchanges=method == "swap")
    assert_array_equal(
        lastcall.solve(values, probabilities, items=3, method=method).offer, expected
    )


def test_auto_equals_exhaustive_beyond_what_it_would_enumerate():
    for seed, family in enumerate(FAMILIES * 3):
        sale = draw(family, 26, seed)
        auto, every = (lastcall.solve(*sale, items=2 + seed % 7, method=m) for m in METHODS[:2])
        assert auto.status == every.status == "optimal"
        assert every.revenue <= auto.upper_bound
        assert auto.revenue <= every.upper_bound


def test_exhaustive_refuses_too_many_customers_and_names_the_method_to_use():
    with pytest.raises(lastcall.InputError, match=r"at most 40 .* not 41; use method 'auto'"):
        lastcall.solve(*draw("uniform", 41), method="exhaustive")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("items", [1, 10])
def test_a_million_customers_get_a_proof(family, items):
    sale = draw(family, 1_000_000)
    plan = lastcall.solve(*sale, items=items)
    assert plan.status == "optimal"
    for method in ("threshold", "swap"):
        assert lastcall.solve(*sale, items=items, method=method).revenue <= plan.upper_bound


@pytest.mark.parametrize(
    ("name", "optima"),
    [
        ("bank", {1: 82582.591932, 4: 262470.696864, 10: 491565.475464, 30: 1004941.017830}),
        ("hotel", {1: 7506.365790, 4: 23273.151251, 10: 46528.363558, 30: 115017.304030}),
        ("bank", {100: 2081062.902650}),
        ("hotel", {100: 311507.915760}),
    ],
)
def test_the_real_lists_have_their_known_optima(real_data, name, optima):
    for items, optimum in optima.items():
        plan = lastcall.solve(*load(real_data, name), items=items)
        assert plan.status == "optimal"
        assert plan.revenue == pytest.approx(optimum, rel=1e-9)


def test_a_plan_is_immutable_and_pickles_and_prints():
    plan = lastcall.solve(*EXAMPLE)
    copy = pickle.loads(pickle.dumps(plan))
    assert copy == plan != lastcall.solve(*EXAMPLE, items=2)
    for each in (plan, copy):
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.revenue = 0
        with pytest.raises(ValueError, match="read-only"):
            each.offer[0] = False
    assert repr(plan).startswith("Plan(revenue=12, upper_bound=12, gap=")
    assert "status='optimal', offer=<2 of 3>, method='auto'" in repr(plan)
