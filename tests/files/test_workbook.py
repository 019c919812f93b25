import datetime
import io
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from lastcall import InputError
from lastcall._files import Column, limits, write_table
from tests.files.columns import VALUE, rows_of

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


def test_opendocument(read):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = (
        "".join((text if isinstance(c, str) else number).format(c) for c in row) for row in DATA
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Data">{body}</table:table>')
    assert rows_of(read(file.getvalue())) == ROWS


def test_a_damaged_workbook(read):
    with pytest.raises(InputError, match="not a readable workbook"):
        read(workbook(Data=DATA)[:-200])


def test_a_cell_in_the_far_corner_is_refused_before_the_sheet_is_loaded(read):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="over the limit of 200,000,000 cells"):
        read(file.getvalue())


def test_the_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.UNPACKED_BYTES._replace(most=1000))
    with pytest.raises(InputError, match="over the limit of 1,000 bytes, once unpacked"):
        read(workbook(Data=DATA))
