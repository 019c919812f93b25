"""From a frame to a solver's checked arguments, and from its plans back to frames."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Self

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from lastcall import _core
from lastcall._model.checks import Doubt, check_name
from lastcall._model.errors import InputError, bad_argument, bad_entry, listed
from lastcall._model.groups import Groups
from lastcall._model.options import Key, Option
from lastcall._model.result import TableResult
from lastcall._model.solver import Plans, Sales, Solver


class Request(NamedTuple):
    """What to do with a frame."""

    solver: Solver
    keys: list[Any]
    """The columns that name a sale. In pandas, a name need not be text."""
    given: dict[str, Any]
    """Numbers, words and the names of columns, as `solve_table` got them."""


def as_frame(native: Any) -> nw.DataFrame[Any]:
    try:
        frame: nw.DataFrame[Any] = nw.from_native(native, eager_only=True)
    except TypeError:
        kinds = "a pandas, Polars, Arrow or Dask frame (collect a Polars LazyFrame first)"
        raise bad_argument("frame", f"must be {kinds}, not {type(native).__name__}") from None
    except nw.exceptions.DuplicateError as error:
        raise bad_argument("frame", f"has two columns of one name: {error}") from None
    return frame


def column_of(frame: nw.DataFrame[Any], argument: str, name: Any) -> nw.Series[Any]:
    """A column under the name of its `argument`, since its own may be a number or a pattern."""
    check_name(argument, name)
    if name not in frame.columns:
        present = ", ".join(map(repr, frame.columns))
        raise bad_argument(argument, f"must name a column, and {name!r} is none of {present}")
    return frame.get_column(name).alias(argument)


class Frame:
    """A pandas, Polars or Arrow frame, and what is asked of it."""

    # The frames of the stack between a warning here and the user's call of `solve_table`.
    stacklevel = 5

    def __init__(self, native: Any, request: Request) -> None:
        self.frame = as_frame(native)
        self.solver, self.keys, self.given = request
        self.groups = Groups(len(self.frame))
        self.origins: dict[str, Any] = {}
        """The column that each argument came from."""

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
        self.warn_of_replacing([name for name in self.solver.columns if name in self.frame.columns])
        added = (self._series(name, plans.columns[name]) for name in self.solver.columns)
        return TableResult(self.frame.with_columns(*added).to_native(), self._summary(plans))

    def place(self, rows: tuple[int, ...]) -> tuple[str, tuple[int, ...]]:
        """How to tell the user of these rows: in words, and as positions in their frame."""
        return f"row{'s' if len(rows) > 1 else ''} {listed(rows)}", rows

    def labels(self, columns: list[Any], rows: NDArray[np.intp]) -> list[str]:
        """What these columns call each of the rows."""
        cells = (self._column("by", name)[rows].to_list() for name in columns)
        return [" / ".join(map(str, row)) for row in zip(*cells, strict=True)]

    def warn_of_replacing(self, names: list[str]) -> None:
        if names:
            message = f"replacing the column {' and '.join(map(repr, names))}"
            warnings.warn(message, stacklevel=self.stacklevel)

    def _group(self) -> None:
        for index, key in enumerate(self.keys):
            if key in self.solver.summary or key in self.keys[:index]:
                raise _twice(key)
            try:
                self.groups = self.groups.split(self._codes("by", key, "in no sale"))
            except InputError as error:
                if not error.positions:
                    raise
                place, positions = self.place(error.positions)
                message = f"column {key!r}, {place}: the key {error.problem}"
                raise InputError(
                    message, argument=key, positions=positions, problem=error.problem
                ) from None

    def _sales(self) -> Sales:
        arguments = {}
        for option in self.solver.options:
            given = self.given.get(option.table_name, option.default)
            if option.names_column(given):
                self.origins[option.name] = given
                given = self._entries(option, given)
            elif isinstance(given, list | tuple) or np.ndim(given):
                problem = "must be the same for the whole table, or name a column"
                raise bad_argument(option.name, f"{problem}, not be a {type(given).__name__}")
            arguments[option.name] = given
        return self.solver.check(arguments, self.groups, self.origins)

    def _column(self, argument: str, name: Any) -> nw.Series[Any]:
        return column_of(self.frame, argument, name)

    def _entries(self, option: Option, name: Any) -> NDArray[Any]:
        if isinstance(option, Key):
            return self._codes(option.name, name, "nobody's")
        column = self._column(option.table_name, name)
        nulls = column.null_count()
        if nulls and option.blank is None:
            raise bad_entry(option.name, (int(column.is_null().arg_true()[0]),), "is missing")
        if column.dtype == nw.Decimal:
            column = column.cast(nw.Float64)
        if not nulls:
            return column.to_numpy()
        filled = column.drop_nulls().to_numpy()
        entries = np.full(len(column), np.nan, float if filled.dtype.kind in "iuf" else object)
        entries[~column.is_null().to_numpy()] = filled
        return entries

    def _codes(self, argument: str, name: Any, orphan: str) -> NDArray[Any]:
        """Small whole numbers that are equal where a column is. A row with no key is `orphan`."""
        column = self._column(argument, name)
        missing = column.is_null()
        if column.dtype.is_float():
            missing |= column.is_nan().fill_null(True)
            column = column.cast(nw.Float64) + 0.0  # Arrow would tell −0 from 0.
        if missing.any():
            row = int(missing.arg_true()[0])
            raise bad_entry(argument, (row,), f"is missing, so the row is {orphan}")
        if not isinstance(column.dtype, nw.List | nw.Array):
            with suppress(TypeError, NotImplementedError):
                return _factorise(column)
        raise bad_argument(argument, f"names {name!r}, whose lists or other containers are no keys")

    def _in_sale(self, row: int) -> str:
        if not self.keys:
            return ""
        return f" (sale {', '.join(self._shown(name, row) for name in self.keys)})"

    def _shown(self, key: Any, row: int) -> str:
        cell = self._column("by", key)[row]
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


def _factorise(column: nw.Series[Any]) -> NDArray[Any]:
    """Codes for a column with no nulls, by its own library's hash table."""
    native = column.to_native()
    if column.implementation.is_pandas_like():
        return np.asarray(native.factorize()[0])
    if column.implementation.is_pyarrow():
        return np.asarray(native.combine_chunks().dictionary_encode().indices)
    distinct = native.unique()
    if not len(distinct):
        return np.zeros(0, np.intp)
    return np.asarray(native.replace_strict(distinct, np.arange(len(distinct))).to_numpy())
