"""The names of sales and customers."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from lastcall._files.header import fold
from lastcall._files.options import Column
from lastcall._files.rows import JOINT
from lastcall._files.table import Table
from lastcall._files.text import is_ascii

_SAMPLE = 1000
"""So many rows are enough to tell whether a column names each row."""
_ID_HEADINGS = [
    re.compile(r"customer|client|cust\b|kund|guest|passenger|patient|member|contact\b"),
    re.compile(r"\b(id|uuid|key|ref|name|e ?mail|account|user)\b"),
]
"""Headings that suggest a customer's id, the likelier ones first."""


def sale_names(table: Table, by: Sequence[Column]) -> pl.Series:
    """The name of each row's sale: its keys, joined as in `LH1 / 2026-05-01`."""
    columns = {table.field(column).name: column for column in by}.values()
    keys = pl.DataFrame({str(i): table.keys(column) for i, column in enumerate(columns)})
    for key, column in zip(keys, columns, strict=True):
        warn_of_lookalikes(table, key, column, "sales")
    if keys.width == 1:
        return keys.to_series()

    def joined(parts: pl.Expr) -> pl.Series:
        return keys.select(pl.concat_str(parts, separator=JOINT)).to_series()

    names = joined(pl.all())
    if any(key.str.contains("/").any() for key in keys) and names.n_unique() < keys.n_unique():
        # The joint is inside some keys too, so only quotes can tell two sales apart.
        return joined('"' + pl.all().str.replace_all('"', '""') + '"')
    return names


def warn_of_lookalikes(table: Table, keys: pl.Series, column: Column, things: str) -> None:
    """Warn if two keys look like one that was written in two ways, as `101` and `101.0` do."""
    plain = keys if is_ascii(keys) else keys.str.normalize("NFKC")
    folded = plain.str.to_lowercase().str.strip_chars(".").str.strip_suffix(" 00:00:00")
    numbers = folded.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    own, alike = keys.hash().to_numpy(), folded.hash().to_numpy()
    if (is_number := (numbers.abs() < 2**53).fill_null(False).to_numpy()).any():
        alike = np.where(is_number, numbers.to_numpy().view(np.uint64), alike)

    # Counting sorted hashes clears a clean file several times as fast as grouping its text would.
    if np.count_nonzero(np.diff(np.sort(own))) == np.count_nonzero(np.diff(np.sort(alike))):
        return
    spellings = pl.DataFrame({"own": own, "alike": alike}).with_row_index()
    spellings = spellings.unique("own", keep="first", maintain_order=True)
    twins = spellings.filter(pl.col("alike").is_duplicated())
    rows = twins.filter(pl.col("alike") == pl.col("alike").first())["index"].to_list()[:2]
    if rows:
        table.warn(
            f"{keys[rows[0]]!r} and {keys[rows[1]]!r} are planned as two {things}", rows, column
        )


def customer_column_like(table: Table) -> str | None:
    """The name of an unread column that looks like the customers' ids."""
    samples = {f.name: f.cells.head(_SAMPLE) for f in table.unread()}
    # A column with few different entries says something about the customers, but not who they are.
    distinct = {
        name: cells
        for name, cells in samples.items()
        if not cells.dtype.is_nested() and 2 * cells.drop_nulls().n_unique() > len(cells)
    }
    for heading in _ID_HEADINGS:
        for name in distinct:
            if heading.search(fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))):
                return name
    first = table.grid.fields[0] if table.grid.fields else None
    if first and first.name in distinct and len(table) > 1:
        cells = distinct[first.name]
        return first.name if cells.dtype == pl.String and cells.is_unique().all() else None
    return None
