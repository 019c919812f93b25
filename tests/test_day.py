"""Timetables for sales that share customers: their figures, their bound and their arguments."""

import itertools
from dataclasses import replace
from functools import cache

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest

import lastcall
from benches import days
from benches.timetables import CURVES, SLOW, SPIKY, net_revenue
from lastcall import InputError, schedule

TERMS = {"by": "sale", "deadline": 60, "every": 20, "delays": SPIKY}
LIMITS = {"max_per_customer": 2, "max_wins": 1}


def table(sales, customers, seed=0):
    """Everyone in every sale."""
    random, size = np.random.default_rng(seed), sales * customers
    pairs = dict(zip(("sale", "customer"), np.divmod(np.arange(size), customers), strict=True))
    figures = {
        "value": random.uniform(20, 100, size),
        "probability": random.uniform(0.1, 0.9, size),
    }
    return pl.DataFrame(pairs | figures)


def log_of(*rows):
    names = ("sale", "customer", "sent_at", "outcome", "replied_at")
    return pl.DataFrame([(*row, None, None)[:5] for row in rows], names, orient="row")


def planned(result, column="send_at"):
    return result.offers.filter(pl.col(column).is_not_nan()).select("sale", "customer").rows()


def followed(day, result, seed):
    """The net of a day on which nobody plans again. It shares no code with our simulation."""
    times = np.fmin(result.offers["send_at"].to_numpy(), result.offers["standby_at"].to_numpy())
    world = days.World(day, seed)
    while world.now < day["deadline"].max():
        for row in np.flatnonzero(times == world.now):
            if world.may_ask[row]:
                world.send([row])
        world.wait_until(world.now + day.every)
    return world.net


@pytest.mark.parametrize(
    ("size", "changes", "has_standby"),
    [
        ((4, 6), {}, False),
        ((4, 6), {"max_per_customer": None, "delays": SLOW}, False),
        ((12, 24), {"max_per_customer": 1, "max_wins": None, "every": 10, "offer_cost": 1}, True),
        ((4, 6), {"max_per_customer": 3, "max_wins": 2, "more": {"order": "customer"}}, True),
    ],
)
def test_the_revenue_is_what_following_the_plan_earns(size, changes, has_standby):
    frame = table(*size).with_columns(items=1 + (pl.col("sale") == 3), deadline=60.0)
    if size == (12, 24):  # Offers are scarce, and any customer will do.
        frame = frame.with_columns(value=50.0, probability=0.5)
    day = replace(days.Day(frame, every=20, turn_away_cost=15), **changes)
    result = schedule.solve_table(frame, **day.terms)
    summary, nets = result.summary, np.array([followed(day, result, seed) for seed in range(1000)])
    assert (summary["standby"].sum() > 0) == has_standby
    ours = np.linalg.norm(summary["standard_error"])
    error = np.hypot(nets.std() / len(nets) ** 0.5, ours)
    assert abs(summary["revenue"].sum() - nets.mean()) < 3.5 * error
    assert 0 < ours < 0.01 * summary["revenue"].sum()
    assert set(summary["status"]) == {"feasible"}


def test_open_offers_to_one_customer_can_win_only_once():
    frame = table(2, 1).with_columns(value=pl.Series([100.0, 60]), probability=0.5)
    delays, log = schedule.Delays([40], [1]), log_of((0, 0, 0), (1, 0, 0))
    terms = TERMS | {"delays": delays, "turn_away_cost": 50}
    summary = schedule.solve_table(frame, log=log, now=20, max_wins=1, **terms).summary
    # Half of the replies are in, so each offer now has a chance of 1/3. Either may come first.
    wins = 1 / 3 * (1 - 1 / 6)
    errors = (summary["revenue"] - np.array([100, 60]) * wins) / summary["standard_error"]
    assert errors.abs().max() < 3.5
    sizes = np.array([100, 60]) * (wins * (1 - wins) / 20_000) ** 0.5
    assert summary["standard_error"].to_list() == pytest.approx(sizes, rel=0.02)
    assert summary["expected_turned_away"].sum() == 0


def best_timetables(frame, limit, terms):
    """The most that timetables earn which plan at most so many offers for each customer."""
    best = {(0,) * frame["customer"].n_unique(): 0.0}
    for rows in frame.partition_by("sale"):
        sale, own = (rows["value"].to_numpy(), rows["probability"].to_numpy()), {}
        for times in itertools.product([np.nan, 0, 20], repeat=len(rows)):
            used = tuple(~np.isnan(times))
            own[used] = max(own.get(used, 0), schedule.evaluate(*sale, times, **terms).revenue)
        before, best = best, {}
        for (used, net), (more, gain) in itertools.product(before.items(), own.items()):
            if max(both := tuple(np.add(used, more))) <= limit:
                best[both] = max(best.get(both, 0), net + gain)
    return max(best.values())


@pytest.mark.parametrize("are_alike", [False, True])
def test_short_lists_come_near_the_best_timetables_and_are_exact(are_alike):
    shares = []
    for seed, (sales, limit) in itertools.product(range(4), [(2, 1), (4, 1), (3, 2)]):
        frame = table(sales, 4, seed)
        if are_alike:
            frame = frame.with_columns(pl.col("value", "probability").gather(frame["customer"] % 2))
        terms = {"delays": [SPIKY, SLOW][seed % 2], "deadline": 40, "turn_away_cost": 10 * seed}
        result = schedule.solve_table(frame, by="sale", every=20, max_per_customer=limit, **terms)
        best, summary = best_timetables(frame, limit, terms), result.summary
        shares.append(summary["revenue"].sum() / best)
        assert summary["upper_bound"].sum() >= best
        if not summary["standby"].sum():
            sales = result.offers.select("sale", "value", "probability", "send_at").partition_by(
                "sale"
            )
            nets = [net_revenue(*rows.drop("sale").to_numpy().T, **terms) for rows in sales]
            assert summary["revenue"].to_list() == pytest.approx(nets, rel=1e-9)
            assert summary["standard_error"].sum() == 0
    assert min(shares) > 0.97
    assert np.mean(np.minimum(shares, 1)) > 0.998


def best_policy(frame, items, offers, wins, cost):
    """What the best policy earns if every reply comes at once, by dynamic programming."""
    rows = frame.rows()

    @cache
    def best(asked, won):
        found = 0.0
        for row, (sale, who, value, chance) in enumerate(rows):
            has_room = sum(rows[each][1] == who for each in asked) < offers
            may_win = sum(rows[each][1] == who for each in won) < wins
            if (
                row not in asked
                and has_room
                and may_win
                and sum(rows[each][0] == sale for each in won) < items
            ):
                yes, no = best(asked | {row}, won | {row}), best(asked | {row}, won)
                found = max(found, chance * (value + yes) + (1 - chance) * no - cost)
        return found

    return best(frozenset(), frozenset())


@pytest.mark.parametrize("seed", range(12))
def test_no_policy_earns_more_than_the_bound(seed):
    frame = table(*[(2, 3), (3, 2)][seed % 2], seed)
    items, offers, wins, cost = (
        np.random.default_rng(seed).integers([1, 1, 1, 0], [3, 4, 3, 9]).tolist()
    )
    terms = {"items": items, "max_per_customer": offers, "max_wins": wins, "offer_cost": cost}
    terms |= TERMS | {"delays": schedule.Delays([1], [1]), "every": 5}
    best = best_policy(frame, items, offers, wins, cost)
    for limit in None, 0:
        summary = schedule.solve_table(frame, **terms, time_limit=limit).summary
        assert summary["upper_bound"].sum() >= best * (1 - 1e-12)
        assert summary["revenue"].sum() <= best + 4 * summary["standard_error"].sum() + 1e-9


@pytest.mark.parametrize("curve", CURVES)
def test_the_bound_is_tighter_than_the_linear_programme(curve):
    day = replace(days.clinic(0), delays=CURVES[curve])
    summary = schedule.solve_table(day.table, **day.terms).summary
    assert summary["revenue"].sum() < summary["upper_bound"].sum() < days.linear_bound(day)


@pytest.mark.parametrize("limit", [1, 2, None])
def test_the_bound_of_equal_sales_is_near_the_linear_programme(limit):
    day = replace(days.equal_slots(0), max_per_customer=limit)
    bound = schedule.solve_table(day.table, **day.terms).summary["upper_bound"].sum()
    assert bound < 1.05 * days.linear_bound(day)


def test_sales_do_not_all_ask_the_best_customer():
    frame = table(4, 4).with_columns(value=100.0 - pl.col("customer"), probability=0.95)
    result = schedule.solve_table(frame, **TERMS | {"every": 60}, max_wins=1, turn_away_cost=200)
    assert sorted(result.offers.filter("offer")["customer"]) == [0, 1, 2, 3]


def test_a_small_sale_with_no_link_gets_its_best_timetable():
    frame = table(3, 4).with_columns(customer=pl.int_range(12))
    alone, shared = (schedule.solve_table(frame, **TERMS, **more) for more in ({}, LIMITS))
    assert shared.offers["send_at"].equals(alone.offers["send_at"])
    assert shared.summary["revenue"].equals(alone.summary["revenue"])


def test_the_bound_of_a_sale_with_no_link_allows_for_planning_again():
    frame = table(1, 4).with_columns(
        value=pl.Series([90.0, 10, 20, 30]), probability=pl.Series([0.2, 0.8, 0.8, 0.6])
    )
    terms = {"delays": schedule.Delays([1], [1]), "items": 2, "turn_away_cost": 50, "deadline": 40}
    summary = schedule.solve_table(frame, **TERMS | terms, **LIMITS).summary
    assert summary["status"].item() == "feasible"
    assert summary["upper_bound"].item() == pytest.approx(best_policy(frame, 2, 2, 1, 0))


@pytest.mark.parametrize("limits", [{"max_wins": 1}, LIMITS])
def test_a_cheap_sale_asks_a_customer_after_a_dear_one_has(limits):
    columns = {"value": [1000.0, 100], "probability": [0.3, 0.9], "ends": [20, 60]}
    frame = table(2, 1).with_columns(**pl.DataFrame(columns).to_dict())
    terms = TERMS | {"delays": schedule.Delays([1], [1]), "deadline": "ends"}
    result = schedule.solve_table(frame, **terms, **limits)
    assert result.offers["send_at"].to_list() == [0, 20]
    assert result.summary["revenue"].sum() == pytest.approx(300 + 0.7 * 90, rel=0.03)


@pytest.mark.parametrize(
    ("size", "every", "items"), [((3, 2), 10, 1), ((5, 10), 0.2, 1), ((3, 300), 20, 80)]
)
def test_with_no_time_there_is_still_a_fair_plan(size, every, items):
    terms = TERMS | LIMITS | {"every": every, "items": items}
    summary = schedule.solve_table(table(*size), **terms, time_limit=0).summary
    assert summary["revenue"].sum() > 0.4 * summary["upper_bound"].sum()


def test_the_error_allows_for_acceptances_that_are_too_rare_to_be_drawn():
    frame = table(2, 1).with_columns(value=1e8, probability=1e-7)
    summary = schedule.solve_table(frame, **TERMS, max_wins=1).summary
    assert (abs(summary["revenue"] - 8.1) < summary["standard_error"]).all()


def test_the_plan_is_the_same_on_any_threads_and_beside_other_groups():
    first = days.clinic(1, 5, 20, 10).table
    other = first.with_columns(pl.col("sale", "customer") + 100)
    alone = schedule.solve_table(first, **TERMS, **LIMITS, threads=1)
    both = schedule.solve_table(pl.concat([other, first]), **TERMS, **LIMITS, threads=3)
    assert both.offers.tail(len(first)).equals(alone.offers)
    assert both.summary.tail(5).equals(alone.summary)


def test_the_limits_count_the_log_and_may_be_columns():
    frame = table(3, 3).with_columns(texts=pl.col("customer") + 1, wins=2 - pl.col("customer") // 2)
    log = log_of((0, 0, 0, "declined"), (0, 1, 0, "declined"), (0, 2, 0, "accepted"), (1, 2, 0))
    limits = {"max_per_customer": "texts", "max_wins": "wins"}
    result = schedule.solve_table(frame, log=log, now=20, **TERMS, **limits)
    assert [who for _, who in planned(result)] == [1]
    assert result.offers.filter("withdraw").select("sale", "customer").rows() == [(1, 2)]
    assert result.summary.select("open", "withdraw").sum().row(0) == (0, 1)


@pytest.mark.parametrize(
    ("gone", "counts"),
    [
        ((9, 0, 1000, "accepted"), True),
        ((9, 0, 990, "accepted", 1005), True),
        ((9, 0, 900), True),
        ((9, 0, 900, "accepted", 905), True),
        ((9, 0, 999, "declined"), True),
        ((9, 0, 980, "declined", 1010), False),
        ((9, 0, 600, "accepted"), False),
        ((9, 0, 600), False),
    ],
)
def test_a_sale_that_has_left_the_list_counts_if_it_ran_beside_one_that_is_there(gone, counts):
    terms = TERMS | {"log": log_of(gone, (0, 1, 1000, "declined")), "now": 1020, "deadline": 1060}
    result = schedule.solve_table(table(2, 2), **terms, max_per_customer=1)
    assert len(planned(result)) == (not counts)


@pytest.mark.parametrize(
    ("won_at", "now", "counts"),
    [
        ("05 00:30", "05 16:00", True),
        ("04 23:00", "05 01:00", True),
        ("04 17:00", "05 08:00", False),
    ],
)
def test_the_limits_hold_for_all_of_today_and_through_a_night(won_at, now, counts):
    times = {"now": f"2027-01-{now}", "deadline": "+1h", "every": "20m", "timezone": "Asia/Tokyo"}
    log = log_of((9, 0, f"2027-01-{won_at}", "accepted"))
    terms = TERMS | times | {"delays": schedule.Delays(["1m", "2d"], [0.5, 1]), "log": log}
    offers = schedule.solve_table(table(2, 1), **terms, max_wins=1).offers
    assert offers["offer"].any() != counts


def test_an_opt_out_ends_open_offers_too():
    log = log_of((0, 0, 0, "STOP"), (1, 0, 0), (0, 7, 0, "STOP"), (1, 7, 0))
    result = schedule.solve_table(table(2, 2), log=log, now=20, **TERMS, **LIMITS)
    assert result.offers.filter("withdraw").select("sale", "customer").rows() == [(1, 0)]
    assert result.summary["open"].sum() == 0


def test_a_winner_may_leave_the_list_with_an_offer_still_open():
    log = log_of((0, 7, 0, "accepted"), (1, 7, 0), (1, 0, 0, "declined"))
    result = schedule.solve_table(table(2, 2), log=log, now=20, **TERMS, **LIMITS)
    assert planned(result) == [(1, 1)]
    with pytest.raises(InputError, match="'7' has an open offer, but is not on the list"):
        schedule.solve_table(table(2, 2), log=log[1:], now=20, **TERMS, **LIMITS)


@pytest.mark.parametrize("limits", [{}, LIMITS])
@pytest.mark.parametrize("log", [None, log_of((0, 0, 0))])
def test_a_sale_whose_deadline_has_passed_is_closed(limits, log):
    frame = table(2, 3).with_columns(ends=20 + 40 * pl.col("sale"))
    result = schedule.solve_table(frame, log=log, now=20, **TERMS | {"deadline": "ends"}, **limits)
    assert {sale for sale, _ in planned(result)} == {1}
    assert (
        result.summary.select("open", "revenue", "upper_bound", "sellout_probability").row(0)
        == (0,) * 4
    )


def test_a_result_can_be_planned_again_and_an_empty_table_is_planned():
    once = schedule.solve_table(table(2, 3), **TERMS, **LIMITS).offers
    assert once.columns[-4:] == ["offer", "send_at", "standby_at", "withdraw"]
    assert schedule.solve_table(once, **TERMS, **LIMITS).offers.equals(once)
    for by in "sale", None:
        none = schedule.solve_table(table(2, 3).clear(), **TERMS | {"by": by}, **LIMITS)
        assert none.offers.columns == once.columns


def test_dask_gives_what_pandas_does():
    groups = [table(3, 4, n).with_columns(pl.col("sale", "customer") + 10 * n) for n in range(4)]
    frame = pl.concat(groups).to_pandas().sample(frac=1, random_state=0)
    # The sale that has left the list ran only beside one of another group.
    log = log_of((0, 0, 0), (99, 31, 5, "accepted"), (20, 21, 10, "accepted"), (21, 21, 10))
    terms = TERMS | LIMITS | {"log": log, "now": 20, "deadline": 80}
    wanted = schedule.solve_table(frame, **terms)
    found = schedule.solve_table(dd.from_pandas(frame, 5, sort=False), **terms)
    pd.testing.assert_frame_equal(found.offers.compute(), wanted.offers)
    pd.testing.assert_frame_equal(found.summary.compute(), wanted.summary, check_dtype=False)
    assert wanted.offers.query("customer == 31")["send_at"].isna().all()
    assert wanted.offers["withdraw"].sum() == 1


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"max_wins": -1}, "max_wins must be"),
        ({"max_wins": "sale"}, "must be the same in all the rows of a customer, not 0 and 1"),
        ({"max_wins": 1, "allow_duplicates": True}, "max_wins counts offers by id"),
        ({"max_wins": 1, "customer": "who"}, "who"),
    ],
)
def test_bad_limits_are_refused(changes, problem):
    with pytest.raises(InputError, match=problem):
        schedule.solve_table(table(2, 2), **TERMS, **changes)


def test_a_plain_table_refuses_max_wins_and_points_to_timetables():
    with pytest.raises(InputError, match=r"^max_wins cannot .* use lastcall.schedule.solve_table"):
        lastcall.solve_table(table(2, 2), by="sale", max_per_customer=2, max_wins=1)
