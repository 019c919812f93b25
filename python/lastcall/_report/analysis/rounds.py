"""A plan of offers in waves."""

from functools import cached_property

import numpy as np

from lastcall._model.checks import Floats
from lastcall._model.solver import Plans, Sales
from lastcall._report.analysis.base import Analysis, Change, Forecast
from lastcall._solvers.baselines import Baseline, Rankings
from lastcall._solvers.rounds import ROUNDS

_RARELY = 0.005
"""Waves that run out less often than this lose too little by it to mislead."""


class RoundsAnalysis(Analysis):
    kind = "waves"
    most_rows_to_replan = 5_000

    @cached_property
    def one_wave(self) -> Sales:
        return ROUNDS.one_round(self.sales)

    @property
    def most_rounds(self) -> int:
        return int(np.max(self.sales["rounds"], initial=1))

    @property
    def in_waves(self) -> bool:
        return self.most_rounds > 1

    @cached_property
    def outcome(self) -> Plans:
        """The figures of following the plan, and the `lists` of those for each round."""
        return ROUNDS.follow(self.plans, self.sales, self.run)

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast.of(self.outcome)

    @cached_property
    def each_round(self) -> dict[str, Floats]:
        """The figures of the first rounds, over all the sales."""
        return {name: each[: self.most_rounds] for name, each in self.outcome.lists.items()}

    @cached_property
    def revenue_by_rounds(self) -> Floats:
        """The total if no sale had more than one round, than two, and so on."""
        totals: Floats = ROUNDS.revenue_by_rounds(self.plans).sum(axis=0)
        return totals

    @property
    def wins(self) -> Floats:
        return ROUNDS.score_wave(self.plans, self.run).columns["win_probability"]

    def baselines(self) -> list[Baseline]:
        if not self.in_waves:
            return super().baselines()
        name, everyone = Rankings(self.one_wave, self.run).everyone()
        at_once = self.baseline(f"{name}, in one wave", everyone)
        best = max(float(self.revenue_by_rounds[0]), at_once.revenue)
        baselines = [at_once, Baseline("The best single wave that was found", None, best)]
        waves = {"one offer for each item left": False, "enough offers to expect a sell-out": True}
        for size, to_fill in waves.items():
            revenue = ROUNDS.revenue_by_value(self.sales, self.run, to_fill=to_fill)
            if revenue is not None:
                baselines.append(Baseline(f"In each round, {size}, by value", None, revenue))
        return baselines

    def score_after(self, change: Change) -> Plans:
        return ROUNDS.follow(self.plans, change.of(self.sales), self.run)

    def plan_covers(self, scored: Plans) -> bool:
        return scored.total("stranded") <= _RARELY * self.sales.groups.count
