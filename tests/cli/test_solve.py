import json
import os
import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

import lastcall
from lastcall._cli import main
from lastcall._solvers.single import Single
from tests.cli.lists import THREE, TWO_SALES

COMMAND = [sys.executable, "-c", "from lastcall._cli import main; main()"]


def offered(result):
    return [sale["offered"] for sale in json.loads(result.stdout)["sales"]]


def test_json_has_the_documented_shape(cli):
    figures = {"revenue": pytest.approx(12), "upper_bound": pytest.approx(12), "status": "optimal"}
    figures |= {
        "items": 1,
        "method": "auto",
        "gap": pytest.approx(0, abs=1e-9),
        "offered": ["A", "C"],
    }
    result = cli("solve", THREE, "--json")
    assert json.loads(result.stdout) == figures | {"sales": [figures | {"sale": None}]}
    assert not result.stderr


def test_json_has_the_same_shape_for_many_sales(cli):
    one = json.loads(cli("solve", THREE, "--json").stdout)
    many = json.loads(cli("solve", TWO_SALES, "--by", "sale", "--items", "stock", "--json").stdout)
    assert many.keys() == one.keys()
    assert many["revenue"] == pytest.approx(19)
    assert [sale.keys() for sale in many["sales"]] == [one["sales"][0].keys()] * 2
    assert [(sale["sale"], sale["items"], sale["offered"]) for sale in many["sales"]] == [
        ("north", 1, ["A", "C"]),
        ("south", 2, ["A", "D"]),
    ]


def test_the_summary(cli):
    lines = [" ".join(line.split()) for line in cli("solve", THREE).stdout.splitlines()]
    assert set(lines) >= {
        "Send 2 offers for 1 item, from a list of 3 customers.",
        "This plan is proved best.",
        "Expected revenue 12.00",
        "Expected items sold 1.00",
        "Expected people turned away 0.20",
        "Chance of selling out 100.0%",
        "everyone 3 11.88 +0.12 (+1.0%)",
        "the top 1 by value 1 6.00 +6.00 (+100.0%)",
        "A 30.00 20.0% 10.0%",
        "C 10.00 100.0% 90.0%",
    }


def test_the_summary_of_many_sales_takes_the_top_of_each(cli):
    text = cli("solve", TWO_SALES, "--by", "sale", "--items", "stock").stdout
    assert re.search(r"everyone +5 +18\.88", text)
    assert re.search(r"by value +3 +13\.00", text)
    assert re.search(r"south +2 +2 +2 +7\.00 +25\.0% +yes", text)


def test_a_plan_that_is_not_proved_says_what_could_be_missing(cli):
    plan = lastcall.solve([30, 11, 10], [0.2, 0.6, 1], method="threshold")
    text = cli("solve", THREE, "--method", "threshold").stdout
    assert "not proved best" in text
    missing = float(re.search(r"at most (\S+)", text)[1])
    assert 0 <= missing - (plan.upper_bound - plan.revenue) <= 0.01


@pytest.mark.parametrize(
    ("rule", "ids", "cost"),
    [
        (["--max-offers", 1], ["C"], "2.00 (16.7%)"),
        (["--max-offers", "stock"], ["C"], "2.00 (16.7%)"),
        (["--max-offers", 2], ["A", "C"], "nothing"),
        (["--offer-cost", 3], ["C"], "5.00 (41.7%)"),
        (["--offer-cost", "cost"], ["A", "B"], "1.86 (15.5%)"),
        (["--include", "ab"], ["A", "B", "C"], "0.12 (1.0%)"),
        (["--exclude", "ab"], ["C"], "2.00 (16.7%)"),
    ],
)
@pytest.mark.parametrize("by", [[], ["--by", "stock"]], ids=["one sale", "by"])
def test_rules_and_what_they_cost(cli, rule, ids, cost, by):
    assert offered(cli("solve", THREE, *rule, *by, "--json")) == [ids]
    text = cli("solve", THREE, *rule, *by).stdout
    assert f"The rules cost {cost}: the unrestricted plan earns 12.00 with 2 offers." in text
    assert ("everyone" in text) == (rule[0] != "--max-offers")


def test_without_ids_rows_are_numbered_as_in_the_file(cli):
    content = "value,probability\n30,0.2\n\n,0.5\n11,0.6\n10,1\n"
    result = cli("solve", content, "--skip-blank", "--json")
    assert offered(result) == [["1", "4"]]
    assert result.stderr == "Warning: list.csv, line 4: skipped for a blank number\n"


def test_columns_can_be_named(cli):
    content = "id,fare,score\nA,30,20\nB,11,60\nC,10,100\n"
    options = "--customer", "id", "--value", "fare", "--probability", "score", "--percent"
    assert offered(cli("solve", content, *options, "--json")) == [["A", "C"]]


@pytest.mark.parametrize("by", [[], ["--by", "sale"]])
def test_no_customers_is_a_plan_with_a_warning(cli, by):
    result = cli("solve", "value,probability,sale\n", *by)
    assert "Send 0 offers" in result.stdout
    assert "has no customers" in result.stderr
    assert (
        json.loads(cli("solve", "value,probability,sale\n", *by, "--json").stdout)["revenue"] == 0
    )


def test_no_items(cli):
    assert "Send 0 offers for 0 items" in cli("solve", THREE, "--items", 0).stdout


def test_out_has_the_users_columns_and_the_results(cli):
    cli("solve", TWO_SALES, "--by", "sale", "--items", "stock", "--out", "plan.parquet")
    plan = pl.read_parquet("plan.parquet")
    assert plan.columns == [*TWO_SALES.split()[0].split(","), "offer", "win_probability"]
    assert plan["offer"].to_list() == [True, True, False, True, True]
    assert plan["win_probability"].to_list() == pytest.approx([0.1, 0.5, 0, 0.5, 0.9])


@pytest.mark.parametrize(("name", "mark"), [("plan.png", b"\x89PNG"), ("plan.SVG", b"<?xml")])
def test_plot(cli, name, mark):
    cli("solve", THREE, "--offer-cost", "cost", "--plot", name)
    assert Path(name).read_bytes().startswith(mark)


def test_plot_without_matplotlib_says_what_to_install(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "lastcall.plot", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    refusal = cli("solve", THREE, "--plot", "plan.png", exit_code=2)
    assert "pip install matplotlib" in refusal.stderr


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TWO_SALES, [], "lines 2 and 3, column 'customer': 'A' comes more than once.*--by"),
        (THREE, ["--customer", "id"], "line 1: has no column 'id'.*--customer"),
        (THREE, ["--items", "seats"], "has no column 'seats'.*--items"),
        (THREE, ["--items", "cost"], "line 4, column 'cost': '5' differs"),
        (THREE, ["--items", "cost", "--by", "stock"], "line.* 4, column 'cost'"),
        (THREE, ["--items", "1.5"], "1.5 is not a whole number"),
        (THREE, ["--items", "-1"], "-1 is not a number from 0 up"),
        (THREE, ["--offer-cost", "nan"], "nan is not a number from 0 up"),
        (THREE, ["--include", "ab", "--exclude", "ab"], "lines 2 and 3.*'A', 'B'"),
        (THREE, ["--include", "ab", "--max-offers", 1], "lines 2 and 3.*'A', 'B'"),
        (THREE, ["--method", "lp2", "--items", 2], "lp2"),
        (THREE, ["--out", "list.csv"], "is the input"),
        (THREE, ["--sheet", "May"], "is not a workbook"),
    ],
)
def test_bad_input_exits_with_2_and_changes_nothing(cli, content, options, message):
    result = cli("solve", content, *options, exit_code=2)
    assert re.search(message, result.stderr.splitlines()[-1])
    assert not result.stdout
    assert [each.read_text() for each in Path().iterdir()] == [content]


def test_a_customers_text_cannot_drive_the_terminal(cli):
    name = "[red]\x1b[2J\x9b\u202eA\nB"
    content = f'customer,value,probability\n"{name}",1,1\n'
    assert r"[red]\x1b[2J\x9b\u202eA\nB" in cli("solve", content).stdout
    assert r"\x1b[2J" in cli("solve", content, "--by", "customer").stdout
    assert offered(cli("solve", content, "--json")) == [[name]]


def test_threads_limits_the_evaluations_too(cli, monkeypatch):
    seen = []
    monkeypatch.setenv("LASTCALL_THREADS", "7")

    def earnings(*arguments):
        seen.append(os.getenv("LASTCALL_THREADS"))
        return Single.score(*arguments)

    monkeypatch.setattr(Single, "earnings", earnings)
    cli("solve", THREE, "--threads", 1)
    assert (set(seen), os.getenv("LASTCALL_THREADS")) == ({"1"}, "7")


@pytest.mark.parametrize("by", [[], ["--by", "stock"]], ids=["one sale", "by"])
def test_other_lists_pay_for_their_offers_and_keep_to_the_rules(cli, by):
    text = cli("solve", THREE, "--offer-cost", "cost", "--include", "c", *by).stdout
    assert re.search(r"everyone +3 +6\.88", text)
    assert re.search(r"by value +2 +7\.00", text)


def test_version():
    assert CliRunner().invoke(main, ["--version"]).stdout == f"lastcall {lastcall.__version__}\n"


def test_ctrl_c_exits_with_130(cli, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Single, "plan", interrupted)
    assert cli("solve", THREE, exit_code=130).stderr == "Interrupted.\n"


def test_a_pipe_in_an_ascii_locale_loads_nothing_heavy():
    run = subprocess.run(
        [COMMAND[0], "-X", "importtime", *COMMAND[1:], "solve", "-"],
        input=THREE.replace("B,", "Zoë,").replace("A,", "Åsa,").encode(),
        env=os.environ | {"PYTHONIOENCODING": "latin-1", "LC_ALL": "C"},
        capture_output=True,
        check=True,
    )
    assert "Åsa".encode("latin-1") in run.stdout
    assert not re.search(
        rb"\| +(matplotlib|jinja2|pandas|dask|xlsxwriter|rich.console)$", run.stderr, re.M
    )


def test_out_is_not_written_over_a_file_on_standard_input(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text(THREE)
    with path.open() as file:
        run = subprocess.run(
            [*COMMAND, "solve", "-", "--out", path], stdin=file, capture_output=True
        )
    assert (run.returncode, path.read_text()) == (2, THREE)


def test_the_bank_list(real_data):
    result = CliRunner().invoke(main, ["solve", f"{real_data}/bank_marketing.csv", "--items", "4"])
    assert "Send 18 offers" in result.stdout
    assert "262,470.70" in result.stdout


def test_the_hotel_sales(real_data):
    arguments = [f"{real_data}/hotel_bookings.csv", "--items", "4", "--by", "sale", "--json"]
    plan = json.loads(CliRunner().invoke(main, ["solve", *arguments]).stdout)
    assert (len(plan["sales"]), plan["status"]) == (1586, "optimal")
    assert plan["revenue"] == pytest.approx(5233474.719522, rel=2e-9)
