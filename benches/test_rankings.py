"""What a ranked list loses on the real lists, and where a plan gains."""

from itertools import product

import numpy as np
import pytest

import lastcall
from benches.campaigns import ruled
from benches.families import REAL_LISTS, load
from benches.reference import NEGLIGIBLE, shares


def best_prefix(values, probabilities, items):
    """The highest revenue of any prefix. In an arbitrary order, every length must be tried."""
    chances, takings = np.zeros((2, len(values) + 2))
    w, best, low, high = shares(len(chances), items), 0.0, 0, 1
    chances[0] = 1
    for v, p in zip(values, probabilities, strict=True):
        moved, earned = p * chances[low:high], p * takings[low:high]
        chances[low:high] -= moved
        takings[low:high] -= earned
        chances[low + 1 : high + 1] += moved
        takings[low + 1 : high + 1] += earned + v * moved
        high += chances[high] > NEGLIGIBLE
        low += chances[low] <= NEGLIGIBLE
        best = max(best, w[low:high] @ takings[low:high])
    return best


@pytest.mark.parametrize("items", [1, 4, 10, 100])
@pytest.mark.parametrize("name", REAL_LISTS)
def test_what_a_ranking_loses(benchmark, note, real_data, name, items):
    v, p = load(real_data, name)
    optimum = benchmark.pedantic(lastcall.solve, (v, p), {"items": items}).revenue
    keys = {"by_worth": (-v, -v * p), "by_value": (-p, -v), "by_probability": (-v, -p)}
    orders = {by: np.lexsort(keys[by]) for by in keys}
    losses = {by: 1 - best_prefix(v[at], p[at], items) / optimum for by, at in orders.items()}
    assert min(losses.values()) >= -1e-9
    note(optimum=f"{optimum:,.2f}", **{by: f"{max(loss, 0):.3%}" for by, loss in losses.items()})


def sales(folder):
    """Each real list with 1, 4, 10 and 100 items, in order of value, and its plan."""
    for name, items in product(REAL_LISTS, (1, 4, 10, 100)):
        v, p = load(folder, name)
        order = np.lexsort((-p, -v))
        yield v[order], p[order], items, lastcall.solve(v, p, items=items)


def spread(shares):
    return f"{min(shares):.2%} to {max(shares):.2%}, median {np.median(shares):.2%}"


LENGTHS = {
    "one for each item": lambda p, items, plan: items,
    "to expect a sell-out": lambda p, items, plan: np.searchsorted(np.cumsum(p), items) + 1,
    "twice the plan": lambda p, items, plan: 2 * plan.offer.sum(),
    "everyone": lambda p, items, plan: len(p),
}


@pytest.mark.parametrize("length", LENGTHS)
def test_what_the_wrong_length_loses(benchmark, note, real_data, length):
    def loss(v, p, items, plan):
        top = slice(LENGTHS[length](p, items, plan))
        return 1 - lastcall.expected_revenue(v[top], p[top], items=items) / plan.revenue

    losses = benchmark.pedantic(lambda: [loss(*sale) for sale in sales(real_data)])
    assert min(losses) >= -1e-9
    note(loses=spread(losses))


@pytest.mark.parametrize("rule", ["cap", "offer_cost", "turn_away_cost", "priority"])
def test_what_rankings_lose_under_a_rule(benchmark, note, real_data, rule):
    """Each ranking gets its best length, of up to three times the offers of either plan."""

    def losses(v, p, items, free):
        call = ruled(rule, v, p, items=items)
        plan, rules = call(), call.keywords
        longest = rules.get("max_offers", 3 * max(free.offer.sum(), plan.offer.sum()))

        def earned(rows):
            own = {name: each[rows] if np.ndim(each) else each for name, each in rules.items()}
            return lastcall.solve(v[rows], p[rows], include=np.ones(len(rows), bool), **own).revenue

        orders = np.arange(len(v)), np.argsort(-v * p, kind="stable")
        best = [max(earned(order[:size]) for size in range(longest + 1)) for order in orders]
        return [1 - revenue / plan.revenue for revenue in (*best, max(best))]

    found = np.transpose(benchmark.pedantic(lambda: [losses(*sale) for sale in sales(real_data)]))
    note(**dict(zip(("by_value", "by_worth", "the_better"), map(spread, found), strict=True)))


def test_what_picking_the_winner_gains(benchmark, note, real_data):
    def gain(v, p, items, first_come):
        return lastcall.solve(v, p, items=items, priority=v).revenue / first_come.revenue - 1

    gains = benchmark.pedantic(lambda: [gain(*sale) for sale in sales(real_data)])
    assert min(gains) >= 0
    note(gains=spread(gains))
