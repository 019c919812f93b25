"""Arguments are paired by position, unless their labels say otherwise. Then the call stops."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import lastcall
from lastcall import InputError, bulk, plot, pricing, relaxations, rounds

VALUES = pd.Series([300, 110, 100], list("ABC"))
CHANCES = pd.Series([0.2, 0.6, 1.0], list("ABC"))
MARKS, ONES = VALUES > 200, VALUES * 0 + 1
MENU = pd.DataFrame({"low": CHANCES, "high": CHANCES / 2})
PRICES = pd.Series({"low": 10, "high": 20})

# Each call gets a function that either leaves an argument alone or reverses it.
CALLS = {
    "solve": lambda f: lastcall.solve(VALUES, f(CHANCES)),
    "exclude": lambda f: lastcall.solve(VALUES, CHANCES, exclude=f(MARKS)),
    "include": lambda f: lastcall.solve(VALUES.to_numpy(), CHANCES, include=f(MARKS)),
    "offer_cost": lambda f: lastcall.solve(VALUES, CHANCES, offer_cost=f(ONES)),
    "expected_revenue": lambda f: lastcall.expected_revenue(VALUES, CHANCES, f(MARKS)),
    "rows of offers": lambda f: lastcall.expected_revenue(VALUES, CHANCES, f(MARKS).to_frame().T),
    "rows of sales": lambda f: lastcall.expected_revenue(MENU, f(MENU)),
    "win_probabilities": lambda f: lastcall.win_probabilities(CHANCES, f(MARKS)),
    "simulate": lambda f: lastcall.simulate(VALUES, f(CHANCES), runs=1),
    "bulk.solve": lambda f: bulk.solve(VALUES, CHANCES, f(ONES), items=2),
    "bulk.evaluate": lambda f: bulk.evaluate(VALUES, CHANCES, ONES, f(MARKS), items=2),
    "rounds": lambda f: rounds.solve(VALUES, f(CHANCES), rounds=2),
    "next_offer": lambda f: rounds.solve(VALUES, CHANCES, rounds=2).next_offer(f(MARKS)),
    "lp": lambda f: relaxations.lp(VALUES, f(CHANCES)),
    "lp2": lambda f: relaxations.lp2(VALUES, f(CHANCES)),
    "hyperbolic": lambda f: relaxations.hyperbolic(VALUES, f(CHANCES)),
    "logistic": lambda f: pricing.Logistic(VALUES, f(ONES)),
    "linear": lambda f: pricing.Linear(ONES, f(VALUES)),
    "price points": lambda f: pricing.Menu(f(PRICES), MENU * 0),
    "menu customers": lambda f: pricing.solve(pricing.Menu(PRICES, MENU), unit_cost=f(ONES)),
    "price limits": lambda f: pricing.solve(pricing.Exponential(VALUES), min_price=f(ONES)),
    "plot": lambda f: plot.draw(
        VALUES, CHANCES, lastcall.solve(VALUES, CHANCES, offer_cost=1.0), offer_cost=f(ONES)
    ),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_labels_in_another_order_or_that_only_overlap_stop(call):
    call(lambda series: series)
    call(lambda series: series.reset_index(drop=True))
    for change in (lambda s: s[::-1]), (lambda s: s.set_axis([*s.index[1:], "other"])):
        with pytest.raises(InputError, match=r"shares labels .* reindex .* \.to_numpy"):
            call(change)


def test_xarray_has_labels_too():
    values, chances = (xr.DataArray(each, dims="customer") for each in (VALUES, CHANCES))
    assert lastcall.solve(values, chances).revenue == pytest.approx(120)
    for others in chances[::-1], CHANCES[::-1]:
        with pytest.raises(InputError, match="probabilities shares labels with values"):
            lastcall.solve(values, others)
    with pytest.raises(InputError, match="dimension 'customer' in another place"):
        lastcall.expected_revenue(
            values, chances, xr.DataArray(np.eye(3), dims=["customer", "try"])
        )


def test_a_list_of_masked_rows_keeps_its_masks():
    rows = [np.ma.array([0.6, 0.5], mask=[False, True]), [0.5, 0.1]]
    assert pricing.Menu([80, 160], rows) == pricing.Menu([80, 160], [[0.6, None], [0.5, 0.1]])
    with pytest.raises(InputError, match=r"probabilities\[0, 1\] is missing \(masked\)"):
        lastcall.expected_revenue([80, 160], rows)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "index",
    [
        pd.Index(list("xyz"), dtype=pd.ArrowDtype(pa.string())),
        pd.Index([4, 5, 6], dtype="int64[pyarrow]"),
        pd.Index(["x", None, "z"], dtype="string"),
        pd.MultiIndex.from_arrays([list("xyz")]),
        pd.date_range("2026-05-01", periods=3),
    ],
)
def test_an_index_of_any_type_stands_beside_any_other(index):
    values = VALUES.set_axis(index)
    for chances in CHANCES, CHANCES.reset_index(drop=True):
        assert lastcall.solve(values, chances).revenue == pytest.approx(120)
    with pytest.raises(InputError, match="shares labels"):
        lastcall.solve(values, CHANCES.set_axis(index[::-1]))


def test_a_pickle_holds_no_labels():
    for made in rounds.solve(VALUES, CHANCES, rounds=2), pricing.Exponential(VALUES):
        assert b"pandas" not in pickle.dumps(made)
        assert pickle.loads(pickle.dumps(made)) == made
