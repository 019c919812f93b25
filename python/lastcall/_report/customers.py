"""Who gets an offer, and who just missed it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lastcall._model import rules
from lastcall._model.checks import Floats, Mask
from lastcall._model.groups import Rows
from lastcall._model.solver import Sales
from lastcall._report.analysis import Analysis

_MOST_OFFERS = 100
"""So many fill about two printed pages."""
_MOST_MISSES = 10
_TRIED = 2
"""For each near miss that is shown, each of two rankings names so many to be tried."""


@dataclass(frozen=True)
class Miss:
    row: int
    effect: float | None
    """What an offer to them alone would add to the revenue, if that is known exactly."""
    barred_by: Literal["cap", "limit"] | None


def offers(analysis: Analysis) -> Rows:
    """The first offers by value, in the sales of most revenue."""
    rows, sale_of = np.flatnonzero(analysis.offer), analysis.sales.groups.numbers
    top_sales = largest(
        np.where(analysis.plans.each("offers"), _revenues(analysis), -np.inf), _MOST_OFFERS
    )
    places = np.full(analysis.sales.groups.count, _MOST_OFFERS)
    places[top_sales] = np.arange(len(top_sales))
    rows = rows[places[sale_of[rows]] < _MOST_OFFERS]
    return rows[np.lexsort((-analysis.amounts[rows], places[sale_of[rows]]))][:_MOST_OFFERS]


def near_misses(analysis: Analysis) -> list[Miss]:
    """The closest of one sale, or the very closest in each of the sales of most revenue."""
    one_wave, groups = analysis.one_wave, analysis.sales.groups
    has_any = (groups.tally(analysis.left_out) > 0) & (one_wave.each("items") > 0)
    top_sales = largest(np.where(has_any, _revenues(analysis), -np.inf), _MOST_MISSES)
    at_limit = np.zeros(groups.size, np.bool_)
    if "max_per_customer" in one_wave.arguments:
        customers = one_wave["customer"]
        is_full = customers.tally(analysis.offer) >= rules.limit_of_each(one_wave.arguments)
        at_limit = is_full[customers.numbers]
    each = 1 if groups.count > 1 else _MOST_MISSES
    return [
        miss
        for sale in top_sales[has_any[top_sales]]
        for miss in _closest(analysis, groups.numbers == sale, at_limit, each)
    ]


def largest(scores: Floats, most: int) -> Rows:
    """The places of the `most` highest scores, from the highest down. The earlier wins a tie."""
    places = np.arange(len(scores))
    if len(scores) > most:
        places = np.flatnonzero(scores >= np.partition(scores, -most)[-most])
    return places[np.argsort(-scores[places], kind="stable")[:most]]


def _revenues(analysis: Analysis) -> Floats:
    return analysis.plans.each("revenue")


def _closest(analysis: Analysis, own: Mask, at_limit: Mask, most: int) -> list[Miss]:
    """The near misses of the sale that has the rows marked `own`."""
    one_wave, offered = analysis.one_wave, np.flatnonzero(own & analysis.offer)
    left_out = np.flatnonzero(own & analysis.left_out)
    if analysis.in_waves:
        # What one more offer adds now depends on the later waves, which it would change.
        firsts = left_out[largest(one_wave["values"][left_out], most)]
        return [Miss(row, None, None) for row in firsts.tolist()]

    tried = _shortlist(one_wave, offered, left_out, _TRIED * most)
    rows = np.union1d(offered, tried)
    sale, offer = one_wave.select(rows), analysis.offer[rows]
    before = analysis.score(sale, offer)
    is_full = "max_offers" in sale.arguments and len(offered) >= sale.each("max_offers")[0]

    def effect(row: int) -> float | None:
        if (
            before.is_simulated
            or (after := analysis.score(sale, offer | (rows == row))).is_simulated
        ):
            return None
        is_noise = np.isclose(after.revenue, before.revenue, rtol=1e-12, atol=0)
        return 0.0 if is_noise else after.revenue - before.revenue

    def miss(row: int) -> Miss:
        return Miss(row, effect(row), "limit" if at_limit[row] else "cap" if is_full else None)

    def closeness(miss: Miss) -> tuple[int, float]:
        """First who would add most, then who would lose least for each item that they accept."""
        if miss.effect is None:
            return 0, one_wave["values"][miss.row] / _sizes(one_wave, miss.row)
        demand = one_wave["probabilities"][miss.row] * _sizes(one_wave, miss.row)
        return (2, miss.effect) if miss.effect > 0 else (1, miss.effect / demand)

    return sorted(map(miss, tried.tolist()), key=closeness, reverse=True)[:most]


def _shortlist(one_wave: Sales, offered: Rows, left_out: Rows, most: int) -> Rows:
    """Those left out who pay most for an item, and who would add most if they were let in."""
    values, chances = one_wave["values"][left_out], one_wave["probabilities"][left_out]
    costs = np.broadcast_to(one_wave.arguments.get("offer_cost", 0.0), one_wave.groups.size)[
        left_out
    ]
    sizes = _sizes(one_wave, left_out)
    with np.errstate(over="ignore"):
        pay_most = largest((values - costs / chances) / sizes, most)
    # The lowest price that the plan takes stands in for the bid price.
    bid = np.min(one_wave["values"][offered] / _sizes(one_wave, offered)) if len(offered) else 0.0
    best = largest(chances * (values - bid * sizes) - costs, most)
    return left_out[list(dict.fromkeys([*pay_most, *best]))]


def _sizes(one_wave: Sales, rows: Rows | int) -> Floats | float:
    return one_wave["quantities"][rows] * 1.0 if "quantities" in one_wave.arguments else 1.0
