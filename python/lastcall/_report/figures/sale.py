"""One sale: who gets the offer, what more or fewer offers earn, and how many accept."""

from functools import partial

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from lastcall._model.wording import count, money
from lastcall._report.figures import style
from lastcall._report.figures.style import CHOSEN, INK, WARNING, Panel
from lastcall._report.studies import Study

_BARS = {"max_offers", "max_per_customer", "include", "exclude", "contacted"}
"""The rules that forbid some lists."""


def customers(study: Study) -> Panel:
    caption = "Each dot is a customer: the higher, the more they pay."
    if "bid_price" in study.plans.figures and study.sales.rules_in_force:
        caption += " The rules can leave out some above the bid price."
    return Panel("customers", caption, partial(_customers, study))


def lengths(study: Study) -> Panel:
    caption = "Too few offers leave items unsold, and too many let low values take them."
    if _BARS & study.sales.arguments.keys():
        caption += " Only the plan is sure to keep the rules: the line ignores them."
    return Panel("lengths", caption, partial(_lengths, study))


def acceptances(study: Study) -> Panel:
    caption = "The chance of each number of acceptances."
    return Panel("acceptances", caption, partial(_acceptances, study))


def _customers(study: Study, axes: Axes) -> None:
    listed = study.listed
    words = ("not now", "offer now") if study.in_waves else ("no offer", "offer")
    per_item = listed["values"] / listed.arguments.get("quantities", 1)
    style.dots(axes, listed["probabilities"], per_item, study.offer, words)
    bid = study.plans.figures.get("bid_price", np.nan)
    if np.isfinite(bid) and (bid > 0 or axes.get_yscale() == "linear"):
        style.mark(axes.axhline, bid, f"bid price {money(bid)}")
    axes.set(title="Who gets the offer", ylabel="Value" + " per item" * (study.kind == "orders"))


def _lengths(study: Study, axes: Axes) -> None:
    """The plan's customers join first, so that the curve passes through the plan."""
    order = np.argsort(-study.listed["values"])
    order = order[~study.listed.marked("opted_out")[order]]
    order = np.concatenate([order[study.offer[order]], order[~study.offer[order]]])

    def earned(length: int) -> float:
        offer = np.zeros(len(study.offer), bool)
        offer[order[:length]] = True
        return study.thumb("", offer).revenue

    offers, everyone = study.plans.offers, len(order)
    near = min(everyone, 3 * offers + 20)
    counts = np.linspace(0, near, 41)
    if everyone > 2 * near:
        # Costs grow with each offer, and would dwarf the peak long before the end of the list.
        costs = (study.sales.arguments.get(name, 0) for name in ("offer_cost", "turn_away_cost"))
        end = 2 * near if any(map(np.any, costs)) else everyone
        counts = np.r_[np.geomspace(1, near, 30), np.geomspace(near, end, 16)]
        axes.set_xscale("log")
    elif everyone > near:
        counts = np.r_[counts, np.linspace(near, everyone, 10)]
    counts = np.unique(np.r_[counts.round(), offers].astype(int))
    axes.plot(counts, [earned(length) for length in counts], color=INK, linewidth=1.5)
    axes.plot(offers, study.plans.revenue, "o", color=CHOSEN, markersize=8)
    axes.annotate(
        "the plan",
        (offers, study.plans.revenue),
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


def _acceptances(study: Study, axes: Axes) -> None:
    pmf, items = study.acceptances, int(study.sales.each("items")[0])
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
