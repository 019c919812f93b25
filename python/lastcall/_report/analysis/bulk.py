"""A plan of bulk orders."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lastcall._report.analysis.base import Analysis, Forecast
from lastcall._solvers.bulk import BULK

_MOST_RUNS = 20_000
"""With so many runs, a chance has a standard error of at most 0.35 points."""
_LEAST_RUNS = 20
_RUNS_OF_ALL_SALES, _DRAWS = 2_000_000, 200_000_000
"""What the runs of all the sales may come to: 16 MB of results, and about a second of draws."""


class BulkAnalysis(Analysis):
    kind = "orders"
    most_rows_to_replan = 5_000

    @cached_property
    def simulated_sales(self) -> NDArray[np.uint64]:
        """The items sold in each run, with a row for each sale."""
        sales, offers = max(self.sales.groups.count, 1), max(self.plans.offers, 1)
        runs = min(_MOST_RUNS, _RUNS_OF_ALL_SALES // sales, _DRAWS // offers)
        return BULK.items_sold(self.plans, max(runs, _LEAST_RUNS), self.run)

    @cached_property
    def forecast(self) -> Forecast:
        # If every item paid 1 and nothing had a cost, the revenue would be the number sold.
        sizes = self.sales["quantities"].astype(np.float64)
        counting = self.sales.changed(values=sizes, offer_cost=None, turn_away_cost=None)
        sold, items = self.score(counting, self.offer).each("revenue"), self.sales.each("items")
        short = (self.simulated_sales < items.astype(np.uint64)[:, None]).mean(axis=1)
        turned_away = self.plans.each("expected_turned_away")
        return Forecast(items.astype(np.float64), np.minimum(sold, items), turned_away, short)
