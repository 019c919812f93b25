"""Every command plans each sale of a file as it would plan that sale's own file."""

import json
import re
import shlex

import numpy as np
import polars as pl
import pytest

from tests import sales

SHARED = ["--items", "stock", "--exclude", "barred", "--allow-duplicates"]
TERMS = ["--unit-cost", "cost", "--min-price", 30, "--max-price", "cap"]
RULES = ["--max-offers", "left", "--offer-cost", 0.5, "--turn-away-cost", "cost"]
MENUS = ["--customer", "buyer", "--probability", "chance", "--skip-blank"]
COMMANDS = {
    "solve": ["solve"],
    "bulk": ["solve", "--quantity", "quantity", "--rule", "stop"],
    "evaluate": ["evaluate", "--offer", "asked", "--offer-cost", "cost"],
    "evaluate bulk": ["evaluate", "--offer", "asked", "--quantity", "quantity"],
    "compare": ["compare", "--max-offers", 4],
    "rounds": ["rounds", "--rounds", 3, "--contacted", "asked"],
    "curves": ["price", "--demand", "logistic", *TERMS],
    "menus": ["price", *MENUS, *TERMS],
    "solve by rules": ["solve", *RULES, "--priority", "quantity", "--lowest-first"],
    "bulk by rules": ["solve", *RULES, "--quantity", "quantity"],
    "evaluate by rules": ["evaluate", "--offer", "asked", *RULES, "--quantity", "quantity"],
    "rounds by rules": ["rounds", "--rounds", 2, *RULES],
    "menus by rules": ["price", *MENUS, *TERMS, *RULES],
}
every_command = pytest.mark.parametrize("name", COMMANDS)


@pytest.fixture
def run(cli):
    def on(name, rows, *options, **settings):
        command, *own = COMMANDS[name]
        return cli(command, rows.to_csv(index=False), *own, *SHARED, *options, **settings)

    return on


@every_command
def test_the_json_and_the_file_equal_a_loop(run, name):
    table = sales.table(rows=70, sales=5)
    printed = run(name, table, "--by", "sale", "--json", "--out", "all.parquet").stdout
    whole, written = json.loads(printed), pl.read_parquet("all.parquet")
    assert [sale["sale"] for sale in whole["sales"]] == table["sale"].unique().tolist()
    for sale in whole["sales"]:
        rows = table[table["sale"] == sale["sale"]]
        alone = json.loads(run(name, rows, "--json", "--out", "one.parquet").stdout)
        assert alone.keys() == whole.keys()
        assert alone.pop("sales") == [alone | {"sale": None}]
        if name == "compare":  # A small sale alone may be enumerated too.
            alone["methods"] = [each for each in alone["methods"] if each["method"] != "exhaustive"]
        assert sale == alone | {"sale": sale["sale"]}
        own = pl.read_parquet("one.parquet", columns=written.columns)
        assert written.filter(sale=sale["sale"]).rows() == own.rows()

    def revenue(record):
        return record.get("best", record.get("methods", [record])[0])["revenue"]

    assert revenue(whole) == pytest.approx(sum(map(revenue, whole["sales"])))


@pytest.mark.parametrize("name", ["solve", "bulk", "rounds", "curves", "menus"])
def test_the_totals_are_those_of_the_sales(run, name):
    whole = json.loads(run(name, sales.table(rows=70, sales=5), "--by", "sale", "--json").stdout)
    each = {key: [sale[key] for sale in whole["sales"]] for key in whole["sales"][0]}
    for key in each.keys() & {"items", "upper_bound", "revenue_by_rounds", "single_price_revenue"}:
        assert whole[key] == pytest.approx(np.sum(each[key], axis=0))
    for key in each.keys() & {"offered", "prices"}:
        assert sorted(map(str, whole[key])) == sorted(str(one) for own in each[key] for one in own)
    assert whole["gap"] == pytest.approx(1 - whole["revenue"] / whole["upper_bound"], abs=1e-15)
    assert whole.get("single_price") is None


@every_command
def test_a_file_with_no_rows_has_no_sales(run, name):
    empty = sales.table().head(0)
    assert json.loads(run(name, empty, "--by", "sale", "--json").stdout)["sales"] == []
    assert run(name, empty, "--by", "sale").stdout


@every_command
@pytest.mark.parametrize(
    ("column", "entry", "problem"),
    [
        ("stock", 99, r"must be the same throughout a sale, not \d and 99"),
        ("stock", "many", "'many' is not a number"),
        ("barred", "maybe", "'maybe' is not yes or no"),
    ],
)
def test_a_bad_row_gets_the_same_error_in_every_command(run, name, column, entry, problem):
    table = sales.table().astype({column: object})
    table.loc[200, column] = entry
    message = rf"line 202, column '{column}': {problem}.* \(sale '{table['sale'][200]}'\)$"
    assert re.search(message, run(name, table, "--by", "sale", exit_code=2).stderr)


@pytest.mark.parametrize("name", ["bulk", "rounds", "curves", "menus"])
def test_the_summary_has_a_line_for_each_sale(run, name):
    table = sales.table(rows=70, sales=5)
    text = run(name, table, "--by", "sale").stdout
    assert " in 5 sales" in text.splitlines()[0]
    for sale in json.loads(run(name, table, "--by", "sale", "--json").stdout)["sales"]:
        assert re.search(rf"\n  {sale['sale']} +{sale['items']} .* {sale['revenue']:,.2f} ", text)


def test_the_next_round_keeps_the_sales_apart(cli):
    content = "slot,customer,value,probability,left\n"
    content += "a,A,30,0.2,1\na,B,11,0.6,1\nb,A,9,0.5,1\nb,B,5,1,1\n"
    options = "--by", "slot", "--items", "left", "--rounds", 2, "--out", "next.csv"
    text = cli("rounds", content, *options).stdout
    assert "put the items still unsold in the column 'left'" in text
    _, command, _, *options = shlex.split(re.search("lastcall rounds.*", text)[0])
    answered = pl.read_csv("next.csv").with_columns(left=(pl.col("slot") == "a").cast(int))
    plan = json.loads(cli(command, answered.write_csv(), *options, "--json").stdout)
    assert [sale["offered"] for sale in plan["sales"]] == [["B"], []]


@pytest.mark.parametrize("command", [["rounds", "--rounds", 2], ["price"]])
def test_a_stock_of_any_size_is_told_back_exactly(cli, command):
    content, items = "value,probability,mean\n5,0.5,1\n", 10**30 + 1
    options = [
        *command[1:],
        *["--demand", "exponential"] * (command == ["price"]),
        "--items",
        items,
    ]
    plan = json.loads(cli(command[0], content, *options, "--json").stdout)
    assert plan["items"] == plan["sales"][0]["items"] == items


@pytest.mark.parametrize(("sale", "priced"), [("A", [["bob"], ["ann"]]), ("", [["bob"], []])])
def test_an_opt_out_on_a_skipped_row_of_a_menu_still_counts(cli, sale, priced):
    content = f"s,customer,price,probability,out\n{sale},ann,,0.9,yes\n"
    content += "A,ann,100,0.5,\nA,bob,50,0.5,\nB,ann,70,0.5,\n"
    result = cli("price", content, "--by", "s", "--exclude", "out", "--skip-blank", "--json")
    found = json.loads(result.stdout)["sales"]
    assert [[offer["customer"] for offer in each["prices"]] for each in found] == priced


def test_a_skipped_mark_in_another_sale_is_no_cause_for_a_warning(cli):
    content = "s,customer,value,probability,out\nA,ann,,0.9,yes\nB,ann,70,0.5,\n"
    result = cli("solve", content, "--by", "s", "--exclude", "out", "--skip-blank")
    assert "does not count" not in result.stderr


def test_a_bad_record_of_contacts_names_its_sale(cli):
    content = "s,value,probability,contacted\nA,1,1,no\nB,1,1,maybe\n"
    assert "(sale 'B')" in cli("rounds", content, "--by", "s", "--rounds", 2, exit_code=2).stderr
