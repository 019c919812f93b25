"""Who is who in a frame: opt-outs, repeated ids, and keys of any type."""

import datetime
import re
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from click.testing import CliRunner

import lastcall
from lastcall import InputError, bulk, rounds
from lastcall._cli import main
from tests import sales

pytestmark = pytest.mark.filterwarnings("ignore:the column .* is kept as")

KINDS = {
    "pandas": lambda data: pd.DataFrame(data),
    "polars": lambda data: pl.DataFrame(data),
    "arrow": lambda data: pa.table(data),
    "dask": lambda data: dd.from_pandas(pd.DataFrame(data), 4),
}
every_kind = pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
FLIGHTS = {
    "flight": ["F1", "F1", "F2", "F2"],
    "customer": list("ABAC"),
    "value": [300, 110, 300, 100],
    "probability": [0.2, 0.6, 0.2, 1.0],
}
FIRST = [True, False, False, False]


def revenue(frame, solve_table=lastcall.solve_table, **options):
    summary = solve_table(frame, **{"by": "flight"} | options).summary
    summary = summary.compute() if isinstance(summary, dd.DataFrame) else summary
    return pytest.approx(np.sum(np.asarray(summary["revenue"])))


@every_kind
@pytest.mark.parametrize(
    "marks",
    [
        FIRST,
        [True, None, None, False],
        ["yes", "no", None, ""],
        [2, 0, 0, 0],
        [1.0, np.nan, 0.0, None],
        [datetime.datetime(2026, 5, 1), None, None, None],
        [Decimal(1), *[Decimal("0E-8")] * 3],
        [["news"], [], [], None],
    ],
    ids=range(8),
)
def test_an_opt_out_holds_in_every_sale(make, marks):
    assert revenue(make(FLIGHTS | {"opted_out": marks})) == 166


@every_kind
def test_other_columns_of_opt_outs_and_none(make):
    assert revenue(make(FLIGHTS | {"opted_out": [False] * 4, "Unsubscribed": FIRST})) == 166
    assert revenue(make(FLIGHTS | {"status": ["unsubscribed", "gold", None, "new"]})) == 166
    tags = [np.array(each) for each in (["vip", "unsubscribed"], ["vip"], ["new"], ["new"])]
    assert revenue(make(FLIGHTS | {"tags": tags})) == 166
    assert revenue(make(FLIGHTS | {"left": FIRST}), opted_out="left") == 166
    assert revenue(make(FLIGHTS | {"left": FIRST}), exclude="left") == 186
    assert revenue(make(FLIGHTS | {"opted_out": FIRST}), opted_out=None) == 221.4


@pytest.mark.parametrize("name", sales.CASES)
@pytest.mark.parametrize("is_lazy", [False, True])
def test_in_every_solver_it_is_as_if_all_their_rows_were_excluded(name, is_lazy):
    table = sales.table(rows=90)
    person = table["buyer" if name == "menu" else "customer"]
    everywhere = table["barred"].groupby(person).transform("any")
    assert everywhere.sum() > table["barred"].sum()
    expected = sales.solve(name, table.assign(barred=everywhere))
    table = table.rename(columns={"barred": "opted_out"})
    found = sales.solve(name, dd.from_pandas(table, 3) if is_lazy else table, exclude=None).offers
    offer = found["offer"].compute() if is_lazy else found["offer"]
    assert offer.tolist() == expected.offers["offer"].tolist()


@every_kind
@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"opted_out": FIRST, "v": [False, False, True, False]},
            {"include": "v"},
            "have opted out",
        ),
        ({"opted_out": ["no", "#REF!", "no", "no"]}, {}, "column 'opted_out'.*'#REF!'"),
        ({"not_opted_out": FIRST}, {}, "may or may not be an opt-out"),
        ({}, {"opted_out": "left"}, "opted_out must name a column"),
        ({"customer": list("ABaC")}, {"max_per_customer": 1}, "'A' and 'a' .* exact_ids=True"),
        ({"customer": ["101", "101.0", "A", "C"]}, {}, "look like one"),
        ({"customer": ["A", "B", "4.47701E+11", "C"]}, {}, "cut short"),
        ({"flight": ["May", "may", "F2", "F2"]}, {}, "column 'flight'.* look like one"),
        ({"customer": ["A", "B", "A", "Total"]}, {}, "keep_totals=True"),
        ({"flight": ["F1", "F1", "F2", "Total"]}, {}, "keep_totals=True"),
        ({"flight": ["F1", "F1", "F2", "All"]}, {}, "keep_totals=True"),
        ({"customer": [1, 2, 3, 4], "name": ["Total", *"ABC"]}, {}, "keep_totals=True"),
        ({"notes": ["opted out of the lottery", "", "", ""]}, {}, "may or may not tell"),
        ({}, {"max_per_customer": 1, "allow_duplicates": True}, "cannot be used with"),
    ],
)
def test_what_stops(make, changes, options, message):
    with pytest.raises(InputError, match=message):
        revenue(make(FLIGHTS | changes), **options)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("+44 7700 900123", "07700900123", 166),
        ("07700 900123", "+447700900123", 166),
        ("+447700900123", "+917700900123", 186),
    ],
)
def test_an_opt_out_reaches_another_spelling_in_another_partition(first, second, expected):
    # The hashes of these two sales send them to different partitions.
    changes = {"flight": [1, 1, 2, 2], "customer": [first, "B", second, "C"], "opted_out": FIRST}
    assert revenue(KINDS["dask"](FLIGHTS | changes)) == expected


@every_kind
def test_the_ways_on(make):
    frame = make(FLIGHTS | {"customer": ["A", "Total", "a", "C"], "opted_out": FIRST})
    assert revenue(frame, exact_ids=True, keep_totals=True) == 186


@every_kind
def test_ids_that_are_not_named_stop_where_an_opt_out_would_miss_a_row(make):
    data = {"email" if name == "customer" else name: each for name, each in FLIGHTS.items()}
    with pytest.raises(InputError, match="customer="):
        revenue(make(data | {"opted_out": FIRST}))
    assert revenue(make(data | {"opted_out": FIRST}), customer="email") == 166


@every_kind
def test_a_row_with_no_id_is_a_customer_of_its_own(make):
    assert revenue(make(FLIGHTS | {"customer": [None] * 3 + ["C"], "opted_out": FIRST})) == 186


@pytest.mark.parametrize("name", [name for name in sales.CASES if name != "menu"])
def test_a_customer_twice_in_a_sale_stops_every_solver_unless_allowed(name):
    table = sales.table(rows=60).assign(customer=lambda table: table["buyer"])
    with pytest.raises(InputError, match="allow_duplicates=True"):
        sales.solve(name, table)
    offers = sales.solve(name, table, allow_duplicates=True).offers
    barred = offers.groupby(["sale", "customer"])["barred"].transform("any")
    assert offers["offer"].any()
    assert not (offers["offer"] & barred).any()


@every_kind
@pytest.mark.parametrize(
    "column", ["contacted", "Contacted", "barred_from_offers", "hidden_in_workbook"]
)
@pytest.mark.parametrize("marks", [FIRST, ["yes", None, "no", ""]])
def test_the_columns_of_a_rounds_file_are_read(make, column, marks):
    assert revenue(make(FLIGHTS | {column: marks}), rounds.solve_table, rounds=1) == 186


@pytest.mark.parametrize("is_lazy", [False, True])
def test_ids_in_the_index(is_lazy):
    frame = pd.DataFrame(FLIGHTS | {"gone": FIRST}).set_index("customer")
    frame = dd.from_pandas(frame, 3, sort=False) if is_lazy else frame
    assert revenue(frame, opted_out="gone") == 166
    assert revenue(frame, max_per_customer=1) == 201.4
    with pytest.raises(InputError, match="more than once"):
        revenue(frame, by=None)


def test_a_total_in_the_index_or_among_names():
    frame = pd.DataFrame(FLIGHTS, [*"abc", "Total"]).drop(columns="customer")
    for each in frame, frame.reset_index(names="name"):
        with pytest.raises(InputError, match=r"row 3.*'Total' looks like a total"):
            revenue(each)
    with pytest.raises(InputError, match="'Total' looks like a total"):
        revenue(dd.from_pandas(frame, 2, sort=False))


@every_kind
def test_a_sale_of_several_rows_may_be_called_all(make):
    assert revenue(make(FLIGHTS | {"flight": ["F1", "F1", "All", "All"]})) == 221.4


def retyped(name, cells):
    table = pa.table(FLIGHTS)
    return table.set_column(table.column_names.index(name), name, cells)


VIEWS = pl.DataFrame(FLIGHTS).to_arrow(compat_level=pl.CompatLevel.newest())
TWICE = pa.DictionaryArray.from_arrays([0, 2, 1, 1], ["F1", "F2", "F1"])
ODD_TYPES = {
    "views": VIEWS,
    "a dictionary of views": pl.DataFrame(FLIGHTS)
    .cast({"flight": pl.Categorical, "customer": pl.Categorical})
    .to_arrow(compat_level=pl.CompatLevel.newest()),
    "an entry twice": retyped("flight", TWICE),
    "the same in pandas": retyped("flight", TWICE).to_pandas(types_mapper=pd.ArrowDtype),
    "objects": pl.DataFrame(FLIGHTS).with_columns(
        pl.Series(name, FLIGHTS[name], pl.Object) for name in ("flight", "customer")
    ),
    "wide integers": pl.DataFrame(FLIGHTS | {"flight": [1, 1, 2, 2]}).cast({pl.Int64: pl.Int128}),
}


@pytest.mark.parametrize("frame", ODD_TYPES.values(), ids=ODD_TYPES)
def test_columns_of_odd_types(frame):
    assert revenue(frame) == 221.4
    assert revenue(frame, max_per_customer=1) == 201.4
    assert revenue(frame, bulk.solve_table, quantity="value", items=10**6) == 286


@pytest.mark.parametrize("exact_ids", [False, True])
def test_an_opt_out_reaches_an_id_that_is_stored_in_another_type(exact_ids):
    frame = pd.DataFrame(FLIGHTS | {"customer": [101, "b", "101", "c"], "opted_out": FIRST})
    assert revenue(frame, exact_ids=exact_ids) == 166


# In each, the first two rows may be one customer, of whom only the first has opted out.
UNNAMED_IDS = {
    "mostly blank": ["a", "a", "a", None, None, None],
    "addresses that mostly repeat": ["a@x"] * 3 + ["b@x"] * 3,
    "0 and 1": [0, 0, 1],
    "letters": ["x", "x", "y"],
    "cut short where marked": ["4.47701E+11", "447701234567", "b"],
    "cut short elsewhere": ["447701234567", "4.47701E+11", "b"],
}


@pytest.mark.parametrize("kind", [*KINDS, "file"])
@pytest.mark.parametrize("ids", UNNAMED_IDS.values(), ids=UNNAMED_IDS)
def test_unnamed_ids_in_doubt_stop_a_frame_and_a_file_alike(kind, ids, tmp_path):
    size = len(ids)
    data = {"user_id": ids, "value": [9] * size, "probability": [0.5] * size}
    data["opted_out"] = [True] + [False] * (size - 1)
    message = "column 'user_id'.*(is barred in one row|cut short)"
    if kind == "file":
        pl.DataFrame(data).write_csv(path := tmp_path / "list.csv")
        result = CliRunner().invoke(main, ["solve", str(path), "--allow-duplicates"])
        assert result.exit_code == 2
        assert re.search(message, result.stderr)
    else:
        with pytest.raises(InputError, match=message):
            revenue(KINDS[kind](data), by=None)


@every_kind
def test_unnamed_columns_that_cannot_hide_an_opt_out_stop_nothing(make):
    data = {name: each for name, each in FLIGHTS.items() if name != "customer"}
    assert revenue(make(data | {"email": ["yes", "no"] * 2, "opted_out": FIRST})) == 186
    agents = {"agent_email": ["a@x"] * 4, "opted_out": FIRST}
    assert revenue(make(data | agents), by=None, items=4) == 226
    assert revenue(make(data | {"name": list("AaBb"), "opted_out": [False] * 4})) == 221.4
