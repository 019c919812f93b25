"""The exact search: its time beside numpy and pandas, and its gap over many kinds of sale."""

import os
import signal
import threading
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest

import lastcall
from benches.conftest import best_time, best_times
from benches.families import REAL_LISTS, SHAPES, draw, load
from benches.memory import peak_bytes


@pytest.mark.parametrize("items", [1, 10, 100, 1000])
@pytest.mark.parametrize("family", SHAPES)
def test_a_million_customers(benchmark, note, family, items):
    """The figures are those of the slowest of three draws."""
    sort = partial(np.argsort, np.random.default_rng(1).random(10**6))
    calls = [partial(lastcall.solve, *draw(family, 10**6, seed), items=items) for seed in range(3)]
    assert {call().status for call in calls} == {"optimal"}
    *ours, theirs = benchmark.pedantic(best_times, ([*calls, sort], 6, 0))
    memory = peak_bytes(calls[np.argmax(ours)])
    note(sorts=max(ours) / theirs, ms=1e3 * max(ours), bytes_each=memory / 1e6)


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


def small_sales(count):
    """A table of so many sales of 100 customers."""
    values, probabilities = draw("upgrades", 100 * count)
    keys = np.arange(100 * count) // 100
    return pd.DataFrame({"sale": keys, "value": values, "probability": probabilities})


def test_twenty_thousand_sales(race, note):
    frame = small_sales(20_000)
    values = frame["value"].to_numpy().reshape(-1, 100)
    result, ours, theirs = race(
        lambda: lastcall.solve_table(frame, by="sale", items=4), lambda: np.argsort(values), turns=6
    )
    assert (result.summary["status"] == "optimal").all()
    note(times_sorting_each=ours / theirs, seconds=ours)


def test_a_hundred_thousand_sales(benchmark, note):
    def table(count):
        return partial(lastcall.solve_table, small_sales(count), by="sale", items=2)

    small, large = table(10_000), table(100_000)
    assert (benchmark.pedantic(large, rounds=3).summary["status"] == "optimal").all()
    memory = peak_bytes(large)
    note(
        times_a_tenth=benchmark.stats["min"] / best_time(small),
        seconds=benchmark.stats["min"],
        bytes_each=memory / 1e7,
    )


@pytest.mark.parametrize("size", [10**2, 10**3, 10**4, 10**5])
def test_shorter_lists(survey, size):
    cases = [(name, items) for name in SHAPES for items in (1, 10, 100, 1000)]
    calls = {(name, m): partial(lastcall.solve, *draw(name, size), items=m) for name, m in cases}
    assert survey(calls).max() <= 1e-9


REAL_RULES = {
    "none": [{}],
    "caps": [{"max_offers": cap} for cap in (10, 20, 100, 300, 1000)],
    "costs": [{"offer_cost": cost} for cost in (100, 2000)],
}


@pytest.mark.parametrize("rules", REAL_RULES)
def test_the_real_lists(survey, real_data, rules):
    lists = {name: load(real_data, name) for name in REAL_LISTS}
    calls = {
        (name, items, *rule.values()): partial(lastcall.solve, *sale, items=items, **rule)
        for name, sale in lists.items()
        for items in (10, 30, 100, 1000)
        for rule in REAL_RULES[rules]
    }
    assert survey(calls).max() <= 1e-3


VAST_RULES = {
    "none": lambda _: {},
    "cap": lambda _: {"max_offers": 12_000},
    "offer_cost": lambda _: {"offer_cost": 1e-3},
    "turn_away_cost": lambda _: {"turn_away_cost": 0.3},
    "own_turn_away_costs": lambda probabilities: {"turn_away_cost": probabilities},
    "priority": lambda probabilities: {"priority": probabilities},
}


@pytest.mark.parametrize("rule", VAST_RULES)
def test_half_a_second_for_ten_million_customers(benchmark, note, rule):
    """With 10,000 items. Each time is the median of three."""

    def measure(family):
        sale, times = draw(family, 10**7), []
        for _ in range(3):
            start = time.perf_counter()
            plan = lastcall.solve(*sale, items=10_000, time_limit=0.5, **VAST_RULES[rule](sale[1]))
            times.append(time.perf_counter() - start)
        return np.median(times), plan.gap

    seconds, gaps = np.transpose(benchmark.pedantic(lambda: list(map(measure, SHAPES))))
    assert gaps.max() <= 1e-2
    note(
        median_seconds=np.median(seconds),
        second_most=np.sort(seconds)[-2],
        most=seconds.max(),
        slowest=SHAPES[seconds.argmax()],
        proved=int((gaps <= 1e-9).sum()),
        worst_gap=gaps.max(),
    )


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
