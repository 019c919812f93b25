"""What a second thread adds to a long search, and how long the default budget lasts."""

import os
from functools import partial

import numpy as np
import pytest

import lastcall
from benches import demands
from benches.campaigns import RULES, ruled
from benches.conftest import best_times
from benches.families import SHAPES, draw, parties
from benches.test_campaigns import PRIORITIES, priorities
from lastcall import bulk, pricing, rounds

LISTS = (
    ("upgrades", 10**5, 100),
    ("upgrades", 10**6, 100),
    ("mailing", 10**5, 10),
    ("mailing", 10**6, 10),
    ("narrow", 10**4, 30),
)
# A search counts as long if it takes one thread so many seconds. Those near it are shown too.
LONG = 0.1

pytestmark = pytest.mark.skipif(os.cpu_count() < 2, reason="needs two cores")


def plain():
    for name in SHAPES:
        for items in (1000, 10_000):
            yield (name, items), partial(lastcall.solve, *draw(name, 10**6), items=items)


def under_rules():
    for name, size, items in LISTS:
        for rule in RULES:
            yield (name, size, rule), ruled(rule, *draw(name, size), items=items)


def with_priorities():
    for name, size, items in LISTS:
        sale = draw(name, size)
        for kind in PRIORITIES:
            options = priorities(kind, sale[0], lastcall.solve(*sale, items=items))
            yield (name, size, kind), partial(lastcall.solve, *sale, items=items, **options)


def of_bulk_orders():
    yield "skip", partial(bulk.solve, *parties("upgrades", 2000), items=12)
    yield "stop", partial(bulk.solve, *parties("uniform", 2000), items=50, rule="stop")
    yield "unlikely", partial(bulk.solve, *parties("mailing", 2000), items=4)
    yield "capped", partial(bulk.solve, *parties("upgrades", 2000), items=10, max_offers=40)


def of_rounds():
    yield "opposed", partial(rounds.solve, *draw("opposed", 10**6), items=10, rounds=5)
    yield "unlikely", partial(rounds.solve, *draw("mailing", 10**5), items=30, rounds=3)
    yield "short", partial(rounds.solve, *draw("uniform", 16), items=4, rounds=4)
    yield (
        "capped",
        partial(rounds.solve, *draw("upgrades", 10**5), items=10, rounds=3, max_offers=40),
    )


def of_prices():
    for kind in ("logistic", "linear", "exponential", "menu"):
        yield kind, partial(pricing.solve, demands.draw(kind, 10**5), items=10)


@pytest.mark.parametrize(
    "searches", [plain, under_rules, with_priorities, of_bulk_orders, of_rounds, of_prices]
)
def test_long_searches(benchmark, note, searches):
    """All the cases take turns, since a machine can be slow for as long as one of them lasts."""
    calls = dict(searches())
    verdicts = {case: set() for case in calls}

    def run(case, threads):
        found = calls[case](threads=threads)
        verdicts[case].add((found.revenue, found.upper_bound, found.gap))

    runs = [partial(run, case, threads) for case in calls for threads in (1, 2)]
    times = np.reshape(benchmark.pedantic(best_times, (runs, 5, 0.3)), (-1, 2))
    for case, (one, two) in zip(calls, times.tolist(), strict=True):
        assert len(verdicts[case]) == 1
        gap = verdicts[case].pop()[2]
        if one > LONG / 2:
            note(case=case, one_thread=one, two_threads=two, speedup=one / two, gap=gap)
    if speedups := [one / two for one, two in times if one > LONG]:
        note(cases=len(speedups), median=np.median(speedups), least=min(speedups))
