"""Options that name columns: several at once, and the ids and keys that they give."""

import json

import pytest

from tests.files.columns import sheet_with

MARKED = """\
customer,value,probability,optout,bounced,offer
A,300,0.2,yes,no,no
B,110,0.6,no,no,yes
C,100,1,no,yes,no
"""
BOTH = "--exclude", "optout", "--exclude", "bounced"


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


def test_another_option_given_twice_is_not_dropped_silently(cli):
    result = cli("rounds", MARKED, "--rounds", 1, "--contacted", "optout", "--contacted", "bounced")
    assert "--contacted is given 2 times, and only the last counts" in result.stderr


def test_an_opt_out_that_does_not_count_is_named(cli):
    skipped = cli("solve", MARKED + "B,,,yes\n", "--exclude", "optout", "--skip-blank")
    assert "line 5, column 'optout': is skipped, so its mark does not count" in skipped.stderr
    twice = cli("solve", MARKED.replace("bounced", "OptOut"), "--exclude", "optout")
    assert "column 'optout': has a namesake" in twice.stderr


def test_a_hidden_row_cannot_be_both_skipped_and_called_for(cli):
    rows = [line.split(",") for line in MARKED.splitlines()]
    content = sheet_with(rows, lambda sheet, _: sheet.set_row(2, 0))
    for command, options in ("solve", ["--include", "offer"]), ("evaluate", []):
        result = cli(command, content, "--skip-hidden", *options, exit_code=2)
        assert "row 3, column 'offer': 'yes' marks a row that --skip-hidden" in result.stderr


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


@pytest.mark.parametrize("other", ["101.0", "0101", '"101,0"'])
def test_one_number_written_in_two_ways(cli, other):
    content = f"customer,value,price,probability\n101,1,1,1\n7,1,1,1\n{other},1,1,1\n"
    said = "lines 2 and 4, column 'customer': '101' and"
    assert said in cli("solve", content, "--by", "customer").stderr
    assert said in cli("price", content).stderr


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
    assert "line 4, column 'price': is the total" in cli("price", content, exit_code=2).stderr


def test_json_is_laid_out_as_python_would(cli, monkeypatch):
    monkeypatch.setattr("lastcall._cli.json_text._RECORDS_AT_ONCE", 2)
    names = ['a"b', "c\\d", "e\tf", "Zoë \U0001f600", "}, {"]
    rows = [
        {"customer": name, "sale": sale, "value": value, "probability": 1}
        for sale, value in zip(names, [1, 0, 2, 3, 4], strict=True)
        for name in names
    ]
    printed = cli("solve", json.dumps(rows), "--by", "sale", "--items", 9, "--json").stdout
    plan = json.loads(printed)
    assert printed == json.dumps(plan) + "\n"
    assert [(sale["sale"], sale["offered"]) for sale in plan["sales"]] == [
        (name, [] if name == names[1] else names) for name in names
    ]
