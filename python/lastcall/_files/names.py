"""The names of sales and customers."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files.grid import Mask
from lastcall._files.options import Column
from lastcall._files.rows import KEY_SEPARATOR
from lastcall._files.table import Table
from lastcall._files.text import quoted
from lastcall._model import ids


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


def refuse_lookalikes(table: Table, column: Column, also: Mask) -> None:
    """Refuse names that cannot be trusted, in the rows in play and in those that `also` count."""
    if table.options.exact_ids or table.field(column).cells.dtype.is_numeric():
        return
    rows = np.union1d(table.rows, np.flatnonzero(also)) if len(table) < len(also) else table.rows
    keys = table.field(column).keys
    keys = keys if len(rows) == len(keys) else keys.gather(rows)
    firsts = keys.arg_unique().sort() if has_repeats(keys.hash().to_numpy()) else None
    names = cast(Sequence[str], keys if firsts is None else keys.gather(firsts))
    if fault := ids.first_fault(names, lambda column: column.str.join("\0").item()):
        places = fault.places if firsts is None else firsts.to_numpy()[fault.places]
        problem = f"{fault.problem}, or pass --exact-ids to take them as they are."
        raise table.error_in_grid(problem, rows[places], column)


def refuse_duplicates(table: Table, column: Column, sales: pl.Series | None, advice: str) -> None:
    """Refuse an id that comes twice in one of the `sales`."""
    own = table.in_play(table.field(column).keys)
    keys = pl.DataFrame({"id": own} | ({} if sales is None else {"sale": sales}))
    if has_repeats(keys.hash_rows().to_numpy()):
        repeats = keys.with_row_index().filter(keys.is_duplicated(), pl.col("id") != "")
        if repeats.height:
            rows = repeats.join(repeats.head(1), on=keys.columns, how="semi")["index"].sort()
            problem = f"{quoted(own[rows[0]])} comes more than once. {advice}"
            raise table.error(problem.rstrip(), rows.to_numpy(), column)


def has_repeats(hashes: NDArray[np.uint64]) -> bool:
    """Sorting hashes clears a clean file several times as fast as comparing its text would."""
    in_order = np.sort(hashes)
    return bool((in_order[1:] == in_order[:-1]).any())
