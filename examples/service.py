"""A clinic fills its cancelled slots: `python examples/service.py day.sqlite`.

The list and the log are in SQLite, so the service can be killed at any moment and started again.
The patients and their phones are simulated, and ten minutes of their day pass on each tick.
"""

import random
import sqlite3
import sys
import time
from contextlib import closing

import numpy as np
import polars as pl

from lastcall import schedule

EVERY, CLOSING = 10, 180
DELAYS = schedule.Delays(after=[1, 5, 60, 360], share=[0.47, 0.61, 0.81, 1.0])
TERMS = {"delays": DELAYS, "every": EVERY, "turn_away_cost": 30}
LIMITS = {"max_per_customer": 2, "max_wins": 1}


def run(path: str, pause: float = 1.0) -> None:
    with closing(sqlite3.connect(path)) as db:
        start_the_day(db)
        while (now := db.execute("SELECT now FROM clock").fetchone()[0]) <= CLOSING:
            tick(db, now)
            with db:
                db.execute("UPDATE clock SET now = now + ?", [EVERY])
            time.sleep(pause)


def tick(db: sqlite3.Connection, now: float) -> None:
    record_replies(db, now)
    waiting = pl.read_database(f"SELECT * FROM waiting WHERE opens <= {now}", db)
    log = pl.read_database("SELECT * FROM log", db, infer_schema_length=None)
    plan = schedule.solve_table(
        waiting, by="slot", deadline="deadline", log=log, now=now, **TERMS, **LIMITS
    )
    for offer in plan.offers.filter("withdraw").select("slot", "customer").rows():
        with db:
            db.execute(
                "UPDATE log SET closed_at = ? WHERE (slot, customer) = (?, ?)", [now, *offer]
            )
    for slot, customer in plan.offers.filter("offer").select("slot", "customer").rows():
        # An offer is logged before it is sent. So a crash can lose one text, but never repeat one.
        with db:
            db.execute(
                "INSERT INTO log(slot, customer, sent_at) VALUES (?, ?, ?)", [slot, customer, now]
            )
        send(db, slot, customer, now)
    sold, offers, withdrawn = (plan.summary[name].sum() for name in ("sold", "offers", "withdraw"))
    print(f"Minute {now:3}: {sold:2} filled, {offers:2} texts sent, {withdrawn:2} withdrawn")


def record_replies(db: sqlite3.Connection, now: float) -> None:
    """The first to accept a slot gets it, unless they have one already."""
    replies = db.execute(
        """SELECT slot, customer, accepts_at FROM phones
           JOIN log USING (slot, customer) JOIN waiting USING (slot, customer)
           WHERE accepts_at <= min(?, deadline) AND outcome IS NULL AND closed_at IS NULL
           ORDER BY accepts_at""",
        [now],
    )
    for slot, customer, replied_at in replies.fetchall():
        booked = dict(db.execute("SELECT slot, customer FROM log WHERE outcome = 'accepted'"))
        if customer not in booked.values():
            with db:
                db.execute(
                    "UPDATE log SET outcome = ?, replied_at = ? WHERE (slot, customer) = (?, ?)",
                    ["turned_away" if slot in booked else "accepted", replied_at, slot, customer],
                )


# The rest stands in for the real world.


def send(db: sqlite3.Connection, slot: str, customer: str, now: float) -> None:
    """Texts a patient, who decides at once whether and when they will accept."""
    luck, query = random.Random(slot + customer), "SELECT probability FROM waiting"
    (chance,) = db.execute(f"{query} WHERE (slot, customer) = (?, ?)", [slot, customer]).fetchone()
    delay = np.interp(luck.random(), [0, *DELAYS.share], [0, *DELAYS.after])
    accepts_at = now + delay if luck.random() < chance else None
    with db:
        db.execute("INSERT INTO phones VALUES (?, ?, ?)", [slot, customer, accepts_at])


def start_the_day(db: sqlite3.Connection) -> None:
    """Twelve slots come free in the first hour, and each suits 20 of 60 patients."""
    db.executescript(
        """CREATE TABLE IF NOT EXISTS waiting(slot, customer, value, probability, opens, deadline);
           CREATE TABLE IF NOT EXISTS log(slot, customer, sent_at, outcome, replied_at, closed_at);
           CREATE TABLE IF NOT EXISTS phones(slot, customer, accepts_at);
           CREATE TABLE IF NOT EXISTS clock(now);"""
    )
    if db.execute("SELECT * FROM clock").fetchone():
        return
    luck = random.Random(0)
    values = {f"P{number:02}": luck.randrange(60, 240) for number in range(60)}
    rows = [
        (f"S{slot:02}", patient, values[patient], luck.betavariate(2, 7), 5 * slot, 120 + 5 * slot)
        for slot in range(12)
        for patient in luck.sample(list(values), 20)
    ]
    with db:
        db.executemany("INSERT INTO waiting VALUES (?, ?, ?, ?, ?, ?)", rows)
        db.execute("INSERT INTO clock VALUES (0)")


if __name__ == "__main__":
    run(sys.argv[1] if len(sys.argv) > 1 else "day.sqlite")
