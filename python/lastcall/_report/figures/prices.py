"""Prices: against the demand at each, and against each customer's chance."""

import numpy as np
from matplotlib.axes import Axes

from lastcall._model.formatting import amount, count
from lastcall._report.analysis import PricingAnalysis, demand
from lastcall._report.figures import style
from lastcall._report.figures.style import CHOSEN, INK, WARNING

_STEPS = 40


def against_demand(analysis: PricingAnalysis, axes: Axes) -> str:
    single = np.nan if analysis.is_table else analysis.plans.total("single_price")
    prices, wins = (
        analysis.amounts[analysis.offer],
        analysis.plans.columns["win_probability"][analysis.offer],
    )
    edges = np.linspace(*_span(analysis, single), _STEPS + 1)
    wanted, items = (
        demand.at_one_price(analysis.sales, edges, analysis.run),
        analysis.forecast.items.sum(),
    )
    axes.plot(edges, wanted, color=INK, linewidth=1.5, label="would accept")
    sold = np.histogram(prices, edges[::2], weights=wins)[0]
    axes.stairs(sold, edges[::2], fill=True, color=CHOSEN, label="the plan sells")
    style.mark(axes.axhline, items, f"{count(analysis.sales.total('items'), 'item')} on hand")
    if np.isfinite(single):
        axes.axvline(single, color=WARNING, linewidth=1.5, label=f"single price {amount(single)}")
    # At low prices a long list would dwarf the stock.
    axes.set_ylim(0, 1.1 * max(min(wanted.max(), 3 * items), sold.max(), items) or 1)
    style.in_full(axes.xaxis)
    style.in_full(axes.yaxis)
    axes.locator_params(axis="x", nbins=5)
    axes.set(title="Prices against demand", xlabel="Price", ylabel="Customers")
    return (
        "The line is how many would accept if everyone were asked one price. "
        "The bars are the items that the plan sells at each price, on average."
    )


def _span(analysis: PricingAnalysis, single: float) -> tuple[float, float]:
    """Around the prices at which all but a hundredth of the items are sold."""
    prices, wins = (
        analysis.amounts[analysis.offer],
        analysis.plans.columns["win_probability"][analysis.offer],
    )
    order = np.argsort(prices)
    sold = np.cumsum(wins[order])
    ends = prices[order[np.searchsorted(sold, np.outer(sold[-1:], [0.005, 0.995]).ravel())]]
    ends = np.r_[ends, single] if np.isfinite(single) else ends
    low, high = (ends.min(), ends.max()) if len(ends) else (0.0, 1.0)
    return low - 0.3 * abs(low), high + (0.15 * abs(high) or 1)


def customers(analysis: PricingAnalysis, axes: Axes) -> str:
    shown = ~analysis.one_wave["exclude"]
    chances = analysis.one_wave["probabilities"][shown]
    style.dots(axes, chances, analysis.amounts[shown], analysis.offer[shown], ("no offer", "offer"))
    axes.set(title="Who is asked what", ylabel="Price")
    return "Each dot is a customer. Those with no offer stand at the best price they could get."
