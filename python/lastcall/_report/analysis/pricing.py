"""A plan of prices. Once they are set, the sale is a plain one."""

from functools import cached_property

import numpy as np

from lastcall._model.checks import LARGEST, Floats, Mask
from lastcall._model.groups import Groups
from lastcall._model.solver import Sales
from lastcall._report.analysis import demand
from lastcall._report.analysis.base import Analysis, Change
from lastcall._solvers.baselines import Baseline, Rankings
from lastcall._solvers.pricing import PRICING
from lastcall._solvers.single import SINGLE

_PRICE_FACTORS = np.array([0.8, 0.9, 0.95, 0.98, 1, 1.02, 1.05, 1.1, 1.2])
"""A fifth more or less demand moves the best prices by a few percent."""


class PricingAnalysis(Analysis):
    kind = "prices"
    most_rows_to_replan = 10_000

    @cached_property
    def _offers(self) -> tuple[Floats, Floats, Mask]:
        """The plan's prices and chances, and the best that there are for those with no offer."""
        sales, offer = self.sales, self.offer
        prices, chances = (
            np.nan_to_num(self.plans.columns["price"]),
            self.plans.columns["probability"],
        )
        bids = self.score(self._plain(prices, chances, offer), offer).each("bid_price")
        bids = np.where(np.isfinite(bids), bids, 0)[sales.groups.numbers]
        others, their_chances, is_open = demand.best_offers(sales, bids, self.run)
        if demand.is_menu(sales):
            is_open &= (sales["customer"].tally(offer) == 0)[sales["customer"].numbers]
        return (
            np.where(offer, prices, others),
            np.where(offer, chances, their_chances),
            offer | is_open,
        )

    @property
    def amounts(self) -> Floats:
        return self._offers[0]

    @cached_property
    def one_wave(self) -> Sales:
        return self._plain(*self._offers)

    def baselines(self) -> list[Baseline]:
        single = "The best single price" + " of each sale" * self.is_table
        alone = self._plain(*demand.best_offers(self.sales, 0.0, self.run))
        lists, own = Rankings(alone, self.run), "each at their own best price"
        (name, everyone), enough = lists.everyone(), lists.to_sell_out(lists.by_value)
        return [
            Baseline(single, None, self.plans.total("single_price_revenue")),
            self.baseline(f"{name}, {own}", everyone, alone),
            self.baseline(f"Enough offers to expect a sell-out, {own}", enough, alone),
        ]

    def changed(self, change: Change) -> Sales:
        if change.scale == 1 or demand.is_menu(self.sales):
            return change.of(self.sales)
        return change.of(self._as_menus)

    @cached_property
    def _as_menus(self) -> Sales:
        """Menus of prices near the plan's, since the core has no curve with scaled chances."""
        sales, size = self.sales, self.sales.groups.size
        prices = np.clip(np.outer(_PRICE_FACTORS, self.amounts), *demand.limits(sales))
        prices = np.sort(np.clip(prices, -LARGEST, LARGEST), axis=0)
        chances = np.array([demand.chances(sales, each, self.run) for each in prices])
        chances[1:][prices[1:] == prices[:-1]] = np.nan
        rows = np.repeat(np.arange(size), len(_PRICE_FACTORS))
        wide, names = sales.select(rows), {option.name for option in PRICING["menu"].options}
        arguments = {name: wide[name] for name in names & wide.arguments.keys()}
        arguments |= {"price": prices.T.ravel(), "probability": chances.T.ravel()}
        arguments["customer"] = Groups(len(rows)).split(rows)
        return Sales(PRICING["menu"], wide.groups, arguments)

    def _plain(self, prices: Floats, chances: Floats, is_open: Mask) -> Sales:
        """The plain sales in which only the open rows may get an offer, at these prices."""
        sales, names = self.sales, {option.name for option in SINGLE.options}
        arguments = {name: sales[name] for name in names & sales.arguments.keys()}
        values = np.clip(prices - sales.arguments.get("unit_cost", 0.0), -LARGEST, LARGEST)
        arguments |= {"values": values, "probabilities": chances, "method": "auto"}
        arguments["exclude"] = sales.barred | ~is_open
        return Sales(SINGLE, sales.groups, arguments)
