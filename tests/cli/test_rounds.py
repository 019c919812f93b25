"""`lastcall rounds`, whose only memory is the file that it writes."""

import json
import shlex
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

from lastcall._cli import main

THREE = "customer,value,probability\nA,30,0.2\nB,11,0.6\nC,10,1\n"
UPGRADES = (Path(__file__).parents[2] / "examples" / "upgrades.csv").read_text("utf-8")


def offered(result):
    return json.loads(result.stdout)["offered"]


def test_json(cli):
    assert json.loads(cli("rounds", THREE, "--rounds", 2, "--json").stdout) == {
        "items": 1,
        "rounds": 2,
        "revenue": pytest.approx(14.24),
        "upper_bound": pytest.approx(14.24),
        "gap": pytest.approx(0),
        "status": "optimal",
        "revenue_by_rounds": pytest.approx([12, 14.24]),
        "offered": ["A"],
    }


@pytest.mark.parametrize("suffix", ["csv", "tsv", "parquet", "xlsx"])
def test_a_whole_sale_by_the_commands_it_suggests(cli, suffix):
    printed = cli(
        "rounds", UPGRADES, "--items", 4, "--rounds", 3, "--out", f"wave 1.{suffix}"
    ).stdout
    for unsold, name in (2, "2.csv"), (1, "3.csv"):
        _, *words = shlex.split(printed.splitlines()[-1].replace("UNSOLD", str(unsold)))
        result = CliRunner().invoke(main, [*words[:6], "--out", name])
        assert (result.exit_code, result.stderr) == (0, "")
        printed = result.stdout
    assert "That leaves out the 15 already contacted." in printed

    second, third = pl.read_csv("2.csv"), pl.read_csv("3.csv")
    assert third.drop("offer", "contacted").equals(pl.read_csv("list.csv"))
    assert not (second["contacted"] & third["offer"]).any()
    assert (third["contacted"] == second["contacted"] | third["offer"]).all()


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
            "comes more than once. If the file holds several sales, name their column with --by. "
            "To count",
        ),
        ("value,probability\n1e300,1\n", ["--rounds", 2], "line 2, column 'value'"),
        ("value,probability,contacted\n1,1,maybe\n", ["--rounds", 2], "is not yes or no"),
    ],
)
def test_bad_input(cli, content, options, message):
    assert message in cli("rounds", content, *options, exit_code=2).stderr


def test_the_suggested_command_keeps_people_excluded(cli):
    options = "--items", 4, "--rounds", 3, "--exclude", "opted_out", "--out", "next.csv"
    assert "--rounds 2 --exclude opted_out --out" in cli("rounds", UPGRADES, *options).stdout
