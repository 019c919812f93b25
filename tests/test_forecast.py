"""The simulated forecast of every kind of plan, against exact figures and against `simulate`."""

import numpy as np
import pandas as pd
import pytest

import lastcall
from lastcall._history.forecast import forecast
from lastcall._model.limits import limits
from lastcall._report.analysis import analysis_of
from lastcall._solvers.rounds import with_policies
from lastcall._tables.frame import Frame
from lastcall._tables.solve import request_for
from lastcall.schedule import Delays

COSTS = {"offer_cost": 1.5, "turn_away_cost": 12.0}
LOG = pd.DataFrame(
    [(0, 0, 0, None), (0, 1, 5, None), (0, 2, 0, "accepted"), (1, 14, 8, None)],
    columns=["sale", "customer", "sent_at", "outcome"],
)
TIMES = {"delays": Delays([1, 5, 60], [0.4, 0.6, 1], 0.5), "deadline": 50, "every": 5, "now": 10}


def planned(**options):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"sale": np.arange(36) // 12, "customer": np.arange(36)})
    frame = frame.assign(
        value=random.uniform(20, 100, 36),
        probability=random.uniform(0.05, 0.6, 36),
        quantity=random.integers(1, 4, 36),
        tier=random.integers(3, size=36),
        midpoint=random.uniform(20, 100, 36),
        scale=10.0,
        forced=np.arange(36) % 5 == 0,
        shared=np.arange(36) % 12,
    )
    table = Frame(frame, request_for(frame, {"by": "sale", "items": 3} | options))
    return table, table.plan(limits(), with_policies(table.sales))


@pytest.mark.parametrize(
    "options",
    [
        COSTS,
        {"priority": "tier"},
        {"items": 0},
        {"items": 0, "include": "forced", **COSTS},
        {"quantity": "quantity", **COSTS},
        {"quantity": "quantity", "rule": "stop", **COSTS},
        {"rounds": 3, **COSTS},
        {"rounds": 50, "max_offers": 2},
        {"demand": "logistic", "unit_cost": 5.0, **COSTS},
        TIMES | COSTS | {"log": LOG},
        TIMES | {"expires_after": 7, "log": LOG, "items": 1},
        TIMES | COSTS | {"customer": "shared", "max_per_customer": 2, "max_wins": 1},
    ],
)
def test_with_no_spread_it_has_the_exact_means(options):
    table, plans = planned(**options)
    reach = 1.0 if "every" in options else 0.9
    found, exact = (
        forecast(plans, reach, np.zeros(3), 0.0, limits()),
        analysis_of(plans, None, table).forecast,
    )
    assert found.revenue.mean == pytest.approx([plans.revenue, *plans.each("revenue")], rel=0.01)
    assert found.sold.mean[1:] == pytest.approx(exact.sold, abs=0.04)
    assert found.turned_away.mean[1:] == pytest.approx(exact.turned_away, abs=0.04)


def test_under_a_spread_it_agrees_with_simulate():
    table, plans = planned()
    found = forecast(plans, 1.0, np.full(3, 1.2), 0.7, limits()).revenue
    own = table.frame.to_native()[:12]
    runs = lastcall.simulate(
        own.value, own.probability, plans.offer[:12], items=3, spread=1.2, runs=10**5
    )
    assert found.mean[1] == pytest.approx(runs.mean(), rel=0.01)
    assert found.mean[1] < 0.97 * plans.each("revenue")[0]
    assert (found.low[1], found.high[1]) == pytest.approx(np.quantile(runs, [0.05, 0.95]), rel=0.02)


def test_a_shock_that_the_sales_share_widens_their_total():
    plans = planned(items=12)[1]
    apart, together = (forecast(plans, 1.0, np.ones(3), common, limits()).sold for common in (0, 1))
    assert together.mean == pytest.approx(apart.mean, rel=0.02)
    assert together.high[0] - together.low[0] > 1.3 * (apart.high[0] - apart.low[0])
