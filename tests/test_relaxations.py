import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog

import lastcall
from benches.families import draw
from lastcall.relaxations import hyperbolic, lp, lp2
from tests import oracles

LONG = [(*draw("tiers", 3000), 170), (np.ones(2000), np.full(2000, 0.3), 100)]


def test_lp_equals_highs():
    for values, probabilities, items in [*oracles.sales(60, 1500, 40), *LONG]:
        bounds = np.column_stack([0 * probabilities, probabilities])
        highs = linprog(-values, np.ones((1, len(values))), [items], bounds=bounds)
        relaxed = lp(values, probabilities, items=items)
        assert relaxed.value == pytest.approx(-highs.fun, rel=1e-8)
        assert relaxed.value == pytest.approx(relaxed.offer * probabilities @ values)
        assert relaxed.offer @ probabilities <= items * (1 + 1e-12)
        in_order = relaxed.offer[np.lexsort((-probabilities, -values))]
        assert (np.diff(in_order) <= 0).all()
        assert np.count_nonzero(in_order % 1) <= 1


def test_lp2_equals_highs():
    for values, probabilities, _ in oracles.sales(150, 60):
        # A sure customer has no cap, but only where x > 0, which the limit allows.
        unsure, size = probabilities < 1, len(values)
        p = probabilities[unsure]
        caps = np.column_stack([np.eye(size)[unsure], -p / 2 / (1 - p)])
        highs = linprog(np.append(-values, 0), caps, p / 2, np.ones((1, size + 1)), [1])
        assert lp2(values, probabilities).value == pytest.approx(-highs.fun, rel=1e-7)


def test_lp2_takes_the_limit_for_a_sure_customer():
    assert lp2([10, 1], [1, 1]).value == 10
    assert lp2([30, 10, 1], [0.2, 1, 0.5]).value == pytest.approx(
        lp2([30, 10, 1], [0.2, 1 - 1e-12, 0.5]).value
    )


def test_hyperbolic_is_the_best_ratio_of_any_offer():
    for values, probabilities, _ in oracles.sales(60, 10):
        offers = oracles.every_offer(len(values))
        ratios = offers @ (values * probabilities) / (1 + offers @ probabilities)
        relaxed = hyperbolic(values, probabilities)
        assert relaxed.value == pytest.approx(ratios.max())
        assert relaxed.offer.tolist() == offers[ratios.argmax()].tolist()


@oracles.seeded
@given(oracles.customers(9))
def test_one_item_bounds_and_guarantees(customers):
    best, noise = oracles.optimum(*customers, 1), 1 - 1e-12
    upper, tighter, lower = lp(*customers), lp2(*customers), hyperbolic(*customers)
    assert best * noise <= min(upper.value, tighter.value)
    assert best / 2 * noise <= lower.value <= best / noise
    threshold = lastcall.solve(*customers, method="threshold")
    for method, relaxed, least in [
        ("lp", upper, upper.value / 2),
        ("lp2", tighter, tighter.value * 2 / 3),
        ("hyperbolic", lower, lower.value),
    ]:
        randomised = lastcall.expected_revenue(*customers, relaxed.offer)
        rounded = lastcall.solve(*customers, method=method).revenue
        assert least * noise**3 <= randomised * noise**2 <= rounded * noise <= threshold.revenue
    assert threshold.upper_bound == pytest.approx(min(upper.value, tighter.value), rel=1e-12, abs=0)
