import datetime
import io
import zipfile
from pathlib import Path

import pytest
import xlsxwriter
import xlwt

from lastcall import InputError
from lastcall._files import Column, limits, write_table
from tests.files.columns import CUSTOMER, VALUE, rows_of, sheet_with

HEADER = ["Customer", "Value", "Probability"]
DATA = [HEADER, ["007", 1234.5, 0.125], ["NA", -12, 1], [42, 1 / 3, 1.25e-12]]
ROWS = [("007", 1234.5, 0.125), ("NA", -12, 1), ("42", pytest.approx(1 / 3, rel=1e-15), 1.25e-12)]


def workbook(corner=(0, 0), hidden=(), **sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(corner[0] + number, corner[1], row)
            if name in hidden:
                sheet.hide()
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        workbook(Data=DATA),
        workbook(Empty=[], Notes=[["The value is in euros"], ["value"]], Data=DATA),
        workbook(corner=(3, 2), Data=[["Upgrades"], [], *DATA[:2], [], *DATA[2:]]),
        workbook(hidden=["Old"], Data=DATA, Old=DATA[:2]),
    ],
    ids=["plain", "later sheet", "titles and gaps", "hidden copy"],
)
def test_the_table_is_found_whatever_the_file_is_called(read, content):
    assert rows_of(read(content)) == ROWS


def test_two_likely_sheets_need_the_option(read):
    content = workbook(May=DATA[:2], June=DATA)
    with pytest.raises(InputError, match=r"'May', 'June'.*--sheet"):
        read(content)
    assert rows_of(read(content, sheet="june")) == ROWS
    with pytest.raises(InputError, match=r"no sheet 'July'.*'May', 'June'"):
        read(content, sheet="July")


def test_numbers_stay_exact_beside_text_with_another_decimal_mark(read):
    rows = [HEADER, ["A", 1.234, 1e-12], ["B", "1.234", "12,5 %"], ["C", "2,5", 0.5]]
    expected = [("A", 1.234, 1e-12), ("B", 1234, 0.125), ("C", 2.5, 0.5)]
    table = read(workbook(Data=rows), percent=False)
    assert rows_of(table) == expected
    write_table(Path("out.csv"), table, {})
    assert rows_of(read(Path("out.csv").read_bytes())) == expected


@pytest.mark.parametrize("cell", [None, True, "1.234", datetime.date(2026, 5, 1)])
def test_errors_name_the_sheet_and_its_row(read, cell):
    content = workbook(corner=(2, 1), Data=[*DATA, ["D", cell, 0.5]])
    with pytest.raises(InputError, match=r"list.csv, sheet 'Data', row 7, column 'Value'"):
        read(content).numbers(VALUE)


def test_dates_and_booleans(read):
    rows = [["value", "day", "vip"], [1, datetime.date(2026, 5, 1), True], [2, "later", None]]
    table = read(workbook(Data=rows))
    assert table.keys(Column("day", "--by")).to_list() == ["2026-05-01", "later"]
    assert table.mask(Column("vip", "--include")).tolist() == [True, False]


def opendocument(*rows):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="Data">{"".join(rows)}</table:table>'
        archive.writestr("content.xml", table)
    return file.getvalue()


def ods_row(cells, attributes=""):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    written = (
        number.format(c) if not isinstance(c, str) else c if c[0] == "<" else text.format(c)
        for c in cells
    )
    return f"<table:table-row {attributes}>{''.join(written)}</table:table-row>"


def ods_cell(attributes, shown):
    return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"


def test_opendocument(read):
    assert rows_of(read(opendocument(*map(ods_row, DATA)))) == ROWS


def check_the_layout(table):
    """Each old format below has these rows, and a hidden one between them."""
    assert table.text(CUSTOMER).to_list() == ["000007", "B"]
    assert table.probabilities(Column("Win %", "--probability")).tolist() == [0.2, 1]
    assert table.keys(Column("slot", "--by")).to_list() == ["09:30:00"] * 2


def test_the_layout_of_opendocument(read):
    padded = ods_cell('office:value-type="float" office:value="7"', "000007")
    comment = "<office:annotation><text:p>seat 12</text:p></office:annotation>"
    padded = padded.replace("<text:p>", comment + "<text:p>")
    share = 'office:value-type="percentage" office:value="{}"'.format
    time = 'office:value-type="time" office:time-value="PT09H30M00S" table:number-rows-spanned="3"'
    covered = "<table:covered-table-cell/>"
    content = opendocument(
        ods_row(["customer", "value", "Win %", "slot"]),
        ods_row([padded, 1, ods_cell(share(0.2), "20%"), ods_cell(time, "09:30")]),
        ods_row(["gone", 2, 1, covered], 'table:visibility="filter"'),
        ods_row(["B", 3, ods_cell(share(1), "100%"), covered]),
    )
    check_the_layout(read(content, skip_hidden=True))


def test_the_layout_of_excel_97(read):
    book = xlwt.Workbook()
    sheet, shown_as = book.add_sheet("Data"), lambda code: xlwt.easyxf(num_format_str=code)
    rows = [["customer", "value", "Win %"], [7, 1, 0.2], ["gone", 2, 1], ["B", 3, 1]]
    for number, row in enumerate(rows):
        for at, (cell, code) in enumerate(zip(row, ["000000", "General", "0%"], strict=True)):
            sheet.write(number, at, cell, shown_as(code))
    sheet.write(0, 3, "slot")
    sheet.write_merge(1, 3, 3, 3, 9.5 / 24, shown_as("h:mm"))
    sheet.row(2).hidden = True
    book.save(file := io.BytesIO())
    check_the_layout(read(file.getvalue(), skip_hidden=True))


def excel_97(last, row, column):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "value")
    sheet.write(row, column, last)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_excel_97_with_an_uncomputed_formula_or_a_stray_cell(read):
    with pytest.raises(InputError, match=r"row 2, .* is a formula with no saved result"):
        read(excel_97(xlwt.Formula("1=1"), 1, 0)).mask(VALUE)
    with pytest.raises(InputError, match="nearly empty"):
        read(excel_97("x", 65535, 255))


def test_a_nearly_empty_opendocument_sheet_is_refused_before_it_is_loaded(read):
    gap = ods_row([], 'table:number-rows-repeated="1000000"')
    far = ods_row(['<table:table-cell table:number-columns-repeated="50"/>', "x"])
    with pytest.raises(InputError, match="Delete the stray cells"):
        read(opendocument(ods_row(HEADER), gap, far))


def test_a_damaged_workbook(read):
    with pytest.raises(InputError, match="not a readable workbook"):
        read(workbook(Data=DATA)[:-200])


def test_a_cell_in_the_far_corner_costs_one_row_and_one_column(read):
    table = read(sheet_with(DATA, lambda sheet, _: sheet.write("XFD1048576", "x")))
    assert (table.grid.lines.tolist(), len(table.grid.fields)) == ([2, 3, 4, 1048576], 4)


def test_cells_scattered_over_many_rows_and_columns_are_refused(read):
    diagonal = sheet_with(DATA, lambda sheet, _: [sheet.write(i, i, 1) for i in range(9, 5000)])
    with pytest.raises(InputError, match="over the limit of 20,000,000 empty cells"):
        read(diagonal)


def test_the_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.UNPACKED_BYTES._replace(most=1000))
    with pytest.raises(InputError, match="over the limit of 1,000 bytes, once unpacked"):
        read(workbook(Data=DATA))
