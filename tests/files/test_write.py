import codecs
import csv
import datetime
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lastcall import InputError
from lastcall._files import (
    TABLE_SUFFIXES,
    Column,
    formulas,
    read_table,
    write_table,
)
from lastcall._model.destination import check_destination, replacing
from tests.files.columns import PROBABILITY, VALUE, rows_of

LIST = (
    "customer;value;probability;=note\n"
    "+4479;-1.234,50 €;12,5 %;-3.5\n"
    "=1+1;+2;50%;@home\n"
    "007;3;1%;-2+3\n"
)
OFFER = {"offer": np.array([True, False, True])}


@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_what_is_written_reads_back_the_same(read, suffix):
    table, path = read(LIST), Path("out" + suffix)
    rows = rows_of(table)
    write_table(path, table, OFFER)
    again = read_table(path, [VALUE, PROBABILITY])
    assert rows_of(again) == rows
    columns = {field.name: field.cells.to_list() for field in again.grid.fields}
    assert list(columns) == ["customer", "value", "probability", "=note", "offer"]
    assert columns["=note"] == ["-3.5", "@home", "-2+3"]


def test_csv_escapes_formulas_and_leaves_numbers_alone(read):
    table = read(LIST)
    rows_of(table)
    write_table(Path("out.csv"), table, OFFER)
    assert list(csv.reader(Path("out.csv").read_text("utf-8").splitlines())) == [
        ["customer", "value", "probability", "'=note", "offer"],
        ["'+4479", "-1.234,50 €", "12,5 %", "-3.5", "true"],
        ["'=1+1", "+2", "50%", "'@home", "false"],
        ["007", "3", "1%", "'-2+3", "true"],
    ]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.none() | st.text("'=+-@ \t\r1a", max_size=5), min_size=1))
def test_the_escape_is_reversible(cells):
    escaped = formulas.escape(pl.Series(cells, dtype=pl.String))
    assert formulas.unescape(escaped).to_list() == cells
    assert not any(cell.lstrip(" ").startswith(tuple("=+@")) for cell in escaped.drop_nulls())


def test_skipped_rows_are_written_too(read):
    table = read("value,probability\n1,0.5\n,0.5\n3,0.5\n", skip_blank=True)
    with pytest.warns(UserWarning, match="skipped"):
        table.skip_blank([VALUE])
    table.numbers(VALUE)
    results = {"offer": np.array([True, True]), "price": np.array([np.nan, 2.5])}
    write_table(Path("out.json"), table, results)
    written = json.loads(Path("out.json").read_text())
    assert [(row["value"], row["offer"], row["price"]) for row in written] == [
        (1, True, None),
        (None, False, None),
        (3, True, 2.5),
    ]


def test_a_result_replaces_a_column_of_its_name_only_if_it_updates_it(read):
    table, results = read("Offer,value,Offer_original\nno,1,x\n"), {"offer": np.array([True])}
    write_table(Path("out.csv"), table, results, updates=["offer"])
    assert Path("out.csv").read_text() == "value,Offer_original,offer\n1,x,true\n"
    with pytest.warns(UserWarning, match="keeps your column 'Offer'"):
        write_table(Path("out.csv"), table, results)
    assert (
        Path("out.csv").read_text().startswith("Offer_original_2,value,Offer_original,offer\nno,")
    )


@pytest.mark.parametrize(("encoding", "marked"), [("utf-8", False), ("utf-8-sig", True)])
def test_a_spreadsheets_file_goes_back_with_a_mark(read, encoding, marked):
    write_table(Path("out.csv"), read("customer,value\nZoë,1\n".encode(encoding)), {})
    assert Path("out.csv").read_bytes().startswith(codecs.BOM_UTF8) == marked


def test_the_input_is_never_a_destination_under_any_name(read):
    read(LIST)
    Path("soft.csv").symlink_to("list.csv")
    os.link("list.csv", "hard.csv")
    for name in "list.csv", "soft.csv", "hard.csv", Path("list.csv").absolute():
        with pytest.raises(InputError, match="is the input"):
            check_destination(Path(name), "list.csv", TABLE_SUFFIXES)


@pytest.mark.parametrize(
    ("name", "message"), [("out.xls", "must end in one of .csv"), ("no/out.csv", "no folder")]
)
def test_a_bad_destination_is_refused_in_advance(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_destination(tmp_path / name, "list.csv", TABLE_SUFFIXES)


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(28, "full"), InputError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised):
    path = tmp_path / "out.csv"
    path.write_text("old")

    def write_half():
        with replacing(path) as file:
            file.write(b"half")
            raise fault

    with pytest.raises(raised):
        write_half()
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_private_file_stays_private(tmp_path):
    path = tmp_path / "out.csv"
    path.touch(0o600)
    with replacing(path) as file:
        file.write(b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


STOPPED = """
import os, sys, pathlib, xlsxwriter
from lastcall._cli import main
stop = lambda *_: os.kill(os.getpid(), int(sys.argv[1]))
os.fsync = xlsxwriter.Workbook.close = stop
main(sys.argv[2:])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "ending"), [("out.csv", "SIGTERM"), ("out.xlsx", "SIGHUP")])
def test_a_signal_during_the_write_leaves_the_old_file_and_nothing_else(read, name, ending):
    read(LIST)
    Path(name).write_text("old")
    number = getattr(signal, ending)
    command = [sys.executable, "-c", STOPPED, str(int(number)), "solve", "list.csv", "--out", name]
    ended = subprocess.run(
        command,
        env=os.environ | {"TMPDIR": str(Path.cwd())},
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
        check=False,
    )
    assert ended.returncode == -number
    assert sorted(each.name for each in Path().iterdir()) == ["list.csv", name]
    assert Path(name).read_text() == "old"


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (["a", "é"], '["a", "é"]'),
        ({"n": 1}, '{"n": 1}'),
        (b"\xff\x00", "0xff00"),
        (datetime.timedelta(days=1, minutes=90), "25:30:00"),
        (-datetime.timedelta(minutes=90), "-01:30:00"),
        (datetime.timedelta(milliseconds=50), "00:00:00.050"),
        (datetime.time(9, 30), "09:30:00"),
        (datetime.date(2026, 5, 1), "2026-05-01"),
        (datetime.date(1850, 5, 1), "1850-05-01"),
        (2**62 + 1, "4611686018427387905"),
    ],
)
def test_a_column_of_any_type_is_written(tmp_path, cell, text, name):
    pl.DataFrame({"value": [1, 2], "other": [cell, None]}).write_parquet(tmp_path / "in")
    write_table(tmp_path / name, read_table(tmp_path / "in", [VALUE]), {})
    assert read_table(tmp_path / name, [VALUE]).grid.fields[1].cells.to_list() == [text, None]


@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_a_heading_is_never_taken_for_a_pattern(read, suffix):
    table = read("^x$,*,^.*$\n=a,1,50%\n")
    columns = [Column(name, "--column") for name in ("^x$", "*", "^.*$")]
    for _ in range(2):
        assert table.text(columns[0]).to_list() == ["=a"]
        assert (table.numbers(columns[1])[0], table.probabilities(columns[2])[0]) == (1, 0.5)
        write_table(Path("out" + suffix), table, {})
        table = read_table("out" + suffix, columns)


def test_blank_and_repeated_headings_go_back_as_they_were(read):
    content = ",value,note,note\n0,1,a,b\n"
    write_table(Path("out.csv"), read(content), {})
    assert Path("out.csv").read_text() == content
