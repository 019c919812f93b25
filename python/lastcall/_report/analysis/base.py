"""A plan of plain sales, which may share customers. The other kinds say how they differ."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lastcall import _core
from lastcall._model.checks import Counts, Floats, Mask
from lastcall._model.formatting import shortened
from lastcall._model.groups import Rows
from lastcall._model.limits import limits
from lastcall._model.solver import Plans, Sales
from lastcall._solvers.baselines import Baseline, everyone, in_full

if TYPE_CHECKING:
    from lastcall._tables.frame import Frame

_LONGEST_NAME = 80
"""A longer name is no longer read as one, and a few hundred of them would swell the page."""


class Forecast(NamedTuple):
    """What to expect, with an entry for each sale."""

    items: Floats
    sold: Floats
    turned_away: Floats
    short: Floats
    """The chance that an item is left."""

    @classmethod
    def of(cls, plans: Plans, left: Counts | None = None) -> "Forecast":
        """A sale that is under way has fewer items `left` than it began with."""
        items = (plans.sales.each("items") if left is None else left).astype(np.float64)
        short = np.where(items > 0, np.maximum(1 - plans.each("sellout_probability"), 0), 0)
        return cls(items, plans.each("expected_sold"), plans.each("expected_turned_away"), short)

    @property
    def unsold(self) -> Floats:
        return np.maximum(self.items - self.sold, 0)


@dataclass(frozen=True)
class Change:
    """A change to the sales. With nothing set, the sale is only planned again."""

    one_more: str | None = None
    """The count that is higher by one."""
    scale: float = 1.0
    """What every chance of accepting is multiplied by, up to 1."""

    def of(self, sales: Sales) -> Sales:
        """The changed sales. A change keeps them valid, so they are not checked again."""
        changed: dict[str, Any] = {"method": "auto"} if "method" in sales.arguments else {}
        if self.one_more:
            changed[self.one_more] = sales[self.one_more] + 1
        if self.scale != 1:
            name = "probabilities" if "probabilities" in sales.arguments else "probability"
            changed[name] = np.minimum(sales[name] * self.scale, 1)
        return replace(sales, arguments=sales.arguments | changed)


class Analysis:
    """A plan, and the answers that depend on the kind of sale."""

    kind = "plain"
    most_rows_to_replan = 1_000_000
    """Of a longer table, only a sample of the sales is planned again. This takes about a second."""

    def __init__(self, plans: Plans, threads: int | None, table: "Frame | None" = None) -> None:
        self.table = table
        self.plans, self.sales, self.offer = plans, plans.sales, plans.offer
        self.is_table = self.sales.groups.group_of is not None
        self.run = limits(threads=threads)

    def customer_names(self, rows: Rows) -> list[str]:
        assert self.table, "only the plan of a table has names"
        return [shortened(name, _LONGEST_NAME) for name in self.table.customer_names(rows)]

    def sale_names(self, sales: Rows, longest: int = _LONGEST_NAME) -> list[str]:
        if not (self.table and self.is_table):
            return [""] * len(sales)
        return [shortened(name, longest) for name in self.table.sale_names(sales)]

    @property
    def in_waves(self) -> bool:
        """Whether more offers may follow those that go out now."""
        return False

    @property
    def items(self) -> int:
        """The items that are on sale, over all the sales."""
        return self.sales.total("items")

    @cached_property
    def one_wave(self) -> Sales:
        """The sales as one wave of offers at fixed values, which is what `score` takes."""
        return self.sales

    def score(self, one_wave: Sales, offer: Mask) -> Plans:
        """The figures of any offer to `one_wave`, or to a variant of it."""
        return one_wave.solver.score(one_wave, offer, self.run)

    def baseline(self, name: str, offer: Mask, one_wave: Sales | None = None) -> Baseline:
        return Baseline.of(name, one_wave or self.one_wave, offer, self.run)

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast.of(self.plans)

    @cached_property
    def acceptances(self) -> Floats:
        """The chance of each number of acceptances to the offers that go out now."""
        return _core.pmf(self.one_wave["probabilities"][self.offer], self.run)

    @property
    def wins(self) -> Floats | None:
        """Each row's chance of getting an item from the offers that go out now, if it is known."""
        return self.plans.columns.get("win_probability")

    @property
    def amounts(self) -> Floats:
        """What each row is asked to pay."""
        values: Floats = self.one_wave["values"]
        return values

    @cached_property
    def left_out(self) -> Mask:
        """Those with no offer who may be asked, and could get an item."""
        wanted: Mask = self.one_wave["probabilities"] > 0
        return everyone(self.one_wave) & ~self.offer & wanted

    @property
    def bid_price(self) -> float | None:
        """The value above which one more offer would pay, if that is why there are no more."""
        given = self.sales.arguments
        has_own_costs = "offer_cost" in given or np.ndim(given.get("turn_away_cost", 0))
        if self.is_table or "bid_price" not in self.plans.figures or has_own_costs:
            return None
        price, others = self.plans.total("bid_price"), self.amounts[self.left_out]
        is_full = self.plans.offers >= given.get("max_offers", math.inf)
        explains = len(others) and (is_full or others.max() <= price)
        return price if explains and 0 < price < math.inf else None

    def baselines(self) -> list[Baseline]:
        return in_full(self.plans, self.one_wave, self.run)

    def score_after(self, change: Change) -> Plans:
        """The figures of this very plan after a change."""
        return self.score(change.of(self.one_wave), self.offer)

    def plan_covers(self, scored: Plans) -> bool:
        """Whether the plan says what to do in a changed sale, given its figures there."""
        return True

    def changed(self, change: Change) -> Sales:
        """The sales to plan again after a change. They have the same numbers."""
        return change.of(self.sales)
