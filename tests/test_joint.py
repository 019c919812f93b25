"""Sales that share customers: the plans, the bounds and the baseline."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy.optimize import linear_sum_assignment

import lastcall
from benches import shared_sales
from lastcall._solvers import master
from tests import oracles
from tests.signals import ends_on_ctrl_c

RULES = {
    "max_offers": "cap",
    "offer_cost": "postage",
    "turn_away_cost": "apology",
    "priority": "rank",
    "include": "must",
    "exclude": "barred",
}


def solve(frame, **options):
    options = {"by": "sale", "items": "items", "max_per_customer": 1, **options}
    return lastcall.solve_table(frame, **options)


def ruled(seed, sales, customers, each):
    """A shuffled table with a column for every rule. Those not in force are idle, and not named."""
    random, size = np.random.default_rng(seed), sales * each
    sale = np.arange(size) // each
    customer = np.concatenate([random.choice(customers, each, replace=False) for _ in range(sales)])
    limit = random.choice([0, 1, 2], customers, p=[0.05, 0.8, 0.15])[customer]
    must = (np.arange(size) == random.integers(size)) & (limit > 0)
    columns = {
        "cap": (random.integers(1, 4, sales)[sale], each),
        "postage": (random.random(size), 0.0),
        "apology": (random.random(size) * 8, 0.0),
        "rank": (random.integers(3, size=size), 0),
        "must": (must, False),
        "barred": (~must & (random.random(size) < 0.1), False),
    }
    rules = {name: column for name, column in RULES.items() if random.random() < 0.3}
    frame = pd.DataFrame(
        {
            "sale": sale,
            "customer": customer,
            "value": np.where(must, random.uniform(-5, 10), random.uniform(7, 10, size)),
            "probability": random.uniform(0.2, 0.7, size),
            "items": random.choice([1, 1, 2], sales)[sale],
            "limit": limit,
        }
        | {name: own if name in rules.values() else idle for name, (own, idle) in columns.items()}
    )
    return frame.sample(frac=1, random_state=seed), {"max_per_customer": "limit", **rules}


def score(rows, offers):
    """What each list nets in one sale, and -inf where it breaks a rule of that sale."""
    own = {name: rows[name].to_numpy() for name in rows}
    chances, apology = own["probability"], own["apology"]
    stakes = lastcall.expected_revenue(
        own["value"] + apology, chances, offers, items=own["items"][0], priority=own["rank"]
    )
    keeps = ((offers >= own["must"]) & ~(offers & own["barred"])).all(axis=1)
    keeps &= offers.sum(axis=1) <= own["cap"][0]
    return np.where(keeps, stakes - offers @ (own["postage"] + apology * chances), -np.inf)


def check_against(optimum, frame, options):
    result, best = solve(frame, **options), optimum(frame, score)
    offers, summary = result.offers, result.summary
    assert (offers.groupby("customer")["offer"].transform("sum") <= offers["limit"]).all()
    sales = offers.groupby("sale", sort=False)
    earned = [score(rows, rows["offer"].to_numpy()[None])[0] for _, rows in sales]
    assert_allclose(summary["revenue"], earned, atol=1e-11)
    assert summary["revenue"].sum() == pytest.approx(best, rel=2e-9)
    assert summary["upper_bound"].sum() >= best - 1e-12
    assert set(summary["status"]) == {"optimal"}
    return summary


def test_small_tables_are_exact_under_every_mix_of_rules():
    def one_for_each_item(rows, offers):
        most = max(rows["items"].iloc[0], rows["must"].sum())
        return np.where(offers.sum(axis=1) <= most, score(rows, offers), -np.inf)

    for seed in range(40):
        frame, options = ruled(seed, sales=3, customers=6, each=4)
        baseline = check_against(oracles.joint_optimum, frame, options)["assignment_revenue"].sum()
        assert baseline == pytest.approx(oracles.joint_optimum(frame, one_for_each_item))


def test_tables_that_need_branch_and_price_are_exact(monkeypatch):
    branched = set()

    class Watched(master.Master):
        def solve(self, pivots, **changes):
            branched.update([] if changes["allowed"].all() else [seed])
            return super().solve(pivots, **changes)

    monkeypatch.setattr(master, "Master", Watched)
    # The mixture is whole on about 24 seeds in 25, so most of these were picked for having one
    # that is not.
    for seed in 0, 1, 2, 10, 54, 83, 97:
        check_against(oracles.joint_optimum_by_milp, *ruled(seed, sales=16, customers=30, each=6))
    assert len(branched) >= 3


@pytest.mark.parametrize("limit", [1, 2])
def test_the_baseline_is_the_best_assignment(limit):
    frame = shared_sales.shifts(40, 60 if limit > 1 else 80)
    if limit > 1:
        frame = frame.with_columns(items=1)  # Then no sale can take two copies of one customer.
    weights = np.zeros((40, 80))
    weights[frame["sale"], frame["customer"]] = frame["value"] * frame["probability"]
    summary = solve(frame, max_per_customer=limit, gap=1).summary
    weights = np.tile(np.repeat(weights, summary["items"], axis=0), limit)
    best = weights[linear_sum_assignment(weights, maximize=True)].sum()
    assert summary["assignment_revenue"].sum() == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("options", [{}, {"max_offers": 2}, {"priority": "value"}])
def test_a_limit_that_cannot_bind_changes_nothing(options):
    frame = shared_sales.dispatch(30, 60)
    limited = solve(frame, max_per_customer=10**30, **options)
    free = solve(frame, max_per_customer=None, customer="customer", **options)
    assert_frame_equal(limited.offers, free.offers, check_exact=True)
    assert_frame_equal(limited.summary.drop("assignment_revenue"), free.summary, check_exact=True)


def test_a_group_gets_the_same_plan_in_any_table_on_any_number_of_threads():
    own, other = shared_sales.dispatch(40, 80), shared_sales.dense(5, 9)
    other = other.with_columns(pl.col("sale", "customer") + 100)
    alone = solve(own, gap=1e-5, threads=1)
    both = solve(pl.concat([other[::2], own, other[1::2]]), gap=1e-5, threads=2)
    assert_frame_equal(both.offers.filter(pl.col("sale") < 100), alone.offers, check_exact=True)
    assert_frame_equal(both.summary[5:], alone.summary, check_exact=True)


def test_linked_sales_share_a_verdict_and_split_their_bound():
    summary = solve(shared_sales.dense(12, 30), gap=0.5).summary
    revenue, bound = summary["revenue"].sum(), summary["upper_bound"].sum()
    assert summary["gap"].unique().to_list() == [pytest.approx(1 - revenue / bound)]
    assert 1e-3 < summary["gap"][0] <= 0.5
    assert (summary["upper_bound"] >= summary["revenue"]).all()


@pytest.mark.parametrize("seconds", [0, 0.002, 0.02])
def test_a_time_limit_leaves_a_plan_that_keeps_the_limits_and_a_true_bound(seconds):
    frame = shared_sales.dispatch(40, 100)
    best, result = solve(frame).summary, solve(frame, time_limit=seconds)
    assert result.offers.filter("offer")["customer"].is_unique().all()
    assert result.summary["revenue"].sum() >= best["assignment_revenue"].sum() * (1 - 1e-12)
    assert result.summary["upper_bound"].sum() >= best["revenue"].sum()


def test_lists_of_thousands_of_offers_come_near_their_bound():
    summary = solve(shared_sales.long_lists(3, 30_000), gap=0.01).summary
    assert (summary["status"] == "optimal").all()


def test_a_sale_with_no_link_earns_no_less_than_the_assignment_under_a_wide_gap():
    frame = pl.DataFrame({"customer": [0, 1], "value": [100, 1], "probability": 1})
    summary = solve(frame, by=None, items=2, gap=0.05).summary
    assert summary.select("revenue", "assignment_revenue", "status").row(0) == (101, 101, "optimal")


def test_an_assignment_that_is_cut_short_is_not_reported_but_serves_every_sale():
    rows = np.arange(6000)
    frame = pl.DataFrame({"sale": rows % 3, "customer": rows // 3, "probability": 0.5})
    frame = frame.with_columns(value=1 + pl.col("customer") + rows % 7 / 7)
    summary = solve(frame, items=600, time_limit=0).summary
    assert summary["assignment_revenue"].is_nan().all()
    assert summary["offers"].to_list() == [600] * 3


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_unit_of_money_makes_no_difference(scale):
    frame = shared_sales.dispatch(25, 50)
    usual, scaled = solve(frame), solve(frame.with_columns(pl.col("value") * scale))
    assert scaled.offers["offer"].equals(usual.offers["offer"])
    assert set(scaled.summary["status"]) == {"optimal"}


def test_progress_follows_a_group_while_it_is_planned():
    reports = []
    frame = shared_sales.dispatch(500, 1000)
    summary = solve(frame, time_limit=0.4, progress=lambda *each: reports.append(each)).summary
    revenues, bounds, done = np.array(reports).T
    assert len(reports) > 2
    assert reports[-1] == pytest.approx((summary["revenue"].sum(), summary["upper_bound"].sum(), 1))
    assert (np.diff(done) >= 0).all()
    assert (revenues <= bounds).all()


def test_ctrl_c_ends_the_search():
    frame = shared_sales.dispatch(1000, 2000)
    with ends_on_ctrl_c():
        solve(frame, time_limit=600)


def test_without_highs_s_answers_the_prices_still_give_a_plan_and_a_bound(monkeypatch):
    frame = shared_sales.dispatch(40, 80)
    best = solve(frame).summary["revenue"].sum()
    monkeypatch.setattr(master.Master, "solve", lambda *_, **__: None)
    summary = solve(frame).summary
    assert 0.98 * best <= summary["revenue"].sum()
    assert summary["upper_bound"].sum() >= best


def test_an_exception_in_the_master_problem_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(master.Master, "solve", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve(shared_sales.dispatch(40, 80), time_limit=600)


def test_the_taxi_batch_beats_the_plan_and_bound_of_a_separate_implementation(real_data):
    result = solve(shared_sales.taxi(real_data), gap=2e-4)
    revenue, bound = (result.summary[name].sum() for name in ("revenue", "upper_bound"))
    assert result.offers.filter("offer")["customer"].is_unique().all()
    assert shared_sales.TAXI_PLAN <= revenue <= shared_sales.TAXI_BOUND
    assert revenue <= bound <= revenue * (1 + 2.1e-4)


def test_a_published_optimum_is_proved(real_data):
    frame, total = shared_sales.weapon_target(real_data, "50x100x2")
    summary = solve(frame).summary
    shortfall = total - summary["revenue"].sum()
    assert shortfall == pytest.approx(shared_sales.SHORTFALLS["50x100x2"][0], rel=1e-6)
    assert set(summary["status"]) == {"optimal"}
