"""`--log` in place of probabilities, and `lastcall backtest`."""

import json
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import lastcall
from benches.logs import dated, simulated
from lastcall import history
from lastcall._cli import main
from tests.report.reading import HOSTILE, Page

LOG, PEOPLE = simulated(0, sales=40, offers=30, customers=60, window=60)
LOG = dated(LOG)
LIST = PEOPLE.head(12).drop("chance").write_csv()
LEARN = ("--log", "log.csv", "--feature", "score", "--feature", "group")
NEXT = ("--deadline", "+1h", "--every", "10m", "--now", "2021-01-05 13:00")
COMMANDS = {
    "solve": (),
    "compare": (),
    "evaluate": ("--offer", "mine"),
    "rounds": ("--rounds", 2),
    "next": NEXT,
}


@pytest.fixture(autouse=True)
def _log(cli):
    LOG.write_csv("log.csv")


def with_columns(**columns):
    return pl.read_csv(LIST.encode()).with_columns(**columns).write_csv()


@pytest.mark.parametrize(("options", "window"), [((), "1h"), (("--expires-after", "5m"), "5m")])
def test_the_plan_is_that_for_the_models_chances_in_the_window(cli, options, window):
    model = history.fit(LOG, features=["score", "group"])
    chances = model.probabilities(PEOPLE.head(12), window)
    plan = lastcall.solve(PEOPLE["value"].head(12), chances, items=2)
    terms = (*LEARN, "--items", 2, *options)
    found = json.loads(cli("solve", LIST, *terms, "--json", "--out", "plan.csv").stdout)
    assert found["revenue"] == pytest.approx(plan.revenue)
    assert pl.read_csv("plan.csv")["estimated_probability"].to_list() == pytest.approx(chances)
    assert found["forecast"]["spread"] == pytest.approx(model.spread)
    assert found["forecast"]["within"] == {"1h": 3600, "5m": 300}[window]
    assert 0.85 * plan.revenue < found["forecast"]["revenue"]["mean"] < plan.revenue
    assert found["sales"][0]["forecast"] == found["forecast"]
    assert f"chance of accepting within {window}" in cli("solve", LIST, *terms).stdout


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_states_its_ranges_and_what_is_proved(cli, command):
    options = (command, with_columns(mine=True), *LEARN, *COMMANDS[command])
    printed, found = cli(*options).stdout, json.loads(cli(*options, "--json").stdout)
    revenue = found.get("best", found)["forecast"]["revenue"]
    assert f"{revenue['mean']:.2f}  {revenue['low']:.2f} to {revenue['high']:.2f}" in printed
    for words in "Items sold", "People turned away", "proved best for the estimated probabilities":
        assert words in printed


@pytest.mark.parametrize("command", ["solve", "rounds", "next"])
def test_the_page_states_them_too(cli, command):
    options = (*LEARN, *COMMANDS[command], "--json", "--report", "plan.html")
    revenue = json.loads(cli(command, LIST, *options).stdout)["forecast"]["revenue"]
    page = Page("plan.html")
    assert f"about {revenue['mean']:.2f}" in page["decision"]
    assert "for the estimated probabilities" in page["decision"]
    assert f"{revenue['low']:.2f} to {revenue['high']:.2f}" in page["forecast"]
    assert "People turned away" in page["forecast"]
    assert "nine times in ten" not in page.text


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("mark", [{"outcome": "STOP"}, {"unsubscribed": "yes"}])
def test_an_opt_out_in_the_log_holds(cli, command, mark):
    best = PEOPLE.head(12)["value"].arg_max()
    row = LOG.filter(customer=best).head(1).with_columns(sale=pl.lit(99, pl.Int64))
    row = row.with_columns(**{name: pl.lit(word) for name, word in mark.items()})
    pl.concat([LOG, row], how="diagonal").write_csv("log.csv")
    options = (*LEARN, *COMMANDS[command], "--items", 12, "--out", "plan.csv")
    assert "1 customer who opted out" in cli(command, with_columns(mine=True), *options).stdout
    written = pl.read_csv("plan.csv")
    offers = pl.any_horizontal(pl.col("^(best_)?offer.*$")) if command != "next" else True
    assert len(offered := written.filter(offers)["customer"]) > 0
    assert best not in offered


def test_a_sale_with_no_name_is_played_to_its_end_and_asks_nobody_twice(cli):
    printed = cli("next", LIST, *LEARN, *NEXT, "--max-offers", 2, "--out", "now.csv").stdout
    assert "The sale is new" in printed
    while True:
        with Path("log.csv").open("a") as log:
            log.write(Path("now.csv").read_text("utf-8-sig"))
        if "  lastcall next" not in printed:
            break
        words = shlex.split(printed.rpartition("  lastcall")[2])
        printed = CliRunner().invoke(main, words, catch_exceptions=False).stdout
    rows = pl.read_csv("log.csv", infer_schema=False).filter(sale="until 2021-01-05 14:00:00")
    assert len(rows) == rows["customer"].n_unique() > 6
    assert rows["score"].null_count() == 0
    again = cli("next", LIST, *LEARN, *NEXT[:-1], "2021-01-05 13:55", exit_code=2)
    assert "may be this sale. Pass --sale" in again.stderr


def test_a_sale_whose_deadline_has_not_come_is_not_taken_for_an_old_one(cli):
    cli("next", LIST, *LEARN, *NEXT[2:], "--deadline", "+30h", "--out", "now.csv")
    with Path("log.csv").open("a") as log:
        log.write(Path("now.csv").read_text("utf-8-sig").replace(",,,", ",declined,,"))
    later = (*LEARN, *NEXT[:-1], "2021-01-06 13:00")
    assert "may be this sale" in cli("next", LIST, *later, exit_code=2).stderr
    assert "The sale is new" in cli("next", LIST, *later, "--sale", "other").stdout


def test_the_list_may_name_its_sale_under_the_logs_heading(cli):
    LOG.rename({"sale": "Campaign"}).write_csv("log.csv")
    options = (*LEARN, *NEXT, "--log-column", "sale=Campaign", "--items", 30, "--json")
    found = json.loads(cli("next", with_columns(Campaign=39), *options).stdout)
    asked = LOG.filter(sale=39)
    assert found["sold"] == asked["outcome"].count() > 0
    assert not {int(each["customer"]) for each in found["timetable"]} & {*asked["customer"]}


def test_the_summary_says_how_each_feature_was_read(cli):
    LOG.with_columns(zone=pl.col("customer") % 3).write_csv("log.csv")
    content = with_columns(zone=pl.lit("G"), score=99, probability=0.5)
    printed = cli("solve", content, *LEARN, "--label", "zone").stdout
    assert "'zone' has 3 labels. Another counts as unknown, as in 12 rows" in printed
    assert "the nearest counts, as in 12 rows" in printed
    assert "own column of probabilities is not used" in printed
    assert "with --label" in cli("solve", content, *LEARN, "--feature", "zone", exit_code=2).stderr


def test_the_sales_of_the_list_need_not_be_named_as_those_of_the_log(cli):
    content = with_columns(flight=pl.col("customer") % 2)
    found = json.loads(cli("solve", content, *LEARN, "--by", "flight", "--json").stdout)
    LOG.rename({"sale": "flight"}).write_csv("log.csv")
    assert json.loads(cli("solve", content, *LEARN, "--by", "flight", "--json").stdout) == found
    means = [each["forecast"]["revenue"]["mean"] for each in found["sales"]]
    assert sum(means) == pytest.approx(found["forecast"]["revenue"]["mean"])


def test_features_are_read_as_people_write_them(cli):
    def revenue(write):
        write(LOG, "log.csv")
        content = write(PEOPLE.head(12).drop("chance"), None)
        return json.loads(cli("solve", content, *LEARN, "--json").stdout)["revenue"]

    def european(frame, path):
        score = pl.col("score").cast(pl.String).str.replace(".", ",", literal=True) + " €"
        return frame.with_columns(score).rename({"group": " Group"}).write_csv(path, separator=";")

    assert revenue(european) == pytest.approx(revenue(pl.DataFrame.write_csv))


def test_a_menu_gets_its_chances_from_the_prices_of_the_log(cli):
    random = np.random.default_rng(1)
    prices = random.choice([10, 20, 30, 40], 4_000)
    outcomes = np.where(random.logistic(size=4_000) < (20 - prices) / 5, "accepted", "")
    log = pl.DataFrame({"customer": range(4_000), "price": prices, "outcome": outcomes})
    log.write_csv("log.csv")
    menu = "customer,price\nAnn,10\nAnn,20\nAnn,30\nAnn,40\n"
    found = json.loads(cli("price", menu, *LEARN[:2], "--json", "--out", "prices.csv").stdout)
    assert found["prices"] == [{"customer": "Ann", "price": 20}]
    assert found["forecast"]["revenue"]["mean"] == pytest.approx(10, rel=0.07)
    refused = cli("price", f"{menu}Ann,900\n", *LEARN[:2], exit_code=2)
    assert "line 6, column 'price': '900' is outside the prices of the log" in refused.stderr
    log.with_columns(50 - pl.col("price")).rename({"literal": "paid"}).write_csv("log.csv")
    dearer = cli("price", menu.replace("price", "paid"), *LEARN[:2], "--price", "paid", exit_code=2)
    assert "does not show that fewer accept a higher price" in dearer.stderr


@pytest.mark.parametrize(
    ("command", "content", "options", "message"),
    [
        (
            "solve",
            LIST,
            ("--feature", "score"),
            "--feature is for reading a log, so it needs --log",
        ),
        ("solve", LIST, (*LEARN, "--probability", "score"), "--log takes the place of"),
        ("solve", LIST, (*LEARN, "--feature", "age"), "log.csv, line 1: has no column 'age'"),
        ("solve", LIST, (*LEARN, "--feature", "Outcome"), "cannot be a --feature"),
        ("solve", LIST.replace("score", "s"), LEARN, "list.csv, line 1: has no column 'score'"),
        ("solve", with_columns(score=pl.lit("high")), LEARN, "line 2, column 'score': 'high'"),
        ("solve", LIST.replace("customer", "x"), LEARN, "--log needs the customers' ids"),
        ("solve", LIST, (*LEARN, "--now", "2020-01-07"), "--log has too little history"),
        ("solve", LIST, (*LEARN, "--expires-after", 5), "--expires-after is a plain number"),
        ("solve", LIST, (*LEARN, "--out", "log.csv"), "is the log, which is never overwritten"),
        ("next", LIST, NEXT, "--delays must be given, unless there is a --log"),
        ("next", LIST, (*LEARN, *NEXT[:-1], "2020-01-07"), "give a column of probabilities and"),
        ("price", LIST, (*LEARN, "--demand", "linear"), "needs --demand menu"),
        ("backtest", LOG.head(90).write_csv(), (), "list.csv: has too little history to test"),
        ("backtest", LOG.head(0).write_csv(), (), "too little history to test"),
    ],
    ids=lambda each: each[:30] if isinstance(each, str) else "",
)
def test_what_cannot_be_learnt_is_refused(cli, command, content, options, message):
    assert message in cli(command, content, *options, exit_code=2).stderr


def test_the_back_test_gives_what_the_function_does(cli):
    names = {sale: f"{HOSTILE[sale % 5]} {sale}" for sale in range(40)}
    log = LOG.with_columns(pl.col("sale").replace_strict(names)).rename({"sale": "week"})
    test = history.backtest(log, by="week", features=["score", "group"], value="value", items=2)
    options = (log.write_csv(), "--by", "week", *LEARN[2:], "--value", "value", "--items", 2)
    files = ("--out", "sales.parquet", "--report", "test.html")
    found = json.loads(cli("backtest", *options, *files, "--json").stdout)
    assert (found["coverage"], found["log_loss"]) == pytest.approx((test.coverage, test.log_loss))
    assert found["replay"] == test.replay.to_dicts()
    assert [each["sale"] for each in found["sales"]] == test.sales["week"].to_list()
    assert pl.read_parquet("sales.parquet").drop("expected").equals(test.sales.drop("expected"))
    assert (
        sum(band["offers"] for band in found["calibration"]["chosen"]) == test.replay["offers"][0]
    )

    page, inside = (
        Page("test.html"),
        f"{round(test.coverage * len(test.sales))} of {len(test.sales)}",
    )
    assert inside in page["result"]
    assert inside in cli("backtest", *options).stdout
    assert all(name in page["sales"] for name in test.sales["week"])
    assert "script" not in {tag for tag, _ in page.tags}
    assert "Those whom a plan would choose" in page["calibration"]
    assert f"{test.replay['revenue'][0]:,.2f}" in page["replay"]
    assert len(page.figures) == 3
