import csv
import io
import json
import os
import shlex
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

from lastcall import schedule
from lastcall._cli import main

LIST = "customer,value,probability,joined\nAnn,90,0.3,3\n+4411,60,0.5,1\nCé,40,0.6,2\nDi,30,0.9,4\n"
LOG = "customer,sent_at,outcome,replied_at\nAnn,2027-01-05 13:00,,\n"
CURVE = ("--every", "10m", "--delays", "1m=50%,1h=1")
TIMES = (*CURVE, "--now", "2027-01-05 13:10", "--deadline", "13:40")


@pytest.fixture
def plan(cli):
    """The JSON for `LIST`, with a log of this content."""

    def run(*options, log=None, name="log.csv", content=LIST):
        if log is not None:
            Path(name).write_bytes(log.encode() if isinstance(log, str) else log)
        logged = ["--log", name] * Path(name).exists()
        return json.loads(cli("next", content, *TIMES, *logged, *options, "--json").stdout)

    return run


def asked(found):
    return [each["customer"] for each in found["timetable"]]


def test_the_command_gives_what_the_table_does(plan):
    found = plan("--items", 2, "--turn-away-cost", 20, "--declining", "30%", log=LOG)
    result = schedule.solve_table(
        pl.read_csv(LIST.encode()),
        log=pl.read_csv(LOG.encode()),
        items=2,
        turn_away_cost=20,
        now="2027-01-05 13:10",
        deadline="+30m",
        every="10m",
        delays=schedule.Delays(["1m", "1h"], [0.5, 1], 0.3),
    )
    planned = result.offers.drop_nulls("send_at").sort("send_at", maintain_order=True)
    assert found["timetable"] == [
        {"customer": name, "send_at": str(time)}
        for name, time in planned.select("customer", "send_at").rows()
    ]
    summary = result.summary.row(0, named=True)
    assert (found["revenue"], found["open"], found["sold"]) == (summary["revenue"], 1, 0)
    assert found["batches"] == {
        "size": summary["batch_size"],
        "interval": summary["batch_interval"].total_seconds(),
        "revenue": summary["batch_revenue"],
    }
    assert found.keys() - {"sales"} == found["sales"][0].keys() - {"sale"}


def test_the_printed_commands_play_a_whole_sale(cli):
    printed = cli("next", LIST, *TIMES, "--max-offers", 1, "--items", 4, "--out", "log.csv").stdout
    while "  lastcall next" in printed:
        printed = CliRunner().invoke(main, shlex.split(printed.splitlines()[-1])[1:]).stdout
        with Path("log.csv").open("ab") as log:
            log.write(Path("log-next.csv").read_bytes())
    assert "no need to run this again" in printed
    rows = [
        row
        for row in csv.reader(Path("log.csv").read_text("utf-8").splitlines())
        if row[0] != "customer"
    ]
    assert [row[1] for row in rows] == [f"2027-01-05 13:{n}0:00" for n in "123"]
    assert len({row[0] for row in rows}) == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_offers_can_be_appended_to_a_log_in_its_own_form(plan, encoding):
    log = "Result;joined;Who;note;Sent\r\nNo thanks;3;ann;x;05.01.2027 13:00\r\n".encode(encoding)
    names = ["outcome=Result", "customer=Who", "sent_at=Sent"]
    options = [f"--log-column={each}" for each in names]
    options += ["--outcome", "declined=nein,no thanks", "--items", 4, "--encoding", "cp1252"]
    options += ["--log-encoding", "cp1252"]
    content = LIST.encode("cp1252")
    first = plan(*options, "--out", "new.csv", log=log, content=content)
    assert first["offered"] == ["+4411", "Cé", "Di"]
    new = Path("new.csv").read_bytes()
    assert new.decode(encoding).splitlines()[2] == ";2;Cé;;2027-01-05 13:10:00"
    second = plan(*options, log=log + new, content=content)
    assert (second["timetable"], second["open"]) == ([], 3)


def test_a_new_log_is_read_again_whatever_the_lists_encoding(plan):
    options, content = ["--encoding", "cp1252", "--items", 4], LIST.encode("cp1252")
    assert "Cé" in plan(*options, "--out", "log.csv", content=content)["offered"]
    assert plan(*options, content=content)["open"] == 4


@pytest.mark.parametrize(("yes", "no"), [("1", "-1"), ("👍", "👎"), ("+", "-"), ("Ja", "NEIN")])
def test_outcomes_may_be_any_words(plan, yes, no):
    log = f"customer,sent_at,outcome\nAnn,2027-01-05,{yes}\nDi,2027-01-05,{no}\nCé,2027-01-05,?\n"
    found = plan(
        "--outcome",
        f"accepted={yes}",
        "--outcome",
        f"declined={no}",
        "--outcome=open=?",
        "--items",
        3,
        log=log,
    )
    assert (found["sold"], found["open"]) == (1, 1)


def test_the_first_command_again_does_not_replace_the_log(cli):
    Path("log.csv").write_bytes(log := f"{LOG}Cé,2027-01-05 13:00,accepted,\n".encode("cp1252"))
    assert "so it is a log" in cli("next", LIST, *TIMES, "--out", "log.csv", exit_code=2).stderr
    assert Path("log.csv").read_bytes() == log
    assert "--log-encoding" in cli("next", LIST, *TIMES, "--log", "log.csv", exit_code=2).stderr


def test_a_log_that_cannot_be_appended_to_is_pointed_out(cli):
    Path("log.csv").write_text(LOG.rstrip())
    ended = cli("next", LIST, *TIMES, "--items", 4, "--log", "log.csv", "--out", "new.csv")
    assert "does not end with a line break" in ended.stderr


def test_offers_in_the_hour_that_comes_twice_can_be_read_again(cli):
    Path("log.csv").write_text(log := LOG.replace("01-05 13:00", "10-31 01:50"))
    options = [*CURVE, "--timezone", "Europe/Berlin", "--deadline", "04:00", "--items", 4]
    options += ["--log", "log.csv", "--now", "2027-10-31 02:10+02:00"]
    cli("next", LIST, *options, "--out", "new.csv")
    Path("log.csv").write_bytes(log.encode() + Path("new.csv").read_bytes())
    assert json.loads(cli("next", LIST, *options, "--json").stdout)["open"] == 4


def test_the_offers_have_the_types_of_a_typed_log(cli):
    sent = datetime(2027, 1, 5, 12, tzinfo=UTC)
    log = pl.DataFrame({"customer": [7], "sent_at": [sent], "outcome": ["declined"], "n": [1.5]})
    log = log.cast({"sent_at": pl.Datetime("ms", "Asia/Tokyo")})
    log.write_parquet("log.parquet")
    options = ["--now", "2027-01-05 13:10+01:00", "--deadline", "14:00", "--log", "log.parquet"]
    cli(
        "next", "customer,value,probability\n7,5,1\n8,5,1\n", *CURVE, *options, "--out", "o.parquet"
    )
    both = pl.concat([log, pl.read_parquet("o.parquet")])
    assert both.row(1) == (8, sent.replace(minute=10), None, None)


def test_rows_that_a_workbook_hides_still_count(plan):
    import xlsxwriter

    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        book.add_worksheet("Notes").write(0, 0, "nothing")
        sheet, form = book.add_worksheet("Offers"), book.add_format({"num_format": "d/m/yy h:mm"})
        sheet.write_row(0, 0, ["customer", "sent_at", "outcome"])
        sheet.write_row(1, 0, ["Ann", datetime(2027, 1, 5, 13), "Declined"], form)
        sheet.set_row(1, options={"hidden": True})
    found = plan("--log-sheet", "Offers", "--items", 4, log=file.getvalue(), name="log.xlsx")
    assert asked(found) == ["+4411", "Cé", "Di"]


@pytest.mark.parametrize(("name", "options"), [("DNC", []), ("left", ["--opted-out", "left=x"])])
def test_an_opt_out_in_the_log_holds_in_every_sale(cli, name, options):
    log = f"sale,customer,sent_at,outcome,{name}\nold,ann,2027-01-01,declined,x\n"
    Path("log.csv").write_text(log)
    content = "sale,customer,value,probability\nnew,Ann,9,0.5\n"
    printed = cli("next", content, *TIMES, "--by", "sale", "--log", "log.csv", *options).stdout
    assert "Send no offers now" in printed
    assert f"1 customer who opted out, by the column '{name}'" in printed


def test_a_queue_goes_by_its_column(plan):
    found = plan("--order", "joined", "--lowest-first", "--max-offers", 1, "--items", 4)
    assert asked(found) == ["+4411", "Cé", "Ann"]


@pytest.mark.parametrize(
    ("ends", "options"),
    [
        (("13:20", "13:40"), [*CURVE, "--now", "2027-01-05 13:10"]),
        (("50", '"70,0"'), ["--every", 10, "--delays", "1=0.5,60=1", "--now", 40]),
    ],
)
def test_each_sale_may_have_its_own_deadline(cli, ends, options):
    content = "sale,customer,value,probability,ends\na,x,10,1,{}\nb,x,10,1,{}\n".format(*ends)
    found = cli("next", content, *options, "--by", "sale", "--deadline", "ends", "--json").stdout
    revenues = [each["revenue"] for each in json.loads(found)["sales"]]
    assert revenues == pytest.approx([5 + 5 * 9 / 59, 5 + 5 * 29 / 59])


def test_the_clock_is_the_default_and_its_offers_can_be_read_again(cli):
    terms = [*CURVE, "--deadline", "+1h", "--items", 4, "--json"]
    first = json.loads(cli("next", LIST, *terms, "--out", "log.csv").stdout)
    assert abs(datetime.fromisoformat(first["now"]) - datetime.now(UTC)).total_seconds() < 600
    assert json.loads(cli("next", LIST, *terms, "--log", "log.csv").stdout)["open"] == 4


@pytest.mark.skipif(sys.platform == "win32", reason="sets the zone by TZ")
def test_a_time_with_no_zone_is_in_the_machines(cli):
    cli("next", LIST, *TIMES)
    command = [sys.executable, "-c", "from lastcall._cli import main; main()", "next", "list.csv"]
    command += [*CURVE, "--now", "2027-11-07 00:30", "--deadline", "01:30"]
    ended = subprocess.run(
        command, env=os.environ | {"TZ": "America/New_York"}, capture_output=True
    )
    assert b"--deadline '01:30' comes twice" in ended.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--log", "typo.csv"], "typo.csv: cannot be read"),
        (["--log", "log.csv", "--out", "log.csv"], "is the log, which is never overwritten"),
        (["--log", "log.csv", "--log-column", "sent=x"], "--log-column must be written as"),
        (["--log", "log.csv", "--log-column", "closed_at=x"], "has no column 'x'"),
        (["--log", "log.csv", "--items", 0], "log.csv, line 2, column 'outcome': has 1 accepted"),
        (["--log", "log.csv", "--outcome", "accepted=y,"], "--outcome has an empty word"),
        (["--log", "log.csv", "--outcome=accepted=y", "--outcome=expired=Y"], "'y' two meanings"),
        (["--outcome", "accepted=y"], "--outcome is for reading a log"),
        (["--priority", "joined"], "--priority cannot be honoured by `lastcall next`"),
        (["--include", "joined"], "--include cannot be honoured"),
        (["--lowest-first"], "orders the column of --order"),
        (["--expires-after", 5], "--expires-after is a plain number"),
        (["--declining", 30], "--declining must be between 0 and 1"),
        (["--declining", "some"], "--declining must be a share"),
        (["--probability", "p"], "has no column 'p'"),
    ],
)
def test_bad_options_are_refused(cli, options, message):
    log = LOG.replace(",,", ",accepted,")
    Path("log.csv").write_text(log)
    assert message in cli("next", LIST, *TIMES, *options, exit_code=2).stderr
    assert Path("log.csv").read_text() == log


@pytest.mark.parametrize(
    ("deadline", "every", "delays", "message"),
    [
        ("2020-01-01 14:00", "5m", "1h=1", "--deadline '2020-01-01 14:00' is not after now"),
        ("ends", "5m", "1h=1", "has no column 'ends'"),
        ("+3h", "1s", "1h=1", "--every gives 10,800 send times, but the limit is 2,000"),
        ("+3h", "5m", "1m=60%,5m=50%,1h=1", "--delays, at '5m=50%': the share falls from 0.6"),
        ("+3h", "5m", "1m:0.5", "--delays must be written as"),
        ("+3h", "5", "1h=1", "--delays has a date or a unit"),
    ],
)
def test_bad_times_are_refused(cli, deadline, every, delays, message):
    options = ["--deadline", deadline, "--every", every, "--delays", delays]
    assert message in cli("next", LIST, *options, exit_code=2).stderr
