"""One figure that shows why a plan is what it is. It needs the `plot` extra."""

from numpy.typing import ArrayLike

import lastcall
from lastcall import _report
from lastcall._model import checks, labels
from lastcall._model.limits import limits
from lastcall._model.solver import Plans
from lastcall._report.analysis import Analysis
from lastcall._solvers.single import SINGLE

_report.require(_report.FOR_PICTURES, "lastcall.plot", ImportError)

from matplotlib.figure import Figure  # noqa: E402

from lastcall._report import figures  # noqa: E402

__all__ = ["draw"]


def draw(
    values: ArrayLike,
    probabilities: ArrayLike,
    plan: lastcall.Plan,
    *,
    offer_cost: ArrayLike = 0.0,
    turn_away_cost: ArrayLike = 0.0,
    priority: ArrayLike | None = None,
    title: str | None = None,
) -> Figure:
    """Draw who gets the offer, what more or fewer offers would earn, and how many will accept.

    The revenue curve adds customers whatever the campaign rules say, so it shows what they cost.

    Parameters
    ----------
    values, probabilities, offer_cost, turn_away_cost, priority
        What `plan` was solved with.
    plan
        The result of `lastcall.solve`.
    title
        Shown as written, in place of the plan's offers, items and revenue.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it; `savefig` writes it. Its size does not grow with the customers.

    Examples
    --------
    >>> import lastcall.plot
    >>> values, probabilities = [30, 11, 10], [0.2, 0.6, 1.0]
    >>> figure = lastcall.plot.draw(values, probabilities, lastcall.solve(values, probabilities))
    >>> figure.get_suptitle()
    '2 offers for 1 item: expected revenue 12.00'
    """
    given = {"values": values, "probabilities": probabilities, "offer_cost": offer_cost}
    given |= {"turn_away_cost": turn_away_cost} | (
        {} if priority is None else {"priority": priority}
    )
    labels.check_order(given)
    plans = _checked(given, plan)
    return figures.picture(Analysis(plans, None), title)


def _checked(given: dict[str, ArrayLike], plan: lastcall.Plan) -> Plans:
    """The plan with its sale, once it is clear that the picture would be of this very plan."""
    try:
        sale = SINGLE.check({**given, "items": plan.items})
    except lastcall.InputError as error:
        if error.argument in ("offer_cost", "turn_away_cost") and not error.positions:
            raise lastcall.InputError(
                f"{error.argument} must be one number, or one a customer"
            ) from None
        raise
    checks.same_length("offer", plan.offer, sale.groups.size)
    scored = SINGLE.score(sale, plan.offer, limits())
    size = sum(abs(scored.total(name)) for name in ("gross_revenue", "revenue"))
    if not abs(scored.revenue - plan.revenue) <= 1e-6 * size:
        raise lastcall.InputError(
            f"plan earns {plan.revenue}, but {scored.revenue} with these arguments: "
            "pass the values, probabilities and offer_cost that it was solved with, "
            "and any turn_away_cost and priority"
        )
    own = {"revenue": plan.revenue, "bid_price": plan.bid_price}
    return Plans(sale, scored.figures | own, scored.columns)
