"""From a file to a solver's checked sales, with errors and warnings in the words of the file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall import InputError
from lastcall._cli import people
from lastcall._cli.flags import Given, LowestFirst, flag, has_effect
from lastcall._cli.options import Source
from lastcall._cli.progress import progress_bar
from lastcall._files import ROW, Column, Table, names, priorities
from lastcall._files.marks import marked, with_words
from lastcall._files.totals import refuse_totals
from lastcall._model.checks import PROBABILITY, Mask
from lastcall._model.errors import Problems
from lastcall._model.groups import Groups
from lastcall._model.limits import Search
from lastcall._model.options import (
    Count,
    Input,
    Key,
    Marks,
    Numbers,
    Option,
    Quantities,
    SharedKey,
    Standing,
)
from lastcall._model.rules import OPTED_OUT
from lastcall._model.solver import Plans, Sales, Solver

_BARS = ("opted_out", "exclude", "contacted")
"""The options whose marks keep a customer from an offer, even on a row that is set aside."""


@dataclass(frozen=True)
class Listing:
    """The sales in a file, and what its rows and sales are called."""

    table: Table
    ids: pl.Series
    """The customer of each row."""
    names: pl.Series | None
    """The name of each sale, unless the file is one."""
    sales: Sales
    opt_out_columns: tuple[Column, ...]
    marks: dict[str, Mask]
    """For each option that bars an offer, the rows that it marks, be they set aside."""

    @classmethod
    def read(
        cls,
        source: Source,
        solver: Solver,
        given: Given,
        by: Sequence[Column],
        *,
        listed: Column | None = None,
    ) -> Self:
        table = source.read(*(given[each.name] for each in _numbers(solver)))
        return cls.of(table, source, solver, given, by, listed=listed)

    @classmethod
    def of(
        cls,
        table: Table,
        source: Source,
        solver: Solver,
        given: Given,
        by: Sequence[Column],
        *,
        listed: Column | None = None,
    ) -> Self:
        """Reads the columns that `given` names. Nobody who is marked in `listed` may be skipped."""
        customer, key = source.customer_column, solver.key
        if isinstance(key, SharedKey) and table.options.allow_duplicates:
            problem = "counts offers by id, so it cannot be used with --allow-duplicates"
            raise InputError(f"--max-per-customer {problem}")
        has_ids = bool(key or source.customer or table.has(customer))
        given = {**given, **_columns_of_marks(table, solver, given)}
        given |= {"customer": customer} if key else {}
        in_force = [option for option in solver.options if has_effect(option, given)]
        arguments = {option.name: given[option.name] for option in in_force}
        of_columns = [each for each in in_force if isinstance(given[each.name], Column | tuple)]

        named = [column for each in of_columns for column in _each(given[each.name])]
        table.sale_keys = by
        table.wanted = [*named, *by, *[customer] * has_ids, *_each(listed)]
        arguments |= _read_columns(table, solver, of_columns, given, customer, listed)
        if not len(table):
            table.warn("has no customers")
        sale_of = names.sale_names(table, by) if by else None
        groups = Groups(len(table))
        groups = groups if sale_of is None else groups.split(_codes(sale_of))

        marks = {name: arguments[name] for name in _BARS if name in arguments}
        counted = reduce(or_, marks.values(), np.zeros(len(table.grid), np.bool_))
        for column in *by, *[customer] * has_ids:
            names.refuse_lookalikes(table, column, counted)
        if not has_ids:
            ids = people.row_numbers(table, sale_of, marks)
        elif type(key) is Key:
            ids = table.text(customer).alias("Customer")  # A customer has a row for each price.
        else:
            ids = people.ids_of(table, customer, sale_of, is_shared=key is not None)
        arguments |= people.barred(table, marks, customer)
        if "opted_out" in marks:
            rows, spread = marks["opted_out"], arguments["opted_out"]
            # A price list keeps one row of each menu, and that may not be the marked one.
            may_be_lost = type(key) is Key and bool((spread & ~rows[table.rows]).any())
            rows[table.rows] = spread
            people.record_opt_outs(table, given["opted_out"], rows, always=may_be_lost)

        sale_names = None if sale_of is None else sale_of.gather(groups.firsts)
        origins = {each.name: _origin(each, given.get(each.name)) for each in solver.options}
        with table.locating(origins, ids), _naming_the_sale(sale_names):
            sales = solver.check(arguments, groups, [option.name for option in of_columns])
        return cls(table, ids, sale_names, sales, given["opted_out"], marks)

    def plan(self, label: str, search: Search, sales: Sales | None = None) -> Plans:
        """Plans the file's sales, or these variants of them, under a progress bar."""
        with progress_bar(label) as progress, _naming_the_sale(self.names):
            return (sales or self.sales).plan(search.start(progress))

    def labels(self, rows: Sequence[int], *, quoted: bool = False) -> list[str]:
        """The customers of these rows, each with their sale if there are several."""
        ids = [repr(each) if quoted else each for each in self.ids.gather(list(rows))]
        if self.ids.name == ROW:
            ids = [f"row {each}" for each in ids]
        if self.names is None:
            return ids
        sales = self.names.gather(self.sales.groups.numbers[list(rows)])
        return [f"{customer} ({sale})" for customer, sale in zip(ids, sales, strict=True)]


def _numbers(solver: Solver) -> list[Input]:
    return [each for each in solver.inputs if each is not solver.key]


def _each(given: Column | tuple[Column, ...] | None) -> tuple[Column, ...]:
    return (given,) if isinstance(given, Column) else given or ()


def _origin(option: Option, given: Any) -> Column | str:
    """The column that an argument came from, or else its flag."""
    if type(given) is tuple and len(given) == 1:
        given = given[0]
    return given if isinstance(given, Column) else flag(option)


def _columns_of_marks(table: Table, solver: Solver, given: Given) -> dict[str, tuple[Column, ...]]:
    """The columns of each rule that marks rows: those named, and those that need no flag."""
    rules = [rule.name for rule in solver.rules if isinstance(rule, Marks)]
    columns = {n: tuple(with_words(table, each) for each in given.get(n, ())) for n in rules}
    columns["exclude"] += (people.BARRED,) * table.has(people.BARRED)
    return columns | {"opted_out": people.opt_out_columns(table, columns["opted_out"])}


def _read_columns(
    table: Table,
    solver: Solver,
    options: Sequence[Option],
    given: Given,
    customer: Column,
    listed: Column | None,
) -> dict[str, NDArray[Any]]:
    """The entries of these options. Whatever is wrong with any of the columns is said at once."""
    problems, entries = Problems(), {}
    called_for = [*given.get("include", ()), *_each(listed)]
    vital = [given[each.name] for each in _numbers(solver) if each.blank is None]
    vital += [cost] if isinstance(cost := given.get("unit_cost"), Column) else []
    with problems.noting():
        table.skip_blank(vital, unless=[*called_for, *given.get("contacted", ())])
    with problems.noting():
        refuse_totals(table, customer, [given[each.name] for each in _numbers(solver)])
    for option in options:
        with problems.noting():
            entries[option.name] = _entries(table, option, given[option.name])
    for column in *table.sale_keys, *[customer] * (customer in table.wanted):
        with problems.noting():
            table.text(column)
    for column in called_for:
        with problems.noting():
            rows = marked(table, column)
            if table.grid.hidden is not None and (hidden := rows & table.grid.hidden).any():
                problem = "marks a row that --skip-hidden leaves out. Show or unmark it."
                raise table.error_in_grid(problem, np.flatnonzero(hidden), column)
    problems.raise_any()
    return entries


def _entries(table: Table, option: Option, given: Any) -> NDArray[Any]:
    """The column that was `given` for an option, read as its kind asks."""
    match option:
        case Marks() if option is OPTED_OUT:
            return reduce(or_, (people.opt_outs_in(table, column) for column in given))
        case Marks() if option.name in _BARS:
            return reduce(or_, (marked(table, column, bars=True) for column in given))
        case Marks():
            return table.mask(*given)
        case Count():
            counts = table.whole_numbers(given)
            if type(option) is Count and not table.sale_keys:
                problem = f"differs from the first row. {people.SEVERAL_SALES}"
                table.refuse(counts != counts[:1], given, problem)
            return counts
        case Quantities():
            return table.whole_numbers(given, least=1)
        case Standing():
            return priorities(table, given, lowest_first=isinstance(given, LowestFirst))
        case Key():
            return _codes(table.keys(given))
        case Numbers() if option.allowed is PROBABILITY:
            return table.probabilities(given, gaps=option.blank is not None)
    return table.numbers(given, gaps=option.blank is not None)


def _codes(keys: pl.Series) -> NDArray[np.uint32]:
    """For each row, the first row with the same key."""
    rows = pl.DataFrame({"key": keys}).with_row_index()
    return rows.select(pl.col("index").min().over("key")).to_series().to_numpy()


@contextmanager
def _naming_the_sale(sales: pl.Series | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if sales is None or error._sale is None:
            raise
        raise InputError(f"{error} (sale {sales[error._sale]!r})") from None
