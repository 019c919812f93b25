"""Many sales: the largest side by side, and how all of them fare."""

import numpy as np
from matplotlib.axes import Axes

from lastcall._model.checks import Floats
from lastcall._model.groups import Rows
from lastcall._report.analysis import Analysis
from lastcall._report.customers import largest
from lastcall._report.figures import style
from lastcall._report.figures.style import CHOSEN, WARNING

_MOST_SALES, _LONGEST_NAME = 12, 25
"""What fits in a panel, at a size that a phone can show."""
_SHARE_SOLD = "of its items that each sale sells on average. Orange is under half."


def side_by_side(analysis: Analysis, axes: Axes) -> str:
    revenues = analysis.plans.each("revenue")
    shown = _name_the_largest(analysis, axes)
    axes.barh(np.arange(len(shown)), revenues[shown], color=CHOSEN)
    axes.locator_params(axis="x", nbins=3)
    style.in_full(axes.xaxis)
    title = "Sales side by side" if len(shown) == len(revenues) else "The largest sales"
    axes.set(title=title, xlabel="Expected revenue")
    total = len(revenues)
    which = "each sale" if total <= _MOST_SALES else f"the {_MOST_SALES} largest of {total:,} sales"
    return f"The expected revenue of {which}."


def _stock_of_each(analysis: Analysis, axes: Axes) -> str:
    shown = _name_the_largest(analysis, axes)
    shares = analysis.forecast.sold[shown] / np.maximum(analysis.forecast.items[shown], 1)
    axes.barh(np.arange(len(shown)), shares, color=_colours(shares))
    style.in_percent(axes.xaxis)
    axes.set(title="How much of its stock each sells", xlabel="Share sold", xlim=(0, 1))
    return f"The share {_SHARE_SOLD}"


def _name_the_largest(analysis: Analysis, axes: Axes) -> Rows:
    """Puts the sales of most revenue down the side, and says which they are."""
    shown = largest(analysis.plans.each("revenue"), _MOST_SALES)
    labels = analysis.sale_names(shown, _LONGEST_NAME)
    axes.set_yticks(np.arange(len(shown)), labels, fontsize=9, parse_math=False, usetex=False)
    axes.tick_params(axis="y", length=0)
    axes.invert_yaxis()
    return shown


def _colours(shares: Floats) -> list[str] | None:
    return [WARNING if share < 0.5 else CHOSEN for share in shares] or None


def stock(analysis: Analysis, axes: Axes) -> str:
    if analysis.sales.groups.count <= _MOST_SALES:
        return _stock_of_each(analysis, axes)
    items, sold = analysis.forecast.items, analysis.forecast.sold
    sales, edges = np.histogram(np.minimum(sold[items > 0] / items[items > 0], 1), 20, (0, 1))
    axes.bar(edges[:-1] + 0.025, sales, 0.045, color=_colours(edges[:-1] + 0.025))
    style.in_percent(axes.xaxis)
    style.in_whole_numbers(axes.yaxis)
    axes.set(title="How much of its stock each sells", xlabel="Share sold", ylabel="Sales")
    return f"The sales, by the share {_SHARE_SOLD}"


def offers(analysis: Analysis, axes: Axes) -> str:
    each = analysis.plans.each("offers")
    width = int(each.max(initial=0)) // 40 + 1
    sales = np.bincount(each // width)
    middles = width * np.arange(len(sales)) + (width - 1) / 2
    axes.bar(middles, sales, 0.8 * width, color=CHOSEN)
    style.in_whole_numbers(axes.xaxis)
    style.in_whole_numbers(axes.yaxis)
    axes.set(title="How many offers each sends", xlabel="Offers", ylabel="Sales")
    return "The sales, by the number of offers that they send."
