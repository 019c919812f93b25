"""A sheet is read as its user sees it."""

import datetime
import io

import openpyxl
import pytest

from lastcall import InputError
from lastcall._files import Column
from tests.files.columns import CUSTOMER, PROBABILITY, VALUE, rows_of, sheet_with

OPT = Column("opt", "--exclude")
HEADER = ["customer", "value", "probability", "opt"]
ROWS = [("A", 300, 0.2), ("B", 110, 0.6), ("C", 100, 1)]
DATA = [HEADER, *ROWS]


def merged(rows, *areas):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for area in areas:
        book.active.merge_cells(area)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ((7, "000000"), "000007"),
        ((7, '"ID-"000'), "ID-007"),
        ((2125550100, "[<=9999999]###-####;(###) ###-####"), "(212) 555-0100"),
        ((1234, "#,##0"), "1234"),
        ((7, ";;;"), "7"),
        ((1200, '0" km"'), "1200"),
        (9876543210123450, "9876543210123450"),
        (1.23456789012345e17, "123456789012345000"),
        ((9.5 / 24, "h:mm"), "09:30:00"),
        ((1.5, "[h]:mm"), "36:00:00"),
        ((46143, 14), "2026-05-01"),
        ((46143.5, 22), "2026-05-01 12:00:00"),
    ],
)
def test_an_id_is_what_the_sheet_shows(read, cell, text):
    table = read(sheet_with([HEADER, [cell, 1, 1], [2.5, 1, 1]]))
    assert table.text(CUSTOMER).to_list() == [text, "2.5"]


def test_a_padded_number_is_still_a_number(read):
    assert read(sheet_with([HEADER, ["A", (7, "000"), 1]])).numbers(VALUE).tolist() == [7]


@pytest.mark.parametrize("percent", [None, True, False])
def test_a_cell_shown_as_a_percentage_is_one_whatever_the_options(read, percent):
    content = sheet_with([["value", "Win %"], [1, (0.2, "0%")], [1, (0.005, "0.0 %")]])
    column = Column("Win %", "--probability")
    assert read(content, percent=percent).probabilities(column).tolist() == [0.2, 0.005]


def test_a_percent_sign_that_only_follows_the_number(read):
    content = sheet_with([HEADER, ["A", 1, (0.5, '0.0"%"')], ["B", 1, (20, "0\\%")]])
    assert read(content).probabilities(PROBABILITY).tolist() == [0.005, 0.2]


def test_two_currencies_in_the_formats(read):
    codes = "[$$-409]#,##0.00", "[$-407]0.00", '#,##0.00 "€"'
    content = sheet_with([HEADER, *(["A", (1, code), 1] for code in codes)])
    with pytest.raises(InputError, match=r"rows 2 and 4, .*mixes the currencies USD and €"):
        read(content).numbers(VALUE)


def test_two_currencies_with_one_sign(read):
    rows = [HEADER, *(["A", (1, code), 1] for code in ("$0", "[$$-409]0", "[$$-1009]0"))]
    assert read(sheet_with(rows[:-1])).numbers(VALUE).tolist() == [1, 1]
    with pytest.raises(InputError, match="USD and CAD"):
        read(sheet_with(rows)).numbers(VALUE)


def test_a_sign_and_its_code_are_one_currency(read):
    rows = [HEADER, ["A", (1, '0 "€"'), 1], ["B", (2, "0 [$EUR]"), 1], ["C", "EUR 3", 1]]
    assert read(sheet_with(rows)).numbers(VALUE).tolist() == [1, 2, 3]


def test_two_currencies_in_text_and_a_format_or_in_two_columns(read):
    with pytest.raises(InputError, match=r"mixes the currencies € and \$"):
        read(sheet_with([HEADER, ["A", "5 €", 1], ["B", (5, "$0"), 1]])).numbers(VALUE)
    table = read("value,opt\n5 €,$1\n")
    table.numbers(VALUE)
    with pytest.raises(InputError, match=r"is in \$, but 'value' is in €"):
        table.numbers(OPT)


def test_a_mark_is_its_number_whatever_the_format(read):
    content = sheet_with([["opt"], [(1, "00")], [(0, "00")]])
    assert read(content).mask(OPT).tolist() == [True, False]


def test_fractions_may_stand_beside_cells_shown_as_percentages(read):
    content = sheet_with([HEADER, ["A", 1, (0.2, "0%")], ["B", 1, 0.6]])
    assert read(content).probabilities(PROBABILITY).tolist() == [0.2, 0.6]


def test_a_merged_cell_counts_wherever_it_reaches(read):
    rows = [[*HEADER, "more"], ROWS[0], [*ROWS[1], "yes"], [*ROWS[2], None, "no"]]
    table = read(merged(rows, "D3:E4"))
    for column in OPT, Column("more", "--exclude"):
        assert table.mask(column).tolist() == [False, True, True]
    assert read(merged(DATA, "B2:B3")).numbers(VALUE).tolist() == [300, 300, 100]


def test_a_record_of_two_rows_is_not_two_customers(read):
    rows = [["value", "probability", "address"], [300, 0.2, "street"], [None, None, "town"]]
    with pytest.raises(InputError, match="row 3, column 'value': has no number"):
        read(merged(rows, "A2:A3", "B2:B3")).numbers(VALUE)


def test_a_heading_across_the_table_fills_no_other_column(read):
    table = read(merged([HEADER, ["North"], *ROWS], "A2:D2"), skip_blank=True)
    with pytest.warns(UserWarning, match="row 2: skipped"):
        table.skip_blank([VALUE])
    assert rows_of(table) == ROWS


@pytest.mark.parametrize(
    ("header", "areas"),
    [
        ([["customer", "Model"], [None, "value", "probability"]], ["A1:A2", "B1:C1"]),
        ([["customer", "Model"], [None, "value", "probability"]], []),
        ([["customer", 2026], [None, "value", "probability"]], ["B1:C1"]),
        ([[*HEADER[:3], "Flags"], [None] * 3 + ["opt"]], ["A1:A2", "B1:B2", "C1:C2"]),
        ([["Period", datetime.date(2026, 12, 1), datetime.date(2026, 12, 21)], HEADER], []),
    ],
)
def test_two_rows_above_the_data(read, header, areas):
    assert rows_of(read(merged([*header, *ROWS], *areas))) == ROWS


def test_an_error_is_no_mark_and_no_name(read):
    content = merged([HEADER, ["#REF!", 1, 1, "#N/A"]])
    with pytest.raises(InputError, match="row 2, column 'opt': '#N/A' is an error"):
        read(content).mask(OPT)
    with pytest.raises(InputError, match="row 2, column 'customer': '#REF!' is an error"):
        read(content).text(CUSTOMER)


def test_a_formula_with_no_result_stops_even_where_blanks_are_skipped(read):
    table = read(merged([*DATA, ["=A2", "=B2", "=C2", "=B2>200"]]), skip_blank=True)
    table.skip_blank([VALUE])
    for call, column in (table.mask, OPT), (table.text, CUSTOMER), (table.numbers, VALUE):
        with pytest.raises(InputError, match=r"row 5, .* is a formula with no saved result"):
            call(column)


def test_the_zero_that_stands_in_for_a_result(read):
    table = read(sheet_with([HEADER, ["A", "=100*3", 1, ("=TODAY()", 14)], ["B", 5, 1, 1]]))
    with pytest.raises(InputError, match=r"row 2, column 'value': .*never have been computed"):
        table.numbers(VALUE)
    with pytest.raises(InputError, match=r"row 2, column 'opt': .*never have been computed"):
        table.mask(OPT)


@pytest.mark.filterwarnings("error")
def test_computed_formulas_are_their_results(read):
    def add(sheet, _):
        sheet.write_formula("B2", "=100*3", None, 300)
        for row, result in enumerate([True, False, "no"], 1):
            sheet.write_formula(row, 3, "=B2>200", None, result)

    table = read(sheet_with(DATA, add))
    assert (rows_of(table), table.mask(OPT).tolist()) == (ROWS, [True, False, False])


def test_hidden_rows_stop_until_they_are_kept_or_left_out_whatever_they_hold(read):
    def hide(sheet, _):
        sheet.set_row(1, options={"hidden": True})
        sheet.set_row(9, options={"hidden": True})

    with pytest.raises(InputError, match=r"row 2: hidden .* --skip-hidden .* --keep-hidden"):
        read(sheet_with(DATA, hide))
    assert rows_of(read(sheet_with(DATA, hide), keep_hidden=True)) == ROWS
    junk = sheet_with([HEADER, [None, "cancelled", 7], *ROWS], hide)
    assert rows_of(read(junk, skip_hidden=True)) == ROWS
    with pytest.raises(InputError, match="--skip-hidden does not apply"):
        read("value\n1\n", skip_hidden=True)


def test_a_chart_sheet_is_passed_over_quietly(read, capfd):
    def add_chart(_, book):
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=Data!$B$2:$B$4"})
        book.add_chartsheet().set_chart(chart)

    assert rows_of(read(sheet_with(DATA, add_chart))) == ROWS
    assert capfd.readouterr() == ("", "")
