"""A file as a frame, which is then planned as `solve_table` plans any other."""

import shlex
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from lastcall import InputError
from lastcall._cli import opt_outs
from lastcall._cli.file_columns import feature, features_of, read_columns
from lastcall._cli.flags import Given, spell
from lastcall._files import ROW, Column, Table
from lastcall._files.names import sale_names
from lastcall._model.checks import Mask
from lastcall._model.groups import Rows
from lastcall._model.ids import likely_ids
from lastcall._model.options import Key
from lastcall._model.solver import Solver
from lastcall._tables.columns import as_frame
from lastcall._tables.frame import Frame
from lastcall._tables.request import Request

_MOST_NAMED = 5


class FileFrame(Frame):
    """The columns that a command reads, with errors that name the line of the file."""

    def __init__(self, table: Table, solver: Solver, given: Given, **of_log: Any) -> None:
        """`of_log` has the `situation`, the `log` and the `history` of the request, if any."""
        by, usual = given.get("by", ()), Column("customer", "--customer")
        customer = given.get("customer", usual if solver.key or table.has(usual) else None)
        self.table, table.sale_keys = table, by
        self.columns = read = read_columns(table, solver, given, customer)
        if not len(table):
            table.warn("has no customers")

        # A row that is skipped still counts if it is marked, so those follow the planned rows.
        is_marked = np.any([np.zeros(len(table.grid), np.bool_), *read.marks.values()], axis=0)
        is_marked[table.rows] = False
        self.rows = np.r_[table.rows, np.flatnonzero(is_marked)]
        """For each row of the frame's labels, its row in the file."""
        keys = {f"by {index}": column for index, column in enumerate(by)}
        named = keys | ({"customer": customer} if customer else _possible_ids(table))
        self.sources = {name: each[0] for name, each in read.sources.items() if len(each) == 1}
        self.sources |= named
        """The file's column for each column of the frame, unless several made it."""

        labels = {name: self._labels(column) for name, column in named.items()}
        planned = {name: column.head(len(table)) for name, column in labels.items()}
        features = features_of(given)
        table.wanted = [*table.wanted, *features.values()]
        self.sources |= features
        for name, column in features.items():
            planned[name] = feature(table, column, of_log["history"].labels[name] is None)
        frame = pl.DataFrame(planned | read.entries)
        request = Request(
            solver,
            {**given, **{name: name for name in read.entries}},
            list(keys),
            allow_duplicates=table.options.allow_duplicates,
            exact_ids=table.options.exact_ids,
            keep_totals=True,  # They were looked for as the columns were read.
            spell=spell,
            **of_log,
        )
        labels = labels or {"row": pl.Series(self.rows)}
        super().__init__(frame, request, as_frame(pl.DataFrame(labels)))

        self.ids = table.text(customer).alias("Customer") if customer else table.row_numbers()
        """The customer of each planned row. The series is named to head a list."""
        firsts = self.sales.groups.firsts
        self.names = sale_names(table, by).gather(firsts) if by else None
        """The name of each sale, unless the file is one."""
        self._record_opt_outs()

    def _labels(self, column: Column) -> pl.Series:
        """A column of ids or keys, with null for a blank."""
        field = self.table.field(column)
        cells = field.cells if field.cells.dtype.is_numeric() else field.keys
        cells = cells if len(self.table) == len(cells) else cells.gather(self.rows)
        has_blanks = cells.dtype == pl.String and (cells == "").any()
        return cells.replace("", None) if has_blanks else cells

    def marks(self) -> dict[str, Mask]:
        return {option: marks[self.rows] for option, marks in self.columns.marks.items()}

    def barred(self, marked: dict[str, Mask]) -> dict[str, Mask]:
        barred = super().barred(marked)
        if self.customers.ids is None:
            self._check_possible_ids(marked)
        return barred

    def _check_possible_ids(self, marked: dict[str, Mask]) -> None:
        """With no ids, stops where a column that looks like them would change the plan."""
        customers, planned = self.customers, len(self.table)
        # Every frame makes this check for opt-outs, so the other marks are left.
        marked = {name: rows for name, rows in marked.items() if name != "opted_out" and rows.any()}
        for found in customers.possible_ids(loosely=True) if marked else ():
            for option, marks in marked.items():
                missed = customers.barred(option, marks, found) & ~marks[:planned]
                customers.refuse_missed(found, missed)
        for found in islice(customers.possible_ids(loosely=False), 1):
            customers.refuse_duplicates(found)
            name = self.sources[found.name].name
            self.table.warn(
                "has no column 'customer', so the data rows are numbered from 1. "
                f"To name them by {name!r}, pass --customer {shlex.quote(name)}."
            )

    def marked_in_file(self, option: str) -> Mask:
        """The rows of the whole file that an option bars, including any that are skipped."""
        marks = self.columns.marks.get(option, np.zeros(len(self.table.grid), np.bool_)).copy()
        marks[self.table.rows] = self.sales.marked(option)
        return marks

    def _record_opt_outs(self) -> None:
        if (own := self.columns.marks.get("opted_out")) is not None:
            rows = self.marked_in_file("opted_out")
            # A price list keeps one row of each menu, and that may not be the marked one.
            may_be_lost = type(self.request.solver.key) is Key and bool((rows & ~own).any())
            opt_outs.record(self.table, self.columns.sources["opted_out"], rows, always=may_be_lost)

    def heading(self, column: Any) -> Any:
        return self.sources[column].name

    def has(self, heading: str) -> bool:
        return self.table.has(Column(heading, ""))

    def customer_names(self, rows: Rows) -> list[str]:
        return [f"Row {each}" if self.ids.name == ROW else each for each in self.ids.gather(rows)]

    def sale_names(self, sales: Rows) -> list[str]:
        return [] if self.names is None else self.names.gather(sales).to_list()

    def quoted_sale(self, row: int) -> str:
        return repr(sale_names(self.table, self.table.sale_keys)[row])

    def whom(self, error: InputError) -> str:
        if self.ids.name == ROW:
            return ""
        rows: Sequence[int] = error.positions[:1] if error._is_one_customer else error.positions
        named = ", ".join(map(repr, self.ids.gather(list(rows[:_MOST_NAMED]))))
        return f" (id {named}{', ...' * (len(rows) > _MOST_NAMED)})"

    def error(self, column: Any, rows: Rows, problem: str) -> InputError:
        if column is not None and column not in self.sources:
            problem = f"{spell(column)} {problem}"
        return self.table.error_in_grid(problem, self.rows[rows], self.sources.get(column))


def _possible_ids(table: Table) -> dict[str, Column]:
    """The columns that nothing was read from, and whose headings suggest ids."""
    unread = [field for field in table.unread() if not field.cells.dtype.is_nested()]
    places = likely_ids([field.heading for field in unread], loosely=True)
    # The spaces keep equal headings apart, and do not change what a heading suggests.
    return {unread[at].heading + " " * (at + 1): unread[at].column for at in places}
