"""The lists that a seller would send without a solver, and whether a list keeps the rules."""

import numpy as np
from numpy.typing import NDArray

from lastcall._model import rules
from lastcall._model.checks import Mask
from lastcall._model.solver import Sales


def everyone(sales: Sales) -> Mask:
    """All who are not barred, but for orders that are larger than the whole stock."""
    offer = ~sales.barred
    if "quantities" in sales.arguments:
        offer &= sales["quantities"] <= sales.each("items").astype(np.uint64)[sales.groups.numbers]
    return offer


def top_by_value(sales: Sales) -> Mask:
    """As many customers of each sale as it has items, by value, and all who are included."""
    values, groups, items = sales["values"], sales.groups, sales.each("items")
    allowed, sale_of = ~sales.barred, groups.numbers
    crowded = contenders = allowed & (groups.tally(allowed) > items)[sale_of]
    if groups.count == 1 and crowded.any() and items[0]:
        # One long list needs no sorting below its last winner.
        contenders = crowded & (values >= np.partition(values[crowded], -items[0])[-items[0]])
    rows = np.flatnonzero(contenders)
    rows = rows[np.lexsort((-sales["probabilities"][rows], -values[rows], sale_of[rows]))]
    top: Mask = allowed & ~crowded
    top[rows] = _ranks(sale_of[rows]) < items[sale_of[rows]]
    return top | sales.marked("include")


def keeps_rules(sales: Sales, offer: Mask) -> bool:
    return not broken_rules(sales, offer)


def broken_rules(sales: Sales, offer: Mask) -> dict[str, Mask]:
    """The rules that a list breaks, each with the sales in which it does."""
    groups = sales.groups
    rows = {name: sales.marked(name) & offer for name in ("opted_out", "exclude")}
    rows["include"] = sales.marked("include") & ~offer
    if "max_per_customer" in sales.arguments:
        is_over = sales["customer"].tally(offer) > rules.limit_of_each(sales.arguments)
        rows["max_per_customer"] = is_over[sales["customer"].numbers] & offer
    broken = {name: groups.tally(wrong) > 0 for name, wrong in rows.items()}
    if "max_offers" in sales.arguments:
        broken["max_offers"] = groups.tally(offer) > sales.each("max_offers")
    return {name: where for name, where in broken.items() if where.any()}


def _ranks(sales: NDArray[np.uint32]) -> NDArray[np.intp]:
    """How many earlier entries are equal to each, where equal entries stand together."""
    positions = np.arange(len(sales))
    starts = np.where(np.diff(sales.astype(np.intp), prepend=-1) != 0, positions, 0)
    return positions - np.maximum.accumulate(starts)
