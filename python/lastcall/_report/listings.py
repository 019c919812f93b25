"""The rows of the page's tables of customers and of sales."""

from typing import Any

import numpy as np

from lastcall._report import people
from lastcall._report.names import Names, Rows
from lastcall._report.studies import Study

Listing = list[dict[str, Any]]

_MOST_SALES = 30
"""So many fill a printed page."""


def offers(study: Study, names: Names) -> Listing:
    rows, wins = people.offers(study), study.wins
    return _customers(study, names, rows, **({} if wins is None else {"wins": wins[rows]}))


def near_misses(study: Study, names: Names) -> Listing:
    misses = people.near_misses(study)
    rows = np.array([miss.row for miss in misses], np.intp)
    effects, bars = [miss.effect for miss in misses], [miss.barred_by for miss in misses]
    return _customers(study, names, rows, effect=effects, barred_by=bars)


def largest_sales(study: Study, names: Names) -> Listing:
    return sales(study, names, people.largest(study.plans.each("revenue"), _MOST_SALES))


def sales(study: Study, names: Names, numbers: Rows) -> Listing:
    figures = {name: study.plans.each(name) for name in ("items", "offers", "revenue", "gap")}
    figures |= {"sold": study.forecast.sold, "turned_away": study.forecast.turned_away}
    return _rows(name=names.sales(numbers), **{n: each[numbers] for n, each in figures.items()})


def _customers(study: Study, names: Names, rows: Rows, **others: Any) -> Listing:
    listed, numbers = study.listed, study.sales.groups.numbers[rows].astype(np.intp)
    if "quantities" in listed.arguments:
        others["quantity"] = listed["quantities"][rows]
    return _rows(
        name=names.customers(rows),
        sale=list(zip(numbers, names.sales(numbers), strict=True)),
        amount=study.amounts[rows],
        chance=listed["probabilities"][rows],
        **others,
    )


def _rows(**columns: Any) -> Listing:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
