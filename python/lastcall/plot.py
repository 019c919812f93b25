"""One figure that shows why a plan is what it is. It needs the `plot` extra."""

import io

import numpy as np
from numpy.typing import ArrayLike, NDArray

import lastcall
from lastcall._model import checks, labels
from lastcall._model.limits import limits
from lastcall._model.solver import Sales
from lastcall._solvers.single import SINGLE

try:
    from matplotlib import ticker
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError("plots need matplotlib: pip install matplotlib") from error

__all__ = ["draw"]

Floats = NDArray[np.float64]

_CHOSEN, _OTHER, _TOO_MANY, _INK = "#0b6bb5", "#b4b9bf", "#d9730d", "#30353a"
_PIXELS = 300
"""Customers closer than this fraction of an axis are drawn as one dot."""


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook, whether or not pyplot has been set up."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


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
    sale = _checked(given, plan)
    labels.check_order(None, "columns", **given)
    worth, chance = sale["values"], sale["probabilities"]

    figure = _Figure(figsize=(11, 5.6), dpi=110, layout="constrained")
    halves = figure.add_gridspec(1, 2)
    left, right = (figure.add_subfigure(halves[side]) for side in (0, 1))
    _customers(left.add_subplot(), worth, chance, plan)
    _revenue(right.add_subplot(2, 1, 1), sale, plan)
    _acceptances(right.add_subplot(2, 1, 2), chance[plan.offer], plan)
    for half in left, right:
        half.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9, columnspacing=1)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    headline = f"{_count(int(plan.offer.sum()), 'offer')} for {_count(plan.items, 'item')}"
    figure.suptitle(
        f"{headline}: expected revenue {_amount(plan.revenue)}" if title is None else title,
        fontweight="bold",
        parse_math=False,
        usetex=False,
    )
    return figure


def _checked(given: dict[str, ArrayLike], plan: lastcall.Plan) -> Sales:
    """The sale, once it is clear that the picture would be of this very plan."""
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
    return sale


def _customers(axes: Axes, values: Floats, probabilities: Floats, plan: lastcall.Plan) -> None:
    # Where a few values dwarf the rest, a linear axis would flatten everyone else into a line.
    skewed = len(values) > 0 and values.min() > 0 and values.max() > 30 * np.median(values)
    heights = np.log(values) if skewed else values
    crowded = len(values) > 2000
    for mask, colour, size, label in (
        (~plan.offer, _OTHER, 5 if crowded else 16, "no offer"),
        (plan.offer, _CHOSEN, 8 if plan.offer.sum() > 500 else 28, "offer"),
    ):
        dots = _distinct(probabilities, heights, np.flatnonzero(mask))
        axes.scatter(
            probabilities[dots],
            values[dots],
            s=size,
            color=colour,
            linewidths=0,
            rasterized=crowded,
            label=f"{label} ({mask.sum():,})",
        )
    if skewed:
        axes.set_yscale("log")
    if np.isfinite(plan.bid_price) and (plan.bid_price > 0 or not skewed):
        label = f"bid price {_amount(plan.bid_price)}"
        axes.axhline(plan.bid_price, color=_INK, linestyle="--", linewidth=1, label=label)
    axes.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.set(title="Who gets the offer", xlabel="Chance of accepting", ylabel="Value")


def _distinct(x: Floats, y: Floats, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """One of `rows` for each spot of the picture, so that no outlier is lost, as in a sample."""
    if len(rows) <= 2000:
        return rows
    across, up = (
        ((each[rows] - each.min()) / (np.ptp(each) or 1) * _PIXELS).astype(np.intp)
        for each in (x, y)
    )
    spots = np.full((_PIXELS + 1, _PIXELS + 1), -1)
    spots[across, up] = rows
    return spots[spots >= 0]


def _revenue(axes: Axes, sale: Sales, plan: lastcall.Plan) -> None:
    """The plan's customers join first, so that the curve passes through the plan."""
    order = np.argsort(-sale["values"])
    order = np.concatenate([order[plan.offer[order]], order[~plan.offer[order]]])

    def earned(count: int) -> float:
        offer = np.zeros(len(order), bool)
        offer[order[:count]] = True
        return SINGLE.revenue(sale, offer, limits())

    offers, everyone = int(plan.offer.sum()), len(order)
    near = min(everyone, 3 * offers + 20)
    counts = np.linspace(0, near, 41)
    if everyone > 2 * near:
        # Costs grow with each offer, and would dwarf the peak long before the end of the list.
        costs = (sale.arguments.get(name, 0) for name in ("offer_cost", "turn_away_cost"))
        end = 2 * near if any(map(np.any, costs)) else everyone
        counts = np.r_[np.geomspace(1, near, 30), np.geomspace(near, end, 16)]
        axes.set_xscale("log")
    elif everyone > near:
        counts = np.r_[counts, np.linspace(near, everyone, 10)]
    counts = np.unique(np.r_[counts.round(), offers].astype(int))
    revenues = [earned(count) for count in counts]
    axes.plot(counts, revenues, color=_INK, linewidth=1.5)
    axes.plot(offers, plan.revenue, "o", color=_CHOSEN, markersize=8)
    axes.annotate(
        "the plan",
        (offers, plan.revenue),
        (0, 7),
        textcoords="offset points",
        color=_CHOSEN,
        ha="center",
    )
    axes.margins(y=0.18)
    if axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.set(
        title="What fewer or more offers earn",
        xlabel="Offers (the plan's first, then the rest, by value)",
        ylabel="Expected revenue",
    )


def _acceptances(axes: Axes, probabilities: Floats, plan: lastcall.Plan) -> None:
    pmf = lastcall.poisson_binomial_pmf(probabilities)
    likely = np.flatnonzero(pmf >= 1e-3 * pmf.max())
    counts = np.arange(likely[0], likely[-1] + 1)
    for part, colour, label in (
        (counts[counts <= plan.items], _CHOSEN, "all get an item"),
        (counts[counts > plan.items], _TOO_MANY, "some are turned away"),
    ):
        if len(counts) <= 60 and len(part):
            axes.bar(part, pmf[part], color=colour, label=label)
        elif len(part):
            edges = np.r_[part, part[-1] + 1] - 0.5
            axes.stairs(pmf[part], edges, fill=True, color=colour, label=label)
    label = f"{_count(plan.items, 'item')} on hand"
    axes.axvline(plan.items + 0.5, color=_INK, linestyle="--", linewidth=1, label=label)
    axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.set(title="How many accept", xlabel="Customers who accept", ylabel="Chance")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _amount(value: float) -> str:
    return f"{value:,.2f}" if 0.1 <= abs(value) < 1e15 else f"{value:.3g}"
