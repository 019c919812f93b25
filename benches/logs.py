"""Simulated logs, whose truth is known."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import polars as pl
from statsmodels.duration.survfunc import SurvfuncRight

from benches.timetables import SPIKY

GROUPS = {"a": -0.6, "b": 0.0, "c": 0.6}


class Simulated(NamedTuple):
    log: pl.DataFrame
    people: pl.DataFrame
    """Each customer's features, and their true `chance` in a new sale."""


def replied(delays, within):
    return np.interp(within, np.r_[0, delays.after], np.r_[0, delays.share])


def simulated(
    seed,
    *,
    sales=300,
    offers=20,
    customers=500,
    base=-2.0,
    spread=0.4,
    delays=SPIKY,
    declining=0.0,
    items=None,
    window=400,
    batch=None,
):
    """Sales that start 1,000 minutes apart. With `items`, a sell-out closes the other offers.

    With a `batch`, only so many offers go out every ten minutes.
    """
    random, shape = np.random.default_rng(seed), (sales, offers)
    score, group = random.normal(size=customers), random.integers(3, size=customers)
    own = (
        base + 0.6 * score + np.array([*GROUPS.values()])[group] + random.normal(0, 0.8, customers)
    )
    points, weights = np.polynomial.hermite_e.hermegauss(15)
    chance = _logistic(own[:, None] + spread * points) @ weights / weights.sum()
    people = pl.DataFrame(
        {
            "customer": np.arange(customers),
            "score": score,
            "group": pl.Series([*GROUPS]).gather(group),
            "value": np.round(random.lognormal(4, 0.5, customers)),
        }
    )

    who = np.array([random.choice(customers, offers, replace=False) for _ in range(sales)])
    yes = random.random(shape) < _logistic(own[who] + random.normal(0, spread, (sales, 1)))
    no = ~yes & (random.random(shape) < declining)
    sent = np.broadcast_to(10.0 * (np.arange(offers) // (batch or offers)), shape)
    reply = sent + np.interp(random.random(shape), np.r_[0, delays.share], np.r_[0, delays.after])
    closed = np.full((sales, 1), float(window))
    if items:
        closed = np.minimum(closed, np.sort(np.where(yes, reply, np.inf))[:, items - 1 : items])
    has_reply, start = (yes | no) & (reply <= closed), 1000.0 * np.arange(sales)[:, None]
    columns = {
        "sale": np.arange(sales)[:, None],
        "sent_at": start + sent,
        "outcome": has_reply * (1 + no),
        "replied_at": np.where(has_reply, start + reply, np.nan),
        "closed_at": np.where(has_reply, np.nan, start + closed),
    }
    was_sent = sent < closed
    log = people[who[was_sent]].with_columns(
        pl.Series(name, np.broadcast_to(each, shape)[was_sent], nan_to_null=True)
        for name, each in columns.items()
    )
    outcomes = pl.Series("outcome", [None, "accepted", "declined"]).gather(log["outcome"])
    return Simulated(log.with_columns(outcomes), people.with_columns(chance=chance))


def kaplan_meier(log, times):
    """The share of all the replies that come by these times, by the estimator of statsmodels."""
    lengths = log.select(pl.coalesce("replied_at", "closed_at") - pl.col("sent_at")).to_series()
    found = SurvfuncRight(lengths.to_physical().to_numpy(), log["outcome"].is_not_null().to_numpy())
    shares = np.r_[0, 1 - found.surv_prob]
    return shares[np.searchsorted(found.surv_times, times, side="right")] / shares[-1]


def dated(log, start=datetime(2020, 1, 6)):
    """The log with its minutes as datetimes."""
    since = (pl.col("^.*_at$") * 60e6).round().cast(pl.Int64).cast(pl.Duration("us"))
    return log.with_columns(since + start)


def _logistic(log_odds):
    return 1 / (1 + np.exp(-log_odds))
