import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import lastcall
from lastcall import InputError

VALUES, PROBABILITIES = np.array([30.0, 11, 10, 4]), np.array([0.25, 0.5, 1, 0.125])
CALLS = {
    "solve": lambda v, p: lastcall.solve(v, p).win_probabilities,
    "expected_revenue": lastcall.expected_revenue,
    "simulate": lambda v, p: lastcall.simulate(v, p, runs=20),
    "lp": lambda v, p: lastcall.relaxations.lp(v, p).offer,
    "lp2": lambda v, p: lastcall.relaxations.lp2(v, p).offer,
    "hyperbolic": lambda v, p: lastcall.relaxations.hyperbolic(v, p).offer,
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def unaligned(entries):
    return np.frombuffer(b"x" + entries.tobytes(), offset=1)


CONTAINERS = {
    "list": list,
    "tuple": tuple,
    "pandas": lambda a: pd.Series(a, index=[9, 7, 8, 1]),
    "nullable": lambda a: pd.Series(a, dtype="Float64"),
    "polars": pl.Series,
    "arrow": pa.array,
    "float32": lambda a: a.astype(np.float32),
    "longdouble": lambda a: a.astype(np.longdouble),
    "big-endian": lambda a: a.astype(">f8"),
    "strided": lambda a: np.repeat(a, 3)[::3],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "unaligned and read-only": unaligned,
    "masked with no mask": np.ma.array,
    "decimal": lambda a: [Decimal(x) for x in a],
    "fraction": lambda a: [Fraction(x) for x in a],
}


@every_call
@pytest.mark.parametrize("wrap", CONTAINERS.values(), ids=CONTAINERS)
def test_any_container_gives_the_same_answer_and_is_left_alone(call, wrap):
    values, probabilities = wrap(VALUES.copy()), wrap(PROBABILITIES.copy())
    assert_array_equal(call(values, probabilities), call(VALUES, PROBABILITIES))
    assert_array_equal(np.array(values, float), VALUES)
    assert_array_equal(np.array(probabilities, float), PROBABILITIES)


@pytest.mark.parametrize("dtype", [bool, np.uint8, ">i4", np.float32, float, object])
def test_offers_of_any_type_and_order_give_the_same_answer(dtype):
    offers = np.array([[1, 0, 1, 1], [0, 1, 1, 0], [1, 1, 0, 0]], bool)
    expected = lastcall.expected_revenue(VALUES, PROBABILITIES, offers)
    given = np.asfortranarray(offers.astype(dtype))
    assert_array_equal(
        lastcall.expected_revenue(VALUES.astype(int), PROBABILITIES, given), expected
    )


def test_the_callers_arrays_stay_writable():
    values, include = VALUES.copy(), np.ones(4, bool)
    lastcall.solve(values, PROBABILITIES, include=include)
    assert values.flags.writeable
    assert include.flags.writeable


@every_call
@pytest.mark.parametrize(
    ("values", "probabilities", "message"),
    [
        ([1, np.nan], [0, 1], r"values\[1\] must be a finite number .* not missing \(nan\)"),
        ([1, -np.inf], [0, 1], r"values\[1\] .* not -inf"),
        ([1, 1e300], [0, 1], r"values\[1\] .* than 1e\+250, not 1e\+300"),
        ([1, 10**400], [0, 1], r"values\[1\] .* not inf"),
        ([1, None], [0, 1], r"values\[1\] must be a number, not None"),
        ([1, "2"], [0, 1], r"values\[1\] must be a number, not '2'"),
        ([1j, 2], [0, 1], r"values\[0\] must be a number, not 1j"),
        (np.array([1, 2], "m8[s]"), [0, 1], r"values\[0\] must be a number"),
        (pd.Series([1, pd.NA], dtype="Int64"), [0, 1], r"values\[1\]"),
        (pl.Series([1, None]), [0, 1], r"values\[1\]"),
        (np.ma.array([1, 2], mask=[0, 1]), [0, 1], r"values\[1\] is missing"),
        ([1, 2], [0.5, 1.5], r"probabilities\[1\] must be between 0 and 1, not 1.5"),
        ([1, 2], [-1e-300, 1], r"probabilities\[0\] must be between 0 and 1, not -1e-300"),
        ([1, 2], [0.5], r"probabilities has length 1, but there are 2 customers: position 1"),
        (3, 0.5, r"values must have .*, not 0"),
        ([[1], [2, 3]], [0, 1], r"values cannot be read as an array"),
    ],
)
def test_bad_customers_are_named(call, values, probabilities, message):
    with pytest.raises(InputError, match=message):
        call(values, probabilities)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"items": 1.5}, "items must be a whole number, not 1.5"),
        ({"items": -1}, "items must be at least 0, not -1"),
        ({"items": True}, "items must be a whole number, not True"),
        ({"items": "2"}, "items must be a whole number, not '2'"),
        ({"items": np.inf}, "items must be a whole number, not inf"),
        ({"items": 2, "method": "lp2"}, "items must be at most 1 for method 'lp2', not 2"),
        ({"items": 2, "method": "hyperbolic"}, "at most 1 for method 'hyperbolic'"),
        ({"method": "best"}, "method must be one of auto, .* not 'best'"),
        ({"max_offers": -1}, "max_offers must be at least 0"),
        ({"offer_cost": -1.0}, "offer_cost must be between 0"),
        ({"offer_cost": [1, 2, np.nan, 4]}, r"offer_cost\[2\]"),
        ({"offer_cost": [1]}, "offer_cost has length 1"),
        ({"include": [0, 1, 0, 1]}, "include must be a boolean mask"),
        ({"exclude": [True, None, True, True]}, r"exclude\[1\] must be True or False, not None"),
        ({"exclude": [True]}, "exclude has length 1"),
        ({"gap": np.nan}, "gap must be between 0 and 1"),
        ({"time_limit": -1}, "time_limit must be a number of seconds"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"progress": True}, "progress must be a function"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        lastcall.solve(VALUES, PROBABILITIES, **options)


@pytest.mark.parametrize("items", [2.0, np.int8(2), np.float32(2), np.array(2), Fraction(2)])
def test_any_whole_number_is_a_count(items):
    assert lastcall.solve(VALUES, PROBABILITIES, items=items).items == 2


def test_a_bad_entry_in_a_batch_has_its_row_and_column():
    offers = np.zeros((100, 100_000), np.float32)
    offers[77, 5] = 2
    with pytest.raises(InputError, match=r"offer\[77, 5\] must be between 0 and 1, not 2"):
        lastcall.expected_revenue(offers[0], offers[0], offers)
    with pytest.raises(InputError, match="offer has 3 rows, but another argument has 2"):
        lastcall.expected_revenue(offers[:2], offers[0], offers[:3])


def test_too_many_runs_are_refused():
    with pytest.raises(InputError, match="runs must be at most 100,000,000"):
        lastcall.simulate(VALUES, PROBABILITIES, runs=10**12)


def test_an_error_is_a_value_error_that_pickles_with_its_details():
    with pytest.raises(ValueError, match="probabilities") as caught:
        lastcall.poisson_binomial_pmf([0.5, 7])
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.argument, error.positions) == ("probabilities", (1,))
    assert str(error) == f"probabilities[1] {error.problem}"
