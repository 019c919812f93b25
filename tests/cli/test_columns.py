"""Options that name columns: several at once, and the ids and keys that they give."""

import json

import pytest

from tests.files.columns import sheet_with

MARKED = """\
customer,value,probability,left,bounced,offer
A,300,0.2,yes,no,no
B,110,0.6,no,no,yes
C,100,1,no,yes,no
"""
BOTH = "--exclude", "left", "--exclude", "bounced"


def parsed(result):
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("command", "options"),
    [("solve", []), ("evaluate", []), ("compare", []), ("rounds", ["--rounds", 1])],
)
def test_anyone_marked_in_any_column_is_excluded(cli, command, options):
    plan = parsed(cli(command, MARKED, *BOTH, *options, "--json"))
    assert plan.get("best", plan.get("methods", [plan])[0])["revenue"] == pytest.approx(66)


def test_anyone_marked_in_any_column_is_included(cli):
    plan = parsed(cli("solve", MARKED, "--include", "offer", "--include", "bounced", "--json"))
    assert {"B", "C"} <= set(plan["sales"][0]["offered"])
    options = "--include", "offer", "--include", "bounced", *BOTH
    assert "line 4: --include forces" in cli("solve", MARKED, *options, exit_code=2).stderr


def test_the_next_round_repeats_every_exclusion(cli):
    assert " ".join(BOTH) in cli("rounds", MARKED, *BOTH, "--rounds", 2, "--out", "o.csv").stdout


@pytest.mark.parametrize(
    "options", [("--items", 1, "--items", 2), ("--percent", "--no-percent"), ("--gap=0", "--gap=0")]
)
def test_a_single_option_given_twice_stops(cli, options):
    assert "is given 2 times" in cli("solve", MARKED, *options, exit_code=2).stderr


def test_all_that_is_wrong_with_the_columns_is_said_at_once(cli):
    content = "id;value;probability;stop\nA;1.250;20;maybe\nB;950;60;no\n"
    options = "--exclude", "stop", "--offer-cost", "fee", "--by", "flight", "--customer", "name"
    errors = cli("solve", content, *options, exit_code=2).stderr.splitlines()
    ways_on = ["--decimal", "--percent", "--offer-cost and --by and --customer", "COLUMN=WORD"]
    assert len(errors) == len(ways_on)
    assert all(way_on in error for way_on, error in zip(ways_on, errors, strict=True))


def test_a_hidden_row_cannot_be_both_skipped_and_called_for(cli):
    rows = [line.split(",") for line in MARKED.splitlines()]
    content = sheet_with(rows, lambda sheet, _: sheet.set_row(2, 0))
    for command, options in ("solve", ["--include", "offer"]), ("evaluate", []):
        result = cli(command, content, "--skip-hidden", *options, exit_code=2)
        assert "row 3, column 'offer': marks a row that --skip-hidden" in result.stderr


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        (["LH1,05-01", "LH1,05-02", "LH1,05-01"], ["LH1 / 05-01", "LH1 / 05-02"]),
        (["a / b,c", "a,b / c", "a / b,c"], ['"a / b" / "c"', '"a" / "b / c"']),
    ],
)
def test_several_columns_make_one_key(cli, keys, names):
    rows = "".join(f"{key},{value},1\n" for key, value in zip(keys, [1, 2, 4], strict=True))
    options = "--by", "flight", "--by", "day", "--by", "Flight", "--json"
    sales = parsed(cli("solve", "flight,day,value,probability\n" + rows, *options))["sales"]
    assert [(sale["sale"], sale["offered"]) for sale in sales] == [
        (names[0], ["3"]),
        (names[1], ["2"]),
    ]


def test_a_refusal_names_its_sale(cli):
    content = "sale,stock,value,probability\nnorth,1,1,1\nsouth,2,1,1\n"
    options = "--by", "sale", "--items", "stock", "--method", "lp2"
    assert "(sale 'south')" in cli("solve", content, *options, exit_code=2).stderr


@pytest.mark.parametrize(
    ("command", "options", "shown"),
    [
        ("solve", [], "  Row "),
        ("rounds", ["--rounds", 2], "  Row "),
        ("price", ["--mean", "value"], "  Row "),
        ("evaluate", [], "adds 1 customer: row 1."),
    ],
)
def test_row_numbers_are_not_passed_off_as_ids(cli, command, options, shown):
    result = cli(command, "CustomerID,value,probability,offer\n2,300,0.2,no\n", *options)
    assert shown in result.stdout
    assert "pass --customer CustomerID" in result.stderr


def test_a_menu_has_no_total(cli):
    content = "customer,price,probability\nA,80,0.6\nB,120,0.4\nTotal,200,0.5\n"
    assert "line 4, column 'customer': 'Total' looks" in cli("price", content, exit_code=2).stderr


def test_json_is_one_line_of_ascii_whatever_the_names(cli, monkeypatch):
    monkeypatch.setattr("lastcall._cli.json_output._SALES_AT_ONCE", 2)
    names = ['a"b', "c\\d", "e\tf", "Zoë \U0001f600", '}, {"items":"1"']
    rows = [
        {"customer": name, "sale": sale, "value": value, "probability": 1}
        for sale, value in zip(names, [1, 0, 2, 3, 4], strict=True)
        for name in names
    ]
    printed = cli("solve", json.dumps(rows), "--by", "sale", "--items", 9, "--json").stdout
    plan = json.loads(printed)
    assert printed == json.dumps(plan, separators=(",", ":")) + "\n"
    assert [(sale["sale"], sale["offered"]) for sale in plan["sales"]] == [
        (name, [] if name == names[1] else names) for name in names
    ]


@pytest.mark.parametrize("dash", "-\u2013\u2014\u2212\uff0d")
def test_skip_blank_skips_any_dash_for_which_it_is_advised(cli, dash):
    content = f"customer,value,probability\nA,{dash},0.5\nB,3,0.5\n"
    assert "--skip-blank" in cli("solve", content, exit_code=2).stderr
    assert '"offered":["B"]' in cli("solve", content, "--skip-blank", "--json").stdout
