import codecs
import csv
import json
import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lastcall import InputError
from lastcall._files import (
    TABLE_SUFFIXES,
    check_destination,
    formulas,
    read_table,
    replacing,
    write_table,
)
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
    assert again.grid.cells.columns == ["customer", "value", "probability", "=note", "offer"]
    assert again.grid.cells["=note"].to_list() == ["-3.5", "@home", "-2+3"]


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


def test_a_result_replaces_its_namesake_with_a_warning_unless_expected(read, recwarn):
    table, results = read("Offer,value\nno,1\n"), {"offer": np.array([True])}
    write_table(Path("out.csv"), table, results, updates=["offer"])
    assert not recwarn
    with pytest.warns(UserWarning, match="column 'Offer' is replaced"):
        write_table(Path("out.csv"), table, results)
    assert Path("out.csv").read_text() == "value,offer\n1,true\n"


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
    ("name", "message"), [("out.xlsx", "must end in one of .csv"), ("no/out.csv", "no folder")]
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


@pytest.mark.parametrize(
    ("cell", "name"), [(["a"], "out.csv"), (b"a", "out.tsv"), (b"a", "out.json")]
)
def test_a_column_that_the_format_cannot_hold_is_named(tmp_path, cell, name):
    pl.DataFrame({"value": [1], "tags": [cell]}).write_parquet(tmp_path / "in")
    with pytest.raises(InputError, match="cannot hold the column 'tags'"):
        write_table(tmp_path / name, read_table(tmp_path / "in", [VALUE]), {})
    assert not (tmp_path / name).exists()
