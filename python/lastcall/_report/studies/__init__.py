"""What there is to know of a plan. Each kind of sale has its own `Study`."""

from lastcall._model.solver import Plans
from lastcall._report.studies.orders import Orders
from lastcall._report.studies.plain import Study
from lastcall._report.studies.prices import Prices
from lastcall._report.studies.waves import Waves
from lastcall._solvers.bulk import Bulk
from lastcall._solvers.pricing import Pricing
from lastcall._solvers.rounds import Rounds

__all__ = ["Orders", "Prices", "Study", "Waves", "study_of"]


def study_of(plans: Plans, threads: int | None) -> Study:
    kinds = {Bulk: Orders, Rounds: Waves, Pricing: Prices}
    own = (kind for solver, kind in kinds.items() if isinstance(plans.sales.solver, solver))
    return next(own, Study)(plans, threads)
