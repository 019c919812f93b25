"""A back-test: each sale against its range, and the chances against the shares who accepted."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from lastcall._report.figures import style
from lastcall._report.figures.style import CHOSEN, INK, OTHER, WARNING

if TYPE_CHECKING:
    from lastcall._tables.backtest import Trial

_MOST_SALES = 100
"""More could not be told apart in a panel."""


def ranges(trial: "Trial", axes: Axes) -> str:
    tested, total = trial.tested, trial.tested.sales.count
    shown = np.arange(total)[-_MOST_SALES:]
    low, high, accepted = tested.low[shown], tested.high[shown], tested.accepted[shown]
    axes.bar(
        shown + 1, high - low, 0.6, bottom=low, color=OTHER, edgecolor=OTHER, label="90% range"
    )
    for part, colour, label in (
        (tested.is_inside[shown], CHOSEN, "accepted"),
        (~tested.is_inside[shown], WARNING, "outside its range"),
    ):
        if part.any():
            size = min(24, 600 / len(shown))
            axes.scatter(
                shown[part] + 1, accepted[part], size, colour, zorder=3, label=label, clip_on=False
            )
    if high.max() > 5 * np.median(high) > 0:  # A few large sales would flatten the others.
        axes.set_yscale("symlog", linthresh=10)
        style.in_full(axes.yaxis)
    else:
        style.in_whole_numbers(axes.yaxis)
    style.in_whole_numbers(axes.xaxis)
    axes.set_ylim(bottom=0)
    axes.set(title="Forecast and result", xlabel="Sales, in order of time", ylabel="Acceptances")
    which = "each sale" if len(shown) == total else f"the last {len(shown)} of {total:,} sales"
    return f"The range that was forecast for {which}, and how many accepted."


def calibration(among: str, trial: "Trial", axes: Axes) -> str:
    offers, expected, accepted = np.reshape(trial.calibration[among], (-1, 3)).T
    expected, accepted = expected / offers, accepted / offers
    top = 1.05 * max(expected.max(initial=0.01), accepted.max(initial=0))
    axes.plot([0, top], [0, top], color=INK, linestyle="--", linewidth=1, label="as forecast")
    axes.plot(expected, accepted, "o-", color=CHOSEN, label="a band of offers")
    style.in_percent(axes.xaxis)
    style.in_percent(axes.yaxis)
    title = "All offers" if among == "all" else "Those whom a plan would choose"
    axes.set(
        title=title, xlabel="Expected to accept", ylabel="Accepted", xlim=(0, top), ylim=(0, top)
    )
    return f"{title}. Below the dashed line, the chances were too high."
