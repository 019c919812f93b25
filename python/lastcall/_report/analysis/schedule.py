"""A timetable of offers that stay open."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lastcall._model.checks import Floats, Mask
from lastcall._model.rules import are_shared
from lastcall._model.solver import Plans, Sales
from lastcall._model.times import in_seconds
from lastcall._report.analysis.base import Analysis, Change, Forecast
from lastcall._solvers.baselines import Baseline
from lastcall._solvers.day import allowances, with_standby
from lastcall._solvers.schedule import Schedule, chance_open, deadlines, items_left, total_left

if TYPE_CHECKING:
    from lastcall._tables.clock import Clock

_MOST_BATCHES = 40
"""So many fill a printed page."""


class ScheduleAnalysis(Analysis):
    kind = "timetable"
    most_rows_to_replan = 5_000

    @property
    def in_waves(self) -> bool:
        return True

    @property
    def solver(self) -> Schedule:
        assert isinstance(self.sales.solver, Schedule), "that is how this analysis was chosen"
        return self.sales.solver

    @property
    def is_shared(self) -> bool:
        return are_shared(self.sales.arguments)

    @cached_property
    def one_wave(self) -> Sales:
        return self.solver.one_wave(self.sales)

    @cached_property
    def left_out(self) -> Mask:
        if not self.is_shared:
            return super().left_out
        customers = self.sales["customer"]
        has_room = allowances(self.sales)[0] > customers.tally(self.offer)
        left_out: Mask = super().left_out & has_room[customers.numbers]
        return left_out

    @property
    def items(self) -> int:
        return total_left(self.sales)

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast.of(self.plans, items_left(self.sales))

    @property
    def clock(self) -> "Clock":
        assert self.table, "a timetable is explained only from a table"
        clock: Clock = self.table.request.situation.clock
        return clock

    @property
    def send_after(self) -> Floats:
        return self.plans.columns["send_after"]

    @property
    def last_deadline(self) -> float:
        return float(deadlines(self.sales).max(initial=0))

    @cached_property
    def largest_sale(self) -> tuple[int, Sales, Floats]:
        """The number of the sale that earns most, that sale, and its timetable."""
        number = int(np.argmax(self.plans.each("revenue")))
        rows = np.flatnonzero(self.sales.groups.numbers == number)
        return number, self.sales.select(rows), self.send_after[rows]

    def batches(self) -> list[tuple[float, int, float | None]]:
        """The first send times, each with its offers and, for one sale, its chance of going out."""
        times, sizes = np.unique(self.send_after[self.send_after >= 0], return_counts=True)
        times, sizes = times[:_MOST_BATCHES], sizes[:_MOST_BATCHES]
        chances = [None] * len(times)
        if not self.is_table:
            chances = chance_open(self.sales, self.send_after, times, self.run).tolist()
        return list(zip(times.tolist(), sizes.tolist(), chances, strict=True))

    def baselines(self) -> list[Baseline]:
        once = replace(self.sales["timing"], every=self.last_deadline or 1.0)
        wave = self.sales.changed(timing=once).plan(self.run)
        single = Baseline(
            "The best single wave that was found", None, wave.revenue, wave.is_simulated
        )
        if self.is_shared:  # The other two would break the limits.
            return [single]
        name, size = "The best fixed batches", self.plans.each("batch_size")
        if self.is_table:
            name += " for each sale"
        elif size[0]:
            interval = self.clock.length(in_seconds(self.plans.each("batch_interval"))[0])
            name += f": {size[0]:,} every {interval}"
        found = [Baseline(name, None, self.plans.total("batch_revenue")), single]
        if "max_offers" not in self.sales.arguments:
            everyone = np.where(self.one_wave.barred, np.nan, 0.0)
            at_once = self.solver.follow(self.sales, everyone, self.run)
            found.append(Baseline("Offer to everyone now", None, at_once.revenue))
        return found

    def score_after(self, change: Change) -> Plans:
        return self.solver.follow(change.of(self.sales), with_standby(self.plans), self.run)
