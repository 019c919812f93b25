"""Turning the caller's arguments into what the core can trust. Nothing is changed in place."""

import decimal
import math
import numbers
import sys
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall import _core
from lastcall._model.errors import bad_argument, bad_entry

Floats: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

# Sums over any number of customers stay finite below this.
LARGEST = 1e250
# A larger count than this is as good as infinite, and is passed to the core as this.
LARGEST_COUNT = 2**53

_FLOAT = np.dtype(np.float64)


class Range(NamedTuple):
    """The numbers that an argument allows, and how to say so."""

    low: float
    high: float
    description: str


class RowWarning(NamedTuple):
    """Rows that can be planned, but look like a mistake. A table says where they are."""

    category: type[Warning]
    argument: str
    positions: tuple[int, ...]
    problem: str


AMOUNT = Range(-LARGEST, LARGEST, f"a finite number no larger in size than {LARGEST:g}")
COST = Range(0.0, LARGEST, f"between 0 and {LARGEST:g}")
_PRIORITY = Range(-sys.float_info.max, sys.float_info.max, "a finite number")
PROBABILITY = Range(0.0, 1.0, "between 0 and 1")


def array(name: str, data: ArrayLike, dimensions: tuple[int, ...] = (1,)) -> NDArray[Any]:
    """`data` as an array with one of these numbers of dimensions, copied only if it must be."""
    if type(data) is not np.ndarray:
        data = with_masks(name, data)
        if isinstance(data, np.ndarray) and np.ma.is_masked(data):
            where = np.argwhere(np.ma.getmaskarray(data))[0]
            raise bad_entry(name, tuple(where), "is missing (masked)")
        try:
            converted = np.asarray(data)
            # One string in a list would turn every entry into text, and hide which it was.
            data = np.asarray(data, dtype=object) if converted.dtype.kind in "US" else converted
        except (TypeError, ValueError) as error:
            raise bad_argument(name, f"cannot be read as an array: {error}") from None
    if data.ndim not in dimensions:
        wanted = " or ".join(map(str, dimensions))
        unit = "dimension" if wanted == "1" else "dimensions"
        raise bad_argument(name, f"must have {wanted} {unit}, not {data.ndim}")
    return data


def with_masks(name: str, data: ArrayLike) -> ArrayLike:
    """A list that has masked rows, as one masked array. numpy alone would drop the masks."""
    if isinstance(data, list | tuple) and np.ma.MaskedArray in set(map(type, data)):
        try:
            return np.ma.stack(data)
        except (TypeError, ValueError) as error:
            raise bad_argument(name, f"cannot be read as an array: {error}") from None
    return data


def floats(
    name: str, data: ArrayLike, allowed: Range, dimensions: tuple[int, ...] = (1,)
) -> Floats:
    """`data` as contiguous, native floats, each of them in the `allowed` range."""
    if 1 in dimensions and _core.is_short_and_within(data, allowed.low, allowed.high):
        return data  # type: ignore[return-value]
    entries = array(name, data, dimensions)
    if entries.dtype is not _FLOAT or not (entries.flags.c_contiguous and entries.flags.aligned):
        entries = as_floats(name, entries)
    flat = entries if entries.ndim == 1 else entries.reshape(-1)
    outside = _core.first_outside(flat, allowed.low, allowed.high)
    if outside is not None:
        found = "missing (nan)" if math.isnan(flat[outside]) else repr(float(flat[outside]))
        index = tuple(map(int, np.unravel_index(outside, entries.shape)))
        raise bad_entry(name, index, f"must be {allowed.description}, not {found}")
    return entries


def as_floats(name: str, entries: NDArray[Any]) -> Floats:
    """`entries` as contiguous, native floats of any size. Whatever is no number is refused."""
    if entries.dtype.kind in "biuf":
        with np.errstate(over="ignore"):
            return np.require(entries, _FLOAT, ["C", "A"])
    result = np.empty(entries.shape)
    for index, entry in np.ndenumerate(entries):
        number = real(entry)
        if number is None:
            raise bad_entry(name, index, f"must be a number, not {_shown(entry)}")
        result[index] = number
    return result


def customers(values: ArrayLike, probabilities: ArrayLike) -> tuple[Floats, Floats]:
    """The value and the probability of each customer."""
    checked = floats("values", values, AMOUNT), floats("probabilities", probabilities, PROBABILITY)
    same_length("probabilities", checked[1], len(checked[0]))
    return checked


def each(name: str, data: ArrayLike, allowed: Range, size: int) -> Floats:
    """One number for all of `size` customers, with no dimension, or a number for each."""
    entries = floats(name, data, allowed, (0, 1))
    if entries.ndim:
        same_length(name, entries, size)
    return entries


def same_length(name: str, entries: NDArray[Any], size: int) -> None:
    """Refuses `entries` unless its last axis has one entry for each of `size` customers."""
    length = entries.shape[-1]
    if length != size:
        problem = f"has length {length}, but there are {size} customers"
        raise bad_argument(name, f"{problem}: position {min(length, size)} has no partner")


def mask(name: str, data: ArrayLike, size: int) -> Mask:
    """A boolean for each customer. Integers are refused, since they could be positions."""
    entries = array(name, data)
    if entries.dtype.kind == "O":
        for position, entry in enumerate(entries):
            if not isinstance(entry, bool | np.bool_):
                raise bad_entry(name, (position,), f"must be True or False, not {_shown(entry)}")
    elif entries.dtype.kind != "b" and entries.size:
        problem = f"must be a boolean mask with an entry for each customer, not {entries.dtype}"
        raise bad_argument(name, problem)
    same_length(name, entries, size)
    return np.ascontiguousarray(entries, dtype=np.bool_)


def offer(data: ArrayLike, dimensions: tuple[int, ...] = (1,)) -> NDArray[np.uint8] | Floats:
    """A mask, as bytes, or the chance that each offer is sent."""
    entries = array("offer", data, dimensions)
    if entries.dtype.kind == "b":
        return np.ascontiguousarray(entries).view(np.uint8)
    return floats("offer", entries, PROBABILITY, dimensions)


def sent(data: ArrayLike | None, size: int) -> NDArray[np.uint8] | Floats | None:
    """An `offer` to `size` customers, or None for everyone."""
    if data is None:
        return None
    checked = offer(data)
    same_length("offer", checked, size)
    return checked


def priorities(name: str, data: ArrayLike, dimensions: tuple[int, ...] = (1,)) -> Floats:
    """Floats that are in the same order as `data`."""
    entries = array(name, data, dimensions)
    if entries.dtype.kind in "Mm":
        raise bad_argument(
            name, "must hold numbers, not dates; give their ranks, with the winner highest"
        )
    checked = floats(name, entries, _PRIORITY, dimensions)
    if entries.dtype.kind in "iuO" and np.abs(checked).max(initial=0) >= LARGEST_COUNT:
        # As floats, large integers such as timestamps could become equal.
        return np.unique(entries, return_inverse=True)[1].reshape(entries.shape).astype(_FLOAT)
    return checked


def count(name: str, given: object, least: int = 0, most: int | None = None) -> int:
    """A whole number. A float that is whole will do."""
    if isinstance(given, int | numbers.Integral) and not isinstance(given, bool):
        whole = int(given)
    else:
        number = None if isinstance(given, bool | np.bool_) else real(given)
        if number is None or not number.is_integer():
            raise bad_argument(name, f"must be a whole number, not {_shown(given)}")
        whole = int(number)
    if whole < least:
        raise bad_argument(name, f"must be at least {least}, not {whole}")
    if most is not None and whole > most:
        raise bad_argument(name, f"must be at most {most:,}, not {whole:,}")
    return whole


def items(given: object) -> int:
    """The number of items, as the core takes it."""
    return min(count("items", given), LARGEST_COUNT)


def check_name(argument: str, given: object) -> None:
    """Refuses what cannot name a column. In pandas, False would be taken for a column called 0."""
    if isinstance(given, bool | np.bool_) or not (
        isinstance(given, tuple) or np.asarray(given, object).ndim == 0
    ):
        raise bad_argument(argument, f"must name a column, not be a {type(given).__name__}")


def per_sale(given: int | NDArray[Any], sales: int, largest: int = LARGEST_COUNT) -> Counts:
    """A checked count, with an entry for each of so many `sales`, and none above `largest`."""
    if isinstance(given, int):
        return np.full(sales, min(given, largest), np.int64)
    return given.astype(np.int64)


def number(name: str, given: object, allowed: Range) -> float:
    """One number in the `allowed` range."""
    result = given if type(given) is float else real(given)
    if result is None or not allowed.low <= result <= allowed.high:
        raise bad_argument(name, f"must be {allowed.description}, not {_shown(given)}")
    return result


def real(given: object) -> float | None:
    """A number of any type as a float, or None if it is no number."""
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given[()]
    if isinstance(given, np.timedelta64) or not isinstance(
        given, numbers.Real | decimal.Decimal | np.bool_
    ):
        return None
    try:
        return float(given)
    except OverflowError:
        return math.inf
    except ValueError:
        return math.nan


def _shown(given: object) -> str:
    text = repr(given.item() if isinstance(given, np.number | np.bool_ | np.str_) else given)
    return text if len(text) <= 60 else f"{text[:57]}..."
