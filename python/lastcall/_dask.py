"""`solve_table` on a Dask frame.

Each partition is cut into parcels by a hash of the sale, so that all the rows of a sale meet in
one task. The eager `solve_table` plans them there, and each parcel goes home with its results.

Dask shuffles only an address and a pickle. Given the columns themselves, it would turn objects
into text, and hash equal keys apart where partitions store them differently. Rows travel whole,
so a result cannot land on the wrong customer even if Dask, after losing a worker, recomputes the
input in another order.
"""

import datetime
import numbers
import pickle
import zlib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd  # type: ignore[import-untyped]
from dask.delayed import delayed
from numpy.typing import NDArray

from lastcall._errors import InputError, bad_argument
from lastcall._frames import ADDED, key_names
from lastcall._limits import Progress
from lastcall._table import TableResult, solve_table

_PLACE = ["_lastcall_partition", "_lastcall_row"]
_NO_MAIL = pd.DataFrame({"address": np.zeros(0, np.int64), "parcel": np.zeros(0, object)})
# An odd number with mixed bits, so that the keys (1, 2) and (2, 1) hash apart.
_MIX = np.uint64(0x9E3779B97F4A7C15)


class _Parcel(NamedTuple):
    """Some rows of one partition of the caller's frame, and their positions in it."""

    partition: int
    positions: NDArray[np.intp]
    rows: pd.DataFrame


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
    keys = key_names(by)
    # A worker already runs as many tasks at once as it has cores.
    options |= {"by": keys, "threads": threads or 1}

    # Solving no rows checks the arguments now, and gives the results' columns and types.
    empty = solve_table(frame._meta, **options)

    # Optimising may merge partitions, so it comes before they are numbered.
    frame = frame.optimize()
    parts = frame.to_delayed()
    tasks = len(parts) if keys else 1
    sent = [delayed(_split)(part, number, keys, tasks) for number, part in enumerate(parts)]
    solved = [delayed(_solve, nout=2)(mail, options, frame._meta) for mail in _deliver(sent, tasks)]
    returned = _deliver([each[0] for each in solved], len(parts))
    divisions = frame.divisions if frame.known_divisions else None
    return TableResult(
        _lazy([delayed(_reassemble)(mail) for mail in returned], empty.offers, divisions),
        _lazy([delayed(_in_order)([each[1] for each in solved])], empty.summary.iloc[:0]),
    )


def _lazy(parts: list[Any], empty: pd.DataFrame, divisions: Any = None) -> Any:
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(parts, meta=empty, divisions=divisions, verify_meta=False)


def _post(addressed: Iterable[tuple[int, _Parcel]]) -> pd.DataFrame:
    mail = [(address, pickle.dumps(parcel)) for address, parcel in addressed]
    return pd.DataFrame(mail, columns=_NO_MAIL.columns) if mail else _NO_MAIL


def _deliver(mail: list[Any], addresses: int) -> list[Any]:
    """The mail for each address, from 0 up."""
    divisions = [*range(addresses), addresses - 1]
    return list(_lazy(mail, _NO_MAIL).set_index("address", divisions=divisions).to_delayed())


def _open(mail: pd.DataFrame) -> list[_Parcel]:
    """The parcels in the caller's order, which the shuffle has lost."""
    return sorted(map(pickle.loads, mail["parcel"]), key=lambda parcel: parcel.partition)


def _split(part: pd.DataFrame, number: int, keys: list[Hashable], tasks: int) -> pd.DataFrame:
    """A parcel for each task that plans one of this partition's sales."""
    hashes = np.zeros(len(part), np.uint64)
    for key in keys:
        try:
            codes, distinct = part[key].factorize()
        except (TypeError, NotImplementedError):
            continue  # Such a column is no key, and planning will say so.
        # The last entry is for missing keys, whose code is −1.
        known = np.array([*map(_hash, distinct), 0], np.uint64)
        hashes = (hashes + known[codes]) * _MIX
    addresses = (hashes >> np.uint64(32)) % np.uint64(tasks)
    # An empty partition makes the trip too, to come back with its own types.
    groups = pd.Series(addresses).groupby(addresses).indices or {0: np.zeros(0, np.intp)}
    return _post((int(to), _Parcel(number, rows, part.iloc[rows])) for to, rows in groups.items())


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
            text = str(complex(key) + 0j)  # type: ignore[arg-type]
        case tuple():
            text = str([_hash(part) for part in key])
        case pd.Interval():
            return _hash(key.left)
        case _:
            text = str(key)
    return zlib.crc32(text.encode(errors="surrogatepass"))


def _solve(
    mail: pd.DataFrame, options: dict[str, Any], empty: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The parcels with their results, addressed home; and a summary with each sale's first row."""
    parcels = _open(mail) or [_Parcel(-1, np.zeros(0, np.intp), empty)]
    # The caller has had the warning about old results. One that is also an input has to stay.
    stale = [
        name for name in ADDED if name in empty and name not in [*options.values(), *options["by"]]
    ]
    rows = _joined([parcel.rows for parcel in parcels]).drop(columns=stale)
    sizes = [len(parcel.rows) for parcel in parcels]
    partitions = np.repeat([parcel.partition for parcel in parcels], sizes)
    positions = np.concatenate([parcel.positions for parcel in parcels])
    places = pd.DataFrame(dict(zip(_PLACE, (partitions, positions), strict=True)))
    try:
        result = solve_table(rows, **options)
    except InputError as error:
        raise _located(error, rows, places, options["by"]) from None

    ends = np.cumsum(sizes)[:-1]
    added = {name: np.split(result.offers[name].to_numpy(), ends) for name in ADDED}
    planned = (
        parcel._replace(rows=parcel.rows.assign(**{name: added[name][i] for name in ADDED}))
        for i, parcel in enumerate(parcels)
    )
    firsts = places[~rows.duplicated(options["by"]).to_numpy()] if options["by"] else places[:1]
    return (
        _post((parcel.partition, parcel) for parcel in planned if parcel.partition >= 0),
        result.summary.join(firsts.reset_index(drop=True)),
    )


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """One frame, with the types that Dask would give it, such as the union of all categories."""
    filled = [each for each in frames if len(each)] or frames[:1]
    return dd.dispatch.concat(filled, uniform=True)  # type: ignore[no-untyped-call]


def _reassemble(mail: pd.DataFrame) -> pd.DataFrame:
    parcels = _open(mail)
    order = np.argsort(np.concatenate([parcel.positions for parcel in parcels]))
    return pd.concat([parcel.rows for parcel in parcels]).iloc[order]


def _located(
    error: InputError, rows: pd.DataFrame, places: pd.DataFrame, keys: list[Hashable]
) -> InputError:
    """The same error, with the row's place in the caller's frame and not in the shuffled one."""
    if not error.positions:
        return error
    row = rows.iloc[[error.positions[0]]]
    partition, position = places.iloc[error.positions[0]]
    more = f" and {len(error.positions) - 1} more" if len(error.positions) > 1 else ""
    sale = f" (sale {', '.join(repr(row[key].tolist()[0]) for key in keys)})" if keys else ""
    place = f"partition {partition}, row {position} with index {row.index.tolist()[0]!r}{more}"
    message = f"column {error.argument!r}, {place}{sale}: {error.problem}"
    return InputError(message, argument=error.argument, problem=error.problem)


def _in_order(summaries: list[pd.DataFrame]) -> pd.DataFrame:
    """One summary, with the sales in order of first appearance."""
    return _joined(summaries).sort_values(_PLACE, ignore_index=True).drop(columns=_PLACE)
