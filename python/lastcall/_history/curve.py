"""The knots of the curve of delays, and where each offer lies among them."""

from typing import NamedTuple

import numpy as np

from lastcall._history.offers import Known
from lastcall._model.checks import Floats

LEAST_TIMED = 20
"""With fewer timed replies, the median delay would be uncertain by over a fifth of the curve."""
_LEAST_AT_RISK = 20
"""The curve ends while so many offers are still open, or one late reply could decide its tail."""
_MOST_KNOTS = 10
"""The time of a timetable grows with their number. Ten follow a usual curve to within 0.01."""
_GOLDEN = (5**0.5 - 1) / 2
_MOST_PIECES, _REPLIES_IN_PIECE = 60, 15
"""A piece then has too small a share of the replies to bend much, and enough to be estimated."""


class Curve(NamedTuple):
    """A first guess at the curve. With no knots, the log cannot tell it."""

    after: Floats
    shares: Floats
    """At the time 0 and at each knot."""
    positions: Floats
    """For each offer, its delay or else its window, counted in knots."""


def first_guess(known: Known) -> Curve:
    is_timed = ~np.isnan(known.delay)
    if np.count_nonzero(is_timed) < LEAST_TIMED or not known.delay[is_timed].any():
        return Curve(np.empty(0), np.ones(1), np.zeros(len(is_timed)))
    # Times are rounded to some unit. A delay of 0 lies within half of it.
    unit = max(np.diff(np.unique(np.r_[0, known.delay[is_timed]])).min(), 1e-9)
    times = np.maximum(np.where(is_timed, known.delay, known.window), unit / 2)
    if known.sold_out.any():
        times = _unrounded(times, unit, known)

    in_order = np.sort(times)
    end = min(times[is_timed].max(), in_order[-_LEAST_AT_RISK])
    delays, replies = np.unique(np.minimum(times[is_timed], end), return_counts=True)
    at_risk = len(times) - np.searchsorted(in_order, delays)
    kaplan_meier = 1 - np.cumprod(1 - replies / (at_risk + 1))
    delays, shares = np.r_[0, delays], np.r_[0, kaplan_meier / kaplan_meier[-1]]
    # Whatever decline a piece leaves out would be put down to the spread, so the fit gets many.
    pieces = np.clip(replies.sum() // _REPLIES_IN_PIECE, 1, _MOST_PIECES)
    even = np.searchsorted(np.r_[0, replies.cumsum()], replies.sum() * np.arange(pieces) / pieces)
    knots = np.union1d(even, corners(delays, shares, replies.sum()))
    return Curve(
        delays[knots[1:]], shares[knots], np.interp(times, delays[knots], range(len(knots)))
    )


def _unrounded(times: Floats, unit: float, known: Known) -> Floats:
    """The `times`, spread back over the last `unit`, in which a sell-out cut the replies short.

    With times in whole minutes, an offer that closed in its first minute would otherwise seem to
    have had all of that minute. The sell-out is drawn from an exponential distribution, whose rate
    is how often offers of that age were closed. The draws are multiples of the golden ratio.
    """
    is_cut = known.sold_out & (~known.has_reply | (known.delay == known.window))
    _, age, counts = np.unique(times, return_inverse=True, return_counts=True)
    closing = (np.bincount(age, is_cut) / (counts[::-1].cumsum()[::-1] + 1))[age] + 1e-9
    of_sale, of_offer = ((each + 1) * _GOLDEN % 1 for each in (known.sale_of, np.arange(len(age))))
    along = np.where(is_cut, np.log1p(-closing * of_sale) / np.log1p(-closing), 1)
    along *= np.where(np.isnan(known.delay) | (is_cut & known.offers.has_won), 1, of_offer)
    earlier = np.where(times < unit, 0, np.maximum(times - unit, unit / 2))
    return np.asarray(earlier + along * (times - earlier))


def corners(x: Floats, y: Floats, replies: int) -> list[int]:
    """Points between which straight lines follow a curve, by the Douglas–Peucker method."""
    # A bend that is smaller than the noise of so many replies is not worth a knot.
    chosen, tolerance = [0, len(x) - 1], max(0.003, 0.3 / np.sqrt(replies))
    while len(chosen) <= _MOST_KNOTS:
        errors = np.abs(np.interp(x, x[chosen], y[chosen]) - y)
        if errors.max() <= tolerance:
            break
        chosen = sorted([*chosen, int(errors.argmax())])
    return chosen
