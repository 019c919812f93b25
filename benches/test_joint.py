"""Sales that share customers: the gaps, the published instances, two baselines, and the growth."""

import time

import numpy as np
import polars as pl
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

import lastcall
from benches import shared_sales
from benches.memory import peak_bytes

FAMILIES = {
    "dispatch": (shared_sales.dispatch, 100, 300, 2),
    "dense": (shared_sales.dense, 20, 60, 2),
    "shifts": (shared_sales.shifts, 20, 200, 6),
    "flights": (shared_sales.flights, 12, 1500, 40),
}
"""For each, its sales, its customers, and a cap that binds in most sales."""


def solve(frame, limit=1, **options):
    return lastcall.solve_table(frame, by="sale", items="items", max_per_customer=limit, **options)


def sale_after_sale(frame, limit, cap):
    """What is earned if each sale in turn takes its best list of those who are left.

    The sales go in the order of the table or richest first, whichever earns more.
    """
    worth = (pl.col("value") * pl.col("probability")).max().over("sale") * pl.col("items")
    orders = frame, frame.sort(worth, descending=True, maintain_order=True)
    return max(in_turn(each, limit, cap) for each in orders)


def in_turn(frame, limit, cap):
    customers = frame["customer"].rank("dense").to_numpy() - 1
    left, revenue = np.full(customers.max() + 1, limit), 0.0
    for rows in frame.with_columns(number=customers).partition_by("sale"):
        numbers, sale = rows["number"].to_numpy(), (rows["value"], rows["probability"])
        options = {"items": rows["items"][0], "max_offers": cap, "exclude": left[numbers] == 0}
        plan = lastcall.solve(*sale, **options)
        left[numbers] -= plan.offer
        revenue += plan.revenue
    return revenue


def assignment(frame):
    """The best plan with one offer for each item and each customer, by SciPy."""
    pairs = frame.with_columns(item=pl.int_ranges("items")).explode("item")
    rows = pairs.select(pl.struct("sale", "item").rank("dense")).to_series().to_numpy() - 1
    columns = pairs["customer"].rank("dense").to_numpy() - 1
    # Every item also has a customer of its own who pays nothing. SciPy takes no weights of 0.
    items, weights = np.arange(rows.max() + 1), (pairs["value"] * pairs["probability"]).to_numpy()
    places = np.r_[rows, items], np.r_[columns, columns.max() + 1 + items]
    graph = csr_array((np.r_[weights + 1, np.ones(len(items))], np.array(places, np.int32)))
    return graph[min_weight_full_bipartite_matching(graph, maximize=True)].sum() - len(items)


def figures(benchmark, frame, limit=1, cap=None, **options):
    """Plans `frame` once, checks the plan, and runs both baselines."""
    result = benchmark.pedantic(solve, [frame, limit], {"max_offers": cap, **options})
    assert result.offers.filter("offer")["customer"].value_counts()["count"].max() <= limit
    revenue, bound, assigned = (
        result.summary[name].sum() for name in ("revenue", "upper_bound", "assignment_revenue")
    )
    if limit == 1 and cap is None:
        assert assigned == pytest.approx(assignment(frame), rel=1e-9)
    shown = {
        "seconds": benchmark.stats["min"],
        "gap": 1 - revenue / bound,
        "lost_by_assignment": 1 - assigned / revenue,
        "lost_sale_after_sale": 1 - sale_after_sale(frame, limit, cap) / revenue,
    }
    return revenue, bound, shown


@pytest.mark.parametrize("seconds", [None, 0.05, 0.2])
def test_the_taxi_batch(benchmark, note, real_data, seconds):
    revenue, bound, shown = figures(benchmark, shared_sales.taxi(real_data), time_limit=seconds)
    assert 0.995 * shared_sales.TAXI_PLAN <= revenue <= shared_sales.TAXI_BOUND or seconds == 0.05
    assert bound >= shared_sales.TAXI_PLAN
    assert shown["gap"] <= 1e-3 or seconds
    note(revenue=f"{revenue:.4f}", bound=f"{bound:.4f}", **shown)


@pytest.mark.parametrize("name", shared_sales.SHORTFALLS)
def test_published_assignments(benchmark, note, real_data, name):
    frame, total = shared_sales.weapon_target(real_data, name)
    revenue, bound, shown = figures(benchmark, frame, time_limit=60 if "600" in name else 10)
    best, least = shared_sales.SHORTFALLS[name]
    assert total - revenue >= least * (1 - 1e-6)
    assert total - revenue <= best * (1 + 1e-4) or name.endswith("x3")
    note(shortfall=f"{total - revenue:.4f}", at_least=f"{total - bound:.4f}", **shown)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("is_capped", [False, True], ids=["free", "capped"])
@pytest.mark.parametrize("limit", [1, 2])
@pytest.mark.parametrize("name", FAMILIES)
def test_families(benchmark, note, name, limit, is_capped, seed):
    draw, sales, customers, cap = FAMILIES[name]
    *_, shown = figures(benchmark, draw(sales, customers, seed), limit, cap if is_capped else None)
    assert shown["gap"] <= 1e-2
    note(**shown)


@pytest.mark.parametrize("rule", ["offer_cost", "turn_away_cost", "priority"])
@pytest.mark.parametrize("name", FAMILIES)
def test_families_under_rules(benchmark, note, name, rule):
    draw, sales, customers, _ = FAMILIES[name]
    frame = draw(sales, customers, 1)
    worth, value = (frame["value"] * frame["probability"]).mean(), frame["value"].mean()
    given = {"offer_cost": 0.1 * worth, "turn_away_cost": 0.5 * value, "priority": "value"}[rule]
    summary = benchmark.pedantic(solve, [frame], {rule: given}).summary
    assert summary["revenue"].sum() >= summary["assignment_revenue"].sum()
    gap = 1 - summary["revenue"].sum() / summary["upper_bound"].sum()
    note(seconds=benchmark.stats["min"], gap=gap)


@pytest.mark.parametrize("customers", [3000, 30_000])
def test_long_lists(benchmark, note, customers):
    summary = benchmark.pedantic(solve, [shared_sales.long_lists(3, customers)]).summary
    gap = 1 - summary["revenue"].sum() / summary["upper_bound"].sum()
    assert gap <= 1e-2
    note(seconds=benchmark.stats["min"], gap=gap)


@pytest.mark.parametrize("gap", [1e-9, 1e-3])
def test_ten_times_the_pairs(benchmark, note, gap):
    def measure(sales):
        frame, results, start = shared_sales.dispatch(sales, 3 * sales), [], time.perf_counter()
        memory = peak_bytes(lambda: results.append(solve(frame, gap=gap).summary))
        revenue, bound = (results[0][name].sum() for name in ("revenue", "upper_bound"))
        assert revenue > results[0]["assignment_revenue"].sum()
        return time.perf_counter() - start, memory / len(frame), 1 - revenue / bound

    small, large = measure(1000), benchmark.pedantic(measure, [10_000])
    for size, (seconds, memory, found) in {"1,000": small, "10,000": large}.items():
        note(sales=size, seconds=seconds, bytes_a_pair=round(memory), gap=found)
