import json
from pathlib import Path

import pytest

# With three seats, everyone earns 195.208333 under skip and 190 under stop.
PARTIES = """\
customer,value,probability,seats,all,c
A,100,0.5,1,yes,no
B,150,0.5,2,yes,no
C,330,0.5,3,yes,yes
"""
TWO_SALES = """\
customer,value,probability,seats,sale,stock
A,100,0.5,1,north,3
A,40,1,2,south,2
B,150,0.5,2,north,3
D,900,1,3,south,2
C,330,0.5,3,north,3
"""
LONG = "value,probability,seats\n" + "".join(f"{n * 7},0.5,{n + 9}\n" for n in range(1, 101))
BULK = "--quantity", "seats", "--items", 3


def test_the_summary_names_the_rule_and_each_quantity(cli):
    printed = cli("solve", PARTIES, *BULK, "--rule", "stop").stdout
    assert "An order that does not fit closes the sale.\nThis plan is proved best." in printed
    assert "Standard error" not in printed
    assert ["C", "330.00", "50.0%", "3"] in [line.split() for line in printed.splitlines()]


@pytest.mark.parametrize(("rule", "revenue"), [("skip", 4685 / 24), ("stop", 190)])
def test_evaluate_scores_a_list_by_the_rule(cli, rule, revenue):
    options = *BULK, "--rule", rule, "--offer", "all"
    result = json.loads(cli("evaluate", PARTIES, *options, "--json").stdout)
    figures = {"offers": 3, "revenue": pytest.approx(revenue), "standard_error": 0}
    assert result["yours"] == figures | {"breaks": []}
    assert f"Your list earns {revenue:.2f}." in cli("evaluate", PARTIES, *options).stdout


def test_each_sale_has_its_own_stock(cli):
    options = "--quantity", "seats", "--by", "sale", "--items", "stock", "--time-limit", 5
    result = json.loads(cli("solve", TWO_SALES, *options, "--json", "--out", "plan.csv").stdout)
    north, south = result["sales"]
    assert (north["sale"], north["items"], north["offered"]) == ("north", 3, ["A", "B", "C"])
    assert (south["revenue"], south["offered"], south["standard_error"]) == (40, ["A"], 0)
    assert (result["revenue"], result["status"]) == (pytest.approx(40 + 4685 / 24), "optimal")
    last = [line.split(",")[-1] for line in Path("plan.csv").read_text().splitlines()]
    assert last == ["offer", "true", "true", "true", "false", "true"]
    assert "south      2       1    40.00  yes" in cli("solve", TWO_SALES, *options).stdout
    refused = cli("solve", TWO_SALES + "E,1,1,1,south,5\n", *options, exit_code=2)
    assert "line 7" in refused.stderr


@pytest.mark.parametrize("by", [(), ("--by", "all")])
def test_a_list_with_no_customers(cli, by):
    header = PARTIES.splitlines(keepends=True)[0]
    assert json.loads(cli("solve", header, *BULK, *by, "--json").stdout)["revenue"] == 0
    assert "Send 0 offers" in cli("solve", header, *BULK, *by).stdout


def test_the_excluded_get_no_offer(cli):
    result = json.loads(cli("solve", PARTIES, *BULK, "--exclude", "c", "--json").stdout)
    assert (result["revenue"], result["sales"][0]["offered"]) == (125, ["A", "B"])


def test_win_probabilities_from_an_earlier_plan_are_cleared(cli):
    cli(
        "solve",
        "value,probability,seats,offer,win_probability\n5,1,2,false,0.3\n",
        *BULK,
        "--out",
        "plan.csv",
    )
    assert Path("plan.csv").read_text().splitlines()[1] == "5,1,2,true,"


def test_a_simulated_revenue_is_called_so(cli):
    printed = cli("solve", LONG, "--quantity", "seats", "--items", 3000, "--time-limit", 0).stdout
    assert "not proved best" in printed
    assert "its own revenue is simulated" in printed
    assert "Standard error" in printed


@pytest.mark.parametrize("cell", ["0", "-2", "1.5", "two", ""])
def test_a_bad_quantity_is_refused_by_line(cli, cell):
    refused = cli("solve", PARTIES.replace(",2,", f",{cell},"), *BULK, exit_code=2)
    assert "line 3, column 'seats'" in refused.stderr


def test_a_blank_quantity_can_be_skipped(cli):
    result = cli("solve", PARTIES.replace(",3,", ",,"), *BULK, "--skip-blank", "--json")
    assert json.loads(result.stdout)["revenue"] == 125


@pytest.mark.parametrize(
    ("command", "option", "argument"),
    [
        ("solve", "--method", "swap"),
        ("solve", "--priority", "value"),
        ("evaluate", "--priority", "value"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(cli, command, option, argument):
    refused = cli(command, PARTIES, *BULK, option, argument, exit_code=2)
    assert option in refused.stderr
    assert "cannot be used with --quantity" in refused.stderr


@pytest.mark.parametrize("command", ["solve", "evaluate"])
def test_a_rule_needs_quantities(cli, command):
    assert "needs --quantity" in cli(command, PARTIES, "--rule", "skip", exit_code=2).stderr
