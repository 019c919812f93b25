"""Whoever has opted out gets no offer, from any command, with no flag."""

import json
import random
from pathlib import Path

import polars as pl
import pytest

from tests.files.columns import sheet_with

HEADER = ["customer", "value", "probability"]


def listed(heading, yes="yes", no="no"):
    """With A the best list earns 120, and without A it earns 103."""
    return f"customer,value,probability,{heading}\nA,300,0.2,{yes}\nB,110,0.6,{no}\nC,100,1,{no}\n"


@pytest.fixture
def revenue(cli):
    def run(content, *options):
        return round(json.loads(cli("solve", content, *options, "--json").stdout)["revenue"], 9)

    return run


@pytest.mark.parametrize(
    "heading",
    [
        *("opted_out", "Opted out?", "OPT-OUT", "optout", "opted_out.1", "HasOptedOutOfEmail"),
        *("unsubscribed", "Unsubscribed At", "UNSUB_TIME", "is_unsubscribed", "sms_opt_out"),
        *("Do not contact", "DoNotCall", "donotemail", "Don't text", "DNC", "dnc_flag"),
        *("no contact", "opt_out_reason", "optoutdate"),
        *("marketingoptout", "HASOPTEDOUTOFEMAIL", "optoutstatus", "DoNotBulkEmail"),
        *("Unsubscribed via link", "no_contact.1", "Opt-out (yes/no)", "globalunsubscribe"),
        *("Do not allow Emails", "Do Not Allow Phone Calls", "DNC1", "Opt out of low rate emails"),
    ],
)
def test_a_heading_that_plainly_says_so(revenue, heading):
    assert revenue(listed(heading)) == 103
    assert revenue(listed(heading), "--ignore-opt-outs") == 120


@pytest.mark.parametrize(
    "heading",
    [
        "unsubscribe_link",
        "opt_out_rate",
        "p_unsubscribe",
        "adopt_outreach",
        "unsubsidised",
        "contact no",
        "checkout",
        "No. Calls",
        "No. Emails Sent",
    ],
)
def test_a_heading_that_says_something_else(revenue, heading):
    assert revenue(listed(heading)) == 120


@pytest.mark.parametrize("heading", ["not_opted_out", "opt in/opt out", "dnc_checked", "no_calls"])
def test_a_heading_that_could_mean_the_opposite(cli, revenue, heading):
    assert "=no" in cli("solve", listed(heading), exit_code=2).stderr
    assert revenue(listed(heading), "--opted-out", heading) == 103
    assert revenue(listed(heading), "--opted-out", f"{heading}=no") == 60


@pytest.mark.parametrize(
    ("yes", "no"),
    [
        *[("2026-11-02 09:15:00", ""), ("02/11/2026", "NULL"), ("3", "0"), ("-1", "0.0")],
        *[("STOP", "-"), ("unsubscribed", "subscribed"), ("2026-01-05", "0000-00-00 00:00:00")],
        *[("Listed", "Clear"), ("[news]", "[]"), ("{'sms': true}", "{'sms': false}")],
        *[("Do Not Allow", "Allow"), ("*", "--"), ("yes", "(No value)"), ("yes", "Not yet")],
    ],
)
def test_a_date_or_a_code_is_yes(revenue, yes, no):
    assert revenue(listed("unsubscribed", yes, no)) == 103
    assert revenue(listed("left", yes, no), "--opted-out", "left") == 103


@pytest.mark.parametrize("entry", ["#N/A", "0.3"])
def test_an_entry_that_says_neither_stops(cli, entry):
    assert "line 2, column 'dnc'" in cli("solve", listed("dnc", entry), exit_code=2).stderr


@pytest.mark.parametrize("headings", ["stop,Stop", "stop,stop", "stop,stop.1"])
def test_every_column_of_the_name_counts(cli, revenue, headings):
    content = listed(headings, "no,yes", "no,no")
    assert revenue(content, "--exclude", "stop") == 103
    assert revenue(content.replace("top", "top opt-out")) == 103
    assert "Rename or merge" in cli("solve", content, "--include", "stop", exit_code=2).stderr


def test_a_named_column_counts_beside_those_that_are_found(revenue):
    content = listed("dnc,left", "yes,no", "no,no").replace("0.6,no,no", "0.6,no,yes")
    assert revenue(content, "--opted-out", "left") == 100
    assert revenue(content, "--opted-out", "left", "--ignore-opt-outs") == 120


@pytest.mark.parametrize(("heading", "options"), [("dnc", []), ("stop", ["--exclude", "stop"])])
def test_a_mark_counts_on_whichever_row_of_the_customer_it_is(revenue, heading, options):
    unmarked = listed(heading, "no")
    assert revenue(unmarked + "A,,0.2,yes\n", "--skip-blank", *options) == 103
    assert revenue(unmarked + "A,,0.2,#REF!\n", "--skip-blank", *options) == 103
    assert revenue(unmarked + "A,300,0.2,yes\n", "--allow-duplicates", *options) == 103
    rows = [line.split(",") for line in (unmarked + "A,1,1,yes").splitlines()]
    hidden = sheet_with(rows, lambda sheet, _: sheet.set_row(4, 0))
    assert revenue(hidden, "--skip-hidden", *options) == 103


def test_a_mark_under_another_spelling_stops(cli):
    content = listed("dnc", "no") + "a,,0.2,yes\n"
    assert "'A' and 'a' look like one" in cli("solve", content, "--skip-blank", exit_code=2).stderr


FLIGHTS = """\
flight,customer,value,probability,stop
F1,A,300,0.2,yes
F1,B,110,0.6,no
F2,A,300,0.2,
F2,C,100,1,no
"""


def test_an_opt_out_holds_in_every_sale_and_an_exclusion_in_its_own(revenue):
    assert revenue(FLIGHTS, "--by", "flight", "--opted-out", "stop") == 66 + 100
    assert revenue(FLIGHTS, "--by", "flight", "--exclude", "stop") == 66 + 120
    nowhere = FLIGHTS + ",A,,,yes\n"
    assert revenue(nowhere, "--by", "flight", "--exclude", "stop", "--skip-blank") == 66 + 100


@pytest.mark.parametrize("ids", ["E-mail", "tenant_id", "Primary email", "Loyalty number"])
def test_ids_that_are_not_named_stop_where_an_opt_out_would_miss_a_row(cli, revenue, ids):
    content = FLIGHTS.replace("customer", ids).replace("stop", "unsubscribed")
    assert "as with --customer" in cli("solve", content, "--by", "flight", exit_code=2).stderr
    assert revenue(content, "--by", "flight", "--customer", ids) == 166


@pytest.mark.parametrize("skipped", [False, True])
@pytest.mark.parametrize("options", [["--opted-out", "stop"], ["--exclude", "stop"]])
def test_so_do_they_in_another_spelling_and_under_a_heading_that_comes_twice(cli, options, skipped):
    content = "ID,ID,value,probability,stop\n1,b@x,9,1,no\n"
    content += f"2,A@x,{'' if skipped else 9},1,yes\n3,a@x,9,1,no\n"
    refusal = cli("solve", content, *options, "--skip-blank", exit_code=2).stderr
    assert "'a@x'" in refusal


STATUS = listed("status", "Unsubscribed", "subscribed") + "D,250,0.9,cleaned\n"


@pytest.mark.parametrize("option", ["--exclude", "--opted-out"])
def test_the_words_that_mark_a_row(cli, revenue, option):
    assert revenue(STATUS, option, "status=unsubscribed, cleaned,bounced") == 103
    assert revenue(listed("status", "active", "active"), option, "status=unsubscribed") == 120
    for slip in "status=unsubscibed,cleaned", "status=gone":
        assert "no row has" in cli("solve", STATUS, option, slip, exit_code=2).stderr


def test_words_can_force_an_offer_and_a_heading_may_have_the_sign(revenue):
    assert revenue(listed("tier", "a", "b"), "--include", "tier=a,b") == 118.8
    assert revenue(listed("age<=17"), "--exclude", "age<=17") == 103


@pytest.mark.parametrize(
    ("heading", "yes", "no"),
    [
        ("status", "Unsubscribed", "gold"),
        ("Email opt-in", "opted out", "opted in"),
        ("tags", '"vip, DNC"', "vip"),
        ("notes", "Do not contact", "do not call before nine"),
        ("properties", "{'opted_out': true}", "{'opted_out': false}"),
        ("prefs", "{'opted_out': true}", "{'opted_out': false}"),
        ("tags", "['vip' 'unsubscribed']", "['vip']"),
        ("tags", '"vip\nunsubscribed"', "vip"),
        ("status", "Unsubscribed (by admin)", "Never unsubscribed"),
        ("status", "Globally unsubscribed 2026-01-03", "Subscribed 2026-01-03"),
        ("notes", "Opted out by phone", "has not opted out"),
    ],
)
def test_a_status_that_says_so_is_an_opt_out(revenue, heading, yes, no):
    assert revenue(listed(heading, yes, no)) == 103
    assert revenue(listed(heading, no, no) + f"A,,1,{yes}\n", "--skip-blank") == 103


@pytest.mark.parametrize("entry", ["opted out of the lottery", "unsubscribed but came back"])
def test_a_status_that_may_or_may_not_say_so_stops(cli, revenue, entry):
    content = listed("notes", entry, "")
    assert "line 2, column 'notes'" in cli("solve", content, exit_code=2).stderr
    assert revenue(content, "--ignore-opt-outs") == 120


@pytest.mark.parametrize("result", [0, ""])
def test_a_status_that_was_never_computed_stops(cli, result):
    formula = '=IF(B2>200,"unsubscribed","subscribed")'
    rows = [[*HEADER, "status"], ["A", 300, 0.2]]
    content = sheet_with(rows, lambda sheet, _: sheet.write_formula("D2", formula, None, result))
    assert "Recalculate" in cli("solve", content, exit_code=2).stderr


def test_a_heading_that_is_merged_over_two_columns_stops(cli, revenue):
    content = listed("Opted out,", "no,yes", "no,no")
    rows = [line.split(",") for line in content.splitlines()]
    merged = sheet_with(rows, lambda sheet, _: sheet.merge_range("D1:E1", "Opted out"))
    for each in content, merged:
        assert "'column 5': has no heading" in cli("solve", each, exit_code=2).stderr
    assert revenue(listed("Opted out,", "yes,left in May", "no,")) == 103


def test_a_price_list_remembers_an_opt_out_on_any_row_of_the_menu(cli):
    content = "customer,price,probability,dnc\nA,80,0.6,\nB,80,0.5,\nB,160,0.4,yes\n"
    cli("price", content, "--out", "out.csv")
    assert pl.read_csv("out.csv")["opted_out_earlier"].to_list() == [False, True]


def test_naming_one_word_lets_no_other_opt_out_through(revenue):
    assert revenue(listed("status", "do not contact", "gone"), "--opted-out", "status=gone") == 0
    assert (
        revenue(listed("dnc", "2026-01-05", "no") + "D,900,1,yes", "--opted-out", "dnc=yes") == 103
    )
    assert revenue(listed("consent", "N", "yes"), "--opted-out", "consent=no") == 103
    assert revenue(listed("consent", "N", "yes"), "--exclude", "consent=no") == 103
    assert revenue(listed("consent", "yes", "yes"), "--opted-out", "consent=no") == 120
    assert revenue(listed("kind", "vip;gone", "vip"), "--opted-out", "kind=gone") == 103


def test_a_column_of_codes_that_leaves_nobody_in_stops(cli, revenue):
    refusal = cli("solve", listed("unsubscribe_code", "a7f", "c91"), exit_code=2).stderr
    assert "would have everyone opted out" in refusal
    assert revenue(listed("dnc", "yes", "yes")) == 0


def test_a_heading_over_a_column_for_each_channel(revenue):
    content = ",,,Opted out,\n" + listed("Email,SMS", "no,yes", "no,no")
    assert revenue(content) == 103
    assert revenue(sheet_with([line.split(",") for line in content.splitlines()])) == 103


@pytest.mark.parametrize(("heading", "options"), [("stop", ["--opted-out", "stop"]), ("notes", [])])
def test_the_output_remembers_opt_outs_without_showing_their_column(cli, revenue, heading, options):
    rows = [line.split(",") for line in listed(heading, "DNC", "").splitlines()]
    hidden = sheet_with(rows, lambda sheet, _: sheet.set_column(3, 3, options={"hidden": True}))
    cli("solve", hidden, *options, "--out", "out.csv")
    assert heading not in Path("out.csv").read_text()
    assert revenue(Path("out.csv").read_text() + "A,900,1,,,\n", "--allow-duplicates") == 103


def test_a_later_output_adds_to_the_record_of_opt_outs(cli, revenue):
    cli("solve", listed("tier", "a", "b"), "--opted-out", "tier=a", "--out", "1.csv")
    options = "--ignore-opt-outs", "--opted-out", "customer=B", "--out", "2.csv"
    cli("solve", Path("1.csv").read_text(), *options)
    assert revenue(Path("2.csv").read_text()) == 100


def test_forcing_an_offer_on_one_who_opted_out_is_an_error(cli):
    options = "--by", "flight", "--opted-out", "stop", "--include", "flight=F2"
    assert "line 4, column 'flight': forces an offer to customers who have opted out" in (
        cli("solve", FLIGHTS, *options, exit_code=2).stderr
    )


def test_no_list_in_the_summary_or_on_the_page_has_them(cli):
    summary = cli("solve", listed("dnc"), "--max-offers", 1, "--report", "plan.html").stdout
    assert "the unrestricted plan earns 103.00" in summary
    assert "Have opted out, and get no offer: 1 row" in Path("plan.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("solve", []),
        ("solve", ["--method", "threshold"]),
        ("solve", ["--quantity", "seats", "--items", 2]),
        ("solve", ["--max-per-customer", 1]),
        ("evaluate", ["--offer", "mine"]),
        ("compare", []),
        ("rounds", ["--rounds", 1]),
        ("price", ["--mean", "value"]),
        ("price", ["--price", "value"]),
    ],
)
def test_every_command_leaves_them_out_of_every_sale_and_says_so(cli, command, options):
    draw = random.Random(0)
    rows = [
        {"sale": sale, "customer": f"c{who}", "value": 100 - who, "probability": 0.2}
        | {"seats": 1 + who % 2, "mine": True, "Opted out": draw.random() < 0.2}
        for sale in range(4)
        for who in range(9)
    ]
    gone = {row["customer"] for row in rows if row["Opted out"]}
    summary = cli(command, json.dumps(rows), *options, "--by", "sale", "--out", "out.csv").stdout
    assert f"Left out: {len(gone)} customers who opted out, by the column 'Opted out'." in summary
    offers = pl.read_csv("out.csv").filter(pl.any_horizontal(pl.col("^(best_)?offer.*$")))
    assert offers.height
    assert not gone & set(offers["customer"])


def test_evaluate_names_the_rules_that_a_list_breaks_in_each_sale(cli):
    options = "--by", "flight", "--offer", "stop", "--opted-out", "stop", "--json"
    scored = json.loads(cli("evaluate", FLIGHTS, *options, "--max-offers", 0).stdout)
    assert scored["yours"]["revenue"] == 60
    assert scored["yours"]["breaks"] == ["opted_out", "max_offers"]
    assert [sale["yours"]["breaks"] for sale in scored["sales"]] == [scored["yours"]["breaks"], []]


def test_our_example_offers_to_nobody_who_opted_out(cli):
    example = Path(__file__).parents[2] / "examples" / "upgrades.csv"
    cli("solve", example.read_bytes(), "--items", 4, "--out", "out.csv")
    assert set(pl.read_csv("out.csv").filter("offer")["opted_out"]) == {"no"}
