"""The page of a million customers, and of 100,000 sales. Each must stay under 2 MB."""

import time

import numpy as np
import polars as pl
import pytest

import lastcall
from benches import demands, families

pytestmark = pytest.mark.filterwarnings("ignore:the column .* is kept as")

ROWS = 1_000_000
KINDS = {
    "plain": (lastcall.solve_table, {}),
    "cap": (lastcall.solve_table, {"max_offers": 5}),
    "priority": (lastcall.solve_table, {"priority": "value"}),
    "bulk": (lastcall.bulk.solve_table, {"quantity": "quantity"}),
    "rounds": (lastcall.rounds.solve_table, {"rounds": 3}),
    "prices": (lastcall.pricing.solve_table, {"demand": "logistic"}),
}


@pytest.fixture(scope="module")
def frame():
    values, probabilities, quantities = families.parties("upgrades", ROWS)
    midpoints, scales = demands.logistic_parameters(ROWS)
    columns = {"value": values, "probability": probabilities, "quantity": quantities}
    columns |= {"midpoint": midpoints, "scale": scales, "sale": np.arange(ROWS) // 10}
    # Each driver is near the rides of five neighbouring sales.
    return pl.DataFrame(columns | {"driver": columns["sale"] // 5 * 10 + np.arange(ROWS) % 10})


@pytest.fixture
def page(benchmark, note, frame, tmp_path):
    def measure(solve_table, **options):
        start = time.perf_counter()
        alone = solve_table(frame, **options)
        plan_seconds, path = time.perf_counter() - start, tmp_path / "plan.html"
        result = benchmark.pedantic(lastcall.report, (frame, path), options)
        size = path.stat().st_size
        note(plan_seconds=plan_seconds, with_page=benchmark.stats["min"], kilobytes=size // 1000)
        assert result.summary.equals(alone.summary)
        assert size < 2_000_000

    return measure


@pytest.mark.parametrize("kind", KINDS)
def test_a_million_customers(page, kind):
    solve_table, options = KINDS[kind]
    page(solve_table, items=10, **options | ({"max_offers": 100} if kind == "cap" else {}))


@pytest.mark.parametrize("kind", KINDS)
def test_100_000_sales(page, kind):
    solve_table, options = KINDS[kind]
    # The proof of each small sale's prices would take half an hour in all.
    page(solve_table, by="sale", items=3, **options | ({"gap": 0.3} if kind == "prices" else {}))


def test_100_000_sales_that_share_customers(page):
    page(lastcall.solve_table, by="sale", customer="driver", max_per_customer=1)
