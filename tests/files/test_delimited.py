import bz2
import codecs
import csv
import gzip
import io
import lzma
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lastcall import InputError
from lastcall._files.csv_cells import read_cells
from tests.files.columns import CUSTOMER, rows_of, zipped

CLEAN = "customer,value,probability\n007,1234.5,0.125\nNA,-12,1\nZoë,0.0012,0.5\n"
ROWS = [("007", 1234.5, 0.125), ("NA", -12, 1), ("Zoë", 0.0012, 0.5)]
HEADER = "customer,value,probability\n"

SAME = {
    "clean": CLEAN,
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"a/": "", "a/list.csv": CLEAN, "__MACOSX/a/._list.csv": "x"}),
    "two files joined": CLEAN.replace("NA,", HEADER + "NA,"),
    "two marked files joined": CLEAN.replace("NA,", '\ufeff"customer","value",probability\nNA,'),
    "zeros kept by a formula": CLEAN.replace("007", '="007"'),
    "the same in quotes": CLEAN.replace("007", '"=""007"""'),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r", 2),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "titles": 'Upgrades, May; 5" screens\n\n"open quote\n# a, b, c, d, e\n' + CLEAN,
    "title like a zlib stream": "x^2\n" + CLEAN,
    "header like a zlib stream": "x^2," + CLEAN.replace("\n", "\n,"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "header case and padding": CLEAN.replace(HEADER, " Customer ,VALUE,\u00a0Probability\n"),
    "padded cells": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace("NA,-12,1", ' "NA" , "-12","1" '),
    "extra columns": CLEAN.replace("\n", ",note,note\n"),
    "trailing separators": HEADER + CLEAN.removeprefix(HEADER).replace("\n", ",,\n"),
    "short rows": CLEAN.replace("probability", "probability,note"),
    "stray quotes": CLEAN.replace("\n", ',5" screen\n'),
    "line end in a cell": CLEAN.replace("\n", ',"two\nlines"\n'),
    "backslashed quotes": CLEAN.replace("\n", ',"a \\"b\\", c\\\\"\n'),
    "sqlcmd": CLEAN.replace(HEADER, HEADER + "--,-----,---\n") + "\n(3 rows affected)\n",
    "psql": CLEAN.replace(HEADER, HEADER + "---+--+---\n").replace(",", " | ") + "(3 rows)\n\n",
    "dates in the title": "Period,2026-12-01,21.12.2026 09:30\n\n" + CLEAN,
    "two header rows": CLEAN.replace(HEADER, "customer,Model,\n,value,probability\n"),
    "german": "customer;value;probability\n007;1.234,50 €;12,5 %\nNA;(12,00);100%\nZoë;1,2E-03;50%",
    "american": HEADER + '007,"$1,234.50 ",.125\nNA,($12.00),1\nZoë,1.2E-03,5e-1\n',
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_each_way_to_save_gives_the_clean_rows(read, content):
    assert rows_of(read(content)) == ROWS


@pytest.mark.parametrize("separator", "\t, ")
def test_the_row_names_of_r(read, separator):
    content = '"customer" "value" "probability"\n"4" "A" 300 0.2\n"9" "B" 110 0.6\n'
    assert rows_of(read(content.replace(" ", separator))) == [("A", 300, 0.2), ("B", 110, 0.6)]


@pytest.mark.parametrize(
    ("name", "page"),
    [("Zoë", "cp1252"), ("Иван", "cp1251"), ("Łukasz", "cp1250"), ("山田太郎", "cp932")],
)
def test_no_code_page_is_guessed(read, name, page):
    content = CLEAN.replace("Zoë", name).encode(page)
    with pytest.raises(InputError, match=r'line 4: is not UTF-8.*--encoding.*cp1252.*"CSV UTF-8"'):
        read(content)
    assert read(content, encoding=page).text(CUSTOMER)[2] == name


def test_a_byte_order_mark_comes_before_the_option(read):
    assert rows_of(read(CLEAN.encode("utf-8-sig"), encoding="cp1252")) == ROWS
    assert rows_of(read(CLEAN.encode("utf-16-le"), encoding="utf-16-le")) == ROWS


REFUSED = [
    (b"", "list.csv: is empty"),
    (b" \n\n", "list.csv: is empty"),
    ("1,0.5\n2,0.5\n", "has no header row"),
    (b"\x1f\x8b\x08\0\0\0" + bytes(range(1, 99)), "not a readable workbook or archive"),
    (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "is an archive of 2 files"),
    (zipped({"Index/Document.iwa": "", "preview.jpg": ""}), "Apple Numbers file. Export it"),
    (HEADER.encode("utf-16-le"), "line 1: has a NUL.*--encoding"),
    ("customer;value;probability\n1;300;0,2;1\n2;110;0,6;0\n", "Give each column a heading"),
    (CLEAN + "customer,probability,value\nB,0.5,1\n", "line 5, .* is not a number"),
    ("value,probability" + ",a" * 9000 + "\n1,1" * 9000, "20,000,000 empty cells"),
    (CLEAN.encode() + b"Ren\xe9e,1,1\n", "line 5: is not UTF-8"),
    (CLEAN.encode("utf-16")[:-1], "line 4: is not UTF-16"),
    (HEADER + "A,1,0.5\nB,1,234.50,0.5\n", "line 3: has 4 cells, but the header has 3"),
    (HEADER + '"A\na",1,0.5,,\nB,1,0.5,,x', "line 4: has 5 cells, but the header has 3"),
    (HEADER + 'A,1,0.5\n"B,2,0.5\nC,3,0.5\n', "line 3: a cell opens with a double quote"),
    (HEADER + '"A,1,0.5\n"B",2,0.5\n', "line 2: a cell opens with a double quote"),
    (HEADER + "1,300,0,2\n2,110,0,6\n", "line 2: has 4 cells, but the header has 3"),
    (HEADER + '"1",300,0,2\n"2",110,0,6\n', "line 2: has 4 cells, but the header has 3"),
    ("<html><body><table>\n<tr><th>value</th>", "is HTML, .* save it as .xlsx or CSV"),
    ("\n<TABLE border=1>".encode("utf-16"), "is HTML"),
    ('<?xml version="1.0"?>\n<Workbook>', "is XML"),
    ("A,1,0.5\n" + CLEAN, "line 1: looks like data, but is above the header"),
    ("Title\ncustomer,fare,probability\nA,1,1\n", "line 2: has no column 'value'.*--value.*'fare'"),
    ("customer,value,value,probability\nA,1,2,1\n", "line 1: has 2 columns called 'value'"),
    ("Title\n\n" + HEADER + '"A\na",1,1\n\nB,x,1\n', "line 7, column 'value': 'x' is not a number"),
    ("Title\r\n" + HEADER + "\r\nB,x,1\r\n", "line 4, column 'value': 'x' is not a number"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals_name_the_place(read, content, message):
    with pytest.raises(InputError, match=message):
        rows_of(read(content))


@pytest.mark.parametrize("name", ["klingon", "base64"])
def test_unknown_encoding(read, name):
    with pytest.raises(InputError, match=f"no text encoding called '{name}'"):
        read(CLEAN, encoding=name)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "lines",
    [
        ["customer,value,probability,note", 'A,1,0.5,"', 'B,2,0.5,"'],
        ["customer,value,probability,note,seat", '"A, a",1,0.5,"x, y', 'B,2,0.5,z",'],
        ["customer,town,value,probability", 'A,",1,0.5', 'B,",2,0.5'],
        ["customer,value,probability", '"A,1,0.5', 'B",2,0.5'],
        ["customer,value,probability,note,seat", 'A,1,0.5,"x', "B,2,0.5,y,4F", 'z",5A'],
    ],
)
def test_a_row_swallowed_by_stray_quotes_is_refused(read, lines, line_end):
    with pytest.raises(InputError, match="line 2: a quoted cell runs on over what looks like a"):
        read(line_end.join(lines))


def by_the_csv_module(text, width):
    """The rows and their lines; or the line of the first row that has no clear reading."""
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            if "".join(row[width:]).strip():
                return lines[-1]
            rows.append(tuple(cell or None for cell in (row + [""] * width)[:width]))
            lines.append(reader.line_num + 1)
    except csv.Error:
        return lines[-1]
    return rows, lines[:-1]


PIECES = ["a", "é", ",", ",", '"', '""', '"a,"', '"a\nb"', "\n", "\r\n", "\r"]


@settings(derandomize=True, max_examples=1000, deadline=None)
@given(st.lists(st.sampled_from(PIECES)), st.integers(1, 3))
def test_any_text_is_read_or_refused_as_by_the_csv_module(pieces, width):
    text = "x\n" + "".join(pieces)
    expected = by_the_csv_module(text, width)
    if isinstance(expected, int):
        with pytest.raises(InputError, match="file, line"):
            read_cells(text.encode(), ",", width, 1, "file")
    else:
        cells, lines = read_cells(text.encode(), ",", width, 1, "file")
        assert (cells.rows(), lines.tolist()) == expected


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(*[st.text('a ,"\r\n', min_size=1)] * 2), min_size=1))
def test_whatever_the_csv_module_writes_is_read_back(rows):
    file = io.StringIO()
    csv.writer(file).writerows(rows)
    assert read_cells(file.getvalue().encode(), ",", 2, 1, "file")[0].rows() == rows


def test_a_file_that_polars_splits_among_threads_loses_no_row():
    rows = ["a,b,c", '"a\n,""\n",,"\r\n"', 'a,5" screen', "", "a,b,c,,", '"",b\r']
    text = "\n".join(random.Random(0).choices(rows, k=100_000))
    cells, lines = read_cells(text.encode(), ",", 3, 1, "file")
    assert (cells.rows(), lines.tolist()) == by_the_csv_module(text, 3)
