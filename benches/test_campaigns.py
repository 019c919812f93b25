"""A cost of turning away, priorities, and rules in the other solvers: times, gaps and gains."""

import numpy as np
import pytest

import lastcall
from benches import demands
from benches.conftest import best_time
from benches.families import FAMILIES, REAL_LISTS, draw, load, parties
from benches.memory import peak_bytes

every_list = pytest.mark.parametrize("name", [*FAMILIES, *REAL_LISTS])
every_stock = pytest.mark.parametrize("items", [1, 10, 100])
PRIORITIES = ("values", "capped", "unrelated", "tiers")


@pytest.fixture
def sale(request, name):
    real = name in REAL_LISTS
    return load(request.getfixturevalue("real_data"), name) if real else draw(name, 10**5)


def priorities(kind, values, blind):
    """Options for `solve`. The cap is half the offers of the `blind` plan, which has no rules."""
    random = np.random.default_rng(5)
    return {
        "values": {"priority": values},
        "capped": {"priority": values, "max_offers": max(blind.items + 1, blind.offer.sum() // 2)},
        "unrelated": {"priority": random.random(len(values))},
        "tiers": {"priority": random.integers(3, size=len(values))},
    }[kind]


@every_stock
@every_list
def test_a_flat_cost_of_turning_away(race, note, sale, items):
    blind = lastcall.solve(*sale, items=items)
    cost = blind.revenue / items / 2
    plan, ours, plain = race(
        lambda: lastcall.solve(*sale, items=items, turn_away_cost=cost),
        lambda: lastcall.solve(*sale, items=items),
    )
    assert plan.status == "optimal"
    ignoring = blind.revenue - cost * blind.expected_turned_away
    note(ms=1e3 * ours, times_plain=ours / plain, share_if_ignored=ignoring / plan.revenue)


@every_stock
@every_list
def test_a_cost_for_each_customer(benchmark, note, sale, items):
    blind = lastcall.solve(*sale, items=items)
    costs = blind.revenue / items * np.random.default_rng(7).random(len(sale[0]))
    plan = benchmark.pedantic(lastcall.solve, sale, {"items": items, "turn_away_cost": costs})
    note(seconds=benchmark.stats["min"], gap=plan.gap)


@every_stock
@every_list
@pytest.mark.parametrize("kind", PRIORITIES)
def test_priorities(benchmark, note, sale, items, kind):
    options = priorities(kind, sale[0], lastcall.solve(*sale, items=items))
    plan = benchmark.pedantic(lastcall.solve, sale, {"items": items, **options})
    priority = options.pop("priority")
    blind = lastcall.solve(*sale, items=items, **options).offer
    revenues = lastcall.expected_revenue(*sale, [plan.offer, blind], items=items, priority=priority)
    assert plan.revenue == pytest.approx(revenues[0])
    note(seconds=benchmark.stats["min"], gap=plan.gap, gain=plan.revenue / revenues[1] - 1)


@pytest.mark.parametrize("items", [10, 100])
@pytest.mark.parametrize("size", [10**5, 10**6])
@pytest.mark.parametrize("kind", PRIORITIES)
def test_priorities_on_long_lists(benchmark, note, size, items, kind):
    sale = draw("upgrades", size)
    options = priorities(kind, sale[0], lastcall.solve(*sale, items=items))

    def solve():
        return lastcall.solve(*sale, items=items, **options)

    plan = benchmark.pedantic(solve)
    scoring = best_time(
        lambda: lastcall.expected_revenue(*sale, items=items, priority=options["priority"])
    )
    note(
        seconds=benchmark.stats["min"],
        gap=plan.gap,
        megabytes=peak_bytes(solve) / 1e6,
        scoring=scoring,
    )


OTHERS = {
    "bulk": lambda **rules: lastcall.bulk.solve(*parties("upgrades", 2000), items=10, **rules),
    "rounds": lambda **rules: lastcall.rounds.solve(
        *draw("upgrades", 10**5), items=10, rounds=3, **rules
    ),
    "pricing": lambda **rules: lastcall.pricing.solve(
        demands.draw("logistic", 10**4), items=10, **rules
    ),
}


@pytest.mark.parametrize("rule", ["max_offers", "offer_cost", "turn_away_cost"])
@pytest.mark.parametrize("solver", OTHERS)
def test_rules_in_the_other_solvers(benchmark, note, solver, rule):
    blind = OTHERS[solver]()
    amounts = {
        "max_offers": 40,
        "offer_cost": blind.revenue / 2000,
        "turn_away_cost": blind.revenue / 20,
    }
    found = benchmark.pedantic(OTHERS[solver], kwargs={rule: amounts[rule]})
    note(seconds=benchmark.stats["min"], gap=found.gap, gap_without=blind.gap)
