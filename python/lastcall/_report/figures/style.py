"""What all the figures have in common."""

import io
from collections.abc import Callable

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from lastcall._model.checks import Floats, Mask
from lastcall._model.groups import Rows

CHOSEN, OTHER, WARNING, INK = "#0b6bb5", "#b4b9bf", "#d9730d", "#30353a"

_MOST_DOTS = 2000
"""More are thinned, and drawn as pixels even in a vector format."""
_PIXELS = 300
"""Customers closer than this fraction of an axis are drawn as one dot."""
_MOST_BARS = 60


class Picture(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook, whether or not pyplot has been set up."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def in_full(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")


def in_whole_numbers(axis: Axis) -> None:
    axis.set_major_locator(ticker.MaxNLocator("auto", integer=True, min_n_ticks=1))
    in_full(axis)


def in_percent(axis: Axis) -> None:
    axis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


def mark(line: Callable[..., object], at: float, label: str) -> None:
    """A dashed line across the axes, by their `axhline` or `axvline`."""
    line(at, color=INK, linestyle="--", linewidth=1, label=label)


def bars(axes: Axes, counts: Rows, heights: Floats, colour: str, label: str, of: int) -> None:
    """A bar at each of some consecutive counts. Where a chart is `of` many, they join up."""
    if len(counts) and of <= _MOST_BARS:
        axes.bar(counts, heights, color=colour, label=label)
    elif len(counts):
        edges = np.r_[counts, counts[-1] + 1] - 0.5
        axes.stairs(heights, edges, fill=True, color=colour, label=label)


def dots(axes: Axes, chances: Floats, amounts: Floats, offer: Mask, words: tuple[str, str]) -> None:
    """Customers by their chance and an amount. The `words` are for no offer, and for one."""
    # Where a few values dwarf the rest, a linear axis would flatten everyone else into a line.
    skewed = len(amounts) > 0 and amounts.min() > 0 and amounts.max() > 30 * np.median(amounts)
    heights, crowded = np.log(amounts) if skewed else amounts, len(amounts) > _MOST_DOTS
    for mask, colour, size, label in (
        (~offer, OTHER, 5 if crowded else 16, words[0]),
        (offer, CHOSEN, 8 if offer.sum() > 500 else 28, words[1]),
    ):
        rows = _distinct(chances, heights, np.flatnonzero(mask))
        axes.scatter(
            chances[rows],
            amounts[rows],
            s=size,
            color=colour,
            linewidths=0,
            rasterized=crowded,
            label=f"{label} ({mask.sum():,})",
        )
    if skewed:
        axes.set_yscale("log")
    in_percent(axes.xaxis)
    in_full(axes.yaxis)
    axes.set_xlabel("Chance of accepting")


def _distinct(x: Floats, y: Floats, rows: Rows) -> Rows:
    """One of `rows` for each spot of the picture, so that no outlier is lost, as in a sample."""
    if len(rows) <= _MOST_DOTS:
        return rows
    across, up = (
        ((each[rows] - each.min()) / (np.ptp(each) or 1) * _PIXELS).astype(np.intp)
        for each in (x, y)
    )
    spots = np.full((_PIXELS + 1, _PIXELS + 1), -1)
    spots[across, up] = rows
    return spots[spots >= 0]
