"""One customer or sale is never planned as two."""

import json

import pytest

LOOKALIKES = [
    *[("D1", "d1"), ("101", "101.0"), ("101", "0101"), ("101", '"101,0"'), ("Straße", "STRASSE")],
    *[("+15550100001", "15550100001"), ("555-010-0001", "(555) 010 0001"), ("Ann  Lee", "Ann Lee")],
    *[("2026-05-01", "2026-05-01 00:00:00"), ("\uff21\uff11", "A1"), ("1.1", "1.10")],
    *[("07700 900123", "07700900123"), ("'00120", "00120"), ("2026-5-1", "2026-05-01T00:00:00")],
    *[("0171-1234567", "01711234567"), ("555.010.0001", "555-010-0001"), ("9123 4567", "91234567")],
    *[("06.12.34.56.78", "0612345678"), ("O\u2019Brien", "O'Brien"), ("01/05/2026", "1/5/2026")],
    *[
        ("+44 7700 900123", "07700 900123"),
        ("(555) 010-0001", "+15550100001"),
        ("09:00", "9:00:00"),
    ],
]
SHARED = "--by", "ride", "--max-per-customer", 1, "--json"


def rides(first, second):
    """One driver for both rides earns 230, and two earn 342."""
    rows = f"r1,{first},200,0.9\nr1,P,120,0.5\nr2,{second},180,0.9\nr2,Q,100,0.5\n"
    return "ride,customer,value,probability\n" + rows


def revenue(result):
    return pytest.approx(json.loads(result.stdout)["revenue"])


@pytest.mark.parametrize("names", LOOKALIKES)
@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("solve", SHARED),
        ("solve", []),
        ("solve", ["--allow-duplicates"]),
        ("solve", ["--by", "customer", "--customer", "ride"]),
        ("price", ["--price", "value"]),
    ],
)
def test_names_that_look_like_one_stop_unless_they_are_exact(cli, names, command, options):
    refusal = cli(command, rides(*names), *options, exit_code=2).stderr
    assert "lines 2 and 4, column 'customer'" in refusal
    assert "--exact-ids" in refusal
    cli(command, rides(*names), *options, "--exact-ids")


@pytest.mark.parametrize(
    "names",
    [
        *[("1e3", "1000"), ("0e12", "0e34"), ("2026-1-11", "2026-11-1"), ("A01", "A1")],
        *[("+447700900123", "+917700900123"), ("1234-5678901", "12345-678901"), ("10:00", "1:00")],
        *[("192.168.11.111", "192.168.111.11"), ("1/11/2026", "11/1/2026")],
    ],
)
def test_different_names_are_two(cli, names):
    assert revenue(cli("solve", rides(*names), *SHARED)) == 342


@pytest.mark.parametrize(
    "names", [("+1555", "\u202a+1555\u202c"), ("Zoë", " Zoe\u0308"), ("A b", "A\u00a0b\u200b")]
)
def test_names_that_show_the_same_are_one(cli, names):
    assert revenue(cli("solve", rides(*names), *SHARED)) == 230
    refusal = cli("solve", rides(*names), exit_code=2).stderr
    assert "lines 2 and 4" in refusal
    assert "--allow-duplicates" in refusal
    cli("solve", rides(*names), "--allow-duplicates")


@pytest.mark.parametrize("name", ["4.47701E+11", '"4,47701E+11"', "4E+11", "4.47701E11"])
def test_an_id_that_a_spreadsheet_has_cut_short_stops(cli, name):
    assert "line 4, column 'customer'" in cli("solve", rides("A", name), exit_code=2).stderr


def test_ids_that_are_not_named_stop_where_one_comes_twice(cli):
    content = rides("D1", "D1").replace("customer", "Driver ID")
    assert "'D1' comes more than once" in cli("solve", content, exit_code=2).stderr
    assert "--customer 'Driver ID'" in cli("solve", content, "--by", "ride").stderr


def test_a_column_that_only_describes_the_customers_is_no_id(cli):
    rows = ["cellular,yes,no", "cellular,no,yes", "telephone,yes,no", "cellular,no,no"] * 2
    content = "value,probability,contact,email,dnc\n" + "".join(f"1,1,{row}\n" for row in rows)
    assert not cli("solve", content).stderr
