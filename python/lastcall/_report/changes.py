"""What would change the answer: what the plan would earn then, and what a new one would."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lastcall._model.formatting import amount
from lastcall._model.groups import Rows
from lastcall._model.limits import DEFAULT_GAP, Progress, SearchOptions
from lastcall._model.rules import are_shared
from lastcall._model.solver import Plans
from lastcall._report.analysis.base import Analysis, Change

_CLOSE_ENOUGH = 1e-3
"""Where the plan itself is not proved, a new one need not come closer than the page shows."""
_LEAST_SAMPLE = 30
"""However long the sales are, fewer would not stand for a table."""
_STANDARD_ERRORS = 3
"""The difference of two simulations seldom strays further."""


@dataclass(frozen=True)
class WhatIf:
    change: Change
    kept: Plans | None
    """The figures of the plan as it is, unless they do not change or are not known."""
    revenue: float
    """That of the best plan that was found for the change."""
    offers: int | None
    """Its offers, unless only a sample was planned."""
    is_proved: bool
    is_better: bool
    """Whether it earns more than the old plan would, by more than rounding or simulation."""


def is_best(plans: Plans, search: SearchOptions) -> bool:
    """Whether nothing earns more, and not merely nothing more than a wide `gap` allows."""
    is_close = search.gap <= DEFAULT_GAP or bool(np.all(plans.each("gap") <= DEFAULT_GAP))
    return plans.status == "optimal" and is_close


def what_ifs(analysis: Analysis, search: SearchOptions, progress: Progress | None) -> list[WhatIf]:
    if analysis.plans.status != "optimal":
        search = replace(search, gap=max(search.gap, _CLOSE_ENOUGH))
    chosen = sample(analysis)
    return [_what_if(analysis, change, chosen, search, progress) for change in _changes(analysis)]


def sample(analysis: Analysis) -> Rows | None:
    """The sales that stand for a long table, evenly spread by revenue. None stands for all."""
    groups = analysis.sales.groups
    size = max(groups.count * analysis.most_rows_to_replan // max(groups.size, 1), _LEAST_SAMPLE)
    # Linked sales cannot be planned without each other.
    if size >= groups.count or are_shared(analysis.sales.arguments):
        return None
    ranks = ((np.arange(size) + 0.5) * groups.count / size).astype(np.intp)
    return np.sort(np.argsort(analysis.plans.each("revenue"), kind="stable")[ranks])


def _changes(analysis: Analysis) -> Iterator[Change]:
    given = analysis.sales.arguments
    if given.get("method", "auto") != "auto":
        yield Change()
    for name in ("items", "max_offers", "max_per_customer"):
        if name in given:
            yield Change(one_more=name)
    yield Change(scale=0.8)
    yield Change(scale=1.2)


def _what_if(
    analysis: Analysis,
    change: Change,
    chosen: Rows | None,
    search: SearchOptions,
    progress: Progress | None,
) -> WhatIf:
    moves = change.one_more == "items" or change.scale != 1
    old, sales = analysis.score_after(change) if moves else analysis.plans, analysis.changed(change)
    if chosen is None:
        new = sales.plan(search.start(progress))
        # The old plan is still allowed, and a search that is cut short may not have met it.
        best = new if new.revenue > old.revenue else old
        revenue, offers = best.revenue, best.offers
        # Curves that were planned as menus have a proof for those menus alone.
        is_proved = is_best(new, search) and sales.solver is analysis.sales.solver
    else:
        rows = np.flatnonzero(np.isin(sales.groups.numbers, chosen))
        new = sales.select(rows).plan(search.start(progress))
        revenue, offers, is_proved = _estimate(old, new, chosen), None, False

    if moves and not analysis.plan_covers(old):
        return WhatIf(change, None, revenue, offers, is_proved, is_better=True)
    noise = _STANDARD_ERRORS * old.standard_error
    is_better = revenue - old.revenue > max(noise, DEFAULT_GAP * abs(revenue))
    shows = is_proved or amount(revenue) != amount(old.revenue)
    return WhatIf(change, old if moves else None, revenue, offers, is_proved, is_better and shows)


def _estimate(old: Plans, new: Plans, chosen: Rows) -> float:
    """The revenue if all the sales gained the share that the `chosen` do by their `new` plans."""
    before = old.each("revenue")
    gain = np.maximum(new.each("revenue") - before[chosen], 0).sum()
    sizes = np.abs(before) if before[chosen].any() else np.ones(len(before))
    return float(old.revenue + gain * (sizes.sum() / sizes[chosen].sum()))
