"""The rows of the page's tables of customers and of sales."""

from typing import Any

import numpy as np

from lastcall._model.groups import Rows
from lastcall._report import customers
from lastcall._report.analysis import Analysis
from lastcall._solvers.schedule import items_left

TableRows = list[dict[str, Any]]

_MOST_SALES = 30
"""So many fill a printed page."""


def offers(analysis: Analysis) -> TableRows:
    rows, wins = customers.offers(analysis), analysis.wins
    return _customers(analysis, rows, **({} if wins is None else {"wins": wins[rows]}))


def near_misses(analysis: Analysis) -> TableRows:
    misses = customers.near_misses(analysis)
    rows = np.array([miss.row for miss in misses], np.intp)
    effects, limits = [miss.effect for miss in misses], [miss.barred_by for miss in misses]
    return _customers(analysis, rows, effect=effects, barred_by=limits)


def largest_sales(analysis: Analysis) -> TableRows:
    return sales(analysis, customers.largest(analysis.plans.each("revenue"), _MOST_SALES))


def sales(analysis: Analysis, numbers: Rows) -> TableRows:
    figures = {name: analysis.plans.each(name) for name in ("items", "offers", "revenue", "gap")}
    if "sold" in analysis.sales.arguments:
        figures["items"] = items_left(analysis.sales)
    figures |= {"sold": analysis.forecast.sold, "turned_away": analysis.forecast.turned_away}
    return _rows(
        name=analysis.sale_names(numbers), **{n: each[numbers] for n, each in figures.items()}
    )


def _customers(analysis: Analysis, rows: Rows, **others: Any) -> TableRows:
    one_wave, numbers = analysis.one_wave, analysis.sales.groups.numbers[rows].astype(np.intp)
    if "quantities" in one_wave.arguments:
        others["quantity"] = one_wave["quantities"][rows]
    return _rows(
        name=analysis.customer_names(rows),
        sale=list(zip(numbers, analysis.sale_names(numbers), strict=True)),
        amount=analysis.amounts[rows],
        chance=one_wave["probabilities"][rows],
        **others,
    )


def _rows(**columns: Any) -> TableRows:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
