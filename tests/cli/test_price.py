"""`lastcall price`."""

import json
from pathlib import Path

import polars as pl
import pytest

from lastcall import pricing
from lastcall._files import Column, read_table

MENU = """\
customer,price,probability,email,fare,cap
007,100,0.9,a@x,10,
B,100,0.6,b@x,0,150
007,200,0.5,a@x,10,
B,200,0.5,b@x,0,150
C,20,0.9,c@x,0,
"""


def priced(cli, content, *options):
    return json.loads(cli("price", content, "--json", *options).stdout)


def test_a_menu_gives_a_price_list_with_a_row_a_customer(cli):
    summary = cli("price", MENU, "--out", "prices.csv").stdout
    assert "Send 2 offers for 1 item, from a list of 3 customers.\nThis plan is proved" in summary
    assert "Best single price for everyone   200.00" in summary
    assert Path("prices.csv").read_text().splitlines() == [
        "customer,email,fare,cap,offer,price,probability,win_probability",
        "007,a@x,10,,true,200.0,0.5,0.375",
        "B,b@x,0,150,true,200.0,0.5,0.375",
        "C,c@x,0,,false,,0.0,0.0",
    ]


def test_costs_and_limits_come_from_columns(cli):
    found = priced(cli, MENU, "--items", 3, "--unit-cost", "fare", "--max-price", "cap")
    assert found.pop("sales") == [found | {"sale": None}]
    assert found == {
        "revenue": pytest.approx(95 + 60 + 18),
        "upper_bound": pytest.approx(173),
        "gap": pytest.approx(0, abs=1e-9),
        "status": "optimal",
        "items": 3,
        "single_price": 100,
        "single_price_revenue": pytest.approx(81 + 60),
        "prices": [
            {"customer": "007", "price": 200},
            {"customer": "B", "price": 100},
            {"customer": "C", "price": 20},
        ],
    }


@pytest.mark.parametrize(
    ("content", "options", "demand"),
    [
        ("midpoint,scale\n9,1\n7,2\n", [], pricing.Logistic([9, 7], [1, 2])),
        ("Low;High\n0,5;2\n1;3\n", [], pricing.Linear([0.5, 1], [2, 3])),
        ("mean\n4\n6\n", [], pricing.Exponential([4, 6])),
        ("wtp,low,high\n4,0,1\n6,0,1\n", ["--mean", "wtp"], pricing.Exponential([4, 6])),
        ("mean,low,high\n4,0,1\n6,0,2\n", ["--demand", "linear"], pricing.Linear(0, [1, 2])),
    ],
)
def test_curves_are_known_by_their_columns(cli, content, options, demand):
    found, expected = priced(cli, content, *options), pricing.solve(demand)
    assert found["revenue"] == expected.revenue
    assert found["prices"] == [
        {"customer": str(row), "price": price} for row, price in enumerate(expected.prices, 1)
    ]


def test_skipped_curves_keep_their_row_in_the_list(cli):
    cli("price", "customer,low,high\nA,,1\nB,0,1\n", "--skip-blank", "--out", "prices.parquet")
    assert pl.read_parquet("prices.parquet")["price"].to_list() == [None, 0.5]


def test_noise_and_gaps_are_warned_of(cli):
    result = cli(
        "price", "customer,price,probability\nA,1,\nA,2,0.1\nB,1,0.2\nB,2,0.3\n", "--skip-blank"
    )
    assert "line 2, column 'probability': is blank" in result.stderr
    assert "line 5, column 'probability': rises with the price" in result.stderr
    assert result.stderr.endswith("(id 'B')\n")


@pytest.mark.parametrize("content", ["customer,price,probability\n", "low,high\n", MENU])
def test_no_offers_is_an_answer(cli, content):
    options = ["--unit-cost", 500, "--out", "prices.csv"]
    assert "Send 0 offers" in cli("price", content, *options).stdout
    found = priced(cli, content, *options)
    assert (found["revenue"], found["single_price"], found["prices"]) == (0, None, [])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("customer,value,probability\nA,1,1\n", [], "has no column 'price'"),
        (MENU + "C,30,,c@x,0,\n", [], "line 7, column 'probability': has no number"),
        ("customer,price,probability\nA,1,\n", [], "pass --skip-blank"),
        ("low,high\n0,1\n", ["--demand", "linear", "--mean", "wtp"], "--mean does not apply"),
        ("a,b\n1,2\n", [], "has no columns of demand"),
        ("price,probability\n1,1\n", [], "has no column 'customer'"),
        ("mean,low,high\n1,2,3\n", [], "could be linear or exponential demand"),
        ("midpoint,scale\n1,1\n2,0\n", [], "line 3, column 'scale': must be positive"),
        ("low,high\n2,1\n", [], "line 2, column 'high': must be above low"),
        ("customer,mean\nA,1\nA,2\n", [], "'A' comes more than once"),
        (MENU + "B,100,0.1,b@x,0,150\n", [], "line 7, column 'price': 100.0 comes twice"),
        (
            MENU + "B,1e300,0.1,b@x,0,150\n",
            [],
            "line 7, column 'price': must be a finite number no larger in size than 1e+250, "
            "not 1e+300",
        ),
        (
            MENU + "B,300,0.1,b@x,5,150\n",
            ["--unit-cost", "fare"],
            "line 7, column 'fare': must be the same in all the rows of a customer, "
            "not 0.0 and 5.0",
        ),
        (MENU, ["--unit-cost", "cap"], "column 'cap': has no number"),
        (MENU, ["--min-price", 3, "--max-price", 2], "--min-price 3.0 is above --max-price 2.0"),
        (
            MENU,
            ["--min-price", 160, "--max-price", "cap"],
            "line 3, column 'cap': must not be below the lowest price (160.0), not 150.0",
        ),
        (MENU, ["--out", "list.csv"], "never overwritten"),
    ],
)
def test_bad_input_is_located(cli, content, options, message):
    assert message in cli("price", content, *options, exit_code=2).stderr


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet", "xlsx"])
def test_each_price_stands_beside_its_own_row_of_the_menu(cli, suffix):
    content = "customer,price,probability,coupon,sale\n"
    content += "A,80,0.6,A80,x\nB,90,0.9,B90,x\nZ,,1,Z,x\nA,160,0.5,A160,x\nB,99,0.1,B99,x\n"
    content += "A,70,0.1,A70,y\nA,60,0.9,A60,y\n"
    options = "--by", "sale", "--items", 2, "--skip-blank", "--out", f"out.{suffix}"
    cli("price", content, *options)
    written = read_table(f"out.{suffix}", [Column("price", "")])
    assert written.numbers(Column("price", "")).tolist() == [160, 90, 60]
    assert written.text(Column("coupon", "")).to_list() == ["A160", "B90", "A60"]
