"""Bulk orders: the parties by size, and how much of the stock they take."""

import numpy as np
from matplotlib.axes import Axes

from lastcall._model.formatting import count
from lastcall._report.analysis import BulkAnalysis
from lastcall._report.figures import style
from lastcall._report.figures.style import CHOSEN, OTHER

_MOST_SIZES = 8
"""More sizes are put into so many ranges."""
_MOST_BARS = 60


def parties(analysis: BulkAnalysis, axes: Axes) -> str:
    sizes, kinds = np.unique(analysis.sales["quantities"], return_inverse=True)
    ranges = np.array_split(sizes, min(len(sizes), _MOST_SIZES)) if len(sizes) else []
    kinds = np.repeat(np.arange(len(ranges)), [len(each) for each in ranges])[kinds]
    places = np.arange(len(ranges))
    for rows, side, colour, label in (
        (kinds, -1, OTHER, "on the list"),
        (kinds[analysis.offer], 1, CHOSEN, "get the offer"),
    ):
        shares = np.bincount(rows, minlength=len(places)) / max(len(rows), 1)
        axes.bar(places + 0.2 * side, shares, 0.4, color=colour, label=f"{label} ({len(rows):,})")
    names = ["–".join(dict.fromkeys(f"{size:.4g}" for size in each[[0, -1]])) for each in ranges]
    axes.set_xticks(places, names, rotation=45 if sum(map(len, names)) > 30 else 0)
    style.in_percent(axes.yaxis)
    axes.set(title="Parties by size", xlabel="Items in the order", ylabel="Share")
    return "The orders of each size, as a share of the list and as a share of the offers."


def items_sold(analysis: BulkAnalysis, axes: Axes) -> str:
    sold, items = analysis.simulated_sales[0], int(analysis.sales.each("items")[0])
    least = sold.min()
    width = int(sold.max() - least) // _MOST_BARS + 1
    shares = np.bincount(((sold - least) // np.uint64(width)).astype(np.intp)) / len(sold)
    middles = float(least) + float(width) * np.arange(len(shares)) + (width - 1) / 2
    axes.bar(middles, shares, 0.8 * width, color=CHOSEN)
    style.mark(axes.axvline, items + 0.5, f"{count(items, 'item')} on hand")
    style.in_whole_numbers(axes.xaxis)
    style.in_percent(axes.yaxis)
    axes.set(title="How many items sell", xlabel="Items sold", ylabel="Chance")
    return f"The items sold in {len(sold):,} simulated runs of the sale."
