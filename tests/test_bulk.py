"""Bulk orders: evaluation against the definition, and plans against every offer."""

import itertools
import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import linprog

import lastcall
from benches.families import FAMILIES, draw, parties
from lastcall import InputError, bulk
from tests.signals import ends_on_ctrl_c

both_rules = pytest.mark.parametrize("rule", ["skip", "stop"])
EXAMPLE = [100, 150, 330], [0.5, 0.5, 0.5], [1, 2, 3]


def takings(arrivals, values, quantities, items, rule):
    total = 0
    for customer in arrivals:
        if quantities[customer] <= items:
            items, total = items - quantities[customer], total + values[customer]
        elif rule == "stop":
            break
    return total


def by_definition(values, probabilities, quantities, items, rule):
    """Every set of respondents in every order of arrival, in exact fractions."""
    values, total = [Fraction(float(value)) for value in values], 0
    for replies in itertools.product([False, True], repeat=len(values)):
        chance = 1
        for accepts, probability in zip(replies, map(Fraction, probabilities), strict=True):
            chance *= probability if accepts else 1 - probability
        orders = list(itertools.permutations(np.flatnonzero(replies)))
        earned = sum(takings(order, values, quantities, items, rule) for order in orders)
        total += chance * Fraction(earned) / len(orders)
    return float(total)


def assert_agrees_with_play(result, sale, items, rule, runs=3000):
    values, probabilities, quantities = sale
    random, lists = np.random.default_rng(5), (values.tolist(), quantities.tolist())
    replies = (np.flatnonzero(random.random(len(values)) < probabilities) for _ in range(runs))
    played = [takings(random.permutation(each).tolist(), *lists, items, rule) for each in replies]
    error = np.hypot(np.std(played) / runs**0.5, result.standard_error)
    assert abs(result.revenue - np.mean(played)) < 4 * error


def test_the_worked_example():
    assert bulk.evaluate(*EXAMPLE, items=3).revenue == pytest.approx(4685 / 24, rel=1e-14)
    assert bulk.evaluate(*EXAMPLE, items=3, rule="stop").revenue == pytest.approx(190, rel=1e-14)


@both_rules
@pytest.mark.parametrize("seed", range(12))
def test_evaluation_is_the_definition(rule, seed):
    random = np.random.default_rng(seed)
    values, quantities = random.normal(1, 1, 5), random.integers(1, 7, 5)
    probabilities = random.choice([0, 1, *random.random(6)], 5)
    offer = random.random(5) if seed % 2 else random.random(5) < 0.8
    result = bulk.evaluate(values, probabilities, quantities, offer, items=seed, rule=rule)
    expected = by_definition(values, probabilities * offer, quantities, seed, rule)
    assert (result.revenue, result.standard_error) == (pytest.approx(expected, abs=1e-13), 0)


def exact_cases():
    random = np.random.default_rng(3)
    vast = random.integers(10**14, 2 * 10**14, 20)
    for rule in "skip", "stop":
        yield (random.random(20), 1 - random.random(20) / 9, vast), int(vast.sum()) - 1, rule
    yield parties("narrow", 1000, largest=5), 1000, "stop"
    yield parties("uniform", 900, largest=999), 1000, "stop"
    for size, sizes in (41, [1, 2, 3, 4]), (5000, [1, 2, 3, 4]), (400, [2, 3, 7, 20]):
        yield (random.random(size), np.full(size, 40 / size), np.resize(sizes, size)), 20, "skip"


@pytest.mark.parametrize(("sale", "items", "rule"), list(exact_cases()))
def test_evaluation_is_exact_at_the_edge_of_each_promised_range(sale, items, rule):
    result = bulk.evaluate(*sale, items=items, rule=rule)
    assert result.standard_error == 0
    assert_agrees_with_play(result, sale, items, rule)


def test_a_million_offers_are_evaluated_exactly_if_few_accept():
    size = 10**6
    sale = np.ones(size), np.full(size, 4e-5), np.resize([1, 2, 3, 4], size)
    fewer = np.ones(size // 10), np.full(size // 10, 4e-4), sale[2][: size // 10]
    result = bulk.evaluate(*sale, items=20)
    assert result.standard_error == 0
    assert result.revenue == pytest.approx(bulk.evaluate(*fewer, items=20).revenue, rel=1e-5)


@both_rules
def test_beyond_that_the_revenue_is_simulated_and_says_so(rule, monkeypatch):
    sale = parties("uniform", 120, largest=10**9)
    result = bulk.evaluate(*sale, items=10**10, rule=rule)
    assert 0 < result.standard_error < 1e-3 * result.revenue
    assert_agrees_with_play(result, sale, 10**10, rule)
    monkeypatch.setenv("LASTCALL_THREADS", "1")
    assert bulk.evaluate(*sale, items=10**10, rule=rule) == result


def test_a_simulation_whose_runs_all_agree_is_not_passed_off_as_exact():
    quantities = 10**6 + np.arange(100)
    result = bulk.evaluate(np.ones(100), np.ones(100), quantities, items=10_500_000)
    assert result.revenue == 10
    assert result.standard_error > 0


def test_a_simulated_plan_is_scored_afresh_and_is_never_optimal():
    sale = parties("uniform", 400, largest=50)
    plan = bulk.solve(*sale, items=2000, gap=1, time_limit=0.3)
    assert plan.status == "feasible"
    assert 0 < plan.gap < 0.05
    score = bulk.evaluate(*sale, plan.offer, items=2000)
    assert (plan.revenue, plan.standard_error) == (score.revenue, score.standard_error)
    assert plan.standard_error > 0


@both_rules
@pytest.mark.parametrize("family", FAMILIES)
def test_a_small_plan_is_the_best_of_all_offers(rule, family):
    sale = parties(family, 8, largest=6)
    offers = itertools.product([False, True], repeat=8)
    best = max(bulk.evaluate(*sale, offer, items=5, rule=rule).revenue for offer in offers)
    plan = bulk.solve(*sale, items=5, rule=rule)
    assert (plan.status, plan.revenue) == ("optimal", pytest.approx(best, rel=1e-12))
    assert plan.upper_bound >= best
    assert not plan.offer[sale[2] > 5].any()


@both_rules
def test_fourteen_customers_are_solved_whatever_their_quantities(rule):
    sale = parties("uniform", 14, largest=10**12)
    assert bulk.solve(*sale, items=3 * 10**12, rule=rule, time_limit=0).status == "optimal"


def test_under_skip_an_order_that_pays_nothing_can_earn_its_place():
    sale, items = ([50, 10, 50, 0], [1, 1, 0.1, 1], [2, 3, 3, 1]), 6
    plan = bulk.solve(*sale, items=items)
    assert plan.offer[-1]
    assert plan.revenue == pytest.approx(
        by_definition(*np.compress(plan.offer, sale, 1), items, "skip")
    )
    assert plan.revenue > bulk.solve(*(column[:-1] for column in sale), items=items).revenue
    assert not bulk.solve(*sale, items=items, rule="stop").offer[-1]


@both_rules
def test_no_addition_removal_or_swap_improves_a_larger_plan(rule):
    sale = values, probabilities, quantities = parties("uniform", 40)
    plan = bulk.solve(*sale, items=9, rule=rule)
    ins, outs = np.flatnonzero(plan.offer), np.flatnonzero(~plan.offer)
    for move in [*itertools.product(ins, outs), *zip(range(40))]:
        offer = plan.offer ^ np.isin(np.arange(40), move)
        assert bulk.evaluate(*sale, offer, items=9, rule=rule).revenue <= plan.revenue * (1 + 1e-9)
    caps = np.column_stack([np.zeros(40), probabilities])
    assert plan.revenue < plan.upper_bound < -linprog(-values, [quantities], [9], bounds=caps).fun


@both_rules
def test_the_bound_on_a_long_list_covers_the_proved_optimum_of_a_sale_like_it(rule):
    values, probabilities = draw("upgrades", 300)
    quantities = 10 + np.arange(300) % 2
    plan = bulk.solve(values, probabilities, quantities, items=33, rule=rule)
    best = lastcall.solve(values, probabilities, items=3).revenue
    assert plan.revenue == pytest.approx(best, rel=1e-6)
    assert best < plan.upper_bound < 1.1 * best


@both_rules
@pytest.mark.parametrize("size", [0, 9, 3000])
@pytest.mark.parametrize("quantity", [1, 3])
def test_equal_quantities_are_single_items(rule, size, quantity):
    sale, quantities = draw("upgrades", size), np.full(size, quantity)
    plan = bulk.solve(*sale, quantities, items=5 * quantity - 1, rule=rule)
    single = lastcall.solve(*sale, items=4)
    assert_array_equal(plan.offer, single.offer)
    assert (plan.revenue, plan.upper_bound) == (single.revenue, single.upper_bound)
    assert (plan.status, plan.standard_error) == ("optimal", 0)
    everyone = bulk.evaluate(*sale, quantities, items=4 * quantity, rule=rule).revenue
    assert everyone == pytest.approx(lastcall.expected_revenue(*sale, items=4), rel=1e-13)


@both_rules
def test_sure_customers_are_a_knapsack(rule, real_data):
    instances = [json.loads(path.read_text()) for path in (real_data / "knapsack").glob("*.json")]
    assert instances
    for each in instances:
        sale = each["values"], np.ones(len(each["values"])), each["weights"]
        plan = bulk.solve(*sale, items=each["capacity"], rule=rule)
        assert (plan.revenue, plan.status) == (each["optimum"], "optimal")
        assert np.dot(each["weights"], plan.offer) <= each["capacity"]


def test_an_order_larger_than_the_stock_gets_no_offer_but_is_scored_if_it_does():
    sale = [10, 1e9], [1, 1], [1, 3]
    assert bulk.solve(*sale, items=2, rule="stop").offer.tolist() == [True, False]
    assert bulk.evaluate(*sale, items=2, rule="stop").revenue == pytest.approx(5)
    assert bulk.evaluate(*sale, items=2, rule="skip").revenue == 10
    assert bulk.solve(*sale, items=0).revenue == 0


@both_rules
def test_huge_counts_stay_exact(rule):
    sure = [3, 2, 9], [1, 1, 1]
    assert bulk.solve(*sure, [2**60, 1, 10**400], items=2**60, rule=rule).revenue == 3
    assert bulk.solve(*sure, [2**60, 1, 2**63 - 1], items=2**60 + 1, rule=rule).revenue == 5
    assert bulk.solve(*sure, [1, 2, 1e300], items=3, rule=rule).revenue == 5
    assert bulk.evaluate(*sure, [10**15, 2, 3], items=10**30, rule=rule).revenue == 14
    with pytest.raises(InputError, match="items must be at most"):
        bulk.evaluate(*sure, [10**30, 2, 3], items=10**30, rule=rule)


@pytest.mark.parametrize("scale", [1e-100, 1e240])
def test_scaling_the_values_only_scales_the_answer(scale):
    values, *rest = parties("uniform", 30)
    plan, scaled = (bulk.solve(values * each, *rest, items=6) for each in (1, scale))
    assert_array_equal(scaled.offer, plan.offer)
    assert scaled.revenue == pytest.approx(plan.revenue * scale, rel=1e-12, abs=0)
    assert scaled.gap == pytest.approx(plan.gap, abs=1e-3)


@pytest.mark.parametrize("call", [bulk.solve, bulk.evaluate])
@pytest.mark.parametrize("quantity", [0, -1, 1.5, np.nan, np.inf, None, "2"])
def test_a_bad_quantity_is_refused_by_position(call, quantity):
    with pytest.raises(InputError, match=r"quantities\[1\] must be") as refusal:
        call(*EXAMPLE[:2], [1, quantity, 3], items=3)
    assert refusal.value.positions == (1,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quantities": [1, 2]}, "quantities has length 2"),
        ({"quantities": [True] * 3}, r"quantities\[0\] must be a whole number"),
        ({"offer": [True]}, "offer has length 1"),
        ({"rule": "halt"}, "rule must be 'skip' or 'stop'"),
        ({"items": 2.5}, "items must be a whole number"),
    ],
)
def test_other_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        bulk.evaluate(*EXAMPLE[:2], **{"quantities": [1, 2, 3], "items": 3} | change)


@pytest.mark.parametrize("dtype", ["i1", ">u2", "f2", ">f8", object])
def test_quantities_of_any_type_and_layout_give_the_same_plan(dtype):
    quantities = np.array([3, 0, 2, 0, 1], dtype)[::-2]
    assert bulk.solve(*EXAMPLE[:2], quantities, items=3) == bulk.solve(*EXAMPLE, items=3)


def test_results_are_immutable_and_pickle():
    for result in bulk.solve(*EXAMPLE, items=3), bulk.evaluate(*EXAMPLE, items=3):
        assert pickle.loads(pickle.dumps(result)) == result
        with pytest.raises(AttributeError):
            result.revenue = 0


def test_the_default_budget_ends_at_the_same_plan_on_any_number_of_threads():
    sale, reports = parties("upgrades", 600), []
    plan = bulk.solve(*sale, items=12, threads=1, progress=lambda *report: reports.append(report))
    assert bulk.solve(*sale, items=12, threads=2) == plan
    assert reports[-1] == (plan.revenue, plan.upper_bound, 1)
    revenues, bounds, done = np.array(reports).T
    assert revenues.max() <= bounds.min()
    assert (np.diff(done) >= 0).all()

    hasty = bulk.solve(*sale, items=12, time_limit=0)
    assert 0.9 * plan.revenue < hasty.revenue <= plan.revenue < hasty.upper_bound
    assert bulk.solve(*sale, items=12, gap=0.2).status == "optimal"


@both_rules
def test_two_thousand_parties_come_within_a_percent_and_no_limit_makes_the_bound_false(rule):
    sale, stock = parties("upgrades", 2000), {"items": 6, "rule": rule}
    plan = bulk.solve(*sale, **stock)
    assert 0 < plan.gap < 0.01
    for seconds in (0, 0.01, 0.05, 0.3):
        assert bulk.solve(*sale, **stock, time_limit=seconds).upper_bound > plan.revenue


def test_ctrl_c_and_an_exception_from_progress_end_a_search():
    sale, endless = parties("mailing", 50_000), {"items": 20, "time_limit": 600}
    with pytest.raises(ZeroDivisionError):
        bulk.solve(*sale, **endless, progress=lambda *_: 1 / 0)
    with ends_on_ctrl_c():
        bulk.solve(*sale, **endless)


@both_rules
@pytest.mark.parametrize(("size", "chance"), [(10**12, 1e-8), (10**9, 1e-6), (10**7, 1e-6)])
def test_a_simulation_counts_a_vast_order_that_it_never_sees_accepted(rule, size, chance):
    sale = [1000 / chance] + [1] * 40, [chance] + [0.5] * 40, [size, *range(1, 41)]
    score = bulk.evaluate(*sale, items=size + 200, rule=rule)
    # The small orders earn 20, and the vast one 1,000 if at most 200 items went before it.
    ahead = bulk.evaluate(
        [1] + [0] * 40, [1] + [0.5] * 40, [1, *range(1, 41)], items=201, rule="stop"
    )
    assert ahead.standard_error == 0 < score.standard_error < 5
    assert score.revenue == pytest.approx(20 + 1000 * ahead.revenue, abs=4 * score.standard_error)


def test_parties_of_three_alone_beat_every_mixture():
    sale = [440] * 10 + [290] * 10, [0.8] * 10 + [0.4] * 10, [4] * 10 + [3] * 10
    for limit in None, 0:
        plan = bulk.solve(*sale, items=6, rule="stop", time_limit=limit)
        assert plan.revenue == pytest.approx(564.802834)
        assert plan.offer.tolist() == [False] * 10 + [True] * 10


@pytest.mark.parametrize("rule", ["skip", "stop"])
def test_a_plan_never_loses_to_the_best_for_one_party_size(rule):
    random = np.random.default_rng(0)
    for _ in range(60):
        sizes, items = random.choice([2, 3, 4, 5], 2, replace=False), int(random.integers(5, 11))
        segment = np.repeat([0, 1], random.integers(8, 11, 2))
        quantities = sizes[segment]
        values = (sizes * random.uniform(90, 115, 2))[segment]
        chances = random.uniform(0.3, 0.9, 2)[segment]
        plan = bulk.solve(values, chances, quantities, items=items, rule=rule)
        for size in sizes.tolist():
            alone = lastcall.solve(values, chances, items=items // size, exclude=quantities != size)
            assert plan.revenue >= alone.revenue * (1 - 1e-9)


@pytest.mark.parametrize("rule", ["skip", "stop"])
@pytest.mark.parametrize("size", [4, 16, 200])
@pytest.mark.parametrize(("items", "quantities"), [(0, [1, 2]), (1, [2, 4]), (1, [2, 3])])
@pytest.mark.parametrize("value", [100, -100])
def test_where_no_order_fits_only_the_forced_offers_go_out(rule, size, items, quantities, value):
    forced = np.arange(size) > 0
    orders = np.full(size, value), np.full(size, 0.5), np.resize(quantities, size)
    costs = {"offer_cost": 1, "turn_away_cost": 4}
    plan = bulk.solve(*orders, items=items, rule=rule, include=forced, **costs)
    assert (plan.offer.tolist(), plan.status) == (forced.tolist(), "optimal")
    assert (plan.gross_revenue, plan.revenue) == (0, pytest.approx(-3 * (size - 1)))


def test_a_short_list_whose_best_offer_lies_among_the_first_fourteen():
    random = np.random.default_rng(210)
    size = random.integers(15, 19)
    prices, probabilities = 10.0 * random.integers(10, 30, size), random.integers(1, 11, size) / 10
    quantities = random.integers(1, 25, size)
    stock = {"items": random.integers(25, 70), "rule": "stop"}
    columns = np.array([prices * quantities, probabilities, quantities])
    first = bulk.solve(*columns[:, np.argsort(-prices, kind="stable")[:14]], **stock)
    assert bulk.solve(*columns, **stock).revenue >= first.revenue * (1 - 1e-12)


def test_a_list_of_a_few_kinds_gets_the_plan_that_the_search_by_counts_finds():
    assert bulk.solve(*parties("segments", 2000), items=50, rule="skip").gap < 0.003
