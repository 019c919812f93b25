"""Days on which many sales share their customers: seeded families, and a world that replies."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from benches import shared_sales
from benches.timetables import SPIKY, replied
from lastcall import schedule

OPEN, ACCEPTED, TURNED_AWAY, DECLINED, CLOSED = range(5)
_OUTCOMES = pl.Series([None, "accepted", "turned_away", "declined", None])


@dataclass(frozen=True)
class Day:
    """A table whose sales and customers are numbered from 0, and the terms of its calls.

    A sale is on the list from its time in the column `opens`. Times are minutes.
    """

    table: pl.DataFrame
    every: float
    turn_away_cost: float = 0.0
    offer_cost: float = 0.0
    max_per_customer: int | None = 2
    max_wins: int | None = 1
    delays: schedule.Delays = field(default_factory=lambda: SPIKY)
    more: dict = field(default_factory=dict)

    def __getitem__(self, name):
        return self._columns[name]

    @cached_property
    def _columns(self):
        return {"opens": np.zeros(len(self.table))} | {c.name: c.to_numpy() for c in self.table}

    @property
    def terms(self):
        named = ("every", "turn_away_cost", "offer_cost", "max_per_customer", "max_wins", "delays")
        columns = {name: name for name in ("items", "deadline", "order") if name in self.table}
        return {"by": "sale", **columns, **{n: getattr(self, n) for n in named}, **self.more}

    def of_sales(self, name):
        return self[name][np.unique(self["sale"], return_index=True)[1]]


def clinic(seed, slots=12, patients=100, eligible=30):
    """Cancelled slots, for patients who are worth the same in any."""
    random = np.random.default_rng([seed, slots, patients])
    listed = shared_sales.at_random(random, slots, patients, eligible)
    values, chances = random.uniform(60, 240, patients)[listed], random.beta(2, 7, listed.shape)
    table = shared_sales.table_of(listed, values, chances, 1)
    return Day(table.with_columns(deadline=120.0), every=20, turn_away_cost=30)


def equal_slots(seed, slots=20, patients=50):
    """Slots that suit everyone, and whose patients have the same chance in each."""
    random = np.random.default_rng([seed, slots, patients])
    values, chances = random.uniform(60, 240, patients), random.beta(2, 7, patients)
    table = shared_sales.table_of(np.tile(np.arange(patients), (slots, 1)), values, chances, 1)
    return Day(table.with_columns(deadline=120.0), every=20, turn_away_cost=30)


def shifts(seed, sales=20, nurses=200):
    """Shifts of 1 to 4 places that start two to four hours from now."""
    table = shared_sales.shifts(sales, nurses, seed)
    deadline = 120.0 + 60 * (pl.col("sale") % 3)
    return Day(table.with_columns(deadline=deadline), 15, turn_away_cost=50, max_per_customer=3)


def by_seniority(day):
    return replace(day, table=day.table.with_columns(order="customer"))


def taxi(folder):
    """The taxi batch, with an hour to go."""
    numbered = pl.col("sale", "customer").rank("dense") - 1
    table = shared_sales.taxi(folder).with_columns(numbered, deadline=60.0)
    return Day(table, every=10, turn_away_cost=2)


class World:
    """One run of a day. Each row's reply is drawn at the start, so policies meet the same luck."""

    def __init__(self, day, seed):
        random, size, delays = np.random.default_rng([seed, 1]), len(day.table), day.delays
        self.day, self.now, self.net = day, 0.0, 0.0
        self.accepts = random.random(size) < day["probability"]
        waits = np.interp(random.random(size), np.r_[0, delays.share], np.r_[0, delays.after])
        replies = self.accepts | (random.random(size) < delays.declining)
        in_time = waits <= day.more.get("expires_after", np.inf)
        self.waits = np.where(replies & in_time, waits, np.inf)
        self.sent, self.ended = np.full((2, size), np.nan)
        self.outcome = np.full(size, OPEN)
        self.left = day.of_sales("items").copy()
        self.offers, self.wins = np.zeros((2, day["customer"].max() + 1), int)

    def send(self, rows):
        self.sent[rows] = self.now
        np.add.at(self.offers, self.day["customer"][rows], 1)
        self.net -= self.day.offer_cost * len(rows)

    def close(self, rows):
        self.outcome[rows], self.ended[rows] = CLOSED, self.now

    def wait_until(self, time):
        day, times = self.day, self.sent + self.waits
        rows = np.flatnonzero(self.is_open & (times <= np.minimum(time, day["deadline"])))
        for row in rows[np.argsort(times[rows])].tolist():
            sale, customer = day["sale"][row], day["customer"][row]
            if self.wins[customer] == day.max_wins:
                continue
            self.ended[row] = times[row]
            if not self.accepts[row]:
                self.outcome[row] = DECLINED
            elif self.left[sale]:
                self.outcome[row], self.net = ACCEPTED, self.net + day["value"][row]
                self.left[sale] -= 1
                self.wins[customer] += 1
            else:
                self.outcome[row], self.net = TURNED_AWAY, self.net - day.turn_away_cost
        self.now = time

    @property
    def is_open(self):
        return ~np.isnan(self.sent) & (self.outcome == OPEN)

    @property
    def is_live(self):
        """The rows whose sale is running, and whose customer may still win."""
        day, most = self.day, self.day.max_wins
        is_running = (day["opens"] <= self.now) & (self.now < day["deadline"])
        may_win = most is None or self.wins[day["customer"]] < most
        return is_running & (self.left[day["sale"]] > 0) & may_win

    @property
    def may_ask(self):
        most = self.day.max_per_customer
        has_room = most is None or self.offers[self.day["customer"]] < most
        return self.is_live & np.isnan(self.sent) & has_room

    def log(self):
        rows = np.flatnonzero(~np.isnan(self.sent))
        outcome, ended = self.outcome[rows], self.ended[rows]
        return self.day.table[rows, ["sale", "customer"]].with_columns(
            sent_at=self.sent[rows],
            outcome=_OUTCOMES.gather(outcome),
            replied_at=np.where(outcome == CLOSED, np.nan, ended),
            closed_at=np.where(outcome == CLOSED, ended, np.nan),
        )


def play(day, policy, seed):
    """The net of one day on which the `policy` names the rows to ask at each batch.

    Nobody withdraws an offer when its sale sells out, so a late yes is turned away at a cost.
    """
    world = World(day, seed)
    while world.now < day["deadline"].max():
        world.send(policy(world))
        world.wait_until(world.now + day.every)
    return world.net


def planned(world):
    """The policy that calls `lastcall`."""
    rows = np.flatnonzero(world.day["opens"] <= world.now)
    table, terms = world.day.table[rows], world.day.terms
    result = schedule.solve_table(table, log=world.log(), now=world.now, **terms)
    return rows[result.offers["offer"].to_numpy()]


def so_many(size, ranking, *, for_each_item, at_once):
    """The rule by which each open sale asks its best customers, who may be asked `at_once` in
    several sales or not. The sales with the highest values choose first."""

    def policy(world):
        day, rows, chosen = world.day, np.flatnonzero(world.may_ask), []
        merit = day["value"] * (day["probability"] if ranking == "worth" else 1)
        merit = day["order"] if "order" in day.table else merit
        rows = rows[np.argsort(-merit[rows], kind="stable")]
        best = np.zeros(len(world.left))
        np.maximum.at(best, day["sale"], day["value"])
        rows = rows[np.argsort(np.argsort(np.argsort(-best))[day["sale"][rows]], kind="stable")]
        wanted = (size * (world.left if for_each_item else world.left > 0)).tolist()
        room = (day.max_per_customer or len(best)) - world.offers
        room = (room if at_once or "order" in day.table else np.minimum(room, 1)).tolist()
        pairs = zip(day["sale"][rows].tolist(), day["customer"][rows].tolist(), strict=True)
        for row, (sale, customer) in zip(rows.tolist(), pairs, strict=True):
            if wanted[sale] and room[customer]:
                wanted[sale], room[customer] = wanted[sale] - 1, room[customer] - 1
                chosen.append(row)
        return np.array(chosen, int)

    return policy


def linear_bound(day):
    """The optimum of the linear programme of Bansal et al. (2012), which bounds every policy."""
    from scipy import optimize, sparse

    chances = day["probability"] * replied(day.delays, day["deadline"] - day["opens"])
    blocks = [(day["sale"], chances, day.of_sales("items"))]
    for weights, limit in (chances, day.max_wins), (np.ones(len(chances)), day.max_per_customer):
        if limit is not None:
            blocks.append((day["customer"], weights, np.full(day["customer"].max() + 1, limit)))
    rows = [sparse.csr_array((each, (at, np.arange(len(at))))) for at, each, _ in blocks]
    limits = np.concatenate([limit for *_, limit in blocks])
    gains = chances * day["value"] - day.offer_cost
    return -optimize.linprog(-gains, sparse.vstack(rows), limits, bounds=(0, 1)).fun
