"""What a command writes shows no more than its input did, and to nobody more."""

import os
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from lastcall._cli import main
from lastcall._files import read_table
from tests.cli.lists import THREE
from tests.files.columns import edited, sheet_with

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
ROWS = [["customer", "value", "probability", "note", "dnc"], ["A", 30, 0.2, "owes money", "no"]]
HIDDEN = sheet_with(ROWS, lambda sheet, _: sheet.set_column(2, 4, options={"hidden": True}))


def headings(name):
    return [field.name for field in read_table(name, []).grid.fields]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "jsonl", "parquet"])
def test_a_hidden_column_stays_out_but_for_opt_outs(cli, suffix):
    assert "'probability', 'note'" in cli("solve", HIDDEN, "--out", f"out.{suffix}").stderr
    assert headings(f"out.{suffix}") == ["customer", "value", "dnc", "offer", "win_probability"]


def test_a_column_of_no_width_is_hidden(cli):
    narrow = '<cols><col min="4" max="4" width="0"/></cols><sheetData>'
    cli("solve", edited(sheet_with(ROWS), {"<sheetData>": narrow}), "--out", "out.csv")
    assert "note" not in headings("out.csv")


def test_the_next_round_keeps_the_hidden_columns_that_it_reads(cli):
    cli("rounds", HIDDEN, "--rounds", 2, "--out", "next.csv")
    assert headings("next.csv")[:4] == ["customer", "value", "probability", "dnc"]


def test_the_page_names_no_folder(tmp_path):
    (folder := tmp_path / "secret client").mkdir()
    (folder / "list.csv").write_text(THREE)
    files = f"--out={folder}/plan.csv", "--report", f"{folder}/plan.html"
    assert CliRunner().invoke(main, ["solve", f"{folder}/list.csv", *files]).exit_code == 0
    page = (folder / "plan.html").read_text("utf-8")
    assert "lastcall solve list.csv --out plan.csv --report plan.html" in page
    assert "secret" not in page


@posix
@pytest.mark.parametrize(("mode", "expected"), [(0o600, 0o600), (0o440, 0o640), (0o666, 0o644)])
def test_no_output_is_more_open_than_the_input(cli, mode, expected):
    names = ["plan.csv", "plan.html", "plan.png"]
    Path("in.csv").write_text(THREE)
    Path("in.csv").chmod(mode)
    before = os.umask(0o022)
    try:
        Path("plan.csv").touch()
        files = ["--out", names[0], "--report", names[1], "--plot", names[2]]
        assert CliRunner().invoke(main, ["solve", "in.csv", *files]).exit_code == 0
    finally:
        os.umask(before)
    assert [Path(name).stat().st_mode & 0o777 for name in names] == [expected] * 3


@posix
@pytest.mark.parametrize(("option", "name"), [("--out", "old.csv"), ("--report", "old.html")])
def test_a_read_only_file_is_not_replaced(cli, option, name):
    Path(name).write_text("old")
    Path(name).chmod(0o444)
    assert "is read-only" in cli("solve", THREE, option, name, exit_code=2).stderr
    assert Path(name).read_text() == "old"
