"""A plan of offers in waves."""

from functools import cached_property

import numpy as np

from lastcall._model.checks import Floats
from lastcall._model.solver import Plans, Sales
from lastcall._report.studies.plain import Change, Forecast, Study
from lastcall._report.thumbs import Lists, Thumb
from lastcall._solvers.rounds import ROUNDS

_LISTED = 10
"""The core gives the revenue of so many numbers of rounds."""
_SELDOM = 0.005
"""Waves that run out less often than this lose too little by it to mislead."""


class Waves(Study):
    kind = "waves"
    most_rows_to_replan = 5_000

    @cached_property
    def listed(self) -> Sales:
        return ROUNDS.one_round(self.sales)

    @property
    def most_rounds(self) -> int:
        return int(np.max(self.sales["rounds"], initial=1))

    @property
    def in_waves(self) -> bool:
        return self.most_rounds > 1

    @cached_property
    def course(self) -> Plans:
        """The figures of following the plan, and the `lists` of those for each round."""
        return ROUNDS.follow(self.plans, self.sales, self.run)

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast.of(self.course)

    @cached_property
    def each_round(self) -> dict[str, Floats]:
        """The figures of the first rounds, over all the sales."""
        return {name: each[: self.most_rounds] for name, each in self.course.lists.items()}

    @cached_property
    def revenue_by_rounds(self) -> Floats:
        """The total if no sale had more than one round, than two, and so on."""
        listed = np.minimum(self.sales.each("rounds"), _LISTED)
        starts, most = np.cumsum(listed) - listed, np.arange(1, min(self.most_rounds, _LISTED) + 1)
        places = starts[:, None] + np.minimum(most, listed[:, None]) - 1
        totals: Floats = self.plans.lists["revenue_by_rounds"][places].sum(axis=0)
        return totals

    @property
    def wins(self) -> Floats:
        return ROUNDS.score_wave(self.plans, self.run).columns["win_probability"]

    def thumbs(self) -> list[Thumb]:
        if not self.in_waves:
            return super().thumbs()
        name, everyone = Lists(self.listed, self.run).everyone()
        at_once = self.thumb(f"{name}, in one wave", everyone)
        best = max(float(self.revenue_by_rounds[0]), at_once.revenue)
        thumbs = [at_once, Thumb("The best single wave that was found", None, best)]
        waves = {"one offer for each item left": False, "enough offers to expect a sell-out": True}
        for size, to_fill in waves.items():
            revenue = ROUNDS.revenue_by_value(self.sales, self.run, to_fill=to_fill)
            if revenue is not None:
                thumbs.append(Thumb(f"In each round, {size}, by value", None, revenue))
        return thumbs

    def kept(self, change: Change) -> Plans:
        return ROUNDS.follow(self.plans, change.of(self.sales), self.run)

    def foresees(self, kept: Plans) -> bool:
        return kept.total("stranded") <= _SELDOM * self.sales.groups.count
