"""Arguments are paired by position. It is an error if their labels pair them otherwise."""

import sys
from collections.abc import Mapping
from itertools import combinations
from typing import Any, Literal, TypeAlias

import numpy as np

from lastcall._model.errors import bad_argument

Axis: TypeAlias = Literal["index", "columns"]
Labels: TypeAlias = dict[str, Any]
"""The pandas index of each argument that has one."""

_UNLABELLED = frozenset([np.ndarray, list, int, float, str, type(None)])


def check_order(
    arguments: Mapping[str, Any], known: Labels | None = None, axis: Axis = "columns"
) -> Labels:
    """Refuses two `arguments` that have a label in different places, and returns their labels.

    A table is labelled along `axis`. `known` has the labels of an earlier call's arguments.
    Arguments with no label in common can only be meant to pair by position.
    """
    if "pandas" not in sys.modules or _UNLABELLED.issuperset(map(type, arguments.values())):
        return {}
    _check_dimensions(arguments)
    each = {name: _labels_of(given, axis) for name, given in arguments.items()}
    found: Labels = {name: labels for name, labels in each.items() if labels is not None}
    for (first, ours), (second, theirs) in combinations(((known or {}) | found).items(), 2):
        if second in found and _disagree(ours, theirs):
            raise bad_argument(
                second,
                f"shares labels with {first}, but not position by position. To pair them by label, "
                "reindex one to match the other. To pair them by position, pass its .to_numpy().",
            )
    return found


def _is_xarray(given: object) -> bool:
    return "xarray" in sys.modules and isinstance(given, sys.modules["xarray"].DataArray)


def _labels_of(given: Any, axis: Axis) -> Any:
    pandas = sys.modules["pandas"]
    if isinstance(given, pandas.Series | pandas.DataFrame):
        return given.index if given.ndim == 1 else getattr(given, axis)
    if _is_xarray(given) and given.ndim:
        return given.indexes.get(given.dims[0 if axis == "index" else -1])
    return None


def _check_dimensions(arguments: Mapping[str, Any]) -> None:
    """Refuses xarray's arrays if one is transposed against another."""
    places: dict[object, int] = {}
    for name, given in arguments.items():
        for place, dimension in enumerate(reversed(given.dims) if _is_xarray(given) else ()):
            if places.setdefault(dimension, place) != place:
                problem = f"has the dimension {dimension!r} in another place than the others have"
                raise bad_argument(name, f"{problem}. Transpose it so that customers come last.")


def _disagree(ours: Any, theirs: Any) -> bool:
    # Different lengths get an error of their own.
    if len(ours) != len(theirs) or ours.equals(theirs):
        return False
    # Not every two types of index can be compared, but their labels as objects can.
    ours, theirs = (index.to_flat_index().astype(object) for index in (ours, theirs))
    try:
        return bool(ours.isin(theirs).any() and not ours.equals(theirs))
    except TypeError:
        return False  # Labels that cannot be looked up could not pair anything.
