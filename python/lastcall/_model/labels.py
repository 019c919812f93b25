"""Arguments are paired by position. Where pandas labels would pair them otherwise, say so."""

import sys
import warnings
from itertools import combinations
from typing import Any, Literal, TypeAlias

import numpy as np

Axis: TypeAlias = Literal["index", "columns"]
Labels: TypeAlias = dict[str, Any]
"""The pandas index of each argument that has one."""

_UNLABELLED = frozenset([np.ndarray, list, int, float, str, type(None)])


def check_order(
    known: Labels | None = None, axis: Axis = "columns", /, **arguments: object
) -> Labels:
    """Warns if two `arguments` have the same labels in different orders, and returns their labels.

    A data frame is labelled along `axis`. `known` has the labels of an earlier call's arguments.
    Different labels are no sign of a mistake: a model's scores for a filtered frame are often
    numbered afresh. Call this straight from the public function, so that the warning points at
    the caller's line.
    """
    pandas = sys.modules.get("pandas")
    if pandas is None or _UNLABELLED.issuperset(map(type, arguments.values())):
        return {}
    labelled = (pandas.Series, pandas.DataFrame)
    found: Labels = {
        name: given.index if given.ndim == 1 else getattr(given, axis)
        for name, given in arguments.items()
        if isinstance(given, labelled)
    }
    for (first, ours), (second, theirs) in combinations(((known or {}) | found).items(), 2):
        if second in found and _is_reordered(ours, theirs):
            warnings.warn(
                f"{first} and {second} have the same labels in a different order, and are paired "
                "by position. To pair them by label, reindex one to match the other.",
                stacklevel=3,
            )
            break
    return found


def _is_reordered(ours: Any, theirs: Any) -> bool:
    if (len(ours), ours.nlevels) != (len(theirs), theirs.nlevels) or ours.equals(theirs):
        return False
    if ours.dtype != theirs.dtype or type(ours) is not type(theirs):
        # Not every two types of index can be compared, but their labels as objects can.
        ours, theirs = (index.to_flat_index().astype(object) for index in (ours, theirs))
    try:
        return bool(ours.isin(theirs).all() and theirs.isin(ours).all() and not ours.equals(theirs))
    except (TypeError, ValueError, NotImplementedError):
        return False  # Labels that cannot be looked up could not pair anything.
