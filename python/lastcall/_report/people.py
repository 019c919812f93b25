"""Who gets an offer, and who just missed it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lastcall._model import rules
from lastcall._model.checks import Floats, Mask
from lastcall._model.solver import Plans, Sales
from lastcall._report.names import Rows
from lastcall._report.studies import Study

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


def offers(study: Study) -> Rows:
    """The first offers by value, in the sales of most revenue."""
    rows, sale_of = np.flatnonzero(study.offer), study.sales.groups.numbers
    richest = largest(np.where(study.plans.each("offers"), _revenues(study), -np.inf), _MOST_OFFERS)
    places = np.full(study.sales.groups.count, _MOST_OFFERS)
    places[richest] = np.arange(len(richest))
    rows = rows[places[sale_of[rows]] < _MOST_OFFERS]
    return rows[np.lexsort((-study.amounts[rows], places[sale_of[rows]]))][:_MOST_OFFERS]


def near_misses(study: Study) -> list[Miss]:
    """The closest of one sale, or the very closest in each of the sales of most revenue."""
    listed, groups = study.listed, study.sales.groups
    has_any = (groups.tally(study.left_out) > 0) & (listed.each("items") > 0)
    richest = largest(np.where(has_any, _revenues(study), -np.inf), _MOST_MISSES)
    at_limit = np.zeros(groups.size, np.bool_)
    if "max_per_customer" in listed.arguments:
        customers = listed["customer"]
        is_full = customers.tally(study.offer) >= rules.limit_of_each(listed.arguments)
        at_limit = is_full[customers.numbers]
    each = 1 if groups.count > 1 else _MOST_MISSES
    return [
        miss
        for sale in richest[has_any[richest]]
        for miss in _closest(study, groups.numbers == sale, at_limit, each)
    ]


def largest(scores: Floats, most: int) -> Rows:
    """The places of the `most` highest scores, from the highest down. The earlier wins a tie."""
    places = np.arange(len(scores))
    if len(scores) > most:
        places = np.flatnonzero(scores >= np.partition(scores, -most)[-most])
    return places[np.argsort(-scores[places], kind="stable")[:most]]


def _revenues(study: Study) -> Floats:
    return study.plans.each("revenue")


def _closest(study: Study, own: Mask, at_limit: Mask, most: int) -> list[Miss]:
    """The near misses of the sale that has the rows marked `own`."""
    listed, members = study.listed, np.flatnonzero(own & study.offer)
    outsiders = np.flatnonzero(own & study.left_out)
    if study.in_waves:
        # What one more offer adds now depends on the later waves, which it would change.
        firsts = outsiders[largest(listed["values"][outsiders], most)]
        return [Miss(row, None, None) for row in firsts.tolist()]

    tried = _shortlist(listed, members, outsiders, _TRIED * most)
    rows = np.union1d(members, tried)
    sale, offer = listed.select(rows), study.offer[rows]
    before = study.score(sale, offer)
    is_full = "max_offers" in sale.arguments and len(members) >= sale.each("max_offers")[0]

    def effect(row: int) -> float | None:
        if _is_simulated(before) or _is_simulated(
            after := study.score(sale, offer | (rows == row))
        ):
            return None
        is_noise = np.isclose(after.revenue, before.revenue, rtol=1e-12, atol=0)
        return 0.0 if is_noise else after.revenue - before.revenue

    def miss(row: int) -> Miss:
        return Miss(row, effect(row), "limit" if at_limit[row] else "cap" if is_full else None)

    def closeness(miss: Miss) -> tuple[int, float]:
        """First who would add most, then who would lose least for each item that they accept."""
        if miss.effect is None:
            return 0, listed["values"][miss.row] / _sizes(listed, miss.row)
        demand = listed["probabilities"][miss.row] * _sizes(listed, miss.row)
        return (2, miss.effect) if miss.effect > 0 else (1, miss.effect / demand)

    return sorted(map(miss, tried.tolist()), key=closeness, reverse=True)[:most]


def _shortlist(listed: Sales, members: Rows, outsiders: Rows, most: int) -> Rows:
    """The outsiders who pay most for an item, and those who would add most if they were let in."""
    values, chances = listed["values"][outsiders], listed["probabilities"][outsiders]
    costs = np.broadcast_to(listed.arguments.get("offer_cost", 0.0), listed.groups.size)[outsiders]
    sizes = _sizes(listed, outsiders)
    with np.errstate(over="ignore"):
        dearest = largest((values - costs / chances) / sizes, most)
    # The lowest price that the plan takes stands in for the bid price.
    bid = np.min(listed["values"][members] / _sizes(listed, members)) if len(members) else 0.0
    best = largest(chances * (values - bid * sizes) - costs, most)
    return outsiders[list(dict.fromkeys([*dearest, *best]))]


def _is_simulated(plans: Plans) -> bool:
    return bool(np.any(plans.figures.get("standard_error")))


def _sizes(listed: Sales, rows: Rows | int) -> Floats | float:
    return listed["quantities"][rows] * 1.0 if "quantities" in listed.arguments else 1.0
