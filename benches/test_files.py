"""The whole command on a million-row CSV file, against a process that only reads it with Polars.

The target is a ratio of at most 3. Both are timed from the start of Python to its exit.
"""

import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import lastcall
from lastcall.plot import draw

ROWS, ITEMS = 1_000_000, 10


@pytest.fixture(scope="module")
def customers():
    random = np.random.default_rng(0)
    return pl.DataFrame(
        {
            "customer": "C" + pl.Series(random.permutation(ROWS)).cast(pl.String).str.zfill(7),
            "value": random.uniform(1, 5000, ROWS).round(2),
            "probability": random.uniform(0, 1, ROWS).round(6),
        }
    )


@pytest.fixture(scope="module")
def plan(customers):
    return lastcall.solve(customers["value"], customers["probability"], items=ITEMS)


@pytest.fixture(scope="module")
def files(customers, tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    customers.write_csv(folder / "clean.csv")
    customers.write_csv(folder / "quoted.csv", quote_style="non_numeric")
    customers.with_columns(
        (pl.col("value").cast(pl.String) + " €").str.replace(".", ",", literal=True)
    ).write_csv(folder / "european.csv", separator=";", decimal_comma=True, include_bom=True)
    return folder


def timed(benchmark, code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    # The warm-up leaves compiled bytecode behind, as an installation does.
    settings = {"text": True, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": ""}}
    return benchmark.pedantic(
        subprocess.check_output, (command,), settings, rounds=7, warmup_rounds=1
    )


@pytest.mark.benchmark(group="a million-row CSV")
def test_polars_reads(benchmark, files):
    code = "import sys, polars; print(polars.read_csv(sys.argv[1]).height)"
    assert int(timed(benchmark, code, files / "clean.csv")) == ROWS


@pytest.mark.benchmark(group="a million-row CSV")
@pytest.mark.parametrize("name", ["clean", "quoted", "european"])
def test_lastcall_solves(benchmark, files, plan, name):
    code = "from lastcall._cli import main; main()"
    summary = timed(benchmark, code, "solve", files / f"{name}.csv", "--items", ITEMS)
    assert f"{plan.revenue:.6f}" in summary


@pytest.mark.benchmark(group="the figure of a million customers")
def test_plot(benchmark, customers, plan, tmp_path):
    def save():
        draw(customers["value"], customers["probability"], plan).savefig(tmp_path / "plan.png")

    benchmark.pedantic(save, rounds=3, warmup_rounds=1)
    assert (tmp_path / "plan.png").stat().st_size < 1_000_000
