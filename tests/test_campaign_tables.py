"""Caps, costs and priorities reach every `solve_table`, also on Dask."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest

import lastcall
from lastcall import InputError, bulk, pricing, rounds
from lastcall._model.solver import ACCOUNTS
from tests import sales

TABLE = sales.table(rows=60, sales=5)
RULES = {"max_offers": "left", "offer_cost": 0.5, "turn_away_cost": "cost"}


def _single(rows, **given):
    return lastcall.solve(rows["value"], rows["probability"], priority=rows["quantity"], **given)


def _bulk(rows, **given):
    return bulk.solve(rows["value"], rows["probability"], rows["quantity"], **given)


def _rounds(rows, **given):
    return rounds.solve(rows["value"], rows["probability"], rounds=2, **given)


def _pricing(rows, **given):
    return pricing.solve(pricing.Exponential(rows["mean"]), **given)


SOLVERS = {
    "single": (lastcall, {"priority": "quantity"}, _single),
    "bulk": (bulk, {}, _bulk),
    "rounds": (rounds, {"rounds": 2}, _rounds),
    "pricing": (pricing, {"demand": "exponential"}, _pricing),
}
every_solver = pytest.mark.parametrize("name", SOLVERS)
pytestmark = pytest.mark.filterwarnings("ignore:the column .* is kept as")


def solve(name, frame, **changes):
    module, own, _ = SOLVERS[name]
    return module.solve_table(frame, **{"by": "sale", "items": "stock"} | own | RULES | changes)


@every_solver
def test_each_sale_gets_the_plan_and_the_accounts_that_it_would_get_alone(name):
    summary = solve(name, TABLE).summary.set_index("sale")
    for sale, rows in TABLE.groupby("sale"):
        given = {"items": rows["stock"].iloc[0], "max_offers": rows["left"].iloc[0]}
        alone = SOLVERS[name][2](rows, offer_cost=0.5, turn_away_cost=rows["cost"], **given)
        for figure in "revenue", "status", *ACCOUNTS:
            assert summary.loc[sale, figure] == getattr(alone, figure)
    assert (summary["offers"] <= TABLE.groupby("sale")["left"].first()[summary.index]).all()


@every_solver
def test_dask_and_polars_agree_with_pandas(name):
    eager, lazy = solve(name, TABLE), solve(name, dd.from_pandas(TABLE, 3))
    assert lazy.offers["offer"].compute().tolist() == eager.offers["offer"].tolist()
    for other in lazy.summary.compute(), solve(name, pl.from_pandas(TABLE)).summary.to_pandas():
        pd.testing.assert_frame_equal(other[list(ACCOUNTS)], eager.summary[list(ACCOUNTS)])


@every_solver
def test_a_summary_has_accounts_only_where_turning_away_has_a_cost(name):
    assert "gross_revenue" not in solve(name, TABLE, turn_away_cost=0).summary
    with pytest.raises(InputError, match="would then have twice"):
        solve(name, TABLE.assign(gross_revenue=TABLE["sale"]), by="gross_revenue")


@pytest.mark.parametrize(
    ("name", "column"), [*((name, "cost") for name in SOLVERS), ("single", "quantity")]
)
@pytest.mark.parametrize("bad", [-1, np.nan, np.inf])
def test_a_bad_cost_or_priority_names_its_row(name, column, bad):
    bad = -np.inf if (column, bad) == ("quantity", -1) else bad  # A priority may be negative.
    table = TABLE.astype({column: float})
    table.loc[7, column] = bad
    with pytest.raises(InputError, match=rf"^column '{column}', row 7 \(sale 's"):
        solve(name, table)


def test_a_customer_of_a_menu_has_one_cost():
    menu = pd.DataFrame({"customer": "A", "price": [1, 2], "probability": 0.5, "cost": [0, 3]})
    with pytest.raises(InputError, match="in all the rows of a customer"):
        pricing.solve_table(menu, turn_away_cost="cost")
