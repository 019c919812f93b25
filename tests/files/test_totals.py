"""Rows of totals are refused, and customers who only resemble one are not."""

import pytest

from lastcall import InputError
from lastcall._cli.file_columns import refuse_totals
from lastcall._files import Column
from tests.files.columns import CUSTOMER, VALUE, edited, sheet_with

MANY = " ".join(f"c{number}=7" for number in range(3000))


def check(table):
    refuse_totals(table, CUSTOMER, [VALUE])


def listed(rows):
    """A file from entries such as `A=300`, in which `_` stands for a space."""
    lines = (entry.replace("=", ",").replace("_", " ") for entry in rows.split())
    return "customer,value,probability\n" + "".join(f"{line},0.5\n" for line in lines)


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        ("A=300 B=110 All=7", "line 4"),
        ("A=300 B=110 Average=205 Maximum=300 Min:=110", "lines 4, 5 and 6"),
        ("Total=9 A=300 B=110 C=100", "line 2"),
        ("A=300 B=110 Subtotal=410 C=100 D=200 Grand_Total=710", "lines 4 and 7"),
        ("North_total=410 A=300 B=110 Total_South=9 C=9", "lines 2 and 5"),
        ("A=300 B=110 Gesamtergebnis=410", "line 4"),
        ("A=300 B=110 Total_général=410", "line 4"),
        ("A=300 B=110 合計=410", "line 4"),
        ("A=300 **TOTAL:**=100.00", "line 3"),
        ("A=300 Max=300 Min=300", "lines 3 and 4"),
        ("A=300 Soma_Das=110 All_Seasons=5 Sum_of_fares=515", "line 5"),
        ("Total_(EUR)=410 A=300 B=110", "line 2"),
        (f"{MANY} Total=2 {MANY.replace('c', 'd')}", "line 3002"),
        ("A=300 B=110 Suma=410 Soma:=410 Gemiddelde=205", "lines 4, 5 and 6"),
    ],
    ids=range(14),
)
def test_the_label_is_enough_unless_totals_are_kept(read, rows, lines):
    with pytest.raises(InputError, match=f"{lines}, column 'customer': .*--keep-totals"):
        check(read(listed(rows)))
    check(table := read(listed(rows), keep_totals=True))
    assert len(table) == len(rows.split())


@pytest.mark.parametrize(
    "rows",
    [
        "A=300 B=110 C=410",
        "A=300 B=110 Allison=410 Sumner=820 Max=1 Min=2 Soma=3",
        "A=200 Soma_Das=200 a@total.com=200 Ken_Sum=200 total@b.com=200",
        "A=300 B=110 Carl_All=410",
        "TotalEnergies=5 Total_Fitness_Ltd=7",
    ],
)
def test_a_customer(read, rows):
    check(table := read(listed(rows)))
    assert len(table) == len(rows.split())


@pytest.mark.parametrize(
    "rows",
    [
        "customer,cover,value A,Partial,100 B,Total,100 C,Partial,70 D,Total,90",
        "customer,rating,value A,Low,100 B,High,100 C,Average,300",
        "cover,value Partial,100 Total,100 Partial,70 Total,90",
        "segment,value Gold,3 Gold,1 All,4 All,9 All,2 Gold,5",
    ],
)
def test_a_category_is_no_total(read, rows):
    check(table := read("\n".join(rows.split())))
    assert len(table) == len(rows.split()) - 1


@pytest.mark.parametrize(
    "rows",
    [
        "name,value A,300 B,110 Average,9",
        "name,value A,300 B,110 North_average,9",
        "no,name,value 1,A,300 2,B,110 ,Average,9",
        "customer,name,value 1,A,300 2,B,110 3,Total/Average,9 4,C,1",
        "customer,name,value 1,Ada,300 2,Bo,110 3,Total,9",
        "customer,region,value 1,N,300 2,N,110 3,N_total,9",
        "customer,town,name,value 1,N,Ada,300 2,N,Bo,110 3,,Average,9",
    ],
)
def test_a_label_outside_the_ids(read, rows):
    table = read("\n".join(rows.split()).replace("_", " "))
    table.sale_keys = [Column("region", "--by")]
    with pytest.raises(InputError, match=r"line 4, .* looks like a total"):
        check(table)


@pytest.mark.parametrize(("heading", "label"), [("name", "Average"), ("who", "Subtotal")])
def test_a_total_below_each_sale(read, heading, label):
    table = read(f"flight,{heading},value\nF1,A,3\nF1,{label},3\nF2,B,1\nF2,{label},1\n")
    table.sale_keys = [Column("flight", "--by")]
    with pytest.raises(InputError, match=r"lines 3 and 5, .* looks like a total"):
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
        "=(A2+A3)/2",
        "=AVERAGE(A2:A3)",
        '=IFERROR(MAX(A$2:A3),"")',
        "=SUMPRODUCT(A2:A3,B2:B3)/SUM(B2:B3)",
    ],
)
def test_a_formula_that_sums_up_its_column_needs_no_label(read, formula):
    with pytest.raises(InputError, match=r"row 4, column 'value': .* sums up other rows"):
        check(read(with_formula(formula)))


@pytest.mark.parametrize(
    "formula",
    [
        "=SUM(B4:C4)",
        "=SUM(Fares!A2:A3)",
        "=SUM(B$2:B4)",
        "=A3*$A$2",
        "=A2+A3+B4",
        "=A3+300",
        "=A2",
        "=SUM(Orders[fee])",
    ],
)
def test_any_other_formula_is_a_customers_value(read, formula):
    table = read(with_formula(formula))
    check(table)
    assert table.numbers(VALUE).tolist() == [300, 110, 410]


@pytest.mark.parametrize(("first", "is_total"), [("SUM(A2:A3)", True), ("SUM($A2:$A3)", False)])
def test_a_shared_formula_moves_with_its_cell(read, first, is_total):
    rows = [["miles", "value"], [5, 300], [6, 110], ["=FIRST", "=NEXT"]]
    changes = {
        "<f>FIRST</f><v>0": f'<f t="shared" ref="A4:B4" si="0">{first}</f><v>11',
        "<f>NEXT</f><v>0": '<f t="shared" si="0"/><v>410',
    }
    assert read(edited(sheet_with(rows), changes)).is_kind(VALUE, "total")[-1] == is_total
