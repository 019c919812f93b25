"""What our plan and the rules of thumb would have earned, by the replies that really came."""

from typing import NamedTuple

import numpy as np

from lastcall import _core
from lastcall._history.backtest import Tested
from lastcall._model.checks import Floats, Mask
from lastcall._model.groups import Groups
from lastcall._model.solver import Plans, Sales
from lastcall._solvers.baselines import Rankings

PLAN = "The plan"
_LIKELIEST = 0.2
"""With no values, a plan under a cap takes the likeliest. This share of a sale stands for them."""


class Replay(NamedTuple):
    rule: str
    offers: int
    revenue: float
    sold: int
    turned_away: int


def replay(tested: Tested, plans: Plans, run: _core.Limits) -> list[Replay]:
    """What the `plans` for the tested offers bring, and then each rule of thumb."""
    lists = [(PLAN, plans.offer), *Rankings(plans.sales, run).usual(plans.each("offers"))]
    return [_played(name, offer, tested, plans.sales) for name, offer in lists]


def likeliest(tested: Tested) -> Mask:
    """The likeliest fifth of each sale."""
    ranks = np.argsort(np.argsort(-tested.chance * tested.can_choose, kind="stable"))
    ahead = _ahead(tested.sales, ranks.astype(np.float64))[0]
    return ahead < _LIKELIEST * tested.sales.tally(tested.can_choose)[tested.sales.numbers]


def _played(name: str, offer: Mask, tested: Tested, sales: Sales) -> Replay:
    """The offers go out at once, and the quickest win. Equally quick ones share what is left."""
    rows = np.flatnonzero(offer & tested.is_yes)
    sale_of, items = tested.sales.numbers[rows], sales.each("items")
    delays = np.nan_to_num(tested.delay[rows], nan=np.inf)
    ahead, tied = _ahead(Groups(len(rows)).split(sale_of), delays)
    wins = np.clip((items[sale_of] - ahead) / tied, 0, 1)
    sold = round(wins.sum())
    return Replay(
        name, int(offer.sum()), float(wins @ sales["values"][rows]), sold, len(rows) - sold
    )


def _ahead(groups: Groups, keys: Floats) -> tuple[Floats, Floats]:
    """For each row, how many of its group have a lower key, and how many the same."""
    pairs = groups.numbers.astype(np.int64) << 32 | np.unique(keys, return_inverse=True)[1]
    in_order = np.sort(pairs)
    lower, start = np.searchsorted(in_order, pairs), np.searchsorted(in_order, pairs >> 32 << 32)
    return 1.0 * (lower - start), 1.0 * (np.searchsorted(in_order, pairs, side="right") - lower)
