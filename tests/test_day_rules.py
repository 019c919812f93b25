"""No sequence of calls and replies breaks a rule, on whole days in which everything happens."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from benches import days
from benches.timetables import SLOW, SPIKY
from lastcall import schedule


def random_day(random):
    sales, customers = random.integers([3, 4], [7, 11])
    sale, customer = np.nonzero(random.random((sales, customers)) < 0.75)
    sale = np.unique(sale, return_inverse=True)[1]
    opens = 10.0 * random.integers(3, size=sales) * (np.arange(sales) > 0)
    columns = {
        "sale": sale,
        "customer": customer,
        "value": random.integers(1, 5, len(sale)) * 25.0,
        "probability": random.choice([0, 0.1, 0.3, 0.6, 1], len(sale)),
        "items": random.integers(4, size=sales)[sale],
        "opens": opens[sale],
        "deadline": (opens + random.integers(15, 50, sales))[sale],
        "barred": random.random(len(sale)) < 0.1,
    }
    if random.random() < 0.5:
        ranks = random.integers(4, size=len(sale))
        columns["order"] = ranks if random.random() < 0.5 else customer
    more = {"max_offers": int(random.integers(1, 4)), "expires_after": 15}
    more = {name: each for name, each in more.items() if random.random() < 0.4}
    limits = [(1, None), (2, 1), (2, 1), (3, 2), (None, 1), (1, 1)][random.integers(6)]
    curve = [SPIKY, SLOW][random.integers(2)]
    delays = schedule.Delays(curve.after, curve.share, random.choice([0, 0.5]))
    costs = random.choice([0, 20]), random.choice([0, 2])
    return days.Day(
        pl.DataFrame(columns), 10, *costs, *limits, delays, more | {"exclude": "barred"}
    )


def call(day, rows, log, now, time_limit):
    """The offers for some rows of a day. Its minutes are passed as the times of one morning."""
    start, minute = datetime(2027, 1, 5, 10), timedelta(minutes=1)

    def dated(frame):
        minutes = pl.col("^(deadline|.*_at)$").fill_nan(None)
        return frame.with_columns((minutes * 60e6).round().cast(pl.Duration("us")) + start)

    delays = schedule.Delays(
        [each * minute for each in day.delays.after], day.delays.share, day.delays.declining
    )
    terms = day.terms | {"delays": delays, "log": dated(log), "now": start + now * minute}
    terms |= {name: terms[name] * minute for name in terms.keys() & {"every", "expires_after"}}
    offers = schedule.solve_table(dated(day.table[rows]), **terms, time_limit=time_limit).offers
    return offers.with_columns((pl.col("send_at", "standby_at") - start).dt.total_seconds() / 60)


def check_batch(world, rows, is_barred):
    """Holds the offers of now against the rules, and sends them."""
    day = world.day
    assert (world.may_ask & ~is_barred)[rows].all()
    world.send(rows)
    assert world.offers.max() <= (day.max_per_customer or np.inf)
    in_batch = np.bincount(day["sale"][world.sent == world.now], minlength=1)
    assert in_batch.max() <= day.more.get("max_offers", np.inf)
    for row in rows if "order" in day.table else ():
        is_senior = (day["sale"] == day["sale"][row]) & (day["order"] > day["order"][row])
        assert not (is_senior & world.may_ask & ~is_barred).any()


def check_timetable(world, rows, offers, is_barred):
    """The later offers keep the rules too."""
    day, (firm, standby) = world.day, offers.select("send_at", "standby_at").to_numpy().T
    times, may_ask = np.fmin(firm, standby), (world.may_ask & ~is_barred)[rows]
    assert may_ask[times >= 0].all()
    assert not (times >= day["deadline"][rows]).any()
    assert not (standby <= world.now).any()
    planned = np.bincount(day["customer"][rows[firm >= 0]], minlength=len(world.offers))
    assert (world.offers + planned).max() <= (day.max_per_customer or np.inf)


@pytest.mark.parametrize("seed", range(40))
def test_no_day_breaks_a_rule(seed):
    random = np.random.default_rng(seed)
    day = random_day(random)
    world, sale, customer = days.World(day, seed), day["sale"], day["customer"]
    is_dropped, has_stopped = np.zeros((2, len(sale)), bool)
    stops = pl.DataFrame(schema={"sale": int, "customer": int, "sent_at": float, "outcome": str})
    while world.now < day["deadline"].max() + day.every:
        for _ in range(random.integers(1, 3)):  # A timer may fire twice.
            rows = np.flatnonzero((day["opens"] <= world.now) & ~is_dropped)
            log = pl.concat([world.log(), stops], how="diagonal_relaxed")
            offers = call(day, rows, log, world.now, random.choice([None, None, 0]))

            is_open = world.is_open & ~(
                world.now - world.sent >= day.more.get("expires_after", np.inf)
            )
            assert (
                offers["withdraw"].to_list()
                == (is_open & (has_stopped | ~world.is_live))[rows].tolist()
            )
            check_timetable(world, rows, offers, day["barred"] | has_stopped)
            check_batch(world, rows[offers["offer"].to_numpy()], day["barred"] | has_stopped)
            if random.random() < 0.7:
                world.close(rows[offers["withdraw"].to_numpy()])

        if random.random() < 0.2:  # Someone answers STOP to the offer of an old sale.
            who = random.choice(customer).item()
            has_stopped |= customer == who
            stops.extend(
                pl.DataFrame([(100 + len(stops), who, -999.0, "STOP")], stops.schema, orient="row")
            )
        if random.random() < 0.3:  # A sale leaves the list.
            is_dropped |= sale == random.integers(sale.max() + 1)
            if random.random() < 0.5:
                world.close(np.flatnonzero(is_dropped & world.is_open))
        world.wait_until(world.now + day.every)
    assert world.wins.max() <= (day.max_wins or np.inf)


_KILLED = """
import os, sys, service

step, when, calls = sys.argv[2], sys.argv[3], iter(range(3))
real = getattr(owner := service.schedule if step == "solve_table" else service, step)

def dying(*arguments, **keywords):
    is_last = next(calls, None) is None
    result = None if is_last and when == "before" else real(*arguments, **keywords)
    return os._exit(9) if is_last else result

setattr(owner, step, dying)
service.run(sys.argv[1], 0)
"""


def test_the_service_asks_nobody_twice_however_it_is_killed(tmp_path):
    path, examples = tmp_path / "day.sqlite", Path(__file__).parents[1] / "examples"

    def exit_code(code, *arguments):
        return subprocess.run(
            [sys.executable, "-B", "-c", code, path, *arguments], cwd=examples
        ).returncode

    for step, when in ("solve_table", "after"), ("send", "before"), ("send", "after"):
        assert exit_code(_KILLED, step, when) == 9
    assert exit_code("import sys, service; service.run(sys.argv[1], 0)") == 0

    with closing(sqlite3.connect(path)) as db:
        texts = db.execute("SELECT slot, customer FROM phones").fetchall()
        logged = db.execute("SELECT slot, customer FROM log").fetchall()
        won = db.execute("SELECT slot, customer FROM log WHERE outcome = 'accepted'").fetchall()
    assert len(texts) == len(set(texts)) > 40
    # Only the text that was logged just before a crash is lost.
    assert len(set(logged) - set(texts)) == len(logged) - len(texts) == 1
    assert np.unique([who for _, who in texts], return_counts=True)[1].max() == 2
    assert len(won) == len(dict(won)) == len(set(dict(won).values())) > 6
