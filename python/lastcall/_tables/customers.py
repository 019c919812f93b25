"""Which rows of a frame are one customer or one sale, and which rows a mark reaches."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lastcall._model import ids
from lastcall._model.checks import Mask, check_name
from lastcall._model.errors import InputError
from lastcall._model.groups import Groups, Rows, first_repeat
from lastcall._model.opt_outs import names_opt_outs
from lastcall._model.options import SharedKey
from lastcall._model.rules import limits_in
from lastcall._model.words import yes_or_no
from lastcall._tables import columns, totals
from lastcall._tables.columns import Table
from lastcall._tables.request import Request

OptedOut: TypeAlias = dict[Any, set[str]]
"""For each column that may hold ids, the ids of those who have opted out."""


class Ids:
    """A column that names customers or sales. A row with no entry is in a group of its own."""

    def __init__(self, frame: Table, argument: str, name: Any) -> None:
        self.name = name
        self.column = columns.column_of(frame, argument, name)
        self.groups, self.missing = columns.grouped(self.column, name)
        firsts = self.groups.firsts
        self.firsts: Rows = firsts[~self.missing[firsts]] if self.missing.any() else firsts
        """The first row of each id."""

    @cached_property
    def _cells(self) -> list[Any]:
        return columns.cells(self.column, self.firsts)

    @cached_property
    def is_text(self) -> bool:
        """Whether every id is text. pandas can hold 101 and "101" in one column."""
        return columns.is_polars_text(self.column) or set(map(type, self._cells)) <= {str}

    @cached_property
    def texts(self) -> list[str]:
        """Each id once, as text."""
        return self._cells if self.is_text else list(map(str, self._cells))

    def first_fault(self) -> ids.Fault | None:
        if (text := columns.polars_text(self.column, self.firsts)) is not None:
            return ids.first_fault(text, lambda names: names.str.join("\0").item())
        return ids.first_fault(self.texts) if columns.may_hold_text(self.column) else None

    def groups_in(self, other: "Ids", *, exactly: bool) -> Rows:
        """For each row, the group of `other` that has its id, or −1."""
        # Two tables may store one number or date in different types.
        places = self.places_among(other.texts, exactly=exactly and self.is_text and other.is_text)
        return np.append(other.groups.numbers[other.firsts].astype(np.intp), -1)[places]

    def places_among(self, texts: list[str], *, exactly: bool) -> Rows:
        """For each row, the place of its id among the `texts`, or −1."""
        if exactly:
            place_of = {text: place for place, text in enumerate(texts)}
            places = [place_of.get(text, -1) for text in self.texts]
        else:
            places = ids.places_among(self.texts, texts)
        found = np.full(self.groups.count, -1)
        found[self.groups.numbers[self.firsts]] = places
        return found[self.groups.numbers]

    def rows_of(self, known: set[str], *, exactly: bool) -> Mask:
        """The rows whose id is one of the `known` or, unless `exactly`, looks like one."""
        is_known = np.zeros(self.groups.size, np.bool_)
        # Partitions may store one number in different types, so it is never taken as written.
        if known and exactly and not self.column.dtype.is_numeric():
            is_known[self.firsts] = [each in known for each in self.texts]
        elif known:
            is_known[self.firsts] = np.array(ids.places_among(self.texts, list(known))) >= 0
        return self.groups.spread(is_known)


class Customers:
    """The customers and the sales of a frame.

    Only the first `planned` rows are in a sale. Any others are there for their marks, as a row
    of a file is that was skipped but tells of an opt-out. `error` makes the error for a column,
    some rows and a problem.
    """

    def __init__(
        self,
        frame: Table,
        planned: int,
        request: Request,
        error: Callable[[Any, Rows, str], InputError],
    ) -> None:
        self.frame, self.planned, self.request, self.error = frame, planned, request, error
        self.column = id_column(frame, request)

    @cached_property
    def ids(self) -> Ids | None:
        """The customers' ids, if the frame has any."""
        if self.column is None:
            return None
        found = Ids(self.frame, "customer", self.column)
        if self.request.solver.key or self.request.customer is not None or self.request.log:
            self._refuse_missing(found, "is missing, so the row belongs to no customer")
        self.refuse_lookalikes(found)
        return found

    @cached_property
    def keys(self) -> list[Ids]:
        found = [Ids(self.frame, "by", name) for name in self.request.keys]
        for key in found:
            self._refuse_missing(key, "the key is missing, so the row is in no sale")
            self.refuse_lookalikes(key)
        return found

    @cached_property
    def sales(self) -> Groups:
        groups = self.keys[0].groups if self.keys else Groups(len(self.frame))
        for key in self.keys[1:]:
            groups = groups.split(key.groups.numbers)
        return groups

    def refuse_totals(self) -> None:
        request = self.request
        distinct = {each.name: each.firsts for each in (self.ids, *self.keys) if each}
        found = totals.find(self.frame, self.column, request.keys, distinct=distinct)
        for name, rows, label in () if request.keep_totals else found:
            raise self.error(name, rows, totals.problem(label, request.spell))

    def check_each_comes_once(self) -> None:
        """Refuses a customer who comes twice in a sale, unless that is meant."""
        request, key = self.request, self.request.solver.key
        if isinstance(key, SharedKey) and request.allow_duplicates:
            limit, switch = limits_in(request.given)[0], request.spell("allow_duplicates")
            problem = f"counts offers by id, so it cannot be used with {switch}"
            raise InputError(f"{request.spell(limit)} {problem}", argument=limit, problem=problem)
        # The only other key is that of menus, where a customer has a row for each price.
        if self.ids and (key is None or isinstance(key, SharedKey)):
            self.refuse_duplicates(self.ids)

    def _refuse_missing(self, found: Ids, problem: str) -> None:
        if len(rows := np.flatnonzero(found.missing[: self.planned])):
            raise self.error(found.name, rows[:1], problem)

    def refuse_lookalikes(self, found: Ids) -> None:
        if not self.request.exact_ids and (fault := found.first_fault()):
            advice = f"pass {self.request.spell('exact_ids=True')} to take them as they are"
            raise self.error(
                found.name, found.firsts[fault.places], f"{fault.problem}, or {advice}"
            )

    def refuse_duplicates(self, found: Ids) -> None:
        request = self.request
        if request.allow_duplicates or found.groups.count == found.groups.size:
            return
        if len(rows := first_repeat(self._pairs(found)[: self.planned])):
            problem = f"{columns.texts(found.column, rows[:1])[0]!r} comes more than once."
            if not request.keys:
                by = request.spell("by=")
                problem += f" If the table holds several sales, name their column with {by}."
            if not request.solver.key:
                switch = request.spell("allow_duplicates=True")
                problem += f" To count each row as a customer of its own, pass {switch}."
            raise self.error(found.name, rows, problem)

    def _pairs(self, found: Ids) -> NDArray[Any]:
        """For each row, one number for its sale and its customer."""
        return self.sales.numbers.astype(np.uint64) << 32 | found.groups.numbers

    def barred(self, option: str, marks: Mask, found: Ids | None) -> Mask:
        """The planned rows that the `marks` of an option bar, if the ids are those `found`.

        An opt-out holds in all the rows of a customer. Another mark holds in those of its own
        sale, or in all if its row names no sale.
        """
        if found is None or found.groups.count == found.groups.size or not marks.any():
            return marks[: self.planned]
        reached = found.groups.spread(marks)
        if option != "opted_out":
            spreading = marks.copy()
            if option == "contacted":
                # Two planned rows with one id count as two customers, each with an offer.
                spreading[: self.planned] = False
            rows = np.flatnonzero(reached)
            pairs = self._pairs(found)[rows]
            reached[rows] = np.isin(pairs, pairs[spreading[rows]])
            in_no_sale = np.any([key.missing for key in self.keys], axis=0)
            reached |= marks | found.groups.spread(spreading & in_no_sale)
        return reached[: self.planned]

    def opted_out(self, marks: Mask, in_whole_table: OptedOut | None) -> Mask:
        """The planned rows of all who have opted out, here or, for a partition, anywhere."""
        exactly = self.request.exact_ids
        if found := self.ids:
            # Ids that look alike were refused, but not across partitions or across types.
            if in_whole_table or (columns.may_hold_text(found.column) and not found.is_text):
                known = in_whole_table or opted_out_ids(self.frame, self.request, marks)
                marks = marks | found.rows_of(known[found.name], exactly=exactly)
            return self.barred("opted_out", marks, found)
        if marks.any() or any((in_whole_table or {}).values()):
            known = in_whole_table or opted_out_ids(self.frame, self.request, marks)
            for found in self.possible_ids(loosely=True):
                reached = found.rows_of(known.get(found.name, set()), exactly=exactly)
                self.refuse_missed(found, (reached & ~marks)[: self.planned])
        return marks[: self.planned]

    def refuse_missed(self, found: Ids, missed: Mask) -> None:
        """Refuses rows that would, or might, be barred if an unnamed column held the ids."""
        if missed.any():
            rows = np.flatnonzero(missed)[:1]
            problem = (
                f"{columns.texts(found.column, rows)[0]!r} is barred in one row and not in this "
                f"one. Say which column has the ids, as with {self.request.spell('customer=')}, "
                "or rename this one."
            )
            raise self.error(found.name, rows, problem)
        # An id that was cut short matches no other, so it would hide a row that is missed.
        self.refuse_lookalikes(found)

    def possible_ids(self, *, loosely: bool) -> Iterator[Ids]:
        """Where no ids are named, the columns whose headings and entries suggest ids.

        A mark must miss no row, so for its sake a column in doubt is `loosely` taken for ids.
        """
        for name in _likely_id_columns(self.frame, self.request, loosely=loosely):
            try:
                found = Ids(self.frame, "customer", name)
            except InputError:
                continue  # Lists and records are no ids.
            if self._tells_rows_apart(found, loosely=loosely) or (loosely and _has_emails(found)):
                yield found

    def _tells_rows_apart(self, found: Ids, *, loosely: bool) -> bool:
        """A column with few different entries describes customers, and does not name them."""
        is_yes_or_no = len(found.firsts) <= 3 and None not in map(yes_or_no, found.texts)
        if is_yes_or_no and loosely:  # 0 and 1, or x and y, could be ids too.
            is_yes_or_no = all(len(text) > 1 and text.isalpha() for text in found.texts)
        pairs = np.sort(self._pairs(found)[: self.planned][~found.missing[: self.planned]])
        repeats = int(np.count_nonzero(pairs[1:] == pairs[:-1]))
        return not is_yes_or_no and 2 * repeats <= (self.planned if loosely else len(pairs))


def _has_emails(found: Ids) -> bool:
    """The customers' own addresses name them however often they repeat, as they do without `by`."""
    return bool(ids.likely_ids([found.name])) and any("@" in text for text in found.texts)


def id_column(frame: Table, request: Request) -> Any:
    """The name of the column of ids, or None if there is none."""
    if request.customer is not None:
        check_name("customer", request.customer)
        return request.customer
    return "customer" if request.solver.key or "customer" in frame.columns else None


def opted_out_ids(frame: Table, request: Request, marks: Mask) -> OptedOut:
    """The ids of the rows with these `marks`, in each column that may hold ids."""
    named, found = id_column(frame, request), {}
    for name in _likely_id_columns(frame, request, loosely=True) if named is None else [named]:
        column = columns.column_of(frame, "customer", name)
        rows = np.flatnonzero(marks & ~column.is_null().to_numpy())
        found[name] = set(columns.texts(column, rows))
    return found


def _likely_id_columns(frame: Table, request: Request, *, loosely: bool) -> list[Any]:
    names = [name for name in frame.columns if name not in request.keys]
    likely = (names[at] for at in ids.likely_ids(names, loosely=loosely))
    # Such as `email_opt_out`.
    return [name for name in likely if name != request.opted_out and not names_opt_outs(name)]
