"""Each sale of a log, forecast from what the log held when it began, beside what happened."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from lastcall import _core
from lastcall._history import fit as model
from lastcall._history.fit import Fit
from lastcall._history.offers import Known, Offers
from lastcall._model.checks import Counts, Floats, Mask
from lastcall._model.errors import InputError, bad_argument
from lastcall._model.groups import Groups, Rows

_MOST_GROWTH, _SMALL_LOG = 0.1, 30_000
"""A log of so many offers is fitted again once it has grown by that share. All the fits then take
11 times as long as the last. A smaller log is cheap, and is fitted again that much sooner."""
_BANDS = 10
"""Calibration is usually told by tenths."""
_NODES = 9
_MOMENTS = (np.arange(8) + 0.5) / 8
"""Means over a shock, and over the course of a sale. Both are smooth, so few nodes serve."""


class Band(NamedTuple):
    """Some offers, with the acceptances that were expected in the time that they were open."""

    offers: int
    expected: float
    accepted: int


@dataclass(frozen=True)
class Tested:
    """The offers of the sales that could be forecast, in order of time."""

    rows: Rows
    """Where each is in the log."""
    sales: Groups
    is_yes: Mask
    delay: Floats
    can_choose: Mask
    """The offers that were sure to go out. After a sell-out, later ones never did."""
    has_sellouts: bool
    too_early: int
    """How many sales had too little history."""
    chance: Floats
    """Of accepting within the usual window."""
    chance_while_open: Floats
    """Of accepting within the offer's own window, which was not known at the start."""
    rate_so_far: Floats
    expected: Floats
    """For each sale, as are `low` and `high`."""
    low: Counts
    high: Counts

    @property
    def accepted(self) -> Counts:
        return self.sales.tally(self.is_yes)

    @property
    def is_inside(self) -> Mask:
        return (self.low <= self.accepted) & (self.accepted <= self.high)

    @property
    def log_loss(self) -> float:
        """A sale that closes when it sells out leaves each of its offers less of a chance."""
        uncapped = np.bincount(self.sales.numbers, self.chance)
        return self._log_loss(self.chance * (self.expected / uncapped)[self.sales.numbers])

    @property
    def baseline_log_loss(self) -> float:
        return self._log_loss(self.rate_so_far)

    def calibration(self, among: Mask) -> list[Band]:
        """Some offers in bands of about equal size, from the least likely up."""
        chances = self.chance[among]
        if not len(chances):
            return []
        bands = np.searchsorted(np.quantile(chances, np.arange(1, _BANDS) / _BANDS), chances)
        sums = (
            np.bincount(bands, w) for w in (None, self.chance_while_open[among], self.is_yes[among])
        )
        return [
            Band(int(n), float(mean), int(yes)) for n, mean, yes in zip(*sums, strict=True) if n
        ]

    def _log_loss(self, chances: Floats) -> float:
        likelihoods = np.where(self.is_yes, chances, 1 - chances)
        return float(-np.log(np.maximum(likelihoods, np.finfo(float).eps)).mean())


def backtest(log: Offers, now: float, run: _core.Limits) -> Tested:
    order = np.argsort(log.sent, kind="stable")[: np.count_nonzero(log.sent <= now)]
    offers = log.take(order)
    final, sales, size = Known(offers, now), offers.sales, len(order)
    chance, while_open, rate = np.full((3, size), np.nan)
    ranges = np.zeros((sales.count, 3))
    by_sale = np.argsort(sales.numbers, kind="stable")
    starts = np.r_[0, sales.tally().cumsum()]

    for first, last, known, fit in _steps(offers, run):
        rows = by_sale[starts[first] : starts[last]]
        new = offers.take(rows)
        ever, reach = fit.probabilities(new.features, run), float(fit.replied(fit.usual_window))
        chance[rows], while_open[rows] = ever * reach, ever * fit.replied(final.window[rows])
        hazards = np.trim_zeros(known.sellout_hazards, "b")
        if len(hazards):  # An acceptance can end its own window, so count the cumulative hazard.
            at_risk = np.where(final.is_yes[rows], final.delay[rows], np.inf)
            while_open[rows] = -np.log1p(-np.fmin(while_open[rows], ever * fit.replied(at_risk)))
        settled = known.is_yes[known.is_settled]
        rate[rows] = (settled if settled.any() else known.is_yes).mean()
        spreads = np.sqrt(fit.spread**2 + fit.shared_errors(new.features, new.sales, run))
        for sale, spread in enumerate(spreads, first):
            own = slice(starts[sale] - starts[first], starts[sale + 1] - starts[first])
            counts = _core.pmf_under_spread(ever[own], reach, spread, run)
            ranges[sale] = _mean_and_range(_stopped(counts, hazards))
            if len(hazards):
                # A shock moves a chance p by 1 − p times as large a share of itself.
                moved = spread * np.average(1 - ever[own], weights=ever[own])
                while_open[rows[own]] *= _still_open(while_open[rows[own]].sum(), moved, hazards)

    is_tested = sales.tally(np.isnan(chance) | ~(final.is_settled | final.has_reply)) == 0
    if not is_tested.any():
        before = f"{model.LEAST_SALES} sales and {model.LEAST_OFFERS} offers before it"
        needs = f"a sale must be over, and have {before}, with {model.LEAST_OF_EACH} accepted"
        has = f"It has {sales.count:,} and {size:,} in all, with {final.is_yes.sum():,} accepted"
        raise bad_argument("log", f"has too little history to test: {needs}. {has}")
    rows = np.flatnonzero(is_tested[sales.numbers])
    expected, low, high = ranges[is_tested].T
    is_first = offers.sent == offers.sent[sales.firsts][sales.numbers]
    has_sellouts = bool(final.sold_out.any())
    return Tested(
        rows=order[rows],
        sales=Groups(len(rows)).split(sales.numbers[rows]),
        is_yes=final.is_yes[rows],
        delay=final.delay[rows],
        can_choose=(is_first | (not has_sellouts))[rows],
        has_sellouts=has_sellouts,
        too_early=int(np.isnan(chance[sales.firsts]).sum()),
        chance=chance[rows],
        chance_while_open=while_open[rows],
        rate_so_far=rate[rows],
        expected=expected,
        low=low.astype(np.int64),
        high=high.astype(np.int64),
    )


def _steps(offers: Offers, run: _core.Limits) -> Iterator[tuple[int, int, Known, Fit]]:
    """Ranges of sales, each with the model from just before the first of them began.

    The `offers` are in order of time, and so their sales are in order of starting.
    """
    starts = offers.sent[offers.sales.firsts]
    earlier = np.searchsorted(offers.sent, starts)
    last = 0
    while (first := last) < len(starts):
        growth = _MOST_GROWTH * min(earlier[first] / _SMALL_LOG, 1)
        last = int(np.searchsorted(earlier, earlier[first] * (1 + growth), side="right"))
        past = offers.take(np.arange(earlier[first]))
        known = Known(past, np.nextafter(starts[first], -np.inf))
        try:
            fit = model.fit(known, run)
        except InputError:
            continue  # There is too little history so far.
        if fit.sales >= model.LEAST_SALES:
            yield first, last, known, fit


def _stopped(counts: Floats, hazards: Floats) -> Floats:
    """The chance of each count, where a sale that reaches one closes there with its hazard."""
    hazards = np.r_[hazards, np.zeros(len(counts))][: len(counts)]
    more = np.r_[counts[:0:-1].cumsum()[::-1], 0]
    return np.asarray(np.r_[1, np.cumprod(1 - hazards)[:-1]] * (counts + hazards * more))


def _still_open(expected: float, spread: float, hazards: Floats) -> float:
    """What a sale's chances are multiplied by, on average, given that it has not sold out yet.

    Sales that go well close soon, so the poor ones have most of the time that offers are open.
    The sale is followed until so many acceptances were `expected`. Their count is taken as Poisson.
    """
    points, masses = _normal_nodes()
    factors = np.exp(spread * points - spread**2 / 2)
    means = np.outer(expected * _MOMENTS, factors)[..., None]
    counts = np.arange(len(hazards))
    log_factorials = np.log(np.maximum(counts, 1)).cumsum()
    poisson = np.exp(counts * np.log(means + 1e-300) - means - log_factorials)
    goes_on = np.cumprod(1 - hazards)
    weights = masses * (poisson @ (goes_on - goes_on[-1]) + goes_on[-1] + 1e-300)
    return float((weights @ factors / weights.sum(axis=1)).mean())


@cache
def _normal_nodes() -> tuple[Floats, Floats]:
    """Finding them loads a part of numpy that no other command should wait for."""
    return np.polynomial.hermite_e.hermegauss(_NODES)


def _mean_and_range(counts: Floats) -> list[float]:
    return [float(counts @ np.arange(len(counts))), *np.searchsorted(counts.cumsum(), [0.05, 0.95])]
