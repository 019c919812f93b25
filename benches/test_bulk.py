"""Bulk orders: the time to plan them, and how tight their bound is."""

import json

import numpy as np
import pytest

from benches.families import FAMILIES, REAL_LISTS, load, parties
from lastcall import bulk

both_rules = pytest.mark.parametrize("rule", ["skip", "stop"])


def plan(benchmark, note, sale, **stock):
    found = benchmark.pedantic(bulk.solve, sale, stock, rounds=2)
    assert found.revenue == pytest.approx(bulk.evaluate(*sale, found.offer, **stock).revenue)
    hasty = bulk.solve(*sale, **stock, time_limit=0)
    note(
        seconds=benchmark.stats["min"],
        gap=found.gap,
        gain_on_rounding=found.revenue / hasty.revenue - 1,
        exact=found.standard_error == 0,
    )
    return found


@both_rules
@pytest.mark.parametrize("family", FAMILIES)
def test_two_thousand_parties_for_twelve_seats(benchmark, note, family, rule):
    plan(benchmark, note, parties(family, 2000), items=12, rule=rule)


@both_rules
@pytest.mark.parametrize("name", REAL_LISTS)
def test_parties_from_a_real_list(benchmark, note, real_data, name, rule):
    values, probabilities = load(real_data, name)
    quantities = np.random.default_rng(0).integers(1, 5, len(values))
    plan(benchmark, note, (values, probabilities, quantities), items=12, rule=rule)


@both_rules
def test_fourteen_parties(benchmark, note, rule):
    assert plan(benchmark, note, parties("uniform", 14), items=12, rule=rule).status == "optimal"


def test_the_knapsack_instances(benchmark, note, real_data):
    instances = [json.loads(path.read_text()) for path in (real_data / "knapsack").glob("*.json")]

    def pack(each):
        sure = np.ones(len(each["values"]))
        return bulk.solve(each["values"], sure, each["weights"], items=each["capacity"])

    plans = benchmark(lambda: [pack(each) for each in instances])
    expected = [(each["optimum"], "optimal") for each in instances]
    assert [(found.revenue, found.status) for found in plans] == expected
    note(instances=len(instances), ms=1e3 * benchmark.stats["min"])
