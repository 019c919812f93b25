"""What there is to know of a plan. Each kind of sale has its own `Analysis`."""

from typing import TYPE_CHECKING

from lastcall._model.solver import Plans
from lastcall._report.analysis.base import Analysis
from lastcall._report.analysis.bulk import BulkAnalysis
from lastcall._report.analysis.pricing import PricingAnalysis
from lastcall._report.analysis.rounds import RoundsAnalysis
from lastcall._report.analysis.schedule import ScheduleAnalysis
from lastcall._solvers.bulk import Bulk
from lastcall._solvers.pricing import Pricing
from lastcall._solvers.rounds import Rounds
from lastcall._solvers.schedule import Schedule

if TYPE_CHECKING:
    from lastcall._tables.frame import Frame

__all__ = [
    "Analysis",
    "BulkAnalysis",
    "PricingAnalysis",
    "RoundsAnalysis",
    "ScheduleAnalysis",
    "analysis_of",
]


def analysis_of(plans: Plans, threads: int | None, table: "Frame") -> Analysis:
    kinds = {
        Bulk: BulkAnalysis,
        Rounds: RoundsAnalysis,
        Pricing: PricingAnalysis,
        Schedule: ScheduleAnalysis,
    }
    own = (kind for solver, kind in kinds.items() if isinstance(plans.sales.solver, solver))
    return next(own, Analysis)(plans, threads, table)
