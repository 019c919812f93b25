"""What a seller would earn without a solver, by the usual rules of thumb."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall import _core
from lastcall._model import rules
from lastcall._model.checks import Floats, Mask
from lastcall._model.solver import Plans, Sales

_FACTS = ("priority", "max_per_customer", "opted_out")
"""These rules describe the sale. The seller could not choose to drop them."""


class Baseline(NamedTuple):
    """Another way to run the sale."""

    name: str
    offers: int | None
    """None where their number is not fixed, or not known."""
    revenue: float
    is_simulated: bool = False

    @classmethod
    def of(cls, name: str, sales: Sales, offer: Mask, run: _core.Limits) -> "Baseline":
        scored = sales.solver.earnings(sales, offer, run)
        return cls(name, scored.offers, scored.revenue, scored.is_simulated)


def everyone(sales: Sales) -> Mask:
    """All who are not barred, but for orders that are larger than the whole stock."""
    offer = ~sales.barred
    if "quantities" in sales.arguments:
        offer &= sales["quantities"] <= sales.each("items").astype(np.uint64)[sales.groups.numbers]
    return offer


def without_rules(plans: Plans, plan: Callable[[Sales], Plans]) -> Plans | None:
    """What `plan` gives without the rules that the seller could drop, if there are any."""
    sales = plans.sales
    if not (dropped := [rule for rule in sales.rules_in_force if rule not in _FACTS]):
        return None
    # Without the rules, a sale may be too large to enumerate.
    method = "auto" if sales["method"] == "exhaustive" else sales["method"]
    return plan(sales.changed(**dict.fromkeys(dropped), method=method))


def in_brief(plans: Plans, unrestricted: Plans | None, run: _core.Limits) -> list[Baseline]:
    """The few lists for a summary."""
    sales = plans.sales
    if "quantities" in sales.arguments:
        lists = {"everyone who fits": everyone(sales)}
    else:
        items = sales["items"]
        top = f"the top {items:,}" if isinstance(items, int) else "one offer an item"
        lists = {"everyone": everyone(sales), f"{top} by value": Rankings(sales, run).top()}
    limits_lists = {"max_offers", "include", "exclude"} & sales.arguments.keys()
    if unrestricted and sales.accounts and not limits_lists:
        lists["the plan that ignores the costs"] = unrestricted.offer
    return _scored(lists.items(), sales, run) + _best_assignment(
        "one offer an item, at best", plans
    )


def in_full(plans: Plans, sales: Sales, run: _core.Limits) -> list[Baseline]:
    """The lists for a page, which keep the rules as they go down a ranking of the `sales`."""
    found = _scored(Rankings(sales, run).usual(plans.each("offers")), sales, run)
    return found + _best_assignment("One offer for each item, best matched", plans)


def _scored(lists: Iterable[tuple[str, Mask]], sales: Sales, run: _core.Limits) -> list[Baseline]:
    """A list that breaks a rule is no fair comparison, and is left out."""
    kept = ((name, offer) for name, offer in lists if not sales.rules_broken_by(offer))
    return [Baseline.of(name, sales, offer, run) for name, offer in kept]


def _best_assignment(name: str, plans: Plans) -> list[Baseline]:
    """Only sales that share customers have one, and only if the search had time to find it."""
    if math.isnan(revenue := float(np.sum(plans.figures.get("assignment_revenue", math.nan)))):
        return []
    return [Baseline(name, int(plans.total("assignment_offers")), revenue)]


class Rankings:
    """The lists that go down a ranking of the customers of `sales`."""

    def __init__(self, sales: Sales, run: _core.Limits) -> None:
        self.sales, self.run = sales, run
        self.sizes: Floats | float = sales.arguments.get("quantities", 1.0) * 1.0
        self.is_bulk = "quantities" in sales.arguments

    def top(self) -> Mask:
        """As many customers as each sale has items, by value, and also all who are included."""
        sales = self.sales
        values, groups, items = sales["values"], sales.groups, sales.each("items")
        allowed = ~sales.barred
        # Sorting is the slow part. It is not needed in a sale with an item for everyone, nor
        # below the last winner of one long list.
        crowded = contenders = allowed & (groups.tally(allowed) > items)[groups.numbers]
        if groups.count == 1 and crowded.any() and items[0]:
            contenders = crowded & (values >= np.partition(values[crowded], -items[0])[-items[0]])
        ranked = self._sorted(contenders, values)
        best = _core.down_the_ranking(groups, self.run, ranked, 1.0, items.astype(float), None)
        return best | (allowed & ~crowded) | sales.marked("include")

    def usual(self, offers: NDArray[np.int64]) -> Iterator[tuple[str, Mask]]:
        """Each list with its name. The plan has so many `offers` in each sale."""
        sales, value = self.sales, "value per item" if self.is_bulk else "value"
        yield self.everyone()
        one_each = (
            "Orders until they cover the stock" if self.is_bulk else "One offer for each item"
        )
        yield f"{one_each}, by {value}", self.until(self.by_value, self.sizes, sales.each("items"))
        enough = f"Enough offers to expect a sell-out, by {value}"
        yield enough, self.to_sell_out(self.by_value)
        expected_values = sales["values"] / self.sizes * sales["probabilities"]
        yield f"{enough} × chance", self.to_sell_out(self._ranked(expected_values))
        if not offers.any():
            return
        as_many = self.until(self.by_value, 1.0, offers)
        yield f"As many offers as the plan, by {value}", as_many
        if sales.groups.count == 1:
            top = _round_number(2 * int(offers[0]))
            if (longer := self.until(self.by_value, 1.0, [top])).sum() == top:
                yield f"The top {top:,} by {value}", longer
        elif (longer := self.until(self.by_value, 1.0, 2 * offers)).sum() > as_many.sum():
            yield f"Up to twice as many offers, by {value}", longer

    def everyone(self) -> tuple[str, Mask]:
        offer = everyone(self.sales) | self.sales.marked("include")
        if not self.sales.rules_broken_by(offer):
            return "Offer to everyone", offer
        name = f"As many offers as allowed, by value{' per item' * self.is_bulk}"
        return name, self.until(self.by_value, 0.0, np.ones(self.sales.groups.count))

    def to_sell_out(self, ranked: NDArray[np.uintp]) -> Mask:
        demand = self.sales["probabilities"] * self.sizes
        return self.until(ranked, demand, self.sales.each("items"))

    def until(self, ranked: NDArray[np.uintp], weights: Floats | float, needs: ArrayLike) -> Mask:
        """The offers that the rules allow, until their `weights` meet what each sale `needs`."""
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
        """Those who may be asked and could pay something."""
        could_pay = (scores > 0) & (self.sales["probabilities"] > 0)
        return self._sorted(everyone(self.sales) & could_pay, scores)

    def _sorted(self, chosen: Mask, scores: Floats) -> NDArray[np.uintp]:
        """The chosen rows from the highest score down. The likelier wins a tie."""
        rows, chances = np.flatnonzero(chosen), self.sales["probabilities"]
        return rows[np.lexsort((-chances[rows], -scores[rows]))].astype(np.uintp)


def _round_number(least: int) -> int:
    """The first of 1, 2, 5, 10, 20, 50 and so on that is at least so large."""
    unit: int = 10 ** (len(str(least)) - 1)
    return next(step * unit for step in (1, 2, 5, 10) if step * unit >= least)
