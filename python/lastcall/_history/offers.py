"""The offers of a log, and what was known of them at some moment."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lastcall._model.checks import Floats, Mask
from lastcall._model.groups import Groups, Rows

Features: TypeAlias = dict[str, NDArray[Any]]
"""Columns by name. Floats are numbers, with NaN for a blank. Integers are the codes of labels."""

CUSTOMER = "customer"
"""The name of the customers among the `Features`."""

NEARLY_ALL = 0.98
"""Once this share of the replies has come, an offer counts as over."""
_LEAST_MISSING = 10
"""Where so many sales should pass a count, chance alone hardly lets under a fifth do so."""
_PROMPT = 0.02
"""A closing that follows an acceptance within this share of a long window is put down to it."""
_LEAST_SELLOUTS, _LEAST_HAZARD = 5, 0.3
"""Up to a quarter of the sales that end at a deadline have an acceptance just before it. So more
than that share, and than a few, must close at the same count for it to be taken for their stock."""


@dataclass(frozen=True)
class Offers:
    """A row for each offer. A time that the log does not have is NaN."""

    sales: Groups
    sent: Floats
    replied: Floats
    closed: Floats
    is_yes: Mask
    is_no: Mask
    has_won: Mask
    features: Features
    on_clock: bool

    def only(self, kept: Mask) -> "Offers":
        return self if kept.all() else self.take(np.flatnonzero(kept))

    def take(self, rows: Rows) -> "Offers":
        arrays = {n: each[rows] for n, each in vars(self).items() if isinstance(each, np.ndarray)}
        features = {name: column[rows] for name, column in self.features.items()}
        sales = Groups(len(rows)).split(self.sales.numbers[rows])
        return Offers(sales, **arrays, features=features, on_clock=self.on_clock)


class Known:
    """What had become of some `offers` by `now`. They were all sent by then."""

    def __init__(self, offers: Offers, now: float) -> None:
        self.offers, self.sale_of = offers, offers.sales.numbers
        self.waited = self._since_sending(now)
        delays = self._since_sending(offers.replied)[offers.replied <= now]
        delays = delays[delays > 0] if delays.any() else np.zeros(1)
        self.long_delay = float(np.quantile(delays, NEARLY_ALL, method="lower"))
        """Nearly all the replies came within this, which one stray date does not move."""
        closed = np.where(offers.closed <= now, offers.closed, np.nan)
        has_reply = self._replies(closed, now)
        self.stock = _stock(offers, has_reply)
        """The count of acceptances that sales do not pass though they should, or 0."""
        if self.stock:
            closed = np.fmin(closed, self._sellouts(has_reply & offers.has_won))

        self.ended = self._latest(closed)
        """When the last offer of each sale closed, or NaN if any is open."""
        self.ended[offers.sales.tally(~has_reply & np.isnan(closed)) > 0] = np.nan
        # An offer with a reply seldom says when it would have closed, but its sale does.
        ended = self.ended[self.sale_of]
        closed = np.where(np.isnan(closed) & (ended >= offers.sent), ended, closed)
        # A tool that closes its offers records only some of the replies that come later.
        self.has_reply: Mask = has_reply & (offers.has_won | ~(offers.replied > closed))
        self.is_yes: Mask = self.has_reply & offers.is_yes
        self.is_closed: Mask = ~np.isnan(closed)
        self.delay = self._since_sending(np.where(self.has_reply, offers.replied, np.nan))
        self.window: Floats = np.fmax(self._since_sending(np.fmin(closed, now)), self.delay)
        """How long each offer has been open, or would have been with no reply."""

    @cached_property
    def closed_at_a_win(self) -> Mask:
        """The sales that closed as soon as someone had accepted."""
        if not self.is_closed.any():
            return np.zeros(self.offers.sales.count, np.bool_)
        wins = np.where(self.is_yes & self.offers.has_won, self.offers.replied, np.nan)
        prompt = _PROMPT * np.quantile(self.window[self.is_closed], 0.95)
        found: Mask = np.abs(self.ended - self._latest(wins)) <= prompt
        return found

    @cached_property
    def sellout_hazards(self) -> Floats:
        """For each count of acceptances, the chance that a sale which reaches it closes there."""
        counts = self.offers.sales.tally(self.is_yes)
        reached = np.bincount(counts[~np.isnan(self.ended)])[::-1].cumsum()[::-1]
        closed = np.bincount(counts[self.closed_at_a_win], minlength=len(reached))
        is_stock = (closed >= _LEAST_SELLOUTS) & (closed > _LEAST_HAZARD * reached)
        return np.where(is_stock, closed / reached, 0.0)

    @cached_property
    def sold_out(self) -> Mask:
        """The offers of the sales that closed because their stock was gone."""
        return np.asarray(self.closed_at_a_win[self.sale_of] & self.sellout_hazards.any())

    @cached_property
    def usual_window(self) -> float:
        """The median time for which silent offers stayed open, unless their sale sold out."""
        is_over = self.is_closed | (self.waited > self.long_delay)
        windows = np.where(self.is_closed, self.window, np.inf)
        windows = windows[is_over & ~self.has_reply & ~self.sold_out]
        return float(np.quantile(windows, 0.5, method="higher")) if len(windows) else np.inf

    @cached_property
    def is_settled(self) -> Mask:
        """The offers that are closed, or are so old that no more replies are to be expected."""
        enough = self.long_delay or self.window[self.is_closed].max(initial=0)
        return self.is_closed | (self.waited >= min(enough, self.usual_window))

    def _replies(self, closed: Floats, now: float) -> Mask:
        """The offers that have had a reply. One with no time may lie ahead, until it is over."""
        offers = self.offers
        is_over = self._latest(closed)[self.sale_of] >= offers.sent
        is_over |= self.waited >= self.long_delay
        is_untimed = np.isnan(offers.replied) & is_over & ~(offers.closed > now)
        return (offers.is_yes | offers.is_no) & ((offers.replied <= now) | is_untimed)

    def _sellouts(self, wins: Mask) -> Floats:
        """When each offer was closed by the last of the stock's being won, or NaN."""
        last = self._latest(np.where(wins, self.offers.replied, np.nan))
        last[self.offers.sales.tally(wins) < self.stock] = np.nan
        return np.maximum(last[self.sale_of], self.offers.sent)

    def _since_sending(self, times: Floats | float) -> Floats:
        # Rounding makes equal lengths equal, whichever two times they lie between.
        return np.maximum(np.round(times - self.offers.sent, 6 if self.offers.on_clock else 9), 0)

    def _latest(self, times: Floats) -> Floats:
        """The last of the `times` in each sale, or NaN."""
        latest = np.full(self.offers.sales.count, np.nan)
        np.fmax.at(latest, self.sale_of, times)
        return latest


def _stock(offers: Offers, has_reply: Mask) -> int:
    """The most that a sale has sold, if far too few have a yes beyond that. Otherwise 0.

    Their offers then ended at the sell-out, whatever the log says of closings. Under a Poisson
    distribution, the sales with that count and with one less tell how many should have one more.
    """
    most = int(offers.sales.tally(has_reply & offers.has_won).max(initial=0))
    counts = offers.sales.tally(has_reply & offers.is_yes)[offers.sales.tally() > most]
    below, at, beyond = (
        np.count_nonzero(each) for each in (counts == most - 1, counts == most, counts > most)
    )
    due = min(at**2 * most / ((most + 1) * (below + 1)), at)
    return most if due >= _LEAST_MISSING and 5 * beyond < due else 0
