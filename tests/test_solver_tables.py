"""What holds for the `solve_table` of every solver."""

import inspect
import subprocess
import sys
from functools import partial

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import lastcall
from benches.families import draw
from lastcall import InputError, bulk, pricing, rounds
from lastcall._model.rules import RULES
from lastcall._solvers.bulk import BULK
from lastcall._solvers.joint import JOINT
from lastcall._solvers.pricing import PRICING
from lastcall._solvers.rounds import ROUNDS
from tests import sales
from tests.sales import CASES
from tests.signals import ends_on_ctrl_c

pytestmark = pytest.mark.filterwarnings("ignore:the column .* is kept as")

KINDS = {"pandas": lambda frame: frame, "polars": pl.from_pandas, "arrow": pa.table}
every_kind = pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
every_solver = pytest.mark.parametrize("name", CASES)
MENU = {"customer": list("aabb"), "price": [1.0, 2, 1, 2], "probability": [0.9, 0.6, 0.5, 0.1]}


def as_pandas(frame):
    return nw.from_native(frame).to_pandas()


@every_kind
@every_solver
def test_each_sale_gets_the_plan_that_it_would_get_alone(make, name):
    table = sales.table()
    frame = make(table)
    result = sales.solve(name, frame)
    assert type(result) is lastcall.TableResult
    assert type(result.offers) is type(result.summary) is type(frame)
    offers, summary = as_pandas(result.offers), as_pandas(result.summary).set_index("sale")
    assert summary.index.tolist() == table["sale"].unique().tolist()
    for sale, rows in table.groupby("sale"):
        plan, columns = CASES[name].alone(rows)
        for column, expected in columns.items():
            assert_array_equal(offers.loc[rows.index, column], expected)
        for figure in CASES[name].figures:
            assert_array_equal(summary.loc[sale, figure], getattr(plan, figure))
        customers = rows["buyer"].nunique() if name == "menu" else len(rows)
        counts = [rows["stock"].iloc[0], customers, columns["offer"].sum()]
        assert summary.loc[sale, ["items", "customers", "offers"]].tolist() == counts
    assert list(offers) == [*(name + "_original" * (name in columns) for name in table), *columns]
    assert offers["offer"].any()
    assert not (offers["offer"] & offers["barred"]).any()


@every_solver
def test_a_table_without_keys_is_one_sale(name):
    rows = sales.table().query("sale == 's1'")
    plan, columns = CASES[name].alone(rows)
    result = sales.solve(name, rows, by=None)
    assert_array_equal(result.offers["offer"], columns["offer"])
    assert result.summary["revenue"].tolist() == [plan.revenue]


@every_kind
@every_solver
def test_an_empty_table_has_no_sales_unless_it_is_one(make, name):
    empty = nw.from_native(make(sales.table())).head(0).to_native()
    assert as_pandas(sales.solve(name, empty).summary)["revenue"].tolist() == []
    assert as_pandas(sales.solve(name, empty, by=None).summary)["revenue"].tolist() == [0]


@every_solver
def test_excluding_someone_earns_what_leaving_them_out_does(name):
    table = sales.table()
    barred = table.groupby(["sale", "buyer"])["barred"].transform("any")
    table = table.assign(barred=barred)
    with_mask, without = (sales.solve(name, each).summary for each in (table, table[~barred]))
    revenues = with_mask.set_index("sale")["revenue"][without["sale"]]
    assert revenues.tolist() == pytest.approx(without["revenue"].tolist(), rel=1e-12)
    assert revenues.sum() < sales.solve(name, table, exclude=None).summary["revenue"].sum()


@every_solver
def test_threads_change_nothing_and_progress_ends_with_the_totals(name):
    table, reports = sales.table(), []
    one = sales.solve(name, table, threads=1, progress=lambda *report: reports.append(report))
    pd.testing.assert_frame_equal(one.offers, sales.solve(name, table, threads=2).offers)
    totals = one.summary["revenue"].sum(), one.summary["upper_bound"].sum(), 1
    assert reports[-1] == pytest.approx(totals)


@every_solver
def test_with_no_time_every_bound_still_holds(name):
    hurried, best = (sales.solve(name, sales.table(), time_limit=t).summary for t in (0, None))
    assert (hurried["upper_bound"] >= best["revenue"] - 4 * best.get("standard_error", 0)).all()


@pytest.mark.parametrize("name", ["skip", "rounds", "logistic", "schedule"])
def test_ctrl_c_ends_a_table(name):
    rows = 2_000_000
    value, probability = draw("uniform", rows)
    number = np.arange(rows)
    columns = {"sale": number // 2000, "value": value, "probability": probability}
    columns |= {"quantity": 1 + number % 3, "midpoint": value, "scale": probability + 0.1}
    frame = pl.DataFrame(columns)
    own = {
        "rounds": {"rounds": 5},
        "logistic": {"demand": "logistic"},
        "schedule": sales.TIMES,
    }.get(name, {})
    with ends_on_ctrl_c(after=0.5):
        CASES[name].solve_table(frame, by="sale", items=50, **own)


@every_kind
@every_solver
@pytest.mark.parametrize(
    ("column", "entry", "problem"),
    [
        ("stock", 99, r"must be the same throughout a sale, not \d and 99"),
        ("stock", -1, "must be a whole number from 0"),
        ("barred", None, "is missing"),
        ("number", None, "is missing"),
        ("number", np.inf, "must be .*, not inf"),
    ],
)
def test_a_bad_row_gets_the_same_error_in_every_solver(make, name, column, entry, problem):
    if column == "number":
        own = {"logistic": "midpoint", "linear": "low", "exponential": "mean", "menu": "price"}
        column = own.get(name, "value")
    table = sales.table().astype({"barred": "boolean"})
    table.loc[200, column] = entry
    message = rf"^column '{column}', row 200 \(sale '{table['sale'][200]}'\): {problem}"
    with pytest.raises(InputError, match=message) as caught:
        sales.solve(name, make(table))
    assert (caught.value.argument, caught.value.positions) == (column, (200,))


@pytest.mark.parametrize(
    ("name", "column", "entry", "problem"),
    [
        ("skip", "quantity", 0, "must be at least 1"),
        ("rounds", "left", 0, "must be at least 1"),
        ("logistic", "scale", 0, "must be positive"),
        ("linear", "high", -1, "must be above low"),
        ("linear", "cap", 20, r"must not be below the lowest price \(30.0\), not 20.0"),
        ("menu", "chance", 1.5, "must be between 0 and 1"),
        ("menu", "cost", 77, "must be the same in all the rows of a customer"),
        ("menu", "price", 55, "55.0 comes twice for one customer"),
        ("menu", "buyer", None, "is missing"),
    ],
)
def test_so_does_a_row_that_only_one_solver_reads(name, column, entry, problem):
    table = sales.table()
    row = table.query("sale == 's0' and price > 55").index[-1]
    table.loc[row, column] = entry
    with pytest.raises(
        InputError, match=rf"^column '{column}', row {row} \(sale 's0'\): {problem}"
    ):
        sales.solve(name, table)


MODULES = {
    lastcall: (JOINT, ([1], [1]), {}),
    bulk: (BULK, ([1], [1], [1]), {"items": 1}),
    rounds: (ROUNDS, ([1], [1]), {"rounds": 1}),
    pricing: (PRICING["linear"], (pricing.Linear(0, 1),), {}),
}


@pytest.mark.parametrize("module", MODULES)
@pytest.mark.parametrize("function", ["solve", "solve_table"])
def test_a_signature_spells_out_its_solvers_rules_and_the_others_are_refused(module, function):
    solver, arguments, needed = MODULES[module]
    honoured = {rule.name for rule in solver.rules}
    if function == "solve":
        honoured -= {"opted_out", "max_per_customer"}  # These need ids.
    else:
        arguments = (sales.table(8).drop(columns=["midpoint", "mean", "price"]),)
    call = partial(getattr(module, function), *arguments, **needed)
    parameters = inspect.signature(call.func).parameters
    assert all(each.kind != each.VAR_KEYWORD for each in parameters.values())
    for rule in RULES:
        assert (rule.name in parameters) == (rule.name in honoured)
        if rule.name in honoured:
            default = "opted_out" if rule.name == "opted_out" else rule.default
            assert parameters[rule.name].default == default
            continue
        with pytest.raises(InputError, match=f"^{rule.name} cannot be honoured by") as caught:
            call(**{rule.name: np.ones(1)})
        assert caught.value.argument == rule.name
        assert f" {module.__name__}.{function}," in str(caught.value)
        assert call(**{rule.name: rule.default})
    with pytest.raises(TypeError, match="unexpected keyword argument 'exlcude'"):
        call(exlcude="barred")


@pytest.mark.parametrize("module", MODULES)
def test_every_result_has_an_offer(module):
    _, arguments, needed = MODULES[module]
    result = module.solve(*arguments, **needed)
    assert (result.offer.tolist(), result.offer.flags.writeable) == ([True], False)
    assert module.solve(*arguments, **needed, exclude=[True]).offer.tolist() == [False]


@every_kind
def test_so_has_that_of_a_table(make):
    result = sales.solve("single", make(sales.table()))
    assert_array_equal(result.offer, as_pandas(result.offers)["offer"])


@pytest.mark.parametrize("option", ["items", "offer_cost", "exclude"])
def test_an_array_is_no_column(option):
    with pytest.raises(InputError, match=f"^{option} must .*name a column, not be a ndarray"):
        lastcall.solve_table(sales.table(), **{option: np.ones(240)})


def test_following_the_waves_of_a_table_asks_nobody_twice():
    frame = sales.table().assign(asked=False)
    for left in 3, 2, 1:
        wave = sales.solve("rounds", frame, rounds=left).offers["offer"]
        assert wave.any()
        assert not (wave & frame["asked"]).any()
        frame["asked"] |= wave


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        (["mean"], {}, 1 / np.e),
        (["wtp", "low", "high"], {"mean": "wtp"}, 1 / np.e),
        (["mean", "low", "high"], {"demand": "linear"}, 0.25),
        (["mean", "low", "high"], {}, "demand must be given, since it could be linear or exp"),
        (["wtp"], {}, "the table has no columns of demand"),
        (["low"], {}, "high must name a column"),
        (["mean"], {"customer": "id"}, "customer must name a column"),
        (["mean"], {"mean": np.ones(2)}, "mean must name a column, not be a ndarray"),
        (["mean"], {"exclude": False}, "exclude must name a column, not be a bool"),
        (["mean"], {"exclude": "mean"}, "its column must hold True and False, not float64"),
        (["mean"], {"demand": "flat"}, "demand must be one of menu, logistic"),
        (["mean"], {"demand": "exponential", "low": "mean"}, "low does not apply to exponential"),
    ],
)
def test_demand_is_known_by_its_columns(columns, options, expected):
    frame = pl.DataFrame({name: [float(name != "low")] for name in columns})
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            pricing.solve_table(frame, **options)
    else:
        assert pricing.solve_table(frame, **options).summary["revenue"][0] == pytest.approx(
            expected
        )


def test_a_mark_on_one_row_of_a_menu_excludes_the_customer():
    frame = pl.DataFrame(MENU | {"out": [True, False, False, False]})
    offer = pricing.solve_table(frame, exclude="out").offers["offer"]
    assert offer.to_list() == [False, False, True, False]


def test_a_rising_menu_is_warned_of_at_the_callers_line():
    frame = pl.DataFrame(MENU | {"probability": [0.9, 0.6, 0.1, 0.5], "sale": 7})
    message = r"column 'probability', row 3 \(sale 7\): rises with the price"
    with pytest.warns(pricing.RisingDemandWarning, match=message) as caught:
        pricing.solve_table(frame, by="sale")
    assert (caught[0].message.positions, caught[0].filename) == ((3,), __file__)


def test_menus_that_would_not_fit_in_memory_are_refused():
    customer = np.maximum(np.arange(30_000), 10_000)
    frame = pl.DataFrame({"customer": customer, "price": np.arange(30_000.0), "probability": 0.5})
    with pytest.raises(InputError, match=r"20,000 customers with up to 10,001 .* \(sale 'x'\)"):
        pricing.solve_table(frame.with_columns(sale=pl.lit("x")), by="sale")


def test_a_menu_past_the_limit_is_refused_before_it_is_copied():
    chances = np.broadcast_to(0.5, (11_000, 10_000))
    with pytest.raises(InputError, match="11,000 customers with up to 10,000 prices"):
        pricing.Menu(np.arange(10_000), chances)


ONE_LONG_MENU = """
import resource, numpy as np, polars as pl
from lastcall import pricing
rows = np.arange(19_800)
frame = pl.DataFrame({"customer": np.maximum(rows, 9_899), "price": rows + 1.0})
frame = frame.with_columns(probability=1 / (2 + pl.col("price")))
pricing.solve_table(frame[:9], gap=0.5)
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
assert pricing.solve_table(frame, gap=0.5).summary["revenue"][0] > 0
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="counts memory in Linux's unit")
def test_one_long_menu_does_not_pad_the_others():
    kilobytes = subprocess.check_output([sys.executable, "-c", ONE_LONG_MENU])
    assert int(kilobytes) < 100_000
