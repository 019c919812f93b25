import numpy as np
import pytest

from lastcall import InputError
from lastcall._files import Column
from tests.files.columns import CUSTOMER, PROBABILITY, VALUE

HEADER = "customer,value,probability,extra\n"
EXTRA = Column("extra", "--extra")
GAPS = HEADER + "A,1,0.5,no\nB,,0.5,no\nC,3,NA,yes\nD,4,0.5,maybe\n"


def test_a_blank_number_names_the_option(read):
    with pytest.raises(InputError, match=r"list.csv, line 3, column 'value': .*--skip-blank"):
        read(GAPS).numbers(VALUE)


def test_gaps_can_be_allowed(read):
    table = read(GAPS)
    np.testing.assert_equal(table.numbers(VALUE, gaps=True), [1, np.nan, 3, 4])
    np.testing.assert_equal(table.probabilities(PROBABILITY, gaps=True), [0.5, 0.5, np.nan, 0.5])


def test_skipped_rows_are_reported_and_the_rest_keep_their_lines(read):
    table = read(GAPS, skip_blank=True)
    with pytest.warns(UserWarning, match="lines 3 and 4: skipped"):
        table.skip_blank([VALUE, PROBABILITY])
    assert table.numbers(VALUE).tolist() == [1, 4]
    assert table.row_numbers().to_list() == ["1", "4"]
    with pytest.raises(InputError, match="line 5, column 'extra': 'maybe' is not yes or no"):
        table.mask(EXTRA)


def test_a_marked_row_is_not_skipped(read):
    table = read(HEADER + "A,1,0.5,no\nB,,0.5,yes\n", skip_blank=True)
    table.skip_blank([VALUE], unless=[EXTRA])
    with pytest.raises(InputError, match=r"line 3, column 'value': has no number. Fill it in\.$"):
        table.numbers(VALUE)


def test_masks(read):
    words = ["TRUE", "false", " Yes", "n", "1", "0", "x", "", "WAHR"]
    table = read(HEADER + "".join(f"A,1,1,{word}\n" for word in words))
    assert table.mask(EXTRA).tolist() == [True, False] * 4 + [True]


def test_masks_from_databases_and_spreadsheets_in_other_languages(read):
    yes, no = ["VERO", "WAAR", "ИСТИНА", "1.00"], ["NULL", "\\N", "FAŁSZ", "0.000", "NA"]
    table = read(HEADER + "".join(f"A,1,1,{word}\n" for word in yes + no))
    assert table.mask(EXTRA).tolist() == [True] * 4 + [False] * 5


@pytest.mark.parametrize("error", ["#N/A", "#NV", "#REF!", "#WERT!", "#¡DIV/0!", "Err:502"])
def test_an_error_is_no_number_and_neither_yes_nor_no(read, error):
    content = HEADER + f"A,1,1,no\nB,{error},1,{error}\n"
    with pytest.raises(InputError, match=r"line 3, column 'extra': .* is an error"):
        read(content).mask(EXTRA)
    with pytest.raises(InputError, match=r"line 3, column 'value': .* is an error.*--skip-blank"):
        read(content).numbers(VALUE)
    table = read(content, skip_blank=True)
    with pytest.warns(UserWarning, match="line 3: skipped"):
        table.skip_blank([VALUE])
    assert table.numbers(VALUE).tolist() == [1]


def test_a_broken_formula_is_no_gap_but_a_failed_lookup_is(read):
    assert np.isnan(read(HEADER + "A,1,1,#N/A\n").numbers(EXTRA, gaps=True)).all()
    with pytest.raises(InputError, match="'#REF!' is an error"):
        read(HEADER + "A,1,1,#REF!\n").numbers(EXTRA, gaps=True)


def test_skipping_is_advised_only_where_it_would_work(read):
    with pytest.raises(InputError, match=r"column 'extra': has no number. Fill it in\.$"):
        read(HEADER + "A,1,1,\n").numbers(EXTRA)
    table = read(HEADER + "A,,1,yes\n")
    table.skip_blank([VALUE], unless=[EXTRA])
    with pytest.raises(InputError, match=r"column 'value': has no number. Fill it in\.$"):
        table.numbers(VALUE)


@pytest.mark.parametrize("cell", ["1.5", "0", "1e30"])
def test_whole_numbers(read, cell):
    assert read(HEADER + "A,1,1,2.0\n").whole_numbers(EXTRA, least=1).tolist() == [2]
    with pytest.raises(InputError, match=f"line 2, column 'extra': '{cell}' is not a whole number"):
        read(HEADER + f"A,1,1,{cell}\n").whole_numbers(EXTRA, least=1)


def test_a_blank_id_is_refused(read):
    with pytest.raises(InputError, match=r"line 3, column 'customer': is blank.*--customer"):
        read(HEADER + "A,1,1\n ,1,1\n").text(CUSTOMER)


def test_a_header_that_says_percent_leaves_small_numbers_open(read):
    content, column = "value,chance (%)\n1,0.5\n", Column("chance (%)", "--probability")
    with pytest.raises(InputError, match="--no-percent"):
        read(content).probabilities(column)
    assert read(content, percent=False).probabilities(column).tolist() == [0.5]


def test_columns_match_as_words_but_an_exact_spelling_wins(read):
    table = read("Value,value,Offer Cost\n1,2,3\n")
    assert table.numbers(VALUE).tolist() == [2]
    assert table.numbers(Column("offer_cost", "--offer-cost")).tolist() == [3]
