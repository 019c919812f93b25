"""Who is who in a frame, and who must get no offer."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np

from lastcall._batch import columns
from lastcall._batch.columns import Column, Table
from lastcall._batch.request import Request
from lastcall._model import ids, opt_outs, totals
from lastcall._model.checks import Mask, check_name
from lastcall._model.errors import bad_argument, bad_customer, bad_customers, bad_entry
from lastcall._model.groups import Groups
from lastcall._model.options import SharedKey
from lastcall._model.words import yes_or_no

Judge: TypeAlias = Callable[[str], bool | None]
OptedOut: TypeAlias = dict[Any, set[str]]
"""For each column that may hold ids, those of the people who have opted out."""

_ENDS = 1000
"""A table has its totals near the top or the bottom, so only so many ids at each end are read."""


class Roster:
    """The customers of a frame. An error names a column as its argument, and its rows."""

    def __init__(self, frame: Table, request: Request, origins: dict[str, Any]) -> None:
        self.frame, self.asked, self.origins = columns.with_index(frame), request.people, origins
        self.key = request.solver.key
        self.sale_keys, self.customer = request.keys, self.asked.customer
        if self.customer is None and (self.key or "customer" in self.frame.columns):
            self.customer = "customer"
        origins["customer"] = self.customer
        self._read: dict[Any, tuple[Column, Groups, Mask]] = {}

    def _ids(self, name: Any) -> tuple[Column, Groups, Mask]:
        """A column of ids, the rows of each, and the rows with none. Grouping is slow, so once."""
        if name not in self._read:
            column = columns.column_of(self.frame, "customer", name)
            self._read[name] = column, *columns.grouped(column, name)
        return self._read[name]

    @cached_property
    def customers(self) -> Groups | None:
        """The rows of each customer, if there are ids. A row with none is a customer of its own."""
        if self.customer is None:
            return None
        check_name("customer", self.customer)
        column, groups, missing = self._ids(self.customer)
        if missing.any() and (self.key or self.asked.customer is not None):
            raise bad_entry(
                "customer", (int(missing.argmax()),), "is missing, so the row is nobody's"
            )
        self._check_names(column, groups.firsts[~missing[groups.firsts]], totals.ANY)
        return groups

    def check_sales(self, column: Column, sales: Groups) -> None:
        """A sale of several rows may well be called `All` or `Average`, but not `Total`."""
        self._check_names(column, sales.firsts, totals.PLAIN)
        self._refuse_totals(column, sales.firsts[sales.tally() == 1], totals.ANY)

    def _check_names(self, column: Column, firsts: Any, total: str) -> None:
        """Refuses ids or names of sales that cannot be trusted. Each is in one of the `firsts`."""
        may_mislead = _has_words(column) and not self.asked.exact_ids
        if may_mislead and (fault := ids.first_fault(columns.texts(column, firsts))):
            problem = f"{fault.problem}, or pass exact_ids=True to take them as they are"
            raise bad_customers(column.name, firsts[fault.places], problem)
        self._refuse_totals(column, firsts, total)

    def check_other_names(self) -> None:
        """Refuses a total whose label is not among the ids, as `frame.loc["Total"]` leaves one."""
        rows = np.arange(len(self.frame))
        if self.customer is not None and _has_words(self._ids(self.customer)[0]):
            rows = rows[-1:]  # Anywhere else, the label would be among the ids.
        for at in ids.likely_ids(self.frame.columns):
            name = self.origins["name"] = self.frame.columns[at]
            self._refuse_totals(columns.column_of(self.frame, "name", name), rows, totals.ANY)
        if (index := nw.maybe_get_index(self.frame)) is not None:
            for label in index[-1:]:
                self._refuse_total("index", len(index) - 1, str(label), totals.ANY)

    def _refuse_totals(self, column: Column, rows: Any, total: str) -> None:
        if len(rows) and _has_words(column):
            ends = np.union1d(rows[:_ENDS], rows[-_ENDS:])
            for row, name in zip(ends, columns.texts(column, ends), strict=True):
                self._refuse_total(column.name, row, name, total)

    def _refuse_total(self, argument: str, row: int, name: str, total: str) -> None:
        is_total = re.search(total, name) and not re.search(totals.COMPANY, name)
        if is_total and not self.asked.keep_totals:
            way_on = "Drop the row, or pass keep_totals=True if it is a customer"
            raise bad_entry(
                argument, (row,), f"{name!r} looks like a total or an average. {way_on}"
            )

    def within(self, sales: Groups) -> Groups | None:
        """The rows of each customer in each sale, or None if no customer has two in one."""
        is_shared = isinstance(self.key, SharedKey)
        if is_shared and self.asked.allow_duplicates:
            problem = "counts offers by id, so it cannot be used with allow_duplicates"
            raise bad_argument("max_per_customer", problem)
        if self.customers is None or self.customers.count == sales.size:
            return None
        pairs = sales.split(self.customers.numbers)
        if pairs.count == pairs.size:
            return None
        if is_shared or not (self.key or self.asked.allow_duplicates):
            rows = np.flatnonzero(pairs.numbers == np.argmax(pairs.tally() > 1))
            way_on = "" if is_shared else ", which needs allow_duplicates=True if it is meant"
            raise bad_customer("customer", rows, f"has one id more than once in a sale{way_on}")
        return pairs

    def marks(self, argument: str, name: Any, judge: Judge = yes_or_no) -> Mask:
        """A column that says yes or no in any of the ways that a file could."""
        column = columns.column_of(self.frame, argument, name)
        marked, unclear = columns.marks(column, name, judge)
        self.origins[argument] = name
        for row in np.flatnonzero(unclear)[:1]:
            entry = columns.texts(column, np.array([row]))[0]
            problem = f"must say yes or no, not {entry!r}"
            if judge is opt_outs.tells_of_opt_out:
                problem = f"{entry!r} {opt_outs.UNCLEAR_STATUS}, or drop the column"
            raise bad_entry(argument, (row,), problem)
        return marked

    @cached_property
    def opt_out_columns(self) -> dict[Any, Judge]:
        """The columns that may tell of opt-outs, each with the way to read its entries."""
        if (named := self.asked.opted_out) is None:
            return {}
        check_name("opted_out", named)
        found: dict[Any, Judge] = {} if named == "opted_out" else {named: opt_outs.has_opted_out}
        for name in (name for name in self.frame.columns if name not in found):
            if (verdict := opt_outs.names_opt_outs(name)) is None:
                raise bad_argument(
                    "frame",
                    f"has a column {name!r}, in which yes may or may not be an opt-out. Rename it, "
                    "and mark those who have opted out in a column 'opted_out'.",
                )
            if verdict:
                found[name] = opt_outs.has_opted_out
            elif opt_outs.names_status(name) and not self.frame.schema[name].is_numeric():
                found[name] = opt_outs.tells_of_opt_out
        return found

    def opted_out_ids(self) -> OptedOut:
        """Who has opted out in this frame, which may be one partition of many."""
        marked = np.zeros(len(self.frame), np.bool_)
        for name, judge in self.opt_out_columns.items():
            column = columns.column_of(self.frame, "opted_out", name)
            marked |= columns.marks(column, name, judge)[0]
        return self._ids_in(marked)

    def opted_out(self, sales: Groups, elsewhere: OptedOut) -> Mask | None:
        """The rows of all who have opted out, in this frame or `elsewhere`."""
        if not self.opt_out_columns:
            return None
        marked = np.zeros(len(self.frame), np.bool_)
        for name, judge in self.opt_out_columns.items():
            marked |= self.marks("opted_out", name, judge)
        for name, known in (elsewhere or self._ids_in(marked)).items():
            if not known:
                continue
            column, groups, missing = self._ids(name)
            names = columns.texts(column, groups.firsts)
            # Partitions may store one number in different types, so it is never taken as written.
            if self.asked.exact_ids and not column.dtype.is_numeric():
                is_out = np.array([each in known for each in names], np.bool_)
            else:
                is_out = np.array(ids.look_like_any(names, list(known)), np.bool_)
            others = is_out[groups.numbers] & ~missing & ~marked
            if self.customer is not None:
                marked |= others
            elif others.any() and 2 * sales.split(groups.numbers).count >= sales.size:
                problem = f"is not marked here, but is in another row with the same {name!r}"
                way_on = "Name the column of ids with customer=, so that an opt-out holds in all"
                raise bad_entry("opted_out", (int(others.argmax()),), f"{problem}. {way_on}")
        return marked if marked.any() else None

    def _ids_in(self, marked: Mask) -> OptedOut:
        names = [n for n in self.frame.columns if n not in (*self.sale_keys, *self.opt_out_columns)]
        likely = [names[at] for at in ids.likely_ids(names, loosely=True)]
        found = {}
        for name in likely if self.customer is None else [self.customer]:
            column = columns.column_of(self.frame, "customer", name)
            rows = np.flatnonzero(marked & ~column.is_null().to_numpy())
            found[name] = set(columns.texts(column, rows))
        return found


def _has_words(column: Column) -> bool:
    kind = column.dtype
    return not (kind.is_numeric() or kind.is_temporal() or kind == nw.Boolean)
