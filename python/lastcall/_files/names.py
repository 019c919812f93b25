"""The names of the sales in a file."""

from collections.abc import Sequence

import polars as pl

from lastcall._files.options import Column
from lastcall._files.rows import KEY_SEPARATOR
from lastcall._files.table import Table


def sale_names(table: Table, by: Sequence[Column]) -> pl.Series:
    """The name of each row's sale: its keys, joined as in `LH1 / 2026-05-01`."""
    columns = {table.field(column).name: column for column in by}.values()
    keys = pl.DataFrame({str(i): table.keys(column) for i, column in enumerate(columns)})
    if keys.width == 1:
        return keys.to_series()

    def joined(parts: pl.Expr) -> pl.Series:
        return keys.select(pl.concat_str(parts, separator=KEY_SEPARATOR)).to_series()

    names = joined(pl.all())
    if any(key.str.contains("/").any() for key in keys) and names.n_unique() < keys.n_unique():
        # The separator is inside some keys too, so only quotes can tell two sales apart.
        return joined('"' + pl.all().str.replace_all('"', '""') + '"')
    return names
