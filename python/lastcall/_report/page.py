"""The page: the findings of an analysis, put into the templates' words. It needs Jinja."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from lastcall import _core
from lastcall._model import formatting
from lastcall._model.checks import LARGEST_COUNT
from lastcall._model.destination import replacing
from lastcall._model.limits import Progress, SearchOptions
from lastcall._report import attention, changes, figures, table_rows
from lastcall._report.analysis import Analysis
from lastcall._report.basis import basis, estimates


@dataclass(frozen=True)
class Origin:
    """Where a plan came from, so that it can be made again."""

    name: str
    call: str
    """The command, or the call in Python."""
    facts: dict[str, str]
    """What else is known of the input."""
    whole_list: str
    """How to get the offers that a page leaves out."""
    source: str | None = None
    """The file of the input, which the page must be no more open than."""


def write(
    path: Path,
    analysis: Analysis,
    origin: Origin,
    search: SearchOptions,
    progress: Progress | None,
) -> None:
    """`search` is what the plan was made with. Each variant of it gets the same."""
    plans, sample = analysis.plans, changes.sample(analysis)
    panels = figures.panels_of(analysis)
    table = analysis.table
    forecast = table.forecast(plans, analysis.run) if table else None
    render(
        "page.html",
        path,
        analysis=analysis,
        plans=plans,
        given=analysis.sales.arguments,
        totals=_totals(analysis),
        is_best=changes.is_best(plans, search),
        baselines=analysis.baselines(),
        what_ifs=changes.what_ifs(analysis, search, progress),
        sampled=None if sample is None else len(sample),
        concerns=[
            (each, table_rows.sales(analysis, each.worst)) for each in attention.concerns(analysis)
        ],
        sales=table_rows.largest_sales(analysis),
        offers=table_rows.offers(analysis),
        misses=table_rows.near_misses(analysis),
        panels={name: figures.for_page(panel, analysis) for name, panel in panels.items()},
        forecast=forecast,
        estimates=estimates(table) if table and forecast else None,
        basis=basis(table, plans) if table and forecast else [],
        origin=origin,
        search=search,
    )


def render(template: str, path: Path, *, origin: Origin, **content: Any) -> None:
    page = _TEMPLATES.get_template(template).render(origin=origin, version=_core.VERSION, **content)
    with replacing(path, origin.source) as file:
        file.write(page.encode())


def _totals(analysis: Analysis) -> dict[str, Any]:
    sales, forecast, pmf = analysis.sales, analysis.forecast, analysis.acceptances
    items, cumulative = analysis.items, np.cumsum(pmf)
    is_countable = items <= LARGEST_COUNT * sales.groups.count
    return {
        "sales": sales.groups.count,
        "items": items,
        "customers": analysis.plans.customers,
        "sold": forecast.sold.sum(),
        "unsold": forecast.unsold.sum() if is_countable else math.inf,
        "short": forecast.short.sum(),
        "turned_away": forecast.turned_away.sum(),
        "accepting": pmf @ np.arange(len(pmf)),
        # At most one time in twenty is the number below this range, and at most one above it.
        "likely": np.searchsorted(cumulative, [0.05, 0.95]).tolist(),
        "too_many": pmf[min(items, len(pmf)) + 1 :].sum(),
        "standard_error": analysis.plans.standard_error,
    }


def _mean(value: float) -> str:
    """An expected number of people or items. An infinite one is too large to count."""
    if value == math.inf:
        return "nearly all"
    return "under 0.01" if 0 < value < 0.005 else f"{value:,.{2 if value < 9.995 else 1}f}"


def _sold_of(sold: float, items: int) -> str:
    """The items sold, which must not be rounded up to all of them."""
    stock = min(items, LARGEST_COUNT)
    is_rounded_up = _mean(sold) == _mean(stock) and not math.isclose(sold, stock, rel_tol=1e-12)
    return f"nearly {items:,}" if is_rounded_up else _mean(sold)


def _signed(value: float) -> str:
    return ("+" if value > 0 else "−") + formatting.amount(abs(value))


def _against(value: float, base: float) -> str:
    """How `value` compares with `base`, such as `12.5% less`."""
    if math.isclose(value, base, rel_tol=1e-9):
        return "the same"
    size, side = abs(value - base), "more" if value > base else "less"
    if size >= formatting.HUGE_RATIO * base:
        return f"{formatting.amount(size)} {side}"
    return f"{'under 0.1%' if size < 0.0005 * base else f'{size / base:,.1%}'} {side}"


def _at_most(share: float) -> str:
    return f"at most {math.ceil(1000 * share) / 1000:,.1%}" if share >= 0.001 else "under 0.1%"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("lastcall._report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "against": _against,
    "at_most": _at_most,
    "count": lambda number, noun: formatting.count(int(number), noun),
    "marked": np.count_nonzero,
    "mean": _mean,
    "money": lambda value: formatting.amount(value).replace("-", "−"),
    "percent": formatting.percent,
    "plain": formatting.plain,
    "rounded_up": formatting.rounded_up,
    "signed": _signed,
    "sold_of": _sold_of,
    "whole": "{:,}".format,
}
