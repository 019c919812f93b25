"""Live days: what planning again at each batch earns, and how long a call takes."""

import itertools
import time
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benches import days
from benches.conftest import best_time
from benches.timetables import CURVES
from lastcall import schedule

FAMILIES = {
    "clinic of 12": (400, lambda seed, _: days.clinic(seed)),
    "clinic of 30": (150, lambda seed, _: days.clinic(seed, 30, 150, 33)),
    "equal slots": (200, lambda seed, _: days.equal_slots(seed)),
    "shifts": (60, lambda seed, _: days.shifts(seed)),
    "shifts by seniority": (60, lambda seed, _: days.by_seniority(days.shifts(seed))),
    "taxi": (40, lambda _, folder: days.taxi(folder)),
    "taxi, one text": (40, lambda _, folder: replace(days.taxi(folder), max_per_customer=1)),
    "clinic, any texts": (
        150,
        lambda seed, _: replace(days.clinic(seed, 30, 80, 33), max_per_customer=None),
    ),
}
"""For each, how many days are played, and how one is made."""


def ratio(ours, theirs):
    """The ratio of two means over the same days, with its standard error."""
    share = np.mean(ours) / np.mean(theirs)
    return share, np.std(ours - share * theirs, ddof=1) / np.mean(theirs) / len(ours) ** 0.5


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("family", FAMILIES)
def test_whole_days(benchmark, note, request, family, curve):
    (count, make), is_real = FAMILIES[family], "taxi" in family
    folder = request.getfixturevalue("real_data") if is_real else None
    each = [replace(make(seed, folder), delays=CURVES[curve]) for seed in range(count)]

    def nets(policy):
        return np.array([days.play(day, policy, seed) for seed, day in enumerate(each)])

    def figures(day):
        summary = schedule.solve_table(day.table, **day.terms).summary
        return summary["revenue"].sum(), summary["upper_bound"].sum(), days.linear_bound(day)

    ours = benchmark.pedantic(nets, [days.planned])
    per_item = {False, bool(each[0]["items"].max() > 1)}
    kinds = itertools.product([1, 2, 3, 4, 6, 8], ["value", "worth"], per_item, [False, True])
    rules = {k: nets(days.so_many(*k[:2], for_each_item=k[2], at_once=k[3])) for k in kinds}
    best = max(rules, key=lambda kind: rules[kind].mean())
    found = [figures(each[0])] * count if is_real else list(map(figures, each))
    revenue, bound, linear = np.transpose(found)

    shares = {
        "over_the_rule": ratio(ours, rules[best]),
        "of_the_lp": ratio(ours, linear),
        "of_the_bound": ratio(ours, bound),
        "revenue_of_realised": ratio(revenue, ours),
    }
    shown = {name: f"{share:.1%} ± {error:.1%}" for name, (share, error) in shares.items()}
    note(net=f"{ours.mean():.0f}", rule=best, **shown)
    assert shares["over_the_rule"][0] >= 1
    share, error = shares["revenue_of_realised"]
    assert 0.9 <= share <= 1 + 2 * error


@pytest.mark.parametrize("kind", ["linked", "in order", "not linked", "not linked, in order"])
@pytest.mark.parametrize("every", [30, 5])
@pytest.mark.parametrize(("sales", "each"), [(30, 34), (1000, 100)])
def test_one_call(benchmark, note, sales, each, every, kind):
    day = days.clinic(0, sales, 5 * sales, each)
    day = replace(day, table=day.table.with_columns(deadline=180.0), every=every)
    day = days.by_seniority(day) if "order" in kind else day
    if "not linked" in kind:
        day = replace(day, table=day.table.with_columns(customer=pl.int_range(pl.len())))

    def call(**more):
        return schedule.solve_table(day.table, **day.terms, **more)

    benchmark.pedantic(call)
    note(seconds=benchmark.stats["min"] if sales > 30 else best_time(call))
    for limit in (0, 1) if sales > 30 else ():
        start = time.perf_counter()
        call(time_limit=limit)
        note(time_limit=limit, taken=time.perf_counter() - start)
