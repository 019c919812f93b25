"""The exact search: its time beside numpy and pandas, and its gap over many kinds of sale."""

import os
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest

import lastcall
from benches.conftest import best_time
from benches.families import FAMILIES, REAL_LISTS, draw, load
from benches.memory import peak_bytes


@pytest.mark.parametrize("items", [1, 10])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_million_customers(race, note, family, items):
    sale, floats = draw(family, 10**6), np.random.default_rng(1).random(10**6)

    def solve():
        return lastcall.solve(*sale, items=items)

    plan, ours, theirs = race(solve, lambda: np.argsort(floats))
    assert plan.status == "optimal"
    note(times_argsort=ours / theirs, ms=1e3 * ours, bytes_each=peak_bytes(solve) / 1e6)


@pytest.mark.parametrize("items", [1, 4])
def test_twenty_customers(race, note, items):
    values, probabilities = draw("uniform", 20)
    plan, ours, theirs = race(
        lambda: lastcall.solve(values, probabilities, items=items), lambda: np.sum(values)
    )
    assert plan.status == "optimal"
    note(times_sum=ours / theirs, microseconds=1e6 * ours)


@pytest.mark.parametrize("items", [1, 4, 10])
def test_the_hotel_sales(race, note, real_data, items):
    frame = pd.read_csv(real_data / REAL_LISTS["hotel"])
    result, ours, theirs = race(
        lambda: lastcall.solve_table(frame, by="sale", items=items),
        lambda: frame.sort_values(["sale", "value"]),
    )
    assert (result.summary["status"] == "optimal").all()
    note(times_sort=ours / theirs, ms=1e3 * ours)


def test_a_hundred_thousand_sales(benchmark, note):
    def table(sales):
        values, probabilities = draw("upgrades", 100 * sales)
        keys = np.arange(100 * sales) // 100
        frame = pd.DataFrame({"sale": keys, "value": values, "probability": probabilities})
        return lambda: lastcall.solve_table(frame, by="sale", items=2)

    small, large = table(10_000), table(100_000)
    assert (benchmark.pedantic(large, rounds=3).summary["status"] == "optimal").all()
    memory = peak_bytes(large)
    note(
        times_a_tenth=benchmark.stats["min"] / best_time(small),
        memory_times_a_tenth=memory / peak_bytes(small),
        seconds=benchmark.stats["min"],
        bytes_each=memory / 1e7,
    )


@pytest.fixture
def solve_once(benchmark, note):
    """Solves a sale once, checks the plan's revenue, and notes the time and the gap."""

    def run(sale, items, **options):
        plan = benchmark.pedantic(lastcall.solve, sale, {"items": items, **options})
        gross = lastcall.expected_revenue(*sale, plan.offer, items=items)
        assert plan.revenue == pytest.approx(
            gross - options.get("offer_cost", 0) * plan.offer.sum()
        )
        note(ms=1e3 * benchmark.stats["min"], gap=plan.gap, status=plan.status)

    return run


@pytest.mark.parametrize("items", [1, 10, 100, 1000])
@pytest.mark.parametrize("size", [10**2, 10**3, 10**4, 10**5, 10**6])
@pytest.mark.parametrize("family", FAMILIES)
def test_default_budget(solve_once, family, size, items):
    solve_once(draw(family, size), items)


@pytest.mark.parametrize("items", [10, 100, 1000])
@pytest.mark.parametrize("name", [*FAMILIES, *REAL_LISTS])
def test_two_seconds(solve_once, request, name, items):
    real = name in REAL_LISTS
    sale = load(request.getfixturevalue("real_data"), name) if real else draw(name, 10**5)
    solve_once(sale, items, time_limit=2)


@pytest.mark.parametrize("time_limit", [None, 0.5])
@pytest.mark.parametrize("rules", [{}, {"offer_cost": 1e-3}], ids=["plain", "cost"])
@pytest.mark.parametrize("family", ["uniform", "mailing", "opposed"])
def test_ten_million_customers_and_ten_thousand_items(solve_once, family, rules, time_limit):
    solve_once(draw(family, 10**7), 10_000, time_limit=time_limit, **rules)


@pytest.mark.parametrize("cap", [10, 20, 100, 300, 1000])
@pytest.mark.parametrize("items", [10, 30, 100])
@pytest.mark.parametrize("name", REAL_LISTS)
def test_caps(solve_once, real_data, name, items, cap):
    solve_once(load(real_data, name), items, max_offers=cap)


@pytest.mark.parametrize("cost", [100, 2000])
@pytest.mark.parametrize("items", [10, 30, 100])
@pytest.mark.parametrize("name", REAL_LISTS)
def test_costs(solve_once, real_data, name, items, cost):
    solve_once(load(real_data, name), items, offer_cost=cost)


SLOW_CALLS = {
    "threshold": lambda v, p: lastcall.solve(v, p, items=10**7, method="threshold"),
    "auto": lambda v, p: lastcall.solve(v, p, items=10**6, offer_cost=1e-3, time_limit=600),
    "exhaustive": lambda v, p: lastcall.solve(v[:40], p[:40], method="exhaustive"),
    "turning away": lambda v, p: lastcall.solve(
        v, p, items=10**4, turn_away_cost=p, time_limit=600
    ),
    "priority": lambda v, p: lastcall.solve(v, p, items=10**4, priority=p, time_limit=600),
    "pmf": lambda v, p: lastcall.poisson_binomial_pmf(p),
    "wins": lambda v, p: lastcall.win_probabilities(p, items=10**6),
    "simulate": lambda v, p: lastcall.simulate(v, p, runs=10**6),
    "lp": lambda v, p: lastcall.relaxations.lp(v, p, items=10**6),
    "bulk": lambda v, p: lastcall.bulk.solve(v, p, 1 + (p > 0.5), items=1000, time_limit=600),
    "rounds": lambda v, p: lastcall.rounds.solve(v, p, items=1000, rounds=5, time_limit=600),
    "pricing": lambda v, p: lastcall.pricing.solve(lastcall.pricing.Logistic(v, 0.1), items=1000),
}


@pytest.mark.parametrize("name", SLOW_CALLS)
def test_ctrl_c(benchmark, note, name):
    sale, waits = draw("uniform", 10**7), []
    # A job in the background of a shell starts with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupt(after):
        threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT)).start()
        due = time.perf_counter() + after
        try:
            while True:
                SLOW_CALLS[name](*sale)
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - due)

    benchmark.pedantic(lambda: [interrupt(after) for after in np.geomspace(0.05, 2, 8)])
    assert len(waits) == 8
    note(longest_wait_ms=1e3 * max(waits))
