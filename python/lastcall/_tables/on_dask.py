"""`solve_table` on a Dask frame.

Each row is tagged with its place, shuffled so that a sale and all that are linked to it lie in one
partition, solved there as a pandas frame, and shuffled back. Rows travel whole, so a result cannot
land on the wrong customer even if Dask, after losing a worker, recomputes the input in another
order.

Three of Dask's defaults would change the data. It hashes equal keys apart where partitions store
them differently, so the hash is our own. It turns objects into text. And its shuffle on a cluster
passes every column through Arrow, so the shuffle is by tasks.
"""

import datetime
import numbers
import uuid
import zlib
from collections.abc import Hashable
from functools import partial
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd  # type: ignore[import-untyped]
from dask.delayed import delayed
from numpy.typing import NDArray

from lastcall._model import ids
from lastcall._model.errors import InputError, bad_argument
from lastcall._model.groups import Rows
from lastcall._model.limits import SearchOptions
from lastcall._model.result import TableResult
from lastcall._model.rules import MAX_PER_CUSTOMER
from lastcall._tables import columns, links, marks, results
from lastcall._tables.customers import Ids, OptedOut, opted_out_ids
from lastcall._tables.frame import Frame
from lastcall._tables.request import Request

_PARTITION, _ROW, _SALE = "_lastcall_partition", "_lastcall_row", "_lastcall_sale"
_PLACE = [_PARTITION, _ROW]
# An odd number with mixed bits, so that the keys (1, 2) and (2, 1) hash apart.
_MIX = np.uint64(0x9E3779B97F4A7C15)


def solve_lazily(frame: Any, request: Request, search: SearchOptions) -> TableResult:
    """Lazy frames that compute to what `solve_table` gives for the computed frame.

    Each partition starts the `search` for itself, and so has its own clock.
    """
    if frame._meta.columns.nlevels > 1:
        raise bad_argument("frame", "must have one level of column names to be planned on Dask")
    keys, levels = request.keys, list(frame._meta.index.names)

    # Solving no rows checks the arguments now, and gives the results' columns and types.
    no_rows = Frame(frame._meta, request)
    empty = results.result_of(no_rows, no_rows.plan(search.start()))
    empty_offers = _tag(empty.offers, 0, keys)

    # Optimising may merge partitions, so it comes before they are numbered.
    frame = frame.optimize()
    parts = [delayed(_tag)(part, number, keys) for number, part in enumerate(frame.to_delayed())]
    # An opt-out holds in every sale, so each task is told of them all.
    in_parts = parts if keys and marks.opt_out_columns(no_rows.labels, request.opted_out) else []
    opted_out = delayed(_union)(
        [delayed(partial(_opted_out, request, levels))(part) for part in in_parts]
    )
    began = None
    if keys and MAX_PER_CUSTOMER in request.solver.rules:
        if request.log:  # Which of its offers count depends on all the sales.
            firsts = [delayed(partial(_first_offer, request))(part) for part in parts]
            began = delayed(min)(firsts)
        pairs_of = partial(_pairs, no_rows.customers.column, levels)
        labels = delayed(links.labelled)([delayed(pairs_of)(part) for part in parts])
        parts = [delayed(_relabel)(part, labels) for part in parts]
    tagged = _lazy(parts, _tag(frame._meta, 0, keys))
    by_sale = (
        tagged.shuffle(_SALE, shuffle_method="tasks") if keys else tagged.repartition(npartitions=1)
    )
    # Dask would look inside the arguments of a task, but leaves those of a partial alone.
    solve = partial(_solve, request, search, list(empty_offers.columns), levels)
    solved = [delayed(solve, nout=2)(part, opted_out, began) for part in by_sale.to_delayed()]

    divisions = [*range(len(parts)), len(parts) - 1]
    offers = _lazy([each[0] for each in solved], empty_offers)
    homes = offers.set_index(_PARTITION, divisions=divisions, shuffle_method="tasks").to_delayed()
    restored = [delayed(_untag)(part, levels) for part in homes]
    summary = delayed(_in_order)([each[1] for each in solved])
    return TableResult(
        _lazy(restored, empty.offers, frame.divisions if frame.known_divisions else None),
        _lazy([summary], empty.summary.iloc[:0]),
    )


def _lazy(parts: list[Any], empty: pd.DataFrame, divisions: Any = None) -> Any:
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(parts, meta=empty, divisions=divisions, verify_meta=False)


def _index_tags(levels: int) -> list[str]:
    return [f"_lastcall_index_{level}" for level in range(levels)]


def _tag(part: pd.DataFrame, number: int, keys: list[Hashable]) -> pd.DataFrame:
    """The partition with its index, each row's place and the hash of its sale as columns."""
    # The levels lose their names first, since one called 0 would be taken for the first.
    unnamed = part.index.set_names([None] * part.index.nlevels)
    tags = enumerate(_index_tags(unnamed.nlevels))
    index = {tag: unnamed.get_level_values(level) for level, tag in tags}
    places = {_PARTITION: number, _ROW: np.arange(len(part)), _SALE: _hashes(part, keys)}
    return part.reset_index(drop=True).assign(**index, **places)


def _with_levels(part: pd.DataFrame, levels: list[Hashable]) -> pd.DataFrame:
    """A tagged partition with the named levels of its index as columns of those names."""
    tags = zip(_index_tags(len(levels)), levels, strict=True)
    return part.assign(**{n: part[tag] for tag, n in tags if isinstance(n, str) and n not in part})


def _opted_out(request: Request, levels: list[Hashable], part: pd.DataFrame) -> OptedOut:
    frame = columns.as_frame(_with_levels(part, levels))
    return opted_out_ids(frame, request, marks.opted_out(frame, request.opted_out))


def _union(parts: list[OptedOut]) -> OptedOut:
    names = {name for part in parts for name in part}
    return {name: set().union(*(part.get(name, ()) for part in parts)) for name in names}


def _first_offer(request: Request, part: pd.DataFrame) -> float:
    keys = [Ids(columns.as_frame(part), "by", key) for key in request.keys]
    first: float = request.log.first_offer_in(keys)
    return first


def _pairs(customer: Hashable, levels: list[Hashable], part: pd.DataFrame) -> links.Pairs:
    part = _with_levels(part, levels)
    return links.condensed(links.Pairs(part[_SALE].to_numpy(), _hashes(part, [customer])))


def _relabel(part: pd.DataFrame, labels: tuple[links.Hashes, links.Hashes]) -> pd.DataFrame:
    """The partition with one hash for all the sales of a linked group."""
    sales, groups = labels
    return part.assign(**{_SALE: groups[np.searchsorted(sales, part[_SALE].to_numpy())]})


def _untag(part: pd.DataFrame, levels: list[Hashable]) -> pd.DataFrame:
    in_order = part.sort_values(_ROW).drop(columns=[_ROW, _SALE])
    return in_order.set_index(_index_tags(len(levels))).rename_axis(levels)


def _hashes(part: pd.DataFrame, keys: list[Hashable]) -> NDArray[np.uint64]:
    frame, hashes = columns.as_frame(part), np.zeros(len(part), np.uint64)
    for key in keys:
        try:
            groups, missing = columns.grouped(columns.column_of(frame, "by", key), key)
        except InputError:
            continue  # Such a column is no key, and planning will say so.
        # Names that look like one have to meet in one partition, to be refused there.
        distinct = list(part[key].iloc[groups.firsts])
        names = iter(ids.folded([each for each in distinct if isinstance(each, str)]))
        distinct = [next(names) if isinstance(each, str) else each for each in distinct]
        pairs = zip(distinct, missing[groups.firsts], strict=True)
        known = np.array(
            [0 if is_missing else _hash(each) for each, is_missing in pairs], np.uint64
        )
        hashes = (hashes + known[groups.numbers]) * _MIX
    return hashes


def _hash(key: object) -> int:
    """A number that is the same in every process for keys that pandas takes as equal."""
    match key:
        case str():
            text = key
        case datetime.datetime() | np.datetime64():
            text = str(pd.Timestamp(key).as_unit("s").to_datetime64())
        case datetime.timedelta() | np.timedelta64():
            text = str(pd.Timedelta(key).as_unit("s").to_timedelta64())
        case numbers.Number() | np.bool_():
            # Beside a partition of floats, large integers are rounded and can become equal.
            try:
                text = str(complex(key) + 0j)  # type: ignore[arg-type]
            except OverflowError:
                return 0
        case tuple():
            text = str([_hash(part) for part in key])
        case pd.Interval():
            return _hash(key.left)
        case bytes() | datetime.date() | datetime.time() | uuid.UUID() | pd.Period():
            text = str(key)
        case _:
            return 0  # Nothing else is sure to print alike where it is equal.
    return zlib.crc32(text.encode(errors="surrogatepass"))


def _solve(
    request: Request,
    search: SearchOptions,
    names: list[Hashable],
    levels: list[Hashable],
    part: pd.DataFrame,
    opted_out: OptedOut,
    began: float | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The offers and the summary of whole sales, both still tagged."""
    # Equal customers are taken in the caller's order, which the shuffle has lost.
    part = part.sort_values(_PLACE, ignore_index=True)
    table = _Partition(part, request, levels)
    table.opted_out_anywhere, table.began_anywhere = opted_out, began
    plans = table.plan(search.start())
    tags = {*_PLACE, _SALE, *_index_tags(len(levels))}
    # The caller has already been warned of any column that is renamed.
    offers, _ = results.with_results(table, plans, [name for name in part if name not in tags])
    firsts = part[_PLACE].iloc[plans.sales.groups.firsts].reset_index(drop=True)
    return offers[names], results.summary_of(table, plans).join(firsts)


class _Partition(Frame):
    """Shuffled rows, which a message has to name by their place in the caller's frame."""

    def __init__(self, part: pd.DataFrame, request: Request, levels: list[Hashable]) -> None:
        labels = _with_levels(part, levels).set_axis(part[_index_tags(1)[0]].array)
        super().__init__(part, request, columns.as_frame(labels))
        self.part, self.levels = part, len(levels)

    def place(self, rows: Rows) -> tuple[str, tuple[int, ...]]:
        row = self.part.iloc[rows[:1]].to_dict("records")[0]
        more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
        index = ", ".join(repr(row[tag]) for tag in _index_tags(self.levels))
        return f"partition {row[_PARTITION]}, row {row[_ROW]} with index {index}{more}", ()


def _in_order(summaries: list[pd.DataFrame]) -> pd.DataFrame:
    """One summary, with the sales in order of first appearance."""
    filled = [each for each in summaries if len(each)] or summaries[:1]
    # Unlike pandas, Dask keeps categories that differ between the parts.
    summary = dd.dispatch.concat(filled, uniform=True)  # type: ignore[no-untyped-call]
    return summary.sort_values(_PLACE, ignore_index=True).drop(columns=_PLACE)
