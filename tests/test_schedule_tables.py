"""Timetables for a table: the log, and times with dates and zones."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import dask.dataframe as dd
import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dateutil import tz
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from benches.families import draw
from benches.timetables import SPIKY, keeps_order, net_revenue
from lastcall import InputError, schedule
from lastcall.schedule import Delays

KINDS = {"pandas": lambda frame: frame, "polars": pl.from_pandas, "arrow": pa.table}
DECLINING = Delays(SPIKY.after, SPIKY.share, declining=0.4)
ON_CLOCK = Delays([f"{each:g}m" for each in SPIKY.after], SPIKY.share, declining=0.4)
BERLIN = ZoneInfo("Europe/Berlin")
COLUMNS = ["customer", "sent_at", "outcome", "replied_at", "closed_at"]
ROWS = [
    ("a", 0, "accepted", 3, None),
    ("b", 0, "declined", 1, None),
    ("c", 0, None, None, None),
    ("d", 5, "expired", None, 9),
    ("e", 7, "accepted", 12, None),
    ("f", 11, None, None, None),
]
"""At 10, one item is sold, c and e are open, and f has not been asked."""


def customers():
    values, probabilities = np.arange(90.0, 0, -10), np.linspace(0.2, 0.7, 9)
    return pd.DataFrame(
        {"customer": list("abcdefghi"), "value": values, "probability": probabilities}
    )


def log_of(*rows):
    times = dict.fromkeys(["sent_at", "replied_at", "closed_at"], float)
    return pd.DataFrame(list(rows), columns=COLUMNS).astype(times)


def plan(frame=None, log=None, **changes):
    terms = {"items": 3, "now": 10, "deadline": 40, "every": 10, "delays": DECLINING}
    log = log_of(*ROWS) if log is None else log
    return schedule.solve_table(customers() if frame is None else frame, log=log, **terms | changes)


def dated(log, start):
    times = {name: start + pd.to_timedelta(log[name], "min") for name in COLUMNS if "_at" in name}
    return log.assign(**times)


def as_pandas(frame):
    return nw.from_native(frame).to_pandas()


@pytest.mark.parametrize("expires_after", [None, 8])
def test_open_offers_count_at_their_chance_of_still_being_accepted(expires_after):
    terms = {"offer_cost": 0.5, "turn_away_cost": 30.0, "expires_after": expires_after}
    result = plan(**terms)
    offers, summary = result.offers, result.summary.iloc[0]
    assert offers["send_at"][:5].isna().all()
    assert_array_equal(offers["offer"], offers["send_at"] == 10)
    assert summary[["items", "sold", "open"]].tolist() == [3, 1, 1 if expires_after else 2]

    send_at = np.r_[np.nan, np.nan, -10, np.nan, -3, offers["send_at"][5:] - 10]
    terms |= {"items": 2, "delays": DECLINING, "deadline": 30}
    expected = net_revenue(offers["value"], offers["probability"], send_at, **terms)
    assert (summary["revenue"], summary["status"]) == (pytest.approx(expected), "optimal")


def test_what_is_later_than_now_has_not_happened():
    so_far = log_of(*ROWS[:4], ("e", 7, None, None, None))
    other_future = log_of(*ROWS[:4], ("e", 7, "expired", None, 11), ("g", 20, "accepted", 21, None))
    for log in so_far, other_future, log_of(*ROWS[::-1]):
        assert_frame_equal(plan(log=log).offers, plan().offers)
        assert_frame_equal(plan(log=log).summary, plan().summary)


@pytest.mark.parametrize(("sent", "now", "last"), [(0.1, 0.3, 0.2), (0.2, 0.7, 0.5)])
def test_a_sure_customer_at_the_very_end_of_the_curve_accepts_once(sent, now, last):
    frame = pd.DataFrame({"customer": ["a"], "value": 100, "probability": 1})
    terms = {"now": now, "deadline": 2, "every": 0.1, "delays": Delays([0.1, last], [0.3, 1])}
    result = plan(frame, log_of(("a", sent, None, None, None)), **terms)
    assert result.summary["revenue"][0] == pytest.approx(100)


def test_a_sale_that_has_sold_out_still_turns_people_away():
    result = plan(items=1, turn_away_cost=10)
    summary = result.summary.iloc[0]
    assert result.offers["send_at"].isna().all()
    assert summary["revenue"] == pytest.approx(-10 * summary["expected_turned_away"])
    assert (summary["revenue"] < 0, summary["status"]) == (True, "optimal")


def test_the_offers_of_this_batch_count_towards_its_cap():
    sent = [
        plan(log=log_of(("a", at, None, None, None)), items=9, max_offers=2) for at in (10, 6, 1)
    ]
    assert [each.offer.sum() for each in sent] == [1, 1, 2]


@pytest.mark.parametrize("seed", range(4))
def test_a_whole_day_asks_nobody_twice_and_keeps_the_rules(seed):
    random, (values, chances) = np.random.default_rng(seed), draw("tiers", 30, seed)
    frame = pd.DataFrame({"customer": range(30), "value": values, "probability": chances})
    frame = frame.assign(rank=random.integers(8, size=30), opted_out=random.random(30) < 0.2)
    sent, rows, left = np.full(30, np.nan), [], 3
    for now in range(0, 60, 10):
        terms = {"now": now, "deadline": 60, "order": "rank", "max_offers": 4}
        asked = np.flatnonzero(plan(frame, log_of(*rows), **terms).offer)
        assert np.isnan(sent[asked]).all()
        assert len(asked) <= 4 * (left > 0)
        sent[asked] = now
        for customer in asked:
            outcome = random.choice(["accepted" if left else "turned_away", "declined", "", ""])
            left -= outcome == "accepted"
            rows.append((customer, now, outcome, now + 1 if outcome else None, None))
    allowed = ~frame["opted_out"]
    assert len(rows) > 0
    assert np.isnan(sent[~allowed]).all()
    assert keeps_order(sent[allowed], frame["rank"][allowed])


def two_sales():
    frame = pd.concat([customers().assign(sale=name, ends=40 + name) for name in (1, 2)])
    logs = [log_of(*ROWS).assign(sale=2), log_of(*ROWS[:3]).assign(sale=7)]
    return frame.reset_index(drop=True), pd.concat(logs, ignore_index=True)


@pytest.mark.parametrize("of_log", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_each_sale_has_its_own_deadline_and_its_own_rows_of_the_log(make, of_log):
    frame, log = two_sales()
    result = plan(make(frame), of_log(log.astype({"sale": str})), by="sale", deadline="ends")
    alone = [plan(log=log_of(), deadline=41), plan(deadline=42)]
    assert_array_equal(result.offers["send_at"], np.hstack([x.offers["send_at"] for x in alone]))
    assert_array_equal(result.summary["revenue"], [x.summary["revenue"][0] for x in alone])


def test_dask_gives_what_pandas_does():
    frame, log = two_sales()
    start = pd.Timestamp("2027-01-05 13:00", tz=BERLIN)
    frame["ends"] = start + pd.to_timedelta(frame["ends"], "min")
    terms = {"by": "sale", "deadline": "ends", "now": start + timedelta(minutes=10)}
    terms |= {"every": "10m", "delays": ON_CLOCK}
    lazy = dd.from_pandas(frame, 4)
    local = plan(lazy.compute(), dated(log, start), **terms)
    for own in dated(log, start), dd.from_pandas(dated(log, start), 2):
        result = plan(lazy, own, **terms)
        assert_frame_equal(result.offers.compute(scheduler="processes"), local.offers)
        assert_frame_equal(result.summary.compute(), local.summary, check_dtype=False)


@pytest.mark.parametrize(
    ("listed", "logged"),
    [
        (["D1", "D2"], "d1 "),
        ([101, 102], "101"),
        (["101", "102"], 101.0),
        (["+44 7700 900123", "x"], "07700900123"),
    ],
)
def test_ids_are_matched_however_they_are_written(listed, logged):
    frame = pd.DataFrame({"id": listed, "value": 5, "probability": 0.5})
    result = plan(frame, log_of((logged, 0, "declined", 1, None)), customer="id")
    assert result.offer.tolist() == [False, True]


def test_exact_ids_are_told_apart():
    frame = pd.DataFrame({"customer": ["D1", "d1"], "value": 5, "probability": 0.5})
    result = plan(frame, log_of(("d1", 0, "declined", 1, None)), exact_ids=True)
    assert result.offer.tolist() == [True, False]


def test_an_opt_out_in_the_log_of_another_sale_holds():
    frame, log = two_sales()
    log["unsubscribed"] = (log["sale"] == 7) & (log["customer"] == "b")
    assert plan(frame, log, by="sale").offers["send_at"].isna()[1]
    assert plan(frame, log, by="sale", opted_out=None).offer[1]


@pytest.mark.parametrize("outcome", ["STOP", "opted_out", "Unsubscribed"])
def test_an_outcome_may_be_an_opt_out(outcome):
    frame, _ = two_sales()
    log = log_of(("a", 0, outcome, 1, None)).assign(sale=7)
    offers = plan(frame, log, by="sale").offers
    assert offers["send_at"].isna()[offers["customer"] == "a"].all()
    assert offers["offer"].any()


def test_a_column_of_opt_outs_may_be_the_logs_alone():
    frame, log = two_sales()
    log["left"] = log["customer"] == "a"
    assert plan(frame, log, by="sale", opted_out="left").offers["send_at"].isna()[0]


@pytest.mark.parametrize(
    ("listed", "logged", "sold"),
    [
        ("2027-01-06", "2027-01-06T00:00:00.000", 1),
        ("2027-01-06", "06.01.2027", 1),
        ("6 Jan 2027", datetime(2027, 1, 6), 1),
        (datetime(2027, 1, 6, 9, tzinfo=BERLIN), "2027-01-06 08:00Z", 1),
        ("1/6/27", "1/6/27", 1),
        ("2027-01-06", "2027-01-07", 0),
        ("2027-01-06", "2/3/2027", 0),
        ("10:30", "09:00", 0),
        ("2027-01-06", "1/6/2027", None),
        ("2027-01-06", "1/6/27", None),
        ("1/6/27", "2027-01-06", None),
    ],
)
def test_dates_that_name_sales_are_matched_by_their_meaning(listed, logged, sold):
    tables = customers().assign(day=listed), log_of(ROWS[0]).assign(day=logged)
    if sold is None:
        with pytest.raises(InputError, match="may be a date of the list in another form"):
            plan(*tables, by="day")
    else:
        assert plan(*tables, by="day").summary["sold"][0] == sold


def test_a_log_whose_ids_match_nobody_is_pointed_out():
    with pytest.warns(UserWarning, match="nobody who has had the offer is on the list"):
        plan(log=log_of(("tel:a", 0, "declined", 1, None)))


def test_a_result_can_be_planned_again():
    assert_frame_equal(plan(plan().offers).offers, plan().offers)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("g", 5, "declined", 4, None), "'replied_at', row 6: '4.0' is before the offer was sent"),
        (("g", 5, None, None, 4), "'closed_at', row 6: '4.0' is before the offer was sent"),
        (("g", 5, None, 6, None), "row 6: .* the outcome says that there was none"),
        (("g", 5, "expired", None, None), "row 6: 'expired' has no time in closed_at"),
        (("g", 5, "maybe", 6, None), "row 6: 'maybe' is none of accepted, turned_away"),
        (("g", None, "declined", 6, None), "'sent_at', row 6: is missing"),
        ((None, 5, "declined", 6, None), "'customer', row 6: is missing"),
        (("c", 5, "declined", 6, None), "rows 2, 6: 'c' has several rows for one sale"),
        (("z", 5, None, None, None), "row 6: 'z' has an open offer, but is not on the list"),
        (
            ("z", 5, "accepted", 6, None),
            "rows 0, 6: has 2 accepted, but the sale began with 1 item",
        ),
        (("4.477E+11", 5, "declined", 6, None), "row 6: .* a spreadsheet has cut short"),
    ],
)
def test_a_log_that_contradicts_itself_is_refused(row, message):
    with pytest.raises(InputError, match=f"^log, column .*{message}"):
        plan(log=log_of(*ROWS, row), items=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"now": None}, "log needs now="),
        ({"deadline": 10}, "deadline '10' is not after now, which is 10"),
        ({"deadline": "probability"}, "column 'probability', row 0: '0.2' is not after now"),
        ({"deadline": "value", "now": 0}, "row 1: '80.0' differs from the sale's first row"),
        ({"deadline": "dedline"}, "deadline must be a time or name a column"),
        ({"deadline": "14:00"}, "deadline has a date or a unit"),
        ({"timezone": "UTC"}, "timezone does not apply"),
        ({"allow_duplicates": True}, "log knows customers by id"),
        ({"log": two_sales()[1]}, "log has other sales"),
        ({"log": log_of().drop(columns="outcome")}, "log has no column 'outcome'"),
        (
            {"log": log_of(ROWS[0]).assign(sale=1), "frame": customers().assign(sale=2)},
            "other sales",
        ),
        ({"log": log_of(ROWS[0]).assign(customer=1.2e16)}, "has lost digits as a float"),
        ({"log": log_of().assign(value=1), "customer": "value"}, "has both 'value' and 'customer'"),
        ({"log": "log.csv"}, "log must be a pandas, Polars"),
        ({"frame": customers().drop(columns="customer")}, "log needs the customers' ids"),
        ({"frame": customers().drop(columns="probability")}, "too little history"),
        ({"probability": "chance"}, "probability must name a column"),
    ],
)
def test_what_cannot_be_planned_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        plan(**changes)


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("zone", [None, BERLIN])
@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_datetimes_give_the_plan_that_numbers_do(make, zone, as_text):
    start = pd.Timestamp("2027-01-05 13:00", tz=zone)
    log, now = dated(log_of(*ROWS), start), start + timedelta(minutes=10)
    terms = {"now": now, "deadline": "13:40", "every": timedelta(minutes=10), "delays": ON_CLOCK}
    result = plan(make(customers()), make(log.astype(str) if as_text else log), **terms)
    send_at = as_pandas(result.offers)["send_at"]
    assert_array_equal((send_at - start) / timedelta(minutes=1), plan().offers["send_at"])
    assert str(send_at.dt.tz) == str(zone)
    summary, plain = as_pandas(result.summary).iloc[0], plan().summary.iloc[0]
    assert summary["revenue"] == pytest.approx(plain["revenue"])
    assert summary["batch_interval"] == timedelta(minutes=plain["batch_interval"])


def on_clock(**terms):
    return schedule.solve_table(customers(), **{"every": "1h", "delays": ON_CLOCK} | terms)


@pytest.mark.parametrize(
    ("now", "deadline", "hours"),
    [
        ("2027-03-28 01:00", "04:00", 2),
        ("2027-10-31 01:00", "04:00", 4),
        ("2027-10-31 01:00", "+3h", 3),
        ("2027-10-31 02:30+02:00", "2027-10-31 02:30+01:00", 1),
        ("2027-01-05T12:00Z", "15:00", 2),
        ("2027-01-05 13:00", "3:00 pm", 2),
        ("2027-01-05 13:00", "15:00Z", 3),
        (datetime(2027, 1, 5, 23, tzinfo=UTC), timedelta(hours=2), 2),
    ],
)
def test_a_deadline_is_so_much_real_time_away(now, deadline, hours):
    found = on_clock(now=now, deadline=deadline, timezone="Europe/Berlin").summary["revenue"][0]
    expected = plan(log=log_of(), items=1, now=0, deadline=60 * hours, every=60).summary["revenue"][
        0
    ]
    assert found == pytest.approx(expected)


def test_a_time_of_day_is_in_the_zone_of_now():
    zones = [tz.gettz("Europe/Berlin"), BERLIN]
    found = [
        on_clock(now=datetime(2027, 3, 28, 1, tzinfo=zone), deadline="04:00") for zone in zones
    ]
    expected = on_clock(now="2027-01-05 01:00", deadline="+2h").summary["revenue"][0]
    assert [each.summary["revenue"][0] for each in found] == [expected] * 2


def test_a_reply_may_be_typed_without_its_seconds():
    log = pd.DataFrame(
        [("a", "2027-01-05 13:00:20", "accepted", "2027-01-05 13:00", None)], columns=COLUMNS
    )
    assert on_clock(log=log, now="2027-01-05 13:10", deadline="14:00").summary["sold"][0] == 1


def test_send_times_follow_the_clocks_when_they_change():
    result = on_clock(now="2027-03-28 01:00", deadline="05:00", timezone="Europe/Berlin")
    assert set(result.offers["send_at"].dropna().dt.hour) == {1, 3, 4}


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"deadline": "2027-10-31 02:30"}, "comes twice, since the clocks go back"),
        ({"deadline": "2027-03-28 02:30"}, "does not exist, since the clocks go forward"),
        ({"deadline": "02/03/2027 14:00"}, "could have the day or the month first"),
        ({"deadline": "2027-01-06"}, "has no time of day"),
        ({"deadline": "12:00"}, "is not after now, which is 2027-01-05 13:00:00"),
        ({"deadline": "14h"}, "could be a time of day"),
        ({"deadline": "-5m"}, "is not after now"),
        ({"deadline": "25:00"}, "is not a time of day"),
        ({"deadline": 180}, "deadline is a plain number"),
        ({"deadline": "9999-01-01 14:00"}, "is not between the years"),
        ({"deadline": "2027-01-05 14:00Z", "timezone": None}, "has a time zone, but other times"),
        ({"timezone": "Mars/Olympus"}, "timezone must name a zone"),
        ({"now": 5}, "now is a plain number"),
        ({"log": log_of(*ROWS)}, "row 0: '3.0' is a plain number"),
        ({"log": log_of(ROWS[2]).assign(sent_at="12:00")}, "row 0: '12:00' has no date"),
        (
            {
                "log": log_of(*ROWS[2:4])[:2].assign(
                    sent_at=["2027-01-05 12:00Z", "2027-01-05 12:00"], closed_at=None
                ),
                "timezone": None,
                "now": None,
            },
            "row 1: .* has no time zone, but other times have one",
        ),
        (
            {"log": log_of(ROWS[2]).assign(sent_at="2200-01-01 12:00"), "now": None},
            "row 0: .* is later than the clock",
        ),
    ],
)
def test_a_time_that_is_unclear_is_refused(terms, message):
    usual = {"now": "2027-01-05 13:00", "deadline": "+1h", "timezone": "Europe/Berlin"}
    with pytest.raises(InputError, match=message):
        on_clock(**usual | terms)
