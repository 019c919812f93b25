"""The demand in a file: a menu with a row for each price, or a curve with a row a customer."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._cli.options import Source
from lastcall._cli.terminal import count
from lastcall._files import Column, Table, warn_of_lookalikes
from lastcall.pricing import Exponential, Linear, Logistic, Menu, RisingDemandWarning

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

PARAMETERS = {
    "menu": ("price", "probability"),
    "logistic": ("midpoint", "scale"),
    "linear": ("low", "high"),
    "exponential": ("mean",),
}
"""The columns that each kind of demand needs."""

_CURVES = {"logistic": Logistic, "linear": Linear, "exponential": Exponential}
_MOST_MENU_CELLS = 100_000_000
_HIGHEST_PRICE = 1e250


@dataclass(frozen=True)
class Customers:
    """The customers of a file, in the order in which they first appear."""

    table: Table
    """A row for each customer, without the columns of a menu."""
    ids: pl.Series
    demand: Menu | Logistic | Linear | Exponential
    terms: dict[str, float | Floats]
    """The unit cost and the price limits, as arguments of `solve`."""

    @classmethod
    def read(
        cls,
        source: Source,
        kind: str | None,
        columns: dict[str, Column],
        terms: dict[str, float | Column],
    ) -> Self:
        """Read demand of this `kind`, or of the one kind whose `columns` the file has."""
        table = source.read(*(columns[name] for name in PARAMETERS.get(kind or "", columns)))
        kind = kind or _kind_of(table, columns)
        needed = {name: columns[name] for name in PARAMETERS[kind]}
        vital = [columns["price"]] if kind == "menu" else list(needed.values())
        cost = terms.get("unit_cost")
        table.skip_blank([*vital, cost] if isinstance(cost, Column) else vital)
        if not len(table):
            table.warn("has no customers")
        if kind == "menu":
            return cls._of_menu(table, source.customer_column, *needed.values(), terms=terms)

        parameters = {name: table.numbers(column) for name, column in needed.items()}
        for name, column in needed.items():
            table.refuse_totals(parameters[name], column)
        with table.locating(needed):
            curves = _CURVES[kind](**parameters)
        own_terms = {name: _term(table, name, given) for name, given in terms.items()}
        return cls(table, source.ids(table), curves, own_terms)

    @classmethod
    def _of_menu(
        cls,
        table: Table,
        customer: Column,
        price: Column,
        probability: Column,
        *,
        terms: dict[str, float | Column],
    ) -> Self:
        prices = table.numbers(price)
        table.refuse_totals(prices, price)
        keys = table.keys(customer)
        warn_of_lookalikes(table, keys, customer, "customers")
        rows = pl.DataFrame({"id": keys}).with_row_index()
        places = rows.select(
            first=pl.col("index").min().over("id"), point=pl.int_range(pl.len()).over("id")
        )
        firsts, owner = np.unique(places["first"].to_numpy(), return_inverse=True)
        own_terms = {name: _term(table, name, given) for name, given in terms.items()}
        for name, given in terms.items():
            if isinstance(given, Column):
                entries = np.asarray(own_terms[name])
                own_terms[name] = entries[firsts]
                problem = "differs from this customer's first row"
                table.refuse(entries != entries[firsts][owner], given, problem)

        ids = table.text(customer).gather(firsts).alias("Customer")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            menu = _menu(table, owner, places["point"].to_numpy(), prices, price, probability)
        each = table.only(firsts, without=[price, probability])
        for warning in caught:
            warnings.warn(_restated(warning.message, table, ids), stacklevel=2)
        return cls(each, ids, menu, own_terms)


def _kind_of(table: Table, columns: dict[str, Column]) -> str:
    present = {name for name, column in columns.items() if table.has(column)}
    named = {name for name, column in columns.items() if column.name != name}
    kinds = [kind for kind, names in PARAMETERS.items() if named & set(names)]
    kinds = kinds or [kind for kind, names in PARAMETERS.items() if present >= set(names)]
    # With only part of one kind, the error about the missing column says most.
    kinds = kinds or [kind for kind, names in PARAMETERS.items() if present & set(names)][:1]
    if len(kinds) > 1:
        raise table.error(f"could be {' or '.join(kinds)} demand. Say which with --demand.")
    if not kinds:
        needs = "; ".join(f"{' and '.join(names)} ({kind})" for kind, names in PARAMETERS.items())
        raise table.error(
            f"has no columns of demand. It needs one of: {needs}. "
            "Options of the same names, such as --price, name other columns."
        )
    return kinds[0]


def _term(table: Table, name: str, given: float | Column) -> float | Floats:
    """A number, or its column. A blank limit is no limit."""
    if not isinstance(given, Column):
        return given
    entries = table.numbers(given, gaps=name != "unit_cost")
    return np.where(np.isnan(entries), np.inf if name == "max_price" else -np.inf, entries)


def _menu(
    table: Table, owner: Rows, point: Rows, prices: Floats, price: Column, probability: Column
) -> Menu:
    """The menu in which each row is this `point` of this `owner`."""
    chances = table.probabilities(probability, gaps=True)
    table.refuse(np.abs(prices) > _HIGHEST_PRICE, price, "is too large")
    repeated = pl.DataFrame({"owner": owner, "price": prices}).select(
        ~pl.struct("owner", "price").is_first_distinct()
    )
    table.refuse(repeated.to_series().to_numpy(), price, "comes twice for one customer")
    if len(blank := np.flatnonzero(np.isnan(chances))):
        problem = "is blank, so the price is left off that customer's menu"
        table.warn(problem, blank, probability)

    shape = (int(owner.max(initial=-1)) + 1, int(point.max(initial=-1)) + 1)
    if shape[0] * shape[1] > _MOST_MENU_CELLS:
        raise table.error(
            f"{count(shape[0], 'customer')} with up to {count(shape[1], 'price')} each are over "
            f"the limit of {_MOST_MENU_CELLS:,} for the two multiplied"
        )
    points = np.unique(prices)
    if len(points) == shape[1]:
        point = np.searchsorted(points, prices)
    else:
        points = np.full(shape, np.nan)
        points[owner, point] = prices
    probabilities = np.full(shape, np.nan)
    probabilities[owner, point] = chances
    return Menu(points, probabilities)


def _restated(warning: Warning | str, table: Table, ids: pl.Series) -> Warning | str:
    if not isinstance(warning, RisingDemandWarning):
        return warning
    rising = warning.positions
    named = ", ".join(map(repr, ids.gather(list(rising[:5])))) + ", ..." * (len(rising) > 5)
    return (
        f"{table.grid.place}: the probability rises with the price for "
        f"{count(len(rising), 'customer')} ({named}). The menu is solved as given."
    )
