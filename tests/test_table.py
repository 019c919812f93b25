from datetime import date

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import lastcall
from benches.families import draw
from lastcall import InputError

KINDS = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
every_kind = pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
FIGURES = [
    "revenue",
    "upper_bound",
    "gap",
    "status",
    "expected_sold",
    "expected_turned_away",
    "bid_price",
]
SMALL = {"sale": ["b", "a", "b", "a"], "value": [30, 5, 10, 4], "probability": [0.2, 1, 1, 0.5]}


def columns(frame):
    return nw.from_native(frame).to_dict(as_series=False)


@every_kind
def test_each_sale_gets_the_plan_that_it_would_get_alone(make):
    random, (values, probabilities) = np.random.default_rng(0), draw("uniform", 600)
    sales, roll = random.integers(0, 20, 600), random.random(600)
    data = {"sale": sales, "worth": values, "chance": probabilities, "stock": sales % 4}
    data |= {"cap": 8 + sales % 5, "cost": roll / 50, "must": roll < 0.03, "never": roll > 0.9}
    frame = make(data)
    rules = {"offer_cost": "cost", "include": "must", "exclude": "never"}
    result = lastcall.solve_table(
        frame,
        value="worth",
        probability="chance",
        by="sale",
        items="stock",
        max_offers="cap",
        **rules,
    )
    assert type(result.offers) is type(result.summary) is type(frame)
    assert list(columns(frame)) == list(data)
    offers, summary = columns(result.offers), columns(result.summary)
    assert list(offers) == [*data, "offer", "win_probability"]
    assert summary["sale"] == list(dict.fromkeys(sales))
    for index, sale in enumerate(summary["sale"]):
        rows = sales == sale
        own = {rule: data[column][rows] for rule, column in rules.items()}
        plan = lastcall.solve(
            values[rows], probabilities[rows], items=sale % 4, max_offers=8 + sale % 5, **own
        )
        assert_array_equal(np.array(offers["offer"])[rows], plan.offer)
        assert_array_equal(np.array(offers["win_probability"])[rows], plan.win_probabilities)
        assert [summary[name][index] for name in FIGURES] == [
            getattr(plan, name) for name in FIGURES
        ]
        assert (summary["customers"][index], summary["offers"][index]) == (
            rows.sum(),
            plan.offer.sum(),
        )


@every_kind
@pytest.mark.parametrize(
    "keys",
    [
        [2.5, 0.0, 2.5, -0.0],
        [10**15, -1, 10**15, -1],
        [True, False] * 2,
        [date(2026, 1, d) for d in (9, 2)] * 2,
    ],
)
def test_any_kind_of_key_will_do(make, keys):
    summary = columns(lastcall.solve_table(make(SMALL | {"sale": keys}), by="sale").summary)
    assert (summary["sale"], summary["revenue"]) == (keys[:2], pytest.approx([12, 5]))


@every_kind
def test_categories_are_keys_and_several_columns_make_one(make):
    frame = nw.from_native(make(SMALL | {"day": [1, 1, 1, 2]}))
    frame = frame.with_columns(nw.col("sale").cast(nw.Categorical)).to_native()
    summary = columns(lastcall.solve_table(frame, by=["sale", "day"]).summary)
    assert [summary[name] for name in ("sale", "day", "customers")] == [
        list("baa"),
        [1, 1, 2],
        [2, 1, 1],
    ]


def test_a_pandas_index_is_kept_even_with_repeats():
    frame = pd.DataFrame(SMALL, index=pd.Index([7, 7, 3, 1], name="id"))
    frame[0] = "a column named by a number"
    result = lastcall.solve_table(frame, by="sale")
    pd.testing.assert_frame_equal(result.offers.drop(columns=["offer", "win_probability"]), frame)
    assert result.offers["offer"].tolist() == [True, True, True, False]
    assert result.summary.index.tolist() == [0, 1]


def test_pandas_columns_may_be_named_by_numbers():
    frame, names = pd.DataFrame(dict(enumerate(SMALL.values()))), {"value": 1, "probability": 2}
    summary = lastcall.solve_table(frame, by=0, **names).summary
    assert (summary[0].tolist(), summary["revenue"].tolist()) == (["b", "a"], [12, 5])
    with pytest.raises(InputError, match=r"row 1 \(sale 'a'\): is missing"):
        lastcall.solve_table(frame.replace(5, np.nan), by=0, **names)


@every_kind
def test_a_name_is_never_taken_for_a_pattern(make):
    frame = make(dict(zip(["^x$", "*", "^.*$"], SMALL.values(), strict=True)))
    result = lastcall.solve_table(frame, by="^x$", value="*", probability="^.*$")
    assert columns(result.summary)["^x$"] == ["b", "a"]
    assert columns(result.offers)["offer"] == [True, True, True, False]


@every_kind
def test_lists_are_no_keys(make):
    with pytest.raises(InputError, match="by names 'sale', whose lists"):
        lastcall.solve_table(make(SMALL | {"sale": [[1], [2]] * 2}), by="sale")


@every_kind
def test_an_empty_table_has_no_sales_unless_it_is_one(make):
    empty = nw.from_native(make(SMALL)).head(0).to_native()
    assert columns(lastcall.solve_table(empty, by="sale").summary)["revenue"] == []
    assert columns(lastcall.solve_table(empty).summary)["revenue"] == [0]


@every_kind
def test_results_replace_those_of_an_earlier_call_and_never_the_users_column(make):
    with pytest.warns(UserWarning, match="'offer' is kept as 'offer_original'"):
        first = lastcall.solve_table(make(SMALL | {"offer": list("wxyz")}), by="sale").offers
    assert columns(first)["offer"] == [True, True, True, False]
    assert columns(first)["offer_original"] == list("wxyz")
    assert columns(lastcall.solve_table(first, by="sale").offers) == columns(first)


@every_kind
@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"probability": [0.5, 1, 1, 1.5]},
            {},
            r"'probability', row 3 \(sale 'a'\): must be between",
        ),
        ({"value": [1, 2, None, 4]}, {}, r"'value', row 2 \(sale 'b'\): is missing"),
        ({"value": list("1234")}, {}, r"'value', row 0 \(sale 'b'\): must be a number"),
        ({"sale": ["a", None, "b", "b"]}, {}, r"'sale', row 1: the key is missing"),
        ({"sale": [1.0, 2.0, np.nan, 1.0]}, {}, r"'sale', row 2: the key is missing"),
        (
            {"m": [1, 1, 2, 1]},
            {"items": "m"},
            r"'m', row 2 \(sale 'b'\): must be the same .* 1 and 2",
        ),
        ({"m": [1.0, 1.5, 1, 1.5]}, {"items": "m"}, r"'m', row 1 \(sale 'a'\): must be a whole"),
        ({"m": [1, 2, 1, 2]}, {"items": "m", "method": "lp2"}, r"at most 1 .* \(sale 'a'\)"),
        (
            {"i": [False, True] * 2},
            {"include": "i", "max_offers": 1},
            r"rows 1, 3 \(sale 'a'\): forces",
        ),
        ({"i": [0, 1, 0, 1]}, {"include": "i"}, r"include must be a boolean mask"),
        ({}, {"value": "price"}, r"value must name a column, and 'price' is none of 'sale'"),
    ],
)
def test_an_error_names_the_sale_and_the_row(make, changes, options, message):
    with pytest.raises(InputError, match=message):
        lastcall.solve_table(make(SMALL | changes), by="sale", **options)


def test_a_refusal_names_the_sale():
    frame = pl.DataFrame({"sale": [4] + [5] * 41, "value": 1, "probability": 0.5})
    with pytest.raises(InputError, match=r"at most 40 .* \(sale 5\)"):
        lastcall.solve_table(frame, by="sale", method="exhaustive")
    with pytest.raises(InputError, match=r"frame must be .* not LazyFrame"):
        lastcall.solve_table(frame.lazy())


def test_progress_ends_with_the_totals():
    reports = []
    lastcall.solve_table(pl.DataFrame(SMALL), by="sale", progress=lambda *r: reports.append(r))
    assert reports[-1] == pytest.approx((17, 17, 1))


@pytest.mark.parametrize(
    ("name", "totals"),
    [
        ("bank_marketing.csv", {1: 715088.583031, 4: 1798662.169474, 10: 3135420.279647}),
        ("hotel_bookings.csv", {1: 1721149.490207, 4: 5233474.719522, 10: 10268362.050274}),
    ],
)
def test_the_real_sales_have_their_known_totals(real_data, name, totals):
    frame = pl.read_csv(real_data / name)
    for items, total in totals.items():
        summary = lastcall.solve_table(frame, by="sale", items=items).summary
        assert (summary["status"] == "optimal").all()
        assert summary["revenue"].sum() == pytest.approx(total, rel=1e-9)
