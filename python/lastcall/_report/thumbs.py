"""What the usual rules of thumb would earn, under the rules that the plan keeps."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall import _core
from lastcall._model import baselines, rules
from lastcall._model.checks import Floats, Mask
from lastcall._model.solver import Sales


class Thumb(NamedTuple):
    """Another way to run the sale."""

    name: str
    offers: int | None
    """None where their number is not fixed, or not known."""
    revenue: float
    is_simulated: bool = False


class Lists:
    """The lists that go down a ranking of `sales` for as long as the rules allow."""

    def __init__(self, sales: Sales, run: _core.Limits) -> None:
        self.sales, self.run = sales, run
        self.sizes: Floats | float = sales.arguments.get("quantities", 1.0) * 1.0
        self.is_bulk = "quantities" in sales.arguments

    def usual(self, offers: NDArray[np.int64]) -> Iterator[tuple[str, Mask]]:
        """Each with its name. The plan has so many `offers` in each sale."""
        sales, value = self.sales, "value per item" if self.is_bulk else "value"
        yield self.everyone()
        one_each = (
            "Orders until they cover the stock" if self.is_bulk else "One offer for each item"
        )
        yield f"{one_each}, by {value}", self.until(self.by_value, self.sizes, sales.each("items"))
        enough = f"Enough offers to expect a sell-out, by {value}"
        yield enough, self.to_fill(self.by_value)
        worths = sales["values"] / self.sizes * sales["probabilities"]
        yield f"{enough} × chance", self.to_fill(self._ranked(worths))
        if not offers.any():
            return
        alike = self.until(self.by_value, 1.0, offers)
        yield f"As many offers as the plan, by {value}", alike
        if sales.groups.count == 1:
            top = _round_number(2 * int(offers[0]))
            if (longer := self.until(self.by_value, 1.0, [top])).sum() == top:
                yield f"The top {top:,} by {value}", longer
        elif (longer := self.until(self.by_value, 1.0, 2 * offers)).sum() > alike.sum():
            yield f"Up to twice as many offers, by {value}", longer

    def everyone(self) -> tuple[str, Mask]:
        offer = baselines.everyone(self.sales) | self.sales.marked("include")
        if baselines.keeps_rules(self.sales, offer):
            return "Offer to everyone", offer
        name = f"As many offers as allowed, by value{' per item' * self.is_bulk}"
        return name, self.until(self.by_value, 0.0, np.ones(self.sales.groups.count))

    def to_fill(self, ranked: NDArray[np.uintp]) -> Mask:
        demand = self.sales["probabilities"] * self.sizes
        return self.until(ranked, demand, self.sales.each("items"))

    def until(self, ranked: NDArray[np.uintp], weights: Floats | float, needs: ArrayLike) -> Mask:
        """The offers down a ranking, until their `weights` meet what each sale `needs`."""
        sales, sharing = self.sales, None
        if "max_per_customer" in sales.arguments:
            most = rules.limit_of_each(sales.arguments).astype(np.uintp)
            sharing = sales["customer"].numbers, most
        given = sales.for_core()
        kept = {name: given[name] for name in ("max_offers", "include") if name in given}
        targets = np.asarray(needs, np.float64)
        return _core.down_the_ranking(
            sales.groups, self.run, ranked, weights, targets, sharing, **kept
        )

    @cached_property
    def by_value(self) -> NDArray[np.uintp]:
        return self._ranked(self.sales["values"] / self.sizes)

    def _ranked(self, scores: Floats) -> NDArray[np.uintp]:
        """Those who may be asked and could pay something. The likelier wins a tie."""
        chances = self.sales["probabilities"]
        rows = np.flatnonzero(baselines.everyone(self.sales) & (scores > 0) & (chances > 0))
        return rows[np.lexsort((-chances[rows], -scores[rows]))].astype(np.uintp)


def _round_number(least: int) -> int:
    """The first of 1, 2, 5, 10, 20, 50 and so on that is at least so large."""
    unit: int = 10 ** (len(str(least)) - 1)
    return next(step * unit for step in (1, 2, 5, 10) if step * unit >= least)
