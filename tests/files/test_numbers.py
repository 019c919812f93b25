from decimal import Decimal

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lastcall import InputError
from lastcall._files.numbers import CellError, parse_amounts
from tests.files.columns import PROBABILITY, VALUE


def file_of(values, probabilities=None):
    rows = zip(values, probabilities or ["1"] * len(values), strict=True)
    return "value;probability\n" + "".join(f"{value};{chance}\n" for value, chance in rows)


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1.234,50 €", 1234.5),
        ("$1,234.50 ", 1234.5),
        ("(12.00)", -12),
        ("$(12.00)", -12),
        ("-$12", -12),
        ("12,5-", -12.5),
        ("€ 300,-", 300),
        ("1.300,-- €", 1300),
        ("Fr. 1'300.\u2013", 1300),
        ("300,=", 300),
        ("300:-", 300),
        ("-300,\u2014", -300),
        ("\u221212", -12),
        ("+12", 12),
        ("1.2E-03", 0.0012),
        ("1,234E+03", 1234),
        ("1\u00a0234,5 zł", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("Rs.100", 100),
        ("₹12,34,567.5", 1234567.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("0,123", 0.123),
        ("1234,567", 1234.567),
        ("\uff11\uff12", 12),
        (" $ -   ", 0),
        (".05 €", 0.05),
        ("\t007,5 EUR", 7.5),
    ],
)
def test_amounts(read, cell, number):
    assert read(file_of([cell])).numbers(VALUE).tolist() == [number]


@pytest.mark.parametrize(
    "cell",
    ["about 12", "12k", "5 M€", "10²", "1,23,4", "12 34", "1.2.3", "(12", "--1", "(-1)", "1-2",
     "#DIV/0!", "inf", "1e999", "12%", "50¢", "2024-01-02", "true", "01,234.5"],
)  # fmt: skip
def test_what_is_no_amount_is_refused(read, cell):
    with pytest.raises(InputError, match=r"list.csv, line 3, column 'value': '"):
        read(file_of(["1", cell])).numbers(VALUE)


@pytest.mark.parametrize(
    ("cells", "chance", "point", "comma"),
    [
        (["12", "1,234"], "0.5", 1234, 1.234),
        (["12", "1,234"], "0,5", 1234, 1.234),
        (["12", "1.234"], "0,5", 1.234, 1234),
        (["12", "1.234"], "50%", 1.234, 1234),
        (["12", "1.234 €"], "0.5", 1.234, 1234),
    ],
)
def test_thousands_or_decimals_is_for_the_user_to_say(read, cells, chance, point, comma):
    content = file_of(cells, [chance] * 2)
    advice = f"--decimal point to read {point} or --decimal comma to read {comma}"
    with pytest.raises(InputError, match=f"line 3, column 'value'.*{advice}"):
        read(content).numbers(VALUE)
    assert read(content, decimal="point").numbers(VALUE)[1] == point
    assert read(content, decimal="comma").numbers(VALUE)[1] == comma


@pytest.mark.parametrize(
    ("cell", "chance", "number"),
    [("1.234", "0.5", 1.234), ("$1,234", "0.5", 1234), ("1.234 €", "0,5", 1234)],
)
def test_the_rest_of_the_file_settles_the_clear_cases(read, cell, chance, number):
    assert read(file_of([cell], [chance])).numbers(VALUE)[0] == number


@pytest.mark.parametrize(("last", "first"), [("2.5", 1.234), ("2,5", 1234)])
def test_a_decimal_after_thousands_of_rows_decides_the_column(read, last, first):
    values = read(file_of(["1.234"] + ["7"] * 5000 + [last])).numbers(VALUE)
    assert (values[0], values[-1]) == (first, 2.5)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["1.5", "2,5"], {}, "lines 2 and 3.*decimal point.*decimal comma"),
        (["$1", "2 €"], {}, r"lines 2 and 3.*currencies \$ and €"),
        (["1", "2.5"], {"decimal": "comma"}, "line 3.*not a number with a decimal comma"),
    ],
)
def test_a_column_keeps_to_one_convention(read, cells, options, message):
    with pytest.raises(InputError, match=message):
        read(file_of(cells), **options).numbers(VALUE)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["12,5 %", "3.26662%", "0"], {}, [0.125, 0.0326662, 0]),
        (["1,000", "0,125"], {}, [1, 0.125]),
        (["2,5E+01 %", "12.3%"], {}, [0.25, 0.123]),
        (["50", "0.5", "25%"], {"percent": True}, [0.5, 0.005, 0.25]),
        (["0.5", "25%"], {"percent": False}, [0.5, 0.25]),
    ],
)
def test_probabilities(read, cells, options, expected):
    table = read(file_of(["1"] * len(cells), cells), **options)
    assert table.probabilities(PROBABILITY).tolist() == expected


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["0.5", "35"], {}, "'35' is not between 0 and 1.*--percent"),
        (["25%", "0.5"], {}, "'0.5' has no percent sign.*--percent.*--no-percent"),
        (["0.5", "350"], {}, "'350' is not between 0 and 1, or"),
        (["1%", "101%"], {}, "'101%' is not between"),
        (["0.5", "-0.1"], {}, "'-0.1' is not between"),
        (["50", "101"], {"percent": True}, "'101' is not between 0 and 100"),
        (["0.5", "$0.50"], {}, "is money"),
    ],
)
def test_doubtful_probabilities(read, cells, options, message):
    with pytest.raises(InputError, match=f"line 3, column 'probability': .*{message}"):
        read(file_of(["1", "1"], cells), **options).probabilities(PROBABILITY)


@pytest.mark.parametrize("last", ["1", "1.0000001"])
def test_percent_is_refused_on_what_looks_like_fractions(read, last):
    with pytest.raises(InputError, match="runs from 0 to 1, so --percent"):
        read(file_of(["1", "1"], ["0.5", last]), percent=True).probabilities(PROBABILITY)


@pytest.mark.parametrize(
    ("cells", "is_advised"),
    [
        ("0.2 0.6 1.0000001", False),
        ("0.2 0.6 55", False),
        ("20 60 0.5", True),
        ("20 60 120", False),
    ],
)
def test_percent_is_advised_only_where_it_fits_the_column(read, cells, is_advised):
    with pytest.raises(InputError, match="is not between 0 and 1") as caught:
        read(file_of(["1"] * 3, cells.split())).probabilities(PROBABILITY)
    assert ("--percent" in str(caught.value)) == is_advised


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), (" ", ",")]),
    st.sampled_from(["{}", "${}", "{} €", " {} "]),
)
def test_a_formatted_column_is_read_right_or_refused(units, places, marks, frame):
    exact = [Decimal(each).scaleb(-places) for each in units]
    style = str.maketrans({",": marks[0], ".": marks[1]})
    cells = pl.Series([frame.format(f"{each:,f}".translate(style)) for each in exact])
    expected = [float(each) for each in exact]

    told = parse_amounts(cells, "point" if marks[1] == "." else "comma", set)
    assert told.values.to_list() == expected
    try:
        untold = parse_amounts(cells, None, set)
    except CellError:
        assert places in (0, 3)
    else:
        assert untold.values.to_list() == expected


def test_cells_that_differ_only_in_their_digits_keep_their_own_values_and_lines(read):
    cells = ["1.234,50 €", "NA", "(7,25 €)", "9.000,05 €", "", "(0,10 €)"]
    values = read(file_of(cells)).numbers(VALUE, gaps=True)
    np.testing.assert_equal(values, [1234.5, np.nan, -7.25, 9000.05, np.nan, -0.1])
    with pytest.raises(InputError, match=r"line 8, column 'value': '0.234,50 €' is not a number"):
        read(file_of([*cells, "0.234,50 €"])).numbers(VALUE, gaps=True)


def test_the_fast_path_and_the_full_parser_give_the_same_floats():
    random = np.random.default_rng(0)
    numbers = random.normal(size=2000) * 10.0 ** random.integers(-300, 300, 2000)
    plain = pl.Series([repr(each) for each in numbers.tolist()])
    for cells in plain, plain + " ":
        assert parse_amounts(cells, None, set).values.to_list() == numbers.tolist()
