"""The log as a history: what is learnt from it, and how that is applied to a list."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lastcall import _core
from lastcall._history import forecast
from lastcall._history.curve import LEAST_TIMED
from lastcall._history.fit import Fit, fit
from lastcall._history.offers import Features, Known, Offers
from lastcall._model import times
from lastcall._model.checks import Floats
from lastcall._model.errors import bad_argument, warn
from lastcall._model.formatting import count
from lastcall._model.groups import Groups
from lastcall._model.limits import limits
from lastcall._model.solver import Plans
from lastcall._model.times import Delays
from lastcall._tables import features
from lastcall._tables.clock import clock_for
from lastcall._tables.columns import Table
from lastcall._tables.customers import Ids
from lastcall._tables.features import Labels
from lastcall._tables.log import Error, Log, Source

NO_DELAYS = (
    f"the log does not show how soon people reply. That takes {LEAST_TIMED} replies with a "
    "replied_at, some of them later than their sent_at"
)


class Past(NamedTuple):
    """The offers of a log, with its features. Times count from those of its clock."""

    log: Log
    offers: Offers
    labels: Labels
    now: float

    @classmethod
    def read(cls, source: Source, given: Mapping[str, Any]) -> "Past":
        """A log that is read only to learn from. By default, now is when it ends."""
        now, spell = given.get("now"), source.request.spell
        clock = clock_for(source.frame, now, given.get("timezone"), spell)
        on_clock = None if clock is None else clock.has_dates
        expiry = times.window("expires_after", given.get("expires_after"), on_clock)
        log = Log(source, clock, expiry)
        past = cls.of(log, given.get("features"))
        if now is not None:
            return past
        offers = past.offers
        # A closing that lies ahead of the machine's time has only been planned.
        closed = np.minimum(offers.closed, 0 if on_clock else np.inf)
        ends = (
            np.fmax.reduce(each, initial=-np.inf) for each in (offers.sent, offers.replied, closed)
        )
        return past._replace(now=float(max(ends)))

    @classmethod
    def of(cls, log: Log, named: Any) -> "Past":
        sales = log.sales
        if log.keys:
            log.refuse_repeats(np.arange(sales.size), sales.numbers)
        names = features.checked(named, [key.name for key in log.keys], log.spell)
        columns, labels = features.of_log(log, names)
        moments = log.sent, log.replied, log.closed
        if not log.has_times:  # The sales are taken to have run one after the other.
            moment = 1.0 * sales.numbers - sales.count
            moments = moment, log.replied, moment
        outcomes = log.said_yes, log.said_no, log.has_won
        return cls(log, Offers(sales, *moments, *outcomes, columns, log.clock.has_dates), labels, 0)

    def fit(self, run: _core.Limits) -> Fit:
        known = Known(self.offers.only(self.offers.sent <= self.now), self.now)
        found = fit(known, run)
        if known.stock and found.delays is None:
            cause = f"the log's sales end at {count(known.stock, 'acceptance')}"
            warn(UserWarning(f"{cause}, so with no reply times the chances come out too low"))
        return found


class History:
    """What a command or a timetable has learnt from its log."""

    def __init__(self, past: Past, run: _core.Limits, *, estimates: bool = True) -> None:
        self.fit, self.labels, self.clock = past.fit(run), past.labels, past.log.clock
        self.exact_ids, self.estimates = past.log.exact_ids, estimates
        """Whether the chances are the model's. If not, only its delays and spread are used."""
        self.has_sales = bool(past.log.keys)
        self.window = np.inf
        """The chances are those of accepting within so long."""
        self.is_usual_window = False

    def set_window(self, name: str, given: object) -> None:
        """Sets how long an offer stays open. By default it does as long as the log's did."""
        self.is_usual_window = given is None
        self.window = (
            self.fit.usual_window if given is None else within(name, given, self.fit.delays)
        )

    def features_of(self, frame: Table, who: Ids, error: Error) -> Features:
        return features.of_list(frame, who, self.labels, error, exact_ids=self.exact_ids)

    def probabilities(self, rows: Features) -> Floats:
        return self.fit.probabilities(rows, limits()) * self.fit.replied(self.window)

    def forecast(self, plans: Plans, rows: Features | None, run: _core.Limits) -> forecast.Forecast:
        """What to expect of `plans`. If their `rows` have the model's chances, it may err too."""
        groups, errors, common = plans.sales.groups, np.zeros(plans.sales.groups.count), 0.0
        if rows is not None:
            involved = np.flatnonzero(forecast.involved(plans))
            rows = {name: column[involved] for name, column in rows.items()}
            sales = Groups(len(involved)).split(groups.numbers[involved])
            errors[groups.numbers[involved[sales.firsts]]] = self.fit.shared_errors(
                rows, sales, run
            )
            common = float(self.fit.shared_errors(rows, Groups(len(involved)), run)[0] ** 0.5)
        spreads = np.hypot(self.fit.spread, np.maximum(errors**0.5, common))
        return forecast.forecast(plans, float(self.fit.replied(self.window)), spreads, common, run)


def within(name: str, given: object, delays: Delays | None) -> float:
    """How long an offer stays open, which only a curve of `delays` can allow for."""
    on_clock = None if delays is None else delays.after.dtype.kind == "m"
    if (window := times.window(name, given, on_clock)) < np.inf and delays is None:
        raise bad_argument(name, f"cannot be allowed for, since {NO_DELAYS}")
    return window
