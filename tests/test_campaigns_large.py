"""Campaigns that are too large to enumerate, against simulation and known optima."""

import numpy as np
import pytest

import lastcall
from benches.families import FAMILIES, draw, parties
from lastcall import bulk, pricing, rounds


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


def test_vast_costs_for_each_customer_earn_no_less_than_the_plan_at_their_mean():
    sale = draw("segments", 20_000)
    costs = 1e12 * np.random.default_rng(7).random(20_000)
    at_the_mean = lastcall.solve(*sale, items=100, turn_away_cost=costs.mean(), gap=1e-4).offer
    least = lastcall.expected_revenue(*sale, at_the_mean, items=100, turn_away_cost=costs)
    assert lastcall.solve(*sale, items=100, turn_away_cost=costs).revenue >= least * (1 - 1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_where_the_best_win_a_plan_earns_what_asking_one_by_one_does(family):
    values, chances = draw(family, 3000)
    plan = lastcall.solve(values, chances, items=4, priority=values)
    assert plan.status == "optimal"
    assert plan.revenue == pytest.approx(
        rounds.solve(values, chances, items=4, rounds=3000).revenue, 2e-9
    )
    assert np.isnan(plan.bid_price)
