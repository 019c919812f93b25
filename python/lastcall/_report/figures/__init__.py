"""The figures of a plan: each alone for the page, or all in one picture. They need matplotlib."""

import base64
import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from lastcall._model.destination import replacing
from lastcall._model.formatting import amount, count
from lastcall._report.analysis import (
    Analysis,
    BulkAnalysis,
    PricingAnalysis,
    RoundsAnalysis,
    ScheduleAnalysis,
)
from lastcall._report.figures import orders, prices, sale, settings, table, timetable, waves
from lastcall._report.figures.style import Picture

Panel: TypeAlias = Callable[[Any, Axes], str]
"""Draws one chart of an analysis, and returns its caption."""

PANEL_INCHES = (4.6, 3.5)
"""At this size, a phone shows the text of a panel about as large as it was drawn."""

_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])


def panels_of(analysis: Analysis) -> dict[str, Panel]:
    """The panels that suit a plan, by name, the most telling first."""
    panels: dict[str, Panel]
    many: dict[str, Panel] = {}
    if analysis.is_table:
        many = {"sales": table.side_by_side, "stock": table.stock}
    match analysis:
        case RoundsAnalysis() if analysis.in_waves:
            panels = {"waves": waves.waves, "progress": waves.progress, "rounds": waves.gains}
            return panels | (many or {"customers": sale.customers})
        case ScheduleAnalysis() if analysis.sales.groups.size:
            return {"timetable": timetable.timetable} | (many or {"customers": sale.customers})
        case PricingAnalysis():
            panels = {"demand": prices.against_demand, "customers": prices.customers}
            return panels | (many or {"acceptances": sale.acceptances})
        case BulkAnalysis():
            panels = {"parties": orders.parties}
            return panels | (many or {"customers": sale.customers, "sold": orders.items_sold})
    if many:
        return many | {"offers": table.offers}
    return {"customers": sale.customers, "lengths": sale.lengths, "acceptances": sale.acceptances}


@settings.applied(settings.OURS)
def picture(analysis: Analysis, title: str | None = None) -> Picture:
    """All the panels in two columns. Of an odd number, the left has fewer."""
    panels = list(panels_of(analysis).values())
    left = len(panels) // 2
    figure = Picture(figsize=(11, 3.2 * (len(panels) - left)), dpi=110, layout="constrained")
    halves = figure.add_gridspec(1, 2)
    for side, column in enumerate((panels[:left], panels[left:])):
        half = figure.add_subfigure(halves[side])
        places = half.add_gridspec(len(column), 1)
        for place, panel in enumerate(column):
            _draw(panel, analysis, half.add_subfigure(places[place]), legend_columns=3)
    heading = _headline(analysis) if title is None else title
    figure.suptitle(heading, fontweight="bold", parse_math=False, usetex=False)
    return figure


def save(figure: Picture, path: Path, source: str | None = None) -> None:
    """For the command alone, whose process has no other thread that warns."""
    kind = path.suffix[1:].lower()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", settings.MISSING_LETTER)
        with replacing(path, source) as file, settings.applied(settings.OURS):
            figure.savefig(file, format=kind)
    if kind != "svg" and any(re.match(settings.MISSING_LETTER, str(w.message)) for w in caught):
        problem = "the font lacks letters of some names, which are drawn as boxes"
        warnings.warn(f"{path}: {problem}. An .svg keeps them as text.", stacklevel=2)


def for_page(panel: Panel, analysis: Any) -> tuple[str, str]:
    """The caption, and the panel as a `data:` address. As an image, an SVG can run nothing."""
    with settings.for_page():
        figure, file = Picture(figsize=PANEL_INCHES, layout="constrained"), io.BytesIO()
        caption = _draw(panel, analysis, figure, legend_columns=2)
        figure.savefig(file, format="svg", dpi=150, metadata=_NO_METADATA)
    return caption, "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode()


def _draw(panel: Panel, analysis: Any, figure: FigureBase, legend_columns: int) -> str:
    axes = figure.add_subplot()
    caption = panel(analysis, axes)
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        look: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1}
        figure.legend(loc="outside lower center", ncols=legend_columns, **look)
    return caption


def _headline(analysis: Analysis) -> str:
    offers, items = (
        count(analysis.plans.offers, "offer"),
        count(analysis.items, "item"),
    )
    when = " now," * analysis.in_waves
    where = f" in {count(analysis.sales.groups.count, 'sale')}" * analysis.is_table
    return f"{offers}{when} for {items}{where}: expected revenue {amount(analysis.plans.revenue)}"
