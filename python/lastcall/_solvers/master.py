"""The master problem of a joint plan, on HiGHS. `rust/core/src/solvers/joint/master.rs` poses it.

The core calls this from its own threads. HiGHS keeps a scheduler for each thread, so what is set
here never meets the caller's own use of it.
"""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from lastcall._model.checks import Floats, Mask

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "threads": 1,
    # Presolve would throw the basis away.
    "presolve": "off",
    "solver": "simplex",
    # HiGHS then takes the primal method after new columns, and the dual one after new bounds.
    "simplex_strategy": 0,
    # The method is stopped and resumed, and each stop would undo the progress on perturbed costs.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    # Every coefficient is 1.
    "simplex_scale_strategy": 0,
}


class Solution(NamedTuple):
    pivots: int
    optimum: tuple[Floats, Floats] | None
    """The weight of each column and the dual of each row, unless the pivots ran out."""


class Master:
    """Weights on lists that add up to 1 in each sale, and keep each customer within their limit."""

    def __init__(self, sales: int, limits: NDArray[np.uintp]) -> None:
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, setting in _OPTIONS.items():
            self.highs.setOptionValue(name, setting)
        lower = np.r_[np.ones(sales), np.full(len(limits), -np.inf)]
        upper, nothing = np.r_[np.ones(sales), limits], np.zeros(0, np.int32)
        self.highs.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))

    def solve(
        self,
        pivots: int,
        *,
        revenues: Floats,
        starts: NDArray[np.int32],
        rows: NDArray[np.int32],
        allowed: Mask,
    ) -> Solution | None:
        """Changes the columns, and goes on from the last basis. None is a failure."""
        highs = self.highs
        if count := len(revenues):
            bounds = np.zeros(count), np.full(count, np.inf)
            highs.addCols(count, -revenues, *bounds, len(rows), starts, rows, np.ones(len(rows)))
        if count := len(allowed):
            bounds = np.zeros(count), np.where(allowed, np.inf, 0.0)
            highs.changeColsBounds(count, np.arange(count, dtype=np.int32), *bounds)
        highs.setOptionValue("simplex_iteration_limit", pivots)
        highs.run()
        status, pivots = highs.getModelStatus(), highs.getInfo().simplex_iteration_count
        if status == highspy.HighsModelStatus.kIterationLimit:
            return Solution(pivots, None)
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        return Solution(pivots, (np.array(solution.col_value), -np.array(solution.row_dual)))
