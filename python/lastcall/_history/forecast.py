"""What to expect of a plan of any kind, if each sale moves everyone's chance at once."""

from typing import Any, NamedTuple

import numpy as np

from lastcall import _core
from lastcall._model.checks import Floats, Mask
from lastcall._model.rules import are_shared
from lastcall._model.solver import Plans
from lastcall._model.times import Timing
from lastcall._solvers.day import sharing_of, with_standby
from lastcall._solvers.schedule import is_open, items_left

_DRAWS = 100_000_000
"""So many replies are drawn in about a second."""
_LEAST_RUNS, _MOST_RUNS = 400, 40_000
"""The mean then has an error of a twentieth to a two-hundredth of a standard deviation."""
_DRAWS_PER_SALE = 20
"""A sale's own shock and figures take as long as so many replies."""
_RULES = ("offer_cost", "turn_away_cost", "priority", "max_offers")


class Estimate(NamedTuple):
    """A mean and a 90% range. Each has an entry for all the sales together, and then for each."""

    mean: Floats
    low: Floats
    high: Floats


class Forecast(NamedTuple):
    revenue: Estimate
    sold: Estimate
    turned_away: Estimate


def involved(plans: Plans) -> Mask:
    """The rows that have an offer, or may get one."""
    return ~np.isnan(_sent(plans))


def forecast(
    plans: Plans, reach: float, spreads: Floats, common: float, run: _core.Limits
) -> Forecast:
    """Simulates the `plans`, whose chances count only a share `reach` of the acceptances.

    Each sale has a shock of its own spread, and all share a part whose spread is `common`.
    """
    sales, given = plans.sales, plans.sales.for_core()
    terms: dict[str, Any] = {
        "values": given.get("values"),
        "quantities": given.get("quantities", 1),
        "sent": _sent(plans),
        "passed": 0.0,
        "reached": reach,
        "items": sales.each("items").astype(np.uint64),
        "spreads": spreads,
        "stops": given.get("rule") == "stop",
        "after": [1.0],
        "share": [1.0],
        "sharing": None,
        "open": is_open(sales).view(np.uint8),
        "policies": (plans.lists["waves"], plans.lists["ends"]) if "rounds" in given else None,
    }
    if "timing" in given:
        terms |= _of_timetable(plans, terms["sent"])
    elif "price" in plans.columns:
        terms["values"] = plans.columns["price"] - given.get("unit_cost", 0.0)
        terms["probabilities"] = np.minimum(plans.columns["probability"] / reach, 1)
    else:
        terms["probabilities"] = np.minimum(given["probabilities"] / reach, 1)

    played = (
        plans.lists["ends"][-1:].sum() if "rounds" in given else np.isfinite(terms["sent"]).sum()
    )
    runs = _DRAWS // (int(played) + _DRAWS_PER_SALE * max(sales.groups.count, 1))
    runs = min(max(runs, _LEAST_RUNS), _MOST_RUNS)
    rules = {name: given[name] for name in _RULES if name in given}
    figures = _core.forecast_plans(sales.groups, run, terms, common, runs, **rules)
    return Forecast(*(Estimate(*each) for each in figures.reshape(-1, 3, 3).transpose(1, 2, 0)))


def _sent(plans: Plans) -> Floats:
    """When each row's offer goes out, or went. NaN is never."""
    sales = plans.sales
    if "rounds" in sales.arguments:  # Each wave is a sale of its own, which starts at 0.
        return np.where(sales.barred | sales.marked("contacted"), np.nan, 0.0)
    if "send_after" not in plans.columns:
        return np.where(plans.offer, 0.0, np.nan)
    waited = sales.arguments.get("waited", np.nan)
    return np.where(np.isnan(waited), with_standby(plans), -waited)


def _of_timetable(plans: Plans, sent: Floats) -> dict[str, Any]:
    sales = plans.sales
    timing: Timing = sales["timing"]
    passed = timing.replied(-sent)
    chances = timing.after_silence(sales["probabilities"], passed) * (1 - passed)
    return {
        "probabilities": np.clip(chances, 0, 1),
        "passed": passed,
        "reached": timing.replied(sales["deadline"] - sent),
        "items": items_left(sales).astype(np.uint64),
        "after": timing.after,
        "share": timing.share,
        "sharing": sharing_of(sales) if are_shared(sales.arguments) else None,
    }
