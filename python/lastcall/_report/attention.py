"""The sales of a table that someone should look at."""

from typing import NamedTuple

import numpy as np

from lastcall._model.groups import Rows
from lastcall._report.analysis import Analysis
from lastcall._report.customers import largest

_MOST_SHOWN = 5
_WIDE_GAP = 0.01


class Concern(NamedTuple):
    name: str
    sales: int
    """How many sales it applies to."""
    worst: Rows


def concerns(analysis: Analysis) -> list[Concern]:
    """Each concern that any sale raises, the gravest first."""
    plans, forecast = analysis.plans, analysis.forecast
    revenues, gaps = plans.each("revenue"), plans.each("gap")
    has_offers = (plans.each("offers") > 0) | (forecast.sold > 0)
    # For each, the sales that it applies to, and how grave it is in each.
    tests = {
        "losing": (revenues < 0, -revenues),
        "no offers": (~has_offers & (forecast.items > 0), forecast.items),
        "unsold": (has_offers & (forecast.unsold > forecast.sold), forecast.unsold),
        "turned away": (forecast.turned_away > forecast.sold, forecast.turned_away),
        "not proved": (gaps > _WIDE_GAP, plans.each("upper_bound") - revenues),
    }
    found = ((name, np.flatnonzero(applies), size) for name, (applies, size) in tests.items())
    return [
        Concern(name, len(sales), sales[largest(size[sales], _MOST_SHOWN)])
        for name, sales, size in found
        if len(sales)
    ]
