"""Rows of totals are refused, and customers who only resemble one are not."""

import pytest

from lastcall import InputError
from tests.files.columns import PROBABILITY, VALUE, sheet_with

pytestmark = pytest.mark.filterwarnings("error")

MANY = " ".join(f"c{number}=7" for number in range(3000))


def check(table):
    table.refuse_totals(table.numbers(VALUE), VALUE)


def listed(rows):
    """A file from entries such as `A=300`, in which `_` stands for a space."""
    lines = (entry.replace("=", ",").replace("_", " ") for entry in rows.split())
    return "customer,value,probability\n" + "".join(f"{line},0.5\n" for line in lines)


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        ("A=300 B=110 All=410", "line 4"),
        ("A=300 B=110 All=205", "line 4"),
        ("Total=510 A=300 B=110 C=100", "line 2"),
        ("A=300 B=110 Subtotal=410 C=100 D=200 Total=710", "lines 4 and 7"),
        ("A=300 B=110 Subtotal=410 C=100", "line 4"),
        ("North_total=410 A=300 B=110 South_total=9 C=9", "lines 2 and 5"),
        ("A=300 B=110 Gesamtergebnis=410", "line 4"),
        ("A=300 B=110 Total_général=410", "line 4"),
        ("A=300 B=110 合計=410", "line 4"),
        ("A=33.33 B=33.33 C=33.33 TOTAL:=100.00", "line 5"),
        ("A=300 Soma_Das=110 Total_Gym=100 All_Seasons=5 Total=515", "line 6"),
        ("A=300 B=110 Portfolio_total=410", "line 4"),
        ("A=300 B=110 Subtotal_North=410 C=7", "line 4"),
        ("Total_(EUR)=410 A=300 B=110", "line 2"),
        ("A=300 B=110 Total_EUR=410", "line 4"),
        ("A=300 Total=300", "line 3"),
        (f"{MANY} Total=21000 {MANY.replace('c', 'd')}", "line 3002"),
    ],
    ids=range(17),
)
def test_a_total(read, rows, lines):
    with pytest.raises(InputError, match=f"{lines}, column 'value': is the total"):
        check(read(listed(rows)))


@pytest.mark.parametrize(
    "rows",
    [
        "A=300 B=110 C=410",
        "A=300 B=110 Allison=410 Sumner=820",
        "A=300 B=110 Total_Gym=205",
        "A=200 Soma_Das=200 a@total.com=200 Ken_Sum=200 b@total.com=200",
        "A=300 B=110 Carl_All=410",
        "A=300 B=110 TotalEnergies=5",
        "A=100 All=100 B=7",
    ],
)
def test_a_customer(read, rows):
    table = read(listed(rows))
    check(table)
    assert len(table) == len(rows.split())


@pytest.mark.parametrize("rows", ["A=300 B=110 Total_Gym=410 C=7", "A=300 B=110 Total=9 C=7"])
def test_a_doubtful_row_is_a_customer_with_a_warning(read, rows):
    with pytest.warns(UserWarning, match="line 4, .*counts as a customer"):
        check(read(listed(rows)))


@pytest.mark.parametrize(
    "rows",
    [
        "Partial,100 Total,100 Partial,70 Total,90",
        "Low,100 Average,100 High,300",
        "Gold,3 Gold,1 All,4 All,9 All,2 Gold,5",
    ],
)
def test_a_category_is_no_total(read, rows):
    table = read("cover,value\n" + "\n".join(rows.split()))
    check(table)
    assert len(table) == len(rows.split())


@pytest.mark.parametrize(
    ("totals", "lines"),
    [
        ("Total N,,410\nTotal S,,12", "lines 6 and 7"),
        ("N,All,410\nS,All,12", "lines 6 and 7"),
        ("Total N,,410\nW,E,1", "line 6"),
    ],
)
def test_subtotals_that_name_their_groups_may_stand_anywhere(read, totals, lines):
    with pytest.raises(InputError, match=lines):
        check(read("region,customer,value\nN,A,300\nS,B,5\nN,C,110\nS,D,7\n" + totals))


@pytest.mark.parametrize("total", [410, 510])
def test_a_total_may_or_may_not_count_a_skipped_row(read, total):
    content = f"customer,value,probability\nA,300,1\nB,110,1\nC,100,\nTotal,{total},1\n"
    table = read(content, skip_blank=True)
    with pytest.warns(UserWarning, match="skipped"):
        table.skip_blank([PROBABILITY])
    with pytest.raises(InputError, match="line 5"):
        check(table)


def with_formula(formula):
    rows = [["value", "price", "fee"], [300, 1, 1], [110, 1, 1]]
    return sheet_with(rows, lambda sheet, _: sheet.write_formula("A4", formula, None, 410))


@pytest.mark.parametrize(
    "formula",
    [
        "=SUM(A2:A3)",
        "=SUBTOTAL(9,$A$2:$A$3)",
        "=SUBTOTAL(109,List[value])",
        "=ROUND(SUM(A2:A3),2)",
        "=A2+A3",
    ],
)
def test_a_formula_that_adds_up_its_column_needs_no_label(read, formula):
    with pytest.raises(InputError, match="row 4, column 'value': is the total"):
        check(read(with_formula(formula)))


@pytest.mark.parametrize(
    "formula",
    [
        "=SUM(B4:C4)",
        "=SUM(A2:A3)/SUM(B2:B3)",
        "=AVERAGE(A2:A3)",
        "=A3+300",
        "=A2",
        "=SUM(Orders[fee])",
    ],
)
def test_any_other_formula_is_a_customers_value(read, formula):
    table = read(with_formula(formula))
    check(table)
    assert table.numbers(VALUE).tolist() == [300, 110, 410]
