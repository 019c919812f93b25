"""Sales that share customers: every kind of frame, Dask, and what is refused."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lastcall
from benches import shared_sales
from lastcall import InputError
from lastcall._tables import links
from tests import sales
from tests.test_dask import assert_equals_local

ADA = r" \(customer 'Ada'\)"
RIDES = pd.DataFrame(
    {
        "ride": ["r1", "r1", "r2", "r2", "r3"],
        "driver": ["Ada", "Bo", "Ada", "Cy", "Di"],
        "value": [10.0, 9.0, 20.0, 5.0, 4.0],
        "probability": [0.9, 0.5, 0.9, 0.5, 0.5],
        "limit": [1, 1, 1, 1, 0],
        "must": [True, False, True, False, False],
    }
)
KINDS = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "dask": lambda frame: dd.from_pandas(frame, 3),
}


def offers(frame, **options):
    options = {"by": "ride", "customer": "driver", "max_per_customer": "limit", **options}
    found = lastcall.solve_table(frame, **options).offers
    found = found.compute() if isinstance(found, dd.DataFrame) else found
    return np.asarray(found["offer"]).tolist()


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_each_kind_of_frame_is_planned(kind):
    assert offers(kind(RIDES)) == [False, True, True, False, False]
    assert offers(kind(RIDES), max_per_customer=0) == [False] * 5
    assert offers(kind(RIDES[:0])) == []


def test_one_sale_needs_no_key():
    assert offers(RIDES[2:], by=None, items=3) == [True, True, False]
    assert offers(RIDES[:0], by=None) == []


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"ride": "r1"}, {}, "'driver'.*'r1'.*'Ada' comes more than once."),
        ({"ride": "r1"}, {"max_per_customer": None}, "'Ada' comes more .*allow_duplicates=True."),
        ({"limit": [1, 1, 2, 1, 1]}, {}, "'limit'.*all the rows of a customer, not 1 and 2" + ADA),
        ({}, {"include": "must"}, "'must'.*forces 2 offers on a customer whose limit is 1" + ADA),
    ],
)
def test_an_error_names_the_customer(kind, columns, options, message):
    with pytest.raises(InputError, match=f"{message}$"):
        offers(kind(RIDES.assign(**columns)), **options)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"customer": None}, "customer must name a column, and 'customer' is none of"),
        ({"driver": ["a", None, "b", "c", "d"]}, {}, r"'driver', row 1 \(sale 'r1'\): is missing"),
        ({"limit": [1, 1, 1, 0.5, 1]}, {}, "'limit', row 3 .*must be a whole number"),
        ({"limit": [1, 1, 1, None, 1]}, {}, "'limit', row 3 .*is missing"),
        ({}, {"max_per_customer": -1}, "max_per_customer must be at least 0"),
        ({}, {"max_per_customer": True}, "max_per_customer must be a whole number"),
        ({}, {"max_per_customer": [1] * 5}, "must be the same for the whole table, or name a"),
        ({}, {"method": "swap"}, "method 'swap' cannot honour max_per_customer"),
    ],
)
def test_bad_input_is_refused(columns, options, message):
    with pytest.raises(InputError, match=message):
        offers(RIDES.assign(**columns), **options)


@pytest.mark.parametrize("name", ["skip", "rounds", "logistic"])
def test_the_other_solvers_refuse_the_limit_by_name(name):
    with pytest.raises(InputError, match="max_per_customer cannot be honoured by"):
        sales.solve(name, sales.table(), max_per_customer=1)


def test_a_group_that_is_too_large_is_refused():
    rows = np.arange(2_000_002)
    frame = pl.DataFrame({"ride": rows % 2, "driver": rows // 2, "value": 1, "probability": 0.5})
    with pytest.raises(InputError, match=r"at most 2,000,000 rows .* not 2,000,002.*\(sale 0\)"):
        offers(frame, max_per_customer=1)


@pytest.mark.parametrize("partitions", [1, 7])
def test_dask_gives_the_local_plan(partitions):
    towns = (
        shared_sales.dispatch(6 + 5 * town, 25, town).with_columns(
            pl.col("sale") + 100 * town, customer=pl.format("{}-{}", pl.lit(town), "customer")
        )
        for town in range(5)
    )
    frame = pl.concat(towns).to_pandas().sample(frac=1, random_state=0)
    lazy = dd.from_pandas(frame, partitions, sort=False)
    assert_equals_local(lazy, by="sale", max_per_customer=1, max_offers=3, gap=1e-4)


def test_dask_finds_the_same_groups_from_condensed_links():
    for seed in range(20):
        hashes = np.random.default_rng(seed).integers(60, size=(4, 2, 15)).astype(np.uint64)
        parts = [links.Pairs(*part) for part in hashes]
        keys, labels = links.labelled([links.condensed(part) for part in parts])
        pairs = pd.DataFrame(np.hstack(hashes).T, columns=["sale", "customer"])
        pairs["label"] = pairs["sale"]
        for key in ["customer", "sale"] * 20:
            pairs["label"] = pairs.groupby(key)["label"].transform("min")
        assert dict(zip(keys, labels, strict=True)) == dict(pairs[["sale", "label"]].to_numpy())
