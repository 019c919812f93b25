import decimal
import math
import tracemalloc

import numpy as np
import pytest
from fast_poibin import PoiBin
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import lastcall
from benches.families import FAMILIES, draw
from tests import naive, oracles


@oracles.seeded
@given(oracles.customers(7), st.integers(0, 8))
def test_revenue_and_win_probabilities_equal_the_sum_over_respondents(customers, items):
    values, probabilities = customers
    exact = float(oracles.revenue(values, probabilities, items))
    size = np.abs(values) @ probabilities
    revenue = lastcall.expected_revenue(values, probabilities, items=items)
    assert revenue == pytest.approx(exact, rel=0, abs=1e-14 * size)
    wins = [float(win) for win in oracles.win_chances(probabilities, items)]
    assert_allclose(lastcall.win_probabilities(probabilities, items=items), wins, rtol=1e-14)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("items", [1, 10, 150, 700])
def test_long_lists_equal_untrimmed_tables(family, items):
    values, probabilities = draw(family, 1000)
    random = np.random.default_rng(1)
    for offers in (random.random((3, 1000)) < [[0.05], [0.5], [1]], random.random((2, 1000))):
        expected = oracles.revenue_of_each(values, probabilities, offers, items)
        revenues = lastcall.expected_revenue(values, probabilities, offers, items=items)
        assert_allclose(revenues, expected, rtol=1e-12)
        wins = lastcall.win_probabilities(probabilities, offers[0], items=items)
        assert wins @ values == pytest.approx(expected[0], rel=1e-12)


def test_a_million_customers_of_one_value_sell_the_mean_of_the_pmf():
    probabilities = draw("mailing", 1_000_000)[1]
    pmf = lastcall.poisson_binomial_pmf(probabilities)
    for items in (10, 10_000, 20_000):
        sold = pmf @ np.minimum(np.arange(len(pmf)), items)
        revenue = lastcall.expected_revenue(np.ones(1_000_000), probabilities, items=items)
        assert revenue == pytest.approx(sold, rel=1e-13)
    assert lastcall.win_probabilities(probabilities, items=10_000).sum() == pytest.approx(
        pmf @ np.minimum(np.arange(len(pmf)), 10_000), rel=1e-13
    )


def test_any_argument_may_have_a_row_for_each_sale():
    random = np.random.default_rng(0)
    values, probabilities, offers = random.random((3, 5, 30))
    for picks in oracles.every_offer(3)[1:]:
        given = [
            a if many else a[0]
            for a, many in zip((values, probabilities, offers), picks, strict=True)
        ]
        rows = zip(*np.broadcast_arrays(*given), strict=True)
        expected = [lastcall.expected_revenue(*row, items=3) for row in rows]
        assert_array_equal(lastcall.expected_revenue(*given, items=3), expected)
    assert lastcall.expected_revenue(values[:1], probabilities, items=3).shape == (5,)
    assert lastcall.expected_revenue(values[0], probabilities[0], offers[:0]).shape == (0,)
    assert_array_equal(lastcall.expected_revenue([], [], np.zeros((2, 0), bool)), [0, 0])


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_batch_makes_no_float_copy_of_a_mask_or_of_a_broadcast_argument(order):
    values, probabilities = draw("uniform", 50_000)
    offers = np.ones((400, 50_000), bool, order)
    tracemalloc.start()
    revenues = lastcall.expected_revenue(
        np.broadcast_to(values, offers.shape), probabilities, offers
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < offers.size
    assert_array_equal(revenues, lastcall.expected_revenue(values, probabilities))


@pytest.mark.parametrize("family", ["uniform", "mailing", "opposed"])
def test_the_pmf_keeps_its_precision_in_the_far_tails(family):
    probabilities = draw(family, 3000)[1]
    exact = np.zeros(3001, np.longdouble)
    exact[0] = 1
    for p in probabilities.astype(np.longdouble):
        exact = (1 - p) * exact + p * np.roll(exact, 1)
    pmf = lastcall.poisson_binomial_pmf(probabilities)
    visible = exact >= 1e-280
    assert exact[visible].min() < 1e-270
    assert_allclose(pmf[visible], exact[visible].astype(float), rtol=1e-11)
    assert (pmf[~visible] < 1.001e-280).all()
    assert_allclose(pmf, PoiBin(probabilities).pmf, atol=1e-14)


def test_the_pmf_of_equal_customers_is_binomial():
    size, p = 20_000, decimal.Decimal.from_float(0.3)
    pmf = lastcall.poisson_binomial_pmf(np.full(size, 0.3))
    for count in (3800, 5000, 6000, 7777, 8300):
        exact = math.comb(size, count) * p**count * (1 - p) ** (size - count)
        assert pmf[count] == pytest.approx(float(exact), rel=1e-11, abs=0)


def test_the_pmf_of_sure_and_impossible_customers():
    assert_array_equal(lastcall.poisson_binomial_pmf([]), [1])
    assert_array_equal(lastcall.poisson_binomial_pmf([1, 0, 1]), [0, 0, 1, 0])
    assert_array_equal(lastcall.poisson_binomial_pmf([1e-300]), [1, 1e-300])


@pytest.mark.parametrize("items", [0, 1, 3, 50])
@pytest.mark.parametrize("offer", [None, np.arange(20) % 3 > 0, np.linspace(0, 1, 20)])
def test_simulation_agrees_with_the_formula(offer, items):
    values, probabilities = draw("uniform", 20)
    runs = lastcall.simulate(values, probabilities, offer, items=items, runs=40_000)
    expected = lastcall.expected_revenue(values, probabilities, offer, items=items)
    assert abs(runs.mean() - expected) <= 4 * runs.std() / 200


def test_the_seed_decides_the_runs():
    first, again, other = (lastcall.simulate(*draw("uniform", 50), seed=s) for s in (1, 1, 2))
    assert_array_equal(first, again)
    assert all((first != np.roll(other, shift)).mean() > 0.5 for shift in (-1, 0, 1))


def played(people, sent, items):
    """The mean over every set of offers that may go out."""
    return float(
        sum(
            chance * naive.play(naive.marked(people, goes_out), items).revenue
            for goes_out, chance in oracles.outcomes(sent)
            if chance
        )
    )


@pytest.mark.parametrize("seed", range(40))
def test_revenue_net_of_costs_equals_playing_the_sale_out(seed):
    random, shape = np.random.default_rng(seed), (3, 4)

    def drawn(most, shapes):
        return random.integers(0, most + 1, shapes[random.integers(len(shapes))]) / 4

    rows = [shape[1:], (1, shape[1]), shape]
    values, chances, items = drawn(80, rows) - 2, drawn(4, rows), random.integers(4)
    offer = drawn(4, [shape]) if seed % 2 else drawn(4, [shape]) > 0.3
    rules = {name: drawn(30, [(), *rows]) for name in ("offer_cost", "turn_away_cost")}
    rules["priority"] = drawn(2, rows)
    used = {name: each for name, each in rules.items() if random.random() < 0.7}
    found = lastcall.expected_revenue(values, chances, offer, items=items, **used)
    columns = np.broadcast_arrays(offer * 1.0, values, chances, *(used.get(n, 0) for n in rules))
    for row, revenue in enumerate(found):
        sent, *fields = (column[row].tolist() for column in columns)
        assert revenue == pytest.approx(played(list(map(naive.Person, *fields)), sent, items))


def test_a_vast_cost_that_is_never_paid_takes_no_digits():
    found = lastcall.expected_revenue([0.3, 0.1], [0.5, 0.5], items=2, turn_away_cost=1e30)
    assert found == pytest.approx(0.2, rel=1e-14)


def test_nobody_costs_nothing():
    assert lastcall.expected_revenue([], [], offer_cost=1, turn_away_cost=[]) == 0


@pytest.mark.parametrize("name", ["offer_cost", "turn_away_cost"])
@pytest.mark.parametrize("cost", [-1, [1, np.nan], [1, 2, 3], [[1, 1], [1, -1]], None])
def test_a_bad_cost_is_named(name, cost):
    with pytest.raises(lastcall.InputError, match=f"^{name}"):
        lastcall.expected_revenue([1, 2], [1, 1], **{name: cost})
