"""The features of a log and of a list, read as numbers or as the codes of labels."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from lastcall._history.fit import MOST_FEATURES
from lastcall._history.offers import CUSTOMER, Features
from lastcall._model import ids, words
from lastcall._model.checks import AMOUNT
from lastcall._model.errors import InputError, bad_argument
from lastcall._model.groups import Rows
from lastcall._tables import columns
from lastcall._tables.columns import Column, Table
from lastcall._tables.customers import Ids
from lastcall._tables.log import NEEDED, OPTIONAL, Error, Log

Labels: TypeAlias = dict[Any, list[str] | None]
"""For each feature, the label of each code, or None if it is a number."""


def checked(features: Any, keys: Sequence[Any], spell: Callable[[str], str] = str) -> list[Any]:
    """The names of the features. What names an offer or tells its outcome cannot be one."""
    is_one = isinstance(features, str) or not isinstance(features, Iterable)
    names = [] if features is None else [features] if is_one else list(features)
    for place, name in enumerate(names):
        problem = "which the model uses already" if name in (CUSTOMER, *keys) else ""
        problem = "which is part of the offer's record" if name in (*NEEDED, *OPTIONAL) else problem
        if problem or name in names[:place]:
            problem = f", {problem}" if problem else " twice"
            raise InputError(f"{spell('features')} names {name!r}{problem}", argument="features")
    if len(names) > MOST_FEATURES:
        problem = f"names {len(names)} columns, but the limit is {MOST_FEATURES}"
        advice = "Give your own model's score as one feature"
        raise InputError(f"{spell('features')} {problem}. {advice}", argument="features")
    return names


def of_log(log: Log, names: Sequence[Any]) -> tuple[Features, Labels]:
    features: Features = {CUSTOMER: log.ids.groups.numbers.astype(np.intp)}
    labels: Labels = {CUSTOMER: log.ids.texts}
    for name in names:
        column = columns.column_of(log.frame, "features", name)
        if column.dtype.is_temporal():
            problem = f"names {name!r}, which holds times. Turn them into numbers or labels"
            raise bad_argument("features", problem)
        if _holds_numbers(column):
            features[name], labels[name] = _numbers(column, name, log.error), None
        else:
            codes, texts = _labels(column, name)
            distinct, merged = np.unique(np.array(ids.folded(texts), object), return_inverse=True)
            features[name], labels[name] = merged[codes], distinct.tolist()
    return features, labels


def of_list(frame: Table, who: Ids, labels: Labels, error: Error, *, exact_ids: bool) -> Features:
    """The same features for the rows of `frame`. A label that the log does not have is −1."""
    places = who.places_among(labels[CUSTOMER] or [], exactly=exact_ids and who.is_text)
    features: Features = {CUSTOMER: places[: len(frame)]}
    for name, known in labels.items():
        if name != CUSTOMER:
            column = columns.column_of(frame, "features", name)
            if known is None:
                features[name] = _numbers(column, name, error)
            else:
                codes, texts = _labels(column, name)
                if None not in map(words.yes_or_no, known):  # True in the log may be yes here.
                    texts, known = (
                        [t and str(words.yes_or_no(t)) for t in each] for each in (texts, known)
                    )
                features[name] = np.array(ids.places_among(texts, known), np.intp)[codes]
    return features


def _holds_numbers(column: Column) -> bool:
    """pandas may keep numbers as objects."""
    cells = column.drop_nulls().to_list() if column.dtype == nw.Object else [None]
    return column.dtype.is_numeric() or all(type(cell) in (int, float, Decimal) for cell in cells)


def _numbers(column: Column, name: Any, error: Error) -> NDArray[np.float64]:
    is_filled = ~column.is_null().to_numpy()
    for row in () if _holds_numbers(column) else np.flatnonzero(is_filled)[:1]:
        raise error(name, np.array([row]), "must be a number, as this feature is in the log")
    numbers = columns.entries(column, gaps=True).astype(np.float64)
    for row in np.flatnonzero(np.abs(numbers) > AMOUNT.high)[:1]:
        raise error(name, np.array([row]), f"{numbers[row]} is not {AMOUNT.description}")
    return numbers


def _labels(column: Column, name: Any) -> tuple[Rows, list[str]]:
    """A code for each row, and the text of each code. All the ways to leave a blank are one."""
    groups, missing = columns.grouped(column, name)
    firsts = groups.firsts[~missing[groups.firsts]]
    codes = np.full(groups.count, len(firsts))
    codes[groups.numbers[firsts]] = np.arange(len(firsts))
    texts = columns.texts(column, firsts)
    texts = ["" if text.strip().casefold() in words.MISSING else text for text in texts]
    return codes[groups.numbers], [*texts, ""]
