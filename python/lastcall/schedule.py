"""Whom to ask when: a timetable of offers that stay open until a deadline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall._model import checks, labels, times
from lastcall._model.checks import Floats, Mask
from lastcall._model.errors import bad_argument, bad_entry
from lastcall._model.limits import DEFAULT_GAP, Progress, limits
from lastcall._model.result import Record, Result, TableResult
from lastcall._model.rules import refuses_other_rules
from lastcall._model.solver import Sales
from lastcall._model.times import Delays, Duration, Length, Timing
from lastcall._solvers.schedule import SCHEDULE, check_timetable
from lastcall._tables.solve import solve_frame

__all__ = ["Batches", "Delays", "Evaluation", "Plan", "evaluate", "solve", "solve_table"]

_OF_CUSTOMERS = (
    "values",
    "probabilities",
    "send_at",
    "order",
    "offer_cost",
    "turn_away_cost",
    "exclude",
)


@dataclass(frozen=True, eq=False, repr=False)
class Batches(Record):
    """The best rule of the form "so many offers, every so often", for a tool that takes no other.

    It goes down the list by `order`, then by value, then by probability.

    Attributes
    ----------
    size
        The offers in each batch. It is 0 if all batches lose money.
    interval
        The time from one batch to the next, which is a multiple of `every`.
    revenue
        What the rule is expected to earn, net of costs.
    """

    size: int
    interval: float | timedelta
    revenue: float


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Record):
    """What to expect of a given timetable. The fields are those of the same name in a `Plan`."""

    revenue: float
    gross_revenue: float
    paid_for_offers: float
    paid_for_turn_aways: float
    expected_offers: float
    expected_sold: float
    expected_turned_away: float
    sellout_probability: float


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """Whom to ask when, beside `revenue`, `upper_bound`, `gap` and `status`.

    The bound holds for every timetable with these send times.

    Attributes
    ----------
    items
        As given to `solve`.
    send_at
        When each customer is asked, unless the sale has sold out: a multiple of `every`, or NaN for
        never. If the times were timedeltas, so are these, with NaT for never.
    offer
        Whether each customer is asked now.
    batches
        The best fixed batches, which never earn more.
    expected_offers
        The mean number of offers that go out, since none does after a sell-out.
    expected_sold, expected_turned_away, sellout_probability
        As in `lastcall.Plan`, at the deadline.
    """

    items: int
    send_at: NDArray[Any]
    offer: Mask
    batches: Batches
    expected_offers: float
    expected_sold: float
    expected_turned_away: float
    sellout_probability: float


@refuses_other_rules
def solve(
    values: ArrayLike,
    probabilities: ArrayLike,
    *,
    items: int = 1,
    delays: Delays,
    deadline: Duration,
    every: Duration,
    expires_after: Duration | None = None,
    order: ArrayLike | None = None,
    max_offers: int | None = None,
    offer_cost: ArrayLike = 0.0,
    turn_away_cost: ArrayLike = 0.0,
    exclude: ArrayLike | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Says whom to ask when.

    An offer goes out at its time unless the sale has sold out, and stays open until it expires or
    the deadline comes. The first to accept win, and whoever accepts later is turned away. The
    timetable is the best there is wherever there are at most 100,000 of them, except in a very
    long queue with one or two send times. Its `status` says whether it is proved best.

    Parameters
    ----------
    values, probabilities
        What each customer pays, and their chance of accepting an offer that stays open for ever.
    items
        How many items there are to sell.
    delays
        How soon customers reply.
    deadline, every
        How long the sale lasts, and how often offers can be sent. All the times of a call are
        numbers in one unit, or else timedeltas or text such as "5m".
    expires_after
        How long an offer stays open. By default it does until the deadline.
    order
        A number for each customer. Nobody is asked before, or instead of, someone with a higher
        one.
    max_offers
        The most offers at each send time.
    offer_cost, turn_away_cost, exclude
        As in `lastcall.solve`. An offer is paid for only if it is sent.
    gap, time_limit, threads, progress
        As in `lastcall.solve`.

    Raises
    ------
    InputError
        For input that cannot be used.

    Examples
    --------
    >>> delays = Delays(after=[1, 5, 60], share=[0.5, 0.8, 1.0])
    >>> plan = solve([30, 11, 10], [0.2, 0.6, 1.0], delays=delays, deadline=30, every=5)
    >>> plan.send_at, round(plan.revenue, 2), plan.status
    (array([ 0.,  5., 10.]), 13.12, 'optimal')
    """
    given = dict(locals())
    run = limits(gap, time_limit, threads, progress)
    sale = _checked(given, times.length("every", every))
    plans = sale.plan(run)
    figures = plans.figures
    size, interval = figures.pop("batch_size").item(), figures.pop("batch_interval").item()
    batches = Batches(size, interval, figures.pop("batch_revenue"))
    del figures["open"], figures["planned"]
    send_at = sale["timing"].as_given(plans.columns["send_after"])
    return plans.result(
        Plan, items=sale["items"], send_at=send_at, offer=plans.offer, batches=batches
    )


@refuses_other_rules
def evaluate(
    values: ArrayLike,
    probabilities: ArrayLike,
    send_at: ArrayLike,
    *,
    items: int = 1,
    delays: Delays,
    deadline: Duration,
    expires_after: Duration | None = None,
    offer_cost: ArrayLike = 0.0,
    turn_away_cost: ArrayLike = 0.0,
) -> Evaluation:
    """What a given timetable is expected to earn.

    Parameters
    ----------
    send_at
        When each customer is asked, which may be any time from 0. At NaN, NaT or from the deadline
        on, they never are. The other arguments are as in `solve`.

    Examples
    --------
    >>> delays = Delays(after=[10], share=[1.0])
    >>> round(evaluate([30, 10], [0.2, 1.0], [0, 10], delays=delays, deadline=20).revenue, 2)
    14.0
    """
    given = dict(locals())
    sale = _checked(given, times.length("deadline", deadline))
    send_after = _timetable(send_at, sale)
    check_timetable(sale, send_after)
    figures = SCHEDULE.follow(sale, send_after, limits()).figures
    return Evaluation._of({name: figures[name] for name in Evaluation.__match_args__})


@refuses_other_rules
def solve_table(
    frame: Any,
    *,
    value: str = "value",
    probability: str = "probability",
    by: str | Sequence[str] | None = None,
    items: int | str = 1,
    log: Any = None,
    now: float | datetime | str | None = None,
    deadline: Duration | datetime,
    every: Duration,
    delays: Delays | None = None,
    expires_after: Duration | None = None,
    timezone: str | None = None,
    features: str | Sequence[str] | None = None,
    sale: str | int | None = None,
    order: str | None = None,
    max_offers: int | str | None = None,
    max_per_customer: int | str | None = None,
    max_wins: int | str | None = None,
    offer_cost: float | str = 0.0,
    turn_away_cost: float | str = 0.0,
    exclude: str | None = None,
    customer: str | None = None,
    opted_out: str | None = "opted_out",
    allow_duplicates: bool = False,
    exact_ids: bool = False,
    keep_totals: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> TableResult:
    """Says whom to ask when in every sale of a table, given what its log says has happened.

    The rows gain `offer`, which marks those to ask now, and `send_at`. A sale's `revenue` is what
    is still to come. All else is as in `solve` and in `lastcall.solve_table`.

    Parameters
    ----------
    items
        The stock at the start: a number, or a column that is constant within each sale.
    log
        A frame with a row for each offer that was sent. It has the ids, the columns of `by`,
        `sent_at` and `outcome`, and may have `replied_at` and `closed_at`. Nobody in it is asked
        again for that sale, and open offers count at their chance of still being accepted.
        With no `delays`, or no column `probability`, they are learnt from it, as by `history.fit`.
    features
        Columns of the log and the frame to learn the chances from, in place of `probability`.
    sale
        Without `by`, what the log's column `sale` calls this sale, unless the frame's does.
    now
        The first send time. What the log has after it has not happened yet. With datetimes the
        default is the clock. With numbers it is 0, and a log needs it to be given.
    deadline
        A number or a datetime, a timedelta from now, or a column of any of those. Text such as
        "14:00" or "+3h" will do too.
    timezone
        The zone of times that have none, such as "Europe/Berlin". The default is this machine's.
    max_per_customer, max_wins
        The most offers that one customer may get, and the most items that they can take, over all
        the sales and with today's in the log. Each is a number, or a column that is constant for a
        customer. With either, the sales are planned together. The rows then also gain `withdraw`,
        for open offers that can no longer be won, and `standby_at`, for offers that go out only
        if their customer's earlier ones did not. The revenue may be simulated, and has a
        `standard_error`.

    Examples
    --------
    >>> import polars as pl
    >>> frame = pl.DataFrame(
    ...     {"customer": ["a", "b", "c"], "value": [30, 11, 10], "probability": [0.2, 0.6, 1.0]}
    ... )
    >>> log = pl.DataFrame({"customer": ["a"], "sent_at": [0], "outcome": [None]})
    >>> delays = Delays(after=[1, 5, 60], share=[0.5, 0.8, 1.0])
    >>> result = solve_table(frame, log=log, now=5, deadline=30, every=5, delays=delays)
    >>> result.offers.select("customer", "offer", "send_at").rows()
    [('a', False, nan), ('b', True, 5.0), ('c', False, 10.0)]
    """
    return solve_frame(locals())


def _checked(given: Mapping[str, Any], every: Length) -> Sales:
    timing = Timing.of(given["delays"], every, given["expires_after"])
    deadline = times.length("deadline", given["deadline"], timing.on_clock).amount
    sale = SCHEDULE.check({**given, "timing": timing, "deadline": deadline})
    labels.check_order({name: given.get(name) for name in _OF_CUSTOMERS})
    return sale


def _timetable(send_at: ArrayLike, sale: Sales) -> Floats:
    """The send times as the core takes them, with NaN for all who are never asked."""
    entries = checks.array("send_at", send_at)
    checks.same_length("send_at", entries, sale.groups.size)
    if entries.dtype.kind == "O" and all(isinstance(each, timedelta | None) for each in entries):
        entries = entries.astype("timedelta64[us]")
    if entries.dtype.kind == "b":
        raise bad_argument("send_at", "must hold times, with NaN for never, not True and False")
    numbers = checks.as_floats("send_at", times.in_seconds(entries))
    on_clock = entries.dtype.kind == "m"
    if on_clock != sale["timing"].on_clock and not np.isnan(numbers).all():
        raise bad_argument("send_at", times.mixed_kinds(on_clock))
    for row in (numbers < 0).nonzero()[0][:1]:
        raise bad_entry("send_at", (row,), f"must be 0 or later, not {entries[row]}")
    return np.where(numbers < sale["deadline"], numbers, np.nan)
