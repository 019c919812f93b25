"""The whole command on large files, timed from the start of Python to its exit.

On a million-row CSV file the target is at most 3 times a process that only reads it with Polars.
On a million sales it is twice the call of `solve_table`.
"""

import os
import subprocess
import sys
import tempfile

import numpy as np
import openpyxl
import polars as pl
import pytest

import lastcall
from lastcall._files import Column, read_table, write_table
from lastcall.plot import draw

ROWS, ITEMS = 1_000_000, 10
SHEET_ROWS = 100_000
COMMAND = "from lastcall._cli import main; main()"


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
    """Times a process, and returns the start of what it prints."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    # The warm-up leaves compiled bytecode behind, as an installation does.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryFile("w+") as output:

        def run():
            output.seek(0)
            subprocess.run(command, stdout=output, env=variables, check=True)

        benchmark.pedantic(run, rounds=7, warmup_rounds=1)
        output.seek(0)
        return output.read(10_000)


@pytest.mark.benchmark(group="a million-row CSV")
def test_polars_reads(benchmark, files):
    code = "import sys, polars; print(polars.read_csv(sys.argv[1]).height)"
    assert int(timed(benchmark, code, files / "clean.csv")) == ROWS


@pytest.mark.benchmark(group="a million-row CSV")
@pytest.mark.parametrize("name", ["clean", "quoted", "european"])
def test_lastcall_solves(benchmark, files, plan, name):
    summary = timed(benchmark, COMMAND, "solve", files / f"{name}.csv", "--items", ITEMS)
    assert f"{plan.revenue:,.2f}" in summary


@pytest.fixture(scope="module")
def sales(customers, files):
    table = customers.with_columns(sale="S" + pl.col("customer"))
    table.write_csv(files / "sales.csv")
    return table


@pytest.mark.benchmark(group="a million one-row sales")
def test_the_function_on_many_sales(benchmark, sales):
    result = benchmark.pedantic(lastcall.solve_table, (sales,), {"by": "sale"}, rounds=7)
    assert result.summary.height == ROWS


@pytest.mark.benchmark(group="a million one-row sales")
@pytest.mark.parametrize("output", ["summary", "json", "csv"])
def test_the_command_on_many_sales(benchmark, files, sales, output):
    options = {"summary": [], "json": ["--json"], "csv": ["--out", files / "plan.csv"]}[output]
    printed = timed(benchmark, COMMAND, "solve", files / "sales.csv", "--by", "sale", *options)
    total = (sales["value"] * sales["probability"]).sum()
    assert str(int(total)) in (printed if output == "json" else printed.replace(",", ""))


@pytest.fixture(scope="module")
def workbook(customers, files):
    customers.head(SHEET_ROWS).write_excel(files / "list.xlsx")
    return files / "list.xlsx"


@pytest.mark.benchmark(group="a workbook of 100,000 rows")
def test_reading_a_workbook(benchmark, workbook):
    table = benchmark.pedantic(read_table, (workbook, [Column("value", "--value")]), rounds=5)
    assert len(table) == SHEET_ROWS


@pytest.mark.benchmark(group="a workbook of 100,000 rows")
def test_openpyxl_reads_it(benchmark, workbook):
    """Only its full mode reports merges and hidden rows."""
    book = benchmark.pedantic(openpyxl.load_workbook, (workbook,), rounds=2)
    assert book.active.max_row == SHEET_ROWS + 1


@pytest.mark.benchmark(group="a workbook of 100,000 rows")
def test_writing_a_workbook(benchmark, workbook, files):
    table = read_table(workbook, [Column("value", "--value")])
    benchmark.pedantic(write_table, (files / "plan.xlsx", table, {}), rounds=2)
    assert len(read_table(files / "plan.xlsx", [Column("value", "--value")])) == SHEET_ROWS


@pytest.mark.benchmark(group="the figure of a million customers")
def test_plot(benchmark, customers, plan, tmp_path):
    def save():
        draw(customers["value"], customers["probability"], plan).savefig(tmp_path / "plan.png")

    benchmark.pedantic(save, rounds=3, warmup_rounds=1)
    assert (tmp_path / "plan.png").stat().st_size < 1_000_000
