"""Evaluation, the pmf, enumeration and local search, against numpy and fast-poibin."""

import numpy as np
import pytest
from fast_poibin import PoiBin
from numpy.testing import assert_allclose, assert_array_equal

import lastcall
from benches import reference
from benches.conftest import best_time, best_times
from benches.families import draw
from benches.memory import peak_bytes


def test_exhaustive(race, note):
    small, large = draw("uniform", 20), draw("uniform", 30)

    def solve(sale, threads=None):
        return lastcall.solve(*sale, items=3, method="exhaustive", threads=threads)

    plan, ours, theirs = race(lambda: solve(large), lambda: reference.exhaustive(*small, 3))
    assert solve(small).revenue == pytest.approx(reference.exhaustive(*small, 3), rel=1e-12)
    assert plan.revenue == pytest.approx(lastcall.solve(*large, items=3).revenue, rel=1e-9)
    alone, both = best_times([lambda: solve(large, 1), lambda: solve(large, 2)], 8, seconds=0)
    note(speedup=1024 * theirs / ours, sets_a_second=2**30 / ours, second_thread=alone / both)


# With half of 1,000 offered, the uniform family surely sells out, and the other may not.
@pytest.mark.parametrize("family", ["uniform", "upgrades"])
def test_batch(race, note, family):
    sale, offers = draw(family, 1000), np.random.default_rng(1).random((2000, 1000)) < 0.5
    revenues, ours, theirs = race(
        lambda: lastcall.expected_revenue(*sale, offers, items=10),
        lambda: reference.revenues(*sale, offers, 10),
        turns=20,
    )
    assert_allclose(revenues, reference.revenues(*sale, offers, 10), rtol=1e-11)
    note(speedup=theirs / ours, ms=1e3 * ours)


@pytest.mark.parametrize("size", [10, 100, 1000, 10**4, 10**5, 10**6])
def test_pmf(race, note, monkeypatch, size):
    probabilities = draw("uniform", size)[1]
    expected = PoiBin(probabilities).pmf
    pmf, ours, theirs = race(
        lambda: lastcall.poisson_binomial_pmf(probabilities),
        lambda: PoiBin(probabilities).pmf,
        turns=20 if size == 10**4 else 4,
    )
    assert_allclose(pmf, expected, atol=1e-12)
    monkeypatch.setenv("LASTCALL_THREADS", "1")
    alone = best_time(lambda: lastcall.poisson_binomial_pmf(probabilities))
    note(speedup=theirs / ours, ms=1e3 * ours, second_thread=alone / ours)


@pytest.mark.parametrize("family", ["uniform", "upgrades"])
@pytest.mark.parametrize("method", ["in_out", "swap"])
def test_local_search(race, note, method, family):
    sale, exchanges = draw(family, 10_000), method == "swap"
    plan, ours, theirs = race(
        lambda: lastcall.solve(*sale, items=10, method=method),
        lambda: reference.local_search(*sale, 10, exchanges),
    )
    assert_array_equal(plan.offer, reference.local_search(*sale, 10, exchanges))
    note(speedup=theirs / ours, ms=1e3 * ours)


def test_a_thousand_offers_to_a_million_customers(benchmark, note):
    sale = draw("uniform", 10**6)
    offers = np.random.default_rng(1).integers(0, 2, (1000, 10**6), dtype=bool)

    def evaluate(rows):
        return lastcall.expected_revenue(*sale, offers[:rows], items=10)

    revenues = benchmark.pedantic(evaluate, (1000,), rounds=3)
    assert revenues[7] == pytest.approx(
        sale[0] @ lastcall.win_probabilities(sale[1], offers[7], items=10)
    )
    seconds = benchmark.stats["min"]
    note(
        times_100_offers=seconds / best_time(lambda: evaluate(100)),
        seconds=seconds,
        megabytes=peak_bytes(lambda: evaluate(1000)) / 1e6,
    )


# Only a stock near the mean number who accept needs the tables.
@pytest.mark.parametrize("stock", ["ten", "balanced"])
def test_ten_million_customers(race, note, stock):
    def evaluation(size):
        values, probabilities = draw("uniform", size)
        items = 10 if stock == "ten" else round(probabilities.sum())
        return lambda: lastcall.expected_revenue(values, probabilities, items=items) / items

    large = evaluation(10**7)
    mean_value, ours, smaller = race(large, evaluation(10**6))
    assert mean_value == pytest.approx(0.5, rel=1e-3)
    note(times_a_million=ours / smaller, ms=1e3 * ours, bytes_each=peak_bytes(large) / 1e7)
