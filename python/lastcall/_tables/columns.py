"""Reading the columns of a pandas, Polars or Arrow frame, whatever their types."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from lastcall._model.checks import Mask, check_name
from lastcall._model.errors import bad_argument, bad_entry
from lastcall._model.groups import Groups, Rows

Table: TypeAlias = nw.DataFrame[Any]
Column: TypeAlias = nw.Series[Any]


def as_frame(native: Any, argument: str = "frame") -> Table:
    try:
        frame: Table = nw.from_native(native, eager_only=True)
    except TypeError:
        kinds = "a pandas, Polars, Arrow or Dask frame (collect a Polars LazyFrame first)"
        raise bad_argument(argument, f"must be {kinds}, not {type(native).__name__}") from None
    except nw.exceptions.DuplicateError as error:
        raise bad_argument(argument, f"has two columns of one name: {error}") from None
    return frame


def with_index(frame: Table) -> Table:
    """The frame with the named levels of a pandas index as columns, since ids often stand there."""
    index: Any = nw.maybe_get_index(frame)
    names = [] if index is None else [name for name in index.names if isinstance(name, str)]
    levels = [name for name in names if name not in frame.columns and names.count(name) == 1]
    return as_frame(frame.to_native().reset_index(levels)) if levels else frame


def column_of(frame: Table, argument: str, name: Any) -> Column:
    """A column under the name of its `argument`, since its own may be a number or a pattern."""
    check_name(argument, name)
    if name not in frame.columns:
        present = ", ".join(map(repr, frame.columns))
        raise bad_argument(argument, f"must name a column, and {name!r} is none of {present}")
    column = frame.get_column(name)
    if (arrow := _as_arrow(column)) is not None and "_view" in str(arrow.type):
        plain = _without_views(arrow)
        if column.implementation.is_pandas_like():
            pandas = nw.get_native_namespace(column)
            plain = pandas.Series(pandas.arrays.ArrowExtensionArray(plain))
        column = nw.from_native(plain, series_only=True)
    return column.alias(argument)


def with_keys(frame: Table, keys: Sequence[Any], rows: Rows, figures: Table) -> Any:
    """A native frame of the `figures`, after the `keys` that these `rows` of a `frame` have."""
    # A key gets its own name last, since that may be a number or look like a pattern.
    names = {f"key {index}": key for index, key in enumerate(keys)}
    found = (column_of(frame, alias, key)[rows] for alias, key in names.items())
    firsts = [nw.maybe_reset_index(key.to_frame()) for key in found]
    return nw.concat([*firsts, figures], how="horizontal").rename(names).to_native()


def entries(column: Column, *, gaps: bool) -> NDArray[Any]:
    """The column as an array. A missing entry is NaN if there may be `gaps`, or else an error."""
    nulls = column.null_count()
    if nulls and not gaps:
        raise bad_entry(column.name, (int(column.is_null().arg_true()[0]),), "is missing")
    if column.dtype == nw.Decimal:
        column = column.cast(nw.Float64)
    present = column.drop_nulls() if nulls else column
    is_wide = column.dtype in (nw.Int128, nw.UInt128)  # numpy has no such type.
    filled = np.array(present.to_list(), object) if is_wide else present.to_numpy()
    if not nulls:
        return filled
    spread = np.full(len(column), np.nan, float if filled.dtype.kind in "iuf" else object)
    spread[~column.is_null().to_numpy()] = filled
    return spread


def grouped(column: Column, name: Any) -> tuple[Groups, Mask]:
    """The rows with equal entries, and which entries are missing. Each of those is a group."""
    if is_polars_text(column) and not column.null_count():
        # Ids are often all different. Sorting their hashes shows that in a tenth of the time.
        hashes = np.sort(column.to_native().hash().to_numpy())
        if not (hashes[1:] == hashes[:-1]).any():
            return Groups.singletons(len(column)), np.zeros(len(column), np.bool_)
    try:
        codes = _factorise(column).astype(np.intp)
    except (TypeError, NotImplementedError):
        problem = f"names {name!r}, whose lists or other containers are no keys"
        raise bad_argument(column.name, problem) from None
    missing = codes < 0
    codes[missing] = codes.max(initial=0) + 1 + np.arange(np.count_nonzero(missing))
    return Groups(len(codes)).split(codes), missing


def cells(column: Column, rows: Rows) -> list[Any]:
    return column[rows].to_list() if len(rows) else []


def texts(column: Column, rows: Rows) -> list[str]:
    return list(map(str, cells(column, rows)))


def is_blank(column: Column) -> bool:
    """Whether no entry is filled."""
    filled = column.drop_nulls()
    return not len(filled) or (filled.dtype == nw.String and bool((filled == "").all()))


def may_hold_text(column: Column) -> bool:
    kind = column.dtype
    return not (kind.is_numeric() or kind.is_temporal() or kind == nw.Boolean)


def is_polars_text(column: Column) -> bool:
    """Such a column, as every file gives, can be searched without a Python string for each row."""
    return column.implementation.is_polars() and column.dtype == nw.String


def polars_text(column: Column, rows: Rows) -> Any:
    """Some ascending `rows` as a Polars series, or None unless the column `is_polars_text`."""
    if not is_polars_text(column):
        return None
    return column.to_native() if len(rows) == len(column) else column.to_native().gather(rows)


def _factorise(column: Column) -> NDArray[Any]:
    """Codes that are equal where the entries are, and −1 for a missing one."""
    if isinstance(column.dtype, nw.List | nw.Array):
        raise TypeError
    if column.dtype.is_float():
        # The libraries differ on NaN, and Arrow would tell −0 from 0.
        numbers = entries(column, gaps=True)
        return np.where(np.isnan(numbers), -1, np.unique(numbers, return_inverse=True)[1])
    native = column.to_native()
    if (arrow := _as_arrow(column)) is not None:
        # A dictionary may have one entry twice, or a missing one.
        arrow = arrow.cast(arrow.type.value_type) if hasattr(arrow.type, "index_type") else arrow
        return np.asarray(arrow.combine_chunks().dictionary_encode().indices.fill_null(-1))
    if column.implementation.is_pandas_like():
        return np.asarray(native.factorize()[0])
    if column.dtype == nw.Object:
        codes = {None: -1}
        return np.array([codes.setdefault(cell, len(codes)) for cell in native.to_list()])
    polars = nw.get_native_namespace(column)
    key, row = polars.col("key"), polars.int_range(polars.len())
    firsts = polars.when(key.is_null()).then(-1).otherwise(polars.col("row").min().over(key))
    rows = native.alias("key").to_frame().with_columns(row=row)
    return np.asarray(rows.select(firsts).to_series().to_numpy())


def _as_arrow(column: Column) -> Any:
    """The column's Arrow array, if it is one or pandas keeps it as one."""
    native = column.to_native()
    if column.implementation.is_pyarrow():
        return native
    return native.array.__arrow_array__() if hasattr(native.dtype, "pyarrow_dtype") else None


def _without_views(arrow: Any) -> Any:
    """Arrow can do little with the views that Polars hands over. Before 18 it cannot cast them."""
    import pyarrow as pa  # type: ignore[import-untyped]

    plain = pa.array(arrow.to_pylist(), None if len(arrow) else pa.string())
    return plain if isinstance(plain, pa.ChunkedArray) else pa.chunked_array([plain])
