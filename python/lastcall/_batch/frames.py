"""From a frame to a solver's checked arguments, and from its plans back to frames."""

import warnings
from collections.abc import Callable
from typing import Any, Self

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from lastcall import _core
from lastcall._batch import columns
from lastcall._batch.people import OptedOut, Roster
from lastcall._batch.request import Request
from lastcall._model import result_columns, rules
from lastcall._model.checks import Doubt
from lastcall._model.errors import InputError, bad_argument, bad_entry, listed
from lastcall._model.groups import Groups
from lastcall._model.opt_outs import BARRED, HIDDEN
from lastcall._model.options import Key
from lastcall._model.result import TableResult
from lastcall._model.solver import Plans, Sales
from lastcall._model.words import words_in

_OF_PEOPLE = ("opted_out", "contacted")
"""These are read without being named, and in any spelling of yes and no."""


class Frame:
    """A pandas, Polars or Arrow frame, and what is asked of it."""

    # The frames of the stack between a warning here and the user's call of `solve_table`.
    stacklevel = 5

    def __init__(self, native: Any, request: Request) -> None:
        self.frame = columns.as_frame(native)
        self.solver, self.keys, self.given, _ = request
        self.groups = Groups(len(self.frame))
        self.origins: dict[str, Any] = {}
        """The column that each argument came from."""
        self.roster = Roster(self.frame, request, self.origins)
        self.own_columns = self.frame.columns
        self.elsewhere: OptedOut = {}
        """Who has opted out in the whole table, if this frame is a part of one."""

    def solve(
        self, run: _core.Limits, explain: Callable[[Self, Plans], None] | None = None
    ) -> TableResult:
        self._group()
        try:
            sales = self._sales()
            for key in set(self.keys) & set(sales.accounts):
                raise _twice(key)
            for doubt in sales.doubts:
                self._warn_of(doubt)
            plans = sales.plan(run)
        except InputError as error:
            raise self._located(error) from None
        if explain:
            explain(self, plans)
        return TableResult(self._with_results(plans), self._summary(plans))

    def place(self, rows: tuple[int, ...]) -> tuple[str, tuple[int, ...]]:
        """How to tell the user of these rows: in words, and as positions in their frame."""
        return f"row{'s' if len(rows) > 1 else ''} {listed(rows)}", rows

    def labels(self, names: list[Any], rows: NDArray[np.intp]) -> list[str]:
        """What these columns call each of the rows."""
        cells = (self._column("by", name)[rows].to_list() for name in names)
        return [" / ".join(map(str, row)) for row in zip(*cells, strict=True)]

    def warn_of_renaming(self, renamed: dict[str, str]) -> None:
        for old, new in renamed.items():
            message = f"the column {old!r} is kept as {new!r}, since a result has its name"
            warnings.warn(message, stacklevel=self.stacklevel + 1)

    def _group(self) -> None:
        for index, key in enumerate(self.keys):
            if key in self.solver.summary or key in self.keys[:index]:
                raise _twice(key)
            column = self._column("by", key)
            groups, missing = columns.grouped(column, key)
            try:
                for row in np.flatnonzero(missing)[:1]:
                    raise bad_entry("by", (row,), "the key is missing, so the row is in no sale")
                self.roster.check_sales(column, groups)
            except InputError as error:
                place, positions = self.place(error.positions)
                message = f"column {key!r}, {place}: {error.problem}"
                raise InputError(
                    message, argument=key, positions=positions, problem=error.problem
                ) from None
            self.groups = self.groups.split(groups.numbers) if index else groups

    def _sales(self) -> Sales:
        arguments: dict[str, Any] = {}
        for option in self.solver.options:
            given = self.given.get(option.table_name, option.default)
            if option.name in _OF_PEOPLE:
                continue
            if isinstance(option, Key) and self.roster.customers:
                given = self.roster.customers.numbers
            elif option.names_column(given):
                self.origins[option.name] = given
                column = self._column(option.table_name, given).alias(option.name)
                given = columns.entries(column, gaps=option.blank is not None)
            elif isinstance(given, list | tuple) or np.ndim(given):
                problem = "must be the same for the whole table, or name a column"
                raise bad_argument(option.name, f"{problem}, not be a {type(given).__name__}")
            arguments[option.name] = given
        sales = self.solver.check(arguments, self.groups, self.origins)
        self._add_bars(sales)
        rules.check_together(sales.arguments, self.groups)
        return sales

    def _add_bars(self, sales: Sales) -> None:
        """Adds the masks that keep people from an offer. A mark holds for all a customer's rows."""
        roster, arguments = self.roster, sales.arguments
        repeats = roster.within(self.groups)
        roster.check_other_names()
        for name in {BARRED, HIDDEN} & set(self.frame.columns):
            arguments["exclude"] = sales.marked("exclude") | roster.marks(name, name)
        if repeats and "exclude" in arguments:
            arguments["exclude"] = (repeats.tally(sales["exclude"]) > 0)[repeats.numbers]
        if (opted_out := roster.opted_out(self.groups, self.elsewhere)) is not None:
            arguments["opted_out"] = opted_out
        if any(option.name == "contacted" for option in self.solver.settings):
            records = [name for name in self.frame.columns if words_in(name) == "contacted"]
            named = self.given.get("contacted")
            for name in records if named is None else [named]:
                arguments["contacted"] = sales.marked("contacted") | roster.marks("contacted", name)

    def _column(self, argument: str, name: Any) -> nw.Series[Any]:
        return columns.column_of(self.frame, argument, name)

    def _with_results(self, plans: Plans) -> Any:
        frame, results = self.frame, {name: plans.columns[name] for name in self.solver.columns}
        ours = result_columns.from_earlier_run(
            self.own_columns, results, lambda name: frame.get_column(name).dtype == nw.Boolean
        ) - {name for name in self.origins.values() if name != "offer"}
        if "win_probability" in ours:
            # Those of an earlier plan must not stay beside the new offers.
            results.setdefault("win_probability", np.full(len(frame), np.nan))
        theirs = [name for name in results if name in frame.columns and name not in ours]
        renamed = {name: result_columns.kept_name(name, frame.columns) for name in theirs}
        self.warn_of_renaming(renamed)
        frame = frame.rename(renamed) if renamed else frame
        return frame.with_columns(*(self._series(*each) for each in results.items())).to_native()

    def _in_sale(self, row: int) -> str:
        if not self.keys:
            return ""
        return f" (sale {', '.join(self._shown(name, row) for name in self.keys)})"

    def _shown(self, key: Any, row: int) -> str:
        cell = columns.column_of(self.roster.frame, "by", key)[row]
        cell = cell.as_py() if hasattr(cell, "as_py") else cell  # Arrow's
        return repr(str(cell)) if isinstance(cell, str) else str(cell)

    def _located(self, error: InputError) -> InputError:
        """The same error in the words of a table: its column, its rows and its sale."""
        if error._sale is not None and self.keys:
            sale = self._in_sale(int(self.groups.firsts[error._sale]))
            return InputError(f"{error}{sale}", argument=error.argument)
        if not error.positions:
            return error
        argument, problem = str(error.argument), error.problem
        if error._is_one_customer:
            problem += f" (customer {self._shown(self.origins['customer'], error.positions[0])})"
        message, positions = self._about(argument, error.positions, problem)
        column = str(self.origins.get(argument, argument))
        return InputError(message, argument=column, positions=positions, problem=problem)

    def _warn_of(self, doubt: Doubt) -> None:
        message, positions = self._about(doubt.argument, doubt.positions, doubt.problem)
        warning = doubt.category(message)
        vars(warning)["positions"] = positions
        warnings.warn(warning, stacklevel=self.stacklevel)

    def _about(
        self, argument: str, rows: tuple[int, ...], problem: str
    ) -> tuple[str, tuple[int, ...]]:
        """A message about some rows, and their positions in the user's frame."""
        place, positions = self.place(rows)
        if len(np.unique(self.groups.numbers[list(rows)])) == 1:
            place += self._in_sale(rows[0])
        elif self.keys:
            place += self._in_sale(rows[0]).removesuffix(")") + " and others)"
        if argument in self.origins:
            return f"column {str(self.origins[argument])!r}, {place}: {problem}", positions
        return f"{place}: {argument} {problem}", positions

    def _series(self, name: str, entries: NDArray[Any]) -> nw.Series[Any]:
        return nw.new_series(name, entries, backend=self.frame.implementation)

    def _summary(self, plans: Plans) -> Any:
        # The status is a number at first, since taking from two words is far quicker than
        # converting an array of them.
        figures = {
            name: plans.each("optimal" if name == "status" else name)
            for name in (*self.solver.summary, *plans.sales.accounts)
        }
        statuses = self._series("status", np.array(["feasible", "optimal"]))
        summary = nw.from_dict(figures, backend=self.frame.implementation).with_columns(
            nw.maybe_reset_index(statuses[figures["status"].astype(np.intp)])
        )
        names = {f"key {index}": key for index, key in enumerate(self.keys)}
        firsts = (self._column(alias, key)[self.groups.firsts] for alias, key in names.items())
        keys = [nw.maybe_reset_index(column.to_frame()) for column in firsts]
        return nw.concat([*keys, summary], how="horizontal").rename(names).to_native()


def _twice(key: object) -> InputError:
    return bad_argument("by", f"names {key!r}, which the summary would then have twice")
