"""From a frame to its plans, with errors that name the column, the row and the sale."""

from functools import cached_property
from typing import Any

import numpy as np

from lastcall import _core
from lastcall._history.forecast import Forecast
from lastcall._history.offers import Features
from lastcall._model import opt_outs
from lastcall._model.checks import Mask
from lastcall._model.errors import InputError, bad_argument, bad_customers, listed, warn
from lastcall._model.groups import Groups, Rows
from lastcall._model.options import Option
from lastcall._model.rules import EXCLUDE
from lastcall._model.solver import Plans, Sales
from lastcall._model.words import words_in, yes_or_no
from lastcall._tables import columns, marks
from lastcall._tables.columns import Table
from lastcall._tables.customers import Customers, Ids, OptedOut
from lastcall._tables.request import Request

BARRING_OPTIONS = ("opted_out", "exclude", "contacted")
"""The options whose marks keep a customer from an offer, and so reach their other rows too."""


class Frame:
    """A pandas, Polars or Arrow frame, and what is asked of it.

    The ids and the keys of the sales are read from `labels`, which begins with the same rows.
    By default that is the frame itself. A subclass says how its user knows a row.
    """

    opted_out_anywhere: OptedOut | None = None
    """Who has opted out in the whole table, if this frame is one partition of it."""
    began_anywhere: float | None = None
    """For a partition, when the log has the first offer for any sale of the whole table."""
    standing: Any = None
    """For a timetable with a log, the `Standing` of its sales."""
    _forecast: tuple[Plans | None, Forecast | None] = None, None
    """The last that was made, which both a page and a summary ask for."""

    def __init__(self, native: Any, request: Request, labels: Table | None = None) -> None:
        self.frame, self.request = columns.as_frame(native), request
        self.labels = columns.with_index(self.frame) if labels is None else labels
        self.customers = Customers(self.labels, len(self.frame), request, self.error)
        self.groups: Groups | None = None
        """The rows of each sale, once the keys have been checked."""
        self.origins: dict[str, Any] = {}
        """The column that each argument came from."""

    @cached_property
    def sales(self) -> Sales:
        """The solver's checked arguments."""
        solver, keys = self.request.solver, self.request.keys
        for key in keys:
            columns.column_of(self.frame, "by", key)  # A level of the index will not do.
        self.groups = self.customers.sales.head(len(self.frame))
        self.customers.refuse_totals()
        rows, options = self.features, [o for o in solver.options if o.name not in BARRING_OPTIONS]
        try:
            given = {option.name: self._argument(option, rows) for option in options}
            marked = self.marks()
        except InputError as error:
            raise self.located(error) from None
        self.customers.check_each_comes_once()
        barred = self.barred(marked)
        if log := self.request.log:
            opted_out = log.opted_out_in(self.ids_for_log)[: len(self.frame)]
            if opted_out.any():
                barred["opted_out"] = opted_out | barred.get("opted_out", False)
        try:
            sales = solver.check(given | barred, self.groups, {*self.origins, *barred})
        except InputError as error:
            raise self.located(error) from None
        if self.request.situation:
            sales = self.request.situation.applied(self, sales)

        for index, key in enumerate(keys):
            if key in (*solver.summary, *sales.accounts, *keys[:index]):
                raise bad_argument("by", f"names {key!r}, which the summary would then have twice")
        for category, argument, positions, problem in sales.warnings:
            about = self.located(bad_customers(argument, positions, problem))
            warning = category(str(about))
            vars(warning)["positions"] = about.positions
            warn(warning)
        return sales

    def plan(self, run: _core.Limits, variant: Sales | None = None) -> Plans:
        """Plans the frame's sales, or a `variant` of them."""
        sales = variant or self.sales
        try:
            return sales.plan(run)
        except InputError as error:
            raise self.located(error) from None

    @property
    def ids_for_log(self) -> Ids:
        if (ids := self.customers.ids) is None:
            spell = self.request.spell
            problem = f"needs the customers' ids. Name their column with {spell('customer=')}"
            raise InputError(f"{spell('log')} {problem}", argument="log", problem=problem)
        return ids

    @cached_property
    def features(self) -> Features | None:
        """Those of each row, if its chance of accepting is estimated from a log."""
        if not ((history := self.request.history) and history.estimates):
            return None
        found: Features = history.features_of(self.frame, self.ids_for_log, self.error)
        return found

    def forecast(self, plans: Plans, run: _core.Limits) -> Forecast | None:
        """What to expect of the plans under the spread of a log, if one was learnt from."""
        if (history := self.request.history) and self._forecast[0] is not plans:
            self._forecast = plans, history.forecast(plans, self.features, run)
        return self._forecast[1]

    def _argument(self, option: Option, rows: Features | None = None) -> Any:
        """What was given for an option, the entries of its column, or the estimates for `rows`."""
        if option.table_name == "probability" and rows is not None:
            return self.request.history.probabilities(rows)
        given = self.request.given.get(option.table_name, option.default)
        if option is self.request.solver.key and (ids := self.customers.ids):
            self.origins[option.name] = ids.name
            return ids.groups.numbers[: len(self.frame)]
        if option.names_column(given):
            self.origins[option.name] = given
            column = columns.column_of(self.frame, option.table_name, given).alias(option.name)
            return columns.entries(column, gaps=option.blank is not None)
        if isinstance(given, list | tuple) or np.ndim(given):
            problem = "must be the same for the whole table, or name a column"
            raise bad_argument(option.name, f"{problem}, not be a {type(given).__name__}")
        return given

    def marks(self) -> dict[str, Mask]:
        """For each of the `BARRING_OPTIONS` that is in use, the rows of `labels` that it marks."""
        found: dict[str, Mask] = {}
        if (excluded := self._argument(EXCLUDE)) is not None:
            found["exclude"] = EXCLUDE.check_column(excluded, Groups(len(self.frame)))

        def add(option: str, name: Any, parse: marks.Parser = yes_or_no) -> None:
            column = columns.column_of(self.labels, option, name)
            marked, unclear = marks.read(column, parse)
            self.origins[option] = name
            if len(rows := np.flatnonzero(unclear)[:1]):
                entry = columns.texts(column, rows)[0]
                problem = f"must say yes or no, not {entry!r}"
                if parse is opt_outs.tells_of_opt_out:
                    problem = f"{entry!r} {opt_outs.UNCLEAR_STATUS}, or drop the column"
                raise bad_customers(option, rows, problem)
            found[option] = marked | found.get(option, False)

        for name in {opt_outs.BARRED, opt_outs.HIDDEN} & set(self.frame.columns):
            add("exclude", name)
        for name, parse in marks.opt_out_columns(self.labels, self.request.opted_out).items():
            add("opted_out", name, parse)
        if any(option.name == "contacted" for option in self.request.solver.settings):
            usual = [name for name in self.frame.columns if words_in(name) == "contacted"]
            named = self.request.given.get("contacted")
            for name in usual if named is None else [named]:
                add("contacted", name)
        return found

    def barred(self, marked: dict[str, Mask]) -> dict[str, Mask]:
        """For each option that has `marked` some rows, all the planned rows that it bars."""
        customers, barred = self.customers, {}
        for option, rows in marked.items():
            if option != "opted_out":
                barred[option] = customers.barred(option, rows, customers.ids)
            elif (opted_out := customers.opted_out(rows, self.opted_out_anywhere)).any():
                barred[option] = opted_out
        return barred

    # The rest names rows, customers and sales as the user knows them.

    def heading(self, column: Any) -> Any:
        return column

    def has(self, heading: str) -> bool:
        return heading in self.frame.columns

    def customer_names(self, rows: Rows) -> list[str]:
        if ids := self.customers.ids:
            return columns.texts(ids.column, rows)
        return [f"Position {row}" for row in rows]

    def sale_names(self, sales: Rows) -> list[str]:
        rows = self.sales.groups.firsts[sales]
        keys = (columns.texts(key.column, rows) for key in self.customers.keys)
        return [" / ".join(parts) for parts in zip(*keys, strict=True)]

    def located(self, error: InputError) -> InputError:
        """A solver's error, restated in terms of the table."""
        if error._sale is not None and self.request.keys and self.groups:
            sale = self.quoted_sale(int(self.groups.firsts[error._sale]))
            return InputError(f"{error} (sale {sale})", argument=error.argument)
        if not error.positions:
            return error
        argument, problem, rows = str(error.argument), error.problem, np.array(error.positions)
        problem += self.whom(error)
        if argument in self.origins:
            return self.error(self.origins[argument], rows, problem)
        located = self.error(None, rows, f"{self.request.spell(argument)} {problem}")
        located.argument, located.problem = argument, problem
        return located

    def whom(self, error: InputError) -> str:
        """What to add to a solver's error to name its customers."""
        if error._is_one_customer:
            return f" (customer {self._quoted(self.customers.column, error.positions[0])})"
        return ""

    def error(self, column: Any, rows: Rows, problem: str) -> InputError:
        """The error for some rows of `labels`, and for a column unless that is None."""
        place, positions = self.place(rows)
        if self.request.keys and self.groups:
            others = " and others" * bool(np.ptp(self.groups.numbers[rows]))
            place += f" (sale {self.quoted_sale(int(rows[0]))}{others})"
        place = place if column is None else f"column {str(column)!r}, {place}"
        return InputError(
            f"{place}: {problem}", argument=str(column), positions=positions, problem=problem
        )

    def place(self, rows: Rows) -> tuple[str, tuple[int, ...]]:
        """Some rows in words, and as positions in the user's frame."""
        positions = tuple(rows.tolist())
        return f"row{'s' * (len(rows) > 1)} {listed(positions)}", positions

    def quoted_sale(self, row: int) -> str:
        return ", ".join(self._quoted(key, row) for key in self.request.keys)

    def _quoted(self, name: Any, row: int) -> str:
        cell = columns.cells(columns.column_of(self.labels, "by", name), np.array([row]))[0]
        return repr(str(cell)) if isinstance(cell, str) else str(cell)
