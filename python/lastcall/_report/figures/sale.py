"""One sale: who gets the offer, what more or fewer offers earn, and how many accept."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from lastcall._model.formatting import amount, count
from lastcall._report.analysis import Analysis
from lastcall._report.figures import style
from lastcall._report.figures.style import CHOSEN, INK, WARNING

_RESTRICTIONS = {"max_offers", "max_per_customer", "include", "exclude", "contacted"}
"""The rules that forbid some lists."""


def customers(analysis: Analysis, axes: Axes) -> str:
    one_wave = analysis.one_wave
    words = ("not now", "offer now") if analysis.in_waves else ("no offer", "offer")
    per_item = one_wave["values"] / one_wave.arguments.get("quantities", 1)
    style.dots(axes, one_wave["probabilities"], per_item, analysis.offer, words)
    bid = analysis.plans.figures.get("bid_price", np.nan)
    if np.isfinite(bid) and (bid > 0 or axes.get_yscale() == "linear"):
        style.mark(axes.axhline, bid, f"bid price {amount(bid)}")
    axes.set(title="Who gets the offer", ylabel="Value" + " per item" * (analysis.kind == "orders"))
    caption = "Each dot is a customer: the higher, the more they pay."
    if "bid_price" in analysis.plans.figures and analysis.sales.rules_in_force:
        caption += " The rules can leave out some above the bid price."
    return caption


def lengths(analysis: Analysis, axes: Axes) -> str:
    """The plan's customers join first, so that the curve passes through the plan."""
    order = np.argsort(-analysis.one_wave["values"])
    order = order[~analysis.one_wave.marked("opted_out")[order]]
    order = np.concatenate([order[analysis.offer[order]], order[~analysis.offer[order]]])

    def earned(length: int) -> float:
        offer = np.zeros(len(analysis.offer), bool)
        offer[order[:length]] = True
        return analysis.baseline("", offer).revenue

    offers, everyone = analysis.plans.offers, len(order)
    near = min(everyone, 3 * offers + 20)
    counts = np.linspace(0, near, 41)
    if everyone > 2 * near:
        # Costs grow with each offer, and would dwarf the peak long before the end of the list.
        costs = (analysis.sales.arguments.get(name, 0) for name in ("offer_cost", "turn_away_cost"))
        end = 2 * near if any(map(np.any, costs)) else everyone
        counts = np.r_[np.geomspace(1, near, 30), np.geomspace(near, end, 16)]
        axes.set_xscale("log")
    elif everyone > near:
        counts = np.r_[counts, np.linspace(near, everyone, 10)]
    counts = np.unique(np.r_[counts.round(), offers].astype(int))
    axes.plot(counts, [earned(length) for length in counts], color=INK, linewidth=1.5)
    axes.plot(offers, analysis.plans.revenue, "o", color=CHOSEN, markersize=8)
    axes.annotate(
        "the plan",
        (offers, analysis.plans.revenue),
        (0, 7),
        textcoords="offset points",
        color=CHOSEN,
        ha="center",
    )
    axes.margins(y=0.18)
    if axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    style.in_full(axes.yaxis)
    axes.set(
        title="What fewer or more offers earn",
        xlabel="Offers (the plan's first, then the rest, by value)",
        ylabel="Expected revenue",
    )
    caption = "Too few offers leave items unsold, and too many let low values take them."
    if _RESTRICTIONS & analysis.sales.arguments.keys():
        caption += " Only the plan is sure to keep the rules: the line ignores them."
    return caption


def acceptances(analysis: Analysis, axes: Axes) -> str:
    pmf, items = analysis.acceptances, int(analysis.sales.each("items")[0])
    likely = np.flatnonzero(pmf >= 1e-3 * pmf.max())
    counts = np.arange(likely[0], likely[-1] + 1)
    for part, colour, label in (
        (counts[counts <= items], CHOSEN, "all get an item"),
        (counts[counts > items], WARNING, "some are turned away"),
    ):
        style.bars(axes, part, pmf[part], colour, label, of=len(counts))
    style.mark(axes.axvline, items + 0.5, f"{count(items, 'item')} on hand")
    style.in_whole_numbers(axes.xaxis)
    style.in_percent(axes.yaxis)
    axes.set(title="How many accept", xlabel="Customers who accept", ylabel="Chance")
    return "The chance of each number of acceptances."
