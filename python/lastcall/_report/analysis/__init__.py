"""What there is to know of a plan. Each kind of sale has its own `Analysis`."""

from lastcall._model.solver import Plans
from lastcall._report.analysis.base import Analysis
from lastcall._report.analysis.bulk import BulkAnalysis
from lastcall._report.analysis.pricing import PricingAnalysis
from lastcall._report.analysis.rounds import RoundsAnalysis
from lastcall._solvers.bulk import Bulk
from lastcall._solvers.pricing import Pricing
from lastcall._solvers.rounds import Rounds

__all__ = ["Analysis", "BulkAnalysis", "PricingAnalysis", "RoundsAnalysis", "analysis_of"]


def analysis_of(plans: Plans, threads: int | None) -> Analysis:
    kinds = {Bulk: BulkAnalysis, Rounds: RoundsAnalysis, Pricing: PricingAnalysis}
    own = (kind for solver, kind in kinds.items() if isinstance(plans.sales.solver, solver))
    return next(own, Analysis)(plans, threads)
