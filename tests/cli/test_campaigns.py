"""`--turn-away-cost`, `--priority` and `--lowest-first`."""

import datetime
import json
import shlex
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

from lastcall._cli import main

LIST = (
    "customer,value,probability,fee,seats\nA,30,0.3,2,1\nB,28,0.3,4,1\nC,26,0.3,6,1\nD,50,0.3,3,2\n"
)


def queue(*cells):
    """Three sure customers with these priorities, who are all included."""
    rows = (f'{name},10,1,yes,"{cell}"\n' for name, cell in zip("ABC", cells, strict=True))
    return "customer,value,probability,all,since\n" + "".join(rows)


def order(cli, content, *options):
    """The customers in the order in which they win."""
    wins = 0
    for items in 1, 2:
        given = [
            "--items",
            items,
            "--include",
            "all",
            "--priority",
            "since",
            "--out",
            "out.parquet",
        ]
        cli("solve", content, *given, *options)
        wins += pl.read_parquet("out.parquet")["win_probability"].to_numpy()
    return "".join(sorted("ABC", key=lambda name: -wins["ABC".index(name)]))


@pytest.mark.parametrize(
    "cells",
    [
        (9, 10, 2.5),
        (1800000000000000001, 1800000000000000002, 1800000000000000000),
        ("2019-03-01", "2019-11-1", "1965-12-31"),
        ("2019/03/01", " 2019-03-01 00:00:01", "2019.02.28"),
        ("01.02.2020", "01.03.2020", "2. 1. 2020"),
        ("01/02/2020", "13/02/2020", "02/01/2020"),
        ("02/01/2020", "02/13/2020", "01/02/2020"),
        ("01/02/2020", "01/02/2021", "03/04/2019"),
        ("2020-01-01T10:00Z", "2020-01-01T06:00-05:00", "2020-01-01T11:30+0200"),
        ("2020-01-01 09:00:00.5", "2020-01-01 09:00:00.75", "2020-01-01 09:00:00.499999999"),
        ("1/13/2020 12:30 PM", "1/13/2020 1:00 pm", "1/13/2020 12:30 AM"),
        ("10:00", "23:59:59", "9:30"),
        ("36:00:00", "100:00:00", "9:00:00"),
        ("4 May 2003", "September 1, 2003 9:30 AM", "30-APR-2003"),
        ("01.2020", "02.2020", "12.2019"),
        ("2020-01", "2020-02", "2019-12"),
        ("1/13/2020, 9:30:00\u202fAM", "1/13/2020, 9:30:00\u202fPM", "1/12/2020, 9:30:00\u202fPM"),
    ],
)
def test_the_highest_or_the_lowest_wins(cli, cells):
    assert order(cli, queue(*cells)) == "BAC"
    assert order(cli, queue(*cells), "--lowest-first") == "CAB"


@pytest.mark.parametrize("suffix", [".parquet", ".xlsx"])
@pytest.mark.parametrize("kind", [datetime.date, datetime.datetime])
def test_stored_dates_are_priorities(cli, suffix, kind):
    frame = pl.read_csv(queue(0, 0, 0).encode())
    frame = frame.with_columns(since=pl.Series([kind(year, 2, 1) for year in (2001, 2020, 1960)]))
    path = Path(f"staff{suffix}")
    frame.write_parquet(path) if suffix == ".parquet" else frame.write_excel(path)
    options = ["--include", "all", "--priority", "since", "--lowest-first", "--out", "out.csv"]
    assert CliRunner().invoke(main, ["solve", str(path), *options]).exit_code == 0
    assert pl.read_csv("out.csv")["win_probability"].to_list() == [0, 0, 1]


@pytest.mark.parametrize(
    ("cells", "problem"),
    [
        ((1, "", 3), "has no number"),
        ((1, "inf", 3), "not a number"),
        ((1, "gold", 3), "not a number"),
        (("2020-01-01", "", "2020-01-03"), "is blank"),
        (("2020-01-01", 7, "2020-01-03"), "is not a date"),
        (("2020-01-01", "1/2/20", "2020-01-03"), "year of four digits"),
        (("2020-01-01", "3 Mai 2020", "2020-01-03"), "Write dates as 2026-05-31"),
        (("2020-01-01", "2020-02-30", "2020-01-03"), "is not a valid date"),
        (("2020-01-01", "2020-01-02 24:10", "2020-01-03"), "is not a time of day"),
        (("01/01/2020", "01/02/2020", "02/01/2020"), "could have the day or the month first"),
        (("13/01/2020", "01/13/2020", "14/01/2020"), "if read as the other rows are"),
        (("2020-01-01 9:00Z", "2020-01-01 9:00", "2020-01-01 8:00Z"), "has no time zone"),
    ],
)
def test_a_bad_priority_names_its_line(cli, cells, problem):
    error = cli("solve", queue(*cells), "--priority", "since", "--skip-blank", exit_code=2).stderr
    assert "line 3, column 'since'" in error
    assert problem in error


@pytest.mark.parametrize(
    "command",
    [
        ["solve"],
        ["solve", "--quantity", "seats"],
        ["rounds", "--rounds", 2],
        ["price", "--mean", "value"],
    ],
)
class TestEveryCommand:
    @pytest.mark.parametrize("cell", ["-4", "", "inf"])
    def test_a_bad_cost_names_its_line(self, cli, command, cell):
        content = LIST.replace(",4,", f",{cell},")
        refused = cli(command[0], content, *command[1:], "--turn-away-cost", "fee", exit_code=2)
        assert "line 3, column 'fee'" in refused.stderr

    def test_the_accounts_are_shown_and_add_up(self, cli, command):
        options = [
            *command[1:],
            "--items",
            1 + ("seats" in command),
            "--offer-cost",
            0.25,
            "--turn-away-cost",
            "fee",
        ]
        printed = cli(command[0], LIST, *options).stdout
        for label in (
            "Earned from sales",
            "Paid for offers",
            "Paid for turning away",
            "people turned away",
        ):
            assert label in printed
        found = json.loads(cli(command[0], LIST, *options, "--json").stdout)
        paid = found["paid_for_offers"] + found["paid_for_turn_aways"]
        assert found["revenue"] == pytest.approx(found["gross_revenue"] - paid)
        assert 2 <= found["paid_for_turn_aways"] / found["expected_turned_away"] <= 6

    def test_without_the_cost_the_json_is_as_it_was(self, cli, command):
        assert "gross_revenue" not in cli(command[0], LIST, *command[1:], "--json").stdout


@pytest.mark.parametrize("command", [["rounds", "--rounds", 2], ["price"]])
@pytest.mark.parametrize("flag", ["--priority", "--include"])
def test_a_rule_that_cannot_apply_is_refused_by_name(cli, command, flag):
    refused = cli(command[0], LIST, *command[1:], flag, "fee", exit_code=2)
    assert f"{flag} cannot be honoured by `lastcall {command[0]}`" in refused.stderr


def test_lowest_first_needs_priorities(cli):
    assert "--priority" in cli("solve", LIST, "--lowest-first", exit_code=2).stderr


def test_a_list_is_scored_under_the_priorities_and_the_cost(cli):
    content = "value,probability,offer,rank\n30,0.5,1,1\n10,1,1,2\n"
    options = ["--priority", "rank", "--turn-away-cost", 4, "--json"]
    found = json.loads(cli("evaluate", content, *options).stdout)
    assert (found["yours"]["revenue"], found["best"]["revenue"]) == (10 - 0.5 * 4, 15)


def test_compare_runs_the_methods_that_know_priorities(cli):
    found = json.loads(cli("compare", LIST, "--priority", "fee", "--json").stdout)
    assert [each["method"] for each in found["methods"]] == ["auto", "exhaustive", "in_out", "swap"]


def test_a_plan_with_both_is_drawn(cli):
    cli("solve", LIST, "--priority", "fee", "--turn-away-cost", 1, "--plot", "plan.svg")
    assert "<svg" in Path("plan.svg").read_text()


def test_the_next_round_keeps_the_rules(cli):
    rules = ["--max-offers", "1", "--offer-cost", "0.25", "--turn-away-cost", "fee"]
    printed = cli("rounds", LIST, "--rounds", 2, *rules, "--out", "next.csv").stdout
    assert shlex.split(printed.splitlines()[-1])[5:11] == rules


@pytest.mark.parametrize("shift", [-2, -10, -(2**62)])
def test_only_the_order_of_priorities_matters(cli, shift):
    plans = [
        cli("solve", queue(1 + by, 3 + by, 2 + by), "--priority", "since", "--json").stdout
        for by in (0, shift)
    ]
    assert plans[0] == plans[1]
