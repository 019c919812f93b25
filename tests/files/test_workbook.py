import datetime
import gzip
import io
import struct
import zipfile
from pathlib import Path

import pytest
import xlsxwriter
import xlwt

from lastcall import InputError
from lastcall._files import Column, limits, write_table
from tests.files.columns import CUSTOMER, VALUE, edited, rows_of, sheet_with, zipped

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


def opendocument(*rows, styles=""):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="Data">{"".join(rows)}</table:table>'
        archive.writestr("content.xml", styles + table)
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


def test_what_is_compressed_is_limited_too(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.UNPACKED_BYTES._replace(most=1000))
    with pytest.raises(InputError, match="once unpacked"):
        read(gzip.compress(b"value\n" + b"1\n" * 1000))


def test_a_workbook_in_an_archive(read):
    assert rows_of(read(zipped({"list.xlsx": workbook(Data=DATA)}))) == ROWS


def test_a_workbook_whose_two_zip_headers_differ_in_their_dates(read):
    content = bytearray(workbook(Data=DATA))
    for part in zipfile.ZipFile(io.BytesIO(content)).infolist():
        content[part.header_offset + 12] ^= 1
    with pytest.raises(InputError, match="saving it again will do"):
        read(bytes(content))


def shown_as(value, shown, kind="float", more=""):
    return ods_cell(f'office:value-type="{kind}" office:value="{value}" {more}', shown)


def one_row_of_opendocument(*cells):
    return opendocument(ods_row(HEADER), ods_row(cells))


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (shown_as(123, "ID-123"), "ID-123"),
        (shown_as(5550100, "555-0100"), "555-0100"),
        (shown_as(1234, "1,234"), "1234"),
        (shown_as(12, "12.00 km"), "12"),
        (
            '<table:table-cell office:value-type="string"><draw:custom-shape><text:p>Call first'
            "</text:p></draw:custom-shape><text:p>A<text:s/>b</text:p></table:table-cell>",
            "A b",
        ),
    ],
)
def test_an_id_of_opendocument_is_what_its_cell_shows(read, cell, text):
    assert read(one_row_of_opendocument(cell, 1, 1)).text(CUSTOMER).to_list() == [text]


@pytest.mark.parametrize(
    ("value", "shown", "chance"),
    [(0.5, "0.5%", 0.005), (0.54, "0,5 %", 0.0054), (20, "20%", 0.2), (0.5, "50%", 0.5)],
)
def test_a_percent_sign_that_only_follows_a_number_of_opendocument(read, value, shown, chance):
    assert rows_of(read(one_row_of_opendocument("A", 1, shown_as(value, shown))))[0][2] == chance


@pytest.mark.parametrize(
    "cells",
    [
        [shown_as(30, "$30", "currency", f'office:currency="{code}"') for code in ("USD", "CAD")],
        [shown_as(30, "$30.00"), shown_as(-1000.5, "-1.000,50 €")],
    ],
)
def test_two_currencies_in_opendocument(read, cells):
    with pytest.raises(InputError, match="mixes the currencies"):
        read(opendocument(ods_row(["value"]), *(ods_row([cell]) for cell in cells))).numbers(VALUE)


@pytest.mark.parametrize(
    ("formula", "is_total"),
    [
        ("AVERAGE([.A2:.A3])", True),
        ("SUBTOTAL(101;[value])", True),
        ("AVERAGE([$Fares.A2:.A3])", False),
    ],
)
def test_a_formula_of_opendocument_over_its_own_column(read, formula, is_total):
    last = shown_as(2, "2", more=f'table:formula="of:={formula}"')
    table = read(opendocument(*(ods_row([cell]) for cell in ("value", 1, 3, last))))
    assert table.is_kind(VALUE, "total").tolist() == [False, False, is_total]


def flat_in_excel_97():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for number, row in enumerate(DATA):
        for at, cell in enumerate(row):
            sheet.write(number, at, cell)
    sheet.row(1).height, sheet.row(1).height_mismatch = 0, True
    book.save(file := io.BytesIO())
    return file.getvalue()


FLAT = '<style:style style:name="flat"><style:table-row-properties style:row-height="0cm"/>'


@pytest.mark.parametrize(
    "content",
    [
        edited(workbook(Data=DATA), {'<row r="2"': '<row ht="0.0" customHeight="1" r="2"'}),
        flat_in_excel_97(),
        opendocument(
            ods_row(HEADER),
            ods_row(DATA[1], 'table:style-name="flat"'),
            *map(ods_row, DATA[2:]),
            styles=f"{FLAT}</style:style>",
        ),
    ],
    ids=["xlsx", "xls", "ods"],
)
def test_a_row_of_no_height_is_hidden(read, content):
    with pytest.raises(InputError, match="row 2: hidden"):
        read(content)
    assert rows_of(read(content, skip_hidden=True)) == ROWS[1:]


def binary_workbook():
    """An .xlsb file with one column, from the records of [MS-XLSB]."""

    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    book = (
        record(156, bytes(8) + text("rId1") + text("Data"))
        + record(144)
        + record(157)
        + record(132)
    )
    sheet = record(129) + record(148, struct.pack("<4I", 0, 1, 0, 0)) + record(145)
    sheet += record(0, bytes(17)) + record(6, bytes(8) + text("value"))
    sheet += (
        record(0, b"\1" + bytes(16))
        + record(5, bytes(8) + struct.pack("<d", 7))
        + record(146)
        + record(130)
    )
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'.format
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    return zipped(
        {
            "_rels/.rels": link(f"{kinds}/officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link(f"{kinds}/worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


def test_a_binary_workbook_stops_until_told_to_keep_what_it_may_hide(read):
    for options in {}, {"skip_hidden": True}:
        with pytest.raises(InputError, match=r"Save it as \.xlsx, or pass --keep-hidden"):
            read(binary_workbook(), **options)
    assert read(binary_workbook(), keep_hidden=True).numbers(VALUE).tolist() == [7]
