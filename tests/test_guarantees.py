import math

import numpy as np
import pytest

import lastcall
from lastcall.guarantees import M, asymptotic_bound, rho, sharper_bound
from lastcall.relaxations import lp
from tests import oracles


def test_the_constant_bounds_every_pmf_and_is_nearly_reached():
    assert math.isclose(M, 0.46882235549942473, rel_tol=2e-16)
    near_the_peak = np.repeat([0.39499 / 2000, 1 - 0.39499 / 2000], 2000)
    for y in [near_the_peak, *(sale[1] for sale in oracles.sales(200, 30))]:
        peak = math.sqrt(y @ (1 - y)) * lastcall.poisson_binomial_pmf(y).max()
        assert peak <= M
        assert y is not near_the_peak or peak > M - 1e-4


def test_the_lp_offer_earns_what_each_guarantee_says():
    full = 0
    for values, probabilities, items in oracles.sales(400, 120, 12):
        relaxed = lp(values, probabilities, items=items)
        y = relaxed.offer * probabilities
        earned = lastcall.expected_revenue(values, probabilities, relaxed.offer, items=items)
        assert (
            lastcall.solve(values, probabilities, items=items, method="lp").revenue >= earned - 1e-9
        )
        assert earned >= rho(y, items=items) * relaxed.value * (1 - 1e-12)
        assert rho(y, items=items) >= asymptotic_bound(items)
        if math.isclose(y.sum(), items):
            full += 1
            proved, printed = (sharper_bound(y, items=items, proved=p) for p in (True, False))
            assert rho(y, items=items) >= printed >= proved >= asymptotic_bound(items)
    assert full > 100


def test_the_talks_bound_needs_its_tail_chance_under_the_root():
    y, items = np.full(20, 0.95), 19
    spread, tail = 1 + y @ (1 - y), lastcall.poisson_binomial_pmf(y)[items:].sum()
    assert rho(y, items=items) < 1 - math.sqrt(spread) * tail / (items + 1)
    assert rho(y, items=items) >= 1 - math.sqrt(spread * tail) / (items + 1)


@pytest.mark.parametrize("items", [10, 100, 1000])
def test_the_lp_plan_can_lose_a_share_of_order_one_over_root_items(items):
    sale = np.ones(30 * items), np.full(30 * items, 0.125)
    rounded, best = (lastcall.solve(*sale, items=items, method=m).revenue for m in ("lp", "auto"))
    assert 0.35 < (1 - rounded / best) * math.sqrt(items) < 0.4


def test_the_sharper_bound_refuses_an_offer_that_does_not_fill_the_stock():
    with pytest.raises(lastcall.InputError, match="y must sum to items"):
        sharper_bound([0.5, 0.4])
