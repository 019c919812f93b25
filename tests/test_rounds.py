"""Offers in waves, against a plain recursion and against playing the sale out."""

import pickle
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import lastcall
from benches.families import FAMILIES, draw, load
from lastcall import InputError, rounds
from tests import oracles
from tests.signals import ends_on_ctrl_c


def outcomes(values, probabilities, items):
    """What one wave earns, and the chance that 0, 1, ... accept, short of selling out."""
    chances, takings = np.ones(1), np.zeros(1)
    for v, p in zip(values, probabilities, strict=True):
        takings = np.convolve(takings, [1 - p, p]) + np.convolve(chances, [0, p * v])
        chances = np.convolve(chances, [1 - p, p])
    return takings[1:] @ np.minimum(1, items / np.arange(1, len(takings))), chances[:items]


def best_policy(values, probabilities, items, waves):
    @cache
    def send(wave, items):
        return outcomes(values[list(wave)], probabilities[list(wave)], items)

    @cache
    def best(left, items, waves):
        def worth(wave):
            now, chances = send(wave, items)
            rest = tuple(at for at in left if at not in wave)
            return now + sum(p * best(rest, items - n, waves - 1) for n, p in enumerate(chances))

        sizes = range(len(left) + 1 if waves else 0)
        return max((worth(wave) for n in sizes for wave in combinations(left, n)), default=0)

    return best(tuple(range(len(values))), items, waves)


def one_by_one(values, probabilities, items):
    chances, revenue = np.ones(1), 0
    for at in np.argsort(-values):
        revenue += chances.sum() * probabilities[at] * max(values[at], 0)
        chances = np.convolve(chances, [1 - probabilities[at], probabilities[at]])[:items]
    return revenue


def earned(policy, values, probabilities, state=None):
    """What following `next_offer` earns, summed over every outcome."""

    @cache
    def follow(marks, items, waves):
        contacted = np.frombuffer(marks, dtype=bool)
        offer = policy.next_offer(contacted, items_left=items, rounds_left=waves)
        assert not (offer & (contacted | (values <= 0) | (probabilities == 0))).any()
        if not waves:
            return 0
        now, chances = outcomes(values[offer], probabilities[offer], items)
        after = (contacted | offer).tobytes()
        likely = [(n, p) for n, p in enumerate(chances) if p > 1e-14]
        return now + sum(p * follow(after, items - n, waves - 1) for n, p in likely)

    contacted, items, waves = state or (np.zeros(len(values), bool), policy.items, policy.rounds)
    return follow(contacted.tobytes(), items, waves)


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


@settings(oracles.seeded, max_examples=100)
@given(oracles.customers(6), st.integers(0, 4), st.integers(2, 4))
def test_a_short_list_gets_the_best_policy(sale, items, waves):
    policy = rounds.solve(*sale, items=items, rounds=waves)
    best = best_policy(*sale, items, waves)
    assert policy.status == "optimal"
    assert policy.revenue == close(best)
    assert policy.upper_bound >= best
    assert earned(policy, *sale) == close(policy.revenue)


@pytest.mark.parametrize("family", FAMILIES)
def test_twelve_customers_are_solved_with_no_time_at_all(family):
    sale = draw(family, 12)
    policy = rounds.solve(*sale, items=2, rounds=3, time_limit=0)
    assert policy.status == "optimal"
    assert earned(policy, *sale) == close(policy.revenue)


@pytest.mark.parametrize("time_limit", [None, 0, 0.003])
@pytest.mark.parametrize("family", FAMILIES)
def test_following_a_pickled_policy_earns_its_revenue(family, time_limit):
    sale = draw(family, 300)
    planned = rounds.solve(*sale, items=3, rounds=3, time_limit=time_limit)
    policy = pickle.loads(pickle.dumps(planned))
    assert policy == planned
    assert earned(policy, *sale) == close(policy.revenue)
    assert policy.revenue <= policy.upper_bound <= one_by_one(*sale, 3) * (1 + 1e-11)


def test_rounds_that_a_hurried_plan_cannot_use_earn_nothing():
    sale = draw("upgrades", 400)
    policy = rounds.solve(*sale, items=2, rounds=40, time_limit=0)
    assert policy.status == "feasible"
    assert earned(policy, *sale) == close(policy.revenue)


def test_playing_the_sale_out_earns_the_revenue():
    values, probabilities = draw("upgrades", 80)
    policy, random = (
        rounds.solve(values, probabilities, items=3, rounds=3),
        np.random.default_rng(0),
    )

    def play():
        contacted, items, revenue = np.zeros(80, bool), 3, 0
        for waves in (3, 2, 1):
            offer = policy.next_offer(contacted, items, waves)
            buyers = random.permutation(values[offer & (random.random(80) < probabilities)])[:items]
            contacted, items, revenue = (
                contacted | offer,
                items - len(buyers),
                revenue + sum(buyers),
            )
        return revenue

    runs = np.array([play() for _ in range(8000)])
    error = runs.std() / np.sqrt(len(runs))
    assert (
        abs(runs.mean() - policy.revenue) < 4 * error < policy.revenue - policy.revenue_by_rounds[0]
    )


def test_any_state_of_a_short_list_is_played_best():
    random = np.random.default_rng(0)
    for values, probabilities, items in oracles.sales(30, 7):
        policy = rounds.solve(values, probabilities, items=items, rounds=3)
        contacted, left = random.random(len(values)) < 0.3, random.integers(1, 5, 2).tolist()
        best = best_policy(values[~contacted], probabilities[~contacted], *left)
        assert earned(policy, values, probabilities, (contacted, *left)) == close(best, 1e-8)


@pytest.mark.parametrize("waves", [3, 1000])
def test_a_skipped_customer_or_a_returned_item_is_planned_afresh(waves):
    values, probabilities = draw("upgrades", 200)
    policy = rounds.solve(values, probabilities, items=3, rounds=waves)
    first = policy.next_offer()
    skipped = first & (values < values.max())
    for contacted, items in (skipped, 2), (first, 4):
        fresh = rounds.solve(values, probabilities * ~contacted, items=items, rounds=2)
        assert_array_equal(policy.next_offer(contacted, items, 2), fresh.next_offer())
    assert policy.next_offer(skipped, 2, 2)[values.argmax()]
    for state in (first, 0, 2), (first, 2, 0), (np.ones(200, bool), 2, 2):
        assert not policy.next_offer(*state).any()


@pytest.mark.parametrize("family", FAMILIES)
def test_one_round_is_solve_and_more_never_earn_less(family):
    sale = draw(family, 50)
    plan = lastcall.solve(*sale, items=3)
    policies = [rounds.solve(*sale, items=3, rounds=waves) for waves in (1, 2, 3, 4, 11, 12, 50)]
    one, *_, ample = policies
    assert (one.revenue, one.upper_bound, one.status) == (plan.revenue, plan.upper_bound, "optimal")
    assert_array_equal(one.next_offer(), plan.offer)

    revenues = np.array([policy.revenue for policy in policies])
    assert (np.diff(revenues) >= -1e-13 * revenues[0]).all()
    assert ample.revenue_by_rounds[:4] == close(revenues[:4], 1e-13)
    assert ample.status == "optimal"
    assert ample.revenue == close(one_by_one(*sale, 3))
    assert earned(ample, *sale) == close(ample.revenue)


def test_the_bank_list_gains_from_three_rounds(real_data):
    policy = rounds.solve(*load(real_data, "bank"), items=4, rounds=3)
    assert policy.revenue_by_rounds[0] == pytest.approx(262470.696864, abs=1e-6)
    assert policy.revenue > 1.0958 * policy.revenue_by_rounds[0]
    assert policy.gap < 0.009


def test_a_few_high_values_before_a_long_slight_tail():
    values = np.r_[1e9, 8e8, 5e8, np.linspace(2, 1, 600_000)]
    probabilities = np.r_[0.5, 0.5, 0.5, np.full(600_000, 1e-6)]
    policy = rounds.solve(values, probabilities, rounds=3, time_limit=0)
    assert policy.revenue == pytest.approx(0.5e9 + 0.25 * 8e8 + 0.125 * 5e8)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_scaling_the_values_scales_the_answer(scale):
    values, probabilities = draw("upgrades", 60)
    plain, scaled = (rounds.solve(values * s, probabilities, items=2, rounds=3) for s in (1, scale))
    assert scaled.revenue == close(plain.revenue * scale)
    assert scaled.upper_bound == close(plain.upper_bound * scale)


def test_counts_may_be_vast():
    policy = rounds.solve([3, 2, -1], [0.5, 1, 1], items=10**30, rounds=10**30)
    assert (policy.revenue, policy.status) == (3.5, "optimal")
    assert policy.next_offer().tolist() == [True, True, False]


def test_a_policy_keeps_its_own_customers_and_prints_briefly():
    values = np.array([30.0, 11, 10])
    policy = rounds.solve(values, [0.2, 0.6, 1], rounds=2)
    values[:] = 1, 2, 3
    assert policy.next_offer(rounds_left=1).tolist() == [True, False, True]
    assert repr(policy).endswith("items=1, rounds=2, revenue_by_rounds=<2 numbers>)")
    with pytest.raises(AttributeError):
        policy.revenue = 0


def test_bad_input_is_named():
    def solve(probabilities=(0.5, 0.5), **options):
        return rounds.solve([2, 1], probabilities, **{"rounds": 2} | options)

    calls = {
        r"probabilities\[1\] must be between 0 and 1": lambda: solve([0.5, 2]),
        "rounds must be at least 1, not 0": lambda: solve(rounds=0),
        "rounds must be a whole number, not 1.5": lambda: solve(rounds=1.5),
        "items must be at least 0": lambda: solve(items=-1),
        "time_limit must be": lambda: solve(time_limit=-1),
        "contacted must be a boolean mask": lambda: solve().next_offer([0, 1]),
        "contacted has length 1": lambda: solve().next_offer([True]),
        "items_left must be at least 0": lambda: solve().next_offer(items_left=-1),
        "rounds_left must be a whole number": lambda: solve().next_offer(rounds_left=0.5),
    }
    for message, call in calls.items():
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize("rules", [{"max_offers": 30}, {"turn_away_cost": 300}])
def test_threads_change_nothing_under_rules(rules):
    sale, options = draw("upgrades", 3000), {"items": 6, "rounds": 3, **rules}
    assert rounds.solve(*sale, **options, threads=1) == rounds.solve(*sale, **options, threads=3)


def test_threads_change_nothing_and_progress_ends_at_the_answer():
    sale, reports = draw("upgrades", 20_000), []
    options = {"items": 8, "rounds": 3}
    policy = rounds.solve(*sale, **options, threads=1, progress=lambda *seen: reports.append(seen))
    assert rounds.solve(*sale, **options, threads=2) == policy
    revenues, bounds, done = np.array(reports).T
    assert reports[-1] == (policy.revenue, policy.upper_bound, 1)
    assert (np.diff(done) >= 0).all()
    assert revenues.max() <= bounds.min()
    assert rounds.solve(*sale, **options, gap=0.05).status == "optimal" != policy.status


def endless(**options):
    return rounds.solve(*draw("mailing", 100_000), items=100, rounds=5, time_limit=600, **options)


def test_an_exception_from_progress_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        endless(progress=lambda *_: 1 / 0)


def test_ctrl_c_ends_the_planning():
    with ends_on_ctrl_c():
        endless()
