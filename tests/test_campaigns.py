"""Every rule in every solver, against campaigns that are played out in full."""

import pickle
from itertools import product

import numpy as np
import pytest

import lastcall
from benches.families import FAMILIES, draw, parties
from lastcall import InputError, bulk, pricing, rounds
from tests import naive
from tests.naive import Outcome, Person

SEEDS = range(240)


def awkward(seed, *kinds, most=5):
    """A small sale with zeros, ones and ties, and a mix of these `kinds` of rule."""
    random = np.random.default_rng(seed)
    size = int(random.integers(1, most + 1))

    def pick(*choices):
        return random.choice(np.array(choices, float), size)

    forced = random.random(size) < 0.3
    costs = [pick(0, 0.25, 1, 3), pick(0.5), pick(0, 2, 8), pick(3), pick(1, 1e12), pick(1e9)]
    rules = {
        "max_offers": int(forced.sum() * ("include" in kinds) + random.integers(size)),
        "offer_cost": costs[random.choice([0, 0, 1, 1, 5])],
        "turn_away_cost": costs[random.choice([2, 2, 3, 3, 4, 5])],
        "priority": pick(*range(random.choice([2, 3, 20]))),
        "include": forced,
        "exclude": ~forced & (random.random(size) < 0.2),
    }
    rules = {kind: rules[kind] for kind in kinds if random.random() < 0.6}
    # A cost that all share is given as one number half of the time.
    for name in {"offer_cost", "turn_away_cost"} & rules.keys():
        if seed % 2 and len(set(rules[name])) == 1:
            rules[name] = float(rules[name][0])
    values, chances = pick(-2, 0, 1, 4, 4, 7, 10), pick(0, 0.125, 0.25, 0.5, 0.5, 0.875, 1)
    return values, chances, int(random.choice([0, 1, 1, 1, 2, 2, 3, size + 2])), rules


def people_of(values, chances, rules, quantities=1):
    terms = (rules.get(name, 0.0) for name in Person._fields[2:5])
    columns = np.broadcast_arrays(values, chances, *terms, quantities)
    return tuple(Person(*row) for row in zip(*(each.tolist() for each in columns), strict=True))


def allowed_offers(size, rules):
    for offer in map(np.array, product([False, True], repeat=size)):
        strays = (rules.get("include", False) & ~offer) | (rules.get("exclude", False) & offer)
        if offer.sum() <= rules.get("max_offers", size) and not strays.any():
            yield tuple(offer)


def assert_best(result, outcome, optimum):
    """The `result` says what its plan really brings, and proves that this is the `optimum`."""
    for name in ("revenue", *Outcome._fields):
        assert getattr(result, name) == pytest.approx(float(getattr(outcome, name)), 1e-12, 1e-12)
    assert result.revenue == pytest.approx(float(optimum), 1e-9, 1e-12)
    assert result.upper_bound >= float(optimum) - 1e-15 * abs(optimum)
    # No share of a revenue of 0 can allow for rounding.
    assert result.status == "optimal" or (optimum == 0 and result.upper_bound < 1e-9)


EVERY_RULE = ("max_offers", "offer_cost", "turn_away_cost", "include", "exclude")


@pytest.mark.parametrize("method", ["auto", "exhaustive"])
def test_solve(method):
    for seed in SEEDS:
        values, chances, items, rules = awkward(seed, *EVERY_RULE, "priority")
        people = people_of(values, chances, rules)
        offers = {
            each: naive.play(naive.marked(people, each), items)
            for each in allowed_offers(len(people), rules)
        }
        plan = lastcall.solve(values, chances, items=items, method=method, **rules)
        assert_best(plan, offers[tuple(plan.offer)], max(each.revenue for each in offers.values()))

        given = {"items": items, "priority": rules.get("priority")}
        wins = lastcall.win_probabilities(chances, plan.offer, **given)
        assert plan.win_probabilities == pytest.approx(wins)
        assert wins @ values == pytest.approx(plan.gross_revenue)
        assert lastcall.expected_revenue(values, chances, plan.offer, **given) == pytest.approx(
            plan.gross_revenue
        )


@pytest.mark.parametrize("rule", ["skip", "stop"])
def test_bulk(rule):
    for seed in SEEDS:
        values, chances, items, rules = awkward(seed, *EVERY_RULE)
        quantities = np.random.default_rng(seed).choice(
            [[1, 2, 3], [2], [1, 2, 9]][seed % 3], len(values)
        )
        items += seed % 3
        people = people_of(values, chances, rules, quantities)
        offers = {
            each: naive.play(naive.marked(people, each), items, rule)
            for each in allowed_offers(len(people), rules)
        }
        plan = bulk.solve(values, chances, quantities, items=items, rule=rule, **rules)
        assert_best(plan, offers[tuple(plan.offer)], max(each.revenue for each in offers.values()))


def follow(policy, people, cap, contacted, items, left):
    if not left:
        return Outcome(0, 0, 0, 0)
    wave = policy.next_offer(contacted, items, left)
    assert wave.sum() <= cap
    assert not (wave & contacted).any()
    return naive.wave_and_after(
        people,
        np.flatnonzero(wave),
        items,
        lambda items: follow(policy, people, cap, contacted | wave, items, left - 1),
    )


def test_rounds():
    for seed in SEEDS:
        values, chances, items, rules = awkward(
            seed, "max_offers", "offer_cost", "turn_away_cost", "exclude"
        )
        people, count = people_of(values, chances, rules), [1, 2, 2, 3, 6][seed % 5]
        policy = pickle.loads(
            pickle.dumps(rounds.solve(values, chances, items=items, rounds=count, **rules))
        )
        nobody, cap = np.zeros(len(people), bool), rules.get("max_offers", len(people))
        left = tuple(np.flatnonzero(~rules.get("exclude", nobody)).tolist())
        best = naive.best_policy(people, left, items, count, cap)
        assert_best(policy, follow(policy, people, cap, nobody, items, count), best.revenue)

        # A state that it never reaches is planned under the same rules.
        skipped = np.arange(len(people)) == len(people) - 1
        best = naive.best_policy(
            people, tuple(at for at in left if not skipped[at]), items + 1, 2, cap
        )
        afresh = follow(policy, people, cap, skipped, items + 1, 2)
        assert float(afresh.revenue) == pytest.approx(float(best.revenue))


def test_pricing():
    for seed in SEEDS:
        values, _, items, rules = awkward(
            seed, "max_offers", "offer_cost", "turn_away_cost", "exclude", most=4
        )
        random, size = np.random.default_rng(seed), len(values)
        prices = [4.0, 8.0][: 1 + (seed % 4 > 0)]
        table = np.sort(random.choice([0, 0.25, 0.5, 0.75, 1], (size, len(prices))))[:, ::-1]

        def outcome(points, prices=prices, table=table, rules=rules, items=items):
            points = np.array(points)
            people = people_of(
                np.take(prices, points) - 1, table[np.arange(len(points)), points], rules
            )
            return naive.play(naive.marked(people, points >= 0), items)

        offers = set(allowed_offers(size, rules))
        every = (each for each in product(range(-1, len(prices)), repeat=size))
        lists = {each: outcome(each) for each in every if tuple(np.array(each) >= 0) in offers}
        found = pricing.solve(pricing.Menu(prices, table), items=items, unit_cost=1, **rules)
        chosen = tuple(-1 if np.isnan(price) else prices.index(price) for price in found.prices)
        assert_best(found, lists[chosen], max(each.revenue for each in lists.values()))
        alike = (each.revenue for points, each in lists.items() if len(set(points) - {-1}) <= 1)
        assert found.single_price_revenue == pytest.approx(float(max(alike)))


def simulate(offer, values, chances, items, costs, priority=0, quantities=1, runs=4000):
    """The net revenue and the number turned away in each run, by the rule "skip"."""
    random = np.random.default_rng(0)
    columns = np.broadcast_arrays(values, chances, *costs, priority, quantities)
    values, chances, offer_costs, turn_aways, priority, quantities = (
        each[offer] for each in columns
    )
    replies = np.argsort(random.random((runs, len(values))), axis=1)
    order = np.take_along_axis(replies, np.argsort(-priority[replies], axis=1, kind="stable"), 1)
    left, net, refused = np.full(runs, items), np.full(runs, -offer_costs.sum()), np.zeros(runs)
    for who in order.T:
        accepts = random.random(runs) < chances[who]
        served = accepts & (quantities[who] <= left)
        left -= served * quantities[who]
        net += served * values[who] - (accepts & ~served) * turn_aways[who]
        refused += accepts & ~served
    return net, refused


def assert_simulated(result, net, refused):
    for figure, runs in (result.revenue, net), (result.expected_turned_away, refused):
        error = runs.std() / len(runs) ** 0.5 + getattr(result, "standard_error", 0)
        assert figure == pytest.approx(runs.mean(), rel=1e-3, abs=5 * error + 1e-3)


def costs_for(values, seed):
    scale, random = np.median(values), np.random.default_rng(seed)
    return [
        scale * share * (random.random(len(values)) if seed % 2 else 0.5) for share in (1e-3, 1)
    ]


@pytest.mark.parametrize(("seed", "family"), list(enumerate(FAMILIES)))
def test_larger_plans_earn_what_they_say(seed, family):
    values, chances = draw(family, 1500)
    costs, random = costs_for(values, seed), np.random.default_rng(seed)
    rules = {
        "offer_cost": costs[0],
        "turn_away_cost": costs[1],
        "max_offers": 300,
        "time_limit": 0.1,
    }
    for priority in None, values, random.integers(3, size=len(values)):
        plan = lastcall.solve(values, chances, items=5, priority=priority, **rules)
        assert_simulated(
            plan,
            *simulate(plan.offer, values, chances, 5, costs, 0 if priority is None else priority),
        )
        runs = lastcall.simulate(values, chances, plan.offer, items=5, priority=priority)
        assert plan.gross_revenue == pytest.approx(
            runs.mean(), abs=5 * runs.std() / 100 + 1e-3 * runs.mean()
        )

    values, chances, quantities = parties(family, 400)
    costs = costs_for(values, seed)
    rules |= {"offer_cost": costs[0], "turn_away_cost": costs[1], "max_offers": 60}
    plan = bulk.solve(values, chances, quantities, items=12, include=np.arange(400) < 2, **rules)
    assert plan.offer[:2].all()
    assert plan.offer.sum() <= 60
    assert_simulated(plan, *simulate(plan.offer, values, chances, 12, costs, quantities=quantities))

    found = pricing.solve(pricing.Logistic(values, 0.3 * np.median(values)), items=5, **rules)
    offer = ~np.isnan(found.prices)
    assert 0 < offer.sum() <= 60
    assert found.revenue >= found.single_price_revenue * (1 - 1e-9)
    assert_simulated(found, *simulate(offer, found.prices, found.probabilities, 5, costs))


@pytest.mark.parametrize(("seed", "family"), list(enumerate(FAMILIES)))
def test_a_larger_policy_earns_what_it_says(seed, family):
    values, chances = draw(family, 300)
    offer_cost, turn_away_cost = np.broadcast_arrays(*costs_for(values, seed), values)[:2]
    rules = {"offer_cost": offer_cost, "turn_away_cost": turn_away_cost, "max_offers": 25}
    policy = rounds.solve(values, chances, items=3, rounds=3, time_limit=0.3, **rules)
    random, figures = np.random.default_rng(0), np.zeros((1500, 2))
    for run in figures:
        contacted, items = np.zeros(300, bool), 3
        for left in 3, 2, 1:
            wave = policy.next_offer(contacted, items, left)
            assert wave.sum() <= 25
            replies = random.permutation(np.flatnonzero(wave & (random.random(300) < chances)))
            won, lost = replies[:items], replies[items:]
            run += (
                values[won].sum() - turn_away_cost[lost].sum() - offer_cost[wave].sum(),
                len(lost),
            )
            contacted, items = contacted | wave, items - len(won)
    assert_simulated(policy, *figures.T)
    assert (np.diff(policy.revenue_by_rounds) >= 0).all()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("items", [1, 10])
def test_a_flat_cost_of_turning_away_is_proved_and_gains(family, items):
    values, chances = draw(family, 3000)
    blind = lastcall.solve(values, chances, items=items)
    cost = blind.revenue / items / 2
    plan = lastcall.solve(values, chances, items=items, turn_away_cost=cost)
    assert plan.status == "optimal"
    assert plan.revenue >= (blind.revenue - cost * blind.expected_turned_away) * (1 - 1e-9)
    same = lastcall.solve(values, chances, items=items, turn_away_cost=np.full(3000, cost))
    assert same == plan


@pytest.mark.parametrize("family", FAMILIES)
def test_where_the_best_win_a_plan_earns_what_asking_one_by_one_does(family):
    values, chances = draw(family, 3000)
    plan = lastcall.solve(values, chances, items=4, priority=values)
    assert plan.status == "optimal"
    assert plan.revenue == pytest.approx(
        rounds.solve(values, chances, items=4, rounds=3000).revenue, 2e-9
    )
    assert np.isnan(plan.bid_price)


def test_equal_priorities_are_no_priorities():
    values, chances = draw("upgrades", 500)
    assert lastcall.solve(values, chances, items=3, priority=np.full(500, 7)) == lastcall.solve(
        values, chances, items=3
    )


def test_priorities_too_large_for_floats_keep_their_order():
    stamps = np.array([1, 0, 2]) + 1_800_000_000_000_000_000
    assert lastcall.win_probabilities([1, 1, 1], items=2, priority=stamps).tolist() == [1, 0, 1]


def test_priorities_broadcast_as_the_other_arguments_do():
    revenues = lastcall.expected_revenue([30, 10], [0.5, 1], priority=[[1, 0], [0, 1], [2, 2]])
    assert revenues == pytest.approx([20, 10, 15])


def test_a_policy_keeps_its_costs_when_the_caller_changes_theirs():
    costs = np.array([0.0, 0.0, 99.0])
    policy = rounds.solve([30, 11, 10], [0.2, 0.6, 1.0], rounds=2, offer_cost=costs)
    costs[2] = 0
    assert policy.next_offer(items_left=3, rounds_left=1).tolist() == [True, True, False]


@pytest.mark.parametrize("name", ["turn_away_cost", "priority"])
@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, None, "high"])
def test_a_bad_entry_is_named(name, bad):
    with pytest.raises(InputError, match=rf"^{name}\[1\] must be") as caught:
        lastcall.solve([3, 2], [0.5, 0.5], **{name: [1, bad]})
    assert (caught.value.argument, caught.value.positions) == (name, (1,))


@pytest.mark.parametrize("function", [lastcall.expected_revenue, lastcall.simulate, lastcall.solve])
@pytest.mark.parametrize("priority", [3, [1], [1, -1], [1, np.nan]])
def test_bad_priorities_are_refused_everywhere(function, priority):
    with pytest.raises(InputError, match=r"^priority"):
        function([3, 2], [0.5, 0.5], priority=priority)


@pytest.mark.parametrize("method", ["threshold", "lp", "lp2", "hyperbolic"])
@pytest.mark.parametrize(
    "rule", [{"priority": [0, 0]}, {"turn_away_cost": [1, 2]}, {"turn_away_cost": 1}]
)
def test_a_prefix_method_refuses_by_name_what_it_cannot_honour(method, rule):
    if (method, rule) == ("threshold", {"turn_away_cost": 1}):
        assert lastcall.solve([3, 2], [0.5, 1], method=method, **rule).revenue == 1.75
        return
    with pytest.raises(InputError, match=f"'{method}' cannot honour {next(iter(rule))}"):
        lastcall.solve([3, 2], [0.5, 1], method=method, **rule)


def test_enumeration_with_priorities_says_its_limit():
    with pytest.raises(InputError, match=r"at most 24 customers .* not 25"):
        lastcall.solve(*draw("uniform", 25), method="exhaustive", priority=range(25))


@pytest.mark.parametrize(
    ("size", "cost", "revenue"), [(14, 1e9, 140 - 1e-5), (14, 1e18, 130), (16, 1e18, 150)]
)
def test_a_vast_cost_that_bulk_orders_seldom_pay_is_not_lost_in_rounding(size, cost, revenue):
    orders = [100] * size, [0.1] * size, [1, 2] * (size // 2)
    plan = bulk.solve(*orders, items=3 * size // 2 - 1, turn_away_cost=cost)
    assert plan.revenue == pytest.approx(revenue, rel=1e-12)


def test_an_order_that_is_too_large_can_close_the_sale_before_a_forced_loss():
    plan = bulk.solve([-100, 1], [1, 1], [1, 5], items=2, rule="stop", include=[True, False])
    assert (plan.revenue, plan.status) == (pytest.approx(-50), "optimal")


@pytest.mark.parametrize("cost", [1e9, 1e12, 1e18])
def test_a_vast_cost_in_a_lower_tier_leaves_the_bound_true(cost):
    values = [1, 108, 10, 50, 6, 28, 58, 59, 32, 15, 29, 75, 40, 76, 46, 90, 40, 85, 96]
    chances = np.array([5, 10, 5, 5, 3, 3, 6, 6, 5, 9, 6, 8, 1, 2, 3, 3, 3, 7, 5]) / 10
    rules = {"priority": [3, 2, 2, 1] + [0] * 15, "include": np.isin(range(19), [1, 3])}
    plan = lastcall.solve(
        values, chances, items=2, turn_away_cost=cost * (np.arange(19) == 3), **rules
    )
    assert (plan.revenue, plan.status) == (pytest.approx(174.12616667), "optimal")


def test_a_negligible_chance_of_a_vast_cost_is_no_fault():
    rules = {"priority": [3, 2, 0], "include": [True, True, False], "turn_away_cost": [0, 1e12, 0]}
    assert lastcall.solve([10, 5, 20], [1e-21, 0.5, 0.5], **rules).revenue == pytest.approx(7.5)


def test_costs_that_dwarf_the_values_make_nobody_worthless_look_good():
    sale = np.r_[1:31, 0, -5], np.r_[[0.5] * 30, 1, 1]
    costs = np.r_[np.arange(30) % 2 * 1e18, 1e18, 2e18]
    for found in (
        lastcall.solve(*sale, turn_away_cost=costs, time_limit=0.1),
        rounds.solve(*sale, rounds=2, turn_away_cost=costs, time_limit=0.1),
    ):
        assert found.revenue >= 15  # The best customer alone earns that.


@pytest.mark.parametrize("seed", [47, 685])
def test_prices_under_a_cost_earn_no_less_than_those_that_turn_nobody_away(seed):
    random = np.random.default_rng(seed)
    values, shares = random.uniform(1, 200, 20), random.random(20)
    demand = pricing.Logistic(values, values * (0.02 + shares / 2))
    safe = pricing.solve(demand, max_offers=1).revenue
    assert pricing.solve(demand, turn_away_cost=300).revenue >= safe * (1 - 1e-9)


@pytest.mark.parametrize("seed", [11, 39])
def test_waves_under_a_cost_find_the_sure_customers(seed):
    random = np.random.default_rng(seed)
    values, chances = random.uniform(1, 200, 100), random.random(100)
    sure = rounds.solve(values, chances, rounds=2, turn_away_cost=100, exclude=chances < 0.7)
    assert rounds.solve(values, chances, rounds=2, turn_away_cost=100).revenue >= sure.revenue * (
        1 - 1e-9
    )


def test_with_no_time_a_tight_cap_still_goes_to_the_richest():
    values, chances = draw("upgrades", 2000)
    plan = lastcall.solve(values, chances, items=50, priority=chances, max_offers=40, time_limit=0)
    assert plan.revenue == pytest.approx(np.sort(values * chances)[-40:].sum())


def test_dates_are_refused_with_advice():
    with pytest.raises(InputError, match="not dates; give their ranks"):
        lastcall.solve([3], [0.5], priority=np.array(["2020-01-01"], "datetime64[D]"))
