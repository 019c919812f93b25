"""`lastcall rounds`, whose only memory is the file that it writes."""

import json
import shlex
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

from lastcall._cli import main
from lastcall._files import Column, read_table

THREE = "customer,value,probability\nA,30,0.2\nB,11,0.6\nC,10,1\n"
UPGRADES = (Path(__file__).parents[2] / "examples" / "upgrades.csv").read_text("utf-8")


def offered(result):
    return json.loads(result.stdout)["offered"]


def test_json(cli):
    plan = {
        "items": 1,
        "rounds": 2,
        "revenue": pytest.approx(14.24),
        "upper_bound": pytest.approx(14.24),
        "gap": pytest.approx(0),
        "status": "optimal",
        "revenue_by_rounds": pytest.approx([12, 14.24]),
        "offered": ["A"],
    }
    printed = cli("rounds", THREE, "--rounds", 2, "--json").stdout
    assert json.loads(printed) == plan | {"sales": [plan | {"sale": None}]}


def pasted(printed):
    _, *words = shlex.split(printed.splitlines()[-1])
    result = CliRunner().invoke(main, words)
    assert (result.exit_code, result.stderr) == (0, "")
    return result.stdout


@pytest.mark.parametrize("suffix", ["csv", "tsv", "parquet", "xlsx"])
def test_a_whole_sale_by_the_commands_it_suggests(cli, suffix):
    first = cli("rounds", UPGRADES, "--items", 4, "--rounds", 3, "--out", f"wave 1.{suffix}")
    last = pasted(pasted(first.stdout))
    second, third = (read_table(f"wave {number}.{suffix}", []) for number in (2, 3))
    earlier, wave = second.mask(Column("contacted", "")), third.mask(Column("offer", ""))
    assert f"That leaves out the {earlier.sum()} already contacted." in last
    assert wave.any()
    assert not (earlier & wave).any()
    assert (third.mask(Column("contacted", "")) == earlier | wave).all()
    own = pl.read_csv("list.csv").columns
    assert [field.name for field in third.grid.fields] == [*own, "offer", "contacted"]


@pytest.mark.parametrize("same", [[], ["--same-format"]])
def test_the_suggested_command_runs_as_pasted_with_every_option(cli, same):
    content = (
        "Who;Net fare;Chance;tier\nZoë;3.000;20;a\nB;1.100;60;a\nC;1.000;100;a\nD;9.000;90;b c\n"
    )
    options = ["--customer", "Who", "--value", "Net fare", "--probability", "Chance", "--percent"]
    options += ["--decimal", "comma", "--exclude", "tier=b c", "--gap", "0.001", *same]
    files = "--encoding", "cp1252", "--out", "./-r.csv", "--plot", "r.svg"
    Path("-r-round2.csv").write_text("mine")
    first = cli("rounds", content.encode("cp1252"), "--rounds", 2, *options, *files).stdout
    assert shlex.join(options) in first
    assert "1,030.00" in pasted(first)
    assert Path("-r-round2.csv").read_text() == "mine"
    assert {"-r-round3.csv", "r-round2.svg"} < {each.name for each in Path().iterdir()}


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("option", ["--exclude", "--opted-out"])
@pytest.mark.parametrize("column", ["gone", "tier=b"])
def test_the_file_remembers_who_was_barred(cli, option, column, suffix):
    content = "customer,value,probability,gone,tier\n"
    content += "A,30,0.2,,a\nB,11,0.6,,a\nC,10,1,,a\nOut,50,0.5,x,b\n"
    cli("rounds", content, "--rounds", 3, option, column, "--out", f"1.{suffix}")
    second = cli("rounds", Path(f"1.{suffix}").read_bytes(), "--rounds", 2, "--out", "2.csv")
    assert "Out" not in second.stdout
    assert offered(cli("rounds", Path("2.csv").read_bytes(), "--rounds", 1, "--json")) == ["C"]
    assert "Out" not in cli("solve", Path("2.csv").read_bytes()).stdout


def test_a_record_under_another_name_is_not_forgotten(cli):
    content = "value,probability,called\n30,0.2,\n11,0.6,\n"
    cli("rounds", content, "--rounds", 2, "--contacted", "called", "--out", "next.csv")
    refusal = cli("rounds", Path("next.csv").read_bytes(), "--rounds", 1, exit_code=2).stderr
    assert "Name the right one with --contacted" in refusal


def test_an_id_with_a_nul_goes_through_the_file(cli):
    rows = [{"customer": name, "value": 5, "probability": 1} for name in ("a", "b\0c")]
    cli("rounds", json.dumps(rows), "--rounds", 2, "--out", "next.csv")
    assert offered(cli("rounds", Path("next.csv").read_bytes(), "--rounds", 1, "--json")) == [
        "b\0c"
    ]


def test_one_round_offers_what_solve_does(cli):
    options = ("--items", 4, "--exclude", "opted_out", "--json")
    (sale,) = json.loads(cli("solve", UPGRADES, *options).stdout)["sales"]
    assert offered(cli("rounds", UPGRADES, *options, "--rounds", 1)) == sale["offered"]


def test_a_column_of_ones_own_records_the_contacts_and_exclusions_stay_out_of_it(cli):
    content = "value,probability,Called,stop\n40,0.5,yes,\n30,0.5,,x\n20,0.5,no,\n10,0.5,,\n"
    options = ("--rounds", 2, "--exclude", "stop", "--json", "--out", "next.csv")
    assert offered(cli("rounds", content, *options, "--contacted", "Called")) == ["3"]
    assert pl.read_csv("next.csv")["Called"].to_list() == [True, False, True, False]
    assert (
        "has no column 'x'"
        in cli("rounds", content, *options, "--contacted", "x", exit_code=2).stderr
    )


def test_a_blank_number_never_loses_the_record_of_a_contact(cli):
    assert offered(cli("rounds", THREE + "D,,1\n", "--rounds", 2, "--skip-blank", "--json")) == [
        "A"
    ]
    content = "value,probability,contacted\n,0.5,true\n5,0.5,false\n"
    assert "line 2" in cli("rounds", content, "--rounds", 2, "--skip-blank", exit_code=2).stderr


def test_the_end_of_a_sale_is_said_plainly(cli):
    assert "no item is left" in cli("rounds", THREE, "--items", 0, "--rounds", 2).stdout
    content = "value,probability,contacted\n5,0.5,true\n"
    assert "nobody who is left" in cli("rounds", content, "--rounds", 2).stdout


def test_many_rounds_are_listed_up_to_ten_and_then_the_last(cli):
    rows = cli("rounds", UPGRADES, "--rounds", 99).stdout.split("\n\n")[2].splitlines()[1:]
    assert [int(row.split()[0]) for row in rows] == [*range(1, 11), 99]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (THREE, [], "Missing option '--rounds'"),
        (THREE, ["--rounds", 2, "--out", "list.csv"], "is the input"),
        (THREE, ["--rounds", 2, "--out", "next.json"], "must end in one of .csv, .tsv, .parquet"),
        (
            THREE + "A,1,1\n",
            ["--rounds", 2],
            "comes more than once. If the table holds several sales, name their column with --by. "
            "To count",
        ),
        ("value,probability\n1e300,1\n", ["--rounds", 2], "line 2, column 'value'"),
        ("value,probability,contacted\n1,1,maybe\n", ["--rounds", 2], "is not yes or no"),
    ],
)
def test_bad_input(cli, content, options, message):
    assert message in cli("rounds", content, *options, exit_code=2).stderr
