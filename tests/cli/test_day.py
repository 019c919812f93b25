"""`lastcall next` for sales that share their customers."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from benches import days
from benches.timetables import SPIKY
from lastcall import schedule
from tests.report.reading import Page

LIST = """slot,ends,customer,value,probability
A,60,Ann,200,0.4
A,60,Bo,150,0.3
B,60,Ann,200,0.3
B,60,Cy,120,0.5
B,60,Di,90,0.6
C,15,Bo,150,0.5
D,80,Cy,120,0.4
D,80,Di,90,0.3
"""
LOG = """slot,customer,sent_at,outcome
A,Ann,0,accepted
A,Bo,0,
B,Ann,0,
C,Bo,0,
Gone,Di,0,
"""
CURVE = ",".join(f"{after}={share}" for after, share in zip(SPIKY.after, SPIKY.share, strict=True))
TERMS = ("--by", "slot", "--deadline", "ends", "--every", 20, "--delays", CURVE)
LIMITS = ("--max-per-customer", 2, "--max-wins", 1)


@pytest.fixture
def later(cli):
    def run(*options):
        Path("log.csv").write_text(LOG)
        return cli("next", LIST, *TERMS, *LIMITS, "--log", "log.csv", "--now", 20, *options).stdout

    return run


def test_the_summary_names_the_offers_to_withdraw(later):
    said = later()
    assert "for 2 items in 4 sales, from a list of 4 customers" in said
    assert "The deadline has passed in 1 sale." in said
    assert "The limits also count 1 offer for sales that are not on the list." in said
    assert [" ".join(line.split()) for line in said[said.index("Withdraw") :].splitlines()[:6]] == [
        "Withdraw 4 open offers, and fill in closed_at in the log:",
        "Sale Customer Because",
        "A Bo the sale has sold out",
        "B Ann they have won enough",
        "C Bo the deadline has passed",
        "Gone Di the sale is not on the list",
    ]
    assert "Run this again at 40" in said


def test_the_json_gives_what_the_table_does(later):
    found = json.loads(later("--json"))
    terms = {"by": "slot", "deadline": "ends", "every": 20, "delays": SPIKY, "now": 20}
    terms |= {"log": pl.read_csv(LOG.encode()), "max_per_customer": 2, "max_wins": 1}
    result = schedule.solve_table(pl.read_csv(LIST.encode()), **terms)
    for name in "revenue", "standard_error", "upper_bound":
        assert [sale[name] for sale in found["sales"]] == result.summary[name].to_list()
    assert found["offered"] == result.offers.filter("offer")["customer"].to_list()
    reasons = ["sold_out", "has_won", "ended", "not_listed"]
    assert [each["reason"] for each in found["withdraw"]] == reasons
    assert found["sales"][1]["withdraw"] == [{"sale": "B", "customer": "Ann", "reason": "has_won"}]
    assert found["sales"][3]["withdraw"] == []


def test_the_error_of_the_total_allows_for_sales_that_compete(cli):
    # Whichever sale wins the one customer, the total is nearly sure.
    rows = "slot,ends,customer,value,probability\nA,400,Ann,100,0.95\nB,400,Ann,100,0.95\n"
    found = json.loads(cli("next", rows, *TERMS, "--max-wins", 1, "--now", 380, "--json").stdout)
    assert 0 < found["standard_error"] < min(sale["standard_error"] for sale in found["sales"])
    assert found["withdraw"] == found["standby"] == []
    assert "Standard error" in cli("next", rows, *TERMS, "--max-wins", 1).stdout


def test_it_is_run_again_while_another_sale_may_free_a_customer(cli):
    rows = "slot,ends,customer,value,probability\nA,15,Ann,1000,0.3\nB,60,Ann,10,0.9\n"
    found = json.loads(cli("next", rows, *TERMS, "--max-wins", 1, "--json").stdout)
    assert found["run_again_at"] == 20


def test_the_page_has_the_limits_and_no_rule_that_breaks_them(later):
    revenue = json.loads(later("--json", "--report", "day.html", "--plot", "day.svg"))["revenue"]
    page = Page(Path("day.html"))
    assert f"{revenue:.2f}" in page["decision"]
    assert "At most 1 item to each customer" in page["decision"]
    assert "3 open offers that should be withdrawn" in page["decision"]
    assert "single wave" in page["baselines"]
    assert "batches" not in page["baselines"]
    assert "able to win several" not in page.text


def test_a_forecast_from_a_log_lets_each_customer_win_once(cli):
    day = days.clinic(0, 30, 150, 33)
    world = days.World(day, 0)
    world.send(np.arange(len(day.table)))
    world.wait_until(120)
    history = world.log().with_columns(slot="sale", closed_at=120.0).drop("sale")
    history.write_csv("log.csv")
    rows = "slot,ends,customer,value,probability\n" + "".join(f"{s},1100,0,100,1\n" for s in "ABC")
    options = ("--by", "slot", "--deadline", "ends", "--every", 20, "--now", 1000, "--json")
    found = json.loads(cli("next", rows, *options, "--log", "log.csv", "--max-wins", 1).stdout)
    assert found["forecast"]["sold"]["high"] == 1
    assert found["forecast"]["revenue"]["mean"] == pytest.approx(found["revenue"], rel=0.02)
    each = [sale["forecast"]["revenue"]["mean"] for sale in found["sales"]]
    assert each == pytest.approx([sale["revenue"] for sale in found["sales"]], abs=2)


@pytest.mark.parametrize("command", ["solve", "evaluate"])
def test_the_plain_commands_refuse_max_wins_and_point_to_next(cli, command):
    said = cli(command, LIST, "--by", "slot", *LIMITS, exit_code=2).stderr
    assert f"--max-wins cannot be honoured by `lastcall {command}`" in said
    assert "use `lastcall next`" in said
