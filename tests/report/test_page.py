"""`lastcall.report`, and what any page says."""

import os
import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import dask.dataframe as dd
import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lastcall
from tests import sales
from tests.report.reading import HOSTILE, Page

THREE = pd.DataFrame({"customer": list("ABC"), "value": [30, 11, 10], "probability": [0.2, 0.6, 1]})
KINDS = {
    "plain": {},
    "shared": {"max_per_customer": 1},
    "bulk": {"quantity": "quantity"},
    "rounds": {"rounds": 3},
    "prices": {"demand": "linear"},
}


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(frame, **options):
        lastcall.report(frame, "plan.html", **options)
        return Page("plan.html")

    return make


def for_every_kind(frame):
    return frame.assign(quantity=1 + frame.index % 2, low=0.0, high=frame["value"].abs() + 1)


def test_the_page_of_a_sale_that_is_worked_out_by_hand(page):
    made = page(THREE, name="Tonight")
    assert "Send 2 offers for 1 item" in made["decision"]
    assert "Expected revenue 12.00" in made["decision"]
    assert "Could another plan earn more? No" in made["decision"]
    assert "Offer to everyone 3 11.88 1.0% less" in made["baselines"]
    assert "One offer for each item, by value 1 6.00 50.0% less" in made["baselines"]
    assert "As many offers as the plan, by value 2 10.14 15.5% less" in made["baselines"]
    assert "accept 1.20 on average. At least nine times in ten it is from 1 to 2" in made["risks"]
    assert "Chance of unsold items 0.0%" in made["risks"]
    assert "anyone is turned away is 20.0%" in made["risks"]
    # Two items serve both, for 6 + 10. With B as well, all three accept 12% of the time.
    assert "One more item This plan would earn 16.00 (33.3% more)" in made["changes"]
    assert "A new plan of 3 offers would earn 20.56" in made["changes"]
    # At 16% and 80%, A brings 4.8 · 0.6 and C brings 8 · 0.92.
    assert "50% is really 40% This plan would earn 10.24 (14.7% less)" in made["changes"]
    assert "A 30.00 20.0% 10.0% C 10.00 100.0% 90.0%" in made["offers"]
    assert "B 11.00 60.0% −0.12" in made["misses"]
    assert f"Input Tonight Rows 3 Made by lastcall {lastcall.__version__}" in made["origin"]
    assert "lastcall.report(frame, 'plan.html', name='Tonight')" in made["origin"]


def test_only_a_proof_is_called_one(page):
    loose = page(THREE, method="lp")
    assert "Could another plan earn more? By at most" in loose["decision"]
    assert "in place of the method lp A new plan of 2 offers would earn 12.00" in loose["changes"]
    # A wide gap makes the status "optimal", though another plan earns more.
    assert lastcall.solve_table(THREE, method="lp", gap=0.5).summary["status"][0] == "optimal"
    assert "not proved best" in page(THREE, method="lp", gap=0.5)["decision"]


def test_a_cap_says_what_it_costs_and_whom(page):
    made = page(THREE, max_offers=1)
    assert "At most 1 offer." in made["decision"]
    assert "under the cap A new plan of 2 offers would earn 12.00 (20.0% more)" in made["changes"]
    assert "A 30.00 20.0% +2.00 the cap is full" in made["misses"]


def test_the_bid_price_is_given_only_where_it_explains_the_plan(page):
    frame = pd.DataFrame({"value": [100, 60, 50, 10], "probability": 0.5})
    assert "only if their value is above" in page(frame)["baselines"]
    assert "Why not more" not in page(frame, method="lp")["baselines"]
    assert "Why not more" not in page(frame, items=4)["baselines"]


def test_waves_that_count_on_a_sure_customer_are_not_said_to_go_on(page):
    frame = pd.DataFrame({"value": [100, 90, 80], "probability": [1, 0.5, 0.5]})
    changes = page(frame, rounds=2)["changes"]
    assert "One more item This plan's waves could run out too soon. A new plan" in changes
    assert "none passes 100% This plan would earn 100.00 (the same)" in changes


def test_the_highest_prices_are_listed_whatever_their_costs(page):
    frame = pd.DataFrame({"mean": 50, "cost": np.arange(120) / 10})
    offers = page(frame, demand="exponential", unit_cost="cost", items=200)["offers"]
    assert "the 100 of highest price" in offers
    assert "get an item Position 119 61.90" in offers


@pytest.mark.parametrize("name", sales.CASES)
def test_the_result_is_that_of_solve_table(name, tmp_path):
    frame, case = sales.table(), sales.CASES[name]
    options = {"by": "sale", "items": "stock", "exclude": "barred", **case.options}
    options |= {"quantity": "quantity"} if "rule" in options else {}
    options |= {"demand": "menu"} if name == "menu" else {}
    frame = frame.drop(columns=["price", "probability"]) if "demand" in case.options else frame
    got, wanted = lastcall.report(frame, tmp_path / "a.htm", **options), sales.solve(name, frame)
    pd.testing.assert_frame_equal(got.offers, wanted.offers)
    pd.testing.assert_frame_equal(got.summary, wanted.summary)
    made = Page(tmp_path / "a.htm")
    assert made.sections[:2] == ["decision", "attention"]
    assert f"{wanted.summary['revenue'].sum():,.2f}" in made["decision"]


def test_every_kind_of_frame_gives_the_same_page(page):
    frame = THREE.assign(day=[1, 1, 2], flight=["x", "x", "y"])
    pages = []
    for each in frame, pl.from_pandas(frame), pa.Table.from_pandas(frame):
        assert "In x / 1 A" in page(each, by=["flight", "day"])["offers"]
        pages.append(Path("plan.html").read_bytes())
    assert len(set(pages)) == 1


@pytest.mark.filterwarnings("error")
def test_names_stay_text(page):
    names = [*HOSTILE, "bell\a\u202e\uffff"]
    frame = pd.DataFrame({"sale": names, "customer": names, "value": 5, "probability": 0.5})
    made = page(frame, by="sale", name=HOSTILE[0])
    for name in [*HOSTILE, r"bell\x07\u202e\uffff"]:
        assert f"In {name} {name} 5.00" in made["offers"]
        assert any(name in figure for figure in made.figures)
    assert "script" not in {tag for tag, _ in made.tags}
    links = [link for _, each in made.tags for link in (each.get("src"), each.get("href")) if link]
    assert all(link.startswith("data:") for link in links)


@pytest.mark.filterwarnings("error", "ignore:the column .* is kept as")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (THREE[:0], {}),
        (THREE[:0], {"by": "value"}),
        (THREE, {"items": 0}),
        (THREE, {"items": 10**400, "max_offers": 0}),
        (THREE.assign(value=[1e250, 1e-300, -1e250]), {"turn_away_cost": 1e250}),
    ],
    ids=["nobody", "no sales", "no items", "no offers", "extremes"],
)
def test_odd_sales_get_a_page(page, kind, frame, options):
    made = page(for_every_kind(frame), **KINDS[kind], **options)
    assert made["decision"].startswith("The plan for a table Send ")
    assert not re.search(r"\b(nan|inf|None)\b", made.text)


def test_a_large_table_says_what_it_leaves_out(page):
    random, rows = np.random.default_rng(0), np.arange(30_000)
    names = pd.Series(rows // 3).map(lambda sale: f"{sale}{'&' * 300}")
    frame = pd.DataFrame({"sale": names, "value": random.random(30_000), "probability": 0.1})
    made = page(frame, by="sale")
    assert "Most of the stock stays unsold: 10,000 sales" in made["attention"]
    assert "The other 9,970 are left out" in made["sales"]
    assert re.search(r"The other 2\d,\d{3} are left out", made["offers"])
    assert Path("plan.html").stat().st_size < 300_000


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"quantity": "value", "rounds": 2}, lastcall.InputError, "quantity cannot be used with"),
        (
            {"rounds": 2, "priority": "value"},
            lastcall.InputError,
            "priority cannot be used with rounds",
        ),
        ({"rule": "stop"}, lastcall.InputError, "rule does not apply"),
        ({"ruel": "stop"}, TypeError, "'ruel'"),
        ({"demand": "cubic"}, lastcall.InputError, "demand must be one of"),
        ({"rounds": 2, "customer": "id"}, lastcall.InputError, "customer must name a column"),
        ({"path": "plan.csv"}, lastcall.InputError, "must end in one of .html"),
        ({"path": "absent/plan.html"}, lastcall.InputError, "there is no folder"),
        ({"path": None}, lastcall.InputError, "path must name a file"),
        ({"frame": dd.from_pandas(THREE, 1)}, lastcall.InputError, "compute a Dask frame first"),
    ],
)
def test_bad_arguments_write_nothing(page, options, error, message):
    with pytest.raises(error, match=message):
        lastcall.report(**{"frame": THREE, "path": "plan.html"} | options)
    assert not list(Path().iterdir())


def test_a_failed_write_leaves_the_old_page(page, monkeypatch):
    Path("plan.html").write_text("old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(lastcall.InputError, match="No space left"):
        page(THREE)
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [("plan.html", "old")]


def test_a_missing_package_is_named_before_the_frame_is_read(page, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(ImportError, match=r"plot extra: pip install jinja2$"):
        page("no frame")


def test_pages_on_several_threads_leave_the_callers_settings_alone(tmp_path):
    frame = pd.DataFrame({"sale": ["東京", "大阪"], "value": 5, "probability": 0.5})

    def write(number):
        lastcall.report(frame, tmp_path / f"{number}.html", by="sale")

    write(0)
    with (
        matplotlib.rc_context({"font.size": 30}),
        warnings.catch_warnings(record=True) as caught,
        ThreadPoolExecutor(3) as pool,
    ):
        warnings.simplefilter("always", UserWarning)
        before, sent = (dict.copy(matplotlib.rcParams), warnings.filters.copy()), 0
        jobs = [pool.submit(write, number) for number in (1, 2, 3)]
        while wait(jobs, timeout=0.02).not_done:
            warnings.warn("the caller's own", stacklevel=1)
            sent += 1
        assert (dict.copy(matplotlib.rcParams), warnings.filters) == before
    assert [job.result() for job in jobs] == [None] * 3
    own = [str(each.message) for each in caught if each.category is UserWarning]
    assert own == ["the caller's own"] * sent
    assert str(tmp_path) not in (tmp_path / "1.html").read_text("utf-8")
