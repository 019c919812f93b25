"""Timetables in plain numpy, as the twin of the core, and the sales that they are tried on."""

from itertools import pairwise

import numpy as np

from lastcall.schedule import Delays

SPIKY = Delays([1, 5, 15, 60, 120, 180, 360], [0.466, 0.607, 0.69, 0.81, 0.887, 0.934, 1])
"""Replies to shift offers, in minutes (Gawas, Legrain and Rousseau, arXiv:2312.06139)."""
SLOW = Delays([5, 20, 45, 90, 180, 360], [0.03, 0.2, 0.5, 0.8, 0.95, 1])
"""This curve is made up."""
CURVES = {"spiky": SPIKY, "slow": SLOW}


def replied(delays, within):
    return np.interp(within, np.r_[0, delays.after], np.r_[0, delays.share])


def net_revenue(
    values,
    probabilities,
    send_at,
    *,
    items=1,
    delays,
    deadline,
    expires_after=None,
    offer_cost=0.0,
    turn_away_cost=0.0,
    nodes=8,
):
    """The net of a timetable, with so many Gauss nodes between any two breaks of the curves.

    An offer that was sent before 0 is open, has been paid for, and has had no reply.
    """
    expiry = np.inf if expires_after is None else expires_after
    asked = np.asarray(send_at) < deadline
    columns = np.broadcast_arrays(values, probabilities, send_at, offer_cost, turn_away_cost)
    values, chances, sent, offer_costs, costs = (column[asked] * 1.0 for column in columns)
    passed = replied(delays, np.minimum(-sent, expiry))
    silent = 1 - passed * (chances + delays.declining * (1 - chances))
    chances = chances / np.where(passed < 1, silent, np.inf)

    def accepted(times):
        shares = replied(delays, np.minimum(times - sent[:, None], expiry))
        return chances[:, None] * (shares - passed[:, None])

    breaks = np.add.outer(sent, np.r_[0, delays.after, expiry]).ravel()
    breaks = np.unique(np.clip(np.r_[0, breaks, deadline], 0, deadline))
    at, weights = np.polynomial.legendre.leggauss(nodes)
    times = (breaks[:-1, None] + np.diff(breaks)[:, None] * (at + 1) / 2).ravel()
    in_each_piece = np.diff(accepted(breaks), axis=1)
    densities = (in_each_piece[:, :, None] * weights / 2).reshape(len(sent), len(times))
    # The send times follow the nodes, with no density.
    densities = np.pad(densities, [(0, 0), (0, len(sent))])
    so_far = accepted(np.r_[times, np.maximum(sent, 0)])

    counts, stakes = np.zeros((2, items + 1, so_far.shape[1]))
    counts[0] = 1
    for stake, chance, density in zip(values + costs, so_far, densities, strict=True):
        for table in stakes, counts:
            before = table.copy()
            table *= 1 - chance
            table[1:] += chance * before[:-1]
            if table is stakes:
                table += stake * density * counts
    goes_out = np.where(sent < 0, 1, counts[:items, len(times) :].sum(axis=0))
    charges = offer_costs * (sent >= 0) + costs * in_each_piece.sum(axis=1)
    return stakes[:items].sum() - charges @ goes_out


def fixed_batches(values, probabilities, size, interval, order=None):
    """The timetable that asks `size` customers every `interval`, straight down the list."""
    keys = [probabilities, values] + [order] * (order is not None)
    ranked = np.lexsort([-np.asarray(key, float) for key in keys])
    return np.argsort(ranked) // size * float(interval)


def keeps_order(send_at, order):
    """Whether nobody is asked before, or instead of, someone with a higher number."""
    times = np.nan_to_num(send_at, nan=np.inf, posinf=np.inf)
    tiers = [times[np.asarray(order) == tier] for tier in np.unique(order)]
    return all(higher.max() <= lower.min() for lower, higher in pairwise(tiers))


def top(values, probabilities, size):
    """The `size` customers of highest value."""
    rows = np.argsort(-values, kind="stable")[:size]
    return values[rows], probabilities[rows]


def simulate(values, probabilities, send_at, runs, *, items=1, delays, deadline, **terms):
    """The net of each of so many `runs`, from single offers and replies. It shares no formula."""
    random, shape = np.random.default_rng(0), (runs, len(values))
    waits = np.interp(random.random(shape), np.r_[0, delays.share], np.r_[0, delays.after])
    in_time = (waits <= (terms.get("expires_after") or np.inf)) & (send_at + waits <= deadline)
    replies = np.where((random.random(shape) < probabilities) & in_time, send_at + waits, np.inf)
    left, net = np.full(runs, items), np.zeros(runs)
    is_sent, everyone = np.zeros(shape, bool), np.arange(runs)
    costs = [np.broadcast_to(terms.get(n, 0), shape[1]) for n in ("offer_cost", "turn_away_cost")]
    # Each run goes through its events in order of time: first the offers, and then the replies.
    events = np.c_[np.broadcast_to(np.nan_to_num(send_at, nan=np.inf), shape), replies]
    for event in np.argsort(events, axis=1, kind="stable").T:
        who, happens = event % shape[1], np.isfinite(events[everyone, event])
        sends = happens & (event < shape[1]) & (left > 0)
        accepts = happens & (event >= shape[1]) & is_sent[everyone, who]
        is_sent[everyone, who] |= sends
        net += accepts * np.where(left > 0, values[who], -costs[1][who]) - sends * costs[0][who]
        left -= accepts & (left > 0)
    return net
