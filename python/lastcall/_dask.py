"""`solve_table` on a Dask frame.

Each row is tagged with its place, shuffled so that a sale lies in one partition, solved there by
the eager `solve_table`, and shuffled back. Rows travel whole, so a result cannot land on the wrong
customer even if Dask, after losing a worker, recomputes the input in another order.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd  # type: ignore[import-untyped]
from dask.delayed import delayed

from lastcall._errors import InputError, bad_argument
from lastcall._limits import Progress
from lastcall._table import TableResult, solve_table

_PARTITION, _ROW, _INDEX = "_lastcall_partition", "_lastcall_row", "_lastcall_index"
_PLACE = [_PARTITION, _ROW]
_ADDED = ["offer", "win_probability"]


def solve_lazily(
    frame: Any,
    *,
    by: str | Sequence[str] | None,
    threads: int | None,
    progress: Progress | None,
    **options: Any,
) -> TableResult:
    """Lazy frames that compute to what `solve_table` gives for the computed frame."""
    if progress is not None:
        raise bad_argument("progress", "cannot follow a Dask frame; use Dask's dashboard")
    keys = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    # A worker already runs as many tasks at once as it has cores.
    options |= {"by": keys, "threads": threads or 1}

    # Solving no rows checks the arguments now, and gives the results' columns and types.
    empty = solve_table(frame._meta, **options)
    empty_offers = _tag(empty.offers, 0)

    # Optimising may merge partitions, so it comes before they are numbered.
    frame = frame.optimize()
    parts = [delayed(_tag)(part, number) for number, part in enumerate(frame.to_delayed())]
    tagged = _lazy(parts, _tag(frame._meta, 0))
    by_sale = tagged.shuffle(keys) if keys else tagged.repartition(npartitions=1)
    columns = list(empty_offers.columns)
    solved = [delayed(_solve, nout=2)(part, options, columns) for part in by_sale.to_delayed()]

    numbers = [*range(len(parts)), len(parts) - 1]
    offers = _lazy([each[0] for each in solved], empty_offers)
    homes = offers.set_index(_PARTITION, divisions=numbers).to_delayed()
    restored = [delayed(_untag)(part, frame.index.name) for part in homes]
    summary = delayed(_in_order)([each[1] for each in solved])
    return TableResult(
        _lazy(restored, empty.offers, frame.divisions if frame.known_divisions else None),
        _lazy([summary], empty.summary.iloc[:0]),
    )


def _lazy(parts: list[Any], empty: pd.DataFrame, divisions: Any = None) -> Any:
    return dd.from_delayed(parts, meta=empty, divisions=divisions, verify_meta=False)


def _tag(part: pd.DataFrame, number: int) -> pd.DataFrame:
    tags = {_INDEX: part.index.to_flat_index(), _PARTITION: number, _ROW: np.arange(len(part))}
    return part.reset_index(drop=True).assign(**tags)


def _untag(part: pd.DataFrame, index_name: Hashable) -> pd.DataFrame:
    return part.sort_values(_ROW).drop(columns=_ROW).set_index(_INDEX).rename_axis(index_name)


def _solve(
    part: pd.DataFrame, options: dict[str, Any], columns: list[Hashable]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The offers and the summary of whole sales, both still tagged."""
    # Equal customers are taken in the caller's order, which the shuffle has lost.
    part = part.sort_values(_PLACE, ignore_index=True)
    # The caller has had the warning about these. One that is also an input has to stay.
    stale = [
        name for name in _ADDED if name in part and name not in [*options.values(), *options["by"]]
    ]
    try:
        result = solve_table(part.drop(columns=stale), **options)
    except InputError as error:
        raise _located(error, part, options["by"]) from None
    firsts = part.drop_duplicates(options["by"]) if options["by"] else part.head(1)
    return result.offers[columns], result.summary.join(firsts[_PLACE].reset_index(drop=True))


def _located(error: InputError, part: pd.DataFrame, keys: list[str]) -> InputError:
    """The same error, with the row's place in the caller's frame and not in the shuffled one."""
    if not error.positions:
        return error
    row = part.iloc[[error.positions[0]]].to_dict("records")[0]
    more = f" and {len(error.positions) - 1} more" if len(error.positions) > 1 else ""
    sale = f" (sale {', '.join(repr(row[key]) for key in keys)})" if keys else ""
    place = f"partition {row[_PARTITION]}, row {row[_ROW]} with index {row[_INDEX]!r}{more}"
    message = f"column {error.argument!r}, {place}{sale}: {error.problem}"
    return InputError(message, argument=error.argument, problem=error.problem)


def _in_order(summaries: list[pd.DataFrame]) -> pd.DataFrame:
    """One summary, with the sales in order of first appearance."""
    filled = [each for each in summaries if len(each)] or summaries[:1]
    return pd.concat(filled).sort_values(_PLACE, ignore_index=True).drop(columns=_PLACE)
