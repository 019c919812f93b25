"""Prices: against the demand at each, and against each customer's chance."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from lastcall._model.wording import count, money
from lastcall._report.figures import style
from lastcall._report.figures.style import CHOSEN, INK, WARNING, Panel
from lastcall._report.studies import Prices, demand

_STEPS = 40


def against_demand(study: Prices) -> Panel:
    caption = (
        "The line is how many would accept if everyone were asked one price. "
        "The bars are the items that the plan sells at each price, on average."
    )
    return Panel("demand", caption, partial(_against_demand, study))


def customers(study: Prices) -> Panel:
    caption = "Each dot is a customer. Those with no offer stand at the best price they could get."
    return Panel("customers", caption, partial(_customers, study))


def _against_demand(study: Prices, axes: Axes) -> None:
    single = np.nan if study.is_table else study.plans.total("single_price")
    prices, wins = study.amounts[study.offer], study.plans.columns["win_probability"][study.offer]
    edges = np.linspace(*_span(study, single), _STEPS + 1)
    wanted, items = demand.at_one_price(study.sales, edges, study.run), study.forecast.items.sum()
    axes.plot(edges, wanted, color=INK, linewidth=1.5, label="would accept")
    sold = np.histogram(prices, edges[::2], weights=wins)[0]
    axes.stairs(sold, edges[::2], fill=True, color=CHOSEN, label="the plan sells")
    style.mark(axes.axhline, items, f"{count(study.sales.total('items'), 'item')} on hand")
    if np.isfinite(single):
        axes.axvline(single, color=WARNING, linewidth=1.5, label=f"single price {money(single)}")
    # At low prices a long list would dwarf the stock.
    axes.set_ylim(0, 1.1 * max(min(wanted.max(), 3 * items), sold.max(), items) or 1)
    style.in_full(axes.xaxis)
    style.in_full(axes.yaxis)
    axes.locator_params(axis="x", nbins=5)
    axes.set(title="Prices against demand", xlabel="Price", ylabel="Customers")


def _span(study: Prices, single: float) -> tuple[float, float]:
    """Around the prices at which all but a hundredth of the items are sold."""
    prices, wins = study.amounts[study.offer], study.plans.columns["win_probability"][study.offer]
    order = np.argsort(prices)
    sold = np.cumsum(wins[order])
    ends = prices[order[np.searchsorted(sold, np.outer(sold[-1:], [0.005, 0.995]).ravel())]]
    ends = np.r_[ends, single] if np.isfinite(single) else ends
    low, high = (ends.min(), ends.max()) if len(ends) else (0.0, 1.0)
    return low - 0.3 * abs(low), high + (0.15 * abs(high) or 1)


def _customers(study: Prices, axes: Axes) -> None:
    shown = ~study.listed["exclude"]
    chances = study.listed["probabilities"][shown]
    style.dots(axes, chances, study.amounts[shown], study.offer[shown], ("no offer", "offer"))
    axes.set(title="Who is asked what", ylabel="Price")
