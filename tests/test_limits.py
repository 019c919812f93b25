"""How calls run and stop: budgets, progress, threads, signals and forks."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import lastcall
from benches.families import FAMILIES, draw
from lastcall import relaxations
from tests.signals import ends_on_ctrl_c

# A search that stays open, so that only a limit ends it.
HARD = {"items": 30, "offer_cost": 1e-3}
SALE = draw("narrow", 20_000)


def endless_calls():
    """Calls that would each run for minutes."""
    values, probabilities = draw("uniform", 1_000_000)
    rows = np.broadcast_to(values, (10**6, 10**6))
    table = pl.DataFrame({"value": SALE[0], "probability": SALE[1]})
    return {
        "auto": lambda: lastcall.solve(*SALE, **HARD, time_limit=600),
        "exhaustive": lambda: lastcall.solve(*draw("uniform", 40), items=5, method="exhaustive"),
        "swap": lambda: lastcall.solve(
            values, probabilities, items=10**5, method="swap", time_limit=600
        ),
        "batch": lambda: lastcall.expected_revenue(rows, probabilities),
        "simulate": lambda: lastcall.simulate(values, probabilities, runs=10**6),
        "table": lambda: lastcall.solve_table(table, **HARD, time_limit=600),
    }


@pytest.mark.parametrize("name", ["auto", "exhaustive", "swap", "batch", "simulate", "table"])
def test_ctrl_c_ends_a_call_while_other_threads_run(name):
    call = endless_calls()[name]
    with ends_on_ctrl_c():
        call()
    assert lastcall.solve(*SALE).status == "optimal"


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("items", [1, 100])
@pytest.mark.parametrize("method", ["auto", "swap"])
def test_with_no_time_the_plan_is_the_best_prefix_and_the_bound_the_relaxation(
    family, items, method
):
    sale = draw(family, 5000)
    plan = lastcall.solve(*sale, items=items, method=method, time_limit=0)
    prefix = lastcall.solve(*sale, items=items, method="threshold")
    relaxed = min(
        relaxations.lp(*sale, items=items).value,
        relaxations.lp2(*sale).value if items == 1 else np.inf,
    )
    assert plan.revenue >= prefix.revenue * (1 - 1e-9)
    assert prefix.revenue <= plan.upper_bound <= relaxed * (1 + 1e-12)


def test_a_time_limit_cuts_enumeration_short():
    sale = draw("uniform", 40)
    plan = lastcall.solve(*sale, items=5, method="exhaustive", time_limit=0.01)
    assert plan.status == "feasible"
    assert plan.upper_bound >= lastcall.solve(*sale, items=5).revenue
    assert plan.revenue >= lastcall.solve(*sale, items=5, method="threshold").revenue


def test_the_default_budget_ends_a_search_at_the_same_plan_on_any_number_of_threads():
    reports = []
    plan = lastcall.solve(*SALE, **HARD, threads=1, progress=lambda *report: reports.append(report))
    assert plan.status == "feasible"
    assert lastcall.solve(*SALE, **HARD, threads=2) == plan
    revenues, bounds, done = np.array(reports).T
    assert len(reports) > 2
    assert reports[-1] == (plan.revenue, plan.upper_bound, 1)
    assert (np.diff(done) >= 0).all()
    assert revenues.max() <= bounds.min()


def test_a_wider_gap_is_enough():
    plan = lastcall.solve(*SALE, **HARD, gap=0.05)
    assert plan.status == "optimal"
    assert 1e-9 < plan.gap <= 0.05


@pytest.mark.parametrize("sale", [([1], [1]), SALE], ids=["brief", "long"])
def test_an_exception_from_progress_reaches_the_caller(sale):
    with pytest.raises(ZeroDivisionError):
        lastcall.solve(*sale, **HARD, time_limit=600, progress=lambda *_: 1 / 0)


def answers():
    values, probabilities = draw("mailing", 100_000)
    plans = (
        lastcall.solve(values, probabilities, items=30),
        lastcall.solve(*draw("uniform", 26), items=3, method="exhaustive"),
    )
    return [
        lastcall.expected_revenue(values, probabilities, items=1000),
        lastcall.expected_revenue(values, probabilities, items=10),
        *lastcall.poisson_binomial_pmf(probabilities)[500:1500],
        *lastcall.win_probabilities(probabilities, items=1000)[::100],
        *lastcall.simulate(values[:500], probabilities[:500], runs=200),
        *(figure for plan in plans for figure in (plan.revenue, plan.upper_bound)),
    ]


def test_answers_do_not_depend_on_the_threads(monkeypatch):
    expected = answers()
    monkeypatch.setenv("LASTCALL_THREADS", "1")
    assert_array_equal(answers(), expected)
    with ThreadPoolExecutor(3) as callers:
        for future in [callers.submit(answers) for _ in range(3)]:
            assert_array_equal(future.result(), expected)
    monkeypatch.setenv("LASTCALL_THREADS", "many")
    with pytest.raises(lastcall.InputError, match="LASTCALL_THREADS must be a whole number"):
        answers()


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_call_works_in_a_child_forked_after_an_earlier_call():
    expected = answers()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(answers).get(timeout=120), expected)


def run_python(code, **variables):
    root = Path(__file__).parents[1]
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=root, env=os.environ | variables, text=True)


def test_the_portable_path_gives_the_same_answers():
    code = "from tests.test_limits import answers; print(*answers())"
    portable = np.array(run_python(code, LASTCALL_PORTABLE="1").split(), float)
    np.testing.assert_allclose(portable, answers(), rtol=1e-9)


def test_figures_and_pages_need_no_polars():
    code = "import sys, lastcall.plot, lastcall._report.page; print(*sys.modules)"
    assert "polars" not in run_python(code).split()


def test_importing_loads_nothing_heavy_but_numpy():
    loaded = set(run_python("import sys, lastcall; print(*sys.modules)").split())
    heavy = {
        "polars",
        "pandas",
        "narwhals",
        "click",
        "rich",
        "matplotlib",
        "jinja2",
        "dask",
        "highspy",
    }
    assert not loaded & heavy


WATCH_HIGHS = """
import sys, threading
import lastcall
from benches.shared_sales import dispatch

def watch(event, arguments):
    if event == "import" and arguments[0] == "highspy":
        print(threading.current_thread().name)

sys.addaudithook(watch)
lastcall.solve_table(dispatch(40, 80), by="sale", max_per_customer=1)
"""


def test_highspy_is_imported_by_the_caller_since_on_a_worker_it_can_deadlock():
    assert run_python(WATCH_HIGHS) == "MainThread\n"


DAEMON = """
import atexit, threading, time
# This runs after lastcall's own handler, and must still be able to plan.
atexit.register(lambda: lastcall.solve([2], [1], progress=lambda *report: print(report[0])))
import lastcall
from benches.families import draw

class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(0.1)  # The other threads get their turn while the interpreter is finalising.

def forever(size, **options):
    sale = draw("upgrades", size)
    while True:
        lastcall.solve(*sale, **options)

def endless(*_):
    while True:
        time.sleep(0.001)

slow, lingering = (lambda *_: time.sleep(0.03)), SlowToGo()
hard = {"items": 300, "offer_cost": 1.0, "time_limit": 600}
for size, options in [
    (20, {"progress": slow}), (2000, {}), (20_000, hard), (20_000, hard | {"progress": slow}),
    (20, {"progress": endless}), (20_000, hard | {"progress": endless}),
]:
    threading.Thread(target=forever, args=[size], kwargs=options, daemon=True).start()
time.sleep(0.2)
"""


def test_the_interpreter_exits_cleanly_while_daemon_threads_are_inside_calls():
    assert [run_python(DAEMON) for _ in range(3)] == ["2.0\n"] * 3
