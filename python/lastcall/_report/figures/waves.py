"""A campaign in waves: what each round sends and sells, and what more rounds earn."""

import numpy as np
from matplotlib.axes import Axes

from lastcall._model.formatting import count
from lastcall._report.analysis import RoundsAnalysis
from lastcall._report.figures import style
from lastcall._report.figures.style import CHOSEN, INK, OTHER


def waves(analysis: RoundsAnalysis, axes: Axes) -> str:
    offers = analysis.each_round["expected_offers"]
    rounds = np.arange(1, len(offers) + 1)
    for part, colour, label in (slice(1), CHOSEN, "now"), (slice(1, None), OTHER, "later"):
        if len(rounds[part]):
            drawn = axes.bar(rounds[part], offers[part], color=colour, label=label)
            if len(rounds) <= 6:  # More labels would run into each other.
                axes.bar_label(drawn, [_mean(each) for each in offers[part]], padding=2)
    axes.margins(y=0.12)
    axes.set(title="The waves", xlabel="Round", ylabel="Offers", xticks=rounds)
    style.in_full(axes.yaxis)
    return "Later waves depend on what has sold by then, so their sizes are averages."


def progress(analysis: RoundsAnalysis, axes: Axes) -> str:
    sold, items = np.cumsum(analysis.each_round["expected_sold"]), analysis.sales.total("items")
    rounds = np.arange(1, len(sold) + 1)
    axes.bar(rounds, sold, color=CHOSEN, label="sold so far")
    style.mark(axes.axhline, analysis.forecast.items.sum(), f"{count(items, 'item')} on hand")
    axes.set(title="How the stock sells", xlabel="Round", ylabel="Items", xticks=rounds)
    style.in_full(axes.yaxis)
    return "The items that are sold by the end of each round, on average."


def gains(analysis: RoundsAnalysis, axes: Axes) -> str:
    revenues = analysis.revenue_by_rounds
    rounds = np.arange(1, len(revenues) + 1)
    axes.plot(rounds, revenues, "o-", color=INK, linewidth=1.5, markersize=4)
    if len(rounds) == analysis.most_rounds:
        axes.plot(rounds[-1], revenues[-1], "o", color=CHOSEN, markersize=8, label="the plan")
    axes.margins(x=0.08, y=0.15)
    axes.set(title="What more rounds earn", xlabel="Rounds", ylabel="Expected revenue")
    axes.set_xticks(rounds)
    style.in_full(axes.yaxis)
    return "What the best plan found would earn, if there were time for only so many rounds."


def _mean(offers: float) -> str:
    return f"{offers:,.{0 if offers >= 100 else 1}f}".removesuffix(".0")
