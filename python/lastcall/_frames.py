"""From a frame to the core's columns, and back."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from lastcall import _checks, _core, _rules
from lastcall._checks import LARGEST_COUNT
from lastcall._errors import InputError, bad_argument, bad_entry, listed

_FIGURES = (
    "offers",
    "revenue",
    "upper_bound",
    "gap",
    "status",
    "expected_sold",
    "expected_turned_away",
    "sellout_probability",
    "bid_price",
)
_SUMMARY = ("items", "customers", *_FIGURES)
ADDED = ("offer", "win_probability")
_COUNT = _checks.Range(0, LARGEST_COUNT, f"a whole number from 0 to {LARGEST_COUNT}")


def key_names(by: object) -> list[Any]:
    """The columns that `by` names. In pandas, a name need not be text."""
    return [] if by is None else list(by) if isinstance(by, list | tuple) else [by]


class Sales:
    """A frame whose rows are numbered by sale, in order of first appearance."""

    def __init__(self, native: Any, by: str | Sequence[str] | None) -> None:
        try:
            self.frame: nw.DataFrame[Any] = nw.from_native(native, eager_only=True)
        except TypeError:
            kinds = "a pandas, Polars, Arrow or Dask frame (collect a Polars LazyFrame first)"
            raise bad_argument("frame", f"must be {kinds}, not {type(native).__name__}") from None
        except nw.exceptions.DuplicateError as error:
            raise bad_argument("frame", f"has two columns of one name: {error}") from None
        self.keys = key_names(by)
        self.sale_of = np.zeros(len(self.frame), np.uint32)
        self.first_rows = np.zeros(1, np.intp)
        for index, key in enumerate(self.keys):
            if key in _SUMMARY or key in self.keys[:index]:
                raise bad_argument("by", f"names {key!r}, which the summary would then have twice")
            codes = self._key_codes(key)
            if index:
                pairs = self.sale_of.astype(np.uint64) << 32 | codes.astype(np.uint64)
                codes = np.unique(pairs, return_inverse=True)[1]
            self._number(codes)

    def _column(self, argument: str, name: Any) -> nw.Series[Any]:
        """A column under the name of its `argument`, since its own may be a number or a pattern."""
        if name not in self.frame.columns:
            present = ", ".join(map(repr, self.frame.columns))
            raise bad_argument(argument, f"must name a column, and {name!r} is none of {present}")
        return self.frame.get_column(name).alias(argument)

    def _key_codes(self, key: str) -> NDArray[Any]:
        """Small whole numbers that are equal where the column is."""
        column = self._column("by", key)
        missing = column.is_null()
        if column.dtype.is_float():
            missing |= column.is_nan().fill_null(True)
            column = column.cast(nw.Float64) + 0.0  # Arrow would tell −0 from 0.
        if missing.any():
            row, problem = int(missing.arg_true()[0]), "is missing, so the row is in no sale"
            message = f"column {key!r}, row {row}: the key {problem}"
            raise InputError(message, argument=key, positions=[row], problem=problem)
        if not isinstance(column.dtype, nw.List | nw.Array):
            with suppress(TypeError, NotImplementedError):
                return _factorise(column)
        raise bad_argument("by", f"names {key!r}, whose lists or other containers are no keys")

    def _number(self, codes: NDArray[Any]) -> None:
        size = len(codes)
        first = np.full(int(codes.max()) + 1 if size else 0, size, np.intp)
        np.minimum.at(first, codes, np.arange(size))
        self.first_rows = np.sort(first[first < size])
        self.sale_of = np.searchsorted(self.first_rows, first).astype(np.uint32)[codes]

    def _entries(self, argument: str, name: str) -> NDArray[Any]:
        column = self._column(argument, name)
        if column.null_count():
            raise bad_entry(argument, (int(column.is_null().arg_true()[0]),), "is missing")
        if column.dtype == nw.Decimal:
            column = column.cast(nw.Float64)
        return column.to_numpy()

    def _per_sale(self, argument: str, given: int | str) -> NDArray[np.uintp]:
        """A count for each sale, from one number or from a column."""
        if not isinstance(given, str):
            count = min(_checks.count(argument, given), LARGEST_COUNT)
            return np.full(len(self.first_rows), count, np.uintp)
        counts = _checks.floats(argument, self._entries(argument, given), _COUNT)
        for row in np.flatnonzero(counts % 1)[:1]:
            raise bad_entry(argument, (row,), f"must be a whole number, not {counts[row]}")
        firsts = counts[self.first_rows] if len(counts) else np.zeros(len(self.first_rows))
        for row in np.flatnonzero(counts != firsts[self.sale_of])[:1]:
            both = f"{firsts[self.sale_of[row]]:.0f} and {counts[row]:.0f}"
            raise bad_entry(argument, (row,), f"must be the same throughout a sale, not {both}")
        return firsts.astype(np.uintp)

    def solve(
        self,
        value: str,
        probability: str,
        items: int | str,
        method: str,
        max_offers: int | str | None,
        offer_cost: float | str,
        include: str | None,
        exclude: str | None,
        run: _core.Limits,
    ) -> tuple[Any, Any]:
        """The frame with its offers, and the summary."""
        try:
            customers = _checks.customers(
                self._entries("value", value), self._entries("probability", probability)
            )
            rules = _rules.rules(
                len(self.frame),
                self._entries("offer_cost", offer_cost)
                if isinstance(offer_cost, str)
                else _checks.number("offer_cost", offer_cost, _checks.COST),
                None if include is None else self._entries("include", include),
                None if exclude is None else self._entries("exclude", exclude),
            )
            _rules.check_method(method, rules, capped=max_offers is not None)
            stocks = self._per_sale("items", items)
            caps = None if max_offers is None else self._per_sale("max_offers", max_offers)
            self._check_each_sale(method, stocks, caps, rules.include)
            offer, wins, figures = _core.solve_table(
                (*customers, *rules), self.sale_of, stocks, caps, method, run
            )
        except InputError as error:
            columns = {
                **dict.fromkeys(["value", "values"], value),
                **dict.fromkeys(["probability", "probabilities"], probability),
                "items": items,
                "max_offers": max_offers,
                "offer_cost": offer_cost,
                "include": include,
            }
            raise self._located(error, columns | {"exclude": exclude}) from None
        return self._with_offers(offer, wins), self._summary(stocks, figures)

    def _check_each_sale(
        self,
        method: str,
        stocks: NDArray[np.uintp],
        caps: NDArray[np.uintp] | None,
        include: NDArray[np.uint8] | None,
    ) -> None:
        if method in _rules.ONE_ITEM_METHODS and (stocks > 1).any():
            sale = int(np.argmax(stocks > 1))
            error = _rules.more_than_one_item(method, int(stocks[sale]))
            raise InputError(f"{error}{self._in_sale(sale)}", argument="items")
        if caps is not None and include is not None:
            forced = np.flatnonzero(include)
            counts = np.bincount(self.sale_of[forced], minlength=len(caps))
            for sale in np.flatnonzero(counts > caps)[:1].tolist():
                raise _rules.too_many_forced(forced[self.sale_of[forced] == sale], int(caps[sale]))

    def _in_sale(self, sale: int) -> str:
        if not self.keys:
            return ""
        key = [self._column("by", name)[int(self.first_rows[sale])] for name in self.keys]
        parts = (part.as_py() if hasattr(part, "as_py") else part for part in key)  # Arrow's
        shown = (repr(str(part)) if isinstance(part, str) else str(part) for part in parts)
        return f" (sale {', '.join(shown)})"

    def _located(self, error: InputError, columns: dict[str, object]) -> InputError:
        """The same error in the words of a table: its column, its rows and its sale."""
        if hasattr(error, "sale"):
            return InputError(f"{error}{self._in_sale(error.sale)}")
        if not error.positions:
            return error
        column, rows = str(columns[str(error.argument)]), error.positions
        place = f"row{'s' if len(rows) > 1 else ''} {listed(rows)}"
        sale = self._in_sale(int(self.sale_of[rows[0]]))
        message = f"column {column!r}, {place}{sale}: {error.problem}"
        return InputError(message, argument=column, positions=rows, problem=error.problem)

    def _series(self, name: str, entries: NDArray[Any]) -> nw.Series[Any]:
        return nw.new_series(name, entries, backend=self.frame.implementation)

    def _with_offers(self, offer: NDArray[Any], wins: NDArray[Any]) -> Any:
        if replaced := [name for name in ADDED if name in self.frame.columns]:
            warnings.warn(f"replacing the column {' and '.join(map(repr, replaced))}", stacklevel=4)
        added = map(self._series, ADDED, (offer, wins))
        return self.frame.with_columns(*added).to_native()

    def _summary(self, stocks: NDArray[np.uintp], figures: NDArray[np.float64]) -> Any:
        columns: dict[str, NDArray[Any]] = {
            "items": stocks.astype(np.int64),
            "customers": np.bincount(self.sale_of, minlength=len(stocks)).astype(np.int64),
            **dict(zip(_FIGURES, figures.reshape(-1, len(_FIGURES)).T.copy(), strict=True)),
        }
        columns["offers"] = columns["offers"].astype(np.int64)
        statuses = self._series("status", np.array(["feasible", "optimal"]))
        summary = nw.from_dict(columns, backend=self.frame.implementation).with_columns(
            nw.maybe_reset_index(statuses[columns["status"].astype(np.intp)])
        )
        names = {f"key {index}": key for index, key in enumerate(self.keys)}
        firsts = (self._column(alias, key)[self.first_rows] for alias, key in names.items())
        keys = [nw.maybe_reset_index(column.to_frame()) for column in firsts]
        return nw.concat([*keys, summary], how="horizontal").rename(names).to_native()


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
