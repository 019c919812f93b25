"""Timetables from arrays: what they earn, how good they are, and what is refused."""

import itertools
import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import lastcall
from benches.families import SHAPES, draw
from benches.timetables import (
    SLOW,
    SPIKY,
    fixed_batches,
    keeps_order,
    net_revenue,
    replied,
    simulate,
)
from lastcall import InputError, schedule
from lastcall.schedule import Delays

THREE = [30, 11, 10], [0.2, 0.6, 1.0]
TIMES = {"delays": SPIKY, "deadline": 30, "every": 5}


def sale(seed, size):
    """A list, and the terms of its sale apart from `every`."""
    random = np.random.default_rng(seed)
    values, probabilities = draw(SHAPES[seed % len(SHAPES)], size, seed)
    terms = {
        "items": int(random.integers(1, 5)),
        "delays": (SPIKY, SLOW)[seed % 2],
        "deadline": float(random.choice([28, 60, 400])),
        "expires_after": random.choice([None, None, 4, 25]),
        "offer_cost": random.choice([0, 0.01]) * np.mean(values * probabilities),
        "turn_away_cost": random.choice([0, 1, 3]) * values.mean() * random.random(size),
    }
    return values, probabilities, terms


def any_times(seed, size, deadline):
    random = np.random.default_rng(seed)
    return np.where(random.random(size) < 0.8, deadline * random.random(size).round(1), np.nan)


@pytest.mark.parametrize("seed", range(30))
def test_a_revenue_is_that_of_the_numpy_twin(seed):
    values, probabilities, terms = sale(seed, 1 + seed)
    send_at = any_times(seed, len(values), terms["deadline"])
    found = schedule.evaluate(values, probabilities, send_at, **terms)
    expected = net_revenue(values, probabilities, send_at, nodes=16, **terms)
    assert found.revenue == pytest.approx(expected, rel=1e-9)
    paid = found.paid_for_offers + found.paid_for_turn_aways
    assert found.gross_revenue - paid == pytest.approx(found.revenue)


@pytest.mark.parametrize("seed", range(6))
def test_every_figure_is_that_of_single_events(seed):
    values, probabilities, terms = sale(seed, 14)
    plan = schedule.solve(values, probabilities, every=terms["deadline"] / 6, **terms)
    nothing = np.zeros(14)
    free = terms | {"offer_cost": 0, "turn_away_cost": 0}
    for expected, prizes, own in [
        (plan.revenue, values, terms),
        (plan.expected_sold, nothing + 1, free),
        (-plan.expected_turned_away, nothing, free | {"turn_away_cost": 1}),
        (-plan.expected_offers, nothing, free | {"offer_cost": 1}),
    ]:
        runs = simulate(prizes, probabilities, plan.send_at, 20_000, **own)
        assert abs(runs.mean() - expected) <= 4 * runs.std() / len(runs) ** 0.5 + 3e-4


@pytest.mark.parametrize("size", [300, 20_000])
def test_a_crowd_that_replies_at_once_is_the_plain_sale(size):
    values, probabilities = draw("uniform", size)
    terms = {"items": 7, "turn_away_cost": 0.01}
    found = schedule.evaluate(
        values, probabilities, np.zeros(size), delays=SPIKY, deadline=400, **terms
    )
    expected = lastcall.expected_revenue(values, probabilities, **terms)
    assert (found.revenue, found.sellout_probability) == pytest.approx((expected, 1), rel=1e-9)


@pytest.mark.parametrize("after", [1e-3, 1e-9, 1e-90])
def test_instant_replies_are_asking_one_by_one(after):
    plan = schedule.solve(*THREE, delays=Delays([after], [1]), deadline=3e3, every=1e3)
    assert plan.send_at.tolist() == [0, 1e3, 2e3]
    assert plan.revenue == pytest.approx(6 + 0.8 * (6.6 + 4), rel=1e-7)


def test_a_high_cost_that_is_never_paid_takes_no_digits():
    terms = {"delays": Delays([1], [1]), "deadline": 15, "turn_away_cost": 1e9}
    plan = schedule.solve(*THREE, every=5, **terms)
    assert plan.revenue == pytest.approx(14.48, rel=1e-12)
    assert plan.expected_turned_away == 0


@pytest.mark.parametrize("seed", range(9))
def test_one_send_time_is_the_plain_sale(seed):
    values, probabilities, terms = sale(seed, 10 * 3 ** (seed % 4))
    cap = [None, 5][seed % 2]
    plan = schedule.solve(values, probabilities, every=1000, max_offers=cap, **terms)
    window = min(terms.pop("deadline"), terms.pop("expires_after") or np.inf)
    chances = probabilities * replied(terms.pop("delays"), window)
    plain = lastcall.solve(values, chances, max_offers=cap, **terms)
    assert (plan.revenue, plan.status) == (pytest.approx(plain.revenue, rel=1e-9), plain.status)
    assert plan.offer.sum() == plain.offer.sum() == np.isfinite(plan.send_at).sum()


@pytest.mark.parametrize("seed", range(12))
def test_a_short_list_gets_the_best_timetable(seed):
    values, probabilities, terms = sale(seed, 4)
    order, cap = [None, [2, 0, 1, 1], [0, 1, 2, 3]][seed % 3], [4, 1, 2, 4][seed % 4]
    every = terms["deadline"] / 3
    plan = schedule.solve(values, probabilities, every=every, order=order, max_offers=cap, **terms)

    def is_allowed(times):
        sizes = np.unique(times[times >= 0], return_counts=True)[1]
        return (order is None or keeps_order(times, order)) and sizes.max(initial=0) <= cap

    every_one = np.array(list(itertools.product([np.nan, 0, every, 2 * every], repeat=4)))
    allowed = filter(is_allowed, every_one)
    best = max(schedule.evaluate(values, probabilities, each, **terms).revenue for each in allowed)
    assert (plan.revenue, plan.status) == (pytest.approx(best, rel=1e-9), "optimal")
    assert is_allowed(plan.send_at)


def test_timetables_are_counted_as_the_rules_leave_them():
    values, probabilities = draw("uniform", 400)
    terms = {"items": 2, "delays": SLOW, "deadline": 60, "every": 30}
    assert schedule.solve(values, probabilities, order=np.arange(400), **terms).status == "optimal"
    assert schedule.solve(values[:300], probabilities[:300], max_offers=1, **terms).gap == 0


@pytest.mark.parametrize("seed", range(18))
def test_a_long_list_keeps_its_rules_and_beats_the_best_batches(seed):
    values, probabilities, terms = sale(seed, 40)
    random, every = np.random.default_rng(seed), terms["deadline"] / 5
    order = [None, random.permutation(40), random.integers(4, size=40)][seed % 3]
    cap, barred = [40, 3][seed % 2], np.arange(40) >= 36
    rules = {"order": order, "max_offers": cap, "exclude": barred}
    plan = schedule.solve(values, probabilities, every=every, **rules, **terms)
    times = plan.send_at
    assert np.isnan(times[barred]).all()
    assert np.isin(times[times >= 0], every * np.arange(5)).all()
    assert np.unique(times[times >= 0], return_counts=True)[1].max(initial=0) <= cap
    assert order is None or keeps_order(times[:36], order[:36])
    assert_array_equal(plan.offer, times == 0)
    assert plan.revenue == pytest.approx(net_revenue(values, probabilities, times, **terms))

    def in_batches(size, interval):
        own = fixed_batches(values[:36], probabilities[:36], size, interval, rules_of_36)
        return schedule.evaluate(values, probabilities, np.r_[own, [np.nan] * 4], **terms).revenue

    rules_of_36 = None if order is None else order[:36]
    pairs = itertools.product(range(1, cap + 1), every * np.arange(1, 6))
    best = max(0, *itertools.starmap(in_batches, pairs))
    assert plan.batches.revenue == pytest.approx(best, rel=1e-6)
    assert best == 0 or in_batches(plan.batches.size, plan.batches.interval) == pytest.approx(best)
    assert plan.batches.revenue <= plan.revenue <= plan.upper_bound


@pytest.mark.parametrize("size", [3, 12])
@pytest.mark.parametrize("seed", range(10))
def test_time_to_spare_puts_off_no_offer(seed, size):
    values, probabilities = draw(SHAPES[seed % 9], size, seed)
    terms = {"delays": Delays([5], [1]), "deadline": 300, "every": 10}
    times = np.unique(schedule.solve(values, probabilities, **terms).send_at)
    assert_array_equal(times[times >= 0], 10 * np.arange((times >= 0).sum()))
    assert schedule.solve(values[:3], probabilities[:3], items=3, **terms).offer.all()


@pytest.mark.parametrize("items", [1, 4])
def test_equal_values_with_no_costs_are_proved(items):
    chances = draw("upgrades", 100)[1] * 4 % 1
    plan = schedule.solve(np.ones(100), chances, items=items, delays=SLOW, deadline=180, every=5)
    assert plan.status == "optimal"


def test_any_number_of_threads_gives_the_same_plan():
    values, probabilities, terms = sale(1, 80)
    terms |= {"every": 10, "order": np.arange(80) % 7}
    plans = [schedule.solve(values, probabilities, threads=n, **terms) for n in (1, 2)]
    assert plans[0] == plans[1] == pickle.loads(pickle.dumps(plans[0]))


def test_no_time_still_gives_a_true_answer():
    values, probabilities, terms = sale(2, 200)
    plan = schedule.solve(values, probabilities, every=5, time_limit=0, **terms)
    assert plan.revenue == pytest.approx(net_revenue(values, probabilities, plan.send_at, **terms))
    assert plan.upper_bound >= schedule.solve(values, probabilities, every=5, **terms).revenue
    assert schedule.solve(*THREE, **TIMES, time_limit=0).status == "feasible"


@pytest.mark.parametrize("every", [5, 30])
@pytest.mark.parametrize(
    ("values", "probabilities", "terms"),
    [
        ([], [], {}),
        (*THREE, {"items": 0}),
        (*THREE, {"max_offers": 0}),
        (*THREE, {"offer_cost": 50}),
        ([0, -5] * 20, [0.5] * 40, {}),
        ([5] * 40, [0] * 40, {}),
        (*THREE, {"delays": Delays([40, 50], [0, 1])}),
    ],
)
def test_a_sale_with_nothing_to_gain_sends_nothing(values, probabilities, terms, every):
    plan = schedule.solve(values, probabilities, **TIMES | {"every": every} | terms)
    assert (plan.revenue, plan.status, plan.batches.size) == (0, "optimal", 0)
    assert np.isnan(plan.send_at).all()


def test_more_items_than_customers_go_out_at_once():
    plan = schedule.solve(*THREE, **TIMES, items=10**30)
    assert (plan.offer.all(), plan.sellout_probability, plan.items) == (True, 0, 10**30)
    assert plan.revenue == pytest.approx(22.6 * replied(SPIKY, 30))


@pytest.mark.parametrize(
    "minutes", [lambda n: timedelta(minutes=n), lambda n: np.timedelta64(n, "m"), "{}m".format]
)
def test_lengths_of_time_give_the_plan_that_numbers_do(minutes):
    delays = Delays([minutes(int(each)) for each in SPIKY.after], SPIKY.share)
    terms = {"delays": delays, "deadline": minutes(30), "expires_after": minutes(7)}
    plan = schedule.solve(*THREE, every=minutes(5), **terms)
    plain = schedule.solve(*THREE, **TIMES, expires_after=7)
    assert_array_equal(plan.send_at / np.timedelta64(1, "m"), plain.send_at)
    assert plan.batches.interval == timedelta(minutes=plain.batches.interval)
    for times in plan.send_at, plan.send_at.tolist():
        assert schedule.evaluate(*THREE, times, **terms).revenue == pytest.approx(plain.revenue)


@pytest.mark.parametrize(
    ("after", "share", "message"),
    [
        ([1, 5, 9], [0.5, 0.4, 1], r"share\[1\] falls from 0.5 to 0.4"),
        ([1, 5], [0.5, 0.9], "share must end at 1, not 0.9"),
        ([1, 5], [50, 100], r"share\[0\] must be between 0 and 1"),
        ([1, 5], [1], "share has 1 entries, but there are 2 delays"),
        ([5, 5], [0.5, 1], r"after\[1\] must be longer"),
        ([0, 5], [0.5, 1], r"after\[0\] must be a positive length"),
        ([1, "5m"], [0.5, 1], r"after\[1\] has a date or a unit, but other"),
        (["1:30"], [1], r"after\[0\] must be a number, or a length of time"),
        (["5M"], [1], r"after\[0\] must be a number, or a length of time"),
        ([], [], "after must have at least one delay"),
    ],
)
def test_a_bad_curve_is_refused(after, share, message):
    with pytest.raises(InputError, match=message):
        Delays(after, share)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"deadline": 0}, "deadline must be a positive length"),
        ({"deadline": np.nan}, "deadline must be a positive length"),
        ({"every": -1}, "every must be a positive length"),
        ({"every": "5m"}, "delays is a plain number, but other times have"),
        ({"expires_after": timedelta(1)}, "expires_after has a date or a unit"),
        ({"delays": None}, "delays must say how soon customers reply"),
        ({"every": 0.01}, "every gives 3,000 send times, but the limit is 2,000"),
        ({"every": 1e-99}, "the limit is 2,000"),
        ({"turn_away_cost": 1e12}, "turn_away_cost must be at most 100,000,000 times"),
        ({"priority": [1, 2, 3]}, "priority cannot be honoured by lastcall.schedule.solve"),
        ({"max_wins": 1}, "max_wins cannot be honoured"),
        ({"order": [1, 2]}, "order has length 2"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        schedule.solve(*THREE, **TIMES | terms)


def test_a_sale_past_a_limit_is_refused():
    values, probabilities = draw("uniform", 3000)
    with pytest.raises(InputError, match="items must be at most 1,000"):
        schedule.solve(values, probabilities, items=1001, **TIMES)
    with pytest.raises(InputError, match="1,500 send times × 7 delays × 100 items"):
        schedule.solve(values, probabilities, items=100, **TIMES | {"every": 0.02})
    with pytest.raises(InputError, match="send_at gives 3,000 send times"):
        schedule.evaluate(values, probabilities, values, delays=SPIKY, deadline=2)


@pytest.mark.parametrize(
    ("send_at", "message"),
    [
        ([0, -1, 0], r"send_at\[1\] must be 0 or later"),
        ([True, False, True], "not True and False"),
        ([0, 0], "send_at has length 2"),
        (np.zeros(3, "timedelta64[s]"), "send_at has a date or a unit"),
        (pd.Series([0, 5, 9], index=[2, 1, 0]), "shares labels with values"),
    ],
)
def test_a_bad_timetable_is_refused(send_at, message):
    with pytest.raises(InputError, match=message):
        schedule.evaluate(pd.Series(THREE[0]), THREE[1], send_at, delays=SPIKY, deadline=30)
