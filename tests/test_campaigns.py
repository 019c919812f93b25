"""Every rule in every solver, against campaigns that are played out in full."""

import pickle
from itertools import product

import numpy as np
import pytest

import lastcall
from lastcall import bulk, pricing, rounds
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
